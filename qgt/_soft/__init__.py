"""Belief propagation, its density evolution, and the designs that suit it.

None of this is in the paper. Start with `qgt.beliefs`, which has the same rules in plain NumPy.
"""
