"""The main balancing strategy (MBS): which cells make the grid voltage. Bani Ahmad et al. 2019, section III-A."""

import math

from socfmu.controllers.filters import PeriodClock
from socfmu.controllers.lbridge.banks import GRID, Banks
from socfmu.fmu_src.block import Block, Part, State

GOLDEN_RATIO = (math.sqrt(5.0) - 1.0) / 2.0
"""Steps of this size around a circle visit all of it evenly, however few are taken."""


class MainStrategy(Block):
    """Inserts one cell after another for as long as that brings their voltage nearer the one asked for (figure 6)."""

    voltage: float = State("V", "Of the inserted cells")
    lowest: float = State("1", "SoC of the emptiest inserted cell")
    highest: float = State("1", "SoC of the fullest")
    clock: PeriodClock = Part()
    turn: float = State("1", "Where along the string `insert_in_turn` begins")

    def insert_by_priority(self, banks: Banks, priority: list[int], wanted: float, charging: bool) -> None:
        """Figures 4 and 5: the emptiest first while the grid charges, the fullest first while it discharges."""
        self._begin()
        for place in range(banks.n):
            if not self._offer(banks, priority[place if charging else banks.n - 1 - place], wanted):
                break

    def insert_in_turn(self, banks: Banks, wanted: float) -> None:
        """Without balancing: another cell leads in each grid period, so that all do the same work."""
        self._begin()
        if self.clock.update():
            self.turn = (self.turn + GOLDEN_RATIO) % 1.0
        leader = int(self.turn * banks.n)
        for place in range(banks.n):
            if not self._offer(banks, (leader + place) % banks.n, wanted):
                break

    def _begin(self) -> None:
        self.voltage = 0.0
        self.lowest, self.highest = 2.0, -1.0

    def _offer(self, banks: Banks, k: int, wanted: float) -> bool:
        """Insert a cell if it is in service. False once the nearest level is reached."""
        if banks.voltage[k] == 0.0:
            return True
        if self.voltage + 0.5 * banks.voltage[k] >= wanted:
            return False
        banks.insert(k, GRID)
        self.voltage += banks.voltage[k]
        self.lowest = min(self.lowest, banks.lowest_soc(k))
        self.highest = max(self.highest, banks.highest_soc(k))
        return True
