"""One module's SoC: the charge count, corrected by a Kalman filter whenever the reading changes."""

import math

from socfmu.controllers.numerics import clip
from socfmu.controllers.tracking.sensor import SocSensor
from socfmu.fmu_src.block import Block, State

COUNT_ERROR = 0.03
"""The estimate's error grows by this part of what is counted."""
CAPACITY_ERROR = 0.1
"""The standard deviation of a capacity as it is given."""
SURE_CAPACITY = 2.5
"""A learnt capacity moves power only by what exceeds this many standard deviations: one of many modules is unlucky."""
LARGEST_GAIN = 5.0
STRETCH = 0.02
"""The count is compared with the readings over stretches of this much SoC, to learn the true capacity."""
FORGETTING = 0.95
"""The weight of a stretch against the one after it."""
MEMORY_TIMEOUTS = 60.0
"""Readings are averaged for at most this many times `soc_timeout`, since a battery also changes by itself."""


class SocEstimate(Block):
    """The SoC is `anchor + offset + moved`. The last two stay small, so that single precision can sum them."""

    known: bool = State(description="There has been a reading")
    settled: bool = State(description="It has changed, which tells where in a step the SoC lies")
    reading: float = State("1", "The last that was believed")
    anchor: float = State("1", "The SoC that its change showed")
    offset: float = State("1", "The estimate less that, at the time")
    moved: float = State("1", "Counted since")
    error: float = State("1", "Standard deviation of the estimate, at the time")
    age: float = State("s", "Since the reading last changed")
    jumped_for: float = State("s", "For how long it has not been believed")

    charge: float = State("A.s", "The capacity that was given")
    gain: float = State("1", "That over the true one", default=1.0)
    sure_gain: float = State("1", "The same, nearer 1 by its doubt; the count comes with it", default=1.0)
    stretch_start: float = State("1", "The anchor at the start of the stretch")
    stretch_count: float = State("1", "Counted in it, without the gain")
    products: float = State("1", "Sums over the stretches, for the gain by least squares")
    squares: float = State("1")

    def value(self) -> float:
        return self.anchor + self.offset + self.moved

    def deviation(self) -> float:
        """The standard deviation of `value`."""
        return self.error + COUNT_ERROR * abs(self.moved)

    def restart(self, reading: float, sensor: SocSensor) -> None:
        """Believe this reading, and forget all before it but the capacity."""
        self.known = True
        self.settled = False
        self.reading = self.anchor = reading
        self.offset = self.moved = self.age = self.jumped_for = 0.0
        self._spread_over_step(sensor)

    def resize(self, charge: float, sensor: SocSensor) -> None:
        """Take a newly given capacity. What the readings have shown of the true one still holds."""
        ratio = self.charge / charge
        self.charge = charge
        self.stretch_count *= ratio
        self.products *= ratio
        self.squares *= ratio * ratio
        self._fit_gain(sensor)

    def count(self, change: float, elapsed: float, sensor: SocSensor) -> float:
        """Add a counted change of SoC, and return the part of it that rounding left out."""
        before, gain = self.moved, self.gain / self.sure_gain
        self.moved = clip(before + gain * change, -1.0, 1.0)
        self.age += elapsed
        if not self.settled:
            self._spread_over_step(sensor)
        return change - (self.moved - before) / gain if abs(self.moved) < 1.0 else 0.0

    def is_jump(self, reading: float, sensor: SocSensor) -> bool:
        """Whether a reading is far from both the last one and the estimate."""
        most = sensor.largest_change()
        far = abs(reading - self.value()) > most + 3.0 * CAPACITY_ERROR * abs(self.moved)
        return far and abs(reading - self.reading) > most

    def correct(self, reading: float, timeout: float, sensor: SocSensor) -> None:
        """Take a reading that has changed. The SoC has then just passed the edge of its step."""
        change = reading - self.reading
        anchor = reading - math.copysign(0.5 * min(sensor.resolution, abs(change)), change)
        unexplained = anchor - self.anchor - self.moved
        innovation = unexplained - self.offset
        if self.settled:
            sensor.note_change(change, clip(unexplained, -sensor.largest_change(), sensor.largest_change()))
            self._learn_capacity(anchor, sensor)
        else:
            sensor.note_difference(change)
            self.stretch_start, self.stretch_count = anchor, 0.0
        noise = sensor.noise() ** 2
        # What noise cannot explain is the estimate's own error.
        variance = max(self.deviation() ** 2, innovation * innovation - 36.0 * noise)
        weight = clip(self.age / (MEMORY_TIMEOUTS * timeout), variance / (variance + noise), 1.0)
        self.settled = True
        self.reading, self.anchor = reading, anchor
        self.offset = (weight - 1.0) * innovation
        self.error = math.sqrt(weight * noise)
        self.moved = self.age = 0.0

    def _spread_over_step(self, sensor: SocSensor) -> None:
        self.error = math.sqrt(sensor.resolution * sensor.resolution / 12.0 + sensor.variance)

    def _learn_capacity(self, anchor: float, sensor: SocSensor) -> None:
        self.stretch_count += self.moved / self.gain
        if abs(self.stretch_count) >= STRETCH:
            self.products = FORGETTING * self.products + (anchor - self.stretch_start) * self.stretch_count
            self.squares = FORGETTING * self.squares + self.stretch_count * self.stretch_count
            self.stretch_start, self.stretch_count = anchor, 0.0
            self._fit_gain(sensor)

    def _fit_gain(self, sensor: SocSensor) -> None:
        given = 2.0 * (sensor.noise() / CAPACITY_ERROR) ** 2
        self.gain = clip((self.products + given) / (self.squares + given), 1.0 / LARGEST_GAIN, LARGEST_GAIN)
        doubt = SURE_CAPACITY * CAPACITY_ERROR * math.sqrt(given / (self.squares + given))
        self.sure_gain = clip(1.0, self.gain - doubt, self.gain + doubt)
