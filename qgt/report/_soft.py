"""Files, verdicts and findings of the notebook on soft decoding."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from IPython.display import Markdown
from pandas import DataFrame

from qgt._simulation.tables import Table
from qgt.designs import Design
from qgt.report._paper import Curves, Figure, degrees
from qgt.report._run import Run
from qgt.thresholds import counting_gamma

# Two thresholds that differ by more than this share differ by more than their sampling error.
SIGNIFICANT = 0.02


def prices(sources: Mapping[str, Any]) -> dict[str, str]:
    """What each ensemble, chain or GLDPC asks of a lab, in words."""
    return {name: degrees(source) for name, source in sources.items()}


def soft_decoding(
    run: Run,
    curves: Curves,
    figure: Figure,
    prices: Mapping[str, str],
    planned: Design | None = None,
    *,
    table: DataFrame | None = None,
    predicted: Mapping[str, float] | None = None,
    further: Figure | None = None,
) -> Markdown:
    """Save both figures, the headline's table and the second Table I, which is `table`.

    Check the `curves` against the `predicted` thresholds, and any `planned` design against its aim.
    """
    predicted = predicted or {}
    run.save_figure("headline", figure, curves)
    if further is not None:
        run.save_figure("further", further, {n: c for n, c in curves.items() if "," in n})
    if planned is not None:
        record = planned.plan
        measured = f"every item in {record.success:.0%} of {record.trials} trials"
        run.claim("The planned design works", measured, holds=record.high >= 0.95)
    for name in curves:
        if "," in name and name in predicted:
            _check_theory(run, name, curves, predicted[name])
    answer = [] if table is None else _answer(run, table)
    return run.found(*answer, *_headline(run, curves, prices, predicted))


def _check_theory(run: Run, name: str, curves: Curves, threshold: float) -> None:
    curve = curves[name]
    below, above = (f"{curve.recovery[at]:.0%} at {curve.gamma[at]:.2%}" for at in (0, -1))
    # A quick run has too few trials for more than its intervals.
    works, fails = curve.recovery_high[0] >= 0.95, curve.recovery_low[-1] <= 0.2
    run.claim(
        f"{name}: the decoder gives out at the predicted {threshold:.2%}",
        f"recovers {below}, and {above}",
        holds=works and fails,
    )


def _answer(run: Run, table: DataFrame) -> list[str]:
    rows, sentences = [], []
    for comparison, group in table.groupby("comparison", sort=False):
        control = group[group.q == 1].iloc[0]
        for row in group.itertuples():
            gain, ensemble = row.soft / control.soft - 1, row.ensemble
            verdict = "" if row.q == 1 else "yes" if abs(gain) > SIGNIFICANT else "no"
            thresholds = round(row.bounds, 3), round(row.soft, 2), round(100 * gain)
            rows.append(
                [comparison, row.q, ensemble.dv, ensemble.dvx, ensemble.dc, *thresholds, verdict]
            )
        best = group.loc[group[group.q > 1].soft.idxmax()]
        sentences.append(
            f"from {control.soft:.2f}% ({degrees(control.ensemble)}) to **{best.soft:.2f}%** "
            f"(bundles of {best.q}, {degrees(best.ensemble)})"
        )
        helps = best.soft / control.soft - 1 > SIGNIFICANT
    columns = ["comparison", "q", "dv", "dvx", "pools", "bounds [%]", "soft [%]"]
    columns += ["soft gain on q = 1 [%]", "beyond sampling error"]
    saved = run.save_table("table1_soft", Table(columns, rows))
    same_pools, *best_degrees = sentences
    if not best_degrees:
        return [f"At equal pool size, bundles take the soft threshold {same_pools}."]
    return [
        f"**Bundles {'still help' if helps else 'no longer help'} under soft decoding:** at 5 "
        f"tests per 100 items and with the best degrees found for each side, they take the "
        f"threshold {best_degrees[0]}.",
        f"At equal pool size they take it {same_pools}. Differences below {SIGNIFICANT:.0%} may be "
        "sampling error, so the table does not rank bundle sizes that close.",
        saved.to_markdown(),
    ]


def _headline(
    run: Run, curves: Curves, prices: Mapping[str, str], predicted: Mapping[str, float]
) -> Iterator[str]:
    rows: list[list[Any]] = []
    shown = []
    for name, curve in curves.items():
        for at in np.flatnonzero(curve.recovery_low >= 0.9)[-1:]:
            gamma, low, trials = curve.gamma[at], curve.recovery_low[at], curve.trials[at]
            theory = round(100 * predicted[name], 2) if name in predicted else None
            cells = 100 * gamma, 100 * curve.recovery[at], trials, curve.false_alarm[at]
            rows.append([name, prices[name], *cells, 100 * low, theory])
            expected = f"{theory:.2f}%" if theory else "no theory"
            shown.append([name, prices[name], expected, f"{100 * gamma:.3g}%"])
    reach = "highest γ tried with 90% recovery [%]"
    columns = ["scheme", "price", reach, "recovered [%]", "trials", "false alarm rate"]
    columns += ["lower end of its interval [%]", "predicted threshold [%]"]
    run.save_table("headline_table", Table(columns, rows))
    if not shown:
        yield "This run has too few trials to show that any scheme works 9 times in 10."
        return
    yield (
        "With 10,500 tests for 210,000 items, each scheme below recovered every item 9 times in 10 "
        "at the stated prevalence: the lower end of the 95% interval is at least 90%. Few "
        "prevalences were tried, so each may go a little higher."
    )
    yield Table(["scheme", "price", "threshold", "9 in 10 at"], shown).to_markdown()
    reached = {row[0]: row[2] / 100 for row in rows}
    shares = [
        f"{reached[name] / counting_gamma(0.05, pool):.0%} with pools of {pool}"
        for pool in (140, 512)
        if (name := f"coupled ({pool}), soft") in reached
    ]
    if shares:
        yield f"As a share of their own counting bounds, the chains reach {' and '.join(shares)}."
