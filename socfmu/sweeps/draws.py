"""Random values for the keys of a scenario."""

import math
import re
import zlib
from dataclasses import dataclass
from typing import Any

import numpy as np

from socfmu.common.strict import flattened
from socfmu.fmu_src.block import Block
from socfmu.fmu_src.errors import SocfmuError, unknown_name
from socfmu.studies.assembly import Choice
from socfmu.studies.prepared import Setup

_FORM = re.compile(r"\s*(normal|uniform)\s*\(([^,%()]+)(?:(%)\s*|,([^,%()]+))?\)\s*(shared)?\s*", re.IGNORECASE)
Value = float | list[float]


@dataclass(frozen=True)
class Draw:
    key: str
    text: str
    normal: bool
    width: float
    """The standard deviation, or half the range."""
    relative: bool
    centre: float | None
    """None is the scenario's own value."""
    shared: bool

    @classmethod
    def parse(cls, key: str, text: str) -> "Draw":
        found = _FORM.fullmatch(text)
        try:
            numbers = [float(found[group]) for group in (2, 4) if found[group]] if found else []
        except ValueError:
            numbers = []
        if found is None or not numbers or not all(map(math.isfinite, numbers)):
            forms = (
                "normal(5%), normal(0.01), normal(MEAN, DEVIATION), uniform(5%), uniform(0.01) or uniform(LOW, HIGH)"
            )
            raise SocfmuError(f"{key} = {text!r} is no distribution. Write it as {forms}.")
        normal = found[1].lower() == "normal"
        centre, width = (None, numbers[0]) if len(numbers) == 1 else numbers
        if centre is not None and not normal:
            centre, width = 0.5 * (centre + width), 0.5 * (width - centre)
        assert width is not None
        if width < 0.0:
            raise SocfmuError(f"{key} = {text!r} has a negative width. Put the lower bound first.")
        return cls(key, text, normal, width / 100.0 if found[3] else width, bool(found[3]), centre, bool(found[5]))

    def value(self, own: Value, seed: int, run: int) -> Value:
        """It depends on the seed, the run and the key alone, so every controller and grid point meets the same luck."""
        random = np.random.default_rng([seed, run, zlib.crc32(self.key.encode())])
        shape = () if self.shared else np.shape(own)
        luck = random.standard_normal(shape) if self.normal else random.uniform(-1.0, 1.0, shape)
        centre = np.array(own, dtype=float) if self.centre is None else np.full(np.shape(own), self.centre)
        drawn: Value = (centre + self.width * luck * (centre if self.relative else 1.0)).tolist()
        return drawn


@dataclass(frozen=True)
class Centre:
    """The scenario's value for a key. One that is merely taken from the plant `follows` the plant's key."""

    value: Value
    follows: str = ""


def centre_of(key: str, setup: Setup, choice: Choice) -> Centre | None:
    """None if the key is a parameter that only another controller has."""
    table, _, label = key.partition(".")
    scenario = setup.scenario
    if table == "plant":
        return Centre(_parameter(setup.plant, key))
    if table == "estimator" and setup.estimator is not None:
        return Centre(_parameter(setup.estimator, key), "" if label in (scenario.estimator or {}) else f"plant.{label}")
    if table == "controller":
        stated = {*scenario.controller, *scenario.controller.get(choice.name, ())}
        follows = "" if label in stated else f"plant.{label}"
        if choice.block and label.partition("[")[0] in choice.block.fields:
            return Centre(_parameter(setup.controller(choice.name, choice.block), key), follows)
        known = setup.controller_values(choice.name, [label]) if choice.file else {}
        return Centre(known[label], follows) if label in known else None
    if table == "inputs":
        if label not in setup.schedules:
            raise SocfmuError(f"Cannot draw {key}. {unknown_name('input', label, setup.schedules)}")
        if scenario.data.power and scenario.data.power.input == label:
            raise SocfmuError(f"{key} follows a profile. Draw data.power.scale in its place.")
        start = setup.start_value(label)
        return Centre(start if len(start) > 1 else start[0])
    sensor, _, setting = label.partition(".")
    if table == "sensors" and setting in ("gain", "offset") and sensor in setup.plant.fields:
        own = getattr(scenario.sensors[sensor], setting) if sensor in scenario.sensors else float(setting == "gain")
        return Centre((np.zeros(np.shape(getattr(setup.plant, sensor))) + own).tolist())
    values: dict[str, Any] = flattened(scenario.model_dump(exclude_none=True))
    numeric = {name: value for name, value in values.items() if isinstance(value, float)}
    if key not in numeric:
        parameters = [f"plant.{member.name}" for member in setup.plant.declared("parameter")]
        raise SocfmuError(f"Cannot draw {key}. {unknown_name('key', key, dict.fromkeys([*parameters, *numeric]))}")
    return Centre(numeric[key])


def _parameter(block: Block, key: str) -> Value:
    label = key.partition(".")[2]
    members = {member.name: member for member in block.declared("parameter") if member.kind is float}
    member = members.get(label.partition("[")[0])
    items = dict(zip(block.labels_of(member), block.values_of(member), strict=True)) if member else {}
    if member is None or label not in (member.name, *items):
        raise SocfmuError(f"Cannot draw {key}. {unknown_name('parameter', label, items or members)}")
    value: Value = items.get(label, list(items.values()))
    return value
