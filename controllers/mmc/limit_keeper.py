"""Keeps every module of an MMC within its power and SoC limits, whatever is asked of the terminals and the transfer."""

import math

from socfmu.controllers.balancing.margins import METERING_ERROR, power_margin_parameter
from socfmu.controllers.balancing.mpc import ArmMpc
from socfmu.controllers.balancing.water_fill import WaterFill
from socfmu.controllers.mmc.arm_range import ArmRange
from socfmu.controllers.mmc.base import MmcController
from socfmu.controllers.mmc.circulation import LEADS
from socfmu.controllers.numerics import LARGEST_MEASUREMENT, clip
from socfmu.fmu_src.block import Late, Parameter, Part, State

RIPPLE_MARGIN = 0.01
"""Switching ripple moves a little power between modules unseen, so the plan stays this fraction inside their limits."""
COUNTER_MARGIN = 5.0
"""A module that works against its arm has an index that jumps, which slow PWM gets wrong by this much more."""
RIPPLE_PERIODS = 0.05
"""What an arm's current does unplanned, and within less than this, is taken for ripple."""
LEAST_CURRENT = 3e-4
"""The fraction of i_arm_max below which balancing within an arm fades out."""
SETTLING_PERIODS = 3.0
APPROACH = 0.2
"""An arm's mean power overshoots after a step, so the terminals first stop this part of it short of a limit."""
CLOSING_PERIODS = 1.4
"""The time constant with which an arm's power follows a SoC limit down. A faster change would swing the others'."""
HURRIED_CLOSING_PERIODS = 0.5
"""The same for a new power limit."""
OPENING_PERIODS = 3.0
"""And with which it follows a limit up. Otherwise a curtailed store would put a whole step into that one arm."""
TRANSFER_PERIODS = 2.5
"""And with which the transfer follows the plan, unless a limit is new."""
MARGIN_PERIODS = 0.5
"""And with which the arms' margin grows."""
ENOUGH_FREE_ARMS = 3
"""Arms that no limit holds take up a change of the terminals' power. With fewer, it has to come more slowly."""
FOREWARNING = 3.0
"""A change of an arm's power is announced to its modules at this many times its size."""
HURRIED_PERIODS = 8.0
"""For this long after a new limit, the powers are distributed in every period, since the current changes."""


