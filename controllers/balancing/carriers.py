"""Keeps the ripple of phase-shifted carriers low while the modules' indices differ.

Evenly spread carriers cancel each other's ripple only among modules that make the same pulses. Modules that take about
the same power make about the same pulses, so this puts neighbours in the order of power on nearly opposite carriers.
"""

from socfmu.controllers.arm import Arm
from socfmu.controllers.balancing.sorting import Sorter
from socfmu.controllers.filters import PeriodClock
from socfmu.fmu_src.block import Block, Part, Size, State

SHIFT_MEANING = "Advance of each module's carrier beyond the even spread, in pulse periods; it lowers the ripple"
STRIDE = 0.4
"""Between neighbours, in pulse periods. A half would cancel the carrier frequency best, but add up its double."""
DISORDER = 0.05
"""Powers out of order by less than this fraction of DC voltage times mean current are not worth a change."""


class Carriers(Block):
    """Deals the evenly spread places of one arm's carriers out among its modules in service."""

    n: int = Size(4, "Modules")

    clock: PeriodClock = Part()
    sorter: Sorter = Part(n="n")
    energy: list[float] = State("W", "Each module's power, summed over the samples of this period", length="n")
    flow: float = State("A", "The size of the current, likewise")
    last_current: float = State("A")
    due: bool = State(description="The order is out of date, and the carriers move once the current passes zero")

    serving: int = State(description="Modules in service")
    home: list[int] = State(description="Each module's place without a shift", length="n")
    place: list[int] = State(description="The place for each position in the order", length="n")
    order: list[int] = State(description="The modules in service, by rising power", length="n")
    resident: list[int] = State(description="The module whose home each place is; -1 once it is dealt", length="n")

    def setup(self, sample_time: float, period: float) -> None:
        self.clock.setup(sample_time, period)

    def update(self, arm: Arm, current: float, shift: list[float], first: int) -> None:
        """One tick, once `arm.m` is set. The arm's shifts begin at `shift[first]`."""
        if arm.service_changed:
            self._start_afresh(arm, shift, first)
        for k in range(self.n):
            self.energy[k] += arm.m[k] * arm.voltage[k] * current
        self.flow += abs(current)
        ended = self.clock.update()
        # A carrier that jumps cuts or stretches a pulse. Without current, that costs no loss and moves no charge.
        if self.due and (ended or current * self.last_current <= 0.0):
            self._deal(shift, first)
        self.last_current = current
        if ended:
            self._review(arm)

    def _start_afresh(self, arm: Arm, shift: list[float], first: int) -> None:
        self.serving = 0
        for k in range(self.n):
            shift[first + k] = 0.0
            if arm.voltage[k] > 0.0:
                self.home[k] = self.serving
                self.resident[self.serving] = k
                self.serving += 1
        place = 0
        for position in range(self.serving):
            if self.resident[place] < 0:
                place = (place + 1) % self.serving
            self.place[position] = place
            self.order[position] = self.resident[place]
            self.resident[place] = -1
            place = (place + round(STRIDE * self.serving)) % self.serving
        self.due = False

    def _review(self, arm: Arm) -> None:
        tolerance = DISORDER * self.flow * arm.total_voltage / max(self.serving, 1)
        highest = self.energy[self.order[0]]
        for position in range(self.serving):
            highest = max(highest, self.energy[self.order[position]])
            self.due = self.due or self.energy[self.order[position]] < highest - tolerance
        for k in range(self.n):
            self.sorter.key[k] = self.energy[k]
            self.energy[k] = 0.0
        self.flow = 0.0

    def _deal(self, shift: list[float], first: int) -> None:
        self.sorter.sort(self.order, 0, self.serving)
        for position in range(self.serving):
            k = self.order[position]
            shift[first + k] = (self.place[position] - self.home[k]) % self.serving / self.serving
        self.due = False
