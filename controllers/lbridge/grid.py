"""Grid control for one string of L-bridges."""

from socfmu.controllers.chb.grid import SinglePhaseGridControl
from socfmu.controllers.grid.grid_control import GridControl, voltage_in_service
from socfmu.controllers.lbridge.base import MAX_CELLS, LBridgeController
from socfmu.controllers.numerics import LARGEST_MEASUREMENT
from socfmu.fmu_src.block import Input, Output, Parameter, Size, State

FEWEST_CELLS = 24


class CellGridControl(GridControl):
    """Grid control with defaults that suit a string of single cells."""

    l_filter: float = Parameter(0.01, "H", "Inductance between converter and grid", minimum=1e-9, maximum=100.0)
    i_max: float = Parameter(4.2, "A", "Largest peak current to ask for", minimum=0.0, maximum=1e9, tunable=True)

    cells: int
    modules: int

    def controls_harmonics(self) -> bool:
        """A coarse staircase has low harmonics of its own, and a loop that fought them would only add levels."""
        return self.modules * self.cells >= FEWEST_CELLS


def power_range(empty: bool, full: bool) -> tuple[float, float]:
    """Section III-B: the converter stops when the grid has emptied or filled a cell."""
    return 0.0 if empty else -LARGEST_MEASUREMENT, 0.0 if full else LARGEST_MEASUREMENT


class LBridgeGridControlled(CellGridControl, SinglePhaseGridControl, LBridgeController):
    """Mixed in ahead of a strategy, this computes v_ref itself."""

    v_ref: float = State("V")

    def start(self) -> None:
        super().start()
        self.start_grid_control()

    def tick(self) -> None:
        self.measure()
        balancer = self.balancers[0]
        p_lowest, p_highest = power_range(balancer.empty, balancer.full)
        self.v_ref, i_arm = self.control_current(balancer.banks.total_voltage, p_lowest, p_highest)
        self.v_level, self.i_predicted = self.switch(0, self.v_ref, i_arm)


class CurrentControlPorts(CellGridControl):
    """What a current controller of its own needs to know of the strings."""

    cells: int = Size(2, "Cells in each module", maximum=MAX_CELLS)
    modules: int = Size(6, "Modules in each string", maximum=MAX_CELLS)
    count: int = Size("modules * cells", "Cells in the converter", maximum=MAX_CELLS)

    v_dc: list[float] = Input("V", "Voltage of each cell", length="count")
    bypass: list[float] = Input("1", "1 takes a cell out of service", minimum=0.0, maximum=1.0, length="count")

    def start(self) -> None:
        self.start_grid_control()

    def string_voltage(self, string: int) -> float:
        in_string = self.modules * self.cells
        return voltage_in_service(self.v_dc, self.bypass, string * in_string, in_string)


class LBridgeCurrentControl(CurrentControlPorts, SinglePhaseGridControl):
    """The grid control alone. It stands in for the user's own when a scenario runs a controller that takes v_ref."""

    v_ref: float = Output("V", "String voltage")

    def tick(self) -> None:
        self.v_ref = self.control_alone(self.string_voltage(0))
