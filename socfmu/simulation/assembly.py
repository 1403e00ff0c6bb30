"""Builds and loads the FMUs of a run, and wires them into a loop."""

import math
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from socfmu.building import build_block, make_block
from socfmu.fmu_src.block import Block
from socfmu.fmu_src.errors import SocfmuError, unknown_name
from socfmu.listing import ESTIMATOR
from socfmu.setup import Setup, parameters_of
from socfmu.simulation.instance import FmuInstance, ports_of, read_description
from socfmu.simulation.loop import Loop, Member, Source, Wire
from socfmu.simulation.wiring import connect

SCOPE_POINTS_PER_PERIOD = 12_000


@dataclass(frozen=True)
class Choice:
    """The controller of a run: one of the family's, or an FMU file."""

    name: str
    block: type[Block] | None = None
    file: Path | None = None


def choose(setup: Setup, controller: str | Path | None) -> Choice:
    """Refuses a wrong name or an unreadable file before anything is built."""
    controller = controller or setup.default_controller
    family = setup.family
    if isinstance(controller, Path) or controller.lower().endswith(".fmu"):
        read_description(Path(controller))
        return Choice(Path(controller).stem, file=Path(controller))
    if controller not in family.controllers:
        raise SocfmuError(unknown_name(f"{family.name} controller", controller, family.controllers))
    block = family.with_grid_control(family.controllers[controller])
    setup.controller(controller, block)
    return Choice(controller, block=block)


def scope_points(setup: Setup) -> int:
    """A prime, so that the points do not keep step with the carriers."""
    least = min(math.ceil(SCOPE_POINTS_PER_PERIOD * setup.sample_time / setup.period), 997)
    return next(number for number in range(least, 998) if all(number % factor for factor in range(2, number)))


def _built(name: str, block: Block, folder: Path, grid_control: bool = False) -> FmuInstance:
    """Built with the class's defaults and given the block's parameters after loading, so that one build serves all."""
    sizes = {size.name: block.sizes[size.name] for size in block.declared("size")}
    plain = type(block)(**sizes)
    return FmuInstance(build_block(name, plain, folder, grid_control=grid_control), parameters_of(block))


def _from_file(setup: Setup, file: Path) -> FmuInstance:
    description = read_description(file)
    ports = ports_of(description, "parameter")
    known = [name for name in setup.family.controllers if str(description.modelName).startswith(f"{name}_")]
    values = setup.controller_values(max(known, key=len, default=""), list(ports))
    return FmuInstance(file, values)


@contextmanager
def assembled(setup: Setup, choice: Choice, folder: Path) -> Iterator[Loop]:
    """The closed loop, with the FMUs that it builds left in `folder`."""
    family = setup.family
    with ExitStack() as stack:
        if choice.block is not None:
            controller = _built(choice.name, setup.controller(choice.name, choice.block), folder, True)
        else:
            assert choice.file is not None
            controller = _from_file(setup, choice.file)
        members = [Member("controller", stack.enter_context(controller))]
        if "v_ref" in controller.inputs:
            block = setup.controller("", family.current_control)
            fmu = stack.enter_context(_built(f"{family.name}_current_control", block, folder))
            members.insert(0, Member("current_control", fmu, immediate=True))
            if "p_ref" in controller.inputs and "p_set" in fmu.outputs:
                members[1].wires["p_ref"] = Wire("current_control.p_set")
        sizes = {**setup.sizes, "ocv_points": setup.plant.ocv_points, "scope_points": scope_points(setup)}
        plant = make_block(family.plant, parameters_of(setup.plant) | sizes)
        members.append(Member("plant", stack.enter_context(_built(family.plant_name, plant, folder))))
        if setup.estimator is not None:
            members.append(Member("estimator", stack.enter_context(_built(ESTIMATOR, setup.estimator, folder))))
        sources: dict[str, Source] = {f"input.{name}": schedule for name, schedule in setup.schedules.items()}
        sources |= {f"errors.{name}": errors for name, errors in setup.sensor_errors().items()}
        connect(members, sources, family.optional_inputs)
        yield Loop(members, sources, setup.sample_time)
