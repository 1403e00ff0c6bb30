"""What the direct methods of Liang et al. 2023 share: limits, a slow power distribution and a fast controller below."""

import math

from socfmu.controllers import status
from socfmu.controllers.arm import Arm
from socfmu.controllers.balancing.allocator import Allocator
from socfmu.controllers.balancing.disparity import DisparityLimit
from socfmu.controllers.balancing.margins import keep_counter_margin, keep_jump_margin, usable
from socfmu.controllers.balancing.module_power import ModulePowerController, rating
from socfmu.controllers.base import check_soc_limits
from socfmu.controllers.filters import DELAY, ArmCurrent, PeriodClock, PeriodMean
from socfmu.controllers.numerics import clip, smallest_in_common
from socfmu.fmu_src.block import Block, Part, Size, State

LANDING_PERIODS = 10.0
"""A module approaches a SoC limit with at least this time constant, in grid periods."""
RESERVE_PERIODS = 2.0
"""It stops short of the limit by the energy of this many periods at full power, since only means are controlled."""
STOPPED = 0.1
"""Under a coarse SoC, a module stops altogether once a SoC limit leaves it this part of its power."""
GRACE_PERIODS = 3.6
TIGHTENING_PERIODS = 2.4
"""A lowered limit binds the command at once. It binds the last period's mean after the first time, and closes in on it
during the second. To pay back at once what the old limit allowed would push the other modules past theirs."""
AT_LIMIT = 1e-3
"""A power within this fraction of the module's range from a limit counts as held by it."""


