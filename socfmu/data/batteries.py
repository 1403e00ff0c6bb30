"""Open-circuit voltage tables and module lists."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from socfmu.common.arrays import Floats
from socfmu.common.limits import MAX_OCV_POINTS, MAX_TOTAL_MODULES
from socfmu.data import headings
from socfmu.data.header import Found
from socfmu.data.module_order import module_order
from socfmu.data.numbers import first, fractions, measured, unit_of
from socfmu.data.options import MODULE_PARAMETERS, ModulesFile, OcvFile
from socfmu.data.table import Source, Table
from socfmu.data.text import DataError

CURVE_MARGIN, MODULE_MARGIN = 0.1, 0.05
"""How far an SoC may lie outside 0 to 1, as fitted curves and counted charge do."""
NOISE_ON_A_CURVE = 0.005
"""The deepest dip that is taken for noise, as a part of the voltage."""
_CHARGE = replace(headings.CAPACITY, names=(*headings.CAPACITY.names, headings.among("capacity|q")), noun_after=".*")


@dataclass(frozen=True)
class OcvCurve:
    soc: Floats
    """Rising, from 0 to 1."""
    voltage: Floats
    statement: str
    sources: Sequence[Source] = ()
    lines: Sequence[int] = ()
    """Of each point in the file."""


@dataclass(frozen=True)
class ModuleList:
    count: int
    parameters: dict[str, list[float]]
    """By the plant's names."""
    statement: str
    sources: Sequence[Source] = ()


def _ocv_columns(found: Found) -> list[str]:
    axes = sorted((key for key in ("soc", "dod", "capacity") if key in found), key=lambda key: found[key][0].rank >= 0)
    return [axes[0], "ocv"] if axes and "ocv" in found else []


def _ocv_table(options: OcvFile) -> Table:
    wanted, needs = (headings.SOC, headings.OCV, headings.DOD, _CHARGE), "columns such as 'SoC (%)' and 'OCV (V)'"
    limit = MAX_OCV_POINTS, "points. Thin it out"
    table = Table(options, "data.ocv", wanted, _ocv_columns, needs, order=("soc", "ocv"), limit=limit)
    if table.header.rows or options.columns:
        return table
    # Without headings, the SoC is the column that comes nearer to 0.
    left, right = (np.abs(measured(table.trial("soc", table.columns[key]), "soc")) for key in ("soc", "ocv"))
    if left.min() * right.max() > right.min() * left.max():
        return Table(options, "data.ocv", wanted, _ocv_columns, needs, order=("ocv", "soc"), limit=limit)
    return table


def read_ocv(options: OcvFile) -> OcvCurve:
    table = _ocv_table(options)
    voltage = measured(table, "ocv", doubtful_from=1500.0)
    if (row := first(voltage <= 0.0)) is not None:
        table.refuse(row, f"The voltage {table.columns['ocv'].cells[row]} must be above 0. Mend or delete the row.")
    axis = next(key for key in table.columns if key != "ocv")
    if axis == "capacity" and headings.SOC.factor(unit_of(table, axis)):
        ways = [table.header.setting(key, table.columns[axis].place) for key in ("soc", "dod")]
        table.refuse(None, f"{table.columns[axis].label} may be the SoC or the depth of discharge.", " or ".join(ways))
    if axis == "capacity" or _CHARGE.factor(unit_of(table, axis)):
        soc, voltage = _against_charge(table, axis, voltage)
    else:
        soc = fractions(table, axis, CURVE_MARGIN)
        soc = 1.0 - soc if axis == "dod" else soc
    points, rows, point_of_row = np.unique(soc, return_index=True, return_inverse=True)
    if (row := first(voltage != voltage[rows][point_of_row])) is not None:
        problem = f"Line {table.lines[rows[point_of_row[row]]]} gives another voltage for the same SoC."
        table.refuse(row, f"{problem} Keep one curve: of charge and discharge, their mean.")
    if len(np.unique(np.clip(points, 0.0, 1.0))) < 2:
        table.refuse(0, "A curve needs at least two points.")
    curve = voltage[rows]
    if curve[-1] < curve[0]:
        problem = "The voltage is lower at the highest SoC than at the lowest."
        table.refuse(int(rows[-1]), f"{problem} If the column is the depth of discharge, head it 'DoD'.")
    if (point := first(np.abs(np.log(curve[1:] / curve[:-1])) > np.log(5.0))) is not None:
        table.refuse(int(rows[point + 1]), "The voltage jumps more than fivefold here. Give all rows in one unit.")
    if outside := np.count_nonzero((points < 0.0) | (points > 1.0)):
        table.notes.append(f"the curve is cut at 0 and 100 %, and has {outside} points outside")
        inside, kept = np.unique(np.clip(points, 0.0, 1.0), return_index=True)
        points, curve, rows = inside, np.interp(inside, points, curve), rows[kept]
    if points[0] > 0.0 or points[-1] < 1.0:
        table.notes.append("the voltage is level beyond the ends")
    span = f"{curve[0]:.6g} V at {100 * points[0]:.6g} % to {curve[-1]:.6g} V at {100 * points[-1]:.6g} %"
    statement = table.statement(f"{len(points)} points, from {span}")
    return OcvCurve(points, curve, statement, table.sources, [table.lines[row] for row in rows])


