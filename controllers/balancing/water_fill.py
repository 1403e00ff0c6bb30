"""The least-squares way to share a total among items that each have a range."""

from socfmu.controllers.numerics import clip
from socfmu.fmu_src.block import Block, Size, State


class WaterFill(Block):
    """Minimises the sum of (value - wish)^2 / slope, with each value in its range and a given sum.

    The optimum is value = clip(wish + level * slope), with one level for all. Each round finds the level as if the
    items not yet fixed had no range, then fixes those on the side that is exceeded most, which are certain to end
    there. So it is exact after n rounds at most, and takes two or three as a rule.
    """

    n: int = Size(4, "Items")

    wish: list[float] = State(length="n")
    slope: list[float] = State(description="Above 0, except for an item whose range is a point", length="n")
    low: list[float] = State(length="n")
    high: list[float] = State(length="n")
    value: list[float] = State(length="n")
    order: list[int] = State(description="The items; `solve` works on a stretch of this and reorders it", length="n")

    def setup(self) -> None:
        for k in range(self.n):
            self.order[k] = k

    def solve(self, first: int, end: int, total: float) -> float:
        """Share `total` among `order[first:end]`, and return what their ranges cannot hold."""
        while first < end:
            wished = 0.0
            slopes = 0.0
            for position in range(first, end):
                k = self.order[position]
                wished += self.wish[k]
                slopes += self.slope[k]
            level = (total - wished) / slopes if slopes > 0.0 else 0.0
            excess = 0.0
            for position in range(first, end):
                k = self.order[position]
                free = self.wish[k] + level * self.slope[k]
                self.value[k] = clip(free, self.low[k], self.high[k])
                excess += free - self.value[k]
            if not (excess > 0.0 or excess < 0.0):
                return 0.0 if slopes > 0.0 else total - wished
            for position in range(first, end):
                k = self.order[position]
                if self.value[k] == (self.high[k] if excess > 0.0 else self.low[k]):
                    total -= self.value[k]
                    self.order[position] = self.order[first]
                    self.order[first] = k
                    first += 1
        return total
