"""The cell file: one cell's model, as `socfmu fit` writes it. docs/fitting.md describes it."""

import textwrap
import tomllib
from itertools import pairwise
from pathlib import Path
from typing import Annotated

from pydantic import Field, ValidationError

from socfmu.common.limits import MAX_OCV_POINTS, MAX_SCENARIO_BYTES
from socfmu.common.strict import Strict
from socfmu.data.text import DataError, read_text
from socfmu.fmu_src.errors import unknown_name
from socfmu.version import VERSION

FORMAT = 1


class Origin(Strict):
    soc_range: list[float] = Field(min_length=2, max_length=2)
    error_rms: float = Field(ge=0)


class Cell(Strict):
    """In A.h, volts, ohms and seconds."""

    format: int
    capacity: float = Field(gt=0)
    ocv_soc: list[Annotated[float, Field(ge=0, le=1)]] = Field(min_length=2, max_length=MAX_OCV_POINTS)
    ocv: list[Annotated[float, Field(gt=0)]]
    r_series: float = Field(ge=0)
    r_rc: float = Field(ge=0)
    tau_rc: float = Field(gt=0)
    fit: Origin | None = None


def read_cell(path: Path) -> Cell:
    text = read_text(path, MAX_SCENARIO_BYTES)[0]
    try:
        table = tomllib.loads(text.replace("\xa0", " "))
    except (ValueError, RecursionError) as error:
        mend = "Write decimals with a point and numbers without their unit, as `socfmu fit` does."
        raise DataError(f"{path} is no cell file, since it is not valid TOML: {str(error)[:200]}. {mend}") from None
    if isinstance(table.get("format"), int) and table["format"] != FORMAT:
        raise DataError(
            f"{path} has format = {table['format']!r}, and this socfmu reads format {FORMAT}. Upgrade socfmu."
        )
    try:
        cell = Cell.model_validate(table)
    except ValidationError as error:
        raise DataError(f"{path}: {_problem(error)}") from None
    if len(cell.ocv) != len(cell.ocv_soc):
        raise DataError(
            f"{path}: ocv has {len(cell.ocv)} values and ocv_soc has {len(cell.ocv_soc)}. Give as many of each."
        )
    for number, (before, soc) in enumerate(pairwise(cell.ocv_soc), 2):
        if soc <= before:
            raise DataError(f"{path}: ocv_soc[{number}] = {soc:g} must be above the point before it.")
        if cell.ocv[number - 1] < cell.ocv[number - 2]:
            raise DataError(f"{path}: ocv[{number}] = {cell.ocv[number - 1]:g} must be at least the point before it.")
    if cell.r_series * cell.capacity > 10.0 * cell.ocv[-1]:
        raise DataError(
            f"{path}: r_series = {cell.r_series:g} is too large for this cell. Write Ohm, and capacity in A.h."
        )
    return cell


def _problem(error: ValidationError) -> str:
    problem = min(error.errors(), key=lambda each: each["type"] != "extra_forbidden")
    key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in problem["loc"]).lstrip(".")
    if key.startswith("fit.") and key[4:] in Cell.model_fields:
        return f"{key[4:]} belongs at the top of the file, above [fit]. Move it there."
    if problem["type"] == "extra_forbidden":
        return unknown_name("key", key, Cell.model_fields)
    if problem["type"] == "missing":
        return f"The key {key} is missing. Add it, or make the file with `socfmu fit`."
    percent = " A state of charge is a fraction, not percent." if key.startswith("ocv_soc[") else ""
    return f"{key} = {repr(problem['input'])[:100]} is wrong. {problem['msg']}.{percent}"


def cell_text(cell: Cell) -> str:
    def listed(values: list[float]) -> str:
        lines = textwrap.wrap(", ".join(f"{value:.6f}" for value in values), 100)
        return "[\n" + "".join(f"    {line}\n" for line in lines) + "]"

    text = f"""\
# The model of one cell. Made by socfmu {VERSION}.
format = {cell.format}
capacity = {cell.capacity:.6g}  # A.h
r_series = {cell.r_series:.6g}  # Ohm
r_rc = {cell.r_rc:.6g}  # Ohm
tau_rc = {cell.tau_rc:.6g}  # s
ocv_soc = {listed(cell.ocv_soc)}
ocv = {listed(cell.ocv)}  # V
"""
    if cell.fit:
        low, high = cell.fit.soc_range
        text += f"\n[fit]\nsoc_range = [{low:.4f}, {high:.4f}]  # measured\nerror_rms = {cell.fit.error_rms:.3g}  # V\n"
    return text
