"""Predictive balancing of all three levels, beyond the paper."""

import math

from socfmu.controllers.balancing.mpc import ArmMpc
from socfmu.controllers.balancing.water_fill import WaterFill
from socfmu.controllers.mmc.arm_range import ArmRange
from socfmu.controllers.mmc.base import MmcController
from socfmu.controllers.mmc.circulation import LEADS
from socfmu.controllers.mmc.stirring import current_needed
from socfmu.controllers.numerics import LARGEST_MEASUREMENT, clip
from socfmu.fmu_src.block import Parameter, Part, State

TRIALS = 14
"""One at each tick, so a plan is ready within the shortest grid period allowed."""
SLOWEST = 1e-7
"""The lowest rate that is tried, as a fraction of the highest."""
LEAD = 2.0
"""The arms go at most this much faster than the slowest module. More would take the current that it needs from it."""
LEAST_ROOM = 0.05
"""A module with less than this fraction of its power range to catch up with does not hold the arms back further."""
EASING = 0.005
"""The fraction of i_arm_max by which the current that moves no power changes in a period."""
LEAST_RELIEF = 0.05
"""An ampere of that current is worth its losses only if it takes this many off the peak."""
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
FOREWARNING = 3.0
"""A change of an arm's power is announced to its modules at this many times its size."""
HURRIED_PERIODS = 8.0
"""For this long after a new limit, the powers are distributed in every period, since the current changes."""
WAITING_PERIODS = 5.0
"""Levelling begins after this, once the SoC tracker knows whether the readings are exact."""


