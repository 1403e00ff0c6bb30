"""Both strategies at work on one string."""

from socfmu.controllers import status
from socfmu.controllers.lbridge.banks import Banks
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

    banks: Banks = Part(cells="cells", modules="modules")
    priorities: Priorities = Part(cells="cells", modules="modules")
    main: MainStrategy = Part()
    supplementary: Supplementary = Part(cells="cells", modules="modules")
    polarity: float = State("1", "Of the modules in the grid group")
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
        if enabled and banks.soc_known:
            self.priorities.update(banks, self.sample_time, self.sort_time)
            charging = v_ref * i_arm >= 0.0
            if self.module_priority:
                self.main.insert_by_priority(banks, self.priorities.within_modules, abs(v_ref), charging)
            else:
                self.main.insert_by_priority(banks, self.priorities.by_cell, abs(v_ref), charging)
            if self.supplementary.running:
                self.supplementary.transfer(banks, self.priorities)
        else:
            self.main.insert_in_turn(banks, abs(v_ref))
        return flags | self._check_limits(v_ref * i_arm) | (NO_TRANSFER if self.supplementary.blocked else 0)

    def _check_limits(self, power: float) -> int:
        overcharging = self.banks.soc_known and power > 0.0 and self.main.highest >= self.soc_max
        overdrawing = self.banks.soc_known and power < 0.0 and self.main.lowest <= self.soc_min
        self.full = overcharging or (self.full and self.banks.highest > self.soc_max - SOC_RELEASE)
        self.empty = overdrawing or (self.empty and self.banks.lowest < self.soc_min + SOC_RELEASE)
        return status.SOC_LIMIT if overcharging or overdrawing else 0
