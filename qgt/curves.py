"""The result of a simulation, and how raw tallies become one."""

from dataclasses import dataclass

import numpy as np

from . import intervals, stratified
from .checks import Array
from .tables import Table
from .trials import DEFECTIVES, FALSE_ALARMS, MISSED, failed


@dataclass(frozen=True, eq=False, repr=False)
class Curve:
    """Arrays with one entry for each value of γ.

    `misdetection` is the share of defectives missed, with the 95% interval `low` .. `high`. `false_alarm` is
    the share of clean items called defective. `recovery` is the share of trials with every item right, with
    the interval `recovery_low` .. `recovery_high`.
    """

    gamma: Array
    misdetection: Array
    low: Array
    high: Array
    trials: Array
    false_alarm: Array
    recovery: Array
    recovery_low: Array
    recovery_high: Array

    def crossing(self, level: float) -> float:
        """The γ at which the misdetection rate last rises through `level`, or NaN if it does not."""
        return crossing(self.gamma, self.misdetection, level)

    def table(self) -> Table:
        columns = dict(vars(self))
        return Table(
            ["gamma_percent", *list(columns)[1:]], zip(100 * columns.pop("gamma"), *columns.values(), strict=True)
        )

    def __repr__(self) -> str:
        return repr(self.table())

    def _repr_html_(self) -> str:
        return self.table()._repr_html_()


def crossing(gammas: Array, rates: Array, level: float) -> float:
    """Interpolate as a logarithmic plot does, and linearly from a rate of 0."""
    order = np.argsort(gammas)
    gammas, rates = gammas[order], rates[order]
    rises = np.flatnonzero((rates[:-1] < level) & (rates[1:] >= level))
    if not len(rises):
        return float("nan")
    pair = slice(rises[-1], rises[-1] + 2)
    scale = np.log if rates[pair][0] > 0 else np.asarray
    return float(np.interp(scale(level), scale(rates[pair]), gammas[pair]))


def plain_curve(n: int, gammas: Array, tallies: list[Array]) -> Curve:
    """From one tally for each γ."""
    missed = [intervals.share(tally[:, MISSED], tally[:, DEFECTIVES]) for tally in tallies]
    alarms = [tally[:, FALSE_ALARMS].sum() / max((n - tally[:, DEFECTIVES]).sum(), 1) for tally in tallies]
    recovered = [intervals.share(~failed(tally)) for tally in tallies]
    trials = np.array([len(tally) for tally in tallies])
    return Curve(gammas, *np.transpose(missed), trials, np.array(alarms), *np.transpose(recovered))  # type: ignore[call-arg]


def stratified_curve(n: int, gammas: Array, trials: int, ks: Array, tallies: list[Array]) -> Curve:
    """From one tally for each k."""
    least = 1 / np.maximum(ks, 1)
    shares = [tally[:, MISSED] * one for tally, one in zip(tallies, least, strict=True)]
    missed = stratified.estimates(stratified.weights(n, ks, gammas, given=1), shares, least)
    per_clean_item = np.array([tally[:, FALSE_ALARMS].mean() for tally in tallies]) / np.maximum(n - ks, 1)
    alarms = stratified.weights(n, ks, gammas, given=0) @ per_clean_item
    failures = [failed(tally).astype(float) for tally in tallies]
    value, low, high = np.transpose(stratified.estimates(stratified.weights(n, ks, gammas), failures, np.ones(len(ks))))
    return Curve(gammas, *np.transpose(missed), np.full(len(gammas), trials), alarms, 1 - value, 1 - high, 1 - low)  # type: ignore[call-arg]
