"""The supplementary balancing strategy (SBS). Bani Ahmad et al. 2019, section III-B."""

from socfmu.controllers.lbridge.banks import GIVING, IDLE, RECEIVING, Banks
from socfmu.controllers.lbridge.priorities import Priorities
from socfmu.fmu_src.block import Block, Parameter, Part, Size, State

QUIET_TICKS = 2
"""A cell's measured voltage shows no current once it has been left out for this many ticks."""


def receiving_count(giving: int) -> int:
    """Equation 5."""
    return giving - (giving // 10 + 1)


class Side(Block):
    """The cells that one side of the balancing loop could use, the most wanted first."""

    n: int = Size(12, "Cells in the string")

    group: int = State()
    seen: int = State(description="How far along the priority list the search has come")
    count: int = State()
    cell: list[int] = State(length="n")
    most: list[float] = State("V", "The highest voltage that the first 0, 1, 2 ... cells may have", length="n + 1")
    least: list[float] = State("V", "The lowest", length="n + 1")

    def begin(self, group: int) -> None:
        self.group = group
        self.seen = self.count = 0

    def add(self, k: int, measured: float, resting: float) -> None:
        """A cell's internal voltage lies between the one it shows under load and the one it last showed at rest."""
        self.cell[self.count] = k
        self.most[self.count + 1] = self.most[self.count] + max(measured, resting)
        self.least[self.count + 1] = self.least[self.count] + min(measured, resting)
        self.count += 1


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
    half: list[int] = State(description="The group that each module may join", length="modules")
    giving: Side = Part(n="n")
    receiving: Side = Part(n="n")
    quiet: list[int] = State(description="Ticks for which each cell has been left out", default=QUIET_TICKS, length="n")
    v_resting: list[float] = State("V", "What each cell last showed without current", length="n")
    measured: list[bool] = State(description="In service, with a good voltage at this tick", length="n")

    def watch(self, banks: Banks, v_dc: list[float], first: int) -> None:
        """Call this at every tick, while `banks` still holds the last tick's choice."""
        for k in range(self.n):
            self.quiet[k] = 0 if banks.inserted[k] else min(self.quiet[k] + 1, QUIET_TICKS)
            if self.quiet[k] == QUIET_TICKS:
                self.v_resting[k] = banks.voltage[k]
            self.measured[k] = banks.voltage[k] > 0.0 and banks.voltage[k] == v_dc[first + k]
        self.running = banks.highest - banks.lowest > (self.spread_off if self.running else self.spread_on)
        self.blocked = False
        self.current = 0.0

    def transfer(self, banks: Banks, priorities: Priorities) -> None:
        """Figure 8, once the main strategy has taken its modules."""
        b = self._split(banks, priorities.by_module) // 2
        # Equation 5 leaves one giving cell nothing to feed. Wait for more, or take two if the grid has none to free.
        if b < 2 and max(banks.group) != IDLE:
            return
        self.giving.begin(GIVING)
        self.receiving.begin(RECEIVING)
        b = self._line_up(self.giving, max(b, 2), banks, priorities.by_cell)
        c = self._line_up(self.receiving, max(receiving_count(b), 1), banks, priorities.by_cell)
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
        idle = 0
        for module in range(self.modules):
            if banks.group[module] == IDLE and banks.serving[module] > 0:
                idle += 1
        place = 0
        in_higher_half = 0
        for module in by_module:
            self.half[module] = IDLE
            if banks.group[module] == IDLE and banks.serving[module] > 0:
                if place < idle // 2:
                    self.half[module] = RECEIVING
                elif place >= idle - idle // 2:
                    self.half[module] = GIVING
                    in_higher_half += banks.serving[module]
                place += 1
        return in_higher_half

    def _line_up(self, side: Side, wanted: int, banks: Banks, by_cell: list[int]) -> int:
        """Find the fullest cells of the higher half, or the emptiest of the lower. Returns how many, up to `wanted`."""
        gives = side.group == GIVING
        place = side.seen
        while side.count < wanted and place < self.n:
            k = by_cell[self.n - 1 - place if gives else place]
            place += 1
            if self.half[k // self.cells] == side.group and self.measured[k]:
                if banks.soc[k] > self.soc_min if gives else banks.soc[k] < self.soc_max:
                    side.add(k, banks.voltage[k], self.v_resting[k])
        side.seen = place
        return min(side.count, wanted)

    def _adjusted(self, b: int, c: int, banks: Banks, by_cell: list[int]) -> tuple[int, int]:
        """Equation 5 holds for cells of 3.3 to 3.6 V. For others, change the counts until the current fits."""
        while self._current(b, c) < self.i_min:
            if c > 1:
                c -= 1
            elif self._line_up(self.giving, b + 1, banks, by_cell) > b:
                b += 1
            else:
                break
        while self._current(b, c) > self.i_max:
            if self._line_up(self.receiving, c + 1, banks, by_cell) > c:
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
