"""Grid control for the modular multilevel converter."""

from socfmu.controllers import status
from socfmu.controllers.arm import DEAD_VOLTAGE
from socfmu.controllers.base import MAX_MODULES
from socfmu.controllers.grid.three_phase import ThreePhaseGridControl
from socfmu.controllers.mmc.base import MmcController
from socfmu.controllers.mmc.currents import phase_currents
from socfmu.controllers.numerics import LARGEST_MEASUREMENT
from socfmu.fmu_src.block import Input, Output, Parameter, Size, State

CREEP = 0.01
"""A change of the current by this fraction of i_arm_max in a period is always allowed."""
USABLE_ROOM = 0.4
"""The swing overshoots as a ramp sets in, and the mean power moves as well."""


class MmcGridControl(ThreePhaseGridControl):
    """The AC current flows through the grid inductor and a leg's two arms in parallel (equation 4)."""

    i_arm: list[float] = Input("A", "Arm currents, from the positive rail towards the negative", length=6)

    l_filter: float = Parameter(1.5e-3, "H", "Inductance between converter and grid", minimum=1e-9, maximum=100.0)
    r_filter: float = Parameter(0.0, "Ohm", "Resistance between converter and grid", minimum=0.0, maximum=1e6)
    l_arm: float = Parameter(1e-3, "H", "Inductance of each arm", minimum=1e-9, maximum=100.0)
    r_arm: float = Parameter(0.1, "Ohm", "Resistance of each arm", minimum=0.0, maximum=1e6)

    i_phase: list[float] = State("A", length=3)

    def start_grid_control(self) -> None:
        super().start_grid_control()
        self.tune(self.l_filter + 0.5 * self.l_arm, self.r_filter + 0.5 * self.r_arm)

    def control(self, v_ref: list[float], v_link: float, p_lowest: float, p_highest: float) -> None:
        self.synchronise(0.5 * v_link)
        phase_currents(self.i_arm, self.i_phase)
        self.control_current(self.i_phase, v_ref, p_lowest, p_highest)


class MmcGridControlled(MmcGridControl, MmcController):
    """Mixed in ahead of a strategy, this computes v_ref itself, and asks for no more power than the strategy allows."""

    v_ref: list[float] = State("V", length=3)
    p_ac: float = State("W")

    def start(self) -> None:
        super().start()
        self.start_grid_control()

    def current_limit(self) -> float:
        """Each arm carries half the phase current."""
        return min(self.i_max, 2.0 * self.i_arm_max)

    def ramp(self, gap: complex, power_per_ampere: float) -> complex:
        """Each arm carries half the current at half the rails' voltage, so a ramp swings its mean over a period by

            v_rails / 4 * (dI / dt) / omega.

        The current changes no faster than the modules' power limits leave room for that.
        """
        step = super().ramp(gap, power_per_ampere)
        amperes = abs(step) / power_per_ampere
        if amperes < CREEP * self.i_arm_max * self.sample_time * self.f_grid:
            return step
        watts_per_ampere = 0.25 * max(self.v_rails, DEAD_VOLTAGE)
        room = self.make_room(watts_per_ampere * abs(gap) / power_per_ampere)
        most = USABLE_ROOM * room / watts_per_ampere * self.pll.nominal * self.sample_time
        if amperes <= most:
            return step
        self.status |= status.CURTAILED
        return step * (most / amperes)

    def tick(self) -> None:
        self.measure()
        p_lowest, p_highest = self.terminal_range(self.p_dc_asked)
        self.control(self.v_phase, min(self.v_rails, 2.0 * self.v_most), p_lowest, p_highest)
        self.modulate(self.p_set)
        self.saturated = self.status & status.SATURATED != 0


class MmcCurrentControl(MmcGridControl):
    """The grid control alone. It stands in for the user's own when a scenario runs a controller that takes v_ref."""

    cells: int = Size(4, "Modules in each arm", maximum=MAX_MODULES)

    v_link: float = Input("V", "DC link voltage")

    v_ref: list[float] = Output("V", "AC voltage of each phase", length=3)
    p_ac: float = Output("W", "The active power that the current loop aims at")

    v_float: float = Parameter(0.0, "V", "Voltage of rails that float; 0 reads v_link", minimum=0.0, maximum=1e8)

    last_link: float = State("V", "Last good v_link")

    def start(self) -> None:
        self.start_grid_control()

    def tick(self) -> None:
        self.status = 0
        self.last_link = self.v_float if self.v_float > 0.0 else max(self.sound(self.v_link, self.last_link), 0.0)
        self.control(self.v_ref, self.last_link, -LARGEST_MEASUREMENT, LARGEST_MEASUREMENT)
        self.p_ac = self.p_set
        self.saturated = max(max(self.v_ref), -min(self.v_ref)) > 0.5 * self.last_link
        if self.saturated:
            self.status |= status.SATURATED
