"""The supplementary balancing strategy (SBS). Bani Ahmad et al. 2019, section III-B."""

from socfmu.controllers.lbridge.banks import GIVING, IDLE, RECEIVING, Banks
from socfmu.controllers.lbridge.priorities import Priorities
from socfmu.fmu_src.block import Block, Parameter, Part, Size, State


def receiving_count(giving: int) -> int:
    """Equation 5."""
    return giving - (giving // 10 + 1)


class Side(Block):
    """The cells that one side of the balancing loop could use, the most wanted first.

    Which cell qualifies is as good as random, so the loops here count with bools in place of branching on them.
    """

    n: int = Size(12, "Cells in the string")

    usable: list[bool] = State(description="Of each cell", length="n")
    seen: int = State(description="How far along the priority list the search has come")
    count: int = State()
    cell: list[int] = State(length="n")
    most: list[float] = State("V", "The highest voltage that the first 0, 1, 2 ... cells may have", length="n + 1")
    least: list[float] = State("V", "The lowest", length="n + 1")

    def begin(self) -> None:
        self.seen = self.count = 0

    def search(self, wanted: int, by_cell: list[int], fullest_first: bool) -> None:
        place, count = self.seen, self.count
        while count < wanted and place < self.n:
            k = by_cell[self.n - 1 - place if fullest_first else place]
            place += 1
            self.cell[count] = k
            count += self.usable[k]
        self.seen, self.count = place, count

    def sum_up(self, known: int, measured: list[float], resting: list[float]) -> None:
        """A cell's internal voltage lies between the one it shows under load and the one it last showed at rest."""
        most, least = self.most[known], self.least[known]
        for place in range(known, self.count):
            k = self.cell[place]
            most += max(measured[k], resting[k])
            least += min(measured[k], resting[k])
            self.most[place + 1], self.least[place + 1] = most, least


class Supplementary(Block):
    """Among the modules that the grid leaves idle, full cells feed empty ones through the balancing resistor."""

    cells: int = Size(2, "Cells in each module")
    modules: int = Size(6, "Modules")
    n: int = Size("modules * cells", "Cells")

    r_cell: float = Parameter(0.08, "Ohm", "Internal resistance of a cell")
    r_balance: float = Parameter(1.0, "Ohm", "The balancing resistor")
    i_max: float = Parameter(4.2, "A", "A larger balancing current is dangerous")
    i_min: float = Parameter(0.5, "A", "A smaller one is of no use")
    soc_min: float = Parameter(0.0, "1", "A cell at this SoC does not give")
    soc_max: float = Parameter(1.0, "1", "A cell at this SoC does not receive")
    spread_on: float = Parameter(0.005, "1", "Balancing starts above this spread")
    spread_off: float = Parameter(0.0025, "1", "And stops at this one")

    running: bool = State()
    blocked: bool = State(description="There are cells on both sides, but no counts give a safe and useful current")
    current: float = State("A", "Predicted")
    free: list[bool] = State(description="The module is idle and has a cell in service", length="modules")
    free_modules: list[int] = State(description="Those modules by rising SoC", length="modules")
    giving: Side = Part(n="n")
    receiving: Side = Part(n="n")
    was_inserted: list[bool] = State(description="At the tick before the last", length="n")
    v_resting: list[float] = State("V", "What each cell last showed without current", length="n")
    measured: list[bool] = State(description="In service, with a good voltage at this tick", length="n")
    half: list[int] = State(description="The group that each module may join", length="modules")

    def watch(self, banks: Banks, v_dc: list[float], first: int) -> None:
        """Call this at every tick, while `banks` still holds the last tick's choice."""
        for k in range(self.n):
            # A measured voltage shows no current once the cell has been left out for two ticks.
            resting, voltage = self.v_resting[k], banks.voltage[k]
            self.v_resting[k] = resting if banks.inserted[k] | self.was_inserted[k] else voltage
            self.measured[k] = (voltage > 0.0) & (voltage == v_dc[first + k])
        self.was_inserted[:] = banks.inserted
        self.running = banks.highest - banks.lowest > (self.spread_off if self.running else self.spread_on)
        self.blocked = False
        self.current = 0.0

    def transfer(self, banks: Banks, priorities: Priorities) -> None:
        """Figure 8, once the main strategy has taken its modules."""
        b = self._split(banks, priorities.by_module) // 2
        # Equation 5 leaves one giving cell nothing to feed. Wait for more, or take two if the grid has none to free.
        if b < 2 and max(banks.group) != IDLE:
            return
        self._mark_usable(banks)
        b = self._line_up(self.giving, True, max(b, 2), banks, priorities.by_cell)
        c = self._line_up(self.receiving, False, max(receiving_count(b), 1), banks, priorities.by_cell)
        if b == 0 or c == 0:
            return
        b, c = self._adjusted(b, c, banks, priorities.by_cell)
        current = self._current(b, c)
        reverse = (self.receiving.most[c] - self.giving.least[b]) / self._resistance(b, c)
        self.blocked = not self.i_min <= current <= self.i_max or reverse > self.i_max
        if self.blocked:
            return
        self.current = current
        for place in range(b):
            banks.insert(self.giving.cell[place], GIVING)
        for place in range(c):
            banks.insert(self.receiving.cell[place], RECEIVING)

    def _split(self, banks: Banks, by_module: list[int]) -> int:
        """Divide the idle modules into a lower and a higher half, and count the cells in the higher."""
        for module in range(self.modules):
            self.free[module] = (banks.group[module] == IDLE) & (banks.serving[module] > 0)
            self.half[module] = IDLE
        idle = 0
        for module in by_module:
            self.free_modules[idle] = module
            idle += self.free[module]
        in_higher_half = 0
        for place in range(idle // 2):
            higher = self.free_modules[idle - 1 - place]
            self.half[self.free_modules[place]] = RECEIVING
            self.half[higher] = GIVING
            in_higher_half += banks.serving[higher]
        return in_higher_half

    def _mark_usable(self, banks: Banks) -> None:
        self.giving.begin()
        self.receiving.begin()
        for module in range(self.modules):
            half = self.half[module]
            for place in range(self.cells):
                k = module * self.cells + place
                self.giving.usable[k] = (half == GIVING) & self.measured[k]
                self.receiving.usable[k] = (half == RECEIVING) & self.measured[k]
        if banks.lowest - banks.soc_reach <= self.soc_min or banks.highest + banks.soc_reach >= self.soc_max:
            for k in range(self.n):
                self.giving.usable[k] &= banks.lowest_soc(k) > self.soc_min
                self.receiving.usable[k] &= banks.highest_soc(k) < self.soc_max

    def _line_up(self, side: Side, gives: bool, wanted: int, banks: Banks, by_cell: list[int]) -> int:
        """Find the fullest cells of the higher half, or the emptiest of the lower. Returns how many, up to `wanted`."""
        known = side.count
        side.search(wanted, by_cell, gives)
        side.sum_up(known, banks.voltage, self.v_resting)
        return min(side.count, wanted)

    def _adjusted(self, b: int, c: int, banks: Banks, by_cell: list[int]) -> tuple[int, int]:
        """Equation 5 holds for cells of 3.3 to 3.6 V. For others, change the counts until the current fits."""
        while self._current(b, c) < self.i_min:
            if c > 1:
                c -= 1
            elif self._line_up(self.giving, True, b + 1, banks, by_cell) > b:
                b += 1
            else:
                break
        while self._current(b, c) > self.i_max:
            if self._line_up(self.receiving, False, c + 1, banks, by_cell) > c:
                c += 1
            elif b > 1:
                b -= 1
            else:
                break
        return b, c

    def _current(self, b: int, c: int) -> float:
        """Equation 4, for b giving and c receiving cells."""
        return (self.giving.most[b] - self.receiving.least[c]) / self._resistance(b, c)

    def _resistance(self, b: int, c: int) -> float:
        return (b + c) * self.r_cell + self.r_balance
