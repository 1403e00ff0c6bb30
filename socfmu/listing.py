"""Everything that can be built or run, by name."""

from dataclasses import dataclass
from typing import Literal

from socfmu.families import families, family, family_names
from socfmu.family import Family, needs_python
from socfmu.fmu_src.block import Block
from socfmu.fmu_src.errors import SocfmuError, unknown_name
from socfmu.fmu_src.model_description import summary
from socfmu.scenario import load_scenario, shipped_scenarios


@dataclass(frozen=True)
class Entry:
    name: str
    kind: Literal["controller", "plant", "scenario"]
    family: str
    summary: str


def _blocks(owner: Family) -> dict[str, type[Block]]:
    return {**owner.controllers, owner.plant_name: owner.plant}


def find_block(name: str) -> tuple[Family, type[Block]]:
    """A controller or plant, and its family."""
    prefix = name.partition("_")[0]
    for owner in [family(prefix)] if prefix in family_names() else families():
        if name in _blocks(owner):
            return owner, _blocks(owner)[name]
    raise SocfmuError(
        unknown_name("controller or plant", name, (known for each in families() for known in _blocks(each)))
    )


def catalog() -> list[Entry]:
    """The controllers, plants and shipped scenarios."""
    owners = families()
    scenarios = [load_scenario(name) for name in shipped_scenarios()]
    return [
        *(Entry(name, "controller", o.name, summary(block)) for o in owners for name, block in o.controllers.items()),
        *(Entry(o.plant_name, "plant", o.name, summary(o.plant)) for o in owners),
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
