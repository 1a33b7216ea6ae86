"""All that the paper's files need, and nothing else.

    bounds.py, bounds_kernel.py       the paper's decoder, compiled
    evolve.py, evolution_kernel.py    its density evolution, compiled
    gldpc.py, bch.py                  the baseline of Fig. 3
    graph.py, wiring.py, bundles.py   the graph, how it is drawn at random, and its bundles

The other files check input, and ask what the machine can do.
"""
