"""The `[inputs]`, the events and the power profile of a scenario, as a schedule for each input."""

from collections.abc import Sequence
from typing import Any

from socfmu.common.strict import flattened
from socfmu.fmu_src.block import Block
from socfmu.fmu_src.errors import SocfmuError, unknown_name
from socfmu.scenario import plausibility
from socfmu.scenario.data_files import power_profile
from socfmu.scenario.errors import misplaced, under
from socfmu.scenario.format import Scenario
from socfmu.scenario.schedule import Schedule


def schedules_of(
    scenario: Scenario, blocks: Sequence[Block], sample_time: float, notes: list[str]
) -> dict[str, Schedule]:
    """A schedule for each input that the loop does not feed, and for any other that the scenario sets."""
    fed = {member.name for block in blocks for member in block.declared("output")} | {"v_ref"}
    owners = {member.name: block for block in blocks for member in block.declared("input")}
    del owners["scope"]
    starts = {name: [0.0] * block.length_of(block.fields[name]) for name, block in owners.items() if name not in fed}
    with under(scenario, "[inputs]"):
        for label, value in scenario.inputs.items():
            name, changes = changes_of(owners, label, value)
            start = starts.setdefault(name, [0.0] * owners[name].length_of(owners[name].fields[name]))
            for index, number in changes.items():
                start[index] = number
    schedules = {name: Schedule(start, sample_time) for name, start in starts.items()}
    powers = {name: schedules[name] for name in schedules if owners[name].fields[name].unit == "W"}
    notes += _follow_profile(scenario, powers, sample_time)
    for event in sorted(scenario.event, key=lambda event: event.time):
        with under(scenario, f"[[event]] at {event.time:g} s"):
            if not event.model_extra:
                raise SocfmuError(f"It changes nothing. Give it one of: {', '.join(schedules)}.")
            for label, value in flattened(event.model_extra).items():
                if tuned_name(label, blocks):
                    continue
                if label in fed - set(schedules):
                    raise SocfmuError(f"The loop feeds {label}. For a sensor's fault, see [[sensors.NAME.fault]].")
                name, changes = changes_of({name: owners[name] for name in schedules}, label, value)
                for index, number in changes.items():
                    schedules[name].change(index, number, event.time, event.ramp)
    return schedules


def tuned_name(label: str, blocks: Sequence[Block]) -> str:
    """The controller's parameter that an event's key names, with its index. Empty if the key is for an input."""
    if label.startswith("controller."):
        return label.removeprefix("controller.")
    roles = {block.fields[name].role for block in blocks if (name := label.partition("[")[0]) in block.fields}
    return label if "parameter" in roles and "input" not in roles else ""


def _follow_profile(scenario: Scenario, powers: dict[str, Schedule], sample_time: float) -> list[str]:
    """Returns what was assumed."""
    options = scenario.data.power
    if options is None:
        return []
    with under(scenario, "[data.power]"):
        if options.input not in powers:
            raise SocfmuError(unknown_name("power input", options.input, powers))
    profile = power_profile(options)
    powers[options.input].follow(profile.time, profile.power, profile.linear)
    duration, end = scenario.duration, float(profile.time[-1])
    cut = min((event.time for event in scenario.event if options.input in (event.model_extra or {})), default=end)
    ending = ""
    if cut < min(end, duration):
        ending = f" The event at {cut:g} s ends it."
    elif abs(end - duration) > sample_time:
        ending = f" The run uses its first {duration:g} s." if duration < end else " Its last value holds to the end."
    return [profile.statement + ending]


def changes_of(owners: dict[str, Block], label: str, value: Any) -> tuple[str, dict[int, float]]:
    """The input or parameter that a key such as `p_ref` or `bypass[2]` names, and its new values by index."""
    name = label.partition("[")[0]
    if name not in owners:
        raise SocfmuError(misplaced(name) or unknown_name("input", name, owners))
    block, member = owners[name], owners[name].fields[name]
    plausibility.check_keys(type(block), {label: value})
    before = getattr(block, name)
    setattr(block, name, before if member.length is None else list(before))
    try:
        block.assign({label: value})
        pairs = enumerate(zip(block.labels_of(member), block.values_of(member), strict=True))
        changes = {index: float(number) for index, (item, number) in pairs if label in (name, item)}
    finally:
        setattr(block, name, before)
    for number in changes.values():
        if not member.minimum <= number <= member.maximum or abs(number) == float("inf"):
            raise SocfmuError(f"{label} = {number:g} is out of range: it must be {member.range_text}.")
    return name, changes
