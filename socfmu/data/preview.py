"""Shows how a file would be read, before a scenario uses it."""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from socfmu.common.arrays import Floats
from socfmu.common.strict import flattened
from socfmu.data.batteries import read_modules, read_ocv
from socfmu.data.log import read_log
from socfmu.data.options import DataFile, LogFile, ModulesFile, OcvFile, PowerFile, file_options
from socfmu.data.power import read_power
from socfmu.data.signs import UnknownSign
from socfmu.data.table import MissingColumns, Source
from socfmu.data.text import DataError
from socfmu.fmu_src.errors import SocfmuError, unknown_name

_MODULE_UNITS = {"capacity": " (Ah)", "soc_start": "", "r_battery": " (Ohm)", "v_nominal": " (V)"}


@dataclass(frozen=True)
class DataPreview:
    kind: str
    sources: Sequence[Source]
    """The columns that are used."""
    values: dict[str, Floats]
    """As a run gets them, under headings with their units."""
    statement: str
    """The note that a run prints."""
    toml: str
    """The lines for a scenario. A log has none."""


def _toml(kind: str, options: DataFile) -> str:
    keys = flattened(options.model_dump(exclude_unset=True) | {"file": Path(options.file).as_posix()})
    return "\n".join([f"[data.{kind}]", *(f"{key} = {json.dumps(keys[key], ensure_ascii=False)}" for key in keys)])


def _power(file: str | Path, settings: Mapping[str, Any]) -> DataPreview:
    options = file_options(PowerFile, file, settings)
    try:
        profile, doubt, remark = read_power(options), "", ""
    except UnknownSign:
        options = file_options(PowerFile, file, {**settings, "positive": "charging"})
        profile, remark = read_power(options), '# Check `positive`: it is "charging" or "discharging".\n'
        doubt = " The file does not say whether a positive value charges. Here it does."
    values = {"time (s)": profile.time, "power (W)": profile.power}
    return DataPreview("power", profile.sources, values, profile.statement + doubt, remark + _toml("power", options))


def _ocv(file: str | Path, settings: Mapping[str, Any]) -> DataPreview:
    curve = read_ocv(options := file_options(OcvFile, file, settings))
    values = {"soc": curve.soc, "ocv (V)": curve.voltage}
    return DataPreview("ocv", curve.sources, values, curve.statement, _toml("ocv", options))


def _modules(file: str | Path, settings: Mapping[str, Any]) -> DataPreview:
    modules = read_modules(options := file_options(ModulesFile, file, settings))
    values = {name + _MODULE_UNITS[name]: np.array(each) for name, each in modules.parameters.items()}
    return DataPreview("modules", modules.sources, values, modules.statement, _toml("modules", options))


def _log(file: str | Path, settings: Mapping[str, Any]) -> DataPreview:
    log = read_log(file_options(LogFile, file, settings))
    values = {"time (s)": log.time, "current (A)": log.current, "voltage (V)": log.voltage}
    return DataPreview("log", log.sources, values, log.statement, "")


KINDS: dict[str, Callable[[str | Path, Mapping[str, Any]], DataPreview]] = {
    "power": _power,
    "ocv": _ocv,
    "modules": _modules,
    "log": _log,
}


def preview_data(file: str | Path, kind: str | None = None, settings: Mapping[str, Any] | None = None) -> DataPreview:
    """Read a file as a run would. `settings` are keys of its table under [data], as in {"units.power": "kW"}.

    `kind` is "power", "ocv", "modules", or "log" for `fit`. By default the file's columns tell.
    """
    if kind is not None:
        if kind not in KINDS:
            raise SocfmuError(unknown_name("kind", kind, KINDS))
        return KINDS[kind](file, settings or {})
    read: dict[str, DataPreview] = {}
    refusals: dict[str, SocfmuError] = {}
    for name in ("power", "ocv", "modules"):
        try:
            read[name] = KINDS[name](file, settings or {})
        except SocfmuError as error:
            refusals[name] = error
        if "power" in read and any(source.heading for source in read["power"].sources):
            break
    return _likeliest(read, refusals)


def _likeliest(read: dict[str, DataPreview], refusals: dict[str, SocfmuError]) -> DataPreview:
    """A cycler's log also has the columns of a curve, and a curve has a column of a module list."""
    misfits = {name: error for name, error in refusals.items() if isinstance(error, MissingColumns)}
    faulty = [name for name, error in refusals.items() if isinstance(error, DataError) and name not in misfits]
    listed = "modules" in read and (len(read["modules"].sources) > 1 or "ocv" not in (*read, *faulty))
    unheaded = "ocv" in read and not any(source.heading for source in read["ocv"].sources)
    for name in ("ocv",) * unheaded + ("power",) + ("modules",) * listed + ("ocv", "modules"):
        if name in read:
            return read[name]
        if name in faulty:
            raise refusals[name]
    if not misfits:
        raise refusals["power"]
    nearest = max(misfits, key=lambda name: misfits[name].found)
    raise DataError(f"{misfits[nearest]} If it is no `{nearest}` file, give its kind with --as.")
