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
# # Your own data
#
# Set the two paths below, and run the notebook. It tells you which items your counts prove defective,
# and which to retest if that is not settled. The default is a small example that we made up.
#
# > **Finding.** At the size of a lab plate, use the exact decoder. It reaches further than the other
# > two, and it proves its answer.
#
# The design may be a table or a list in CSV, TSV or `.xlsx`, or an alist, MatrixMarket, MATLAB or NumPy
# file. The counts may be a row, a column, or pools with their counts in any order.

# %% tags=["parameters"]
design_path = "examples/design.csv"
counts_path = "examples/counts.csv"
gamma = None  # the prevalence as a fraction, or None to estimate it
items = None  # "rows" or "columns", if the design's labels do not say
noise = None  # if counts may be wrong, a model such as "Miscount(0.05)"
effort = "default"  # or "quick" or "full"
seed = 1
out = "results"

# %% tags=["set-up"]
from pathlib import Path

import numpy as np
import pandas as pd
import qgt
from qgt import report

run = report.Run("your_own_data", effort, seed, out)
pd.set_option("display.html.use_mathjax", False)  # a $ in a label is just a $

# %% [markdown]
# ## Load and check
#
# The summary says how the file was read, so check that it has your items and pools the right way round.
# It also names any items that are in no test, or that no test can tell apart.

# %%
design = qgt.load_design(design_path, items=items)
design

# %% alt="The design's matrix, with a dark cell where a pool holds an item."
qgt.plots.matrix(design)

# %% [markdown]
# Each row is a pool, and a dark cell means that it holds that item. Next, the counts. One that cannot
# be right is refused with its line in the file.

# %%
counts = qgt.load_counts(counts_path, design, noise=noise)
pools = {"size": design.pool_sizes, "count": counts}
pd.DataFrame(pools, index=list(design.pool_names))

# %% [markdown]
# ## Decode
#
# `decode_exact` searches every set of defectives that fits the counts. An item is *proven* if it is the
# same in all of them. If counts [may be wrong](08_noise.ipynb), nothing can be proven, and `decode_soft`
# weighs the evidence.

# %%
if noise:
    result = qgt.decode_soft(design, counts, gamma, noise=noise)
else:
    result = qgt.decode_exact(design, counts, gamma, seed=seed)
result

# %% [markdown]
# The file `decoded_items.csv` lists every item under its own label, with its probability of being
# defective. Shown here are those that may be, the likeliest first.

# %%
listing = qgt.save_results(Path(out, "decoded_items.csv"), design, result)
table = listing.to_frame().set_index("item")
table = table[(table.status == "undecided") | (table.probability > 0.01)]
table.sort_values("probability", ascending=False, kind="stable").round(3)

# %% [markdown]
# ## How much can this design take?
#
# Simulate populations around your prevalence, with each decoder. Under noise only the soft one applies,
# and the exact one is left out for designs too large to search.

# %% alt="Recovery against prevalence on this design. The bounds give out first, and the soft and the exact decoder later."
prevalence = max(result.probability.mean(), 1 / design.n)
gammas = np.minimum(prevalence * np.array([0.25, 0.5, 0.75, 1, 1.5, 2]), 0.5)
trials = run.pick(quick=20, default=50, full=1000) if design.n < 100 else 12

decoders = ["soft"] if noise else ["bounds", "soft"]
if design.n < 5000 and not noise:
    decoders.append("exact")
curves = {
    way: run.simulate(design, None, gammas, trials, decoder=way, noise=noise)
    for way in decoders
}
qgt.plots.recovery(curves)

# %% [markdown]
# Read off the prevalence at which a curve leaves the top: that is what the design can take. Where
# even the exact decoder fails, other sets of defectives fit the same counts, or its search has reached
# its limit.
#
# ## The three decoders on a full plate
#
# On a design as small as the example, the soft decoder is nearly as good as the exact one. Here are
# 384 items in 48 pools, with 4 to 16 defectives.

# %% alt="Recovery on 384 items in 48 pools. The bounds give out first, then the soft decoder, and the exact decoder last."
plate = qgt.Ensemble(dv=6, dc=48).sample(384, seed)
gammas = np.arange(4, run.pick(quick=11, default=17), 3) / plate.n
trials = run.pick(quick=4, default=12, full=200)
on_a_plate = {
    way: run.simulate(
        plate, None, gammas, trials, decoder=way, defectives="exact"
    )
    for way in ("bounds", "soft", "exact")
}
qgt.plots.recovery(on_a_plate)

# %% [markdown]
# Each decoder reaches clearly further than the one before.
#
# ## A design of ours, as a pooling sheet
#
# `qgt.plan` finds a design for any number of items. The sheet has one line per pool: its name, a blank
# for its count, and the items that go into it. Once the counts are filled in, it serves as both
# `design_path` and `counts_path`.

# %%
planned = qgt.plan(n=96, gamma=0.02, max_pool=24, seed=seed)
planned.save(Path(out, "pooling_sheet.csv"), format="sheet")
planned

# %% jupyter={"source_hidden": true}
report.your_own_data(run, result, on_a_plate, plate.n)