def _against_charge(table: Table, key: str, voltage: Floats) -> tuple[Floats, Floats]:
    """The SoC and the voltage of one slow charge or discharge."""
    column = table.columns[key]
    column.quantity = _CHARGE
    charge = measured(table, key)
    steps = np.diff(charge)
    if not steps.any():
        table.refuse(0, f"{column.label} does not change. A curve needs at least two points.")
    if (row := first(steps * steps[steps != 0.0][0] < 0.0)) is not None:
        table.refuse(row + 1, f"{column.label} turns back here. Keep the rows of one charge or one discharge.")
    soc = (charge - charge.min()) / np.ptp(charge)
    _, point_of_row, counts = np.unique(soc, return_inverse=True, return_counts=True)
    if counts.max() > 1:
        table.notes.append("rows of the same charge give the mean of their voltages")
        voltage = (np.bincount(point_of_row, voltage) / counts)[point_of_row]
    charging = voltage[soc.argmax()] >= voltage[soc.argmin()]
    table.notes.append(f"the {np.ptp(charge):.6g} Ah of this {'charge' if charging else 'discharge'} count as 100 %")
    return soc if charging else 1.0 - soc, voltage


def never_falling(curve: OcvCurve, file: str) -> OcvCurve:
    """The nearest curve without a dip, since an estimator must find one SoC for each voltage."""
    from scipy.optimize import isotonic_regression

    dips = np.maximum.accumulate(curve.voltage) - curve.voltage
    if not dips.any():
        return curve
    point = int(dips.argmax())
    dip = f"the voltage dips by {1e3 * dips[point]:.3g} mV"
    if dips[point] > NOISE_ON_A_CURVE * curve.voltage[point]:
        raise DataError(
            f"{file}, line {curve.lines[point]}: Here {dip}, but an estimator needs a rising curve. Mend it."
        )
    note = f" In line {curve.lines[point]} {dip}; dips are levelled for the estimator."
    return replace(curve, voltage=isotonic_regression(curve.voltage).x, statement=curve.statement + note)


def read_modules(options: ModulesFile) -> ModuleList:
    def used(found: Collection[str]) -> list[str]:
        keys = [key for key in (*MODULE_PARAMETERS, "number", "phase", "arm") if key in found]
        return keys if MODULE_PARAMETERS.keys() & set(found) else []

    wanted = (headings.CAPACITY, headings.SOC, headings.RESISTANCE, headings.V_NOMINAL)
    needs = "a column such as 'Capacity (Ah)', 'SoC (%)' or 'Resistance (mOhm)'"
    labels, limit = (headings.NUMBER, headings.PHASE, headings.ARM), (MAX_TOTAL_MODULES, "modules")
    table = Table(options, "data.modules", (*wanted, *labels), used, needs, options.ignore, limit=limit)
    order = module_order(table)
    values = {key: _values(table, key)[order] for key in MODULE_PARAMETERS if key in table.columns}
    ranges = [
        f"{key} {each.min():.6g} to {each.max():.6g} {next(iter(table.columns[key].quantity.units))}".removesuffix(" 1")
        for key, each in values.items()
    ]
    if table.unused:
        table.notes.append(f"not used: {', '.join(map(repr, table.unused[:12]))}")
    parameters = {MODULE_PARAMETERS[key]: each.tolist() for key, each in values.items()}
    return ModuleList(
        len(order), parameters, table.statement(", ".join([f"{len(order)} modules", *ranges])), table.sources
    )


def _values(table: Table, key: str) -> Floats:
    column = table.columns[key]
    if key == "soc":
        soc = fractions(table, key, MODULE_MARGIN)
        in_percent = not unit_of(table, key) and column.read_as == "in percent"
        if in_percent and (row := first((soc > 0.0) & (soc < 0.01))) is not None:
            problem = f"{column.cells[row]} looks like a fraction, and others under {column.label} like percent."
            table.refuse(row, problem, 'units.soc = "%"')
        if (row := first((soc < 0.0) | (soc > 1.0))) is not None:
            table.notes.append(f"an SoC just outside 0 to 100 %, as in line {table.lines[row]}, is taken as that end")
        return np.clip(soc, 0.0, 1.0)
    values = measured(table, key, doubtful_from={"capacity": 1000.0, "resistance": 1.0, "v_nominal": 2000.0}[key])
    if (row := first(values < 0.0 if key == "resistance" else values <= 0.0)) is not None:
        table.refuse(row, f"{column.cells[row]} under {column.label} must be above 0.")
    return values