class MmcLimitKeeper(MmcController):
    """Each arm shares its power by a constrained MPC. A subclass's `plan` ends with `keep_arm_limits`."""

    allocation_time: float = Parameter(0.05, "s", "Time between power distributions", minimum=1e-7, maximum=3600.0)
    power_margin: float = Late(power_margin_parameter(RIPPLE_MARGIN))

    balancers: list[ArmMpc] = Part(n="cells", length=6)
    hurry: float = State("1", "Grid periods")
    margin: float = State("W", "By which each arm keeps away from the two below")
    least_power: list[float] = State("W", "Of each arm's modules together", default=-LARGEST_MEASUREMENT, length=6)
    most_power: list[float] = State("W", default=LARGEST_MEASUREMENT, length=6)
    least_aim: list[float] = State("W", "What those two close in on", default=-LARGEST_MEASUREMENT, length=6)
    most_aim: list[float] = State("W", default=LARGEST_MEASUREMENT, length=6)
    deviation: list[float] = State("A", "Each arm's current less what was planned, without ripple", length=6)
    settled_power: float = State("W", "A sixth of the terminals' power, low-pass filtered")
    arm_range: ArmRange = Part(n="cells")
    transfers: WaterFill = Part(n=6)

    def start(self) -> None:
        super().start()
        self.transfers.setup()
        self.arm_range.setup()
        for balancer in self.balancers:
            balancer.setup(self.sample_time, self.f_grid, self.allocation_time, LEAST_CURRENT * self.i_arm_max)
            balancer.counter_margin = clip(COUNTER_MARGIN * (self.power_margin - RIPPLE_MARGIN), 0.0, 0.5)

    def retune(self) -> None:
        super().retune()
        self.hurry = HURRIED_PERIODS

    def take_limits(self) -> None:
        super().take_limits()
        for a in range(6):
            balancer = self.balancers[a]
            balancer.current.floor = LEAST_CURRENT * self.i_arm_max
            balancer.power_margin, balancer.metering_error = self.power_margin, METERING_ERROR
            balancer.set_limits(self.p_min, self.p_max, a * self.cells, self.soc_min, self.soc_max)

    def share(self, a: int, v_arm: float) -> None:
        balancer = self.balancers[a]
        balancer.due = balancer.due or (self.hurry > 0.0 and self.meters[a].is_new)
        current = self._without_ripple(a)
        self.status |= balancer.update(self.arms[a], v_arm, current, self.arm_power(a), self.enabled)
        if balancer.limits_are_new:
            limits = balancer.allocator.problem
            self.least_aim[a] = -self.arm_range.reach(self.arms[a], limits.low, False, balancer.limit)
            most = self.arm_range.reach(self.arms[a], limits.high, True, balancer.limit)
            # The plan leaves out the heat of the batteries' ripple, but p_max counts it.
            self.most_aim[a] = most - clip(balancer.offset, 0.0, most)
            now = self.arm_power(a)
            self.least_power[a] = max(self.least_power[a], min(now - self.margin, self.least_aim[a]))
            self.most_power[a] = min(self.most_power[a], max(now + self.margin, self.most_aim[a]))
        self._close_in(a)
        self.offer(a)

    def power_range(self) -> tuple[float, float]:
        if not self.enabled:
            return -LARGEST_MEASUREMENT, LARGEST_MEASUREMENT
        losses = self.p_ac_set + self.p_dc_set - self.total_power()
        lowest, highest = sum(self.least_power) + losses, sum(self.most_power) + losses
        below, above = abs(6.0 * self.settled_power - lowest), abs(highest - 6.0 * self.settled_power)
        span = max(highest - lowest, 0.0)
        return lowest + APPROACH * min(below, span), highest - APPROACH * min(above, span)

    def make_room(self, swing: float) -> float:
        room = math.inf
        for a in range(6 if self.enabled else 0):
            balancer = self.balancers[a]
            balancer.power.expect(FOREWARNING * swing)
            room = min(room, balancer.power.room(self.arms[a], balancer.kept_min, balancer.kept_max))
        if swing > room:  # balancing pauses, so that it holds no arm at its limit
            self.wanted[:] = [0.0] * 6
        free = 0
        for a in range(6):
            free += self.transfers.low[a] < self.transfers.value[a] < self.transfers.high[a]
        return room * clip(free, 1, ENOUGH_FREE_ARMS) / ENOUGH_FREE_ARMS

    def keep_arm_limits(self) -> None:
        """The terminals' power can change faster than the plan, so fit the transfer under way to it at every tick."""
        fill, circulation = self.transfers, self.circulation
        self.hurry = max(self.hurry - circulation.blend, 0.0)
        circulation.transfer_periods = 1.0 if self.hurry > 0.0 else TRANSFER_PERIODS
        self._follow_terminals()
        for a in range(6):
            lowest, highest = self.least_power[a] - self.natural_power(a), self.most_power[a] - self.natural_power(a)
            fill.low[a] = min(lowest + self.margin, 0.5 * (lowest + highest))
            fill.high[a] = max(highest - self.margin, fill.low[a])
            fill.wish[a] = circulation.transfer[a]
            fill.slope[a] = 1.0
        surplus = fill.solve(0, 6, 0.0)
        fastest = 0.0
        for a in range(6):
            circulation.transfer[a] = fill.value[a] + surplus / 6.0
            forced = (circulation.transfer[a] - fill.wish[a]) / circulation.blend
            fastest = max(fastest, abs(forced + (self.wanted[a] - fill.wish[a]) / circulation.transfer_periods))
        # One arm's transfer takes current in all legs, so its change swings every arm's mean power.
        for balancer in self.balancers:
            balancer.power.expect(FOREWARNING * fastest)

    def _follow_terminals(self) -> None:
        """While their power changes, a period's mean is not an arm's present power, so the arms keep a margin."""
        blend, total = self.circulation.blend, self.total_power()
        terminals = (self.p_ac_set + self.p_dc_set) / 6.0
        self.settled_power += blend / SETTLING_PERIODS * (terminals - self.settled_power)
        spare = min(sum(self.most_power) - total, total - sum(self.least_power)) / 6.0
        # If the margin took all that there is to spare, it would hold every arm.
        wanted = clip(0.5 * spare, 0.0, abs(terminals - self.settled_power))
        self.margin = min(self.margin + blend / MARGIN_PERIODS * (wanted - self.margin), wanted)

    def _without_ripple(self, a: int) -> float:
        """An index that follows the ripple beats with its carrier, which moves power that nobody counts."""
        planned = self.circulation.current[a // 2] + (a % 2 - 0.5) * (self.ac.i * LEADS[a // 2]).real
        blend = min(self.circulation.blend / RIPPLE_PERIODS, 1.0)
        self.deviation[a] += blend * (self.currents.arm[a] - planned - self.deviation[a])
        return planned + self.deviation[a]

    def _close_in(self, a: int) -> None:
        closing = HURRIED_CLOSING_PERIODS if self.hurry > 0.0 else CLOSING_PERIODS
        below, above = self.least_aim[a] - self.least_power[a], self.most_power[a] - self.most_aim[a]
        self.least_power[a] += below * self.circulation.blend / (closing if below > 0.0 else OPENING_PERIODS)
        self.most_power[a] -= above * self.circulation.blend / (closing if above > 0.0 else OPENING_PERIODS)
        self.balancers[a].power.expect(FOREWARNING * (max(above, 0.0) + max(below, 0.0)))
