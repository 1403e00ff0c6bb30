"""Each family's paper scenario, at any number of modules."""

from typing import Any

import numpy as np

from socfmu.scenario.loading import load_scenario
from socfmu.studies.prepared import Setup

PAPER_SCENARIOS = {
    "chb": "chb-table1",
    "star": "star-table1",
    "mmc": "mmc-charge",
    "lbridge": "lbridge-online",
    "lstar": "lbridge-three-phase",
}
COARSE = {"sensors.soc.resolution": 0.005, "sensors.soc.period": 0.1, "sensors.soc.noise": 0.0005}
"""Changes that give a scenario the SoC of a BMS."""
_GROW_WITH_VOLTAGE = {
    "v_rms",
    "v_source",
    "l_filter",
    "r_filter",
    "l_arm",
    "r_arm",
    "k_phase",
    "k_arm",
    "p_ref",
    "p_dc",
}


def scaled(family: str, factor: float, name: str | None = None) -> Setup:
    """More of the same modules on a higher voltage, so that each carries the same current. No two SoCs are equal."""
    scenario = load_scenario(name or PAPER_SCENARIOS[family])
    if factor == 1:
        return Setup(scenario)
    count = Setup(scenario).plant.count
    size = "modules" if scenario.modules else "cells"
    grown = round(getattr(scenario, size) * factor)
    factor = grown / getattr(scenario, size)
    source = (np.arange(round(count * factor)) / factor).astype(int)
    changes: dict[str, Any] = {size: grown}
    if scenario.rated_power:
        changes["rated_power"] = scenario.rated_power * factor
    for table in ("plant", "controller", "inputs"):
        for key, value in getattr(scenario, table).items():
            if key in _GROW_WITH_VOLTAGE:
                changes[f"{table}.{key}"] = value * factor
            elif isinstance(value, list) and len(value) == count:
                changes[f"{table}.{key}"] = np.array(value, dtype=float)[source].tolist()
    soc = np.array(changes["plant.soc_start"])
    changes["plant.soc_start"] = (soc + 0.2 * np.ptp(soc) * np.random.default_rng(1).uniform(-1, 1, len(soc))).tolist()
    return Setup(load_scenario(scenario, changes))
