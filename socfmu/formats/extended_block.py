"""Variants of a block that an SSP archive needs, because its host cannot do what the runner does."""

import runpy
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from types import GenericAlias

import jinja2

from socfmu.fmu_src.block import Block, Output, Part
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


def extended(block: Block, errors: Mapping[str, SensorErrors], folder: Path) -> Block:
    """With an output `measured_NAME` for each sensor, which as an FMU of its own would add a sample of delay.

    Its source stays in `folder`, for the translator to read.
    """
    sensors = {name: sensor_block(each, vars(block)["sample_time"]) for name, each in errors.items()}
    fields, values = {}, parameter_values(block)
    for name, sensor in sensors.items():
        truth = block.fields[name]
        fields[f"measured_{name}"] = Output(truth.unit, f"What the sensor of {name} reads", length=truth.length)
        for member in _SETTINGS:
            unit = truth.unit if member.name in _IN_THE_MEASURED_UNIT else member.unit
            fields[f"sensor_{name}_{member.name}"] = replace(member, unit=unit, length=sensor.length_of(member))
            values[f"sensor_{name}_{member.name}"] = sensor.values_of(member)
    sizes = {name: block.fields[name].length and sensor.width for name, sensor in sensors.items()}
    source = jinja2.Template(template_text("extended.py"), trim_blocks=True)
    path = write_whole(folder / "extended.py", source.render(sensors=sizes.items(), settings=_SETTINGS))
    names = {"Base": type(block), "Sensor": Sensor, "Part": Part, "fields": fields}
    names["sizes"] = {name: sensor.sizes for name, sensor in sensors.items()}
    made: Block = runpy.run_path(str(path), names)["Extended"](**block.sizes, **values)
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
