"""Refuses scenarios that are well formed, but too large or surely not what was meant."""

import math
from collections.abc import Mapping
from typing import Any

from socfmu.common import limits
from socfmu.fmu_src.block import Block
from socfmu.fmu_src.errors import SocfmuError
from socfmu.plant_models.base import Plant
from socfmu.scenario.errors import in_percent, misplaced
from socfmu.scenario.format import Scenario

RISE_UNDER_CHARGE = 0.1
"""The part of the needed voltage that the drop on the batteries' resistance may make up."""


def check_keys(block: type[Block], values: Mapping[str, Any]) -> None:
    """Keys that belong elsewhere, and fractions that are written in percent."""
    for key, value in values.items():
        if misplaced(key):
            raise SocfmuError(misplaced(key))
        member = block.fields.get(key.partition("[")[0])
        if member and member.unit == "1" and member.maximum == 1.0 and member.kind is float:
            for item in value if isinstance(value, list) else [value]:
                if isinstance(item, int | float) and 2.0 <= item <= 100.0 and member.name != "bypass":
                    raise SocfmuError(in_percent(key, item))
                if isinstance(item, str) and "%" in item:
                    raise SocfmuError(f"{key} = {item!r} is in percent. Write a fraction from 0 to 1, without quotes.")


def check_count(plant: type[Plant], sizes: Mapping[str, int]) -> None:
    # Counted here, since the plant's own limits would speak of `count`, which no scenario sets.
    count = plant.resolve_sizes(dict.fromkeys(sizes, 1))["count"] * math.prod(sizes.values())
    if count > limits.MAX_TOTAL_MODULES:
        given = " and ".join(f"{key} = {value}" for key, value in sizes.items())
        limit = f"the limit of {limits.MAX_TOTAL_MODULES:,}"
        raise SocfmuError(f"With {given}, {count:,} batteries are more than {limit}. Lower `{'` or `'.join(sizes)}`.")


def check_size(scenario: Scenario, plant: Plant) -> None:
    if not plant.sample_time <= scenario.duration <= limits.MAX_TICKS * plant.sample_time:
        allowed = f"from one sample_time, {plant.sample_time:g} s, to {limits.MAX_TICKS:.0e} of them"
        raise SocfmuError(f"duration = {scenario.duration:g} is out of range: it must be {allowed}.")
    per_period = round(1.0 / (plant.f_grid * plant.sample_time))
    if per_period * plant.count > limits.MAX_MODULE_SAMPLES_PER_PERIOD:
        raise SocfmuError(
            f"{per_period:,} samples in a grid period times {plant.count:,} modules is more than the limit of "
            f"{limits.MAX_MODULE_SAMPLES_PER_PERIOD:,}. Lengthen sample_time."
        )
    rows = round(scenario.duration / max(scenario.record_interval or math.inf, plant.sample_time))
    if rows * plant.count > limits.MAX_RECORDED_SAMPLES:
        least = scenario.duration * plant.count / limits.MAX_RECORDED_SAMPLES
        raise SocfmuError(
            f"A trace of {rows:,} rows times {plant.count:,} modules is more than the limit of "
            f"{limits.MAX_RECORDED_SAMPLES:,} samples. Set record_interval above {least:.3g} s, or leave it out."
        )
    events = len(scenario.event) + sum(len(sensor.fault) for sensor in scenario.sensors.values())
    if events > limits.MAX_EVENTS:
        mend = "Give a long course of power as a file, under [data.power]."
        raise SocfmuError(f"{events:,} events and faults are more than the limit of {limits.MAX_EVENTS:,}. {mend}")


def phases_and_arms(plant: Plant) -> tuple[int, int]:
    def size(*names: str) -> int:
        return next((plant.length_of(plant.fields[name]) for name in names if name in plant.fields), 1)

    return size("v_grid"), size("i_arm", "i_phase")


def check_dc_voltage(plant: Plant, sag: float) -> list[str]:
    """Refuses batteries that cannot make the grid's voltage, and returns a note on those that barely cannot."""
    phases, arms = phases_and_arms(plant)
    peak = math.sqrt(2.0) * plant.v_rms * (1.0 - sag)
    # Between two lines, two arms of full bridges add up; an arm of half bridges spans that voltage alone.
    needed = peak if phases == 1 else math.sqrt(3.0) * peak * (1.0 if arms > phases else 0.5)
    available = sum(plant.v_dc) / arms
    facts = f"an arm's batteries give {available:.4g} V at rest, and v_rms = {plant.v_rms:g} V needs {needed:.4g} V"
    if 0.0 < available < (1.0 - RISE_UNDER_CHARGE) * needed:
        mend = "Raise v_nominal or the number of cells, or lower v_rms, which is from phase to neutral."
        raise SocfmuError(f"The DC voltage is too low for the grid: {facts}. {mend}")
    return [f"The DC voltage is marginal: {facts}."] if 0.0 < available < needed else []
