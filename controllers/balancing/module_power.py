"""The module power controller (Liang et al. 2023, figure 3): from mean power commands to modulation indices."""

import math

from socfmu.controllers.arm import Arm
from socfmu.controllers.balancing.energy_window import EnergyWindow
from socfmu.controllers.balancing.water_fill import WaterFill
from socfmu.controllers.filters import DELAY, ArmCurrent
from socfmu.controllers.numerics import clip
from socfmu.fmu_src.block import Block, Part, Size, State

WINDUP = 3.0
"""An energy error may ask for this many times the module's voltage: enough to reach the disparity limit."""
SLACK = 0.004
"""A period's mean power may pass a limit by this fraction of it, so that a module can rest at its limit."""
TOLERATED = 0.01
"""While the current changes, it may do so by this fraction of the module's power range."""
HELPLESS = 0.25
"""For about this fraction of a period around a zero crossing, the current is too small to hold a module back."""
LARGEST_MARGIN = 0.05
"""The most that is kept in hand for that, as a fraction of the arm's power range."""
STEADY = 0.05
"""A drift below this fraction of DC voltage times RMS current is ripple or noise."""
USEFUL_CURRENT = 0.05
"""Below this fraction of its RMS value the current moves too little energy to be worth steering by."""


def rating(p_min: float, p_max: float) -> float:
    """The weight by which modules share what their limits cannot hold. It is above 0, since some module must."""
    return p_max - p_min + 1e-3


