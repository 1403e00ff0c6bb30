"""Open-circuit voltage tables and module lists."""

import re
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from socfmu.common.arrays import Floats
from socfmu.common.limits import MAX_OCV_POINTS, MAX_TOTAL_MODULES
from socfmu.data import headings
from socfmu.data.numbers import first, fractions, measured, unit_of
from socfmu.data.options import MODULE_PARAMETERS, ModulesFile, OcvFile
from socfmu.data.table import Table


@dataclass(frozen=True)
class OcvCurve:
    soc: Floats
    """Rising, from 0 to 1."""
    voltage: Floats
    statement: str


@dataclass(frozen=True)
class ModuleList:
    count: int
    parameters: dict[str, list[float]]
    """By the plant's names."""
    statement: str


def _ocv_columns(found: Collection[str]) -> list[str]:
    axis = [key for key in ("soc", "dod") if key in found][:1]
    return [*axis, "ocv"] if axis and "ocv" in found else []


def read_ocv(options: OcvFile) -> OcvCurve:
    wanted = (headings.SOC, headings.OCV, headings.DOD)
    table = Table(options, "data.ocv", wanted, _ocv_columns, "columns such as 'SoC (%)' and 'OCV (V)'")
    if len(table.lines) > MAX_OCV_POINTS:
        table.refuse(MAX_OCV_POINTS, f"The curve passes the limit of {MAX_OCV_POINTS:,} points. Thin it out.")
    soc = fractions(table, "soc") if "soc" in table.columns else 1.0 - fractions(table, "dod")
    voltage = measured(table, "ocv", doubtful_from=1500.0)
    if (row := first(voltage <= 0.0)) is not None:
        table.refuse(row, f"The voltage {table.columns['ocv'].cells[row]} must be above 0. Mend or delete the row.")
    points, rows, point_of_row = np.unique(soc, return_index=True, return_inverse=True)
    if (row := first(voltage != voltage[rows][point_of_row])) is not None:
        problem = f"Line {table.lines[rows[point_of_row[row]]]} gives another voltage for the same SoC."
        table.refuse(row, f"{problem} Keep one curve: of charge and discharge, their mean.")
    if len(points) < 2:
        table.refuse(0, "A curve needs at least two points.")
    curve = voltage[rows]
    if curve[-1] < curve[0]:
        problem = "The voltage is lower at the highest SoC than at the lowest."
        table.refuse(int(rows[-1]), f"{problem} If the column is the depth of discharge, head it 'DoD'.")
    if (point := first(np.abs(np.log(curve[1:] / curve[:-1])) > np.log(5.0))) is not None:
        table.refuse(int(rows[point + 1]), "The voltage jumps more than fivefold here. Give all rows in one unit.")
    if points[0] > 0.0 or points[-1] < 1.0:
        table.notes.append("the voltage is level beyond the ends")
    span = f"{curve[0]:.6g} V at {100 * points[0]:.6g} % to {curve[-1]:.6g} V at {100 * points[-1]:.6g} %"
    return OcvCurve(points, curve, table.statement(f"{len(points)} points, from {span}"))


def read_modules(options: ModulesFile) -> ModuleList:
    def used(found: Collection[str]) -> list[str]:
        keys = [key for key in MODULE_PARAMETERS if key in found]
        return [key for key in (*keys, "number") if key in found] if keys else []

    wanted = (headings.CAPACITY, headings.SOC, headings.RESISTANCE, headings.V_NOMINAL, headings.NUMBER)
    needs = "a column such as 'Capacity (Ah)', 'SoC (%)' or 'Resistance (mOhm)'"
    table = Table(options, "data.modules", wanted, used, needs, options.ignore)
    if len(table.lines) > MAX_TOTAL_MODULES:
        table.refuse(MAX_TOTAL_MODULES, f"The list passes the limit of {MAX_TOTAL_MODULES:,} modules.")
    order = _order(table)
    keys = [key for key in MODULE_PARAMETERS if key in table.columns]
    parameters = {MODULE_PARAMETERS[key]: _values(table, key)[order].tolist() for key in keys}
    sources = [f"{MODULE_PARAMETERS[key]} from {table.columns[key].heading!r}" for key in keys]
    if table.unused:
        table.notes.append(f"not used: {', '.join(map(repr, table.unused[:12]))}")
    return ModuleList(len(order), parameters, table.statement(", ".join([f"{len(order)} modules", *sources])))


def _values(table: Table, key: str) -> Floats:
    column = table.columns[key]
    if key == "soc":
        soc = fractions(table, key)
        in_percent = not unit_of(table, key) and "%" not in column.cells[0] and "in percent" in table.notes[-1]
        if in_percent and (row := first((soc > 0.0) & (soc < 0.01))) is not None:
            problem = f"{column.cells[row]} looks like a fraction, and others under {column.heading!r} like percent."
            table.refuse(row, problem, 'units.soc = "%"')
        return soc
    values = measured(table, key, doubtful_from={"capacity": 1000.0, "resistance": 1.0, "v_nominal": 2000.0}[key])
    if (row := first(values < 0.0 if key == "resistance" else values <= 0.0)) is not None:
        table.refuse(row, f"{column.cells[row]} under {column.heading!r} must be above 0.")
    return values


def _order(table: Table) -> list[int]:
    """The rows by their module numbers if these count from 0 or 1, as after sorting by another column they still do."""
    rows = list(range(len(table.lines)))
    if "number" not in table.columns:
        return rows
    labels = [re.fullmatch(r"(\D*)(\d{1,9})(?:[.,]0*)?", cell) for cell in table.columns["number"].cells]
    numbers = [int(label[2]) for label in labels if label]
    if len({label[1].lower() for label in labels if label}) > 1 or len(numbers) < len(rows):
        return rows
    if numbers == sorted(numbers):
        return rows
    if sorted(number - min(numbers) for number in numbers) != rows or min(numbers) > 1:
        table.notes.append("the modules are taken in the order of the rows")
        return rows
    table.notes.append(f"the rows are put in the order of {table.columns['number'].heading!r}")
    return sorted(rows, key=numbers.__getitem__)
