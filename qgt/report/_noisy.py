"""Files, verdicts and findings of the notebooks on a lab's own data and on wrong counts."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
from IPython.display import Markdown
from pandas import DataFrame

from qgt._simulation.intervals import share
from qgt._simulation.tables import Table
from qgt.plots._beliefs import reliability_rows
from qgt.report._beyond import as_table
from qgt.report._paper import Curves, Figure
from qgt.report._run import Run


def your_own_data(
    run: Run,
    result: Any,
    plate: Curves,
    n: int,
    stated: Mapping[str, Any] | None = None,
    truths: Any = None,
    diagram: Figure | None = None,
) -> Markdown:
    """Word the user's `result`, and how far each decoder gets on a `plate` of `n` items.

    `stated` has each decoder's probabilities for the `truths`, which the `diagram` shows.
    """
    unsure = np.count_nonzero((result.probability > 0.01) & (result.probability < 0.99))
    last = [
        f"`{way}` in {curve.recovery[-1] * curve.trials[-1]:.0f} of {curve.trials[-1]} trials "
        f"(95% interval: {curve.recovery_low[-1]:.0%} to {curve.recovery_high[-1]:.0%})"
        for way, curve in plate.items()
    ]
    return run.found(
        f"In your data, the estimate has {np.count_nonzero(result.estimate):,} defectives, and "
        f"{unsure:,} items are in doubt." + (f" **{result.warning}**" if result.warning else ""),
        *([_calibration(run, stated, truths, diagram)] if stated else []),
        f"With exact counts and {n * plate['soft'].gamma[-1]:.0f} defectives among {n} items, "
        f"every item was right by {', '.join(last)}.",
    )


def _calibration(run: Run, stated: Mapping[str, Any], truths: Any, diagram: Any) -> str:
    rows, parts = [], []
    for name, probabilities in stated.items():
        chances = np.array(probabilities)
        rows += [[name, *row] for row in reliability_rows(chances, truths).round(9)]
        sure = chances > 0.99
        parts.append(f"{(sure & ~truths).sum()} of the {sure.sum()} items that `{name}` put above")
        if name == "decode_sampled":
            clean = share((sure & ~truths).sum(axis=1), sure.sum(axis=1))
            run.claim(
                "Of the items that decode_sampled puts above 99%, at most 1% are clean",
                f"{clean.value:.1%} of {sure.sum()} ({clean.low:.1%} to {clean.high:.1%})",
                holds=clean.low <= 0.01,
            )
    columns = ["decoder", "items", "stated", "observed", "low", "high"]
    run.save_figure("reliability", diagram, Table(columns, rows))
    return (
        f"On {len(truths)} simulated plates of {truths.shape[1]} items with noisy readings, "
        f"{parts[0]} 99% were clean, against {parts[1]} it."
    )


def noise(
    run: Run,
    reach: DataFrame,
    figure: Figure,
    *,
    simulated: DataFrame | None = None,
    smooth: Collection[tuple[str, float]] = (),
    n: int = 0,
) -> Markdown:
    """Save the prevalence that each design can `reach`, in percent: a row for each σ.

    Check it against the `simulated` points, of `n` items. Those in `smooth` have no jump.
    """
    run.save_figure("noise", figure, as_table(reach.rename_axis("sigma").reset_index()))
    rows = []
    for sigma, row in reach.iterrows():
        cells: list[str] = []
        for name, value in row.items():
            mark = " †" if (name, sigma) in smooth else ""
            gain = f" ({value / row.iloc[0] - 1:+.0%})" if cells else ""
            cells.append(f"{value:.2f}%{mark}{gain}")
        rows.append([sigma, *cells])
    paragraphs = [
        "The highest prevalence that 5 tests per 100 items can take, with 7 tests per item in "
        "pools of 140, if each count has a normal error of the size σ. No design is tuned for "
        "noise.",
        Table(["σ", *reach.columns], rows).to_markdown(),
    ]
    if smooth:
        paragraphs.append("† The errors rise without a jump, and pass 0.2 per defective here.")
    if simulated is not None:
        run.save_table("noise_simulated", as_table(simulated))
        theory = np.array([reach.loc[row.sigma, row.design] for row in simulated.itertuples()])
        gaps = np.abs(simulated["mean"] - theory) / theory
        run.claim(
            "Under noise, the decoder gives out within 5% of the theory, beyond its own interval",
            f"the largest gap of {len(gaps)} points is {gaps.max():.1%}",
            holds=bool((gaps <= 0.05 + simulated.margin / theory).all()),
        )
        paragraphs.append(
            f"On {n:,} items, the decoder gave out within {gaps.median():.0%} of the theory at "
            f"half of the {len(gaps)} simulated points, and within {gaps.max():.0%} at all."
        )
    return run.found(*paragraphs)
