"""The `[data]` table of a scenario: the files, and answers to what they leave open."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal, TypeVar

from pydantic import Field, ValidationError

from socfmu.common.strict import Strict as Strict
from socfmu.fmu_src.errors import SocfmuError, unknown_name


class DataFile(Strict):
    file: str
    sheet: str | int | None = None
    columns: dict[str, str | int] = Field(default_factory=dict)
    units: dict[str, str] = Field(default_factory=dict)
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None


class OcvFile(DataFile):
    series: int | None = Field(None, ge=1)


class ModulesFile(DataFile):
    ignore: list[Literal["capacity", "soc", "resistance", "v_nominal", "number", "phase", "arm"]] = Field(
        default_factory=list
    )


class LogFile(DataFile):
    dates: Literal["day-first", "month-first", "year-first"] | None = None
    gaps: Literal["keep"] | None = None
    ignore: list[Literal["date", "direction"]] = Field(default_factory=list)


class PowerFile(LogFile):
    positive: Literal["charging", "discharging"] | None = None
    between: Literal["hold", "linear"] | None = None
    repeats: Literal["last"] | None = None
    energy: Literal["per-interval", "cumulative"] | None = None
    scale: float = Field(1.0, gt=0)
    time_scale: float = Field(1.0, gt=0)
    input: str = "p_ref"


class CellFile(Strict):
    file: str
    series: int | None = Field(None, ge=1)


class Data(Strict):
    ocv: OcvFile | None = None
    modules: ModulesFile | None = None
    power: PowerFile | None = None
    cell: CellFile | None = None


MODULE_PARAMETERS = {"capacity": "capacity", "soc": "soc_start", "resistance": "r_battery", "v_nominal": "v_nominal"}
"""The plant's parameter for each column of a module list."""

Options = TypeVar("Options", bound=DataFile)


def file_options(kind: type[Options], file: str | Path, settings: Mapping[str, Any] | None = None) -> Options:
    """A file's options from keys as `--set` gives them, such as {"units.current": "mA"}."""
    table: dict[str, Any] = {"file": str(file)}
    for label, value in (settings or {}).items():
        key, _, inner = label.partition(".")
        if key not in kind.model_fields:
            raise SocfmuError(unknown_name("key", key, [name for name in kind.model_fields if name != "file"]))
        # A shell drops the quotation marks, so "1" arrives as a number and "," as an empty list.
        if inner:
            value = {**table.get(key, {}), inner: str(value) if key == "units" else value}
        elif key == "ignore" and isinstance(value, str):
            value = [name.strip() for name in value.strip("[]").split(",")]
        table[key] = "," if key == "decimal" and value == [] else value
    try:
        return kind.model_validate(table)
    except ValidationError as error:
        problem = error.errors()[0]
        raise SocfmuError(f"{problem['loc'][0]} = {problem['input']!r} is wrong. {problem['msg']}.") from None
