"""A stiff sinusoidal grid."""

import math

from socfmu.fmu_src.block import Block, State


class Grid(Block):
    """The voltage `amplitude * sin(angle)`, as a polynomial in the time since the sample began."""

    sample_time: float = State("s")
    angle: float = State("rad", "At the start of the sample")
    omega: float = State("rad/s")
    sine: float = State("V")
    cosine: float = State("V")

    def setup(self, sample_time: float, angle: float) -> None:
        self.sample_time = sample_time
        self.angle = angle

    def begin(self, amplitude: float, frequency: float) -> None:
        """Start the next sample."""
        self.angle += self.omega * self.sample_time
        self.angle -= math.tau * math.floor(self.angle / math.tau)
        self.omega = math.tau * frequency
        self.sine = amplitude * math.sin(self.angle)
        self.cosine = amplitude * math.cos(self.angle)

    def voltage(self, time: float) -> float:
        x = self.omega * time
        xx = x * x
        cosine = 1.0 - xx * (1 / 2 - xx * (1 / 24))
        sine = x * (1.0 - xx * (1 / 6 - xx * (1 / 120)))
        return self.sine * cosine + self.cosine * sine
