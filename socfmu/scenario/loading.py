"""Reads a scenario: its file laid over its base, and the caller's changes over both."""

import copy
import re
import tomllib
from collections.abc import Callable, Iterable, Mapping
from importlib import resources
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from socfmu.common.limits import MAX_SCENARIO_BYTES
from socfmu.common.strict import flattened
from socfmu.data.options import MODULE_PARAMETERS
from socfmu.data.text import UNREADABLE, DataError, read_text
from socfmu.fmu_src.errors import unknown_name
from socfmu.registry.batteries import PRESET_KEYS
from socfmu.registry.user_code import is_file_name, is_python_file, split_reference
from socfmu.scenario.errors import invalid_key, invalid_toml
from socfmu.scenario.format import FORMAT, Scenario, ScenarioError

Table = dict[str, Any]
_PATH_KEYS = ("controller.name", "fmu.plant.file", "data.ocv", "data.modules", "data.power", "data.cell")


def shipped_scenarios() -> dict[str, Path]:
    folder = Path(str(resources.files("socfmu"))) / "scenarios"
    return dict(sorted((path.stem, path) for path in folder.glob("*.toml")))


def load_scenario(source: "str | Path | Scenario", changes: Mapping[str, Any] | None = None) -> Scenario:
    """Read a shipped scenario by name, or a TOML file. `changes` replace values, as in {"plant.averaged": 1}."""
    if isinstance(source, Scenario):
        where, table, notes = source.name, source.model_dump(exclude_none=True), source.assumptions
    else:
        path, notes = _locate(source, Path()), []
        where, table = str(source), {"name": path.stem, **_read(path, [], notes)}
    for key, value in (changes or {}).items():
        change = plain(value)
        for part in reversed(key.split(".")):
            change = {part: change}
        table = _laid_over(_without_own_values(table, change), _anchored(change, Path()))
    try:
        return Scenario.model_validate(table | {"assumptions": notes})
    except ValidationError as error:
        raise ScenarioError(f"{where}: {invalid_key(error, table)}") from None


def plain(value: Any) -> Any:
    """A caller's NumPy arrays, tuples and paths, as TOML would give them."""
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, list | tuple | range):
        return [plain(item) for item in value]
    return str(value) if isinstance(value, Path) else value


def with_files(table: Mapping[str, Any], moved: Callable[[str], str]) -> Table:
    """A copy in which each file's name has gone through `moved`."""
    result = copy.deepcopy(dict(table))

    def move(value: Any, is_controller: bool) -> Any:
        if isinstance(value, list):
            return [move(item, is_controller) for item in value]
        return moved(value) if isinstance(value, str) and (is_file_name(value) or not is_controller) else value

    sweep = _inner(result, "sweep")
    if isinstance(sweep.get("grid"), dict):
        sweep["grid"] = flattened(sweep["grid"])
    for key in ("sweep.controllers", *_PATH_KEYS, *(f"{key}.file" for key in _PATH_KEYS[2:])):
        *tables, last = key.split(".")
        for owner, name in ((_inner(result, *tables), last), (_inner(sweep, "grid"), key)):
            if name in owner:
                owner[name] = move(owner[name], "controller" in key)
    return result


def file_of(name: str) -> Path:
    return split_reference(name)[0] if is_python_file(name) else Path(name)


def input_files(scenario: Scenario, controllers: Iterable[str | Path | None] = ()) -> list[Path]:
    """The files that a run of this scenario with these controllers reads."""
    names: list[str] = []

    def note(name: str) -> str:
        names.append(name)
        return name

    with_files(scenario.model_dump() | {"sweep": {"controllers": plain(list(controllers))}}, note)
    return [file_of(name) for name in dict.fromkeys(names)]


def _inner(table: Any, *keys: str) -> Table:
    """The table under these keys, or an empty one."""
    for key in keys:
        table = table.get(key) if isinstance(table, dict) else None
    return table if isinstance(table, dict) else {}


def _locate(source: str | Path, folder: Path) -> Path:
    path, shipped = folder / source, shipped_scenarios()
    if isinstance(source, str) and source in shipped:
        return shipped[source]
    if path.is_file():
        return path
    if path.suffix or len(Path(source).parts) > 1:
        hidden = f" There is {path.name}.txt: rename that." if path.with_name(f"{path.name}.txt").is_file() else ""
        raise ScenarioError(f"There is no scenario file {path}.{hidden or ' Check the path.'}")
    raise ScenarioError(unknown_name("scenario", str(source), shipped))


