"""A real plate: its files, the exact and the sampled decoder, and which items to retest.

None of this is in the paper, and the paper's notebooks run without this folder.
"""
