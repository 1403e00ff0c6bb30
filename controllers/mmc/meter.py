"""What is observed of one arm over each grid period."""

import math

from socfmu.controllers.arm import Arm
from socfmu.controllers.filters import PeriodMean
from socfmu.controllers.numerics import LARGEST_MEASUREMENT, clip
from socfmu.fmu_src.block import Block, Part, Size, State

SMOOTHING_PERIODS = 5.0
ROOM_RIPPLE = 0.03
ROOM_PERIODS = 20.0
"""A change of an arm's room by less than that fraction of its voltage is followed over this many periods."""
ROOM_RESERVE = 10.0
LARGEST_RESERVE = 0.38
"""That many times the mean of such changes is left to the current loops, up to this part of the room."""
LARGEST_RIPPLE = 0.3
"""A module voltage further than this fraction from its mean is a step, which the mean follows at once."""


class ArmMeter(Block):
    """Measures what the references do not foresee of an arm's power, losses above all, and the range of its voltage."""

    n: int = Size(4, "Modules")

    i_arm_max: float = State("A")
    blend: float = State()
    acting: list[float] = State("1", "Modulation during the sample that has just ended", length="n")
    surplus: PeriodMean = Part()
    squares: PeriodMean = Part()
    lowest_so_far: float = State("V", default=LARGEST_MEASUREMENT)
    highest_so_far: float = State("V")
    last_room: float = State("V", "Of the last period alone")
    mean_room: float = State("V")
    room_ripple: float = State("V", "The mean size of its change from one period to the next")

    is_new: bool = State(description="The last sample ended a period, and so renewed the values below")
    offset: float = State("W", "The lasting part of the power that is not foreseen")
    i_rms: float = State("A")
    v_peak: float = State("V", "The arm's highest voltage")
    v_room: float = State("V", "The least distance from either end of its range, had it served the terminals alone")

    def setup(self, sample_time: float, period: float, i_arm_max: float) -> None:
        self.i_arm_max = i_arm_max
        self.blend = sample_time / (SMOOTHING_PERIODS * period)
        self.surplus.setup(sample_time, period)
        self.squares.setup(sample_time, period)

    def charging_voltage(self, arm: Arm) -> float:
        """The arm's voltage at this instant, without the batteries' ripple, which makes heat but moves no charge.

        Call it once a tick, before `arm.m` is set. It keeps each module's mean voltage in `arm.v_battery`.
        """
        total = 0.0
        for k in range(self.n):
            ripple = arm.voltage[k] - arm.v_battery[k]
            arm.v_battery[k] += ripple if abs(ripple) > LARGEST_RIPPLE * arm.voltage[k] else self.blend * ripple
            total += 0.5 * (self.acting[k] + arm.m[k]) * arm.v_battery[k]
            self.acting[k] = arm.m[k]
        return total

    def observe(self, arm: Arm, surplus: float, current: float, v_arm: float, v_terminals: float) -> None:
        """Take one sample."""
        self.highest_so_far = max(self.highest_so_far, v_arm)
        self.lowest_so_far = min(self.lowest_so_far, v_terminals, arm.total_voltage - v_terminals)
        self.squares.update(current * current)
        self.is_new = self.surplus.update(surplus)
        if self.is_new:
            # No arm within its limits has more power, so this bounds what a wild measurement can do.
            most = arm.total_voltage * self.i_arm_max
            self.offset = clip(self.offset + (self.surplus.value - self.offset) / SMOOTHING_PERIODS, -most, most)
            self.i_rms = math.sqrt(self.squares.value)
            self.v_peak = self.highest_so_far
            self._follow_room(arm.total_voltage)
            self.highest_so_far = 0.0
            self.lowest_so_far = LARGEST_MEASUREMENT

    def _follow_room(self, v_most: float) -> None:
        """Ripple in the current loop makes each period's room differ, and the balancing current would follow that."""
        room, small = self.lowest_so_far, ROOM_RIPPLE * v_most
        self.mean_room += (room - self.mean_room) / (1.0 if abs(room - self.mean_room) > small else ROOM_PERIODS)
        if abs(room - self.last_room) < small:
            self.room_ripple += (abs(room - self.last_room) - self.room_ripple) / ROOM_PERIODS
        self.last_room = room
        self.v_room = self.mean_room - min(ROOM_RESERVE * self.room_ripple, LARGEST_RESERVE * self.mean_room)
