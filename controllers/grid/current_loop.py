"""The loop for one grid current: the fundamental, the low harmonics, and a guard for blocked gates."""

import cmath
import math

from socfmu.controllers.grid.pll import Pll
from socfmu.controllers.grid.resonant import ABSENT, ProportionalResonant
from socfmu.fmu_src.block import State

HARMONICS = 2
"""The orders 5 and 7. The third lies so near a weak grid's resonance that a loop for it would make that unstable."""
HARMONIC_PERIODS = 3.0
"""The time constant of their loops."""
FEWEST_SAMPLES = 12.0
"""A harmonic with fewer samples in its period is left alone."""
WEAK_GRID_LEAD = 0.18
"""A weak grid delays each harmonic's answer. This lead, in radians for each order, suits stiff and weak alike."""
LEAK = 0.2
"""It limits each harmonic loop's gain to 5, which keeps it stable where the lead is far from right."""


class CurrentLoop(ProportionalResonant):
    """Call `follow` at each tick."""

    harmonics: list[complex] = State("A", "As `integral`, for each harmonic", length=HARMONICS)
    harmonic_gains: list[complex] = State("V/A", length=HARMONICS)
    harmonic_rate: float = State("1")
    absent_for: float = State("1", "In half periods")

    def setup(
        self,
        sample_time: float,
        f_grid: float,
        inductance: float,
        resistance: float,
        bandwidth: float,
        harmonics: bool = True,
    ) -> None:
        super().setup(sample_time, f_grid, inductance, resistance, bandwidth)
        if not harmonics:
            return
        # Far below its frequency each resonant part takes L rate / sample_time from k_p, so a slow loop bears less.
        self.harmonic_rate = min(self.rate / HARMONIC_PERIODS, 0.05 * sample_time * self.k_p / inductance)
        for k in range(HARMONICS):
            order = 2 * k + 5
            if order * f_grid * sample_time * FEWEST_SAMPLES <= 1.0:
                gain = self.gain_at(order * math.tau * f_grid, sample_time, inductance, resistance)
                self.harmonic_gains[k] = gain * cmath.exp(1j * order * WEAK_GRID_LEAD)

    def follow(self, reference: float, current: float, i_max: float, pll: Pll, saturated: bool) -> float:
        """The voltage to put across the inductor."""
        error = reference - current
        # With blocked gates no current comes, however much is asked for. Winding up would make a surge at the release.
        absent = current * reference < 0.25 * reference * reference and abs(current) < ABSENT * i_max
        self.absent_for = self.absent_for + self.rate if absent else 0.0
        fading = saturated or (self.absent_for > 0.1 and self.exceeds(ABSENT * i_max))
        voltage = self.update(error, pll, fading)

        twice = pll.turn * pll.turn
        turn = twice * pll.turn
        keep = 1.0 - (self.rate if fading else 0.5 * LEAK * self.harmonic_rate)
        push = 0.0 if fading else self.harmonic_rate * error
        for k, gain in enumerate(self.harmonic_gains):
            turn *= twice
            self.harmonics[k] = keep * (self.harmonics[k] * turn) + push
            voltage += (gain * self.harmonics[k]).real
        return voltage
