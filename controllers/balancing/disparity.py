"""The disparity limit: how unequally modules that carry one current can share the arm's power.

Liang et al. 2023 state it as equation 9 and refer elsewhere for its value. Take a set of modules with the fraction x of
the arm's DC voltage W, and write the arm voltage as the fraction u of its range, or 1 - u while the current is
negative. The set takes most when it goes to the end of its own range, as far as the others can make up for it. That
lifts its power above its share x by

    headroom(x) = mean over a period of |i| * range * min(x (1 - u), (1 - x) u),

where the range is 2 W for full bridges and W for half bridges. Each sample adds a tent with its peak at x = u, so the
headroom is concave and follows from a histogram of u, whatever the waveforms are.
"""

from socfmu.controllers.arm import Arm
from socfmu.controllers.filters import PeriodClock
from socfmu.controllers.numerics import clip
from socfmu.fmu_src.block import Block, Part, State

STEPS = 120
"""The headroom is exact at multiples of 1 / STEPS, and slightly cautious between them."""
UNLIMITED = 1e30


class DisparityLimit(Block):
    """The headroom of any set of modules, measured over the last whole grid period."""

    clock: PeriodClock = Part()
    histogram: list[float] = State("W", length=STEPS + 1)
    table: list[float] = State("W", "Headroom; there is no limit until a period has passed", length=STEPS + 1)
    known: bool = State()
    slope: float = State("W", "Of the sum of the tents so far, at x = 0")

    def setup(self, sample_time: float, period: float) -> None:
        self.clock.setup(sample_time, period)

    def observe(self, arm: Arm, voltage: float, current: float) -> None:
        """Take one sample of the arm's voltage and current."""
        span = (arm.m_max - arm.m_min) * arm.total_voltage
        u = clip((voltage - arm.m_min * arm.total_voltage) / span, 0.0, 1.0) if span > 0.0 else 0.0
        peak = u if current >= 0.0 else 1.0 - u
        ended = self.clock.update()
        self._count(peak, self.clock.weight * abs(current) * span)
        if ended:
            self._tabulate()
            self._count(peak, self.clock.phase * abs(current) * span)

    def headroom(self, x: float) -> float:
        """The most power above its share that a set with the fraction x of the DC voltage can take."""
        if not self.known:
            return UNLIMITED
        place = clip(x, 0.0, 1.0) * STEPS
        index = min(int(place), STEPS - 1)
        return max(self.table[index] + (place - index) * (self.table[index + 1] - self.table[index]), 0.0)

    def _count(self, peak: float, weight: float) -> None:
        index = min(int(peak * STEPS), STEPS - 1)
        self.slope += (1.0 - peak) * weight
        upper = peak * STEPS - index
        self.histogram[index] += (1.0 - upper) * weight
        self.histogram[index + 1] += upper * weight

    def _tabulate(self) -> None:
        """Sum the tents: the slope starts at the sum of theirs, and drops by each one's weight at its peak."""
        slope, self.slope = self.slope, 0.0
        height = 0.0
        for index in range(STEPS + 1):
            self.table[index] = height
            slope -= self.histogram[index]
            height += slope * (1.0 / STEPS)
            self.histogram[index] = 0.0
        self.known = True
