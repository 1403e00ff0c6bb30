"""Each plant at the operating point of a shipped scenario, with unequal modules."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from benchmarks.circuits import gates, patterns
from benchmarks.circuits.ngspice import Array
from socfmu.plant_models.base import Plant
from socfmu.registry.blocks import parameters_of
from socfmu.scenario.format import Scenario
from socfmu.scenario.loading import load_scenario
from socfmu.studies.prepared import Setup

SCOPE_POINTS = 37
"""A prime, so that the points do not fall in step with the ripple."""


@dataclass(frozen=True)
class Case:
    """`inputs` drive the plant and `gates` the netlist. `probes` has the sources that sense each output's currents."""

    family: str
    plant: Plant
    inputs: dict[str, Array]
    gates: dict[str, gates.Gate]
    probes: dict[str, list[str]]
    circuit: dict[str, Any] = field(default_factory=dict)
    """Further values for the netlist."""

    @property
    def samples(self) -> int:
        return len(next(iter(self.inputs.values())))


def chb() -> Case:
    scenario = load_scenario("chb-table1")
    plant = _unequal(scenario, r_rc=0.02, tau_rc=0.01)
    m = patterns.full_bridge_indices(plant, scenario.inputs["p_ref"])
    legs = gates.full_bridges(m, plant.cells, plant.sample_time, plant.f_carrier)
    return Case("chb", plant, {"m": m}, legs, {"i_scope": sources("phase", 1)})


def star() -> Case:
    scenario = load_scenario("star-table1")
    plant = _unequal(scenario)
    m = patterns.full_bridge_indices(plant, scenario.inputs["p_ref"])
    legs = gates.full_bridges(m, plant.cells, plant.sample_time, plant.f_carrier)
    return Case("star", plant, {"m": m}, legs, {"i_scope": sources("phase", 3)})


def mmc() -> Case:
    scenario = load_scenario("mmc-charge")
    plant = _unequal(scenario, oversampled=0)
    m = patterns.mmc_indices(plant, scenario.inputs["p_ref"], scenario.inputs["p_dc"])
    legs = gates.half_bridges(m, plant.cells, plant.sample_time, plant.f_carrier)
    return Case("mmc", plant, {"m": m}, legs, {"i_scope": sources("phase", 3), "i_arm": sources("arm", 6)})


def lbridge() -> Case:
    scenario = load_scenario("lbridge-online")
    plant = _unequal(scenario, speed_up=1.0)
    inputs = patterns.lbridge_signals(plant, scenario.inputs["p_ref"])
    switches = gates.lbridge_switches(inputs, plant.sample_time)
    return Case("lbridge", plant, inputs, switches, {"i_scope": sources("phase", 1), "i_balance": ["vbalance"]})


CASES: dict[str, Callable[[], Case]] = {"chb": chb, "star": star, "mmc": mmc, "lbridge": lbridge}


def _unequal(scenario: Scenario, **changes: Any) -> Any:
    """The scenario's plant, with voltages that differ by up to 4 % either way and resistances by up to 30 %."""
    shipped = Setup(scenario).plant
    plant = type(shipped)(**shipped.sizes | parameters_of(shipped) | changes | {"scope_points": SCOPE_POINTS})
    place = np.arange(plant.count)
    plant.assign(
        {
            "v_nominal": plant.v_nominal * (1 + 0.04 * np.cos(2 * place)),
            "r_battery": plant.r_battery * (1 + 0.3 * np.cos(1 + 5 * place)),
        }
    )
    return plant


def sources(name: str, count: int) -> list[str]:
    return [f"v{name}{k}" for k in range(count)]
