"""Turns a scenario's data files into the plant's parameters and a profile."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np

from socfmu.common.limits import MAX_DATA_BYTES
from socfmu.data.batteries import never_falling, read_modules, read_ocv
from socfmu.data.options import DataFile, PowerFile
from socfmu.data.power import Profile, read_power
from socfmu.data.text import DataError
from socfmu.plant_models.base import Plant
from socfmu.scenario.cell_file import cells_in_series, with_cell
from socfmu.scenario.format import Scenario

Options = TypeVar("Options", bound=DataFile)
Content = TypeVar("Content")


def fingerprint(path: Path, max_bytes: float = MAX_DATA_BYTES) -> str:
    """A digest of a file's content. It is empty for one that cannot be read, which its reader will explain."""
    with suppress(OSError):
        if path.is_file() and path.stat().st_size <= max_bytes:
            with path.open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
    return ""


@lru_cache(maxsize=8)
def _read_once(reader: Callable[[Any], Any], kind: type[DataFile], options: str, content: str) -> Any:
    return reader(kind.model_validate_json(options))


def _cached(reader: Callable[[Options], Content], options: Options) -> Content:
    """The cases of a sweep share their files."""
    return cast(Content, _read_once(reader, type(options), options.model_dump_json(), fingerprint(Path(options.file))))


def plant_values(scenario: Scenario, plain: Plant, notes: list[str]) -> dict[str, Any]:
    """The `[plant]` table with the data files laid over it. `plain` has the scenario's sizes."""
    values, data = dict(scenario.plant), scenario.data
    if data.modules:
        modules = _cached(read_modules, data.modules)
        if modules.count != plain.count:
            problem = f"lists {modules.count} modules, but with cells = {plain.cells} the converter has {plain.count}"
            raise DataError(f"{data.modules.file} {problem}. Give one row for each, or change `cells`.")
        notes.append(modules.statement)
        # First in the table, so that a key such as "capacity[2]" still changes one of them.
        values = modules.parameters | {key: value for key, value in values.items() if key not in modules.parameters}
    if data.ocv:
        curve = _cached(read_ocv, data.ocv)
        if scenario.estimator is not None and not {"chemistry", "ocv"} & scenario.estimator.keys():
            curve = never_falling(curve, data.ocv.file)
        nominal = type(plain)(**plain.sizes, **{key: values[key] for key in values if key.startswith("v_nominal")})
        nominal.check_parameters()
        v_nominal = float(np.mean(nominal.v_nominal))
        middle = float(np.interp(0.5, curve.soc, curve.voltage))
        series = data.ocv.series or cells_in_series(data.ocv.file, middle, v_nominal)
        guess = (
            "" if data.ocv.series else f" A battery of {v_nominal:.6g} V is taken to hold {series} of these in series."
        )
        notes.append(curve.statement + guess)
        values.pop("ocv_points", None)
        values |= {"ocv_soc": curve.soc.tolist(), "ocv": (series * curve.voltage / v_nominal).tolist()}
    if data.cell:
        values = with_cell(type(plain), values, data.cell, notes, plain.sizes)
    return values


def power_profile(options: PowerFile) -> Profile:
    return _cached(read_power, options)
