"""How far a plan keeps from the modules' power limits, for what it cannot foresee."""

from typing import Any

from socfmu.controllers.balancing.water_fill import WaterFill
from socfmu.controllers.numerics import clip
from socfmu.fmu_src.block import Parameter

METERING_ERROR = 0.005
"""A module's power is known to this part of the arm's mean limit, so a lower limit is kept from further off."""
JUMP_FREE = 0.95
JUMP_SLOPE = 4.0
"""Below this power factor, the margin for a jump grows by this much of `jump_margin` for each unit of power factor."""


def power_margin_parameter(default: float) -> Any:
    meaning = "Part of p_max and p_min left unused, for the errors of slow PWM"
    return Parameter(default, "1", meaning, minimum=0.0, maximum=0.5)


def usable(limit: float, mean: float, margin: float, metering_error: float) -> float:
    """Of the size of one limit, given the mean size in its arm."""
    return (1.0 - margin) * limit - clip(metering_error * (mean - limit), 0.0, 0.1 * limit)


def keep_counter_margin(problem: WaterFill, p_min: list[float], p_max: list[float], total: float, part: float) -> None:
    """Leave this part of each limit unused against the direction of the arm's power."""
    for k in range(problem.n):
        if total >= 0.0:
            problem.low[k] = max(problem.low[k], (1.0 - part) * p_min[k])
        else:
            problem.high[k] = min(problem.high[k], (1.0 - part) * p_max[k])


def keep_jump_margin(problem: WaterFill, total: float, apparent: float, part: float) -> None:
    """After a jump of a reactive current, modules at a limit are forced past it whatever the others do."""
    margin = part * clip(JUMP_SLOPE * (JUMP_FREE * apparent - abs(total)), 0.0, apparent)
    highest, lowest = sum(problem.high), sum(problem.low)
    # It slows the balancing, but never costs power.
    high_cut = clip(margin, 0.0, 0.5 * (highest - max(total, 0.0))) / highest if highest > max(total, 0.0) else 0.0
    low_cut = clip(margin, 0.0, 0.5 * (min(total, 0.0) - lowest)) / -lowest if lowest < min(total, 0.0) else 0.0
    for k in range(problem.n):
        problem.high[k] *= 1.0 - high_cut
        problem.low[k] *= 1.0 - low_cut
