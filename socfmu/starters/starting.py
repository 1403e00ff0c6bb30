"""Writes a controller or a scenario for the user to edit."""

import json
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import jinja2

from socfmu.fmu_src.block import Block
from socfmu.fmu_src.errors import SocfmuError, unknown_name
from socfmu.fmu_src.files import write_whole
from socfmu.registry.batteries import PRESET_KEYS
from socfmu.registry.families import family_blocks, family_names
from socfmu.scenario.loading import load_scenario, shipped_scenarios
from socfmu.scenario.system import System

_SHARED_STARTERS = {"lstar": "lbridge"}
_VALUES_PER_LINE = 6


def new(name: str, file: str | Path | None = None) -> Path:
    """Write a working controller if `name` is a family, or a commented copy if it is a shipped scenario.

    The file is my_controller.py or my_scenario.toml unless one is named. An existing file is never replaced.
    """
    if name not in (*family_names(), *shipped_scenarios()):
        raise SocfmuError(unknown_name("family or scenario", name, [*family_names(), *shipped_scenarios()]))
    default = Path("my_controller.py" if name in family_names() else "my_scenario.toml")
    path = Path(file or default)
    path = path / default if path.is_dir() else path if path.suffix else path.with_suffix(default.suffix)
    if path.suffix.lower() != default.suffix:
        kind = "a family, and gives a controller" if name in family_names() else "a scenario"
        raise SocfmuError(f"{name} is {kind}. Name the file {path.with_suffix(default.suffix)}.")
    if path.exists():
        raise SocfmuError(f"{path} exists already, and is left as it is. Name another file.")
    return write_whole(path, _controller(name, path) if name in family_names() else _scenario(name, path))


def example_scenario(family_name: str) -> str:
    """A shipped scenario of the family: its paper's main simulation if there is one."""
    names = [name for name in shipped_scenarios() if load_scenario(name).family == family_name]
    return next((name for name in names if name.endswith(("-table1", "-charge", "-online"))), names[0])


def _rendered(template: str, path: Path, **context: Any) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("socfmu", "starters"),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters["toml"] = _toml
    file = re.sub(r"[^\w .-]", "_", path.name)
    return environment.get_template(f"{template}.jinja").render(file=file, **context)


def _controller(name: str, path: Path) -> str:
    starter = f"{_SHARED_STARTERS.get(name, name)}.py"
    return _rendered(starter, path, family=family_blocks(name), scenario=example_scenario(name))


def _toml(value: Any) -> str:
    if isinstance(value, list):
        items = [_toml(item) for item in value]
        if len(items) <= _VALUES_PER_LINE:
            return f"[{', '.join(items)}]"
        lines = (", ".join(items[k : k + _VALUES_PER_LINE]) for k in range(0, len(items), _VALUES_PER_LINE))
        return "[\n" + "".join(f"    {line},\n" for line in lines) + "]"
    return json.dumps(value, ensure_ascii=False)


def _lines(values: Mapping[str, Any], blocks: list[Block], offered: list[str]) -> Iterator[str]:
    """A table's keys with their meanings; then, commented out, the `offered` ones that it leaves at their default."""
    for key in dict.fromkeys([*values, *offered]):
        name = key.partition("[")[0]
        owner = next((block for block in blocks if name in block.fields), None)
        value = values[key] if key in values else getattr(owner, name)
        if key not in values and isinstance(value, list):
            if len(set(value)) > 1:
                continue
            value = value[0]
        line = f"{'' if key in values else '# '}{key if key == name else _toml(key)} = {_toml(value)}"
        if owner:
            member = owner.fields[name]
            line = f"{line:<29} # {'' if member.unit in ('', '1') else f'{member.unit}: '}{member.description}"
            line += "; delete this line to use a chemistry's" if key in values and name in PRESET_KEYS else ""
        yield line


def _scenario(name: str, path: Path) -> str:
    """Whole, without a `base`, so that every value is there to see and to change."""
    scenario = load_scenario(name)
    setup = System(scenario)
    owner, plant = setup.family, setup.plant
    controllers = {
        each: setup.controller(each, owner.with_grid_control(block)) for each, block in owner.controllers.items()
    }
    default = controllers[setup.default_controller]
    shared = {key: value for key, value in scenario.controller.items() if not isinstance(value, dict) and key != "name"}
    tunable = [member.name for member in default.declared("parameter") if member.name not in plant.fields]
    unset = [member.name for member in plant.declared("parameter") if not member.name.startswith("ocv")]
    tables = {
        "plant": _lines(scenario.plant, [plant], unset),
        "controller": _lines(shared, [default, *controllers.values()], tunable),
        "inputs": _lines(scenario.inputs, [setup.nominal, plant], list(setup.schedules)),
    }
    own = {f"controller.{each}": (scenario.controller.get(each), block) for each, block in controllers.items()}
    others = {table: list(_lines(values, [block], [])) for table, (values, block) in own.items() if values}
    if scenario.estimator is not None and setup.estimator is not None:
        others["estimator"] = list(_lines(scenario.estimator, [setup.estimator], []))
    entries = [("[event]", event.model_dump(exclude_defaults=True)) for event in scenario.event]
    for output, sensor in scenario.sensors.items():
        entries.append((f"sensors.{output}", sensor.model_dump(exclude_defaults=True, exclude={"fault"})))
        entries += [(f"[sensors.{output}.fault]", fault.model_dump(exclude_none=True)) for fault in sensor.fault]
    more = [*others.items(), *((table, list(_lines(values, [], []))) for table, values in entries)]
    return _rendered("scenario.toml", path, scenario=scenario, setup=setup, tables=tables, more=more)
