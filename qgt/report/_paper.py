"""Files, verdicts and findings of the notebooks on the paper's own results."""

from collections.abc import Mapping

import numpy as np
from IPython.display import Markdown
from pandas import DataFrame

from qgt import plots, published
from qgt._base.checks import Array
from qgt._base.tables import Table
from qgt._decoders.bounds import Bounds
from qgt._simulation.curves import Curve, crossing
from qgt.plots._theory import Rates
from qgt.published import FIG_3, MARKERS, SCHEMES
from qgt.report._run import Run
from qgt.report._table_1 import TOLERANCE, is_reproduced, table_1_grid, table_1_latex
from qgt.thresholds import threshold

Curves = Mapping[str, Curve]
Figure = plots.Figure

# What the paper's "small" and "higher" prevalences are taken to mean.
LOW_GAMMA, HIGH_GAMMA = 0.003, 0.04
# Prevalences in percent that carry each published curve down to the bottom of its axis.
_FURTHER_DOWN = {
    "GLDPC": (0.3, 0.32, 0.335, 0.345),
    "q = 1": (0.56, 0.575),
    "q = 5": (0.67, 0.685),
    "q = 10": (0.705, 0.72),
}


def tour(run: Run, x: Array, with_bundles: Bounds, peeled: Bounds, curves: Curves) -> Markdown:
    """Save Fig. 1, and word what the decoders found of the population `x`."""
    example = published.example()
    edges = Table(["test", "item"], np.argwhere(example.matrix.toarray()) + 1)
    run.save_figure("fig1", plots.graph(example), edges)
    recovered = {name: curve.recovery.mean() for name, curve in curves.items()}
    return run.found(
        f"Among {len(x):,} items, {x.sum():,} were defective. The decoder with bundles proved "
        f"{with_bundles.estimate.sum():,} of them. Peeling, on the same tests, proved "
        f"{peeled.estimate.sum():,}.",
        "Over all prevalences on the small designs, the share of trials with every item right was "
        f"{for_each(recovered, '{:.0%}')}.",
    )


def table_1(
    run: Run, table: DataFrame, search: DataFrame, curves: Curves, figure: Figure, n: int
) -> Markdown:
    """Save Table I, the `search` over dvx, and the simulation with `n` items. Check all three."""
    columns = ["q", "dvx", "dv", "printed [%]", "reproduced [%]", "exact [%]"]
    rows = table.drop(columns="ensemble").round(4).itertuples(index=False)
    run.save_text("table1.csv", Table(columns, rows).to_csv())
    run.save_text("table1.md", table_1_grid(table).data)
    run.save_text("table1.tex", table_1_latex(table))
    run.save_figure("table1_simulation", figure, curves)

    close = _check_entries(run, table)
    _check_item_tests(run, table.set_index(["q", "dv"]), search)
    halfway = {name: 100 * curve.crossing(0.4) for name, curve in curves.items()}
    for name, simulated in halfway.items():
        entry = table[table.ensemble == SCHEMES[name]].iloc[0]
        sides_with_exact = abs(simulated - entry.exact) < abs(simulated - entry.printed)
        run.check(
            f"Threshold of {name}, dv = {entry.dv}",
            f"{entry.printed}%",
            f"{entry.exact:.3f}% (exact), {simulated:.3f}% (simulated, n = {n:,})",
            agrees=abs(entry.exact - entry.printed) <= TOLERANCE,
            unless=(sides_with_exact, "the print underweights repeated bundle values"),
        )

    best, plain = table.loc[table.exact.idxmax()], table.exact[table.q == 1].max()
    return run.found(
        f"The literal reading reproduces {close} of the {len(table)} printed thresholds. The best "
        f"entry, q = {best.q} with dv = {best.dv}, is printed as {best.printed}%, and the exact "
        f"method gives {best.exact:.3f}%. The best without bundles is {plain:.3f}%, so bundles "
        f"gain {best.exact / plain - 1:.0%}, where the print has {best.printed / plain - 1:.0%}.",
        f"With {n:,} items, the real decoder gives out at {for_each(halfway, '{:.3f}%')}.",
    )


