"""Variants of a block that an SSP archive needs, because its host cannot do what the runner does."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from types import GenericAlias
from typing import Any

import jinja2

from socfmu.fmu_src.block import Block, Part
from socfmu.fmu_src.files import write_whole
from socfmu.fmu_src.parameter_inputs import parameter_values
from socfmu.formats.templating import template_text
from socfmu.plant_models.sensor import READS_NAN, READS_VALUE, STUCK, Sensor
from socfmu.scenario.sensors import SensorErrors

_SETTINGS = [member for member in Sensor.declared("parameter") if member.length is not None]
_IN_THE_MEASURED_UNIT = ("offset", "noise", "resolution", "fault_value")


def sensor_block(errors: SensorErrors, sample_time: float) -> Sensor:
    faults = errors.faults
    return Sensor(
        width=len(errors.gain),
        depth=int(errors.lag.max()) + 1,
        faults=max(len(faults), 1),
        sample_time=sample_time,
        key=errors.keys,
        **{key: getattr(errors, key) for key in ("gain", "offset", "noise", "resolution", "lag", "phase")},
        ticks_per_reading=errors.ticks_per_reading,
        fault_kind=[{"stuck": STUCK, "nan": READS_NAN}.get(str(each.reads), READS_VALUE) for each in faults] or 0,
        fault_item=[each.item or 0 for each in faults] or 0,
        fault_time=[each.time for each in faults] or 0,
        fault_until=[each.until or 0 for each in faults] or 0,
        fault_value=[0 if isinstance(each.reads, str) else each.reads for each in faults] or 0,
    )


def with_sensors(block: Block, errors: Mapping[str, SensorErrors], folder: Path) -> Block:
    """It reads these inputs through sensors. The source stays in `folder`, for the translator to read.

    In an FMU of its own a sensor would add a sample of delay, and in the plant's it could not give NaN.
    """
    sensors = {name: sensor_block(each, vars(block)["sample_time"]) for name, each in errors.items()}
    fields, values = {}, parameter_values(block)
    for name, sensor in sensors.items():
        for member in _SETTINGS:
            unit = block.fields[name].unit if member.name in _IN_THE_MEASURED_UNIT else member.unit
            fields[f"sensor_{name}_{member.name}"] = replace(member, unit=unit, length=sensor.length_of(member))
            values[f"sensor_{name}_{member.name}"] = sensor.values_of(member)
    sensed = {name: block.fields[name].length is not None for name in sensors}
    source = jinja2.Template(template_text("sensing.py"), trim_blocks=True).render(sensed=sensed, settings=_SETTINGS)
    names: dict[str, Any] = {
        "__name__": "sensing",
        "Base": type(block),
        "Sensor": Sensor,
        "Part": Part,
        "fields": fields,
        "sensors": sensors,
    }
    exec(compile(source, write_whole(folder / "sensing.py", source), "exec"), names)
    made: Block = names["Sensing"](**block.sizes, **values)
    return made


def with_tables_inside(block: Block, names: Iterable[str]) -> Block:
    """These arrays keep their values, but are no parameters any more."""
    values = parameter_values(block)
    tables = {
        name: replace(block.fields[name], role="state", tunable=False, default=values.pop(name)) for name in names
    }
    annotations = {name: GenericAlias(list, member.kind) for name, member in tables.items()}
    namespace = {"__doc__": type(block).__doc__, "__annotations__": annotations, **tables}
    made: Block = type(type(block).__name__, (type(block),), namespace)(**block.sizes, **values)
    return made
