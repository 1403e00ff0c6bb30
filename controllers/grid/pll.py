"""Grid synchronisation."""

import math

from socfmu.controllers.numerics import clip
from socfmu.fmu_src.block import Block, State

SETTLING_PERIODS = 1.5
BANDWIDTH = 0.125
"""The loop is critically damped at this fraction of the grid frequency, well below the filter that feeds it."""
FREQUENCY_RANGE = 0.25
"""The loop follows the grid to within this fraction of its nominal frequency."""


def rotated(x: float, y: float, cosine: float, sine: float) -> tuple[float, float]:
    """The product of the complex numbers x + jy and cosine + j sine."""
    return x * cosine - y * sine, x * sine + y * cosine


class Pll(Block):
    """A synchronous-frame phase-locked loop on a rotating voltage vector alpha + j beta."""

    sample_time: float = State("s")
    nominal: float = State("rad/s")
    omega: float = State("rad/s", "Grid frequency")
    amplitude: float = State("V")
    cosine: float = State("1", "Of the grid angle at this sample", default=1.0)
    sine: float = State("1")
    step_cosine: float = State("1", "Of the angle by which the grid turns in a sample")
    step_sine: float = State("1")
    waited: float = State("rad", "For how long a voltage has been present")
    locked: bool = State()

    def setup(self, sample_time: float, f_grid: float) -> None:
        self.sample_time = sample_time
        self.nominal = math.tau * f_grid
        self._set_frequency(self.nominal)

    def update(self, alpha: float, beta: float, least_amplitude: float) -> None:
        self.amplitude = math.sqrt(alpha * alpha + beta * beta)
        cosine, sine = rotated(self.cosine, self.sine, self.step_cosine, self.step_sine)
        if self.amplitude <= least_amplitude:
            self.unlock()
            self._set_frequency(self.nominal)
        elif not self.locked:
            # Starting from the measured angle spares the loop its slow pull-in.
            cosine, sine = alpha, beta
            self.waited += self.nominal * self.sample_time
            self.locked = self.waited >= SETTLING_PERIODS * math.tau
        else:
            bandwidth = BANDWIDTH * self.nominal
            error = (beta * cosine - alpha * sine) / self.amplitude
            cosine, sine = rotated(cosine, sine, 1.0, 2.0 * bandwidth * self.sample_time * error)
            self._set_frequency(self.omega + bandwidth * bandwidth * self.sample_time * error)
        self._point(cosine, sine)

    def creep(self, alpha: float, beta: float, omega: float, lowest: float, highest: float) -> float:
        """As `update` once locked, but at a given frequency. Returns the angle's correction, within the range."""
        self.amplitude = math.sqrt(alpha * alpha + beta * beta)
        self._set_frequency(omega)
        cosine, sine = rotated(self.cosine, self.sine, self.step_cosine, self.step_sine)
        error = (beta * cosine - alpha * sine) / max(self.amplitude, 1e-9)
        turn = clip(2.0 * BANDWIDTH * self.nominal * self.sample_time * error, lowest, highest)
        cosine, sine = rotated(cosine, sine, 1.0, turn)
        self._point(cosine, sine)
        return turn

    def unlock(self) -> None:
        self.waited = 0.0
        self.locked = False

    def _point(self, x: float, y: float) -> None:
        length = math.sqrt(x * x + y * y)
        self.cosine = x / length
        self.sine = y / length

    def _set_frequency(self, omega: float) -> None:
        self.omega = clip(omega, (1.0 - FREQUENCY_RANGE) * self.nominal, (1.0 + FREQUENCY_RANGE) * self.nominal)
        self.step_cosine = math.cos(self.omega * self.sample_time)
        self.step_sine = math.sin(self.omega * self.sample_time)


class Quadrature(Block):
    """A second-order generalised integrator: a signal's fundamental, alpha, and the same a quarter period late, beta.

    It turns by the exact angle of a sample, so it has no error at the grid frequency, whatever the sample time.
    """

    alpha: float = State()
    beta: float = State()

    def predict(self, pll: Pll) -> float:
        """Move on a sample, and return the value that the signal should now have."""
        self.alpha, self.beta = rotated(self.alpha, self.beta, pll.step_cosine, pll.step_sine)
        return self.alpha

    def correct(self, measured: float, pll: Pll) -> None:
        gain = math.sqrt(2.0) * pll.nominal * pll.sample_time
        self.alpha += gain / (1.0 + 0.5 * gain) * (measured - self.alpha)
