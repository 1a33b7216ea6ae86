"""Files, verdicts and findings of the notebooks on soft decoding and on irregular degrees."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from IPython.display import Markdown
from pandas import DataFrame
from scipy import stats

from qgt._simulation.tables import Table
from qgt._soft.decoder import decode_soft
from qgt._soft.evolve import FEW_WRONG
from qgt.designs import Design
from qgt.report._paper import Curves, Figure, degrees
from qgt.report._run import Run

# Two thresholds that differ by more than this share differ by more than their sampling error.
SIGNIFICANT = 0.02


def failure_point(
    source: Any, n: int, guess: float, runs: int, seed: int, noise: Any = None
) -> dict[str, float]:
    """Measure the prevalence at which the soft decoder starts to fail.

    Each run draws a design, and adds defectives in a random order, 1% more at a time, until the
    decoder leaves 20 errors per 100 defectives. The `guess` only decides where that search starts.

    Returns:
        The "mean" over the runs, the "margin" of its 95% interval, and their standard "deviation".
    """
    rng, found = np.random.default_rng(seed), []
    for _ in range(runs):
        design, place = source.sample(n, rng), rng.permutation(n)
        good, bad, step = 0.0, 1.0, 1.02
        gamma = guess * step ** rng.uniform(-0.5, 0.5)  # so that the runs share no grid
        while bad > 1.011 * good and 1 / n < gamma < 0.5:
            x = place < gamma * n
            readings = design.measure(x, noise=noise, seed=rng)
            wrong = decode_soft(design, readings, gamma, noise=noise).estimate != x
            good, bad = (gamma, bad) if wrong.sum() < FEW_WRONG * x.sum() else (good, gamma)
            gamma = np.clip((good * bad) ** 0.5, gamma / step, gamma * step)
            step **= 1.5
        found.append(gamma)
        guess = np.mean(found)
    deviation = np.std(found, ddof=1)
    margin = stats.t.ppf(0.975, runs - 1) * deviation / runs**0.5
    return {"mean": guess, "margin": margin, "deviation": deviation}


def prices(sources: Mapping[str, Any]) -> dict[str, str]:
    """The degrees of each ensemble, chain or GLDPC, in words."""
    return {name: degrees(source) for name, source in sources.items()}


def soft_thresholds(run: Run, table: DataFrame) -> str:
    """Save the soft decoder's Table I, and say what bundles gain in it."""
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
            f"With {comparison}, bundles of {best.q} take the soft decoder's threshold from "
            f"{control.soft:.2f}% to **{best.soft:.2f}%**."
        )
    columns = ["comparison", "q", "dv", "dvx", "pools", "bounds [%]", "soft [%]"]
    columns += ["soft gain on q = 1 [%]", "beyond sampling error"]
    run.save_table("table1_soft", Table(columns, rows))
    return " ".join(["All of these designs are regular.", *sentences])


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
    """Save figures of `curves`, and the highest prevalence at which each recovers 9 times in 10.

    Check the curves against the `predicted` thresholds, and any `planned` design against its aim.
    """
    run.save_figure("headline", figure, curves)
    if further is not None:
        run.save_figure("further", further, curves)
    if planned is not None:
        run.claim("The planned design works", repr(planned.plan), holds=planned.plan.high >= 0.95)
    rows: list[list[Any]] = []
    for name, curve in curves.items():
        theory = (predicted or {}).get(name)
        if theory and "," in name:
            run.claim(
                f"{name}: the decoder fails around the predicted {theory:.2%}",
                f"its success rate falls from {curve.recovery[0]:.0%} to {curve.recovery[-1]:.0%}",
                holds=curve.recovery_high[0] >= 0.95 and curve.recovery_low[-1] <= 0.2,
            )
        for at in np.flatnonzero(curve.recovery_low >= 0.9)[-1:]:
            cells = 100 * curve.gamma[at], 100 * curve.recovery[at], curve.trials[at]
            ends = curve.false_alarm[at], 100 * curve.recovery_low[at]
            rows.append([name, prices[name], *cells, *ends, theory and round(100 * theory, 2)])
    reach = "highest γ tried with 90% recovery [%]"
    columns = ["scheme", "price", reach, "recovered [%]", "trials", "false alarm rate"]
    columns += ["lower end of its interval [%]", "predicted threshold [%]"]
    reached = run.save_table("headline_table", Table(columns, rows)).to_markdown()
    return run.found("" if table is None else soft_thresholds(run, table), reached)
