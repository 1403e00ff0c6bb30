"""One string of banks as a controller knows it: what is measured, and what the strategies have chosen."""

from socfmu.controllers.arm import Arm
from socfmu.fmu_src.block import Size, State

IDLE = 0
GRID = 1
"""The paper's group A."""
GIVING = 2
"""Group B."""
RECEIVING = 3
"""Group C."""


class Banks(Arm):
    """An arm whose items are single cells, `cells` of them to a module."""

    cells: int = Size(2, "Cells in each module")
    modules: int = Size(6, "Modules")
    n: int = Size("modules * cells", "Cells")

    lowest: float = State("1", "SoC of the emptiest cell in service")
    highest: float = State("1", "SoC of the fullest")
    serving: list[int] = State(description="Cells in service in each module", length="modules")
    group: list[int] = State(description="Of each module", length="modules")
    inserted: list[bool] = State(length="n")

    def survey(self) -> None:
        """After `read`: count the cells in service, and find the extremes among them."""
        lowest, highest = 2.0, -1.0
        for module in range(self.modules):
            serving = 0
            for place in range(self.cells):
                k = module * self.cells + place
                if self.voltage[k] > 0.0:
                    serving += 1
                    lowest = min(lowest, self.soc[k])
                    highest = max(highest, self.soc[k])
            self.serving[module] = serving
        self.lowest, self.highest = lowest, highest

    def soc_range(self) -> tuple[float, float]:
        """As `lowest` and `highest`, but to hold against the limits."""
        lowest, highest = 2.0, -1.0
        for k in range(self.n):
            if self.voltage[k] > 0.0:
                lowest = min(lowest, self.lowest_soc(k))
                highest = max(highest, self.highest_soc(k))
        return lowest, highest

    def module_soc(self, module: int) -> float:
        """The charge in a module's cells in service, over their capacity."""
        stored = 0.0
        size = 0.0
        for k in range(module * self.cells, (module + 1) * self.cells):
            if self.voltage[k] > 0.0:
                stored += self.charge[k] * self.soc[k]
                size += self.charge[k]
        return stored / size if size > 0.0 else 0.5

    def release(self) -> None:
        for module in range(self.modules):
            self.group[module] = IDLE
        for k in range(self.n):
            self.inserted[k] = False

    def insert(self, k: int, group: int) -> None:
        self.inserted[k] = True
        self.group[k // self.cells] = group
