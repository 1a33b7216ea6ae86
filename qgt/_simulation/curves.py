"""The result of a simulation, and how raw tallies become one."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from qgt._base.checks import Array
from qgt._base.tables import Table, frame
from qgt._simulation import intervals, stratified
from qgt._simulation.trials import DEFECTIVES, FALSE_ALARMS, MISSED, failed

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True, eq=False, repr=False)
class Curve:
    """What `simulate` returns. Each attribute is an array with one entry for each prevalence.

    Attributes:
        gamma: The prevalence, as a fraction.
        misdetection: The share of defectives that were missed.
        low: The lower end of its 95% interval.
        high: The upper end.
        trials: The number of trials.
        false_alarm: The share of clean items that were called defective.
        recovery: The share of trials with every item right.
        recovery_low: The lower end of its 95% interval.
        recovery_high: The upper end.

    Examples:
        >>> import qgt
        >>> curve = qgt.simulate(qgt.Ensemble(dv=6, dc=120), 12_000, [0.002, 0.02], trials=10)
        >>> curve.recovery.tolist()
        [1.0, 0.0]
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
        """Find where the misdetection rate last rises through a level.

        Args:
            level: A misdetection rate, such as 0.1.

        Returns:
            The prevalence, interpolated between two points, or NaN if there is no such rise.

        Examples:
            >>> import qgt
            >>> curve = qgt.simulate(qgt.Ensemble(dv=6, dc=120), 12_000, [0.002, 0.02], trials=10)
            >>> round(curve.crossing(0.5), 3)
            0.011
        """
        return crossing(self.gamma, self.misdetection, level)

    def to_frame(self) -> DataFrame:
        """Tabulate the curve.

        Returns:
            A pandas DataFrame with a row for each prevalence, and a column for each attribute.

        Examples:
            >>> import qgt
            >>> curve = qgt.simulate(qgt.Ensemble(dv=6, dc=120), 12_000, [0.002, 0.02], trials=10)
            >>> curve.to_frame()[["gamma", "recovery"]]
               gamma  recovery
            0  0.002       1.0
            1  0.020       0.0
        """
        return frame(vars(self))

    def table(self) -> Table:
        """Tabulate the curve for a file.

        Returns:
            A `Table` like `to_frame()`, but with γ in percent.

        Examples:
            >>> import qgt
            >>> curve = qgt.simulate(qgt.Ensemble(dv=6, dc=120), 12_000, [0.002], trials=10)
            >>> curve.table().to_csv().split(",")[:2]
            ['gamma_percent', 'misdetection']
        """
        columns = dict(vars(self))
        columns = {"gamma_percent": 100 * columns.pop("gamma"), **columns}
        return Table(list(columns), zip(*columns.values(), strict=True))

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
    missed, alarms, recovered = [], [], []
    for tally in tallies:
        missed.append(intervals.share(tally[:, MISSED], tally[:, DEFECTIVES]))
        clean_items = (n - tally[:, DEFECTIVES]).sum()
        alarms.append(tally[:, FALSE_ALARMS].sum() / max(clean_items, 1))
        recovered.append(intervals.share(~failed(tally)))
    return _curve(gammas, missed, [len(tally) for tally in tallies], alarms, recovered)


def stratified_curve(n: int, gammas: Array, trials: int, ks: Array, tallies: list[Array]) -> Curve:
    """From one tally for each k."""
    one_defective = 1 / np.maximum(ks, 1)
    shares = [tally[:, MISSED] * one for tally, one in zip(tallies, one_defective, strict=True)]
    missed = stratified.estimates(stratified.weights(n, ks, gammas, given=1), shares, one_defective)

    mean_alarms = np.array([tally[:, FALSE_ALARMS].mean() for tally in tallies])
    alarms = stratified.weights(n, ks, gammas, given=0) @ (mean_alarms / np.maximum(n - ks, 1))

    failures = [failed(tally).astype(float) for tally in tallies]
    failing = stratified.estimates(stratified.weights(n, ks, gammas), failures, np.ones(len(ks)))
    recovered = [(1 - value, 1 - high, 1 - low) for value, low, high in failing]
    return _curve(gammas, missed, [trials] * len(gammas), alarms, recovered)


def _curve(gammas: Array, missed: Any, trials: Any, alarms: Any, recovered: Any) -> Curve:
    """`missed` and `recovered` hold a value with its two limits for each γ."""
    misdetection, low, high = np.transpose(missed)
    return Curve(
        gammas,
        misdetection,
        low,
        high,
        np.array(trials),
        np.array(alarms),
        *np.transpose(recovered),
    )
