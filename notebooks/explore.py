# ---
# jupyter:
#   jupytext:
#     formats: ipynb,py:percent
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Explore
#
# Choose **Run ▸ Run All Cells**, and every picture below gets live controls.
#
# A few of many items are defective, each with probability $\gamma$, the *prevalence*. Items are pooled
# into tests, and each test returns its number of defectives. A decoder then has to find them. The paper
# groups items into *bundles*, which enter some tests together. For the whole story, start with the
# [tour](00_tour.ipynb).

# %% tags=["parameters"]
seed = 1

# %% tags=["set-up"]
import qgt

# %% [markdown]
# ## 1. The decoder, step by step
#
# Squares are tests, with their counts. Circles are items and bundles, with the bounds that the decoder
# has proven on their number of defectives.

# %% alt="The paper's example as a graph, after one iteration of the decoder."
qgt.explore.decoder(defectives=[0, 1, 4])

# %% [markdown]
# **Try:** step from iteration 0. Which test gives the first clue? Can you find two defectives that
# leave the decoder stuck?
#
# ## 2. The threshold
#
# With very many items, decoding works below a sharp *threshold* of the prevalence, and stalls above it.
# "Exact" is our prediction, and "paper" the one that reproduces the print.
# [Table I](01_table1.ipynb) explains both.

# %% alt="Unproven defectives by iteration. At 0.755% the exact curve gets through, and the paper's stalls."
qgt.explore.evolution()

# %% [markdown]
# **Try:** raise the prevalence until the exact curve stalls. What happens to the number of iterations
# just before? Can you beat a threshold of 0.8% with 5 tests per 100 items?
#
# ## 3. The fewest tests
#
# The *rate* $\Omega$ is the number of tests divided by the number of items. This is the lowest that
# works, as in [Fig. 2](02_fig2.ipynb).

# %% alt="The lowest rate against prevalence, with and without bundles."
qgt.explore.tradeoff()

# %% [markdown]
# **Try:** which bundle size needs the fewest tests at a prevalence of 0.5%? And at 4%?
#
# ## 4. A finite number of items
#
# This one simulates, as in [Fig. 3](03_fig3.ipynb). The *misdetection rate* is the share of defectives
# that the decoder does not find.

# %% alt="The misdetection rate of 21,000 items rises through the threshold."
qgt.explore.finite_length(seed)

# %% [markdown]
# **Try:** press Run. Then take ten times the items, and run again. How much closer to the threshold can
# you now go?
#
# ## 5. A decoding wave
#
# In a [coupled chain](05_coupling.ipynb), items are tested only near their own position, and decoding
# starts at the ends. Time runs upwards, and dark means decoded.

# %% alt="A heat map in which the decoded region grows from both ends of a chain."
qgt.explore.wave()

# %% [markdown]
# **Try:** how far above the uncoupled threshold does the wave still get through? Do bundles help here?
#
# ## 6. Wrong counts
#
# When tests [can be wrong](08_noise.ipynb), the decoder gives each item a probability.

# %% alt="A histogram of probabilities, with clean items near 0 and defective ones near 1."
qgt.explore.noise(seed)

# %% [markdown]
# **Try:** raise the noise until the colours mix. Does the design with bundles last longer? How low must
# the prevalence be if tests say only yes or no?
