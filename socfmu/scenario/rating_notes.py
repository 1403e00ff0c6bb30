"""Says what was derived from the nameplate, and which limits allow less power than the scenario asks for."""

import math
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from socfmu.fmu_src.block import Block
from socfmu.plant_models.base import Plant
from socfmu.scenario.format import Scenario
from socfmu.scenario.ratings import RULES, WITHOUT_RATING, Nameplate
from socfmu.scenario.schedule import Schedule


def _shown(value: Any, unit: str) -> str:
    low, high = float(np.min(value)), float(np.max(value))
    numbers = f"{low:,.7g}" if low == high else f"{low:,.7g} to {high:,.7g}"
    return numbers if unit in ("", "1") else f"{numbers} {unit}"


def _power(watts: float) -> str:
    prefix, scale = ("M", 1e6) if watts >= 0.9995e6 else ("k", 1e3) if watts >= 999.5 else ("", 1.0)
    return f"{watts / scale:.3g} {prefix}W"


def derived_note(derived: Mapping[str, Any], units: Mapping[str, str]) -> list[str]:
    items = [f"{name} = {_shown(value, units[name])} ({RULES[name][0]})" for name, value in derived.items()]
    source = "the nameplate" if set(derived) <= set(WITHOUT_RATING) else "rated_power and the nameplate"
    return [f"Derived from {source}: {'; '.join(items)}."] if items else []


def _asked(schedules: Mapping[str, Schedule]) -> tuple[Any, Any, Any]:
    """The active, reactive and DC power at every instant at which one of them turns."""
    courses = [schedules.get(name) for name in ("p_ref", "q_ref", "p_dc")]
    times = np.concatenate([[0.0], *(each.knots[0][0] for each in courses if each and each.knots)])
    p, q, p_dc = (np.zeros(len(times)) + (each.at(times)[:, 0] if each else 0.0) for each in courses)
    return p, q, p_dc


def _rail_notes(plant: Plant, controller: Block) -> list[str]:
    floating, v_float = getattr(plant, "floating", 0), getattr(controller, "v_float", None)
    if floating and v_float == 0.0:
        return ["The plant's rails float, and nothing holds them. Set v_float under [controller]."]
    if v_float and not floating:
        return ["With v_float the DC link's current is not controlled. Leave it out, or set floating = 1 in [plant]."]
    return []


def limit_notes(
    scenario: Scenario, plant: Plant, controller: Block, given: Collection[str], schedules: Mapping[str, Schedule]
) -> list[str]:
    """With `rated_power`, every limit is held against that. Without it, the defaults are held against the inputs."""
    p, q, p_dc = _asked(schedules)
    apparent, rated = float(np.hypot(p, q).max()), scenario.rated_power
    wanted = {"i_max": apparent, "i_arm_max": apparent, "p_max": (p + p_dc).max(), "p_min": -(p + p_dc).min()}
    amperes_per_watt = Nameplate(plant, 1.0).i_peak if plant.v_rms else math.inf
    watts_per_unit = {"i_max": 1.0 / amperes_per_watt, "i_arm_max": 2.0 / amperes_per_watt, "p_max": 1.0, "p_min": -1.0}
    notes = _rail_notes(plant, controller)
    if rated and apparent > 1.001 * rated:
        notes.append(f"The scenario asks for {_power(apparent)}, which is more than rated_power = {rated:g} W.")
    for name, scale in watts_per_unit.items():
        member = controller.fields.get(name)
        if member is None or member.role != "parameter" or not scale or (name in given and not rated):
            continue
        value = getattr(controller, name)
        allowed, limit = scale * float(np.sum(value)), f"{name} = {_shown(value, member.unit)}"
        if rated and allowed < rated:
            notes.append(f"{limit} allows {_power(allowed)}, less than rated_power. Leave it out to have it derived.")
        elif not rated and allowed < wanted[name]:
            notes.append(
                f"The default {limit} allows {_power(allowed)}, but the scenario asks for {_power(wanted[name])}. "
                f"Give rated_power at the top of the file, or {name} under [controller]."
            )
    return notes
