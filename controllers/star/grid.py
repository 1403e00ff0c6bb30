"""Grid control for three arms in star: Wu and Ren, figure 2."""

from socfmu.controllers import status
from socfmu.controllers.base import MAX_MODULES
from socfmu.controllers.filters import PeriodClock
from socfmu.controllers.grid.grid_control import voltage_in_service
from socfmu.controllers.grid.three_phase import ThreePhaseGridControl
from socfmu.controllers.numerics import LARGEST_MEASUREMENT
from socfmu.controllers.star.base import StarController
from socfmu.controllers.star.injection import zero_sequence_range
from socfmu.fmu_src.block import Input, Output, Parameter, Part, Size, State


class FloatingStarControl(ThreePhaseGridControl):
    """Three-phase grid control for strings whose star point floats."""

    def control_alone(self, i_phase: list[float], v_ref: list[float], v_most: list[float]) -> None:
        """A whole tick where no strategy limits the power. It saturates only if no zero-sequence voltage helps."""
        self.status = 0
        self.synchronise(max(v_most))
        self.control_current(i_phase, v_ref, -LARGEST_MEASUREMENT, LARGEST_MEASUREMENT)
        lowest, highest = zero_sequence_range(v_ref, v_most, 1.0)
        self.saturated = lowest > highest
        if self.saturated:
            self.status |= status.SATURATED


class StarGridControl(FloatingStarControl):
    """Three-phase grid control with the defaults of Table 1, whose 1 kHz carriers call for a slow current loop."""

    l_filter: float = Parameter(1e-3, "H", "Inductance between converter and grid", minimum=1e-9, maximum=100.0)
    r_filter: float = Parameter(0.005, "Ohm", "Resistance between converter and grid", minimum=0.0, maximum=1e6)
    i_max: float = Parameter(100.0, "A", "Largest peak current to ask for", minimum=0.0, maximum=1e9, tunable=True)
    current_bandwidth: float = Parameter(
        200.0, "Hz", "Of the current loop; 0 is the most that sample_time allows. Lower it for slow PWM", minimum=0.0
    )


class StarGridControlled(StarGridControl, StarController):
    """Mixed in ahead of a strategy, this computes v_ref itself, and asks for no more power than the strategy allows."""

    v_ref: list[float] = State("V", length=3)

    range_clock: PeriodClock = Part()
    p_lowest: float = State("W")
    p_highest: float = State("W")

    def start(self) -> None:
        super().start()
        self.start_grid_control()
        self.range_clock.setup(self.sample_time, 0.25 / self.f_grid)

    def tick(self) -> None:
        self.measure()
        if not self.enabled:
            self.p_lowest, self.p_highest = -LARGEST_MEASUREMENT, LARGEST_MEASUREMENT
        elif self.range_clock.update():
            self.p_lowest, self.p_highest = self.power_range()
        self.synchronise(max(self.injection.v_dc))
        self.control_current(self.i_phase, self.v_ref, self.p_lowest, self.p_highest)
        self.modulate(self.v_ref, self.i_sensed)
        self.show()
        self.saturated = self.injection.saturated


class StarCurrentControl(StarGridControl):
    """The grid control alone. It stands in for the user's own when a scenario runs a controller that takes v_ref."""

    cells: int = Size(3, "Modules in each phase", maximum=MAX_MODULES)

    i_phase: list[float] = Input("A", "Phase currents, from the grid into the converter", length=3)
    v_dc: list[float] = Input("V", "DC voltage of each module", length="3 * cells")
    bypass: list[float] = Input("1", "1 takes a module out of service", minimum=0.0, maximum=1.0, length="3 * cells")

    v_ref: list[float] = Output("V", "Phase voltages", length=3)
    p_set: float = Output("W", "The active power that the current loop aims at")

    def start(self) -> None:
        self.start_grid_control()

    def tick(self) -> None:
        v_most = [0.0] * 3
        for k in range(3):
            v_most[k] = voltage_in_service(self.v_dc, self.bypass, k * self.cells, self.cells)
        self.control_alone(self.i_phase, self.v_ref, v_most)
