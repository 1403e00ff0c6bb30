"""Proportional-resonant current control, with gains derived from the filter."""

import cmath
import math

from socfmu.controllers.complex_parts import parts_of, squared
from socfmu.controllers.filters import DELAY
from socfmu.controllers.grid.pll import Pll
from socfmu.fmu_src.block import Block, State

ABSENT = 0.05
"""A current below this fraction of its limit may mean blocked gates. The integrators then stay below it too."""


class ProportionalResonant(Block):
    """The voltage across an inductor that makes its current follow a sinusoid without error.

    k_p = L * bandwidth. The resonant part integrates the error as a vector that turns with the grid, and multiplies it
    by k_p + (R + j omega L) exp(j omega delay), the inverse of what the proportional loop does to it. The remaining
    error then decays with a time constant of one grid period, at any sample time.
    """

    k_p: float = State("V/A")
    k_r: complex = State("V/A")
    rate: float = State("1", "Integration gain for each sample")
    integral: complex = State("A")

    k_r_real, k_r_imaginary = parts_of("k_r")
    real, imaginary = parts_of("integral")

    def setup(self, sample_time: float, f_grid: float, inductance: float, resistance: float, bandwidth: float) -> None:
        """`bandwidth` is in Hz; 0 takes the fastest loop that does not overshoot with one sample of delay."""
        fastest = 0.25 / sample_time
        self.k_p = inductance * (min(math.tau * bandwidth, fastest) if bandwidth > 0.0 else fastest)
        self.k_r = self.gain_at(math.tau * f_grid, sample_time, inductance, resistance)
        self.rate = 2.0 * f_grid * sample_time

    def gain_at(self, omega: float, sample_time: float, inductance: float, resistance: float) -> complex:
        return self.k_p + (resistance + 1j * omega * inductance) * cmath.exp(1j * DELAY * omega * sample_time)

    def exceeds(self, current: float) -> bool:
        """Whether the resonant part has built up more than a proportional loop's error of this size."""
        return squared(self.integral) > current * current

    def update(self, error: float, pll: Pll, saturated: bool) -> float:
        """While the converter is `saturated` the resonant part fades instead of winding up."""
        self.integral *= pll.turn
        if saturated:
            self.integral -= self.rate * self.integral
        else:
            self.integral += self.rate * error
        return self.k_p * error + (self.k_r * self.integral).real
