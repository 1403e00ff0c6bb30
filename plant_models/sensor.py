"""A scenario's sensor as a block, for hosts other than the runner. It gives the runner's readings, noise included."""

import math

from socfmu.fmu_src.block import Block, Input, Output, Parameter, Size, State
from socfmu.plant_models.noise import MASK, SECOND_DRAW, drawn, scrambled, uniform

READS_VALUE, STUCK, READS_NAN = 1, 2, 3


class Sensor(Block):
    """Reads `gain * truth + offset + noise`, late, in steps, and from time to time. Its first tick is at time 0."""

    width: int = Size(1, "Values")
    depth: int = Size(1, "Samples that it remembers: one more than the longest lag")
    faults: int = Size(1, "Faults")

    truth: list[float] = Input("1", "The true values", length="width")
    reading: list[float] = Output("1", "What the sensor shows", length="width")

    sample_time: float = Parameter(1e-4, "s", "Time between ticks", minimum=1e-9)
    gain: list[float] = Parameter(1.0, "1", "Factor on the true value", length="width")
    offset: list[float] = Parameter(0.0, "1", "Added to each reading", length="width")
    noise: list[float] = Parameter(0.0, "1", "Standard deviation of each reading", minimum=0.0, length="width")
    resolution: list[float] = Parameter(0.0, "1", "Step between readings; 0 for none", minimum=0.0, length="width")
    lag: list[int] = Parameter(0, "1", "Delay in samples", minimum=0, length="width")
    ticks_per_reading: list[float] = Parameter(1.0, "1", "Samples between readings", minimum=1.0, length="width")
    phase: list[float] = Parameter(0.0, "1", "Readings come early by this part of a period", length="width")
    key: list[float] = Parameter(0.0, "1", "Seed of the noise", minimum=0.0, maximum=MASK, length="width")
    fault_kind: list[int] = Parameter(0, "1", "0 none, 1 reads fault_value, 2 stuck, 3 reads NaN", length="faults")
    fault_item: list[int] = Parameter(0, "1", "The value that it hits, from 1; 0 for all", minimum=0, length="faults")
    fault_time: list[float] = Parameter(0.0, "s", "When it begins. The last in the list wins", length="faults")
    fault_until: list[float] = Parameter(0.0, "s", "When it ends; 0 for never", length="faults")
    fault_value: list[float] = Parameter(0.0, "1", "What the sensor then reads", length="faults")

    ticks: int = State()
    readings: list[int] = State(description="How many each value has had", length="width")
    history: list[float] = State(description="The true values of the last ticks, as a ring", length="depth * width")

    def start(self) -> None:
        if max(self.lag) >= self.depth:
            raise ValueError(f"A sensor's lag is {max(self.lag)}, but it was built for {self.depth - 1} at most.")

    def tick(self) -> None:
        for k in range(self.width):
            self.history[self.ticks % self.depth * self.width + k] = self.truth[k]
            self.read(k)
        self.ticks += 1

    def read(self, k: int) -> None:
        gain, added, resolution = self.gain[k], self.offset[k], self.resolution[k]
        held = self.ticks < (self.readings[k] - self.phase[k]) * self.ticks_per_reading[k]
        if not held:
            if self.noise[k] > 0.0:
                added += self.noise[k] * gaussian(int(self.key[k]), self.readings[k])
            self.readings[k] += 1
        now = self.ticks * self.sample_time + 1e-3 * self.sample_time
        for f in range(self.faults):
            hits = self.fault_kind[f] > 0 and (self.fault_item[f] == 0 or self.fault_item[f] == k + 1)
            if hits and self.fault_time[f] <= now and (self.fault_until[f] == 0.0 or now < self.fault_until[f]):
                held = self.fault_kind[f] == STUCK
                resolution = self.resolution[k] if held else 0.0
                if not held:
                    gain, added = 0.0, math.nan if self.fault_kind[f] == READS_NAN else self.fault_value[f]
        if held and self.ticks > 0:
            return
        value = gain * self.history[max(self.ticks - self.lag[k], 0) % self.depth * self.width + k] + added
        # Unlike math.floor, // takes NaN and numbers of any size.
        self.reading[k] = resolution * ((value / resolution + 0.5) // 1.0) if resolution > 0.0 else value


def gaussian(key: int, count: int) -> float:
    """By Box and Muller's method."""
    bits = drawn(key, count)
    return math.sqrt(-2.0 * math.log(uniform(bits))) * math.cos(2.0 * math.pi * uniform(scrambled(bits ^ SECOND_DRAW)))
