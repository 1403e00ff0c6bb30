"""The scenario file: its format, and reading it."""

import codecs
import tomllib
from collections.abc import Mapping
from importlib import resources
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from socfmu.fmu_src.errors import SocfmuError, unknown_name

FORMAT = 1
MAX_FILE_BYTES = 20_000_000


class ScenarioError(SocfmuError):
    """A scenario cannot be read, or holds something that cannot be run."""


class Event(BaseModel):
    """From `time` on, the inputs named by its other keys go to new values, within `ramp` seconds."""

    model_config = ConfigDict(extra="allow", strict=True, allow_inf_nan=False)

    time: float = Field(ge=0)
    ramp: float = Field(0.0, ge=0)


class Fault(BaseModel):
    """From `time` to `until`, a sensor or one `item` of it reads a fixed number or NaN, or is stuck."""

    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)

    time: float = Field(ge=0)
    until: float | None = Field(None, gt=0)
    item: int | None = Field(None, ge=1)
    reads: Literal["stuck", "nan"] | float


class Sensor(BaseModel):
    """A measurement reads `gain * true + offset`, plus noise of this standard deviation at each tick."""

    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)

    gain: float | list[float] = 1.0
    offset: float | list[float] = 0.0
    noise: float | list[float] = 0.0
    fault: list[Fault] = []


class Scenario(BaseModel):
    """A converter, its batteries, its controller and what happens to them. docs/scenarios.md explains each key."""

    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)

    format: int = FORMAT
    name: str = "scenario"
    title: str = ""
    description: str = ""
    family: str
    cells: int = Field(ge=1)
    modules: int | None = Field(None, ge=1)
    duration: float = Field(gt=0)
    threshold: float = Field(0.0005, gt=0, lt=1)
    record_interval: float | None = Field(None, gt=0)
    detail_time: float = Field(0.5, ge=0)
    seed: int = Field(0, ge=0)
    plant: dict[str, Any] = {}
    controller: dict[str, Any] = {}
    inputs: dict[str, Any] = {}
    event: list[Event] = []
    sensors: dict[str, Sensor] = {}
    estimator: dict[str, Any] | None = None


def shipped_scenarios() -> dict[str, Path]:
    folder = Path(str(resources.files("socfmu"))) / "scenarios"
    return dict(sorted((path.stem, path) for path in folder.glob("*.toml")))


def load_scenario(source: "str | Path | Scenario", changes: Mapping[str, Any] | None = None) -> Scenario:
    """Read a shipped scenario by name, or a TOML file. `changes` replace values, as in {"plant.averaged": 1}."""
    if isinstance(source, Scenario):
        where, table = source.name, source.model_dump()
    else:
        path = _locate(source, Path())
        where, table = str(source), {"name": path.stem, **_read(path, [])}
    for key, value in (changes or {}).items():
        change = value
        for part in reversed(key.split(".")):
            change = {part: change}
        table = _merged(table, change)
    try:
        return Scenario.model_validate(table)
    except ValidationError as error:
        problems = sorted(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
        raise ScenarioError(f"{where}: {_worded(problems[0])}") from None


def _locate(source: str | Path, folder: Path) -> Path:
    path, shipped = folder / source, shipped_scenarios()
    if isinstance(source, str) and source in shipped:
        return shipped[source]
    if path.is_file():
        return path
    if path.suffix or len(Path(source).parts) > 1:
        raise ScenarioError(f"There is no scenario file {path}. Check the path.")
    raise ScenarioError(unknown_name("scenario", str(source), shipped))


def _decoded(path: Path) -> str:
    """TOML is UTF-8, but Windows editors add a byte-order mark, or save as UTF-16 or in their code page."""
    try:
        if path.stat().st_size > MAX_FILE_BYTES:
            raise ScenarioError(f"{path} is larger than {MAX_FILE_BYTES // 10**6} MB, so it is hardly a scenario.")
        data = path.read_bytes()
    except OSError as error:
        raise ScenarioError(f"Cannot read {path}: {error.strerror}.") from None
    try:
        return data.decode("utf-16" if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")


def _read(path: Path, descendants: list[Path]) -> dict[str, Any]:
    """A file's table, laid over that of its `base`."""
    if path.resolve() in descendants:
        raise ScenarioError(f"{path} is its own base. Remove the circle of `base` keys.")
    try:
        table = tomllib.loads("\n".join(_decoded(path).replace("\r\n", "\n").split("\r")))
    except tomllib.TOMLDecodeError as error:
        mend = "Write decimals with a point, text in double quotes, and each key once."
        raise ScenarioError(f"{path} is not valid TOML: {error}. {mend}") from None
    if table.get("format", FORMAT) != FORMAT:
        problem = f"has format = {table['format']!r}, and this socfmu reads format {FORMAT}"
        raise ScenarioError(f"{path} {problem}. Upgrade socfmu.")
    if "base" not in table:
        return table
    base = _read(_locate(str(table.pop("base")), path.parent), [*descendants, path.resolve()])
    base.pop("name", None)
    return _merged(base, table)


def _merged(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    merged = dict(base)
    for key, value in changes.items():
        both_tables = isinstance(value, dict) and isinstance(base.get(key), dict)
        merged[key] = _merged(base[key], value) if both_tables else value
    return merged


def _worded(problem: Mapping[str, Any]) -> str:
    key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in problem["loc"]).lstrip(".")
    if problem["type"] == "extra_forbidden":
        return unknown_name("key", key, [*Scenario.model_fields, "base"])
    if problem["type"] == "missing":
        return f"The key {key} is missing. Add it; keys outside a table go at the top of the file."
    return f"{key} = {problem['input']!r} is wrong: {problem['msg'][0].lower()}{problem['msg'][1:]}."
