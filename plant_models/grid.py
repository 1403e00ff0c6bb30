"""The grid's source: a sinusoid, and its harmonics."""

import math

from socfmu.fmu_src.block import Block, State


def turn(x: float) -> tuple[float, float]:
    """The cosine and sine of an angle within one sample."""
    xx = x * x
    xxxx = xx * xx
    return 1.0 - xx * (1 / 2) + xxxx * (1 / 24), x - x * (1 / 6) * xx + x * (1 / 120) * xxxx


class Grid(Block):
    """The voltage `amplitude * sin(angle)`, as a polynomial in the time since the sample began."""

    sample_time: float = State("s")
    angle: float = State("rad", "At the start of the sample")
    jump: float = State("rad", "Added to the angle")
    amplitude: float = State("V")
    omega: float = State("rad/s")
    sine: float = State("V")
    cosine: float = State("V")

    def setup(self, sample_time: float, angle: float) -> None:
        self.sample_time = sample_time
        self.angle = angle

    def begin(self, amplitude: float, frequency: float, jump: float = 0.0) -> None:
        """Start the next sample."""
        self.angle += self.omega * self.sample_time
        self.angle -= math.tau * math.floor(self.angle / math.tau)
        self.omega = math.tau * frequency
        self.amplitude = amplitude
        self.jump = jump
        self.sine = amplitude * math.sin(self.angle + jump)
        self.cosine = amplitude * math.cos(self.angle + jump)

    def voltage(self, time: float) -> float:
        cosine, sine = turn(self.omega * time)
        return self.sine * cosine + self.cosine * sine

    def harmonics(self, time: float, lag: float, sizes: list[float], highest: int) -> float:
        """What the orders up to `highest` add to a phase that lags by this angle. `sizes` starts with order 1."""
        angle = self.angle + self.jump + self.omega * time - lag
        total = 0.0
        for order in range(2, highest + 1):
            if sizes[order - 1] != 0.0:
                total += sizes[order - 1] * math.sin(order * angle)
        return self.amplitude * total
