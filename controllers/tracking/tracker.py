"""The SoC that the strategies balance by, and the SoC that the limits go by.

A fast strategy turns each error of a reading into power: at 280 A.h, 0.001 points ask for a rack's full rating. So a
strategy sees a SoC that follows the counted charge at once, and the readings only slowly:

    arm.soc = estimate - hidden,    d hidden / dt = corrections of the estimate - hidden / T.

At the start, all differences between the modules are hidden. T is long while the modules may be level, and short once
they are surely apart. A strategy therefore needs no change, and none is slowed. An exact SoC is passed on as it is.

`Controller` holds one tracker for the converter, and runs `begin_tick`. For each arm, a family then calls

    self.soc_tracker.count(arm, self.m, current, first)
    self.status |= self.soc_tracker.read(arm, self.soc, self.v_dc, self.bypass, first)    # in place of arm.read

It balances by `arm.soc`, and keeps SoC limits by `arm.highest_soc` and `arm.lowest_soc`. A converter that makes its
own current to balance with sets `least_current`.
"""

import math

from socfmu.controllers import status
from socfmu.controllers.arm import Arm, is_soc
from socfmu.controllers.numerics import clip, in_range, is_sound
from socfmu.controllers.tracking.estimate import SocEstimate
from socfmu.controllers.tracking.sensor import SocSensor
from socfmu.fmu_src.block import Block, Part, Size, State

ROUND_PERIODS = 0.81
"""Each module is looked at once in this many grid periods, and so at another angle each time."""
ROUNDS_IN_TIMEOUT = 25.0
LEAST_ROUND_TICKS = 8
GENTLE = 150.0
"""Modules that may be level move by one standard deviation while the current carries this many."""
SURE = 4.0
"""Standard deviations within which a module's SoC surely lies."""
EAGER = 3.0
"""Modules that are surely apart show it this many times as fast as the current could level them."""
LARGEST_STALENESS = 5e-4
LARGEST_MARGIN = 0.0025
"""The most by which a module stops short of a limit because its SoC is in doubt."""
LEAST_FROZEN = 2e-4
"""A reading is frozen once the count has moved by this much more than its step and noise explain."""
TOO_FAST_FOR_A_BMS = 0.01
"""No BMS that pauses for `timeout` can follow a battery whose SoC moves by this much meanwhile."""
WILD_COUNT = 0.02
"""No battery moves this far in a round, so the current was measured wrongly."""
UNTRUSTED = -1.0


