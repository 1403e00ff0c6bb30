"""An FMU's variables, grouped into ports under our names."""

import math
import re
import zipfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import count, takewhile
from pathlib import Path
from typing import Any

import fmpy

from socfmu.fmu_src.errors import SocfmuError, unknown_name
from socfmu.simulation.options import PortMap

_ITEM = re.compile(r"(.+)(?:\[(\d+)\]|_(\d+)_)")
"""OpenModelica spells soc[1] as soc_1_ in what it imports."""


class FmuError(SocfmuError):
    """An FMU cannot be loaded, or refused a call."""


@dataclass(frozen=True)
class Port:
    """A scalar variable, or the variables `name[1]` to `name[n]` taken together. They hold `scale` times our value."""

    name: str
    references: tuple[int, ...]
    is_array: bool
    kind: str
    """Real, Integer or Boolean."""
    unit: str
    start: tuple[float, ...]
    variables: tuple[str, ...]
    scale: float = 1.0

    @property
    def size(self) -> int:
        return len(self.references)

    @property
    def is_integer(self) -> bool:
        return self.kind != "Real"


def read_description(path: Path) -> Any:
    """FMPy's model description of an FMI 2.0 FMU."""
    if not path.is_file():
        raise FmuError(f"There is no file {path}. Check the path.")
    if not zipfile.is_zipfile(path):
        raise FmuError(f"{path} is not an FMU, or is damaged: it is no zip archive. Export or copy it again.")
    try:
        description = fmpy.read_model_description(str(path), validate=False)
    except Exception as error:  # FMPy raises plain Exceptions
        raise FmuError(f"{path} has no readable modelDescription.xml ({error}). Export it again.") from None
    if not description.fmiVersion.startswith("2."):
        raise FmuError(f"{path} is an FMI {description.fmiVersion} FMU. Export it as FMI 2.0.")
    return description


def runnable_description(path: Path) -> Any:
    """The same, of an FMU that this computer can step."""
    description = read_description(path)
    if description.coSimulation is None:
        raise FmuError(f"{path} offers only model exchange. Export it for co-simulation.")
    offered = [platform for platform in fmpy.supported_platforms(str(path)) if platform != "c-code"]
    if fmpy.platform not in offered:
        has = f"has binaries only for {', '.join(offered)}" if offered else "has no binary"
        raise FmuError(f"{path} cannot be loaded: it {has}. Export it for {fmpy.platform}.")
    return description


def _kind(variable: Any) -> str:
    return "Integer" if variable.type == "Enumeration" else str(variable.type)


def _start(text: str) -> float:
    try:
        return float({"true": "1", "false": "0"}.get(text, text))
    except ValueError:  # Some tools write an expression there. The binary knows its value.
        return math.nan


def _port(name: str, items: Sequence[Any], is_array: bool, scale: float = 1.0) -> Port:
    first = items[0]
    unit = first.unit or (first.declaredType.unit if first.declaredType else "") or ""
    start = tuple(_start(item.start or "0") for item in items)
    references, variables = tuple(item.valueReference for item in items), tuple(item.name for item in items)
    return Port(name, references, is_array, _kind(first), unit, start, variables, scale)


def _groups(variables: Sequence[Any]) -> dict[str, list[Any]]:
    groups: dict[str, dict[int, Any]] = {}
    for variable in variables:
        found = _ITEM.fullmatch(variable.name)
        name, index = (found[1], int(found[2] or found[3])) if found else (variable.name, -1)
        groups.setdefault(name, {})[index] = variable
    return {name: [items[index] for index in sorted(items)] for name, items in groups.items()}


def ports_of(description: Any, causality: str, mapping: Mapping[str, PortMap] | None = None) -> dict[str, Port]:
    """The inputs, outputs or parameters by name. A mapped variable of another causality counts as an output."""
    numeric = [variable for variable in description.modelVariables if variable.type != "String"]
    mapped = {}
    for name, entry in (mapping or {}).items():
        items = _mapped_variables(numeric, name, entry)
        if (items[0].causality if items[0].causality in ("input", "parameter") else "output") == causality:
            mapped[name] = _port(name, items, len(items) > 1, entry.scale)
    taken = {variable for port in mapped.values() for variable in port.variables}
    groups = _groups([each for each in numeric if each.causality == causality and each.name not in taken])
    # A variable that merely shares a mapped port's name is not that port.
    own = {f"{name} (unmapped)" if name in (mapping or {}) else name: items for name, items in groups.items()}
    return {name: _port(name, items, bool(_ITEM.fullmatch(items[0].name))) for name, items in own.items()} | mapped


def _mapped_variables(variables: Sequence[Any], port: str, entry: PortMap) -> list[Any]:
    by_name, groups = {variable.name: variable for variable in variables}, _groups(variables)
    names = entry.name or port
    if entry.scale == 0.0:
        raise FmuError(f"ports.{port} has scale = 0. Give the FMU's value for one unit of ours.")
    if isinstance(names, str) and "{n}" in names:
        pattern = names
        spelled = (pattern.replace("{n}", str(n)) for n in count(0 if pattern.replace("{n}", "0") in by_name else 1))
        names = list(takewhile(by_name.__contains__, spelled)) or [pattern.replace("{n}", "1")]
    items = []
    for name in [names] if isinstance(names, str) else names:
        if name not in by_name and name not in groups:
            raise FmuError(f"ports.{port}: {unknown_variable(name, list(by_name))}")
        items += [by_name[name]] if name in by_name else groups[name]
    if len({(_kind(item), item.causality == "input", item.causality == "parameter") for item in items}) > 1:
        raise FmuError(f"ports.{port} mixes variables of several types or causalities. Name only ones that are alike.")
    return items


def unknown_variable(name: str, known: Sequence[str]) -> str:
    """An FMU may have thousands of variables, so the list is cut short."""
    spelled = {each.lower(): each for each in known}
    message = unknown_name("variable", name, spelled)
    nearest = re.search(r"Did you mean (['\"])(.*)\1\?$", message)
    if nearest and nearest[2] in spelled:
        return f"Unknown variable {name!r}. Did you mean {spelled[nearest[2]]!r}?"
    return f"Unknown variable {name!r}. The FMU has: {', '.join(known[:30])}{', ...' if len(known) > 30 else '.'}"
