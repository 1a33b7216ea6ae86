"""Files, verdicts and findings of the notebooks on the paper's own results."""

from collections.abc import Mapping, Sequence

import numpy as np
from IPython.display import Markdown
from pandas import DataFrame

from qgt import plots, published
from qgt._core.checks import Array
from qgt._simulation.curves import Curve, crossing
from qgt._simulation.tables import Table
from qgt.decoder import Bounds
from qgt.plots._curves import Curves
from qgt.plots._theory import Rates, all_points
from qgt.published import FIG_3, MARKERS, SCHEMES
from qgt.report._run import AGREES, Run, count
from qgt.report._table_1 import TOLERANCE, is_reproduced, table_1_grid, table_1_latex
from qgt.thresholds import MinRate, threshold

Figure = plots.Figure
Search = Mapping[str, Sequence[int]]  # the values of dv and of dvx that were tried

# What the paper's "small" and "higher" prevalences are taken to mean.
LOW_GAMMA, HIGH_GAMMA = 0.003, 0.04
# Prevalences in percent that carry each published curve down to the bottom of its axis.
_FURTHER_DOWN = {
    "GLDPC": (0.3, 0.32, 0.335, 0.345),
    "q = 1": (0.56, 0.575),
    "q = 5": (0.67, 0.685),
    "q = 10": (0.705, 0.72),
}
# The differences that we cannot explain. They only ever enter a check, which fails if one changes.
# For Table I, our literal value by (q, dv). For Fig. 3, our misdetection rate over the lowest
# published one, as the full run measures it.
UNEXPLAINED_ENTRIES = {(10, 4): 0.582, (10, 8): 0.708}
RECORDED_TAILS = {"GLDPC": 32, "q = 1": 20, "q = 5": 3.6, "q = 10": 3.7}
RECORD_MARGIN = 1.25  # a recorded tail is itself a measurement
# The paper gives no error bars, so a published point fits if it is within this factor of ours.
CLOSE_FACTOR = 1.5
# At the threshold about half of the trials stall, and those miss most of their defectives.
MIDDLE_OF_WATERFALL = 0.4


