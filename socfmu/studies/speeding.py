"""The parameters with which each FMU runs in a loop that is sped up."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from socfmu.fmu_src.errors import SocfmuError
from socfmu.registry.blocks import parameters_of
from socfmu.scenario.errors import under
from socfmu.studies.own_builds import OwnBuild
from socfmu.studies.own_fmus import OwnFmu
from socfmu.studies.prepared import Setup


def sped_up(setup: Setup, name: str, part: OwnBuild | OwnFmu) -> tuple[dict[str, Any], dict[str, Any]]:
    """The parameters that the scenario's speed-up changes: their real values, and those for the loop."""
    if setup.clock.factor == 1.0:
        return {}, {}
    if isinstance(part, OwnBuild):
        values = parameters_of(part.block)
        units = {key: part.block.fields[key].unit for key in values}
    else:
        values, units = _parameters_of_file(setup, part)
        if "capacity" not in values or set(part.parameters["capacity"].variables) & set(part.options.values):
            mend = f"Map one under {part.table} and let the scenario set it, or leave speed_up out."
            raise SocfmuError(f"speed_up shrinks the capacity, and {part.file.name} has no such parameter. {mend}")
    fast = setup.clock.sped_up(values, units)
    fields = part.block.fields if isinstance(part, OwnBuild) else setup.plant.fields | setup.nominal.fields
    for key in fast.keys() & fields.keys():
        if units[key] == "s":  # a slow time is shortened only as far as its block allows
            fast[key] = np.maximum(fast[key], fields[key].minimum).tolist()
    if isinstance(part, OwnBuild):
        with under(setup.scenario, f"speed_up = {setup.clock.factor:g} is too high for the {name}"):
            type(part.block)(**part.block.sizes, **(values | fast)).initialize()
    return {key: values[key] for key in fast}, fast


def _parameters_of_file(setup: Setup, part: OwnFmu) -> tuple[dict[str, Any], dict[str, str]]:
    """The values and the units of a user's FMU. Of a foreign one, only parameters with our names are understood."""
    known = setup.plant.fields | setup.nominal.fields
    ports = {key: port for key, port in part.parameters.items() if part.is_ours or key in known}
    values = {key: np.array(port.start) / port.scale for key, port in ports.items()}
    for label, value in part.values.items():
        key, _, item = label.partition("[")
        if key in values:
            values[key][int(item[:-1]) - 1 if item else slice(None)] = value
    units = {key: known[key].unit if key in known else port.unit for key, port in ports.items()}
    return {key: value.tolist() if ports[key].is_array else float(value[0]) for key, value in values.items()}, units


def replaced(values: Mapping[str, Any], new: Mapping[str, Any]) -> dict[str, Any]:
    return {label: value for label, value in values.items() if label.partition("[")[0] not in new} | dict(new)
