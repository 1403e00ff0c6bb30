"""A scenario as an SSP 1.0 archive: the FMUs of the runner's loop, with its wiring and its parameters."""

import logging
import re
import tempfile
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import accumulate
from pathlib import Path
from typing import Any

import jinja2

from socfmu.common.staging import check_free
from socfmu.fmu_src.block import Block
from socfmu.fmu_src.errors import SocfmuError
from socfmu.fmu_src.files import archive, write_whole
from socfmu.fmu_src.model_description import xml_text
from socfmu.fmu_src.parameter_inputs import with_inputs
from socfmu.fmu_src.platforms import platforms_named
from socfmu.fmu_src.ports import Variable, variables
from socfmu.fmu_src.units import base_unit
from socfmu.formats.block_variants import with_sensors, with_tables_inside
from socfmu.formats.signal_block import signal_in
from socfmu.formats.templating import template_text
from socfmu.registry.blocks import parameters_of
from socfmu.registry.building import build_block
from socfmu.registry.families import needs_python
from socfmu.scenario.loading import load_scenario
from socfmu.scenario.schedule import Schedule
from socfmu.simulation.loop import DETAILS
from socfmu.studies.assembly import Choice, OwnBuild, assembled, choose, plan
from socfmu.studies.prepared import Setup
from socfmu.studies.tuning import parameter_schedules
from socfmu.version import VERSION

MAX_KNOTS = 200_000
MAX_TABLE = 1_000
"""Longer arrays are built in, since the time that OMSimulator takes to load an FMU grows as its variables squared."""

End = tuple[str, str]
"""A component, and one of its ports or variables."""


@dataclass(frozen=True)
class _Component:
    name: str
    source: str
    variables: list[Variable]

    def having(self, role: str) -> list[Variable]:
        return [variable for variable in self.variables if variable.member.role == role]


def _parts(setup: Setup, choice: Choice) -> dict[str, OwnBuild]:
    parts, planned = {}, plan(setup, choice)
    for name, part in planned.items():
        if not isinstance(part, OwnBuild):
            mend = f"Build the archive with a {name} of socfmu, and replace that component in OMEdit."
            raise SocfmuError(f"The SSP archive cannot carry {part.file.name}, which socfmu does not build. {mend}")
        if name == "current_control" and isinstance(planned["controller"], OwnBuild):
            problem = (
                f"{choice.name} takes v_ref from a current control within the same tick, which SSP cannot express."
            )
            raise SocfmuError(f"{problem} Derive it from its family's base class, or give it grid control of its own.")
        # Only the runner's report reads the scope.
        sizes = {size: value for size, value in part.block.sizes.items() if size != "scope_points"}
        parts[name] = replace(part, block=type(part.block)(**sizes, **parameters_of(part.block)))
    return parts


def _signal(name: str, schedule: Schedule, unit: str, sample_time: float, kind: type = float) -> OwnBuild:
    knots = [schedule.knots.get(k, ([0.0], [start])) for k, start in enumerate(schedule.start)]
    ends = list(accumulate(len(times) for times, _ in knots))
    if ends[-1] > MAX_KNOTS + schedule.size:
        raise SocfmuError(f"{name} has {ends[-1]} knots, and the SSP archive takes {MAX_KNOTS}. Thin out the profile.")
    block = signal_in(unit, kind)(
        width=schedule.size,
        knots=ends[-1],
        sample_time=sample_time,
        knot_time=[time for times, _ in knots for time in times],
        knot_value=[value for _, values in knots for value in values],
        last_knot=ends,
    )
    return OwnBuild(f"input_{name}", block)


def _wired_alike(setup: Setup, part: OwnBuild, wires: Mapping[str, str], folder: Path) -> OwnBuild:
    """The variant that plain connections can feed as the runner does: through sensors, and into parameters."""
    block = with_inputs(part.block, [each.name for each in part.block.declared("parameter") if each.name in wires])
    errors = {name: each for name, each in setup.sensor_errors().items() if wires.get(name) == f"measured.{name}"}
    if not errors:
        return replace(part, block=block)
    if vars(block)["sample_time"] != setup.sample_time:
        problem = f"{part.name} has a sample_time of its own, so the SSP archive cannot time its sensors."
        raise SocfmuError(f"{problem} Give it the plant's, or leave [sensors] out.")
    return replace(part, name=f"{part.name}_sensing", block=with_sensors(block, errors, folder))


