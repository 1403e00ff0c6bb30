"""Single-phase grid control: a PLL and a proportional-resonant current loop."""

from socfmu.controllers import status
from socfmu.controllers.base import MAX_MODULES
from socfmu.controllers.chb.base import ChbController
from socfmu.controllers.complex_parts import parts_of
from socfmu.controllers.filters import DELAY
from socfmu.controllers.grid.current_loop import CurrentLoop
from socfmu.controllers.grid.grid_control import GridControl, voltage_in_service
from socfmu.controllers.grid.pll import Quadrature
from socfmu.controllers.numerics import LARGEST_MEASUREMENT
from socfmu.fmu_src.block import Input, Output, Part, Size, State


class SinglePhaseGridControl(GridControl):
    """From the grid voltage, the current and the power references to the converter's voltage."""

    v_grid: float = Input("V", "Grid voltage")
    i_arm: float = Input("A", "Current from the grid into the converter")

    quadrature: Quadrature = Part()
    regulator: CurrentLoop = Part()
    output_turn: complex = State("1", "The factor by which the grid turns before an output acts")
    saturated: bool = State()

    delay_cosine, delay_sine = parts_of("output_turn")

    def start_grid_control(self) -> None:
        super().start_grid_control()
        self.regulator.setup(
            self.sample_time,
            self.f_grid,
            self.l_filter,
            self.r_filter,
            self.current_bandwidth,
            self.controls_harmonics(),
        )
        self.output_turn = self.pll.ahead(DELAY)

    def control_current(self, v_most: float, p_lowest: float, p_highest: float) -> tuple[float, float]:
        """The converter's voltage, and the current. It can make `v_most`, and take power in the given range.

        If a sensor fails, the voltage that the PLL expects or the current's reference stands in for it.
        """
        pll = self.pll
        expected = self.quadrature.predict(pll)
        v_grid = self.sound(self.v_grid, expected)
        self.quadrature.correct(v_grid, pll)
        self.lock_on(self.quadrature.phasor, v_most)

        i_ref = complex(*self.current_reference(1, p_lowest, p_highest)) * pll.phase
        i_arm = self.sound(self.i_arm, i_ref.real)

        # Feed forward the grid voltage less the filter's drop, as they will be when the output acts.
        fundamental = self.quadrature.phasor
        ahead = (fundamental - i_ref * (self.r_filter + 1j * pll.omega * self.l_filter)) * self.output_turn
        distortion = v_grid - fundamental.real
        stop = self.saturated or self.blocked >= 0.5
        v_ref = ahead.real + distortion - self.regulator.follow(i_ref.real, i_arm, self.i_max, pll, stop)
        self.saturated = abs(v_ref) > v_most
        return v_ref, i_arm

    def control_alone(self, v_most: float) -> float:
        """A whole tick where no strategy limits the power. Returns the converter's voltage."""
        self.status = 0
        v_ref, _ = self.control_current(v_most, -LARGEST_MEASUREMENT, LARGEST_MEASUREMENT)
        if self.saturated:
            self.status |= status.SATURATED
        return v_ref


class ChbGridControlled(SinglePhaseGridControl, ChbController):
    """Mixed in ahead of a strategy, this computes v_ref itself, and asks for no more power than the strategy allows."""

    v_ref: float = State("V")

    def start(self) -> None:
        super().start()
        self.start_grid_control()

    def tick(self) -> None:
        self.measure()
        p_lowest, p_highest = self.power_range(self.pll.amplitude)
        self.v_ref, i_arm = self.control_current(self.arm.total_voltage, p_lowest, p_highest)
        self.modulate(self.v_ref, i_arm, self.p_set)


class ChbCurrentControl(SinglePhaseGridControl):
    """The grid control alone. It stands in for the user's own when a scenario runs a controller that takes v_ref."""

    cells: int = Size(4, "Modules in the arm", maximum=MAX_MODULES)

    v_dc: list[float] = Input("V", "DC voltage of each module", length="cells")
    bypass: list[float] = Input("1", "1 takes a module out of service", minimum=0.0, maximum=1.0, length="cells")

    v_ref: float = Output("V", "Arm voltage")
    p_set: float = Output("W", "The active power that the current loop aims at")

    def start(self) -> None:
        self.start_grid_control()

    def tick(self) -> None:
        self.v_ref = self.control_alone(voltage_in_service(self.v_dc, self.bypass, 0, self.cells))
