"""Solves the power distribution of Liang et al. 2023, equation 27, exactly and without an iterative solver."""

from socfmu.controllers.balancing.disparity import DisparityLimit
from socfmu.controllers.balancing.sorting import Sorter
from socfmu.controllers.balancing.water_fill import WaterFill
from socfmu.fmu_src.block import Block, Part, Size, State

TOLERANCE = 1e-10
"""Violations below this fraction of the powers involved are rounding."""
LEAST_WORK = 12
"""Modules that one call may visit, however small the arm. A microcontroller has time for that many."""


class Allocator(Block):
    """Minimises the sum of (power - wish)^2 / slope under the sum, hardware and disparity limits (equations 7 to 9).

    Equation 9 bounds every one of the 2^n sets of modules, but by a concave function of the set's voltage. So: solve
    with the sum and the hardware limits alone, order the modules by power per volt, and find the leading set that
    exceeds its bound most. If there is one, it is exactly at its bound in the optimum, and it and the rest are two
    smaller problems of the same kind. There are at most 2n - 1 such problems, which can be spread over ticks.

    If the limits contradict each other, the hardware limits are exceeded by the least sum of squares.

    Fill in `problem` (wish, slope, low, high), call `begin`, then `advance` until it is done, and read `problem.value`.
    """

    n: int = Size(4, "Modules")

    problem: WaterFill = Part(n="n")
    sorter: Sorter = Part(n="n")
    share: list[float] = State("1", "Each module's fraction of the arm's DC voltage", length="n")
    total: float = State("W")
    violation: float = State("W", "By how much the solution exceeds the hardware limits, in all")

    solved: int = State(description="The modules before this place in the order have their final power")
    solved_share: float = State("1")
    solved_power: float = State("W")
    depth: int = State(description="Stretches of the order that wait; they end where these arrays say")
    filling: bool = State(description="The last of them is being solved")
    filled: bool = State(description="It is solved, and yet to be checked against the disparity limit")
    ends: list[int] = State(length="n")
    end_power: list[float] = State("W", "Power of all modules up to that end", length="n")

    def begin(self, voltage: list[float], total: float) -> None:
        """Start on a new problem. A module without voltage is out of service and gets no power."""
        arm_voltage = 0.0
        count = 0
        for k in range(self.n):
            self.problem.value[k] = 0.0
            if voltage[k] > 0.0:
                arm_voltage += voltage[k]
                self.problem.order[count] = k
                count += 1
        for k in range(self.n):
            self.share[k] = voltage[k] / arm_voltage if voltage[k] > 0.0 else 0.0
        self.total = total
        self.violation = 0.0
        self.solved = 0
        self.solved_share = 0.0
        self.solved_power = 0.0
        self.depth = 1 if count > 0 else 0
        self.filling = self.filled = False
        self.ends[0] = count
        self.end_power[0] = total

    def advance(self, limit: DisparityLimit) -> bool:
        """Make one pass over the modules, or up to four in a large arm. Returns whether the solution is complete."""
        work = max(self.n * min(1 + self.n // 16, 4), LEAST_WORK)
        while self.depth > 0:
            end = self.ends[self.depth - 1]
            work -= end - (self.problem.first if self.filling else self.solved)
            if work < 0:
                break
            if self.filled:
                self._accept_or_split(limit)
                continue
            if not self.filling:
                self.problem.begin(self.solved, end, self.end_power[self.depth - 1] - self.solved_power)
            self.filled = self.problem.advance()
            self.filling = not self.filled
        return self.depth == 0

    def _accept_or_split(self, limit: DisparityLimit) -> None:
        self.filled = False
        order = self.problem.order
        power = self.problem.value
        first = self.solved
        end = self.ends[self.depth - 1]
        surplus = self.problem.left
        size = 0.0
        for position in range(first, end):
            k = order[position]
            power[k] += surplus / (end - first)
            size += abs(power[k])
            self.sorter.key[k] = -power[k] / self.share[k]
        self.sorter.sort(order, first, end)

        share = self.solved_share
        taken = self.solved_power
        worst = TOLERANCE * size
        split = end
        bound = 0.0
        for position in range(first, end - 1):
            k = order[position]
            share += self.share[k]
            taken += power[k]
            most = share * self.total + limit.headroom(share)
            if taken - most > worst:
                worst = taken - most
                split = position + 1
                bound = most

        if split < end:
            self.ends[self.depth] = split
            self.end_power[self.depth] = bound
            self.depth += 1
        else:
            self.depth -= 1
            self.solved = end
            self.solved_share = share + self.share[order[end - 1]]
            self.solved_power = self.end_power[self.depth]
            self.violation += abs(surplus) if abs(surplus) > TOLERANCE * size else 0.0