def _check_entries(run: Run, table: DataFrame) -> int:
    close = int(is_reproduced(table).sum())
    run.check(
        "Table I, by the literal reading",
        f"{len(table)} thresholds",
        f"{close} within {TOLERANCE}",
        agrees=close >= 18,
    )
    for entry in table[~is_reproduced(table)].itertuples():
        is_known = entry.q == 10 and entry.dv in (4, 8)
        too_low = entry.printed < min(entry.reproduced, entry.exact)
        run.check(
            f"Table I, q = {entry.q}, dv = {entry.dv}",
            f"{entry.printed}%",
            f"{entry.reproduced:.3f}% (literal), {entry.exact:.3f}% (exact)",
            agrees=False,
            unless=(is_known and too_low, "neither method gives a value so low"),
        )
    return close


def _check_item_tests(run: Run, table: DataFrame, search: DataFrame) -> None:
    """Both tables are indexed by q and dv. `search` has a column for each dvx."""
    rows, better = [], {}
    for (q, dv), found in search.iterrows():
        entry, best = table.loc[q, dv], found.idxmax()
        cells = [None if np.isnan(value) else round(value, 4) for value in found]
        rows.append([q, dv, *cells, best, entry.dvx])
        if found[best] > entry.exact + 0.001:
            better[q, dv] = f"q = {q}, dv = {dv}: dvx = {best} gives {found[best]:.3f}%"
    columns = ["q", "dv", *(f"dvx = {dvx}" for dvx in search.columns), "best", "printed"]
    run.save_table("table1_search", Table(columns, rows))
    run.check(
        "Table I uses the best dvx",
        "in every entry",
        "; ".join(better.values()) or "yes",
        agrees=not better,
        unless=(all(q == 10 for q, _ in better), "the table keeps one dvx for a whole row"),
    )


def fig_2(run: Run, curves: Rates, figure: Figure, steps: Rates, staircase: Figure) -> Markdown:
    """Save the smooth `curves` and the `steps`. Check the paper's three claims on the curves."""
    bound = plots.counting_curve(curves)
    rows = []
    for point in (point for points in curves.values() for point in points):
        rates = [100 * point.gamma, point.base.q, 100 * point.rate]
        rows.append(
            [*rates, point.base.dv, point.base.dvx, point.base.dc, 100 * bound[point.gamma]]
        )
    columns = ["gamma_percent", "q", "rate_percent", "dv", "dvx", "dc", "counting_bound_percent"]
    run.save_figure("fig2", figure, Table(columns, rows))
    run.save_figure("fig2_staircase", staircase, rate_table(steps))

    gammas, rate = rate_arrays(curves)
    saved = {name: 1 - rate[name] / rate["q = 1"] for name in rate}
    low, high = gammas <= LOW_GAMMA, gammas >= HIGH_GAMMA
    five, ten = saved["q = 5"], saved["q = 10"]
    run.check(
        "Fig. 2: q = 10 at low γ",
        "the best",
        f"saves {ten[low].mean():.1%} of q = 1's tests; q = 5 saves {five[low].mean():.1%}",
        agrees=all((ten >= other)[low].all() for other in saved.values()),
    )
    run.check(
        "Fig. 2: q = 10 at high γ",
        "poor",
        f"saves {ten[high].mean():.1%} of q = 1's tests; q = 5 saves {five[high].mean():.1%}",
        agrees=all((ten < saved[name])[high].all() for name in ("q = 4", "q = 5")),
    )
    run.check(
        "Fig. 2: q = 5 against q = 1",
        "better at every γ",
        f"better at {(five > 0).sum()} of {len(gammas)} points",
        agrees=all(five > 0),
    )
    return run.found(
        f"Bundles of 5 save {five.min():.0%} to {five.max():.0%} of the tests at every prevalence "
        f"from {gammas[0]:.1%} to {gammas[-1]:.0%}. Bundles of 10 save more than that up to "
        f"γ = {gammas[np.argmin(ten > five) - 1]:.1%}. At γ = {gammas[-1]:.0%} their saving is "
        f"down to {ten[-1]:.0%}. The notebook on [coupling](05_coupling.ipynb) takes up the "
        "paper's conjecture about that."
    )


def rate_arrays(curves: Rates) -> tuple[Array, dict[str, Array]]:
    """The prevalences that all the curves share, and the rates of each."""
    gammas = np.array([point.gamma for point in next(iter(curves.values()))])
    return gammas, {name: np.array([point.rate for point in curves[name]]) for name in curves}


