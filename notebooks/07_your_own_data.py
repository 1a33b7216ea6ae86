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
# # Decode your own design and counts
#
# Set the two paths below, and run the notebook. The design may be alist, MatrixMarket, `.npz`, `.npy`, or a table
# or list of pairs in CSV, TSV or `.xlsx`. The counts may be a row, a column, or pools with their counts in any
# order. The default is a small example that we made up.

# %% tags=["parameters"]
design_path = "examples/design.csv"
counts_path = "examples/counts.csv"
gamma = None  # the prevalence as a fraction, or None to estimate it from the counts
items = None  # "rows" or "columns", if the design's labels do not say where the items are
seed = 1
out = "results"

# %%
from pathlib import Path

import numpy as np

import qgt
from qgt.tables import Table

# %% [markdown]
# ## Load and check
#
# The summary also names any items that are in no test, or that no test can tell apart.

# %%
design = qgt.load_design(design_path, items=items)
design

# %%
qgt.plots.matrix(design)

# %% [markdown]
# A count that is impossible, or on which the decoder's bounds cross, is refused with its line.

# %%
counts = qgt.load_counts(counts_path, design)
Table(["pool", "size", "count"], zip(design.pool_names, design.pool_sizes, counts, strict=True))

# %% [markdown]
# ## Decode
#
# An item is *proven* if the bounds pin it down. The others get a probability, $P(x_j = 1 \mid s)$. It is exact if
# the design has no cycles, and otherwise an approximation, which can be rough in a small, dense design.

# %%
result = qgt.decode_soft(design, counts, gamma)
result

# %% [markdown]
# The CSV lists every item under its own label. Shown here are those that are not proven clean.

# %%
listing = qgt.save_results(Path(out, "decoded_items.csv"), design, result)
Table(listing.columns, sorted((row for row in listing.rows if row[1] != "proven clean"), key=lambda row: -row[2]))

# %% [markdown]
# ## How much can this design take?

# %%
gammas = np.minimum(max(result.gamma, 1 / design.n) * np.array([0.25, 0.5, 0.75, 1, 1.5, 2]), 0.5)
trials = 200 if design.n < 10_000 else 12
curves = {way: qgt.simulate(design, gammas=gammas, trials=trials, seed=seed, decoder=way) for way in ("bounds", "soft")}
qgt.plots.recovery(curves)

# %% [markdown]
# ## A design of ours, as a pooling sheet
#
# `qgt.plan` works for any number of items. The sheet has one line per pool: its name, a blank for its count, and
# the items that go into it. Once the counts are filled in, it serves as both `design_path` and `counts_path`.

# %%
planned = qgt.plan(n=96, gamma=0.02, max_pool=24, seed=seed)
planned.save(Path(out, "pooling_sheet.csv"), format="sheet")
planned
