"""Grid synchronisation."""

import cmath
import math

from socfmu.controllers.complex_parts import parts_of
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
    smooth_amplitude: float = State("V", "Without the ripple that harmonics leave on it")
    phase: complex = State("1", "exp(j theta), for the grid's angle theta at this sample", default=1.0)
    turn: complex = State("1", "exp(j omega T), by which the grid turns in a sample")
    waited: float = State("rad", "For how long a voltage has been present")
    locked: bool = State()

    cosine, sine = parts_of("phase")
    step_cosine, step_sine = parts_of("turn")

    def setup(self, sample_time: float, f_grid: float) -> None:
        self.sample_time = sample_time
        self.nominal = math.tau * f_grid
        self._set_frequency(self.nominal)

    def update(self, alpha: float, beta: float, least_amplitude: float) -> None:
        v = complex(alpha, beta)
        self._measure(v)
        phase = self.phase * self.turn
        if self.amplitude <= least_amplitude:
            self.unlock()
            self._set_frequency(self.nominal)
        elif not self.locked:
            # Starting from the measured angle spares the loop its slow pull-in.
            phase = v
            self.waited += self.nominal * self.sample_time
            self.locked = self.waited >= SETTLING_PERIODS * math.tau
        else:
            bandwidth = BANDWIDTH * self.nominal
            error = (v * phase.conjugate()).imag / self.amplitude
            phase *= 1.0 + 2j * bandwidth * self.sample_time * error
            self._set_frequency(self.omega + bandwidth * bandwidth * self.sample_time * error)
        self.phase = phase / abs(phase)

    def creep(self, v: complex, omega: float, lowest: float, highest: float) -> float:
        """As `update` once locked, but at a given frequency. Returns the angle's correction, within the range."""
        self._measure(v)
        self._set_frequency(omega)
        phase = self.phase * self.turn
        error = (v * phase.conjugate()).imag / max(self.amplitude, 1e-9)
        correction = clip(2.0 * BANDWIDTH * self.nominal * self.sample_time * error, lowest, highest)
        phase *= 1.0 + 1j * correction
        self.phase = phase / abs(phase)
        return correction

    def ahead(self, samples: float) -> complex:
        """The factor by which the grid turns in so many samples, at its nominal frequency."""
        return cmath.exp(1j * samples * self.nominal * self.sample_time)

    def unlock(self) -> None:
        self.waited = 0.0
        self.locked = False

    def _measure(self, v: complex) -> None:
        self.amplitude = abs(v)
        part = self.nominal * self.sample_time * (4.0 / math.tau) if self.locked else 1.0
        self.smooth_amplitude += part * (self.amplitude - self.smooth_amplitude)

    def _set_frequency(self, omega: float) -> None:
        self.omega = clip(omega, (1.0 - FREQUENCY_RANGE) * self.nominal, (1.0 + FREQUENCY_RANGE) * self.nominal)
        # The series is good to 1e-10 at 20 samples in a period and 1e-7 at 10, and is much faster than sine and cosine.
        x = self.omega * self.sample_time
        xx = x * x
        cosine = 1.0 - xx * (1 / 2 - xx * (1 / 24 - xx * (1 / 720 - xx * (1 / 40320))))
        self.turn = complex(cosine, x * (1.0 - xx * (1 / 6 - xx * (1 / 120 - xx * (1 / 5040 - xx * (1 / 362880))))))


class Quadrature(Block):
    """A second-order generalised integrator: a signal's fundamental, alpha, and the same a quarter period late, beta.

    It turns by the exact angle of a sample, so it has no error at the grid frequency, whatever the sample time.
    """

    phasor: complex = State(description="alpha + j beta")

    alpha, beta = parts_of("phasor")

    def predict(self, pll: Pll) -> float:
        """Move on a sample, and return the value that the signal should now have."""
        self.phasor *= pll.turn
        return self.phasor.real

    def correct(self, measured: float, pll: Pll) -> None:
        gain = math.sqrt(2.0) * pll.nominal * pll.sample_time
        self.phasor += gain / (1.0 + 0.5 * gain) * (measured - self.phasor.real)
