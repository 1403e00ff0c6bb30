"""How far apart the states of charge are, and when they become level."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from socfmu.common.arrays import Floats
from socfmu.metrics.analysis import Analysis, Metric, points, seconds
from socfmu.simulation.loop import Chunk


def spread(soc: Floats, serving: np.ndarray | None = None) -> Floats:
    """The highest SoC less the lowest in each row, among the modules in service."""
    if serving is not None and not serving.all():
        highest, lowest = np.where(serving, soc, -np.inf).max(axis=1), np.where(serving, soc, np.inf).min(axis=1)
        return np.where(serving.any(axis=1), highest - lowest, 0.0)
    if soc.shape[1] >= 32:
        wide: Floats = np.ptp(soc, axis=1)
        return wide
    # NumPy reduces across a few columns slowly, and down many rows fast.
    by_module = np.ascontiguousarray(soc.T)
    result: Floats = by_module.max(axis=0) - by_module.min(axis=0)
    return result


def module_spread(chunk: Chunk) -> Floats:
    """As a column."""
    return spread(chunk["plant.soc"], chunk["input.bypass"] < 0.5)[:, np.newaxis]


class Balance(Analysis):
    """Balanced means that the spread has fallen below the threshold and stays there.

    `measure` gives the spread as a column. `of` names what is compared, where it is not all modules.
    """

    signals = ("plant.soc",)

    def __init__(self, threshold: float, measure: Callable[[Chunk], Floats] = module_spread, of: str = "") -> None:
        self.threshold = threshold
        self.measure = measure
        self.of = of
        self.first: float | None = None
        self.last = 0.0
        self.since: float | None = 0.0

    def observe(self, chunk: Chunk) -> None:
        first, self.last = map(float, self.measure(chunk.rows([0, -1]))[:, 0])
        self.first = first if self.first is None else self.first
        if not self.last < self.threshold:
            self.since = None
            return
        values = self.measure(chunk)[:, 0]
        apart = np.flatnonzero(~(values < self.threshold))
        if len(apart):
            self.since = float(chunk.time[min(apart[-1] + 1, len(values) - 1)])
        elif self.since is None:
            self.since = float(chunk.time[0])

    def metrics(self) -> Sequence[Metric]:
        key, of = (f"{self.of}_", f" of {self.of}") if self.of else ("", "")
        text = "not reached" if self.since is None else seconds(self.since)
        return [
            Metric(f"{key}balancing_time", self.since, f"Balancing time{of}, to {points(self.threshold)}", text),
            Metric(f"{key}spread_start", self.first),
            Metric(f"{key}spread_end", self.last, f"Spread{of} at the end", points(self.last)),
        ]


class Settling(Balance):
    """When a run may end: once the spread has stayed below the threshold for a twentieth of the time that it took."""

    OVERRUN = 1.05
    LEAST_PERIODS = 10.0

    def __init__(self, threshold: float, period: float) -> None:
        super().__init__(threshold)
        self.period = period
        self.fraction = 0.0
        """Of the way there, by the spread."""

    def end(self) -> float:
        if self.first is None or self.since is None:
            return math.inf
        return self.since + self.overrun(self.since)

    def may_end_soon(self, further: float) -> bool:
        """Within this part of the time so far, if the spread fell three times as fast as it has."""
        return not self.fraction or self.fraction * self.OVERRUN * (1.0 + 3.0 * further) >= 1.0

    def overrun(self, balanced_at: float) -> float:
        return max((self.OVERRUN - 1.0) * balanced_at, self.LEAST_PERIODS * self.period)

    def observe(self, chunk: Chunk) -> None:
        super().observe(chunk)
        if self.first is not None and self.first > self.threshold:
            closed = min((self.first - self.last) / (self.first - self.threshold), 1.0)
            self.fraction = max(self.fraction, closed / self.OVERRUN)


def _moving_bound(before: Floats, limit: Floats, soc: Floats) -> Floats:
    """An upper limit that events change. Where it falls below the SoC, the SoC may stay but not rise."""
    bound, rows = before, []
    for piece in np.split(np.arange(len(soc)), np.flatnonzero(np.diff(limit[:, 0])) + 1):
        bound = np.maximum(limit[piece[0]], np.minimum(bound, soc[piece[0]]))
        rows.append(np.broadcast_to(bound, (len(piece), len(bound))))
    return np.vstack(rows)


class SocRange(Analysis):
    """Where each SoC ends, and whether any passed a limit from inside."""

    signals = ("plant.soc",)
    TOLERANCE = 1e-4

    def __init__(self, start: Sequence[float], soc_min: float = 0.0, soc_max: float = 1.0) -> None:
        self.soc = np.array(start)
        self.floor, self.ceiling = np.minimum(self.soc, soc_min), np.maximum(self.soc, soc_max)
        self.excess = 0.0

    def observe(self, chunk: Chunk) -> None:
        soc = np.ascontiguousarray(chunk["plant.soc"])
        self.soc = soc[-1].copy()
        ceiling, floor = self.ceiling[np.newaxis], self.floor[np.newaxis]
        if "tuned.soc_max" in chunk:
            ceiling = _moving_bound(self.ceiling, chunk["tuned.soc_max"], soc)
        if "tuned.soc_min" in chunk:
            floor = -_moving_bound(-self.floor, -chunk["tuned.soc_min"], -soc)
        self.ceiling, self.floor = ceiling[-1], floor[-1]
        if not floor.max() <= soc.min() <= soc.max() <= ceiling.min():
            self.excess = max(self.excess, (soc - ceiling).max(), (floor - soc).max())

    def metrics(self) -> Sequence[Metric]:
        passed = bool(self.excess > self.TOLERANCE)
        text = f"passed by {points(self.excess)}" if passed else "kept"
        problem = f"A state of charge passed soc_max or soc_min by {points(self.excess)}."
        return [
            Metric("soc_end", self.soc.tolist()),
            Metric("soc_excess", float(self.excess), "SoC limits", text, passed, problem * passed),
        ]
