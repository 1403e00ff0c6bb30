"""Everything that can be built or run, by name."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from socfmu.controllers.estimator import SocEstimator
from socfmu.families import families, family, family_names
from socfmu.family import Family, needs_python
from socfmu.fmu_src.block import Block
from socfmu.fmu_src.errors import SocfmuError, unknown_name
from socfmu.fmu_src.model_description import summary
from socfmu.scenario import load_scenario, shipped_scenarios
from socfmu.user_code import is_python_file, load_block

ESTIMATOR = "soc_estimator"


@dataclass(frozen=True)
class Entry:
    name: str
    kind: Literal["controller", "plant", "estimator", "scenario"]
    family: str
    summary: str


def _blocks(owner: Family) -> dict[str, type[Block]]:
    return {**owner.controllers, owner.plant_name: owner.plant}


def find_block(name: str | Path) -> tuple[Family | None, type[Block]]:
    """A controller, a plant, the estimator or the block of a Python file; and its family, if it has one."""
    name = str(name)
    if is_python_file(name):
        block = load_block(name)
        return next((each for each in families() if issubclass(block, each.base | each.plant)), None), block
    if name == ESTIMATOR:
        return None, SocEstimator
    prefix = name.partition("_")[0]
    for owner in [family(prefix)] if prefix in family_names() else families():
        if name in _blocks(owner):
            return owner, _blocks(owner)[name]
    known = [*(block for each in families() for block in _blocks(each)), ESTIMATOR]
    raise SocfmuError(unknown_name("controller or plant", name, known))


def catalog() -> list[Entry]:
    """The controllers, plants and shipped scenarios."""
    owners = families()
    scenarios = [load_scenario(name) for name in shipped_scenarios()]
    return [
        *(Entry(name, "controller", o.name, summary(block)) for o in owners for name, block in o.controllers.items()),
        *(Entry(o.plant_name, "plant", o.name, summary(o.plant)) for o in owners),
        Entry(ESTIMATOR, "estimator", "", summary(SocEstimator)),
        *(Entry(scenario.name, "scenario", scenario.family, scenario.title) for scenario in scenarios),
    ]


def controller_names(backend: str | None = None, with_modules: bool = False) -> list[str]:
    """The controllers that this back end can build; with `with_modules`, only those that have that size."""
    return [
        name
        for owner in families()
        for name, block in owner.controllers.items()
        if not (backend == "native" and needs_python(block)) and (not with_modules or "modules" in block.fields)
    ]
