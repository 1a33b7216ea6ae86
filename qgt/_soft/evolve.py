"""When the soft decoder's density evolution has ended, and where its threshold lies."""

from dataclasses import dataclass

import numpy as np

from qgt._core.bisection import bisect
from qgt._core.checks import Array, InputError, Seed, fraction, generator, seed_number, warn
from qgt._core.evolve import Evolution, decodes
from qgt._core.machine import require_memory
from qgt._core.portable_math import exp
from qgt._soft import population
from qgt._soft.irregular import IrregularEnsemble
from qgt.ensembles import Ensemble
from qgt.noise import Noise, model_or_none
from qgt.thresholds import counting_gamma, threshold

# In wrong items per defective: what counts as none, as decoded under noise, and as a jump.
NONE_WRONG, FEW_WRONG, JUMP = 1e-6, 0.2, 0.1
WINDOW = 8  # it has stalled when that many iterations are no better than those before them
MOST_ITERATIONS = 400
MOST_Q, MOST_POOL = 32, 5000
LOG_ODDS = np.linspace(-16, 16, 65)
_ODDS = np.concatenate([[0], exp(LOG_ODDS[1:-1]), [np.inf]])


@dataclass(frozen=True, eq=False)
class SoftEvolution(Evolution):
    """What `evolve(decoder="soft")` returns: the errors and beliefs after each iteration, from 0.

    Attributes:
        profile: The share of defectives whose probability is not above 1/2, in one column.
        open_clean: The share of clean items whose probability is above 1/2.
        reason: "decoded", "stalled" or "iteration limit". Under noise, "decoded" means that it has
            settled with fewer than 0.2 wrong items per defective.
        log_odds: The edges of some bins for log(p / (1 - p)). The outer bins take all beyond them.
        clean: The share of the clean items in each bin, by iteration.
        defective: The same for the defective items.

    Examples:
        >>> import qgt
        >>> qgt.evolve(qgt.Ensemble(dv=7, dc=140), gamma=0.009, decoder="soft").reason
        'decoded'
    """

    log_odds: Array
    clean: Array
    defective: Array

    @property
    def errors(self) -> Array:
        """The wrong items, misses and false positives, per defective, after each iteration."""
        return self.misdetection + self.open_clean * (1 - self.gamma) / self.gamma

    @property
    def final_errors(self) -> float:
        """Where `errors` ends, with the sampling error of the last iterations averaged out."""
        errors = self.errors
        return float(errors[-1] if errors[-1] < NONE_WRONG else errors[-WINDOW:].mean())

    def __repr__(self) -> str:
        return (
            f"At γ = {self.gamma:.4%}: {self.reason} after {self.iterations:,} iterations, "
            f"with {100 * self.final_errors:.1f} wrong items per 100 defectives."
        )


def _require_uncoupled(ensemble: object, method: str) -> Ensemble | IrregularEnsemble:
    if not isinstance(ensemble, Ensemble | IrregularEnsemble):
        raise InputError(
            "The soft decoder's density evolution takes an Ensemble or an IrregularEnsemble, "
            f"without coupling, not a {type(ensemble).__name__}. "
            'Use qgt.simulate(..., decoder="soft").'
        )
    if method != "exact":
        raise InputError('The paper has no soft decoder. Leave method out with decoder="soft".')
    has_bundle_tests = any(dvz for *_, dvz in ensemble._classes())
    if ensemble.dc > MOST_POOL or (has_bundle_tests and ensemble.q > MOST_Q):
        raise InputError(
            f"The soft decoder's density evolution takes q up to {MOST_Q} and dc up to "
            f'{MOST_POOL:,}, not {ensemble}. Use qgt.simulate(..., decoder="soft").'
        )
    mean_degree = ensemble.rate * ensemble.dc
    require_memory(60 * population.ITEMS * mean_degree * ensemble.q, f"{ensemble}")
    return ensemble


