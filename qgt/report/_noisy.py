"""Files, verdicts and findings of the notebooks on a lab's own data and on wrong counts."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
from IPython.display import Markdown
from pandas import DataFrame

from qgt._simulation.intervals import share
from qgt._simulation.tables import Table
from qgt.plots._beliefs import reliability_rows
from qgt.report._paper import Curves, Figure
from qgt.report._run import Run, as_table

ENOUGH_SURE_ITEMS = 1000  # with fewer, an error rate of 3% cannot be told from one of 1%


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
    defectives = np.count_nonzero(result.estimate)
    unsure = np.count_nonzero((result.probability > 0.01) & (result.probability < 0.99))
    last = [
        f"The {way} decoder recovered every item in {curve.recovery[-1] * curve.trials[-1]:.0f} of "
        f"{curve.trials[-1]} trials."
        for way, curve in plate.items()
    ]
    return run.found(
        f"After any retests, the estimate for your data has {defectives:,} defectives, and "
        f"{unsure:,} items are in doubt." + (f" **{result.warning}**" if result.warning else ""),
        _calibration(run, stated, truths, diagram) if stated else "",
        f"We also simulated exact counts, with {n * plate['soft'].gamma[-1]:.0f} defectives among "
        f"{n} items. {' '.join(last)}",
    )


def _calibration(run: Run, stated: Mapping[str, Any], truths: Any, diagram: Any) -> str:
    rows = []
    sentences = [f"We simulated {len(truths)} plates of {truths.shape[1]} items under noise."]
    for name, probabilities in stated.items():
        chances = np.array(probabilities)
        rows += [[name, *row] for row in reliability_rows(chances, truths).round(9)]
        sure = chances > 0.99
        clean = share((sure & ~truths).sum(axis=1), sure.sum(axis=1))
        measured = f"{clean.value:.1%} (95% interval: {clean.low:.1%} to {clean.high:.1%})"
        sentences.append(
            f"`{name}` rated {sure.sum()} items above 99%, on {sure.any(axis=1).sum()} of the "
            f"plates, and the share of false positives among them was {measured}."
        )
        if name == "decode_sampled" and sure.sum() >= ENOUGH_SURE_ITEMS:
            run.claim(
                f"Of the items that {name} rates above 99%, the share of clean ones is not "
                "significantly above 1%, and is significantly below 3%",
                f"{measured}, of {sure.sum():,} items",
                holds=clean.low <= 0.01 and clean.high < 0.03,
            )
    columns = ["decoder", "items", "stated", "observed", "low", "high"]
    run.save_figure("reliability", diagram, Table(columns, rows))
    return " ".join(sentences)


def noise(
    run: Run,
    reach: DataFrame,
    figure: Figure,
    *,
    simulated: DataFrame | None = None,
    smooth: Collection[tuple[str, float]] = (),
    n: int = 0,
    floors: DataFrame | None = None,
    answer: str = "",
) -> Markdown:
    """Save the prevalence that each design can `reach`, in percent: a row for each σ.

    Check it against the `simulated` points, of `n` items. Those in `smooth` have no jump.
    `floors` is laid out like `reach`, and has the errors per defective below each threshold.
    The findings open with the `answer` to the notebook's question.
    """
    run.save_figure("noise", figure, reach.reset_index(names="sigma"))
    cells = reach.map("{:.2f}%".format)
    for name, sigma in smooth:
        cells.loc[sigma, name] += " †"
    paragraphs = ["Each cell gives the threshold for normal errors of standard deviation σ."]
    if floors is not None:
        run.save_table("noise_floors", floors.reset_index(names="sigma"))
        cells += (10_000 * floors).map(lambda f: f" ({f:,.0f})" if f >= 1 else " (under 1)")
        paragraphs[0] += " In brackets is the error floor, in errors per 10,000 defectives."
    paragraphs.append(as_table(cells.reset_index(names="σ")).to_markdown())
    if smooth:
        paragraphs.append(
            "† There is no sharp threshold, so we give the prevalence at which the decoder makes "
            "20 errors per 100 defectives."
        )
    if simulated is not None:
        run.save_table("noise_simulated", simulated)
        theory = np.array([reach.loc[row.sigma, row.design] for row in simulated.itertuples()])
        gaps, margins = np.abs(simulated["mean"] / theory - 1), simulated.margin / theory
        run.claim(
            f"Under noise, the failure points of {n:,} items are within 5% of the thresholds, "
            "plus their own margins",
            f"the largest gap is {gaps.max():.1%}, and the largest margin {margins.max():.1%}",
            holds=all(gaps <= 0.05 + margins),
        )
    return run.found(answer, *paragraphs)
