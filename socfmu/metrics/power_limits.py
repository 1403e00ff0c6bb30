"""Each module's mean power over sliding windows, against its limits."""

import math
from collections.abc import Sequence

import numpy as np

from socfmu.common.arrays import Floats
from socfmu.metrics.analysis import Analysis, Metric, quantity, seconds
from socfmu.simulation.loop import Chunk

ALLOWED_EXCESS = {1: 0.05, 10: 0.01}
"""The fraction by which the mean over this many grid periods may pass a limit."""
GRACE_PERIODS = 4
"""A controller has this long to follow a new limit."""
BLOCK = 16


class SlidingMean:
    """The mean over a window that need not hold a whole number of samples. Before the start all is zero."""

    def __init__(self, samples: float, width: int) -> None:
        self.samples = samples
        self.whole = math.floor(samples)
        self.ring = np.zeros((width, self.whole + 1))
        self.count = 0

    def update(self, totals: Floats) -> Floats:
        """From running totals, one row for each signal, to the mean that ends at each."""
        length, size = totals.shape[1], self.whole + 1
        known = self.ring[:, (self.count + np.arange(min(length + 1, size))) % size]
        past = np.concatenate([known, totals[:, : length + 1 - known.shape[1]]], axis=1)
        fraction = self.samples - self.whole
        start = past[:, 1:] + fraction * (past[:, :-1] - past[:, 1:])
        fresh = np.arange(max(length - size, 0), length)
        self.ring[:, (self.count + fresh) % size] = totals[:, fresh]
        self.count += length
        mean: Floats = (totals - start) / self.samples
        return mean


