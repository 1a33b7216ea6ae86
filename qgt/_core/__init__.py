"""What the files of the paper need to be fast and safe. Nothing here imports from above.

    bounds_kernel.py                       the paper's decoder, compiled
    evolution_kernel.py, trajectory.py     its density evolution, compiled, and the result
    description.py, slack_kernel.py        the same for any other ensemble
    graph.py, wiring.py, bundles.py        the graph, how it is drawn at random, and its bundles
    bch.py                                 the code that the GLDPC baseline uses

The other files check input, and ask what the machine can do.
"""
