"""What the SoC readings of a converter are like, learnt from the readings themselves."""

import math

from socfmu.fmu_src.block import Block, State

FIRST_STEP = 0.01
FIRST_NOISE = 0.001
"""Assumed of the readings until they show better: the coarsest of a common BMS."""
LEAST_NOISE = 1e-6
STEP_RECOVERY = 1.02
"""The step is the least change seen. It may grow by this factor at each change, so that one odd value is forgotten."""
NOISE_MEMORY = 64.0
ROUGHNESS_MEMORY = 256.0
"""Changes over which the noise and the roughness are averaged."""
LEAST_DOUBT = 0.18
"""In steps. Noise can take level modules to both edges of their step, and they must not seem apart for that."""
WIDEST_STEP = 6.0
"""In standard deviations of the noise. It hardly ever reaches both edges of a wider step."""
LEAST_STALE = 4e-6
"""A reading that is held for a smaller change moves a fast strategy's power by under 2 %."""
LEAST_JUMP = 0.005
"""A change is believed if it passes the scatter of the readings by less than this."""


class SocSensor(Block):
    """All modules are taken to have the same kind of sensor, so that each learns from the others."""

    resolution: float = State("1", "The step of the readings", default=FIRST_STEP)
    variance: float = State("1", "Of their noise", default=FIRST_NOISE * FIRST_NOISE)
    changes: float = State("1", "Seen so far, up to NOISE_MEMORY")
    scatter: float = State("1", "The most by which two readings of one SoC differ", default=FIRST_STEP)
    least_doubt: float = State("1", "No estimate has a smaller standard deviation", default=FIRST_NOISE)
    exact: bool = State(default=True, description="The readings change all the time, and smoothly")

    flowing: int = State(description="Readings of this round that changed, as they did in the round before")
    standing: int = State(description="Those that stood still while charge flowed")
    probe: int = State(description="The module that is watched at every tick")
    next_probe: int = State()
    probed: float = State("1", "Its last reading")
    rose: bool = State(description="The direction of its last change")
    stood: bool = State(description="It did not change at the last tick")
    roughness: float = State("1", "The part of its changes that reverse or end a pause: 2/3 for noise, 1 if it is held")
    stride: float = State("1", "The mean size of its changes")
    probes: float = State("1", "Seen so far, up to ROUGHNESS_MEMORY")

    def watch(self, soc: list[float], harmless: float) -> None:
        """Call this at every tick. A change up to `harmless` is no noise, whichever way it goes."""
        # An input that nothing has set yet reads 0.
        change = soc[self.probe] - self.probed if self.probed != 0.0 else 0.0
        self.probed = soc[self.probe]
        size, rose = abs(change), change > 0.0
        if size > 0.0:
            self.probes = min(self.probes + 1.0, ROUGHNESS_MEMORY)
            weight = 1.0 / self.probes
            # Without branches, which the processor would often guess wrongly.
            rough = ((self.rose != rose) | (self.stood & (size > LEAST_STALE))) & (size > harmless)
            self.roughness += (float(rough) - self.roughness) * weight
            self.stride += (size - self.stride) * weight
            self.rose = rose
        self.stood = change == 0.0

    def note_difference(self, difference: float) -> None:
        """Any two readings that differ are at least a step apart."""
        if difference != 0.0:
            self.resolution = min(self.resolution, abs(difference))

    def note_change(self, change: float, unexplained: float) -> None:
        """A reading has changed. The charge count does not explain a part of that, which holds its noise twice."""
        self.resolution = min(STEP_RECOVERY * self.resolution, abs(change))
        self.changes = min(self.changes + 1.0, NOISE_MEMORY)
        self.variance += (0.5 * unexplained * unexplained - self.variance) / (self.changes + 1.0)

    def noise(self) -> float:
        """Of a reading at the moment when it changes. Noise makes it pass a step early or late, unseen."""
        return max(math.sqrt(self.variance), 0.125 * self.resolution, LEAST_NOISE)

    def largest_change(self) -> float:
        """Any more is a jump."""
        return LEAST_JUMP + self.scatter

    def end_round(self, soc: list[float]) -> None:
        """Every module has been looked at once."""
        if self.flowing + self.standing > 0:
            self.exact = self.flowing > self.standing and self.roughness < 0.5
        self.scatter = max(self.resolution, 6.0 * self.noise())
        self.least_doubt = LEAST_DOUBT * min(self.resolution, WIDEST_STEP * max(math.sqrt(self.variance), FIRST_NOISE))
        self.flowing = self.standing = 0
        self.probe = self.next_probe
        self.probed = soc[self.probe]
