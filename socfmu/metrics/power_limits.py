"""Each module's mean power over sliding windows, against its limits."""

import math
from collections.abc import Sequence

import numpy as np

from socfmu.common.arrays import Floats
from socfmu.metrics.analysis import Analysis, Metric, quantity, seconds
from socfmu.simulation.loop import Chunk

ALLOWED_EXCESS = {1: 0.05, 10: 0.01}
"""The fraction by which the mean over this many grid periods may pass a limit."""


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


class PowerLimits(Analysis):
    signals = ("plant.p_module",)

    def __init__(self, p_min: Sequence[float], p_max: Sequence[float], period: float, sample_time: float) -> None:
        self.p_min, self.p_max = np.array(p_min), np.array(p_max)
        self.sample_time = sample_time
        self.samples = {count: count * period / sample_time for count in ALLOWED_EXCESS}
        self.kept = math.floor(max(self.samples.values())) + 1
        self.totals = np.zeros((self.kept, len(p_max)))
        """Each module's running sum of power, a row for each tick, up to row `end`. Before the start all is zero."""
        self.end = self.kept
        self.excess = dict.fromkeys(ALLOWED_EXCESS, 0.0)
        self.peak = 0.0
        self.violating_ticks = 0.0

    def observe(self, chunk: Chunk) -> None:
        ticks = len(chunk.time)
        self._accumulate(chunk["plant.p_module"])
        violating = np.zeros(ticks, dtype=bool)
        for count, samples in self.samples.items():
            sums = self._sums(samples, ticks)
            highest, lowest = sums.max(axis=0) / samples, sums.min(axis=0) / samples
            self.peak = max(self.peak, float(highest.max()), -float(lowest.min()))
            excess = float(self._excess(highest, lowest).max())
            self.excess[count] = max(self.excess[count], excess)
            if excess > ALLOWED_EXCESS[count]:
                violating |= self._excess(sums / samples, sums / samples).max(axis=1) > ALLOWED_EXCESS[count]
        self.violating_ticks += int(violating.sum()) * chunk.speed_up

    def _accumulate(self, power: Floats) -> None:
        if self.end + len(power) > len(self.totals):
            recent = self.totals[self.end - self.kept : self.end].copy()
            if self.kept + len(power) > len(self.totals):
                self.totals = np.empty((2 * self.kept + len(power), power.shape[1]))
            self.totals[: self.kept], self.end = recent, self.kept
        rows = self.totals[self.end - 1 : self.end + len(power)]
        rows[1:] = power
        np.cumsum(rows, axis=0, out=rows)
        self.end += len(power)

    def _sums(self, samples: float, ticks: int) -> Floats:
        """Over the window that ends at each of the last ticks. It need not hold a whole number of samples."""
        whole = math.floor(samples + 1e-9)
        start = self.totals[self.end - ticks - whole : self.end - whole]
        sums: Floats = self.totals[self.end - ticks : self.end] - start
        if samples - whole > 1e-9:
            sums += (samples - whole) * (start - self.totals[self.end - ticks - whole - 1 : self.end - whole - 1])
        return sums

    def _excess(self, highest: Floats, lowest: Floats) -> Floats:
        # An excess over a limit of zero is measured against the other limit.
        span = np.maximum(self.p_max - self.p_min, 1e-9)
        above = (highest - self.p_max) / np.where(self.p_max > 0, self.p_max, span)
        excess: Floats = np.maximum(above, (self.p_min - lowest) / np.where(self.p_min < 0, -self.p_min, span))
        return excess

    def metrics(self) -> Sequence[Metric]:
        time = self.violating_ticks * self.sample_time
        text = f"for {seconds(time)}" if time else "none"
        excess = f"{100 * self.excess[1]:.1f} % / {100 * self.excess[10]:.1f} %"
        return [
            Metric("power_violation_time", time, "Power limit violations", text, time > 0),
            Metric("power_excess_1", self.excess[1], "Most above a limit, over 1 / 10 periods", excess, time > 0),
            Metric("power_excess_10", self.excess[10]),
            Metric("module_power_peak", self.peak, "Largest module power over a period", quantity(self.peak, "W")),
        ]
