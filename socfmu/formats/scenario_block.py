"""The controller of a scenario, with the sizes and the parameters that it has in a run."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from socfmu.fmu_src.block import Block
from socfmu.fmu_src.errors import SocfmuError
from socfmu.registry.blocks import find_block, parameters_of
from socfmu.scenario.loading import load_scenario
from socfmu.studies.assembly import choose
from socfmu.studies.prepared import Setup
from socfmu.studies.simulating import state


def scenario_block(
    scenario: str, changes: Mapping[str, Any], controller: str | Path | None, grid_control: bool
) -> tuple[str, Block]:
    """Its name, and the block. `controller` may also name the scenario's plant or its estimator."""
    setup = Setup(load_scenario(scenario, changes), [controller])
    reference = controller or setup.default_controller
    others = {setup.family.plant_name: setup.plant, setup.estimator_name: setup.estimator}
    if (other := others.get(str(reference))) is not None:
        if grid_control:
            raise SocfmuError(
                f"{reference} is no balancing controller, so it has no grid control. Leave the option out."
            )
        state(setup.notes)
        return str(reference), other
    choice = choose(setup, reference)
    if choice.block is None:
        raise SocfmuError(f"{choice.file} is an FMU already. Name a controller to build with --controller.")
    as_run = setup.controller(choice.name, choice.block)
    if grid_control and not isinstance(as_run, setup.family.grid_control):
        raise SocfmuError(f"{reference} is no balancing controller, so it has no grid control. Leave the option out.")
    kind = choice.block if grid_control else find_block(reference)[1]
    sizes = {name: size for name, size in as_run.sizes.items() if name in kind.fields}
    values = {name: value for name, value in parameters_of(as_run).items() if name in kind.fields}
    state([*setup.notes, *choice.notes])
    return choice.name, kind(**sizes, **values)
