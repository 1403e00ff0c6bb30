"""The ports of the L-bridge controllers."""

from socfmu.controllers.base import Controller, check_soc_limits
from socfmu.controllers.lbridge.banks import GIVING, GRID, RECEIVING
from socfmu.controllers.lbridge.string import MEANINGS, StringBalancer
from socfmu.controllers.numerics import in_range
from socfmu.fmu_src.block import Input, Output, Parameter, Part, Size

MAX_CELLS = 1_000_000
SLOW = 2e-4
"""Cells whose SoC moves by less in a grid period need a new order only twice in it."""
LEAST_TIMEOUT_PERIODS = 5.0
"""`speed_up` shortens `soc_timeout` to no less than this."""


class SwitchController(Controller):
    """Drives the switches of one or more strings, as in Table 1. The defaults are the paper's simulation."""

    STATUS_MEANINGS = MEANINGS

    MODULE_PRIORITY = False
    SUPPLEMENTARY = False

    cells: int = Size(2, "Cells in each module", maximum=MAX_CELLS)
    modules: int = Size(6, "Modules in each string", maximum=MAX_CELLS)
    strings: int = Size("1", "Strings in the converter")
    banks: int = Size("modules", "Modules in the converter")
    count: int = Size("modules * cells", "Cells in the converter", maximum=MAX_CELLS)

    soc: list[float] = Input("1", "State of charge of each cell", minimum=0.0, maximum=1.0, length="count")
    v_dc: list[float] = Input("V", "Voltage of each cell", length="count")
    bypass: list[float] = Input("1", "1 takes a cell out of service", minimum=0.0, maximum=1.0, length="count")

    insert: list[float] = Output("1", "SW_SM: 1 puts a cell into its module", minimum=0.0, maximum=1.0, length="count")
    polarity: list[float] = Output("1", "SW_A: the H-bridge, -1, 0 or 1", minimum=-1.0, maximum=1.0, length="banks")
    group: list[float] = Output("1", "0 idle, 1 grid, 2 giving, 3 receiving", minimum=0.0, maximum=3.0, length="banks")
    sw_at: list[float] = Output("1", "SW_At: joins a module to its H-bridge", minimum=0.0, maximum=1.0, length="banks")
    sw_bt: list[float] = Output("1", "SW_Bt: joins it to the giving string", minimum=0.0, maximum=1.0, length="banks")
    sw_bc: list[float] = Output("1", "SW_Bc: leads that string past it", minimum=0.0, maximum=1.0, length="banks")
    sw_ct: list[float] = Output("1", "SW_Ct: joins it to the receiving one", minimum=0.0, maximum=1.0, length="banks")
    sw_cc: list[float] = Output("1", "SW_Cc: leads that string past it", minimum=0.0, maximum=1.0, length="banks")

    capacity: list[float] = Parameter(
        2.25, "A.h", "Capacity of each cell", minimum=1e-9, maximum=1e9, length="count", tunable=True
    )
    r_cell: float = Parameter(0.08, "Ohm", "Internal resistance of a cell; give the lowest", minimum=1e-9, maximum=1e6)
    r_balance: float = Parameter(1.0, "Ohm", "The resistor in the balancing loop", minimum=0.0, maximum=1e6)
    i_balance_max: float = Parameter(4.2, "A", "Largest balancing current", minimum=0.0, maximum=1e9, tunable=True)
    i_balance_min: float = Parameter(
        0.5, "A", "A smaller balancing current is of no use", minimum=1e-9, maximum=1e9, tunable=True
    )
    soc_tolerance: float = Parameter(
        0.005, "1", "The supplementary circuit starts above this spread of SoC", minimum=0.0, maximum=1.0
    )
    hysteresis: float = Parameter(
        0.5, "1", "It stops when the spread is this fraction below soc_tolerance", minimum=0.0, maximum=0.99
    )
    soc_min: float = Parameter(0.0, "1", "A cell at this SoC is empty", minimum=0.0, maximum=1.0, tunable=True)
    soc_max: float = Parameter(1.0, "1", "A cell at this SoC is full", minimum=0.0, maximum=1.0, tunable=True)
    sort_time: float = Parameter(
        0.0, "s", "Least time between two orderings; longer means less switching", minimum=0.0, maximum=3600.0
    )
    speed_up: float = Parameter(1.0, "1", "Of the plant's SoC, which the gains must know", minimum=1.0, maximum=1e6)

    balancers: list[StringBalancer] = Part(length="strings", cells="cells", modules="modules")

    def start(self) -> None:
        super().start()
        timeout = max(self.soc_timeout / self.speed_up, min(self.soc_timeout, LEAST_TIMEOUT_PERIODS / self.f_grid))
        self.soc_tracker.setup(self.sample_time, self.f_grid, timeout)
        self.soc_tracker.speed_up = self.speed_up
        self.take_limits()
        for string in range(self.strings):
            self._start_string(self.balancers[string])
            self._show(string)

    def retune(self) -> None:
        super().retune()
        self.take_limits()

    def take_limits(self) -> None:
        """Hand the tunable parameters to the parts: at the start, and whenever they change."""
        check_soc_limits(self.soc_min, self.soc_max)
        if self.i_balance_min > self.i_balance_max:
            raise ValueError(
                f"i_balance_min = {self.i_balance_min} is out of range: it must be at most "
                f"i_balance_max = {self.i_balance_max} A."
            )
        self.soc_tracker.least_current = self.i_balance_max if self.SUPPLEMENTARY else 0.0
        for string in range(self.strings):
            balancer = self.balancers[string]
            balancer.banks.setup(self.capacity, self._first_cell(string))
            balancer.empty = balancer.empty and self.soc_min >= balancer.soc_min
            balancer.full = balancer.full and self.soc_max <= balancer.soc_max
            balancer.soc_min = balancer.supplementary.soc_min = self.soc_min
            balancer.soc_max = balancer.supplementary.soc_max = self.soc_max
            balancer.supplementary.i_max = self.i_balance_max
            balancer.supplementary.i_min = self.i_balance_min

    def measure(self) -> None:
        self.begin_tick()
        tracker, sensor = self.soc_tracker, self.soc_tracker.sensor
        for string in range(self.strings):
            balancer, first = self.balancers[string], self._first_cell(string)
            self.status |= tracker.follow(balancer.banks, self.soc, self.bypass, first)
            self.status |= balancer.read(tracker.soc, self.v_dc, self.bypass, first)
            balancer.calm = not sensor.exact or 0.0 < sensor.stride < SLOW * self.f_grid * self.sample_time

    def switch(self, string: int, v_ref: float, current: float) -> tuple[float, float]:
        """Set one string's switches, for a finite voltage and current. Returns its level and its balancing current."""
        balancer = self.balancers[string]
        self._count(balancer, self._first_cell(string), current)
        self.status |= balancer.select(v_ref, current, self.enabled)
        self._show(string)
        return balancer.polarity * balancer.main.voltage, balancer.supplementary.current

    def _first_cell(self, string: int) -> int:
        return string * self.modules * self.cells

    def _start_string(self, balancer: StringBalancer) -> None:
        balancer.module_priority = self.MODULE_PRIORITY
        balancer.has_supplementary = self.SUPPLEMENTARY
        balancer.sample_time = self.sample_time
        balancer.sort_time = self.sort_time
        balancer.priorities.start()
        balancer.main.clock.setup(self.sample_time, 1.0 / self.f_grid)
        balancer.half_periods.stride = self.sample_time * self.f_grid
        supplementary = balancer.supplementary
        supplementary.r_cell = self.r_cell
        supplementary.r_balance = self.r_balance
        supplementary.spread_on = self.soc_tolerance
        supplementary.spread_off = self.soc_tolerance * (1.0 - self.hysteresis)

    def _count(self, balancer: StringBalancer, first: int, i_arm: float) -> None:
        """Count the coming sample, in which the last tick's choice acts."""
        from_grid = balancer.polarity * self.soc_tracker.carry(balancer.banks, i_arm)
        first = in_range(first, self.modules * self.cells, self.count)
        for module, group in enumerate(balancer.banks.group):
            current = from_grid * (group == GRID) + balancer.transfer * ((group == RECEIVING) - (group == GIVING))
            for place in range(self.cells):
                k = first + module * self.cells + place
                self.soc_tracker.count_module(k, current * self.insert[k])

    def _show(self, string: int) -> None:
        """Table 1."""
        balancer = self.balancers[string]
        first = self._first_cell(string)
        for k, inserted in enumerate(balancer.banks.inserted):
            self.insert[first + k] = float(inserted)
        for module, group in enumerate(balancer.banks.group):
            bank = string * self.modules + module
            self.group[bank] = float(group)
            self.polarity[bank] = balancer.polarity if group == GRID else 0.0
            self.sw_at[bank] = float(group == GRID)
            self.sw_bt[bank] = float(group == GIVING)
            self.sw_bc[bank] = float(group != GIVING)
            self.sw_ct[bank] = float(group == RECEIVING)
            self.sw_cc[bank] = float(group != RECEIVING)


class LBridgeController(SwitchController):
    """One string between the user's current controller and the gate drivers."""

    v_ref: float = Input("V", "Voltage that the current controller asks for")
    i_arm: float = Input("A", "Grid current; positive charges the cells while the voltage is positive")

    v_level: float = Output("V", "Voltage of the cells that face the grid: the level nearest v_ref")
    i_predicted: float = Output("A", "Balancing current, predicted from the cell voltages", minimum=0.0)

    def tick(self) -> None:
        self.measure()
        self.v_level, self.i_predicted = self.switch(0, self.sound(self.v_ref, 0.0), self.sound(self.i_arm, 0.0))
