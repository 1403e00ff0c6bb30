"""The keys of a scenario. docs/scenarios.md explains each."""

from typing import Annotated, Any, Literal

from pydantic import ConfigDict, Field, field_validator, model_validator

from socfmu.common.strict import Strict, flattened
from socfmu.data.options import Data
from socfmu.fmu_src.errors import SocfmuError
from socfmu.simulation.options import FmuOptions

FORMAT = 1
LONGEST_WAIT = 86_400.0
"""The duration of a scenario that stops when balanced and gives none."""


class ScenarioError(SocfmuError):
    """A scenario cannot be read, or holds something that cannot be run."""


class Event(Strict):
    """From `time` on, the inputs named by its other keys go to new values, within `ramp` seconds."""

    model_config = ConfigDict(extra="allow")

    time: float = Field(ge=0)
    ramp: float = Field(0.0, ge=0)


class Fault(Strict):
    """From `time` to `until`, a sensor or one `item` of it reads a fixed number or NaN, or is stuck."""

    time: float = Field(ge=0)
    until: float | None = Field(None, gt=0)
    item: int | None = Field(None, ge=1)
    reads: Literal["stuck", "nan"] | float


class Sensor(Strict):
    """Every `period`, a reading of `gain * true + offset + noise`, `delay` late and in steps of `resolution`."""

    gain: float | list[float] = 1.0
    offset: float | list[float] = 0.0
    noise: float | list[float] = 0.0
    fault: list[Fault] = Field(default_factory=list)
    resolution: float | list[float] = 0.0
    period: float | list[float] = 0.0
    delay: float | list[float] = 0.0


class SweepOptions(Strict):
    controllers: list[str] = Field(default_factory=list)
    runs: int | None = Field(default=None, ge=1)
    grid: dict[str, Any] = Field(default_factory=dict)
    draw: dict[str, str] = Field(default_factory=dict)

    _flat_keys = field_validator("grid", "draw", mode="before")(flattened)


class Scenario(Strict):
    """A converter, its batteries, its controller and what happens to them."""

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
    rated_power: float | None = Field(None, ge=0.1, le=1e10)
    speed_up: Annotated[float, Field(ge=1, le=1e5)] | Literal["auto"] | None = None
    stop_when_balanced: bool | None = None
    record: list[str] | None = None
    plant: dict[str, Any] = Field(default_factory=dict)
    controller: dict[str, Any] = Field(default_factory=dict)
    inputs: dict[str, Any] = Field(default_factory=dict)
    event: list[Event] = Field(default_factory=list)
    sensors: dict[str, Sensor] = Field(default_factory=dict)
    estimator: dict[str, Any] | None = None
    data: Data = Field(default_factory=Data)
    fmu: dict[str, FmuOptions] = Field(default_factory=dict)
    sweep: SweepOptions | None = None
    assumptions: list[str] = Field(default_factory=list, exclude=True)
    """What was assumed in reading the file."""

    @model_validator(mode="before")
    @classmethod
    def _a_day_at_most(cls, table: Any) -> Any:
        stops = isinstance(table, dict) and table.get("stop_when_balanced") is True
        return {"duration": LONGEST_WAIT} | table if stops else table
