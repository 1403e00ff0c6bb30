"""The converter's AC voltage and current as turning vectors."""

from socfmu.controllers.complex_parts import parts_of, squared
from socfmu.controllers.filters import DELAY
from socfmu.controllers.grid.pll import Pll
from socfmu.controllers.grid.three_phase import space_vector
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
    z: complex = State("Ohm", "Z, of an arm")
    blend: float = State()
    delay: complex = State("1", "The factor by which v_ref leads the voltage that it will make")

    v: complex = State("V", "V, the positive sequence of the converter's voltage")
    i: complex = State("A", "I, that of the current")
    e: complex = State("V", "E")
    usable: bool = State(description="There is enough of E to move power with")

    resistance, reactance = parts_of("z")
    delay_cosine, delay_sine = parts_of("delay")
    v_alpha, v_beta = parts_of("v")
    i_alpha, i_beta = parts_of("i")
    e_alpha, e_beta = parts_of("e")

    def setup(self, sample_time: float, f_grid: float, l_arm: float, r_arm: float) -> None:
        self.pll.setup(sample_time, f_grid)
        self.z = r_arm + 1j * self.pll.nominal * l_arm
        self.blend = sample_time * f_grid / FILTER_PERIODS
        self.delay = self.pll.ahead(DELAY)

    def update(self, v_phase: list[float], currents: Currents, least_voltage: float) -> None:
        v = space_vector(v_phase) * self.delay.conjugate()
        self.pll.update(v.real, v.imag, least_voltage)
        self.v = self._follow(self.v, v)
        self.i = self._follow(self.i, complex(currents.alpha, currents.beta))
        self.e = self.v - 0.5 * (self.z.conjugate() * self.i)
        # Little gets through the filter if the voltage stands still or turns the wrong way.
        least = max(least_voltage, 0.5 * self.pll.amplitude)
        self.usable = self.pll.locked and squared(self.e) > least * least

    def _follow(self, filtered: complex, measured: complex) -> complex:
        """A low-pass filter in the frame that turns with the grid."""
        filtered *= self.pll.turn
        if abs(filtered.real) + abs(filtered.imag) > LARGEST_RATIO * (abs(measured.real) + abs(measured.imag)):
            return measured
        return filtered + self.blend * (measured - filtered)
