"""Both strategies at work on one string."""

from socfmu.controllers import status
from socfmu.controllers.lbridge.banks import Banks
from socfmu.controllers.lbridge.half_periods import HalfPeriods
from socfmu.controllers.lbridge.main_strategy import MainStrategy
from socfmu.controllers.lbridge.priorities import Priorities
from socfmu.controllers.lbridge.supplementary import Supplementary
from socfmu.fmu_src.block import Block, Parameter, Part, Size, State

NO_TRANSFER = 1024
"""512 is the zero-sequence injection's, in a star of three strings."""
SOC_RELEASE = 0.01
"""How far inside a SoC limit all cells must be before the grid may push towards it again."""

MEANINGS = {
    **status.MEANINGS,
    status.BAD_VOLTAGE: "A cell's voltage is no number, so its last one is used, or is dead, so the cell is left out",
    status.SATURATED: "The cells in service cannot make the voltage asked for",
    status.SOC_LIMIT: "The grid charges a cell that is at soc_max, or discharges one that is at soc_min",
    NO_TRANSFER: "No number of idle cells gives a safe and useful balancing current, so the transfer is skipped",
}


class StringBalancer(Block):
    """At each tick call `read`, then `select`. The choice is then in `banks` and `polarity`."""

    cells: int = Size(2, "Cells in each module")
    modules: int = Size(6, "Modules")

    sample_time: float = Parameter(1e-4, "s", "Time between ticks")
    sort_time: float = Parameter(0.0, "s", "Least time between two orderings")
    soc_min: float = Parameter(0.0, "1", "Lowest SoC")
    soc_max: float = Parameter(1.0, "1", "Highest SoC")

    module_priority: bool = State()
    has_supplementary: bool = State()
    calm: bool = State(description="A new order at every tick would gain nothing, so it waits for a zero crossing")

    banks: Banks = Part(cells="cells", modules="modules")
    priorities: Priorities = Part(cells="cells", modules="modules")
    main: MainStrategy = Part()
    supplementary: Supplementary = Part(cells="cells", modules="modules")
    half_periods: HalfPeriods = Part()
    polarity: float = State("1", "Of the modules in the grid group")
    transfer: float = State("A", "The balancing current of the last choice")
    full: bool = State(description="The grid has charged a cell to soc_max")
    empty: bool = State(description="The grid has discharged a cell to soc_min")

    def read(self, soc: list[float], v_dc: list[float], bypass: list[float], first: int) -> int:
        """Take the measurements, of which this string's begin at `first`, and return the flags that they raise."""
        flags = self.banks.read(soc, v_dc, bypass, first)
        self.banks.survey()
        if self.has_supplementary:
            self.supplementary.watch(self.banks, v_dc, first)
        return flags

    def select(self, v_ref: float, i_arm: float, enabled: bool) -> int:
        """Choose the cells for finite `v_ref` and `i_arm`, and return the flags that this raises."""
        banks = self.banks
        flags = status.SATURATED if abs(v_ref) > banks.total_voltage else 0
        self.polarity = 1.0 if v_ref >= 0.0 else -1.0
        banks.release()
        self.half_periods.update(v_ref, i_arm)
        charging = self.half_periods.charging if self.calm else v_ref * i_arm >= 0.0
        if enabled and banks.soc_known:
            self.priorities.held = self.calm and not self.half_periods.began
            self.priorities.update(banks, self.sample_time, self.sort_time)
            if self.module_priority:
                self.main.insert_by_priority(banks, self.priorities.within_modules, abs(v_ref), charging)
            else:
                self.main.insert_by_priority(banks, self.priorities.by_cell, abs(v_ref), charging)
            if self.supplementary.running:
                self.supplementary.transfer(banks, self.priorities)
        else:
            self.main.insert_in_turn(banks, abs(v_ref))
        self.transfer = self.supplementary.current
        flags |= self._check_limits(abs(v_ref * i_arm) * (1.0 if charging else -1.0))
        return flags | (NO_TRANSFER if self.supplementary.blocked else 0)

    def _check_limits(self, power: float) -> int:
        banks = self.banks
        is_counted = banks.soc_known or banks.soc_all_lost
        overcharging = is_counted and power > 0.0 and self.main.highest >= self.soc_max
        overdrawing = is_counted and power < 0.0 and self.main.lowest <= self.soc_min
        if self.full or self.empty:
            lowest, highest = banks.soc_range()
            release = SOC_RELEASE + banks.soc_scatter
            self.full = self.full and highest > self.soc_max - release
            self.empty = self.empty and lowest < self.soc_min + release
        self.full = self.full or overcharging
        self.empty = self.empty or overdrawing
        return status.SOC_LIMIT if overcharging or overdrawing else 0
