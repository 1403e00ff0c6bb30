"""The `[data]` table of a scenario: the files, and answers to what they leave open."""

from typing import Literal

from pydantic import Field

from socfmu.common.strict import Strict


class DataFile(Strict):
    file: str
    columns: dict[str, str] = Field(default_factory=dict)
    units: dict[str, str] = Field(default_factory=dict)
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None


class OcvFile(DataFile):
    series: int | None = Field(None, ge=1)


class ModulesFile(DataFile):
    ignore: list[Literal["capacity", "soc", "resistance", "v_nominal"]] = Field(default_factory=list)


class LogFile(DataFile):
    dates: Literal["day-first", "month-first"] | None = None


class PowerFile(DataFile):
    positive: Literal["charging", "discharging"] | None = None
    between: Literal["hold", "linear"] | None = None
    dates: Literal["day-first", "month-first"] | None = None
    scale: float = Field(1.0, gt=0)
    time_scale: float = Field(1.0, gt=0)
    input: str = "p_ref"


class Data(Strict):
    ocv: OcvFile | None = None
    modules: ModulesFile | None = None
    power: PowerFile | None = None


MODULE_PARAMETERS = {"capacity": "capacity", "soc": "soc_start", "resistance": "r_battery", "v_nominal": "v_nominal"}
"""The plant's parameter for each column of a module list."""