class SocTracker(Block):
    """At each tick it only counts. The rest is done for a few modules at a time, in rounds."""

    n: int = Size(4, "Modules in the converter")

    sample_time: float = State("s")
    timeout: float = State("s", "The longest that a good reading stands still, or a bad one lasts")
    speed_up: float = State("1", "Seconds that pass for the batteries in one second", default=1.0)
    least_current: float = State("A", "The mean current that there is to balance with, even when none flows")

    soc: list[float] = State("1", "What the strategy sees", length="n")
    base: list[float] = State("1", "The same without `counted`", length="n")
    counted: list[float] = State("1", "Since the module was last looked at", length="n")
    scale: list[float] = State("1/A", "SoC for each ampere in a tick", length="n")
    trust: list[float] = State("1", "A reading that changes by less is passed on", default=math.inf, length="n")
    hidden: list[float] = State("1", "The estimate less what the strategy sees", length="n")
    changed: list[bool] = State(description="The reading did, in the last round", length="n")
    estimates: list[SocEstimate] = Part(length="n")
    sensor: SocSensor = Part()

    round_ticks: int = State()
    modules_per_tick: float = State("1")
    position: int = State(description="Ticks into the round; below 0 before the first")
    first_due: int = State(description="The modules to look at in this tick")
    end_due: int = State()
    was_exact: bool = State(description="The sensor was taken to be, in the last round")
    heard: bool = State(description="A reading has changed")
    flags: int = State(description="That the last round raised")
    new_flags: int = State()
    centre: float = State("1", "Halfway between the emptiest and the fullest module")
    pace: float = State("1/s", "How fast the current could move a module's SoC")
    release: float = State("1", "The part of `hidden` that is shown in a round")

    carried: float = State("A", "Sums and extremes over the round, for the three above")
    charge: float = State("A.s")
    doubt: float = State("1")
    lowest: float = State("1", default=math.inf)
    highest: float = State("1", default=-math.inf)
    surely_below: float = State("1", default=math.inf)
    surely_above: float = State("1", default=-math.inf)

    def setup(self, sample_time: float, f_grid: float, timeout: float) -> None:
        self.sample_time = sample_time
        self.timeout = timeout
        round_time = min(ROUND_PERIODS / f_grid, timeout / ROUNDS_IN_TIMEOUT)
        self.round_ticks = max(round(round_time / sample_time), LEAST_ROUND_TICKS)
        self.modules_per_tick = self.n / self.round_ticks
        # A host's signals may take some ticks to arrive, so the first readings are not held against the later ones.
        self.position = -2 * LEAST_ROUND_TICKS

    def begin_tick(self, soc: list[float]) -> int:
        """Returns status flags."""
        self.sensor.watch(soc, 2.0 * self.pace * self.sample_time)
        if self.position == self.round_ticks > 0:
            self._end_round(soc)
        self.position += 1
        self.first_due = self.end_due
        if self.position * self.modules_per_tick > self.end_due:
            self.end_due = min(math.ceil(self.position * self.modules_per_tick), self.n)
        return self.flags

    def count(self, arm: Arm, m: list[float], current: float, first: int) -> None:
        """Count the coming sample. `m` holds the indices of the last tick, and `current` is measured at this one."""
        coming = self.carry(arm, current)
        start = in_range(first, arm.n, self.n)
        for place in range(arm.n):
            self.counted[start + place] += m[start + place] * coming * self.scale[start + place]

    def carry(self, arm: Arm, current: float) -> float:
        """The arm's current in the coming sample. A family without indices passes its parts to `count_module`."""
        now = current if is_sound(current) else arm.current
        coming = 1.5 * now - 0.5 * arm.current
        arm.current = now
        self.carried += abs(now) * arm.n
        return coming

    def count_module(self, k: int, current: float) -> None:
        self.counted[k] += current * self.scale[k]

    def read(self, arm: Arm, soc: list[float], v_dc: list[float], bypass: list[float], first: int) -> int:
        """As `arm.read`."""
        flags = self.follow(arm, soc, bypass, first)
        return flags | arm.read(self.soc, v_dc, bypass, first)

    def follow(self, arm: Arm, soc: list[float], bypass: list[float], first: int) -> int:
        """Bring `self.soc` up to date for the modules of this arm, and return status flags."""
        start = in_range(first, arm.n, self.n)
        if self.first_due < self.end_due:
            for k in range(max(self.first_due, start), min(self.end_due, start + arm.n)):
                self._look_at(k, soc[k], arm, k - start)
        any_lost = any_found = 0
        for place in range(arm.n):
            k = start + place
            reading, trust, serves = soc[k], self.trust[k], bypass[k] < 0.5
            passes = (abs(reading - self.soc[k]) <= trust) | (trust == math.inf)
            counted = clip(self.base[k] + self.counted[k], -0.04, 1.04)
            self.soc[k] = reading if passes else counted
            lost = serves & (not passes) & (not is_soc(reading))
            any_lost |= lost
            any_found |= not lost
        arm.soc_all_lost = not any_found
        return status.BAD_SOC if any_lost else 0

    def _look_at(self, k: int, reading: float, arm: Arm, place: int) -> None:
        """Module k of the converter is module `place` of its arm."""
        estimate = self.estimates[k]
        counted = self.counted[k] if abs(self.counted[k]) < WILD_COUNT else 0.0
        self.charge += arm.charge[place]
        if estimate.charge != arm.charge[place]:
            estimate.resize(arm.charge[place], self.sensor)
        if not estimate.known:
            self.counted[k] = 0.0
            self._set_scale(k, arm, place, counted)
            # An input that nothing has set yet reads 0.
            if is_soc(reading) and reading != 0.0:
                self._meet(k, reading)
            return

        before = estimate.value()
        self.counted[k] = estimate.count(counted, self.round_ticks * self.sample_time, self.sensor)
        believed = is_soc(reading) and self._believe(k, reading, counted != 0.0)
        value = estimate.value()
        self._set_scale(k, arm, place, counted)
        if self.sensor.exact:
            self.hidden[k] = 0.0
        elif self.was_exact or self.trust[k] != UNTRUSTED:
            self.hidden[k] = value - self.centre
        else:
            self.hidden[k] = (1.0 - self.release) * (self.hidden[k] + value - before - counted + self.counted[k])
        passed_on = self.sensor.exact and believed
        self.trust[k] = self.sensor.largest_change() if passed_on else UNTRUSTED
        self.base[k] = reading if passed_on else value - self.hidden[k]
        if passed_on:
            self.soc[k] = reading
        arm.soc_hidden[place] = self.hidden[k]
        arm.soc_margin[place] = 0.0 if passed_on else min(estimate.deviation(), LARGEST_MARGIN)
        arm.soc_reach = max(arm.soc_reach, abs(self.hidden[k]) + arm.soc_margin[place])
        arm.soc_scatter = 0.0 if self.sensor.exact else self.sensor.scatter
        arm.soc_doubt = 0.0 if self.sensor.exact else self.sensor.least_doubt
        if arm.voltage[place] > 0.0:
            self._survey(estimate)
            if estimate.jumped_for > 0.0 or (is_soc(reading) and self._is_frozen(estimate)):
                self.new_flags = status.SOC_DOUBTED

    def _set_scale(self, k: int, arm: Arm, place: int, direction: float) -> None:
        into_battery = self.estimates[k].sure_gain * arm.conversion(place, direction)
        self.scale[k] = self.speed_up * self.sample_time * into_battery / arm.charge[place]

    def _meet(self, k: int, reading: float) -> None:
        if k > 0 and self.estimates[k - 1].known:
            self.sensor.note_difference(reading - self.estimates[k - 1].reading)
        self.estimates[k].restart(reading, self.sensor)
        self.trust[k] = self.sensor.largest_change()
        self.base[k] = self.soc[k] = reading
        self._survey(self.estimates[k])

    def _believe(self, k: int, reading: float, has_current: bool) -> bool:
        """Take a reading that is in range, and say whether it is up to date."""
        estimate, sensor = self.estimates[k], self.sensor
        changed_before = self.changed[k]
        self.changed[k] = False
        if reading == estimate.reading:
            estimate.jumped_for = 0.0
            # Constants on small batteries are somebody's first try of the FMU.
            slow = 0.0 < self.pace * self.timeout <= TOO_FAST_FOR_A_BMS
            if sensor.exact and not (self.heard or slow or estimate.age > self.timeout):
                return True
            if not has_current:
                return self.trust[k] != UNTRUSTED
            sensor.standing += 1
            return False
        # One that was passed on at every tick has come here smoothly, however far.
        if abs(reading - self.soc[k]) > self.trust[k] and estimate.is_jump(reading, sensor):
            estimate.jumped_for += self.round_ticks * self.sample_time
            if estimate.jumped_for > self.timeout:
                sensor.resolution = max(sensor.resolution, 0.0 if estimate.settled else abs(reading - estimate.reading))
                estimate.restart(reading, sensor)
            return False
        estimate.jumped_for = 0.0
        estimate.correct(reading, self.timeout, sensor)
        self.changed[k] = self.heard = True
        if changed_before:
            sensor.flowing += 1
            sensor.next_probe = k
        return True

    def _is_frozen(self, estimate: SocEstimate) -> bool:
        if self.sensor.exact:
            return self.heard and abs(estimate.moved) > LEAST_FROZEN and estimate.age > 0.0
        return abs(estimate.moved) > 1.5 * self.sensor.scatter + LEAST_FROZEN and estimate.age > self.timeout

    def _survey(self, estimate: SocEstimate) -> None:
        value = estimate.value()
        # A reading may be late by an unknown time.
        staleness = min(0.1 * self.pace * self.timeout, LARGEST_STALENESS)
        deviation = max(estimate.deviation(), staleness, self.sensor.least_doubt)
        self.doubt = max(self.doubt, deviation)
        self.lowest = min(self.lowest, value)
        self.highest = max(self.highest, value)
        self.surely_below = min(self.surely_below, value + SURE * deviation)
        self.surely_above = max(self.surely_above, value - SURE * deviation)

    def _end_round(self, soc: list[float]) -> None:
        self.was_exact = self.sensor.exact
        self.sensor.end_round(soc)
        current = max(self.carried / self.round_ticks, self.least_current * self.n)
        self.pace = self.speed_up * current / self.charge if self.charge > 0.0 else 0.0
        if self.doubt > 0.0:
            self.centre = 0.5 * (self.lowest + self.highest)
            spread, sure = self.highest - self.lowest, self.surely_above - self.surely_below
            rate = 1.0 / (GENTLE * self.doubt) + (2.0 * EAGER * sure / (spread * spread) if sure > 0.0 else 0.0)
            self.release = min(rate * self.pace * self.round_ticks * self.sample_time, 1.0)
        self.flags = self.new_flags
        self.position = self.end_due = self.new_flags = 0
        self.carried = self.charge = self.doubt = 0.0
        self.lowest = self.surely_below = math.inf
        self.highest = self.surely_above = -math.inf