class _Limit:
    """A limit that events may change. `sign` is 1 for an upper one and -1 for a lower."""

    def __init__(self, signal: str, start: Floats, sign: float, memory: int) -> None:
        self.signal, self.sign, self.memory = signal, sign, memory
        self.rows = start[np.newaxis]
        """The recent values, or one row while they are all alike."""

    def follow(self, chunk: Chunk) -> None:
        if self.signal in chunk:
            past = np.broadcast_to(self.rows[-self.memory :], (self.memory, self.rows.shape[1]))
            rows = np.vstack([past, chunk[self.signal]])
            self.rows = rows[:1] if (rows == rows[0]).all() else rows

    def loosest(self, span: int, ticks: int) -> Floats:
        """For each of the last ticks, the loosest limit within the `span` of ticks that ends there."""
        if len(self.rows) == 1:
            return self.rows
        from scipy.ndimage import maximum_filter1d  # slow to import

        loosest: Floats = self.sign * maximum_filter1d(self.sign * self.rows, span, axis=0, origin=(span - 1) // 2)
        return loosest[-ticks:]


def _excess(highest: Floats, lowest: Floats, p_max: Floats, p_min: Floats, span: Floats) -> Floats:
    """As a fraction of the limit. An excess over a limit of zero is measured against `span`."""
    above, below = (
        (highest - p_max) / np.where(p_max > 0, p_max, span),
        (p_min - lowest) / np.where(p_min < 0, -p_min, span),
    )
    excess: Floats = np.maximum(above, below)
    return excess


def _add_up(rows: Floats, first: Floats, totals: Floats) -> None:
    """Running sums that go on from `first`. NumPy's own go down one column at a time, and are four times as slow."""
    whole = len(rows) // BLOCK * BLOCK
    blocks = totals[:whole].reshape(-1, BLOCK, rows.shape[1])
    np.matmul(np.tri(BLOCK), rows[:whole].reshape(blocks.shape), out=blocks)
    before = np.vstack([first, blocks[:, -1]]).cumsum(axis=0)
    blocks += before[:-1, np.newaxis]
    totals[whole:] = before[-1] + rows[whole:].cumsum(axis=0)


def _extremes(join: np.ufunc, rows: Floats) -> Floats:
    """Of each column. NumPy pays for each row, so a block of them is taken as one."""
    whole = len(rows) // BLOCK * BLOCK
    blocks = [join.reduce(rows[:whole].reshape(-1, BLOCK * rows.shape[1])).reshape(BLOCK, -1)] if whole else []
    return np.asarray(join.reduce(np.vstack([*blocks, rows[whole:]])))


class PowerLimits(Analysis):
    signals = ("plant.p_module",)

    def __init__(self, p_min: Sequence[float], p_max: Sequence[float], period: float, sample_time: float) -> None:
        self.p_min, self.p_max = np.array(p_min), np.array(p_max)
        self.span = np.maximum(self.p_max - self.p_min, 1e-9)
        self.sample_time = sample_time
        self.samples = {count: count * period / sample_time for count in ALLOWED_EXCESS}
        self.kept = math.floor(max(self.samples.values())) + 1
        self.grace = math.ceil(GRACE_PERIODS * period / sample_time)
        self.upper = _Limit("tuned.p_max", self.p_max, 1.0, self.kept + self.grace)
        self.lower = _Limit("tuned.p_min", self.p_min, -1.0, self.kept + self.grace)
        self.totals = np.zeros((self.kept, len(p_max)))
        """Each module's running sum of power, a row for each tick, up to row `end`. Before the start all is zero."""
        self.end = self.kept
        self.excess = dict.fromkeys(ALLOWED_EXCESS, 0.0)
        self.peak = 0.0
        self.calm_ticks = 0
        """Since a mean over one period was above a limit. No longer mean within these is above one."""
        self.violating_ticks = 0.0

    def observe(self, chunk: Chunk) -> None:
        ticks = len(chunk.time)
        self._accumulate(chunk["plant.p_module"])
        self.upper.follow(chunk)
        self.lower.follow(chunk)
        violating = np.zeros(ticks, dtype=bool)
        for count, samples in self.samples.items():
            if count > 1 and self.calm_ticks >= ticks + samples:
                continue
            sums = self._sums(samples, ticks)
            highest, lowest = (_extremes(join, sums) / samples for join in (np.maximum, np.minimum))
            self.peak = max(self.peak, float(highest.max()), -float(lowest.min()))
            p_max, p_min = (each.loosest(math.ceil(samples) + self.grace, ticks) for each in (self.upper, self.lower))
            worst = _excess(highest, lowest, p_max.min(axis=0), p_min.max(axis=0), self.span).max()
            if count == 1:
                is_calm = worst <= 0.0 and len(self.upper.rows) == len(self.lower.rows) == 1
                self.calm_ticks = self.calm_ticks + ticks if is_calm else 0
            if worst > min(self.excess[count], ALLOWED_EXCESS[count]):
                excess = _excess(sums / samples, sums / samples, p_max, p_min, self.span).max(axis=1)
                self.excess[count] = max(self.excess[count], float(excess.max()))
                violating |= excess > ALLOWED_EXCESS[count]
        self.violating_ticks += int(violating.sum()) * chunk.speed_up

    def _accumulate(self, power: Floats) -> None:
        if self.end + len(power) > len(self.totals):
            recent = self.totals[self.end - self.kept : self.end].copy()
            if self.kept + len(power) > len(self.totals):
                self.totals = np.empty((2 * self.kept + len(power), power.shape[1]))
            self.totals[: self.kept], self.end = recent, self.kept
        _add_up(power, self.totals[self.end - 1], self.totals[self.end : self.end + len(power)])
        self.end += len(power)

    def _sums(self, samples: float, ticks: int) -> Floats:
        """Over the window that ends at each of the last ticks. It need not hold a whole number of samples."""
        whole = math.floor(samples + 1e-9)
        start = self.totals[self.end - ticks - whole : self.end - whole]
        sums: Floats = self.totals[self.end - ticks : self.end] - start
        if samples - whole > 1e-9:
            sums += (samples - whole) * (start - self.totals[self.end - ticks - whole - 1 : self.end - whole - 1])
        return sums

    def metrics(self) -> Sequence[Metric]:
        time = self.violating_ticks * self.sample_time
        text = f"for {seconds(time)}" if time else "none"
        excess = f"{100 * self.excess[1]:.1f} % / {100 * self.excess[10]:.1f} %"
        problem = f"A module's power passed p_max or p_min for {seconds(time)}, by up to {100 * self.excess[1]:.1f} %."
        return [
            Metric("power_violation_time", time, "Power limit violations", text, time > 0, problem * (time > 0)),
            Metric("power_excess_1", self.excess[1], "Most above a limit, over 1 / 10 periods", excess, time > 0),
            Metric("power_excess_10", self.excess[10]),
            Metric("module_power_peak", self.peak, "Largest module power over a period", quantity(self.peak, "W")),
        ]
