"""Everything that can be built or run, by name."""

from dataclasses import dataclass
from typing import Literal

from socfmu.fmu_src.model_description import summary
from socfmu.registry.estimators import ESTIMATORS
from socfmu.registry.families import FAMILIES
from socfmu.scenario.loading import load_scenario, shipped_scenarios


@dataclass(frozen=True)
class Entry:
    name: str
    kind: Literal["controller", "plant", "estimator", "scenario"]
    family: str
    summary: str


def catalog() -> list[Entry]:
    """The controllers, plants and shipped scenarios."""
    scenarios = [load_scenario(name) for name in shipped_scenarios()]
    return [
        *(Entry(name, "controller", o.name, summary(block)) for o in FAMILIES for name, block in o.controllers.items()),
        *(Entry(o.plant_name, "plant", o.name, summary(o.plant)) for o in FAMILIES),
        *(Entry(name, "estimator", "", summary(block)) for name, block in ESTIMATORS.items()),
        *(Entry(scenario.name, "scenario", scenario.family, scenario.title) for scenario in scenarios),
    ]