class MmcMpc(MmcController):
    """Balances as fast as the arm current, module power and modulation limits allow, with no gains to tune.

    Once in each grid period it finds the module powers, within their limits, that come nearest to levelling all 6N
    modules in a time T, and takes the shortest T whose circulating currents fit the arms. Each arm then shares its
    power by the constrained MPC of G. Liang et al. 2023, under the disparity limit of half bridges.
    """

    allocation_time: float = Parameter(0.05, "s", "Time between power distributions", minimum=1e-7, maximum=3600.0)
    horizon: float = Parameter(1.0, "s", "The shortest time in which arms are levelled", minimum=0.1, maximum=1e6)
    power_margin: float = Parameter(
        RIPPLE_MARGIN, "1", "Part of p_max and p_min left unused, for the errors of slow PWM", minimum=0.0, maximum=0.5
    )
    stirring_max: float = Parameter(
        1.0, "1", "Part of i_arm_max that may circulate only to level the modules within arms", minimum=0.0, maximum=1.0
    )

    balancers: list[ArmMpc] = Part(n="cells", length=6)
    powers: WaterFill = Part(n="count")
    lack: list[float] = State("J", "The energy that would bring each module to the common SoC", length="count")
    candidate: list[float] = State("W", "A transfer on trial", length=6)
    best: list[float] = State("W", "The fastest that fits so far", length=6)
    waited: float = State("1", "Grid periods")
    hurry: float = State("1", "Grid periods")
    trial: int = State(default=TRIALS)
    fitting: float = State("1/s", "The bounds on 1 / T")
    too_fast: float = State("1/s")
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
        self.powers.setup()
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
            balancer.set_limits(self.p_min, self.p_max, a * self.cells, self.soc_min, self.soc_max, self.power_margin)

    def plan(self) -> None:
        self.waited = min(self.waited + self.circulation.blend, WAITING_PERIODS)
        self.hurry = max(self.hurry - self.circulation.blend, 0.0)
        if self.plan_due:
            self._pose()
        if self.trial < TRIALS:
            self._bisect()
        self._keep_arm_limits()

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
            self.least_power[a] = max(self.least_power[a], self.arm_power(a))
            self.most_power[a] = min(self.most_power[a], self.arm_power(a))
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
        return room

    def _without_ripple(self, a: int) -> float:
        """An index that follows the ripple beats with its carrier, which moves power that nobody counts."""
        planned = self.circulation.current[a // 2] + (a % 2 - 0.5) * (self.ac.i * LEADS[a // 2]).real
        blend = min(self.circulation.blend / RIPPLE_PERIODS, 1.0)
        self.deviation[a] += blend * (self.currents.arm[a] - planned - self.deviation[a])
        return planned + self.deviation[a]

    def _close_in(self, a: int) -> None:
        kept = 1.0 - self.circulation.blend / (HURRIED_CLOSING_PERIODS if self.hurry > 0.0 else CLOSING_PERIODS)
        below = kept * min(self.least_power[a] - self.least_aim[a], 0.0)
        above = kept * max(self.most_power[a] - self.most_aim[a], 0.0)
        self.least_power[a], self.most_power[a] = self.least_aim[a] + below, self.most_aim[a] + above
        self.balancers[a].power.expect(FOREWARNING * (above - below))

    def _pose(self) -> None:
        powers = self.powers
        size = 0.0
        stored = 0.0
        for a in range(6):
            arm, limits = self.arms[a], self.balancers[a].allocator.problem
            for i in range(self.cells):
                k = a * self.cells + i
                powers.slope[k] = arm.energy(i)
                powers.low[k] = limits.low[i] if arm.voltage[i] > 0.0 else 0.0
                powers.high[k] = limits.high[i] if arm.voltage[i] > 0.0 else 0.0
                size += powers.slope[k]
                stored += powers.slope[k] * arm.soc[i]
        self.trial = 0
        self.too_fast = 1.0 / self.horizon
        total = self.total_power()
        levels = self.soc_known and size > 0.0 and self.waited >= WAITING_PERIODS
        for k in range(self.count):
            soc = self.arms[k // self.cells].soc[k % self.cells]
            self.lack[k] = powers.slope[k] * (stored / size - soc) if levels else 0.0
            if self.lack[k] != 0.0:
                own = powers.slope[k] / size * total
                room = powers.high[k] - own if self.lack[k] > 0.0 else own - powers.low[k]
                room = max(room, LEAST_ROOM * (self.p_max[k] - self.p_min[k]))
                self.too_fast = min(self.too_fast, LEAD * room / abs(self.lack[k]))
        self.fitting = SLOWEST * self.too_fast
        self._stir(self.too_fast / LEAD if levels else 0.0)

    def _stir(self, rate: float) -> None:
        """Ask for the current that the arms lack to level their own modules at this rate."""
        lacking = 0.0
        for a in range(6):
            needed = current_needed(self.arms[a], rate)
            # Of sinusoids at two frequencies, the squared peaks add up to twice the mean square.
            lacking = max(lacking, needed**2 - 2.0 * self.meters[a].i_rms ** 2 + self.stirring.amplitude**2)
        self.stirring.wanted = min(math.sqrt(lacking), self.stirring_max * self.i_arm_max)

    def _bisect(self) -> None:
        """Try one rate 1 / T. If none fits, the fastest stands, and the circulation scales it down."""
        first = self.trial == 0
        rate = self.too_fast if first else math.sqrt(self.fitting * self.too_fast)
        fits = self._fits(rate)
        if fits or first:
            self.best[:] = self.candidate
        if fits:
            self.fitting = rate
        else:
            self.too_fast = rate
        self.trial = TRIALS if fits and first else self.trial + 1
        if self.trial == TRIALS:
            self.wanted[:] = self.best
            self._ease_peak(fits and first)

    def _keep_arm_limits(self) -> None:
        """The terminals' power can change faster than the plan, so fit the transfer under way to it at every tick."""
        fill = self.transfers
        terminals = (self.p_ac_set + self.p_dc_set) / 6.0
        self.settled_power += self.circulation.blend / SETTLING_PERIODS * (terminals - self.settled_power)
        # While it changes, a period's mean is not the arm's present power, so no transfer takes an arm to its limit.
        margin = abs(terminals - self.settled_power)
        for a in range(6):
            lowest, highest = self.least_power[a] - self.natural_power(a), self.most_power[a] - self.natural_power(a)
            fill.wish[a] = self.circulation.transfer[a]
            fill.slope[a] = 1.0
            fill.low[a] = clip(0.0, lowest, min(lowest + margin, highest))
            fill.high[a] = clip(0.0, max(highest - margin, lowest), highest)
        surplus = fill.solve(0, 6, 0.0)
        for a in range(6):
            self.circulation.transfer[a] = fill.value[a] + surplus / 6.0

    def _fits(self, rate: float) -> bool:
        """Put the transfer for this rate into `candidate`, and say whether the arms can carry it."""
        powers = self.powers
        for k in range(self.count):
            powers.wish[k] = rate * self.lack[k]
        surplus = powers.solve(0, self.count, self.total_power())
        for a in range(6):
            self.candidate[a] = surplus / 6.0 - self.natural_power(a)
            for i in range(self.cells):
                self.candidate[a] += powers.value[a * self.cells + i]
        return self._loading(self.candidate, self.q_wanted) <= 1.0

    def _ease_peak(self, has_room: bool) -> None:
        """Take a step with the one current that moves no power: to relieve the arm at its limit, or else to zero."""
        step = EASING * self.i_arm_max * self.ac.pll.amplitude
        q = self.q_wanted
        if has_room or not self.ac.usable:
            self.q_wanted -= clip(q, -step, step)
            return
        now, above, below = (
            self._loading(self.best, q),
            self._loading(self.best, q + step),
            self._loading(self.best, q - step),
        )
        if min(above, below) < now - LEAST_RELIEF * EASING:
            self.q_wanted += step if above < below else -step
        elif (below if q > 0.0 else above) < now + 0.5 * LEAST_RELIEF * EASING:
            self.q_wanted -= clip(q, -step, step)

    def _loading(self, transfer: list[float], q_common: float) -> float:
        self.circulation.design(transfer, q_common, self.ac)
        return self.circulation.loading(1.0, self.ac, self.currents)
