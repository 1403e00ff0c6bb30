"""The least-squares way to share a total among items that each have a range."""

from socfmu.controllers.numerics import clip
from socfmu.fmu_src.block import Block, Size, State

NEWTON_STEPS = 3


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

    first: int = State(description="The stretch of the items that are not yet fixed")
    end: int = State()
    left: float = State(description="For them to share; in the end, what the ranges cannot hold")
    wished: float = State(description="Their sums")
    slopes: float = State()
    level: float = State(description="Of the last `solve_all`")

    def setup(self) -> None:
        for k in range(self.n):
            self.order[k] = k

    def solve(self, first: int, end: int, total: float) -> float:
        """Share `total` among `order[first:end]`, and return what their ranges cannot hold."""
        self.begin(first, end, total)
        while not self.advance():
            pass
        return self.left

    def solve_all(self, total: float) -> float:
        """As `solve` for all items, in loops that become vector code. It may zero the slopes of fixed items."""
        if self._follow(total):
            return 0.0
        self.value[:] = self.low
        wished, slopes = self._sums()
        while slopes > 0.0:
            self.level = level = (total - wished) / slopes
            excess = 0.0
            for k in range(self.n):
                moved, value = self.wish[k] + level * self.slope[k], self.value[k]
                free = moved if self.slope[k] > 0.0 else value
                self.value[k] = value = clip(free, self.low[k], self.high[k])
                excess += free - value
            if not abs(excess) > 0.0:
                return 0.0
            limit = self.high if excess > 0.0 else self.low
            for k in range(self.n):
                self.slope[k] = 0.0 if self.value[k] == limit[k] else self.slope[k]
            wished, slopes = self._sums()
        return total - wished

    def begin(self, first: int, end: int, total: float) -> None:
        """With `advance`, this is `solve` a round at a time."""
        wished = 0.0
        slopes = 0.0
        for position in range(first, end):
            k = self.order[position]
            wished += self.wish[k]
            slopes += self.slope[k]
        self.first, self.end, self.left, self.wished, self.slopes = first, end, total, wished, slopes

    def advance(self) -> bool:
        """One round. Returns whether it was the last."""
        level = (self.left - self.wished) / self.slopes if self.slopes > 0.0 else 0.0
        excess = 0.0
        for position in range(self.first, self.end):
            k = self.order[position]
            free = self.wish[k] + level * self.slope[k]
            self.value[k] = clip(free, self.low[k], self.high[k])
            excess += free - self.value[k]
        if excess > 0.0:
            self._fix_those_at(self.high)
        elif excess < 0.0:
            self._fix_those_at(self.low)
        else:
            self.left = 0.0 if self.slopes > 0.0 else self.left - self.wished
            return True
        return self.first >= self.end

    def _fix_those_at(self, limit: list[float]) -> None:
        first, left = self.first, self.left
        wished = 0.0
        slopes = 0.0
        for position in range(first, self.end):
            k = self.order[position]
            if self.value[k] == limit[k]:
                left -= limit[k]
                self.order[position] = self.order[first]
                self.order[first] = k
                first += 1
            else:
                wished += self.wish[k]
                slopes += self.slope[k]
        self.first, self.left, self.wished, self.slopes = first, left, wished, slopes

    def _follow(self, total: float) -> bool:
        """Newton's method from the last level. It is exact once the same items stay free."""
        before = 0.0
        for _ in range(NEWTON_STEPS):
            level, taken, slopes = self.level, 0.0, 0.0
            for k in range(self.n):
                slope = self.slope[k]
                free = self.wish[k] + level * slope
                self.value[k] = value = clip(free, self.low[k], self.high[k])
                taken += value
                slopes += slope if value == free else 0.0
            if not slopes > 0.0:
                return False
            step = (total - taken) / slopes
            if slopes == before and abs(step) < 1e-6:
                return True
            self.level, before = level + step, slopes
        return False

    def _sums(self) -> tuple[float, float]:
        wished = slopes = 0.0
        for k in range(self.n):
            wish, value = self.wish[k], self.value[k]
            wished += wish if self.slope[k] > 0.0 else value
            slopes += self.slope[k]
        return wished, slopes
