"""Cases with every effect that is off by default turned on at once.

They are small and switch slowly, because diodes and dead times make ngspice many times as slow.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from benchmarks.circuits import gates, patterns
from benchmarks.circuits.cases import SCOPE_POINTS, Case, sources
from benchmarks.circuits.ngspice import Array
from socfmu.plant_models.base import Plant
from socfmu.plant_models.chb import ChbPlant
from socfmu.plant_models.lbridge import LBridgePlant
from socfmu.plant_models.mmc import MmcPlant
from socfmu.plant_models.star import StarPlant

JUMP = -0.1
SWELL = 0.8
"""Enough for the grid to drive a current through the diodes while the gates are blocked."""
BLOCKED_SAMPLES = 12
EFFECTS = {
    "l_grid": 3e-3,
    "r_grid": 0.3,
    "harmonics": [0.0, 0.0, 0.02, 0.0, 0.05, 0.0, -0.03, *[0.0] * 18],
    "dead_time": 1e-5,
    "t_switch": 1.5e-5,
    "blocked_until": BLOCKED_SAMPLES * 1e-4,
}
_CIRCUIT = {"cells": 2, "scope_points": SCOPE_POINTS, "l_filter": 4e-3, "r_filter": 0.1, "r_switch": 0.02, **EFFECTS}
_BRIDGES = {**_CIRCUIT, "v_rms": 100.0, "v_nominal": 100.0, "r_battery": 0.02, "f_carrier": 530.0, "c_dc": 0.0}


def chb() -> Case:
    return _full_bridges("chb", ChbPlant(**_BRIDGES), 1)


def star() -> Case:
    return _full_bridges("star", StarPlant(**_BRIDGES | {"cells": 1, "v_nominal": 200.0}), 3)


def mmc() -> Case:
    plant = MmcPlant(
        **_BRIDGES | {"cells": 1, "v_nominal": 400.0, "v_source": 380.0, "l_arm": 8e-3, "r_arm": 2.0, "floating": 1}
    )
    m = patterns.mmc_indices(plant, 6e3, 0.0)
    legs = gates.half_bridges(m, plant.cells, plant.sample_time, plant.f_carrier)
    return _case("mmc", plant, {"m": m}, legs, {"i_scope": sources("phase", 3), "i_arm": sources("arm", 6)})


def lbridge() -> Case:
    plant = LBridgePlant(**_CIRCUIT, modules=2)
    inputs = patterns.lbridge_on_grid(plant, 20.0)
    legs = gates.lbridge_switches(inputs, plant.sample_time)
    return _case("lbridge", plant, inputs, legs, {"i_scope": sources("phase", 1)})


EFFECT_CASES: dict[str, Callable[[], Case]] = {"chb": chb, "star": star, "mmc": mmc, "lbridge": lbridge}


def _full_bridges(family: str, plant: Any, phases: int) -> Case:
    m = patterns.full_bridge_indices(plant, 2e3 * phases)
    legs = gates.full_bridges(m, plant.cells, plant.sample_time, plant.f_carrier)
    return _case(family, plant, {"m": m}, legs, {"i_scope": sources("phase", phases)})


def _case(
    family: str, plant: Plant, inputs: dict[str, Array], legs: dict[str, gates.Gate], probes: dict[str, list[str]]
) -> Case:
    """The gates are blocked at the start, the grid jumps after 0.6 periods, and the gates are blocked once more."""
    samples = np.arange(len(next(iter(inputs.values()))))
    periods = (samples + 0.5) * plant.sample_time * plant.f_grid
    blocked, swollen, jumped = (periods > 1.2) & (periods < 1.9), (periods > 1.4) & (periods < 1.85), periods > 0.6
    enabled = gates.held(~blocked & (samples >= BLOCKED_SAMPLES), plant.sample_time)
    signals = {"swollen": gates.held(swollen, plant.sample_time), "jumped": gates.held(jumped, plant.sample_time)}
    lossy = ("left", "right") if family in ("chb", "star") else ("insert",)
    for name, leg in legs.items():
        if name.startswith("sw_"):
            signals[name] = leg
        else:
            signals[f"{name}_top"], signals[f"{name}_bottom"] = gates.switches(leg, enabled, plant.dead_time)
        if name.startswith(lossy):
            signals[f"{name}_overlap"] = gates.overlap(leg, enabled, plant.t_switch)
    loops = probes.get("i_arm", probes["i_scope"])
    circuit = {
        "real_switches": True,
        "jump": JUMP,
        "swell": SWELL,
        "overlaps": [[f"{name}{k}_overlap" for name in lossy] for k in range(plant.count)],
        "loops": np.repeat(loops, plant.count // len(loops)).tolist(),
    }
    inputs = inputs | {"gates_blocked": 1.0 * blocked, "sag": -SWELL * swollen, "phase_jump": JUMP * jumped}
    return Case(family, plant, inputs, signals, probes, circuit)
