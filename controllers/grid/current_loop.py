"""The loop for one grid current: the fundamental, the low harmonics, and a guard for blocked gates."""

import math

from socfmu.controllers.filters import DELAY
from socfmu.controllers.grid.pll import Pll, rotated
from socfmu.controllers.grid.resonant import ABSENT, ProportionalResonant
from socfmu.fmu_src.block import Block, Part, State

HARMONICS = 3
"""The orders 3, 5 and 7."""
HARMONIC_PERIODS = 3.0
"""The time constant with which each dies away."""
FEWEST_SAMPLES = 12.0
"""A harmonic with fewer samples in its period is left alone."""
WEAK_GRID_LEAD = 0.09
"""A weak grid delays each harmonic's answer. This lead, in radians for each order, suits stiff and weak alike."""


class Harmonic(Block):
    """The resonant part of `ProportionalResonant`, for one harmonic."""

    gain_real: float = State("V/A")
    gain_imaginary: float = State("V/A")
    real: float = State("A")
    imaginary: float = State("A")


class CurrentLoop(ProportionalResonant):
    """Call `follow` at each tick."""

    harmonics: list[Harmonic] = Part(length=HARMONICS)
    harmonic_rate: float = State("1")

    def setup(self, sample_time: float, f_grid: float, inductance: float, resistance: float, bandwidth: float) -> None:
        super().setup(sample_time, f_grid, inductance, resistance, bandwidth)
        # Far below its frequency each resonant part takes L rate / sample_time from k_p, so a slow loop bears less.
        self.harmonic_rate = min(self.rate / HARMONIC_PERIODS, 0.05 * sample_time * self.k_p / inductance)
        for k, harmonic in enumerate(self.harmonics):
            order = 2 * k + 3
            if order * f_grid * sample_time * FEWEST_SAMPLES <= 1.0:
                omega, lead = order * math.tau * f_grid, order * WEAK_GRID_LEAD
                late = DELAY * omega * sample_time
                real, imaginary = rotated(resistance, omega * inductance, math.cos(late), math.sin(late))
                real, imaginary = rotated(self.k_p + real, imaginary, math.cos(lead), math.sin(lead))
                harmonic.gain_real, harmonic.gain_imaginary = real, imaginary

    def follow(self, reference: float, current: float, i_max: float, pll: Pll, saturated: bool) -> float:
        """The voltage to put across the inductor."""
        error = reference - current
        # With blocked gates no current comes, however much is asked for. Winding up would make a surge at the release.
        absent = current * reference < 0.25 * reference * reference and abs(current) < ABSENT * i_max
        fading = saturated or (absent and self.exceeds(ABSENT * i_max))
        voltage = self.update(error, pll, fading)

        cosine, sine = pll.step_cosine, pll.step_sine
        twice_cosine, twice_sine = rotated(cosine, sine, cosine, sine)
        keep = 1.0 - self.rate if fading else 1.0
        push = 0.0 if fading else self.harmonic_rate * error
        for harmonic in self.harmonics:
            cosine, sine = rotated(cosine, sine, twice_cosine, twice_sine)
            real, imaginary = rotated(harmonic.real, harmonic.imaginary, cosine, sine)
            harmonic.real, harmonic.imaginary = keep * real + push, keep * imaginary
            voltage += harmonic.gain_real * harmonic.real - harmonic.gain_imaginary * harmonic.imaginary
        return voltage