def evolve_soft(
    source: object, gamma: float, method: str, limit: int, noise: Noise, seed: Seed
) -> SoftEvolution:
    """`qgt.evolve` with decoder="soft"."""
    ensemble, gamma = _require_uncoupled(source, method), fraction("gamma", gamma, strict=True)
    model, rng = model_or_none(noise), generator(seed_number(seed))
    rows, errors, doubts = [], [], []
    reason = "iteration limit"
    for clean, defective in population.iterate(ensemble, gamma, model, rng):
        missed, false_positives = _wrong_shares(defective, gamma)
        rows.append([missed, false_positives, _histogram(clean), _histogram(defective)])
        errors.append(missed + false_positives * (1 - gamma) / gamma)
        # At first no probability may be near 1/2, so progress shows in the doubt, not the errors.
        doubts.append(defective[0].mean())
        recent, earlier = sum(doubts[-WINDOW:]), sum(doubts[-2 * WINDOW : -WINDOW])
        if errors[-1] < NONE_WRONG:
            reason = "decoded"
        elif len(rows) > 2 * WINDOW and recent > 0.999 * earlier:
            few_wrong = model is not None and np.mean(errors[-WINDOW:]) < FEW_WRONG
            reason = "decoded" if few_wrong else "stalled"
        if reason != "iteration limit" or len(rows) > min(limit, MOST_ITERATIONS):
            break
    # Where items have two tests, the last errors fade too slowly for a sample to follow. But the
    # soft decoder includes the bounds, so it gets through wherever they do.
    is_finished = reason == "stalled" or len(rows) > MOST_ITERATIONS
    has_bounds = model is None and isinstance(ensemble, Ensemble)
    if is_finished and has_bounds and decodes(ensemble, gamma, method):
        reason = "decoded"
    profile, open_clean, of_clean, of_defective = map(np.array, zip(*rows, strict=True))
    return SoftEvolution(
        gamma, profile[:, None], open_clean, reason, LOG_ODDS, of_clean, of_defective
    )


def _wrong_shares(defective: Array, gamma: float) -> tuple[float, float]:
    """The shares of defectives and of clean items that are wrong, from the former's beliefs."""
    is_found = defective[1] > 0.5
    # False positives are too rare to count in the sample. But for each defective at the
    # probability p, there are (1 - p) / p clean items at p.
    per_defective = (defective[0, is_found] / defective[1, is_found]).sum() / len(is_found)
    return 1 - is_found.mean(), per_defective * gamma / (1 - gamma)


def _histogram(beliefs: Array) -> Array:
    with np.errstate(divide="ignore", over="ignore"):
        odds = beliefs[1] / beliefs[0]  # the last bin includes infinity
    return np.histogram(odds, _ODDS)[0] / len(odds)


def soft_threshold(
    source: object, method: str, precision: float | None, noise: Noise, seed: Seed
) -> float:
    """`qgt.threshold` with decoder="soft"."""
    ensemble = _require_uncoupled(source, method)
    model, seed = model_or_none(noise), seed_number(seed)
    precision = 4e-3 if precision is None else max(fraction("precision", precision), 1e-4)

    def run(gamma: float) -> SoftEvolution:
        return evolve_soft(ensemble, gamma, method, MOST_ITERATIONS, model, seed)

    # Step away from a guess until the outcome changes. Only the time depends on the guess.
    lowest, highest = 1e-3 / ensemble.dc, 0.5
    good, bad, step = 0.0, np.inf, 1.1
    gamma = min(max(_guess(ensemble), lowest), highest)
    while good == 0 or bad == np.inf:
        if run(gamma).decoded:
            good, gamma = gamma, min(gamma * step, highest)
        else:
            bad, gamma = gamma, max(gamma / step, lowest)
        # Noise hides very rare defectives too, so a long step could pass all that works.
        step = min(step * step, 2)
        if good == highest:
            return 1.0
        if bad == lowest:
            if model is not None:
                warn(
                    f"Under {model!r:.80}, {ensemble} left over {FEW_WRONG} wrong items per "
                    "defective at every prevalence tried. Give each item more tests."
                )
            return 0.0

    good, bad = bisect(lambda gamma: run(gamma).decoded, good, bad, precision)
    found = (good * bad) ** 0.5
    if model is None and isinstance(ensemble, Ensemble):
        return max(found, threshold(ensemble))
    if model is not None:
        below, above = run(good / 1.015).final_errors, run(bad * 1.015).final_errors
        if above - below < JUMP:
            warn(
                f"Under {model!r:.80}, the errors of {ensemble} rise without a jump. The result is "
                f"the prevalence at which they pass {FEW_WRONG} wrong items per defective."
            )
    return found


def _guess(ensemble: Ensemble | IrregularEnsemble) -> float:
    """A usual share of the counting bound. A regular design gains little past 7 tests per item."""
    share, pool = 0.72, ensemble.dc
    if len(ensemble._classes()) == 1:
        share, pool = 0.58, min(pool, int(7 / ensemble.rate) + 1)
    return share * counting_gamma(min(ensemble.rate, 1), pool)
