"""The graph that the kernels read, how it is wired at random, and how bundles are found."""
