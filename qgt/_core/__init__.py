"""What the files of the paper need to be fast and safe. Nothing here imports from above.

    bounds_kernel.py                       the paper's decoder, compiled
    evolution_kernel.py, trajectory.py     its density evolution, compiled, and the result
    description.py, slack_kernel.py        the same for any other ensemble
    source.py, graph.py, wiring.py         a recipe for designs, the graph, and how it is drawn
    bundles.py, mixed_bundles.py           finding the bundles in a bare matrix
    bch.py                                 the code that the GLDPC baseline uses

The other files are small tools, such as those that check input and compile the kernels.
"""
