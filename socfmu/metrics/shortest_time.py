"""The shortest time in which any controller could level the modules of one arm, at a constant operating point."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from socfmu.common.arrays import Floats
from socfmu.metrics.analysis import Analysis, Metric, seconds


@dataclass(frozen=True)
class ArmAtWork:
    """The modules in service, and one period of the arm's voltage and current."""

    soc: Floats
    alpha: Floats
    """Joules into each module for a unit of SoC."""
    v_dc: Floats
    p_min: Floats
    p_max: Floats
    voltage: Floats
    current: Floats
    m_min: float = -1.0

    def most_power(self, w: Floats) -> Floats:
        """The disparity limit of sets whose DC voltages sum to `w`, straight from its definition."""
        own, others = w[:, np.newaxis], self.v_dc.sum() - w[:, np.newaxis]
        highest = np.minimum(own, self.voltage - self.m_min * others)
        lowest = np.maximum(self.m_min * own, self.voltage - others)
        result: Floats = np.mean(self.current * np.where(self.current >= 0, highest, lowest), axis=1)
        return result


def shortest_time(arm: ArmAtWork, threshold: float = 0.0) -> float:
    """The largest, over sets of modules, of the energy that a set lacks over the power it can take above its share.

    A set may stay below the others by `threshold`. The sets that can decide are single modules, their complements, and
    those that lead in the power per volt that they need, which in turn depends on the time: hence the iteration.
    """
    total = float(np.mean(arm.voltage * arm.current))
    share = arm.alpha / arm.alpha.sum()
    lack = arm.alpha * (share @ arm.soc - arm.soc)
    quantities = np.array([lack, share, arm.v_dc, arm.p_max, arm.p_min])

    def longest(sums: Floats) -> float:
        lacking, fraction, w, p_max, p_min = sums
        lacking = lacking - threshold * arm.alpha.sum() * fraction * (1.0 - fraction)
        most = np.minimum.reduce([p_max, total - (arm.p_min.sum() - p_min), arm.most_power(w)])
        behind = lacking > 1e-12 * arm.alpha.sum()
        with np.errstate(divide="ignore"):
            return float(np.max(lacking[behind] / np.maximum(most - fraction * total, 0.0)[behind], initial=0.0))

    def leading(key: Floats) -> Floats:
        return np.cumsum(quantities[:, np.argsort(key)], axis=1)[:, :-1]

    if len(arm.soc) < 2:
        return 0.0
    time = longest(np.hstack([quantities, quantities.sum(axis=1, keepdims=True) - quantities, leading(arm.soc)]))
    while 0.0 < time < np.inf:
        longer = longest(leading(-(share * total + lack / time) / arm.v_dc))
        if longer <= time * (1.0 + 1e-12):
            break
        time = longer
    return time


class ShortestTime(Analysis):
    """`to_threshold` and `to_level` hold only if nothing changes before then, that is before `steady_until`."""

    def __init__(self, to_threshold: float, to_level: float, steady_until: float) -> None:
        self.times = [time if time < steady_until else None for time in (to_threshold, to_level)]
        self.reason = "never, at this power" if steady_until == np.inf else "unknown: an event comes first"

    def metrics(self) -> Sequence[Metric]:
        to_threshold, to_level = self.times
        text = self.reason if to_threshold is None else seconds(to_threshold)
        text += "" if to_level is None else f" ({seconds(to_level)} to exactly level)"
        return [
            Metric("shortest_time", to_threshold, "Shortest possible within the limits", text),
            Metric("shortest_time_to_level", to_level),
        ]
