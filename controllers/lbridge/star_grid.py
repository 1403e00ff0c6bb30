"""Grid control for three strings of L-bridges in star."""

from socfmu.controllers.grid.three_phase import ThreePhaseGridControl
from socfmu.controllers.lbridge.base import MAX_CELLS
from socfmu.controllers.lbridge.grid import CellGridControl, CurrentControlPorts, power_range
from socfmu.controllers.lbridge.star import LStarController
from socfmu.controllers.star.grid import FloatingStarControl
from socfmu.fmu_src.block import Input, Output, Size, State


class LStarGridControlled(CellGridControl, ThreePhaseGridControl, LStarController):
    """Mixed in ahead of a strategy, this computes v_ref itself."""

    v_ref: list[float] = State("V", length=3)

    def start(self) -> None:
        super().start()
        self.start_grid_control()

    def tick(self) -> None:
        self.measure()
        empty = full = False
        for balancer in self.balancers:
            empty = empty or balancer.empty
            full = full or balancer.full
        p_lowest, p_highest = power_range(empty, full)
        self.synchronise(max(self.injection.v_dc))
        self.control_current(self.i_phase, self.v_ref, p_lowest, p_highest)
        self.modulate(self.v_ref, self.i_sensed)
        self.saturated = self.injection.saturated


class LStarCurrentControl(CurrentControlPorts, FloatingStarControl):
    """The grid control alone. It stands in for the user's own when a scenario runs a controller that takes v_ref."""

    count: int = Size("3 * modules * cells", "Cells in the converter", maximum=MAX_CELLS)

    i_phase: list[float] = Input("A", "Phase currents, from the grid into the converter", length=3)

    v_ref: list[float] = Output("V", "Phase voltages", length=3)

    def tick(self) -> None:
        v_most = [self.string_voltage(0), self.string_voltage(1), self.string_voltage(2)]
        self.control_alone(self.i_phase, self.v_ref, v_most)
