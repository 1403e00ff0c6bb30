"""The course of the controller's parameters that events change, or that its FMU takes as inputs."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from socfmu.fmu_src.block import Block
from socfmu.fmu_src.errors import SocfmuError
from socfmu.registry.blocks import parameters_of
from socfmu.scenario.errors import under
from socfmu.scenario.inputs import changes_of
from socfmu.scenario.schedule import Schedule
from socfmu.studies.own_builds import OwnBuild
from socfmu.studies.own_fmus import OwnFmu
from socfmu.studies.prepared import Setup

CONTROL = ("current_control", "controller")
"""The members of a loop that take what a scenario says under [controller]."""


def tunables(part: OwnBuild | OwnFmu) -> list[str]:
    """The parameters that may change during a run."""
    if isinstance(part, OwnBuild):
        return [member.name for member in part.block.fields.values() if member.tunable]
    tunable = {each.name for each in part.description.modelVariables if each.variability == "tunable"}
    return [name for name, port in part.parameters.items() if port.variables[0] in tunable] + _as_inputs(part)


def _as_inputs(part: OwnFmu) -> list[str]:
    return [
        name for name in part.inputs if name in parameters_of(part.setup.nominal) and name not in part.setup.schedules
    ]


def parameter_schedules(setup: Setup, parts: Mapping[str, OwnBuild | OwnFmu]) -> dict[str, Schedule]:
    """By name, in real time. Each is for every member in CONTROL that has it among its `tunables`.

    The value at a tick's time is set before that tick. Values that the controller would refuse are refused here.
    """
    controller = parts["controller"]
    model = _model(setup, controller)
    offered = [name for key in CONTROL if key in parts for name in tunables(parts[key]) if name in model.fields]
    schedules = {
        name: _constant(setup, model, name)
        for name in (_as_inputs(controller) if isinstance(controller, OwnFmu) else ())
    }
    for index, (event, label, value) in enumerate(setup.tunings):
        with under(setup.scenario, f"[[event]] at {event.time:g} s"):
            name = label.partition("[")[0]
            if name not in offered:
                others = f"It can change: {', '.join(dict.fromkeys(offered)) or 'none of its parameters'}."
                raise SocfmuError(
                    f"{name} is no tunable parameter of the controller, so no event can change it. {others}"
                )
            schedule = schedules.setdefault(name, _constant(setup, model, name))
            for item, number in changes_of({name: model}, label, value)[1].items():
                schedule.change(item, number, event.time, event.ramp)
            model.assign({label: value})
            if index + 1 == len(setup.tunings) or setup.tunings[index + 1][0].time > event.time:
                model.retune()
    return schedules


def _constant(setup: Setup, model: Block, name: str) -> Schedule:
    return Schedule(model.values_of(model.fields[name]), setup.sample_time)


def _model(setup: Setup, controller: OwnBuild | OwnFmu) -> Block:
    """A block with the controller's values, to try the events on."""
    values: dict[str, Any] = parameters_of(setup.nominal)
    pattern = setup.nominal
    if isinstance(controller, OwnFmu):
        own = {
            name: np.array(port.start) / port.scale for name, port in controller.parameters.items() if name in values
        }
        values |= {name: each.tolist() if len(each) > 1 else float(each[0]) for name, each in own.items()}
        values |= {label: each for label, each in controller.values.items() if label.partition("[")[0] in values}
    elif isinstance(controller.block, setup.family.grid_control) or tunables(controller):
        pattern, values = controller.block, parameters_of(controller.block)
    model = type(pattern)(**pattern.sizes, **values)
    if setup.tunings:
        model.initialize()
    return model
