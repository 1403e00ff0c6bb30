"""Averages over the grid period, for sample times that need not divide it."""

import math

from socfmu.fmu_src.block import Block, Part, State

DELAY = 1.5
"""Samples from a measurement to the middle of the interval in which its answer acts."""
LARGEST_CREST_SQUARED = 3.2
"""A sinusoid's squared peak is 2 times its mean square, and at most 3 times with a DC offset."""


class PeriodClock(Block):
    """Counts samples into periods. A sample that straddles two is split between them."""

    stride: float = State("1", "One sample, as a fraction of the period")
    phase: float = State("1", "The part of the present period that has passed")
    weight: float = State("1", "The last sample's weight in the period in which it began")

    def setup(self, sample_time: float, period: float) -> None:
        self.stride = min(sample_time / period, 1.0)

    def update(self) -> bool:
        """Whether this sample ends a period. If so, `phase` is its weight in the next."""
        self.weight = min(self.stride, 1.0 - self.phase)
        self.phase += self.stride
        if self.phase < 1.0 - 1e-9:
            return False
        self.phase = max(self.phase - 1.0, 0.0)
        return True


class PeriodMean(Block):
    """A signal's mean over the last whole period."""

    clock: PeriodClock = Part()
    running: float = State()
    value: float = State()

    def setup(self, sample_time: float, period: float) -> None:
        self.clock.setup(sample_time, period)

    def update(self, sample: float) -> bool:
        """Whether `value` is new."""
        ended = self.clock.update()
        self.add(sample, self.clock, ended)
        return ended

    def add(self, sample: float, clock: PeriodClock, ended: bool) -> None:
        """As `update`, by a clock that many means share and that has just been updated."""
        self.running += clock.weight * sample
        if ended:
            self.value = self.running
            self.running = clock.phase * sample


class ArmCurrent(Block):
    """The arm current's size, and its value in the samples around the present one."""

    squares: PeriodMean = Part()
    floor: float = State("A", "A smaller current is noise, and balancing fades out below it")
    latest: float = State("A")
    change: float = State("A", "Since the sample before")
    peak: float = State("A2", "Largest square in the present period")
    last_peak: float = State("A2", "Largest square in the period before")
    mean_square: float = State("A2", "Never below the floor's square")
    rms: float = State("A")

    def setup(self, sample_time: float, period: float, floor: float) -> None:
        self.squares.setup(sample_time, period)
        self.floor = floor

    def update(self, current: float) -> None:
        self.change = current - self.latest
        self.latest = current
        self.peak = max(self.peak, current * current)
        if self.squares.update(current * current):
            self.last_peak = self.peak
            self.peak = 0.0
        # Gains divide by this, so a rising current must count at once, not a period later.
        rise = 0.5 * max(self.peak - self.last_peak, 0.0)
        least = max(self.peak, self.last_peak) / LARGEST_CREST_SQUARED
        self.mean_square = max(self.squares.value + rise, least, self.floor * self.floor)
        self.rms = math.sqrt(self.mean_square)

    def ahead(self, samples: float) -> float:
        """The current this many samples from now, along a straight line."""
        return self.latest + samples * self.change
