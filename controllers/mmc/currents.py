"""The six arm currents, and the phase and circulating currents that they are made of (equations 2 and 3)."""

import math

from socfmu.controllers.grid.pll import Pll, rotated
from socfmu.controllers.grid.three_phase import clarke, complete_currents, inverse_clarke
from socfmu.controllers.numerics import is_sound
from socfmu.fmu_src.block import Block, State


def phase_currents(i_arm: list[float], i_phase: list[float]) -> None:
    """Fill in the currents from the grid: infinite for a phase with a failed sensor."""
    for k in range(3):
        upper, lower = i_arm[2 * k], i_arm[2 * k + 1]
        i_phase[k] = lower - upper if is_sound(upper) and is_sound(lower) else math.inf


class Currents(Block):
    """Six sensors measure five independent currents, so any one of them may fail without loss."""

    floating: bool = State(description="There is no DC link, so the circulating currents add up to zero")
    measured: list[float] = State("A", length=3)
    phase: list[float] = State("A", "From the grid into the converter", length=3)
    circulating: list[float] = State("A", length=3)
    arm: list[float] = State("A", "Each arm's, without the ripple at half the sample rate", length=6)
    previous: list[float] = State("A", "Each arm's as it was measured one sample ago", length=6)
    earlier: list[float] = State("A", "And two samples ago", length=6)
    alpha: float = State("A", "The phase currents as a vector")
    beta: float = State("A")

    def read(self, i_arm: list[float], i_circ_ref: list[float], pll: Pll) -> bool:
        """Returns whether all sensors were good. Where too many fail, the currents are taken to go on as they were."""
        alpha, beta = rotated(self.alpha, self.beta, pll.step_cosine, pll.step_sine)
        self.phase[0], self.phase[1], self.phase[2] = inverse_clarke(alpha, beta)
        phase_currents(i_arm, self.measured)
        good = complete_currents(self.measured, self.phase)
        self.alpha, self.beta = clarke(self.phase[0], self.phase[1], self.phase[2])
        for k in range(3):
            half = 0.5 * self.phase[k]
            if is_sound(i_arm[2 * k]):
                self.circulating[k] = i_arm[2 * k] + half
            elif is_sound(i_arm[2 * k + 1]):
                self.circulating[k] = i_arm[2 * k + 1] - half
            else:
                self.circulating[k] = i_circ_ref[k]
        sensor_error = sum(self.circulating) / 3.0 if self.floating else 0.0
        for k in range(3):
            self.circulating[k] -= sensor_error
            self._smooth(2 * k, self.circulating[k] - 0.5 * self.phase[k])
            self._smooth(2 * k + 1, self.circulating[k] + 0.5 * self.phase[k])
        return good

    def _smooth(self, a: int, current: float) -> None:
        """Unequal indices leave ripple at the carrier frequency, as a rule half the sample rate. This has no lag."""
        self.arm[a] = 0.75 * current + 0.5 * self.previous[a] - 0.25 * self.earlier[a]
        self.earlier[a] = self.previous[a]
        self.previous[a] = current
