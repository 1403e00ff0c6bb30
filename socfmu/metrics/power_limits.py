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
        self.p_min, self.p_max = np.array(p_min)[:, np.newaxis], np.array(p_max)[:, np.newaxis]
        # An excess over a limit of zero is measured against the other limit.
        span = np.maximum(self.p_max - self.p_min, 1e-9)
        self.upper_scale = np.where(self.p_max > 0, self.p_max, span)
        self.lower_scale = np.where(self.p_min < 0, -self.p_min, span)
        self.sample_time = sample_time
        self.windows = {count: SlidingMean(count * period / sample_time, len(p_max)) for count in ALLOWED_EXCESS}
        self.total = np.zeros((len(p_max), 1))
        self.excess = dict.fromkeys(ALLOWED_EXCESS, 0.0)
        self.peak = 0.0
        self.violating_ticks = 0.0

    def observe(self, chunk: Chunk) -> None:
        totals = np.cumsum(np.ascontiguousarray(chunk["plant.p_module"].T), axis=1) + self.total
        self.total = totals[:, -1:]
        violating = np.zeros(len(chunk.time), dtype=bool)
        for count, window in self.windows.items():
            mean = window.update(totals)
            excess = np.maximum((mean - self.p_max) / self.upper_scale, (self.p_min - mean) / self.lower_scale).max(0)
            self.excess[count] = max(self.excess[count], float(excess.max()))
            self.peak = max(self.peak, float(mean.max()), -float(mean.min()))
            violating |= excess > ALLOWED_EXCESS[count]
        self.violating_ticks += int(violating.sum()) * chunk.speed_up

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
