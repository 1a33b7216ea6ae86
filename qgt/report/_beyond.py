"""Files, verdicts and findings of the notebooks on rare failures and on coupling."""

import numpy as np
from IPython.display import Markdown
from pandas import DataFrame

from qgt import plots
from qgt._core.evolve import Evolution
from qgt._simulation.curves import Curve
from qgt._simulation.tables import Table
from qgt.plots._theory import Rates
from qgt.report._paper import (
    HIGH_GAMMA,
    Curves,
    Figure,
    Search,
    check_search,
    degrees,
    for_each,
    gives_out,
    rate_arrays,
    rate_table,
)
from qgt.report._run import DECIMALS, Run


def rare_failures(
    run: Run,
    curves: Curves,
    deep: Figure,
    by_size: Curves,
    waterfall: Figure,
    left: float,
    by_method: Curves | None = None,
) -> Markdown:
    """Save the deep `curves` and those `by_size`. A fixed k has `left` this share of the width.

    `by_method` has the same simulation by each of the three methods.
    """
    run.save_figure("fig3_deep", deep, curves)
    run.save_figure("waterfall", waterfall, by_size)
    depths = {name: curve.crossing(1e-5) for name, curve in curves.items()}
    five = curves["q = 5"]
    at = np.abs(five.misdetection - 1e-5).argmin()
    return run.found(
        "Above the error floor, failures come mostly from crowded populations. With exactly nγ "
        f"defectives, the waterfall of q = 5 is {left:.0%} as wide, so their number explains about "
        f"{1 - left**2:.0%} of its variance.",
        *([_at_equal_cost(run, by_method)] if by_method else []),
        f"At the paper's size, with {int(five.trials.sum()):,} decodes a curve, the misdetection "
        f"rate falls to 10⁻⁵ at {for_each(depths, '{:.3%}')}. So far down it is rough: for q = 5 "
        f"at γ = {five.gamma[at]:.2%}, the 95% interval runs from {five.low[at]:.1e} to "
        f"{five.high[at]:.1e}.",
    )


def _at_equal_cost(run: Run, by_method: Curves) -> str:
    plain = by_method["plain"]
    widths = []
    for way in ("stratified", "adaptive"):
        curve = by_method[way]
        # A 95% interval is about four standard errors wide. Of many, some miss by chance.
        error = np.hypot(curve.high - curve.low, plain.high - plain.low) / 4
        gap = float((np.abs(curve.misdetection - plain.misdetection) / error).max())
        run.claim(
            f"The {way} method matches plain sampling, within 4 standard errors",
            f"the largest gap is {gap:.1f}",
            holds=gap <= 4,
        )
        ratio = (curve.high - curve.low) / (plain.high - plain.low)
        widths.append(f"{ratio[0]:.0%} and {ratio[-1]:.0%}")
    rates = by_method["adaptive"].misdetection
    return (
        f"Each method got {int(plain.trials.sum()):,} decodes. At misdetection rates of "
        f"{rates[0]:.2g} and {rates[-1]:.2g}, the stratified intervals are {widths[0]} as wide as "
        f"the plain ones. The adaptive ones are {widths[1]} as wide."
    )


def coupling(
    run: Run,
    path: Evolution,
    table: DataFrame,
    curves: Rates,
    figure: Figure,
    simulated: Curve,
    search: Search | None = None,
) -> Markdown:
    """Save the wave's `path`, the thresholds and the coupled Fig. 2. Check the conjecture.

    `search` has the degrees that were tried for the chains.
    """
    positions = [f"position_{place + 1}" for place in range(path.profile.shape[1])]
    profile = [[step, *shares] for step, shares in enumerate(path.profile.round(DECIMALS))]
    run.save_figure("wave", plots.wave(path), Table(["iteration", *positions], profile))
    run.save_table("coupled_thresholds", as_table(table))
    run.save_figure("fig2_coupled", figure, rate_table(curves))

    gammas, rate = rate_arrays(curves)

    def extra(name: str, reference: str) -> float:
        """How many more tests one curve needs than another, on average at high γ."""
        return float((rate[name] / rate[reference])[gammas >= HIGH_GAMMA].mean() - 1)

    before, after = extra("q = 10", "q = 5"), extra("q = 10, coupled", "q = 5, coupled")
    is_cured = after < before / 4 and extra("q = 10, coupled", "q = 5") < 0
    run.claim(
        "The paper's conjecture: coupling cures q = 10 at high γ",
        f"tests against q = 5: {before:+.1%} uncoupled, {after:+.1%} with both coupled",
        holds=is_cured,
    )
    if search:
        chains = [point for name in curves if "coupled" in name for point in curves[name]]
        check_search(run, "Chains", chains, search)

    added = 1 - np.minimum(rate["q = 5, coupled"], rate["q = 10, coupled"]) / rate["q = 1, coupled"]
    coupled = table["coupled threshold [%]"]
    return run.found(
        f"**The conjecture {'holds' if is_cured else 'fails'}**, by density evolution. From γ = "
        f"{HIGH_GAMMA:.0%} up, bundles of 10 need {before:+.1%} tests against bundles of 5, and "
        f"{after:+.1%} once both are coupled. Coupling saves "
        f"{-extra('q = 10, coupled', 'q = 10'):.0%} of their tests. At γ = "
        f"{gammas[-1]:.0%} the chain has {degrees(curves['q = 10, coupled'][-1].base)}, and the "
        f"uncoupled design {degrees(curves['q = 10'][-1].base)}.",
        f"**Bundles add little to a chain.** With the best degrees found for each side, they save "
        f"{added.min():.0%} to {added.max():.0%} of its tests, from γ = {100 * gammas[0]:g}% to "
        f"{gammas[-1]:.0%}. At the paper's degrees, the coupled threshold is "
        f"{coupled[table.q == 1].max():.3f}% without bundles, and at most "
        f"{coupled[table.q > 1].max():.3f}% with those in the table.",
        f"The simulated chain {gives_out(simulated)}.",
    )


def as_table(table: DataFrame) -> Table:
    return Table(list(table.columns), table.itertuples(index=False))
