"""Three-phase grid control: the Clarke transform, positive-sequence synchronisation and resonant current loops."""

import math

from socfmu.controllers import status
from socfmu.controllers.filters import DELAY
from socfmu.controllers.grid.current_loop import CurrentLoop
from socfmu.controllers.grid.grid_control import GridControl
from socfmu.controllers.grid.pll import Quadrature, rotated
from socfmu.controllers.numerics import is_sound
from socfmu.fmu_src.block import Input, Part, State

SQRT_3 = math.sqrt(3.0)


def clarke(a: float, b: float, c: float) -> tuple[float, float]:
    """Alpha and beta, scaled so that a balanced set's vector is as long as its peak. The zero sequence drops out."""
    return (2.0 * a - b - c) / 3.0, (b - c) / SQRT_3


def inverse_clarke(alpha: float, beta: float) -> tuple[float, float, float]:
    return alpha, 0.5 * (SQRT_3 * beta - alpha), -0.5 * (SQRT_3 * beta + alpha)


def positive_sequence(phases: list[Quadrature]) -> tuple[float, float]:
    """The part of three filtered signals that turns forwards, as alpha and beta."""
    alpha, beta = clarke(phases[0].alpha, phases[1].alpha, phases[2].alpha)
    late_alpha, late_beta = clarke(phases[0].beta, phases[1].beta, phases[2].beta)
    return 0.5 * (alpha - late_beta), 0.5 * (beta + late_alpha)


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
    delay_cosine: float = State("1", "Of the angle by which the grid turns before an output acts")
    delay_sine: float = State("1")
    saturated: bool = State()

    def start_grid_control(self) -> None:
        super().start_grid_control()
        self.tune(self.l_filter, self.r_filter)
        self.delay_cosine = math.cos(DELAY * self.pll.nominal * self.sample_time)
        self.delay_sine = math.sin(DELAY * self.pll.nominal * self.sample_time)

    def tune(self, inductance: float, resistance: float) -> None:
        """Call this after `start_grid_control` if more than the filter lies in the current's path."""
        self.l_path = inductance
        self.r_path = resistance
        for regulator in self.regulators:
            regulator.setup(self.sample_time, self.f_grid, inductance, resistance, self.current_bandwidth)

    def synchronise(self, v_most: float) -> None:
        """Lock `pll` on to the grid's positive sequence. The converter can make a phase voltage of `v_most`."""
        filters = self.quadratures
        for k in range(3):
            self.v_sensed[k] = self.sound(self.v_grid[k], filters[k].predict(self.pll))
            filters[k].correct(self.v_sensed[k], self.pll)
        alpha, beta = positive_sequence(filters)
        self.lock_on(alpha, beta, v_most)

    def control_current(self, i_phase: list[float], v_ref: list[float], p_lowest: float, p_highest: float) -> None:
        """Fill `v_ref`, which sums to zero, and `i_sensed`. Currents flow from the grid into the converter.

        The converter can take active power in the given range. If sensors fail, the references stand in for them.
        """
        pll = self.pll
        # Wu and Ren, equation 1, for the voltage vector that the PLL gives.
        i_d, i_q = self.current_reference(3, p_lowest, p_highest)
        i_alpha_ref, i_beta_ref = rotated(i_d, i_q, pll.cosine, pll.sine)
        i = self.i_sensed
        i[0], i[1], i[2] = inverse_clarke(i_alpha_ref, i_beta_ref)
        if not complete_currents(i_phase, i):
            self.status |= status.BAD_INPUT
        i_alpha, i_beta = clarke(i[0], i[1], i[2])

        # Feed forward the grid voltage less the filter's drop, as they will be when the output acts.
        for k in range(3):
            now = self.quadratures[k]
            ahead, _ = rotated(now.alpha, now.beta, self.delay_cosine, self.delay_sine)
            v_ref[k] = self.v_sensed[k] + ahead - now.alpha
        v_alpha, v_beta = clarke(v_ref[0], v_ref[1], v_ref[2])
        drop_alpha, drop_beta = rotated(i_alpha_ref, i_beta_ref, self.r_path, pll.omega * self.l_path)
        drop_alpha, drop_beta = rotated(drop_alpha, drop_beta, self.delay_cosine, self.delay_sine)

        stop = self.saturated or self.blocked >= 0.5
        v_alpha -= drop_alpha + self.regulators[0].follow(i_alpha_ref, i_alpha, self.i_max, pll, stop)
        v_beta -= drop_beta + self.regulators[1].follow(i_beta_ref, i_beta, self.i_max, pll, stop)
        v_ref[0], v_ref[1], v_ref[2] = inverse_clarke(v_alpha, v_beta)