def _wire(setup: Setup, choice: Choice, parts: dict[str, OwnBuild], folder: Path) -> tuple[dict[End, End], list[str]]:
    """The output that feeds each input, and notes. Adds a signal to `parts` for each of the scenario's schedules."""
    with assembled(setup, choice, folder) as loop:
        wires = {(member.name, port): wire.signal for member in loop.members for port, wire in member.wires.items()}
        notes = [*setup.notes, *choice.notes, *loop.notes]
    schedules = {"input": setup.schedules, "tuned": parameter_schedules(setup, parts)}
    for name, part in parts.items():
        own = {port: signal for (member, port), signal in wires.items() if member == name}
        parts[name] = _wired_alike(setup, part, own, folder / name)
    feeds = {}
    for (target, port), signal in wires.items():
        owner, _, name = signal.partition(".")
        if owner in schedules:
            fed = parts[target].block.fields[port]
            parts[f"input_{name}"] = _signal(name, schedules[owner][name], fed.unit, setup.sample_time, fed.kind)
            feeds[target, port] = (f"input_{name}", "y")
        elif signal != DETAILS:
            feeds[target, port] = ("plant" if owner == "measured" else owner, name)
    if setup.scenario.stop_when_balanced:
        notes.append(f"The archive does not stop when balanced. It runs for {setup.scenario.duration:g} s.")
    if any(needs_python(type(part.block)) for part in parts.values()):
        notes.append(f"{choice.name} is a Python FMU, so the host needs Python with socfmu.")
    return feeds, notes


def _labels(block: Block, port: str) -> list[str]:
    return block.labels_of(block.fields[port])


def write_ssp(
    scenario: str, changes: Mapping[str, Any], controller: str | Path | None, platform: str | Iterable[str], out: Path
) -> Path:
    """`changes` are as in `load_scenario`. What the archive cannot carry is refused, or logged and noted in it."""
    platforms_named(platform)
    setup = Setup(load_scenario(scenario, {**changes, "speed_up": 1}))
    choice = choose(setup, controller)
    parts = _parts(setup, choice)
    files, components = {}, []
    with tempfile.TemporaryDirectory(prefix="socfmu-", ignore_cleanup_errors=True) as scratch:
        feeds, notes = _wire(setup, choice, parts, Path(scratch, "runner"))
        for name, part in parts.items():
            tables = [x.name for x in part.block.declared("parameter") if part.block.length_of(x) > MAX_TABLE]
            if tables and not needs_python(type(part.block)):
                part = replace(part, block=with_tables_inside(part.block, tables))
                notes.append(f"In {name}, {' and '.join(tables)} are too long to be parameters, and are built in.")
            # The values are also each FMU's defaults, for hosts that read no parameter bindings.
            fmu = build_block(part.name, part.block, Path(scratch), grid_control=part.grid_control, platform=platform)
            files[f"resources/{fmu.name}"] = fmu.read_bytes()
            # FMPy feeds a connector that has no connection from a wrong output, so such inputs get none.
            shown = [x for x in variables(part.block) if x.member.role != "input" or (name, x.member.name) in feeds]
            components.append(_Component(name, f"resources/{fmu.name}", shown))
    # OMSimulator allows only such names.
    name = "_".join(re.findall(r"[A-Za-z0-9]+", f"{setup.scenario.name} {choice.name}"))[:100]
    name = name if name[:1].isalpha() else f"scenario_{name}"
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined)
    description = environment.from_string(template_text("SystemStructure.ssd")).render(
        name=name,
        version=VERSION,
        description=" ".join(filter(None, [setup.scenario.title, *(f"Note: {note}" for note in notes)])),
        components=components,
        connections=[
            (source, start, target, end)
            for (target, port), (source, output) in feeds.items()
            for start, end in zip(_labels(parts[source].block, output), _labels(parts[target].block, port), strict=True)
        ],
        units=lambda listed: sorted({each.member.unit or "1" for each in listed if each.member.kind is float}),
        base_unit=base_unit,
        step=setup.sample_time,
        duration=setup.scenario.duration,
    )
    files["SystemStructure.ssd"] = xml_text(description).encode()
    check_free([out / f"{name}.ssp"])
    path = write_whole(out / f"{name}.ssp", archive(files))
    for note in notes:
        logging.getLogger("socfmu").warning("Note: %s", note)
    return path