def rate_table(curves: Rates) -> Table:
    rows = [
        [name, 100 * point.gamma, 100 * point.rate, point.base.dv, point.base.dvx, point.base.dc]
        for name, points in curves.items()
        for point in points
    ]
    return Table(["curve", "gamma_percent", "rate_percent", "dv", "dvx", "dc"], rows)


def fig_3_plan(run: Run) -> tuple[dict[str, Array], dict[str, int]]:
    """The prevalences of each curve of Fig. 3, and its trials at each.

    Notebooks that ask for the same runs share them through the store.
    """
    gammas, trials = {}, {}
    for name, (printed, _) in FIG_3.items():
        gammas[name] = np.append(np.divide(_FURTHER_DOWN[name], 100), printed)
        # A GLDPC decodes fastest, and its curve is the widest.
        decodes = run.pick(quick=800, default=7000, full=200_000) * (2 if name == "GLDPC" else 1)
        trials[name] = decodes // len(gammas[name])
    return gammas, trials


def fig_3(run: Run, curves: Curves, figure: Figure, tails: Curves, of_tails: Figure) -> Markdown:
    """Save Fig. 3 and its `tails`. Check its crossings, its markers and its two steep tails."""
    run.save_figure("fig3", figure, curves)
    run.save_figure("fig3_tail", of_tails, tails)
    gaps = [_check_crossings(run, name, curve) for name, curve in curves.items()]
    for name, marker in MARKERS.items():
        exact, literal = (100 * threshold(SCHEMES[name], method=way) for way in ("exact", "paper"))
        run.check(
            f"Fig. 3, {name}: threshold marker",
            f"{marker}%",
            f"{exact:.4f}%",
            agrees=abs(exact - marker) <= TOLERANCE,
            unless=(abs(literal - marker) < 0.01, f"the literal reading gives {literal:.3f}%"),
        )
    for name, point in {"GLDPC": 1, "q = 1": 2}.items():  # where the print has about 0.004
        _check_tail(run, name, point, curves[name])

    decodes = max(int(curve.trials.sum()) for curve in curves.values())
    tenth, bottom = ({name: c.crossing(at) for name, c in curves.items()} for at in (0.1, 1e-5))
    return run.found(
        f"With at most {decodes:,} decodes a curve, the misdetection rate reaches 0.1 at a "
        f"prevalence of {for_each(tenth, '{:.3%}')}. The largest gap to a published crossing is "
        f"{max(gaps):.3f} percentage points.",
        f"The rate is down to 10⁻⁵ at {for_each(bottom, '{:.3%}')}.",
    )


def _check_crossings(run: Run, name: str, curve: Curve) -> float:
    theirs = 100 * np.array([crossing(*FIG_3[name], level) for level in (0.1, 0.5)])
    ours = 100 * np.array([curve.crossing(level) for level in (0.1, 0.5)])
    gap = float(np.abs(ours - theirs).max())
    texts = (f"{first:.3f}%, {second:.3f}%" for first, second in (theirs, ours))
    run.check(f"Fig. 3, {name}: γ at 0.1 and 0.5", *texts, agrees=gap <= 0.02)
    return gap


def _check_tail(run: Run, name: str, point: int, curve: Curve) -> None:
    fixed = curve.strata or curve
    gamma, printed = (column[point] for column in FIG_3[name])
    ours, low, high = (_at(gamma, curve, field) for field in ("misdetection", "low", "high"))
    with_exact_k = _at(gamma, fixed, "misdetection")
    run.check(
        f"Fig. 3, {name}: rate at γ = {gamma:.2%}",
        f"{printed:.4f}",
        f"{ours:.4f} ({low:.4f} to {high:.4f}); {with_exact_k:.4f} with exactly nγ",
        agrees=low <= printed <= high,
        unless=(
            fixed.low[fixed.gamma <= gamma][-1] <= printed < low,
            "the printed tail is steeper than independent defectives allow",
        ),
    )


def _at(gamma: float, curve: Curve, field: str) -> float:
    return float(np.interp(gamma, curve.gamma, getattr(curve, field)))


def for_each(values: Mapping[str, float], form: str) -> str:
    parts = [f"{form.format(value)} for {name}" for name, value in values.items() if value > 0]
    return ", ".join(parts) or "no prevalence that this run reaches"
