"""The converter's AC voltage and current as turning vectors."""

import math

from socfmu.controllers.filters import DELAY
from socfmu.controllers.grid.pll import Pll, rotated
from socfmu.controllers.grid.three_phase import clarke
from socfmu.controllers.mmc.currents import Currents
from socfmu.fmu_src.block import Block, Part, State

FILTER_PERIODS = 0.5
LARGEST_RATIO = 10.0
"""A filtered vector is never more than this many times the measured one, so that it forgets a spike at once."""


class AcSide(Block):
    """Finds the voltage against which an AC circulating current moves power between the arms of a leg.

    Equation 5 has two such terms: the circulating current times the AC voltage, and the AC current times the voltage
    that drives the circulating current through the arm's impedance Z. Together they act as the one voltage
    E = V - conj(Z) I / 2, where I flows from the grid.
    """

    pll: Pll = Part()
    resistance: float = State("Ohm", "Of an arm")
    reactance: float = State("Ohm")
    blend: float = State()
    delay_cosine: float = State("1", "Of the angle by which v_ref leads the voltage that it will make")
    delay_sine: float = State("1")

    v_alpha: float = State("V", "Positive sequence of the converter's voltage, V")
    v_beta: float = State("V")
    i_alpha: float = State("A", "Positive sequence of the current, I")
    i_beta: float = State("A")
    e_alpha: float = State("V", "E")
    e_beta: float = State("V")
    usable: bool = State(description="There is enough of E to move power with")

    def setup(self, sample_time: float, f_grid: float, l_arm: float, r_arm: float) -> None:
        self.pll.setup(sample_time, f_grid)
        self.resistance = r_arm
        self.reactance = self.pll.nominal * l_arm
        self.blend = sample_time * f_grid / FILTER_PERIODS
        self.delay_cosine = math.cos(DELAY * self.pll.nominal * sample_time)
        self.delay_sine = math.sin(DELAY * self.pll.nominal * sample_time)

    def update(self, v_phase: list[float], currents: Currents, least_voltage: float) -> None:
        alpha, beta = clarke(v_phase[0], v_phase[1], v_phase[2])
        alpha, beta = rotated(alpha, beta, self.delay_cosine, -self.delay_sine)
        self.pll.update(alpha, beta, least_voltage)
        self.v_alpha, self.v_beta = self._follow(self.v_alpha, self.v_beta, alpha, beta)
        self.i_alpha, self.i_beta = self._follow(self.i_alpha, self.i_beta, currents.alpha, currents.beta)
        drop_alpha, drop_beta = rotated(self.i_alpha, self.i_beta, self.resistance, -self.reactance)
        self.e_alpha = self.v_alpha - 0.5 * drop_alpha
        self.e_beta = self.v_beta - 0.5 * drop_beta
        # Little gets through the filter if the voltage stands still or turns the wrong way.
        least = max(least_voltage, 0.5 * self.pll.amplitude)
        self.usable = self.pll.locked and self.e_alpha * self.e_alpha + self.e_beta * self.e_beta > least * least

    def _follow(self, alpha: float, beta: float, to_alpha: float, to_beta: float) -> tuple[float, float]:
        """A low-pass filter in the frame that turns with the grid."""
        alpha, beta = rotated(alpha, beta, self.pll.step_cosine, self.pll.step_sine)
        if abs(alpha) + abs(beta) > LARGEST_RATIO * (abs(to_alpha) + abs(to_beta)):
            return to_alpha, to_beta
        return alpha + self.blend * (to_alpha - alpha), beta + self.blend * (to_beta - beta)
