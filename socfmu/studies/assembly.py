"""Builds and loads the FMUs of a run, and wires them into a loop."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from socfmu.fmu_src.block import Block
from socfmu.fmu_src.errors import SocfmuError, unknown_name
from socfmu.fmu_src.export import BACKENDS
from socfmu.registry.blocks import make_block, parameters_of
from socfmu.registry.user_code import block_name, is_file_name, is_python_file
from socfmu.scenario.estimator import fed_parameters
from socfmu.scenario.rating_notes import derived_note, limit_notes
from socfmu.scenario.sensors import sensor_errors
from socfmu.simulation.apart import Apart, ApartFmu, ApartLoop
from socfmu.simulation.instance import FmuInstance
from socfmu.simulation.loop import Loop, Member, Source, Wire
from socfmu.simulation.recorder import Column
from socfmu.simulation.wiring import connect
from socfmu.studies.observers import recorded_signals
from socfmu.studies.own_builds import OwnBuild
from socfmu.studies.own_fmus import OwnFmu
from socfmu.studies.prepared import Setup
from socfmu.studies.speeding import replaced, sped_up
from socfmu.studies.tuned_builds import built_for_the_run, is_large
from socfmu.studies.tuning import CONTROL, parameter_schedules, tunables

__all__ = ["Choice", "OwnBuild", "assembled", "choose", "plan", "scope_points"]

SCOPE_POINTS_PER_PERIOD = 12_000
AVERAGED_SCOPE_POINTS = 7


@dataclass(frozen=True)
class Choice:
    """The controller of a run: a block of the family's or the user's, or an FMU file."""

    name: str
    block: type[Block] | None = None
    file: Path | None = None
    backend: str | None = None
    derived: Mapping[str, Any] = field(default_factory=dict, compare=False)
    """Its parameters that follow from the nameplate."""
    notes: Sequence[str] = field(default=(), compare=False)
    """On those, and on limits that would cut the power."""
    recorded: Sequence[Column] = field(default=(), compare=False)
    """The signals of its loop that the scenario adds to the trace."""


def choose(setup: Setup, controller: str | Path | None, backend: str | None = None) -> Choice:
    """Refuses a wrong name, an unreadable file or a port that does not fit, before anything is built."""
    controller = controller or setup.default_controller
    family = setup.family
    if backend not in (None, *BACKENDS):
        raise SocfmuError(unknown_name("back end", str(backend), BACKENDS))
    if is_python_file(controller):
        choice = Choice(block_name(controller), block=setup.own_form(controller), backend=backend)
    elif is_file_name(controller):
        choice = Choice(Path(controller).stem, file=Path(controller))
    elif controller in family.controllers:
        choice = Choice(str(controller), family.with_grid_control(family.controllers[str(controller)]), backend=backend)
    else:
        raise SocfmuError(unknown_name(f"{family.name} controller", str(controller), family.controllers))
    parts = plan(setup, choice)
    for name, part in parts.items():
        sped_up(setup, name, part)
    schedules = parameter_schedules(setup, parts)
    for name in fed_parameters(setup.scenario):
        if name not in tunables(parts["controller"]) or any(label.startswith(name) for _, label, _ in setup.tunings):
            cause = "an event changes it" if name in schedules else f"it is no tunable parameter of {choice.name}"
            raise SocfmuError(f"The estimator cannot feed {name}, since {cause}. Leave feed_{name} out.")
    return replace(_with_notes(setup, choice, parts), recorded=recorded_signals(setup, parts))


def _with_notes(setup: Setup, choice: Choice, parts: Mapping[str, OwnBuild | OwnFmu]) -> Choice:
    controller = parts["controller"]
    blocks = [part.block for key, part in parts.items() if key in CONTROL and isinstance(part, OwnBuild)]
    units = {member.name: member.unit for block in blocks for member in block.declared("parameter")}
    if isinstance(controller, OwnFmu):
        units |= {name: "" for name in controller.values if name not in units}
    derived = setup.controllers.derived(choice.name, units)
    notes = derived_note(derived, units)
    for block in blocks:
        notes += limit_notes(setup.scenario, setup.plant, block, setup.controllers.given(choice.name), setup.schedules)
    return replace(choice, derived=derived, notes=list(dict.fromkeys(notes)))


def scope_points(setup: Setup) -> int:
    """A prime, so that the points do not keep step with the carriers."""
    if getattr(setup.plant, "averaged", 0):  # it has no ripple to show, so one build serves all sample times
        return AVERAGED_SCOPE_POINTS
    least = min(math.ceil(SCOPE_POINTS_PER_PERIOD * setup.sample_time / setup.period), 997)
    return next(number for number in range(least, 998) if all(number % factor for factor in range(2, number)))


def plan(setup: Setup, choice: Choice) -> dict[str, OwnBuild | OwnFmu]:
    """The members of the loop by name, in the order in which they step."""
    family = setup.family
    controller: OwnBuild | OwnFmu
    if choice.block is not None:
        block = setup.controller(choice.name, choice.block)
        controller = OwnBuild(choice.name, block, isinstance(block, family.grid_control), choice.backend)
        inputs = [member.name for member in block.declared("input")]
    else:
        assert choice.file is not None
        controller = OwnFmu(setup, "controller", choice.file)
        inputs = list(controller.inputs)
    members: dict[str, OwnBuild | OwnFmu] = {}
    if "v_ref" in inputs:
        block = setup.controller("", family.current_control)
        members["current_control"] = OwnBuild(f"{family.name}_current_control", block)
    members["controller"] = controller
    if setup.plant_file:
        members["plant"] = OwnFmu(setup, "plant", setup.plant_file)
    else:
        sizes = {**setup.plant.sizes, "scope_points": scope_points(setup)}
        chosen = {
            size.name: sizes[size.name] for size in family.plant.declared("size") if isinstance(size.default, int)
        }
        members["plant"] = OwnBuild(family.plant_name, make_block(family.plant, parameters_of(setup.plant) | chosen))
    if setup.estimator is not None:
        members["estimator"] = OwnBuild(setup.estimator_name, setup.estimator)
    return members


@contextmanager
def assembled(
    setup: Setup, choice: Choice, folder: Path, built: Mapping[str, Path] | None = None, tuned: bool = False
) -> Iterator[Loop]:
    """The closed loop, with the FMUs that it builds left in `folder`. `built` holds finished ones, by their key.

    If it is `tuned`, a large run loads faster copies of them, and lets a second core step the plant.
    """
    parts = plan(setup, choice)
    with ExitStack() as stack:
        # A user's FMU may crash or hang, so a loop that has one runs in a process of its own.
        timeouts = [part.options.timeout for part in parts.values() if isinstance(part, OwnFmu)]
        apart = stack.enter_context(Apart(max(timeouts))) if timeouts else None
        load = partial(ApartFmu, apart) if apart else FmuInstance
        files = {}
        if tuned:
            scratch = Path(stack.enter_context(TemporaryDirectory(prefix="socfmu-")))
            ours = {name: part for name, part in parts.items() if isinstance(part, OwnBuild)}
            files = built_for_the_run(setup, ours, folder, scratch)
        members = {}
        for name, part in parts.items():
            real, fast = sped_up(setup, name, part)
            if isinstance(part, OwnFmu):
                part.values = replaced(part.values, fast)
                fmu = part.load(load)
            else:
                file = files.get(name) or (built or {}).get(part.key) or part.build(folder)
                fmu = load(file, parameters_of(part.block) | fast)
            members[name] = Member(
                name, stack.enter_context(fmu), immediate=name == "current_control", real_values=real
            )
        if tuned and is_large(setup) and not apart and "current_control" not in members:
            members["plant"].shared = True
        if "current_control" in members and "p_set" in members["current_control"].fmu.outputs:
            if "p_ref" in members["controller"].fmu.inputs:
                members["controller"].wires["p_ref"] = Wire("current_control.p_set")
        sources: dict[str, Source] = {
            f"input.{name}": schedule.sped_up(setup.clock) for name, schedule in setup.schedules.items()
        }
        errors = sensor_errors(setup.scenario, setup.plant, setup.sample_time, setup.clock)
        sources |= {f"errors.{name}": each for name, each in errors.items()}
        for name, schedule in parameter_schedules(setup, parts).items():
            sources[f"tuned.{name}"] = schedule.sped_up(setup.clock)
            _feed(setup, members, parts, name, f"tuned.{name}")
        for name, signal in fed_parameters(setup.scenario).items():
            _feed(setup, members, parts, name, signal)
        connect(list(members.values()), sources, setup.family.optional_inputs)
        loop = (partial(ApartLoop, apart) if apart else Loop)(list(members.values()), sources, setup.sample_time)
        loop.notes = [part.statement() for part in parts.values() if isinstance(part, OwnFmu)] + _unread(setup, loop)
        if setup.plant_file and loop.present()["plant.soc"].max() > 1.5:
            mend = "If that is percent, give it scale = 100 under [fmu.plant.ports]."
            raise SocfmuError(
                f"{setup.plant_file.name} starts with soc = {loop.present()['plant.soc'].max():g}. {mend}"
            )
        yield loop


def _feed(
    setup: Setup, members: Mapping[str, Member], parts: Mapping[str, OwnBuild | OwnFmu], name: str, signal: str
) -> None:
    """Wire a signal of real size to the controller's tunable parameter."""
    for key in CONTROL:
        if key in parts and name in tunables(parts[key]):
            shrinks = name == "capacity" and "speed_up" not in members[key].real_values
            members[key].wires[name] = Wire(signal, setup.clock.scale("A.h") if shrinks else 1.0)


def _unread(setup: Setup, loop: Loop) -> list[str]:
    """Notes on what the scenario sets and no FMU reads. An event that would go unnoticed is refused."""
    read = {wire.signal for member in loop.members for wire in member.wires.values()}
    notes = []
    for name, schedule in setup.schedules.items():
        if f"input.{name}" not in read and not schedule.is_constant:
            mend = "Map it under [fmu.plant.ports] or [fmu.controller.ports], or leave it constant."
            raise SocfmuError(f"The scenario changes {name} during the run, but no FMU has that input. {mend}")
        if f"input.{name}" not in read and schedule.start.any():
            notes.append(f"No FMU has the input {name}, so the scenario's value has no effect.")
    unused = [name for name in setup.scenario.sensors if f"measured.{name}" not in read]
    return notes + [f"Nothing reads the measurement {name}, so [sensors.{name}] has no effect." for name in unused]