def tour(run: Run, x: Array, with_bundles: Bounds, peeled: Bounds, curves: Curves) -> Markdown:
    """Save Fig. 1, and word what the decoders found of the population `x`."""
    example = published.example()
    edges = Table(["test", "item"], np.argwhere(example.matrix.toarray()) + 1)
    run.save_figure("fig1", plots.graph(example), edges)
    solved = [
        f"{name} recovered every item in {curve.recovery @ curve.trials:.0f} of "
        f"{curve.trials.sum()} trials"
        for name, curve in curves.items()
    ]
    return run.found(
        f"In one population of {len(x):,} items, {x.sum():,} were defective. The decoder with "
        f"bundles found {with_bundles.estimate.sum():,} of them. Given the same tests but no "
        f"bundles, it found {peeled.estimate.sum():,}.",
        f"On the small designs, {', and '.join(solved)}.",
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
    outcomes = []
    for name, curve in curves.items():
        entry, simulated = (
            table[table.ensemble == SCHEMES[name]].iloc[0],
            100 * curve.crossing(MIDDLE_OF_WATERFALL),
        )
        sides_with_exact = abs(simulated - entry.exact) < abs(simulated - entry.printed)
        run.check(
            f"Threshold of {name}, dv = {entry.dv}, within {TOLERANCE}",
            f"{entry.printed}%",
            f"{entry.exact:.3f}% (exact), {simulated:.3f}% (simulated, n = {n:,})",
            agrees=abs(entry.exact - entry.printed) <= TOLERANCE,
            unless=(
                sides_with_exact and is_reproduced(table)[entry.name],
                "equation (19), read literally, gives the published value",
            ),
        )
        outcomes.append(
            f"For bundles of {entry.q}, the published threshold is {entry.printed}%, and the "
            f"decoder {successes(curve)}."
        )

    best, plain = (rows.loc[rows.exact.idxmax()] for rows in (table, table[table.q == 1]))
    return run.found(
        f"We reproduce {close} of the {len(table)} published thresholds if we read equation (19) "
        "literally. That reading leaves out a weight. With the weight, the best threshold "
        f"at {100 * best.ensemble.rate:g} tests per 100 items is **{best.exact:.3f}%** (bundles of "
        f"{best.q}, {best.dv} tests per item in pools of {best.ensemble.dc}), where the paper has "
        f"{best.printed}%. Without bundles the best is {plain.exact:.3f}% ({plain.dv} tests per "
        f"item in pools of {plain.ensemble.dc}). So bundles raise the "
        f"threshold by {best.exact / plain.exact - 1:.0%}, which is more than the paper's "
        f"{best.printed / plain.printed - 1:.0%}.",
        f"We simulated {n:,} items, with exactly nγ of them defective. {' '.join(outcomes)}",
    )


def _check_entries(run: Run, table: DataFrame) -> int:
    close = is_reproduced(table).sum()
    run.check(
        f"Table I by the literal reading, within {TOLERANCE}",
        f"{len(table)} thresholds",
        f"{close} of them; each other one has its own row",
        agrees=close >= len(table) - len(UNEXPLAINED_ENTRIES),
    )
    for entry in table[~is_reproduced(table)].itertuples():
        recorded = UNEXPLAINED_ENTRIES.get((entry.q, entry.dv), np.nan)
        run.check(
            f"Table I, q = {entry.q}, dv = {entry.dv}",
            f"{entry.printed}%",
            f"{entry.reproduced:.3f}% (literal), {entry.exact:.3f}% (exact)",
            agrees=False,
            on_record=abs(entry.reproduced - recorded) <= 0.001,
        )
    return close


def _check_item_tests(run: Run, table: DataFrame, search: DataFrame) -> None:
    """Both tables are indexed by q and dv. `search` has a column for each dvx."""
    best, highest = search.idxmax(axis=1), search.max(axis=1)
    found = search.round(4).replace(np.nan, None).add_prefix("dvx = ")
    run.save_table("table1_search", found.assign(best=best, printed=table.dvx).reset_index())
    better = {
        (q, dv): f"q = {q}, dv = {dv}: dvx = {best[q, dv]} gives {highest[q, dv]:.3f}%"
        for q, dv in search.index
        if highest[q, dv] > table.exact[q, dv] + 0.001
    }
    peaks = set(table.exact.groupby("q").idxmax())
    run.check(
        "Table I uses the best dvx",
        "in every entry",
        "; ".join(better.values()) or "yes",
        agrees=not better,
        unless=(not peaks & better.keys(), "a whole row has the dvx that suits its best entry"),
    )


def fig_2(
    run: Run,
    curves: Rates,
    figure: Figure,
    steps: Rates,
    staircase: Figure,
    single: Rates | None = None,
    search: Search | None = None,
) -> Markdown:
    """Save the smooth `curves` and the `steps`. Check the paper's three claims on the curves.

    `single` has the best single ensembles, and `search` the degrees that were tried for all.
    """
    best, bound = all_points(curves), plots.counting_curve(curves)
    points = rate_table(curves).drop(columns="curve")
    points.insert(1, "q", [point.base.q for point in best])
    points["counting_bound_percent"] = [100 * bound[point.gamma] for point in best]
    run.save_figure("fig2", figure, points)
    run.save_figure("fig2_staircase", staircase, rate_table(steps))

    saved = _savings(curves)
    gammas, five, ten = saved.index, saved["q = 5"], saved["q = 10"]
    low, high = saved[gammas <= LOW_GAMMA], saved[gammas >= HIGH_GAMMA]

    def mean_savings(part: DataFrame) -> str:
        mean = part.mean()
        return f"saves {mean['q = 10']:.1%} of q = 1's tests; q = 5 saves {mean['q = 5']:.1%}"

    run.check(
        f"Fig. 2, smooth curves: q = 10 up to γ = {LOW_GAMMA:.1%}",
        "the best",
        mean_savings(low),
        agrees=all(low["q = 10"] == low.max(axis=1)),
    )
    run.check(
        f"Fig. 2, smooth curves: q = 10 from γ = {HIGH_GAMMA:.0%}",
        "poor",
        mean_savings(high),
        agrees=all(high["q = 10"] < high[["q = 4", "q = 5"]].min(axis=1)),
    )
    run.check(
        "Fig. 2, smooth curves: q = 5 against q = 1",
        "better at every γ",
        f"better at {(five > 0).sum()} of {len(gammas)} points",
        agrees=all(five > 0),
    )
    holding = count(AGREES, run.verdicts[-3:])
    if search:
        check_search(run, "Fig. 2", best + all_points(single or {}), search)
    wins_so_far = np.logical_and.accumulate(np.asarray(ten > five))
    where_ten_wins = f"up to γ = {gammas[wins_so_far].max():.1%}" if wins_so_far[0] else "nowhere"
    smooth = (
        f"On the smooth curves, {holding} of the paper's 3 claims hold. "
        f"Bundles of 5 save {five.min():.0%} to {five.max():.0%} of the tests at every prevalence "
        f"from {gammas[0]:.1%} to {gammas[-1]:.0%}. Bundles of 10 save the most tests "
        f"{where_ten_wins}, but only {ten.iloc[-1]:.0%} at "
        f"γ = {gammas[-1]:.0%}."
    )
    return run.found(smooth, _single_ensembles(run, single) if single else "")


def _single_ensembles(run: Run, single: Rates) -> str:
    run.save_figure("fig2_single", plots.tradeoff(single, relative_to="q = 1"), rate_table(single))
    saved = _savings(single)
    five, ten = saved["q = 5"], saved["q = 10"]
    run.claim(
        "As single ensembles, q = 5 never needs more tests than q = 1",
        f"fewer at {(five > 0).sum()} of {len(five)} points, as many at {(five == 0).sum()}",
        holds=all(five >= 0),
    )
    return (
        f"Among designs that can really be built, bundles of 5 save **{five.min():.0%} to "
        f"{five.max():.0%}** of the tests. Bundles of 10 need more tests than no bundles at "
        f"{(ten < 0).sum()} of {len(ten)} prevalences. We optimise the degrees separately for "
        "each bundle size and each prevalence."
    )


def _savings(curves: Rates) -> DataFrame:
    """The share of the tests of q = 1 that each curve saves, with a row for each prevalence."""
    rates = rates_by_gamma(curves)
    return 1 - rates.div(rates["q = 1"], axis=0)


def check_search(run: Run, subject: str, best: Sequence[MinRate], search: Search) -> None:
    """A best degree on the edge of the search might be beaten just outside it."""
    found = {
        "dv": [point.base.dv for point in best],
        "dvx": [point.base.dvx for point in best if point.base.q > 1],
    }
    run.claim(
        f"{subject}: the best degrees lie inside the search",
        "; ".join(f"{name} {_span(found[name])}, of {_span(search[name])}" for name in found),
        holds=all(min(search[d]) < value < max(search[d]) for d in found for value in found[d]),
    )


def _span(values: Sequence[int]) -> str:
    return f"{min(values)} to {max(values)}"


def rates_by_gamma(curves: Rates) -> DataFrame:
    """A column for each curve, and a row for each of the prevalences that they share."""
    return DataFrame({name: {point.gamma: point.rate for point in curves[name]} for name in curves})


def rate_table(curves: Rates) -> DataFrame:
    rows = [
        [name, 100 * point.gamma, 100 * point.rate, point.base.dv, point.base.dvx, point.base.dc]
        for name in curves
        for point in curves[name]
    ]
    return DataFrame(rows, columns=["curve", "gamma_percent", "rate_percent", "dv", "dvx", "dc"])


def fig_3_plan(run: Run) -> tuple[dict[str, Array], dict[str, int]]:
    """The prevalences of each curve of Fig. 3, and its trials at each."""
    gammas, trials = {}, {}
    for name, (published_at, _) in FIG_3.items():
        gammas[name] = np.append(np.divide(_FURTHER_DOWN[name], 100), published_at)
        # A GLDPC decodes fastest, and its curve is the widest.
        decodes = run.pick(quick=800, default=5600, full=200_000) * (2 if name == "GLDPC" else 1)
        trials[name] = decodes // len(gammas[name])
    return gammas, trials


def fig_3(run: Run, curves: Curves, figure: Figure, tails: Curves, of_tails: Figure) -> Markdown:
    """Save Fig. 3 and its `tails`. Check its waterfalls, its markers and its lowest points."""
    run.save_figure("fig3", figure, curves)
    run.save_figure("fig3_tail", of_tails, tails)
    gaps = [_check_waterfall(run, name, curve) for name, curve in curves.items()]
    for name, marker in MARKERS.items():
        exact, literal = (100 * threshold(SCHEMES[name], method=way) for way in ("exact", "paper"))
        run.check(
            f"Fig. 3, {name}: threshold marker, within {TOLERANCE}",
            f"{marker}%",
            f"{exact:.4f}%",
            agrees=abs(exact - marker) <= TOLERANCE,
            unless=(abs(literal - marker) < 0.01, f"the literal reading gives {literal:.3f}%"),
        )
    rows = [
        _check_tail(run, name, curve, doubled=tails.get(f"{name}, n = {2 * published.N:,}"))
        for name, curve in curves.items()
    ]
    columns = ["scheme", "at the stated size", "at twice that size"]
    return run.found(
        f"With {published.TESTS:,} tests for {published.N:,} items, our four curves reach "
        f"misdetection rates of 0.1 and 0.5 within {max(gaps):.3f} percentage points of the "
        "published prevalences. The tails differ more. Here is our misdetection rate divided by "
        "the paper's, at the lowest published point of each curve.",
        Table(columns, rows).to_markdown(),
    )


def _check_waterfall(run: Run, name: str, curve: Curve) -> float:
    theirs = [crossing(*FIG_3[name], level) for level in (0.1, 0.5)]
    ours = [curve.crossing(level) for level in (0.1, 0.5)]
    gap = 100 * np.abs(np.subtract(ours, theirs)).max()
    texts = (f"{first:.3%}, {second:.3%}" for first, second in (theirs, ours))
    run.check(
        f"Fig. 3, {name}: γ at misdetection rates 0.1 and 0.5, within 0.02",
        *texts,
        agrees=gap <= 0.02,
    )
    return gap


def _ratios(name: str, curve: Curve) -> Array:
    """Our rate and the two ends of its interval, over each published rate above 0."""
    gammas, rates = FIG_3[name]
    at = np.abs(curve.gamma - gammas[rates > 0, None]).argmin(axis=1)
    return np.array([curve.misdetection, curve.low, curve.high])[:, at] / rates[rates > 0]


def _check_tail(run: Run, name: str, curve: Curve, doubled: Curve | None) -> list[str]:
    """Compare at the lowest published point. `doubled` is the same curve for twice the items.

    Returns a row for the findings: the name, and our rate over the paper's at either size.
    """
    ratio, low, high = _ratios(name, curve)[:, 0]
    recorded = RECORDED_TAILS[name]
    run.check(
        f"Fig. 3, {name}: the lowest published point lies within our 95% interval",
        "1",
        f"{ratio:.2g} times that ({low:.2g} to {high:.2g})",
        agrees=low <= 1 <= high,
        on_record=low / RECORD_MARGIN <= recorded <= high * RECORD_MARGIN,
    )
    if not doubled:
        return [name, f"{ratio:.2g}", "not run"]
    ratios, lows, highs = _ratios(name, doubled)
    inside = np.count_nonzero((lows <= 1) & (highs >= 1))
    run.claim(
        f"Fig. 3, {name}: with twice the stated number of items, every published point is within "
        f"a factor of {CLOSE_FACTOR} of our interval",
        f"ours is {ratios.min():.2g} to {ratios.max():.2g} times theirs; "
        f"{inside} of {len(ratios)} lie inside our intervals",
        holds=lows.max() <= CLOSE_FACTOR and highs.min() >= 1 / CLOSE_FACTOR,
    )
    return [name, f"{ratio:.2g}", f"{ratios[0]:.2g}"]


def successes(curve: Curve) -> str:
    """The trials on either side of a waterfall, from a curve in order of γ."""
    before = np.flatnonzero(curve.recovery >= 0.9).max(initial=0)
    after = np.flatnonzero(curve.recovery <= 0.1).min(initial=len(curve.gamma) - 1)
    return "recovered every item in " + ", and in ".join(
        f"{curve.recovery[at] * curve.trials[at]:.0f} of {curve.trials[at]} trials at "
        f"γ = {curve.gamma[at]:.3%}"
        for at in (before, after)
    )
