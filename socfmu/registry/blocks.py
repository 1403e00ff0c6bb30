"""Finds a block's class by its name or file, and makes an instance of it."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from socfmu.controllers.estimation.base import Estimator
from socfmu.fmu_src.block import Block
from socfmu.fmu_src.errors import ParameterError, SocfmuError, unknown_name
from socfmu.plant_models.base import Plant
from socfmu.registry.batteries import with_batteries
from socfmu.registry.estimators import ESTIMATORS
from socfmu.registry.families import FAMILIES, FamilyBlocks, needs_python
from socfmu.registry.user_code import is_python_file, load_block


def _blocks(owner: FamilyBlocks) -> dict[str, type[Block]]:
    return {**owner.controllers, owner.plant_name: owner.plant}


def find_block(name: str | Path) -> tuple[FamilyBlocks | None, type[Block]]:
    """A controller, a plant, an estimator or the block of a Python file; and its family, if it has one."""
    name = str(name)
    if is_python_file(name):
        block = load_block(name)
        return next((each for each in FAMILIES if issubclass(block, each.base | each.plant)), None), block
    if name in ESTIMATORS:
        return None, ESTIMATORS[name]
    for owner in FAMILIES:
        if name in _blocks(owner):
            return owner, _blocks(owner)[name]
    known = [*(block for each in FAMILIES for block in _blocks(each)), *ESTIMATORS]
    raise SocfmuError(unknown_name("controller or plant", name, known))


def controller_names(backend: str | None = None, with_modules: bool = False) -> list[str]:
    """The controllers that this back end can build; with `with_modules`, only those that have that size."""
    return [
        name
        for owner in FAMILIES
        for name, block in owner.controllers.items()
        if not (backend == "native" and needs_python(block)) and (not with_modules or "modules" in block.fields)
    ]


def make_block(block: type[Block], values: Mapping[str, Any]) -> Block:
    """An instance with these sizes and parameters. A plant and the estimator also take `chemistry`."""
    known = [member.name for member in block.declared("size", "parameter")]
    known += ["chemistry"] if issubclass(block, Plant | Estimator) else []
    for key in values:
        if key.partition("[")[0] not in known:
            raise ParameterError(unknown_name("parameter", key, known))
    return with_batteries(block, values) if issubclass(block, Plant | Estimator) else block(**values)


def parameters_of(block: Block) -> dict[str, Any]:
    return {member.name: getattr(block, member.name) for member in block.declared("parameter")}
