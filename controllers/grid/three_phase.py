"""Three-phase grid control: the Clarke transform, positive-sequence synchronisation and resonant current loops."""

import math
from typing import TypeVar

from socfmu.controllers import status
from socfmu.controllers.complex_parts import parts_of
from socfmu.controllers.filters import DELAY
from socfmu.controllers.grid.current_loop import CurrentLoop
from socfmu.controllers.grid.grid_control import GridControl
from socfmu.controllers.grid.pll import Quadrature
from socfmu.controllers.numerics import is_sound
from socfmu.fmu_src.block import Input, Part, State

SQRT_3 = math.sqrt(3.0)

Quantity = TypeVar("Quantity", float, complex)


def clarke(a: Quantity, b: Quantity, c: Quantity) -> tuple[Quantity, Quantity]:
    """Alpha and beta, scaled so that a balanced set's vector is as long as its peak. The zero sequence drops out."""
    return (2.0 * a - b - c) / 3.0, (b - c) / SQRT_3


def space_vector(phases: list[float]) -> complex:
    """alpha + j beta."""
    return complex(*clarke(*phases))


def inverse_clarke(alpha: float, beta: float) -> tuple[float, float, float]:
    return alpha, 0.5 * (SQRT_3 * beta - alpha), -0.5 * (SQRT_3 * beta + alpha)


def positive_sequence(phases: list[Quadrature]) -> tuple[float, float]:
    """The part of three filtered signals that turns forwards, as alpha and beta."""
    alpha, beta = clarke(phases[0].phasor, phases[1].phasor, phases[2].phasor)
    forwards = 0.5 * (alpha + 1j * beta)
    return forwards.real, forwards.imag


def complete_currents(measured: list[float], currents: list[float]) -> bool:
    """Copy three currents that sum to zero, and return whether all were good.

    One failed sensor follows from the other two. If more fail, what `currents` held stands in for them.
    """
    failed = 0
    total = 0.0
    for k in range(3):
        if is_sound(measured[k]):
            currents[k] = measured[k]
            total += measured[k]
        else:
            failed += 1
    for k in range(3):
        if failed == 1 and not is_sound(measured[k]):
            currents[k] = -total
    return failed == 0


def read_phases(v_ref: list[float], i_phase: list[float], voltages: list[float], currents: list[float]) -> int:
    """Copy the references and the currents, with stand-ins for what is no number, and return the flags."""
    all_sound = True
    for k in range(3):
        all_sound = all_sound and is_sound(v_ref[k])
        voltages[k] = v_ref[k] if is_sound(v_ref[k]) else 0.0
        currents[k] = 0.0
    return 0 if complete_currents(i_phase, currents) and all_sound else status.BAD_INPUT


class ThreePhaseGridControl(GridControl):
    """From the grid voltages, the currents and the power references to the converter's phase voltages.

    The currents stay balanced on an unbalanced grid, because their reference follows the positive sequence alone.
    At each tick call `synchronise`, then `control_current`, then set `saturated` if the voltages cannot be made.
    """

    v_grid: list[float] = Input("V", "Grid voltage of each phase, to neutral", length=3)

    quadratures: list[Quadrature] = Part(length=3)
    regulators: list[CurrentLoop] = Part(length=2)
    v_sensed: list[float] = State("V", "v_grid, with the expected value in place of a failed sensor", length=3)
    i_sensed: list[float] = State("A", "The phase currents, with stand-ins for failed sensors", length=3)
    l_path: float = State("H", "All that lies between the converter's voltage and the grid's")
    r_path: float = State("Ohm")
    output_turn: complex = State("1", "The factor by which the grid turns before an output acts")
    saturated: bool = State()

    delay_cosine, delay_sine = parts_of("output_turn")

    def start_grid_control(self) -> None:
        super().start_grid_control()
        self.tune(self.l_filter, self.r_filter)
        self.output_turn = self.pll.ahead(DELAY)

    def tune(self, inductance: float, resistance: float) -> None:
        """Call this after `start_grid_control` if more than the filter lies in the current's path."""
        self.l_path = inductance
        self.r_path = resistance
        for regulator in self.regulators:
            regulator.setup(
                self.sample_time, self.f_grid, inductance, resistance, self.current_bandwidth, self.controls_harmonics()
            )

    def synchronise(self, v_most: float) -> None:
        """Lock `pll` on to the grid's positive sequence. The converter can make a phase voltage of `v_most`."""
        filters = self.quadratures
        for k in range(3):
            self.v_sensed[k] = self.sound(self.v_grid[k], filters[k].predict(self.pll))
            filters[k].correct(self.v_sensed[k], self.pll)
        self.lock_on(complex(*positive_sequence(filters)), v_most)

    def control_current(self, i_phase: list[float], v_ref: list[float], p_lowest: float, p_highest: float) -> None:
        """Fill `v_ref`, which sums to zero, and `i_sensed`. Currents flow from the grid into the converter.

        The converter can take active power in the given range. If sensors fail, the references stand in for them.
        """
        pll = self.pll
        # Wu and Ren, equation 1, for the voltage vector that the PLL gives.
        i_ref = complex(*self.current_reference(3, p_lowest, p_highest)) * pll.phase
        self.i_sensed[:] = inverse_clarke(i_ref.real, i_ref.imag)
        if not complete_currents(i_phase, self.i_sensed):
            self.status |= status.BAD_INPUT
        i = space_vector(self.i_sensed)

        # Feed forward the grid voltage less the filter's drop, as they will be when the output acts.
        for k, now in enumerate(self.quadratures):
            v_ref[k] = self.v_sensed[k] + (now.phasor * self.output_turn).real - now.phasor.real
        drop = i_ref * (self.r_path + 1j * pll.omega * self.l_path) * self.output_turn

        stop = self.saturated or self.blocked >= 0.5
        drop += self.regulators[0].follow(i_ref.real, i.real, self.i_max, pll, stop)
        drop += 1j * self.regulators[1].follow(i_ref.imag, i.imag, self.i_max, pll, stop)
        v = space_vector(v_ref) - drop
        v_ref[:] = inverse_clarke(v.real, v.imag)