def _anchored(table: Table, folder: Path) -> Table:
    """With absolute paths, and `ocv = "cell.csv"` spelled out as `ocv.file`."""

    def absolute(name: str) -> str:
        if not name.isprintable():
            raise ScenarioError(f"The path {name!r} holds a control character. Write / in place of \\.")
        return str((folder / Path(name.replace("\\", "/"))).absolute())

    table = with_files(table, absolute)
    data = _inner(table, "data")
    data |= {key: {"file": value} for key, value in data.items() if isinstance(value, str)}
    return table


def _read(path: Path, descendants: list[Path], notes: list[str]) -> Table:
    """A file's table, laid over that of its `base`."""
    if path.resolve() in descendants:
        raise ScenarioError(f"{path} is its own base. Remove the circle of `base` keys.")
    try:
        text, assumed = read_text(path, MAX_SCENARIO_BYTES)
        _check_readable(path, text if assumed else "")
        table = tomllib.loads(text.replace("\xa0", " "))
    except DataError as error:
        raise ScenarioError(str(error)) from None
    except tomllib.TOMLDecodeError as error:
        raise ScenarioError(f"{path} is not valid TOML: {invalid_toml(error, text)}") from None
    except (RecursionError, ValueError):
        raise ScenarioError(f"{path} is not valid TOML: a value is too long, or nested too deeply.") from None
    notes += [f"{path.name}: {note}." for note in assumed]
    if table.get("format", FORMAT) != FORMAT:
        problem = f"has format = {table['format']!r}, and this socfmu reads format {FORMAT}"
        raise ScenarioError(f"{path} {problem}. Upgrade socfmu.")
    table = _anchored(table, path.parent)
    if "base" not in table:
        return table
    base = _read(_locate(str(table.pop("base")).replace("\\", "/"), path.parent), [*descendants, path.resolve()], notes)
    base.pop("name", None)
    return _laid_over(base, table)


def _check_readable(path: Path, text: str) -> None:
    """Letters of an unknown code page do no harm in a comment. In a title or a path they would be wrong."""
    for number, line in enumerate(text.split("\n"), 1):
        before = line.partition(UNREADABLE)[0]
        if before != line and not re.match(r"""(?:[^"'#]|"[^"]*"|'[^']*')*#""", before):
            mend = "Save it in UTF-8: in Notepad, choose that under Encoding in Save as."
            raise DataError(f"{path}, line {number}: The file is not in UTF-8, and its code page is not known. {mend}")


def _without_own_values(table: Table, change: Table) -> Table:
    """A change to `controller.k_p` must also reach a controller whose own table sets k_p."""
    changed = _inner(change, "controller")
    if not changed:
        return table
    controller = {
        name: {key: item for key, item in own.items() if key not in changed} if isinstance(own, dict) else own
        for name, own in _inner(table, "controller").items()
    }
    return table | {"controller": controller}


def _laid_over(base: Table, upper: Table) -> Table:
    """A value in `upper` wins, also over one that `base` takes from a data file."""
    if "cell" in _inner(upper, "data") and "cell" not in _inner(base, "data"):
        base = _without_battery_model(base)
    table = _merged(base, upper)
    plant, data = _inner(upper, "plant"), dict(_inner(table, "data"))
    inherited = {key: _inner(data, key) for key in _inner(base, "data") if key not in _inner(upper, "data")}
    if "ocv" in plant and "ocv" in inherited:
        del data["ocv"]
    if "chemistry" in plant and "cell" in inherited:
        del data["cell"]
    if "power" in inherited and str(inherited["power"].get("input", "p_ref")) in _inner(upper, "inputs"):
        del data["power"]
    if "modules" in inherited and isinstance(ignored := inherited["modules"].get("ignore", []), list):
        given = [key for key, name in MODULE_PARAMETERS.items() if name in plant and key not in ignored]
        data["modules"] = inherited["modules"] | {"ignore": ignored + given}
    return table | {"data": data} if inherited and isinstance(table["data"], dict) else table


def _without_battery_model(base: Table) -> Table:
    """A cell file replaces the whole model that a base scenario has."""
    model = ("chemistry", "ocv_points", *PRESET_KEYS)
    plant = {key: value for key, value in _inner(base, "plant").items() if key.partition("[")[0] not in model}
    return base | {"plant": plant, "data": {key: file for key, file in _inner(base, "data").items() if key != "ocv"}}


def _merged(base: Mapping[str, Any], changes: Mapping[str, Any]) -> Table:
    """A new `capacity` also replaces an earlier `capacity[2]`."""
    merged = {key: value for key, value in base.items() if "[" not in key or key.partition("[")[0] not in changes}
    for key, value in changes.items():
        both_tables = isinstance(value, dict) and isinstance(base.get(key), dict)
        merged[key] = _merged(base[key], value) if both_tables else value
    return merged
