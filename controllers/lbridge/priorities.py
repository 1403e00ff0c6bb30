"""The SoC priority lists, kept up to date at a cost for each tick that is linear in the number of cells."""

from socfmu.controllers.balancing.sorting import Sorter
from socfmu.controllers.lbridge.banks import Banks
from socfmu.fmu_src.block import Block, Part, Size, State

FIRST_WIDTH = 32
"""Up to this many items are put in order within one tick."""


class Ranking(Sorter):
    """A merge sort that takes one pass a tick. It starts from its last result, so there is little to move."""

    order: list[int] = State(description="The items by rising key, once `width` is 0", length="n")
    width: int = State(description="Length of the stretches that the next pass puts in order; 0 when done")

    def start(self) -> None:
        for k in range(self.n):
            self.order[k] = k

    def begin(self) -> None:
        """`key` must then stay as it is until the sort is done."""
        self.width = FIRST_WIDTH

    def advance(self) -> None:
        if self.width == 0:
            return
        first = 0
        while first < self.n:
            middle, end = first + self.width // 2, min(first + self.width, self.n)
            if self.width == FIRST_WIDTH:
                self.sort(self.order, first, end)
            elif middle < end and self.key[self.order[middle - 1]] > self.key[self.order[middle]]:
                self.merge(self.order, first, middle, end)
            first = end
        self.width = 2 * self.width if self.width < self.n else 0


class Priorities(Block):
    """Cells and modules from the emptiest to the fullest. The lists are always whole."""

    cells: int = Size(2, "Cells in each module")
    modules: int = Size(6, "Modules")
    n: int = Size("modules * cells", "Cells")

    by_cell: list[int] = State(description="The cells by their SoC", length="n")
    by_module: list[int] = State(description="The modules by their mean SoC", length="modules")
    within_modules: list[int] = State(description="The cells by their module's SoC, then by their own", length="n")

    cell_ranking: Ranking = Part(n="n")
    module_ranking: Ranking = Part(n="modules")
    slot: list[int] = State(description="Where each module's next cell goes in `within_modules`", length="modules")
    known: bool = State(description="The lists have been filled")
    held: bool = State(description="A finished sort must wait before it replaces them")
    sorting: bool = State(description="A sort has begun, and has not replaced them yet")
    age: float = State("s", "Since the last sort began")

    def start(self) -> None:
        self.cell_ranking.start()
        self.module_ranking.start()

    def update(self, banks: Banks, elapsed: float, sort_time: float) -> None:
        self.age += elapsed
        if not self.sorting:
            if self.known and self.age < sort_time - 0.5 * elapsed:
                return
            self._begin(banks)
        self._advance()
        # There is no older list to go by at the first tick.
        while not self.known:
            self._advance()

    def _begin(self, banks: Banks) -> None:
        self.age = 0.0
        self.sorting = True
        self.cell_ranking.key[:] = banks.soc
        for module in range(self.modules):
            self.module_ranking.key[module] = banks.module_soc(module)
        self.cell_ranking.begin()
        self.module_ranking.begin()

    def _advance(self) -> None:
        """The modules, being fewer, are never the last to finish."""
        self.module_ranking.advance()
        self.cell_ranking.advance()
        if self.cell_ranking.width > 0 or (self.held and self.known):
            return
        self.known = True
        self.sorting = False
        self.by_cell[:] = self.cell_ranking.order
        self.by_module[:] = self.module_ranking.order
        for place, module in enumerate(self.by_module):
            self.slot[module] = place * self.cells
        for k in self.by_cell:
            self.within_modules[self.slot[k // self.cells]] = k
            self.slot[k // self.cells] += 1
