"""Predictive balancing of all three levels, beyond the paper."""

import math

from socfmu.controllers.balancing.water_fill import WaterFill
from socfmu.controllers.mmc.limit_keeper import LEAST_CURRENT as LEAST_CURRENT
from socfmu.controllers.mmc.limit_keeper import RIPPLE_MARGIN as RIPPLE_MARGIN
from socfmu.controllers.mmc.limit_keeper import MmcLimitKeeper
from socfmu.controllers.mmc.stirring import current_needed
from socfmu.controllers.numerics import clip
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
WAITING_PERIODS = 3.0
"""Levelling begins after this, once the SoC tracker knows whether the readings are exact."""


class MmcMpc(MmcLimitKeeper):
    """Balances as fast as the arm current, module power and modulation limits allow, with no gains to tune.

    Once in each grid period it finds the module powers, within their limits, that come nearest to levelling all 6N
    modules in a time T, and takes the shortest T whose circulating currents fit the arms. Each arm then shares its
    power by the constrained MPC of G. Liang et al. 2023, under the disparity limit of half bridges.
    """

    horizon: float = Parameter(1.0, "s", "The shortest time in which arms are levelled", minimum=0.1, maximum=1e6)
    stirring_max: float = Parameter(
        1.0, "1", "Part of i_arm_max that may circulate only to level the modules within arms", minimum=0.0, maximum=1.0
    )

    powers: WaterFill = Part(n="count")
    lack: list[float] = State("J", "The energy that would bring each module to the common SoC", length="count")
    candidate: list[float] = State("W", "A transfer on trial", length=6)
    best: list[float] = State("W", "The fastest that fits so far", length=6)
    waited: float = State("1", "Grid periods")
    trial: int = State(default=TRIALS)
    fitting: float = State("1/s", "The bounds on 1 / T")
    too_fast: float = State("1/s")

    def start(self) -> None:
        super().start()
        self.powers.setup()

    def plan(self) -> None:
        self.waited = min(self.waited + self.circulation.blend, WAITING_PERIODS)
        if self.plan_due:
            self._pose()
        if self.trial < TRIALS:
            self._bisect()
        self.keep_arm_limits()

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