class ModulePowerController(Block):
    """Shares the arm voltage among the modules so that each takes its commanded mean power.

    The paper sorts the modules by the error of a moving average. This acts on the accumulated energy error, which has
    no lag, and in proportion, so that the voltages stay sinusoidal until one saturates and only then tend to the
    sorted pattern. A module that would pass a hardware limit over the last grid period is held back directly.
    """

    n: int = Size(4, "Modules")

    voltages: WaterFill = Part(n="n")
    window: EnergyWindow = Part(n="n")
    error: list[float] = State("J", "Energy that each module lacks", length="n")
    acting: list[float] = State("1", "Modulation during the sample that has just ended", length="n")
    arm_window: EnergyWindow = Part(n=1)
    arm_energy: float = State("J", "Over the last period, low-pass filtered")
    drift: float = State("W", "How much the arm's power has lately differed from a period before")
    forced: float = State("V", "The part of the arm's voltage that the limits did not allow at this tick")
    sample_time: float = State("s")
    period: float = State("s")
    response_time: float = State("s", "Time constant with which an energy error is made up")

    def setup(self, sample_time: float, period: float) -> None:
        self.sample_time = sample_time
        self.period = period
        # Faster than 8 samples, the loop would ring with its two samples of delay.
        self.response_time = max(period / 20.0, 8.0 * sample_time)
        self.voltages.setup()
        self.window.setup(sample_time, period)
        self.arm_window.setup(sample_time, period)

    def account(self, arm: Arm, current: ArmCurrent, command: list[float]) -> float:
        """Book the sample that has just ended, and return the arm's power in it. Call this at every tick."""
        past = current.ahead(-0.5)
        # A sinusoidal voltage in phase with the current moves power at this multiple of its mean rate.
        pace = past * past / current.mean_square
        power = 0.0
        common = 0.0
        sample_time = self.sample_time  # a loop that reads no single state becomes vector code
        for k in range(self.n):
            taken = self.acting[k] * arm.voltage[k] * past
            self.acting[k] = arm.m[k]
            self.window.total[k] += taken * sample_time
            self.error[k] += (command[k] * pace - taken) * sample_time
            power += taken
            common += self.error[k]
        self.window.advance(1 + self.window.stride)
        self.arm_window.total[0] += power * self.sample_time
        if self.arm_window.advance(0):
            self._follow_drift(arm.total_voltage * current.rms)
        # What all modules lack alike is the arm's power, which is not theirs to change.
        per_volt = common / arm.total_voltage if arm.total_voltage > 0.0 else 0.0
        most_per_volt = WINDUP * current.rms * self.response_time
        for k in range(self.n):
            most = most_per_volt * arm.voltage[k]
            self.error[k] = clip(self.error[k] - per_volt * arm.voltage[k], -most, most)
        return power

    def expect(self, drift: float) -> None:
        """Keep a margin for a change of the arm's power by this much, before it shows."""
        self.drift = max(self.drift, drift)

    def room(self, arm: Arm, p_min: list[float], p_max: list[float]) -> float:
        """Before `account`: the swing of the arm's mean power that would take the first module past a limit."""
        self.window.aim(0)
        per_volt = math.inf
        for k in range(self.n):
            if arm.voltage[k] > 0.0:
                mean = self.window.so_far(k) / self.period
                own = max(min(p_max[k] - mean, mean - p_min[k]), 0.0) + TOLERATED * (p_max[k] - p_min[k])
                per_volt = min(per_volt, own / arm.voltage[k])
        # A module that may take no power at all must not hold the arm still.
        least = 0.2 * TOLERATED * (sum(p_max) - sum(p_min))
        return max(per_volt * arm.total_voltage, least) if arm.total_voltage > 0.0 else math.inf

    def leeway(self, v_ref: float) -> tuple[float, float]:
        """After `modulate`: the changes of the arm's voltage with which it would have kept the limits."""
        lowest, highest = sum(self.voltages.low) - v_ref, sum(self.voltages.high) - v_ref
        return -self.forced if self.forced < 0.0 else lowest, -self.forced if self.forced > 0.0 else highest

    def shift(self, arm: Arm, change: float) -> None:
        """After `modulate`: change the arm's voltage, at a small part of its cost. What was forced goes back first."""
        fill = self.voltages
        if self.forced * change < 0.0:
            change = self._move_towards(fill.wish, change)
        if change != 0.0:
            change = self._move_towards(fill.high if change > 0.0 else fill.low, change)
        if change != 0.0:
            self._allow_full_range(arm)
            self._move_towards(fill.high if change > 0.0 else fill.low, change)
        arm.modulate(fill.value)

    def forget(self) -> None:
        self.forced = 0.0
        for k in range(self.n):
            self.error[k] = 0.0

    def modulate(
        self, arm: Arm, v_ref: float, current: ArmCurrent, command: list[float], p_min: list[float], p_max: list[float]
    ) -> None:
        """Set `arm.m`, so that the module voltages add up to `v_ref`."""
        fill = self.voltages
        coming = current.ahead(DELAY)
        volts_per_watt = coming / current.mean_square
        volts_per_joule = volts_per_watt / self.response_time
        for k in range(self.n):
            fill.wish[k] = command[k] * volts_per_watt + self.error[k] * volts_per_joule
            fill.slope[k] = arm.voltage[k]
        self._allow_full_range(arm)
        if abs(coming) > USEFUL_CURRENT * current.rms:
            self._keep_limits(arm, current, p_min, p_max)
        self.forced = fill.solve_all(v_ref)
        if self.forced != 0.0:
            # The arm voltage comes first, and each module passes its limit by the same part of it.
            fill.wish[:] = fill.value
            for k in range(self.n):
                fill.slope[k] = rating(p_min[k], p_max[k]) if arm.voltage[k] > 0.0 else 0.0
            self._allow_full_range(arm)
            fill.solve_all(v_ref)
        arm.modulate(fill.value)

    def _move_towards(self, ends: list[float], change: float) -> float:
        """Each voltage goes the same part of its way. Returns the part of the change that is left."""
        value = self.voltages.value
        room = sum(ends) - sum(value)
        part = clip(change / room, 0.0, 1.0) if room != 0.0 else 1.0
        for k in range(self.n):
            value[k] += part * (ends[k] - value[k])
        return 0.0 if 0.0 < part < 1.0 else change - part * room

    def _follow_drift(self, apparent_power: float) -> None:
        energy = self.arm_window.so_far(0)
        interval = self.window.stride * self.sample_time
        rate = (energy - self.arm_energy) / self.response_time
        self.arm_energy += rate * interval
        self.drift = max(abs(rate) - STEADY * apparent_power, self.drift * (1.0 - interval / self.period))
        if self.drift > 0.2 * STEADY * apparent_power:
            # What the margin withholds is no debt: paying it back would keep the module above its limit for long.
            for k in range(self.n):
                self.error[k] *= 1.0 - 2.0 * interval / self.period

    def _allow_full_range(self, arm: Arm) -> None:
        for k in range(self.n):
            self.voltages.low[k] = arm.m_min * arm.voltage[k]
            self.voltages.high[k] = arm.m_max * arm.voltage[k]

    def _keep_limits(self, arm: Arm, current: ArmCurrent, p_min: list[float], p_max: list[float]) -> None:
        """Narrow each voltage range to what keeps the period that ends one stride after this sample in its limits."""
        fill = self.voltages
        volts_per_joule = 1.0 / (current.ahead(DELAY) * self.window.stride * self.sample_time)
        charge_under_way = current.ahead(0.5) * self.sample_time
        seconds = (1.0 + SLACK) * self.period
        # While the operating point moves, each module keeps in hand its share of what it will be unable to refuse.
        margin_per_volt = self.drift * HELPLESS * self.period / arm.total_voltage
        if margin_per_volt > 0.0:
            # An arm that is itself near the sum of the limits has no such margin to share.
            most, least = sum(p_max) * seconds, sum(p_min) * seconds
            spare = min(
                0.5 * (most - self.arm_energy), 0.5 * (self.arm_energy - least), LARGEST_MARGIN * (most - least)
            )
            margin_per_volt = clip(spare / arm.total_voltage, 0.0, margin_per_volt)
        self.window.all_so_far(fill.value)
        widest = 0.3 * self.period
        for k in range(self.n):
            margin = min(margin_per_volt * arm.voltage[k], widest * (p_max[k] - p_min[k]))
            spent = fill.value[k] + self.acting[k] * arm.voltage[k] * charge_under_way
            upper = (p_max[k] * seconds - margin - spent) * volts_per_joule
            lower = (p_min[k] * seconds + margin - spent) * volts_per_joule
            low = fill.low[k]
            high = fill.high[k]
            fill.low[k] = clip(min(lower, upper), low, high)
            fill.high[k] = clip(max(lower, upper), low, high)