class ArmBalancer(Block):
    """Balances one arm by commanding each module's mean power. A subclass says in `pose` what it would like."""

    n: int = Size(4, "Modules")

    p_min: list[float] = State("W", length="n")
    p_max: list[float] = State("W", length="n")
    kept_min: list[float] = State("W", "The limits of the last period's mean", length="n")
    kept_max: list[float] = State("W", length="n")
    grace: float = State("s", "Until they come down to p_min and p_max")
    efficiency: list[float] = State("1", default=1.0, length="n")
    soc_min: float = State("1")
    soc_max: float = State("1", default=1.0)
    allocation_time: float = State("s")
    landing_time: float = State("s")
    power_margin: float = State("1", "The part of each limit that `set_limits` leaves unused")
    metering_error: float = State("1", "The same of the amount by which a limit is below the arm's mean")
    jump_margin: float = State("1", "The part of the apparent power that is kept in hand for a jump of its angle")
    counter_margin: float = State("1", "A further part of the limits, unused against the direction of the arm's power")
    v_injected: float = State("V", "The part of the arm's voltage that is there only to balance")
    p_injected: float = State("W", "The same of its power")
    ceiling: list[float] = State("W", "The most that soc_max allows", default=math.inf, length="n")
    floor: list[float] = State("W", "The least that soc_min allows", default=-math.inf, length="n")

    current: ArmCurrent = Part()
    limit: DisparityLimit = Part()
    allocator: Allocator = Part(n="n")
    power: ModulePowerController = Part(n="n")
    clock: PeriodClock = Part()
    mismatch: PeriodMean = Part()
    voltage_squares: PeriodMean = Part()
    earlier_mismatch: list[float] = State("W", length=2)
    offset: float = State("W", "The arm's lasting power less its reference")

    alpha: list[float] = State("J", "Equation 6: energy into the module for each unit of SoC", length="n")
    allocated: list[float] = State("W", "The last complete solution", length="n")
    command: list[float] = State("W", "That solution, fitted to the present power and limits", length="n")
    negligible: float = State("W", "A smaller violation of the limits raises no flag")
    due: bool = State(default=True)
    solving: bool = State()
    limits_are_new: bool = State(description="The limits in `allocator.problem` were set at the last tick")
    infeasible_in_a_row: int = State(description="Allocations")
    misfits_in_a_row: int = State(description="Ticks at which the limits could not hold the total")
    at_soc_limit: bool = State()
    turns: int = State(default=1, description="Arms that take turns with their slow work, one in each tick")
    until_turn: int = State(description="Ticks until this arm's")
    turn_taken: bool = State()

    def setup(self, sample_time: float, f_grid: float, allocation_time: float, i_min: float) -> None:
        period = 1.0 / f_grid
        self.allocation_time = max(allocation_time, sample_time)
        self.landing_time = max(2.0 * allocation_time, LANDING_PERIODS * period)
        self.current.setup(sample_time, period, i_min)
        self.limit.setup(sample_time, period)
        self.power.setup(sample_time, period)
        self.clock.setup(sample_time, allocation_time)
        self.mismatch.setup(sample_time, period)
        self.voltage_squares.setup(sample_time, period)

    def set_limits(self, p_min: list[float], p_max: list[float], first: int, soc_min: float, soc_max: float) -> None:
        """`first` is the place of this arm's first module in the converter's flat arrays. Call it at any time."""
        check_soc_limits(soc_min, soc_max)
        soc_limits_moved = soc_min != self.soc_min or soc_max != self.soc_max
        self.soc_min = soc_min
        self.soc_max = soc_max
        self.negligible = mean_min = mean_max = 0.0
        for k in range(self.n):
            mean_min += p_min[first + k] / self.n
            mean_max += p_max[first + k] / self.n
        for k in range(self.n):
            lowest = -usable(-p_min[first + k], -mean_min, self.power_margin, self.metering_error)
            highest = usable(p_max[first + k], mean_max, self.power_margin, self.metering_error)
            if soc_limits_moved:
                self.ceiling[k], self.floor[k] = math.inf, -math.inf
            if soc_limits_moved or self.p_min[k] != lowest or self.p_max[k] != highest:
                self.due = True
                self.grace = max(self.grace, TIGHTENING_PERIODS * self.power.period) if self.grace > 0.0 else 0.0
            self.p_min[k], self.p_max[k] = lowest, highest
            self.negligible += AT_LIMIT * (self.p_max[k] - self.p_min[k]) / self.n

    def pose(self, arm: Arm, total: float) -> None:
        """Write the wish and the slope of each module into `allocator.problem`, whose limits are filled in."""

    def balance_point(self, arm: Arm) -> tuple[float, float]:
        """The sum of alpha, and the SoC that the modules would share if they were level (equation 20)."""
        alpha_sum = 0.0
        stored = 0.0
        for k in range(self.n):
            alpha_sum += self.alpha[k]
            stored += self.alpha[k] * arm.soc[k]
        return alpha_sum, stored / alpha_sum

    def solve(self) -> bool:
        """Work on the posed problem for one tick, and return whether it is solved."""
        return self.allocator.advance(self.limit)

    def take_turn(self) -> bool:
        """Whether a piece of slow work may be done now, before `update`. One at most falls into each tick."""
        is_free = self.until_turn == 0 and not self.turn_taken
        self.turn_taken = self.turn_taken or is_free
        return is_free

    def update(self, arm: Arm, v_ref: float, i_arm: float, p_ref: float, enabled: bool) -> int:
        """One tick: set `arm.m` and `command`, and return status flags."""
        self.current.update(i_arm)
        if self.jump_margin > 0.0:
            self.voltage_squares.update((v_ref - self.v_injected) * (v_ref - self.v_injected))
        was_known = self.limit.known
        self.limit.observe(arm, v_ref, self.current.ahead(DELAY))
        total = self._expected_power(p_ref, self.power.account(arm, self.current, self.command))
        if self.clock.update() or self.limit.known != was_known:
            self.due = True
        if self.grace > 0.0:
            self._tighten()
        has_turn = self.take_turn()
        self.limits_are_new = arm.service_changed or (has_turn and self.due and not self.solving)
        if self.limits_are_new:
            self._begin(arm, total)
        elif has_turn and self.solving and self.solve():
            self._finish(arm)
        self.turn_taken = False
        self.until_turn = (self.until_turn if self.until_turn > 0 else self.turns) - 1

        if not enabled or arm.total_voltage == 0.0:
            self.power.forget()
            arm.share_equally(v_ref)
            for k in range(self.n):
                self.command[k] = total * arm.voltage[k] / arm.total_voltage if arm.voltage[k] > 0.0 else 0.0
            return 0
        self.command[:] = self.allocated
        fits = self.fit_to_limits(arm, self.command, total)
        self.misfits_in_a_row = 0 if fits else self.misfits_in_a_row + 1
        if self.misfits_in_a_row > GRACE_PERIODS * self.power.window.samples_per_period - 0.5:
            self.misfits_in_a_row -= 1  # so that it never overflows
            self._give_way()
        self.power.modulate(arm, v_ref, self.current, self.command, self.kept_min, self.kept_max)
        # Once proves nothing: the disparity limit is a period old, and grid control follows new limits a tick late.
        flags = status.INFEASIBLE if max(self.misfits_in_a_row, self.infeasible_in_a_row) >= 2 else 0
        return flags | (status.SOC_LIMIT if self.at_soc_limit else 0)

    def fit_to_limits(self, arm: Arm, powers: list[float], total: float) -> bool:
        """Saturate the powers, and share what is then missing from `total` by distance from the limit (figure 2).

        Returns False if the limits cannot hold the total; the modules then pass them in proportion to their ratings.
        """
        low = self.allocator.problem.low
        high = self.allocator.problem.high
        taken = lowest = highest = 0.0
        for k in range(self.n):
            powers[k] = clip(powers[k], low[k], high[k])
            taken += powers[k]
            lowest += low[k]
            highest += high[k]
        missing = total - taken
        ends = high if missing > 0.0 else low
        room = (highest if missing > 0.0 else lowest) - taken
        fraction = clip(missing / room, 0.0, 1.0) if room != 0.0 else 0.0
        for k in range(self.n):
            powers[k] += fraction * (ends[k] - powers[k])
        surplus = total - clip(total, lowest, highest)
        if surplus != 0.0:
            surplus = self._overfill(arm, powers, surplus, self.p_max if surplus > 0.0 else self.p_min)
        return abs(surplus) <= self.negligible

    def _overfill(self, arm: Arm, powers: list[float], surplus: float, limits: list[float]) -> float:
        """Modules that only slow down for a SoC limit take it first. Returns the rest, which passes the limits."""
        ends = self.allocator.problem.high if surplus > 0.0 else self.allocator.problem.low
        room = ratings = 0.0
        for k in range(self.n):
            if arm.voltage[k] > 0.0:
                room += limits[k] - powers[k] if ends[k] != 0.0 else 0.0
                ratings += rating(self.p_min[k], self.p_max[k])
        part = clip(surplus / room, 0.0, 1.0) if room != 0.0 else 0.0
        surplus -= part * room
        for k in range(self.n):
            if arm.voltage[k] > 0.0:
                powers[k] += part * (limits[k] - powers[k]) if ends[k] != 0.0 else 0.0
                powers[k] += surplus * rating(self.p_min[k], self.p_max[k]) / ratings
        return surplus

    def _tighten(self) -> None:
        """The kept limits close in quickly at first, and land softly when the grace is over."""
        part = min(2.0 * self.power.sample_time / self.grace, 1.0)
        self.grace = self.grace - self.power.sample_time if part < 1.0 else 0.0
        if self.grace > TIGHTENING_PERIODS * self.power.period:
            return
        for k in range(self.n):
            self.kept_min[k] = self.p_min[k] + (1.0 - part) * (self.kept_min[k] - self.p_min[k])
            self.kept_max[k] = self.p_max[k] + (1.0 - part) * (self.kept_max[k] - self.p_max[k])

    def _give_way(self) -> None:
        """Nobody cuts the arm's power, so the commands that lie beyond the limits have to stand."""
        for k in range(self.n):
            self.kept_min[k] = min(self.kept_min[k], self.command[k])
            self.kept_max[k] = max(self.kept_max[k], self.command[k])

    def _expected_power(self, p_ref: float, measured: float) -> float:
        """The reference, corrected by a difference that lasts: the filter's loss, or a reference left unconnected."""
        if self.mismatch.update(measured - p_ref):
            self.offset = smallest_in_common(self.mismatch.value, self.earlier_mismatch[0], self.earlier_mismatch[1])
            self.earlier_mismatch[1] = self.earlier_mismatch[0]
            self.earlier_mismatch[0] = self.mismatch.value
        return p_ref + self.offset

    def _begin(self, arm: Arm, total: float) -> None:
        problem = self.allocator.problem
        for k in range(self.n):
            self.kept_min[k] = min(self.kept_min[k], self.p_min[k])
            self.kept_max[k] = max(self.kept_max[k], self.p_max[k])
            if self.grace <= 0.0 and (self.kept_min[k] < self.p_min[k] or self.kept_max[k] > self.p_max[k]):
                self.grace = GRACE_PERIODS * self.power.period
            charging = (self.command[k] if self.command[k] != 0.0 else total) >= 0.0
            eta = self.efficiency[k] if charging else 1.0 / self.efficiency[k]
            self.alpha[k] = arm.energy(k) / eta
            reserve = RESERVE_PERIODS * self.power.period
            to_full = self.alpha[k] * (self.soc_max - arm.highest_soc(k)) - reserve * self.p_max[k]
            to_empty = self.alpha[k] * (self.soc_min - arm.lowest_soc(k)) - reserve * self.p_min[k]
            # Near a limit, a reading that steps back must not start a module again that has stopped.
            near = self.alpha[k] * arm.soc_scatter
            self.ceiling[k] = min(to_full / self.landing_time, self.ceiling[k] if to_full < near else math.inf)
            self.floor[k] = max(to_empty / self.landing_time, self.floor[k] if to_empty > -near else -math.inf)
            stop = STOPPED if arm.soc_scatter > 0.0 else 0.0
            problem.high[k] = min(self.ceiling[k], self.p_max[k]) if self.ceiling[k] > stop * self.p_max[k] else 0.0
            problem.low[k] = max(self.floor[k], self.p_min[k]) if self.floor[k] < stop * self.p_min[k] else 0.0
        if self.counter_margin > 0.0:
            keep_counter_margin(problem, self.p_min, self.p_max, total, self.counter_margin)
        if self.jump_margin > 0.0:
            apparent = math.sqrt(self.voltage_squares.value * self.current.squares.value)
            keep_jump_margin(problem, total - self.p_injected, apparent, self.jump_margin)
        if arm.total_voltage > 0.0:
            self.pose(arm, total)
        self.allocator.begin(arm.voltage, total)
        self.due = False
        self.solving = True

    def _finish(self, arm: Arm) -> None:
        problem = self.allocator.problem
        self.solving = False
        self.allocated[:] = problem.value
        # What the limits cannot hold in sum is flagged tick by tick; this is about the disparity limit.
        surplus = self.allocator.total - clip(self.allocator.total, sum(problem.low), sum(problem.high))
        feasible = self.allocator.violation - abs(surplus) <= self.negligible
        self.infeasible_in_a_row = 0 if feasible else min(self.infeasible_in_a_row + 1, 2)
        self.at_soc_limit = False
        for k in range(self.n):
            near = AT_LIMIT * (self.p_max[k] - self.p_min[k])
            full = self.ceiling[k] < self.p_max[k] and self.allocated[k] > problem.high[k] - near
            empty = self.floor[k] > self.p_min[k] and self.allocated[k] < problem.low[k] + near
            if (full or empty) and arm.voltage[k] > 0.0:
                self.at_soc_limit = True
