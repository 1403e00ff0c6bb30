"""Turns a column's cells into numbers in SI units."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress

import numpy as np

from socfmu.common.arrays import Floats
from socfmu.data.sheets import Exact
from socfmu.data.table import Column, Table
from socfmu.data.units import WATT_HOURS, factor_in, is_any_unit, unit_key

_NUMBER = re.compile(
    r"(?P<sign>[-+(]?) ?(?P<digits>[.,]?\d(?:[\d.,]|[ '\u2019]\d{3})*)(?P<exponent>[eEdD][-+]?\d+)?"
    r" ?(?P<unit>[^\d\s()#.,:/+-][^\d()#,:/]*?)?(?P<closing>[-)]?)(?: +#.*)?"
)
_LARGEST = 1e100
"""Far beyond any measurement, and small enough that no product overflows."""
_EITHER = re.compile(r"[1-9]\d{0,2}([.,])\d{3}")
"""1.234 is a little over one in London, and over a thousand in Berlin."""
_FORMS = {
    mark: re.compile(rf"(?:\d*|[1-9]\d{{0,2}}(?:(?:[{group} '\u2019]\d{{3}})+|(?:,\d\d)+,\d{{3}}))(?:[{mark}]\d*)?")
    for mark, group in ((".", ","), (",", "."))
}


def _parsed(cell: str) -> re.Match[str] | None:
    return _NUMBER.fullmatch(cell.lstrip("=").strip("\"'").replace("\u2212", "-").replace("\u2013", "-"))


def _shown_marks(cells: Iterable[str]) -> Iterator[str]:
    """The decimal mark of each number that can be read in one way only."""
    for cell in cells:
        if ("." not in cell and "," not in cell) or isinstance(cell, Exact) or not (found := _parsed(cell)):
            continue
        marks = [mark for mark, form in _FORMS.items() if form.fullmatch(found["digits"])]
        if found["exponent"]:
            marks = [mark for mark in _FORMS if mark in found["digits"]]
        if len(marks) == 1:
            yield marks[0]


def _decimal_mark(table: Table, column: Column, below_thousand: bool) -> str:
    if table.options.decimal:
        return table.options.decimal
    if shown := next(_shown_marks(column.cells), None):
        return shown
    for row, cell in enumerate(column.cells):
        found = _parsed(cell) if ("." in cell or "," in cell) and not isinstance(cell, Exact) else None
        if found and (either := _EITHER.fullmatch(found["digits"])):
            mark = either[1]
            elsewhere = {mark} if below_thousand else set(_shown_marks(table.sample))
            if len(elsewhere) == 1:
                return elsewhere.pop()
            if (mark == ",") != (table.delimiter == ";"):
                readings = f"{either[0].replace(',', '.')} or {either[0].replace(mark, '')}"
                table.refuse(row, f"{found[0]!r} may mean {readings}.", f'decimal = "{mark}"')
            if table.delimiter != ",":
                table.notes.append(f"the {mark!r} in {found[0]} is taken as the decimal mark")
            return mark
    return "."


def unit_of(table: Table, key: str) -> str:
    """As the scenario gives it, or else the heading, a column of units or the title; empty if none does."""
    column = table.columns[key]
    quantity, listed = column.quantity, next(filter(None, column.unit_cells), "")
    if key in table.options.units:
        return table.options.units[key]
    unit = quantity.split(column.heading)[1]
    if unit and listed and quantity.factor(unit) != quantity.factor(listed):
        table.refuse(0, f"{column.label} is in {unit}, but the row says {listed}.", f'units.{key} = "{listed}"')
    return unit or listed or table.unit_above(column)


def _factor(table: Table, key: str, unit: str, row: int | None) -> float:
    """`row` is that of a unit which a single cell has."""
    column = table.columns[key]
    quantity, stated = column.quantity, unit == table.options.units.get(key)
    if factor := quantity.factor(unit):
        return factor
    problem = f"{column.label} is in {unit!r}, but its unit must be one of {', '.join(quantity.units)}."
    if row is not None:
        table.refuse(row, f"{problem} Mend the cell.")
    scaled = re.fullmatch(r"[x\xd7]?(\d+(?:\.\d+)?) ?(\D+)", unit)
    if scaled and (factor := float(scaled[1]) * (quantity.factor(scaled[2]) or 0.0)):
        if stated:
            return factor
        problem = f"{column.label} may count in steps of {unit}, or in {scaled[2]}."
        sizes = (f"{scaled[1]} ", "", f"{1 / float(scaled[1]):g} ")
        table.refuse(row, problem, " or ".join(f'units.{key} = "{size}{scaled[2]}"' for size in sizes))
    if (mega := unit_key(unit).replace("mw", "MW")) in quantity.units:
        table.refuse(row, f"{unit!r} may mean megawatts or milliwatts.", f'units.{key} = "{mega}"')
    if key == "capacity" and (factor_in(WATT_HOURS, unit) or unit_key(unit) == "mwh"):
        table.refuse(row, f"{problem} An energy is no charge: divide it by the nominal voltage.")
    if is_any_unit(unit) and not stated:
        table.refuse(row, f"{problem} Convert the column, or name another with columns.{key}.")
    table.refuse(row, problem, f'units.{key} = "{next(iter(quantity.units))}"')


def numbers(table: Table, key: str, blank: float | None = None) -> tuple[Floats, bool]:
    """The column in SI units, and whether a unit was given for it. An empty cell reads `blank`, if that is allowed."""
    column, unit = table.columns[key], unit_of(table, key)
    factor = _factor(table, key, unit, None) if unit else 1.0
    names = (name for name in column.quantity.units if not unit or unit_key(name) == unit_key(unit))
    column.read_as = "as a fraction" if unit_key(unit) == "1" else f"in {next(names, unit)}"
    mark = _decimal_mark(table, column, key in ("soc", "dod") or (key == "ocv" and factor == 1.0))
    listed = column.unit_cells if key not in table.options.units and len(set(column.unit_cells)) > 1 else []
    joined = "\n".join(column.cells)
    if not listed and not re.search(rf"[^\d\n{mark}eE+-]", joined):
        with suppress(ValueError):
            plain = np.array(joined.replace(",", ".").split("\n"), dtype=np.float64)
            if (np.abs(plain) < _LARGEST).all() and len(plain) == len(column.cells):
                return plain * factor, bool(unit)

    values, own_unit = np.zeros(len(column.cells)), np.zeros(len(column.cells), dtype=bool)
    for row, cell in enumerate(column.cells):
        if not cell and blank is not None:
            values[row], own_unit[row] = blank, own_unit[row - 1]
            continue
        values[row], written = _number(table, column, row, mark)
        if written := written or (listed[row] if listed else ""):
            column.read_as, own_unit[row] = "in each row's unit", True
        values[row] *= _factor(table, key, written, row) if written else factor
    bare = ~own_unit & (values != 0.0)
    if not unit and own_unit.any() and bare.any():
        row = int(bare.argmax())
        table.refuse(row, f"{column.cells[row]!r} has no unit, while others in its column have. Give it one.")
    return values, bool(unit or own_unit.any())


def _number(table: Table, column: Column, row: int, mark: str) -> tuple[float, str]:
    """A cell's number, and the unit written after it."""
    cell = column.cells[row]
    found, mark = _parsed(cell), "." if isinstance(cell, Exact) else mark
    if found is None or (found["sign"] == "(") != (found["closing"] == ")"):
        what = f"{cell[:40]!r} under {column.label} is not a number" if cell else f"{column.label} is empty"
        table.refuse(row, f"{what}. Fill it in, or delete the row.")
    if not _FORMS[mark].fullmatch(found["digits"]):
        table.refuse(row, f"{cell!r} is no number with {mark!r} as its decimal mark. Write all numbers alike.")
    digits = re.sub(rf"[^\d{mark}]", "", found["digits"]).replace(",", ".")
    value = float(digits + (found["exponent"] or "").lower().replace("d", "e"))
    if value >= _LARGEST:
        table.refuse(row, f"{cell[:40]!r} is too large to be a number.")
    return -value if found["sign"] == "-" or found["closing"] else value, found["unit"] or ""


def measured(table: Table, key: str, doubtful_from: float = np.inf, blank: float | None = None) -> Floats:
    """As `numbers`. Without a unit the SI one is assumed, unless a value reaches `doubtful_from`."""
    values, has_unit = numbers(table, key, blank)
    if not has_unit:
        column = table.columns[key]
        usual, smaller = list(column.quantity.units)[:2]
        if (row := first(np.abs(values) >= doubtful_from)) is not None:
            problem = f"{column.label} has no unit, and {column.cells[row]} may be in {usual} or {smaller}."
            table.refuse(row, problem, f'units.{key} = "{smaller}"')
        table.notes.append(f"{column.label} has no unit and is taken in {usual}")
    return values


def fractions(table: Table, key: str, margin: float = 0.0) -> Floats:
    """From 0 to 1, whether written so or in percent; or up to `margin` beyond."""
    values, has_unit = numbers(table, key)
    column = table.columns[key]
    if not has_unit:
        percent = values.max() > 1.5
        values, column.read_as = (values / 100.0, "in percent") if percent else (values, "as a fraction")
        table.notes.append(f"{column.label} has no unit and is taken {column.read_as}")
    elif 0.0 < values.max() <= 0.01 * (1.0 + margin) and key not in table.options.units:
        if unit_key(unit_of(table, key)) == "%" and "%" not in "".join(column.cells):
            if not isinstance(column.cells[0], Exact):
                problem = f"{column.label} says percent, but its values end near 1, as if they were fractions."
                table.refuse(int(values.argmax()), problem, f'units.{key} = "1"')
            values, column.read_as = 100.0 * values, "as a fraction"
            table.notes.append(f"{column.label} is taken as a fraction, which is how a workbook stores percent")
    if (row := first(np.abs(values - 0.5) > 0.5 + margin + 1e-9)) is not None:
        table.refuse(row, f"{column.cells[row]} under {column.label} is outside 0 to 100 %. Mend or delete the row.")
    inside = np.clip(values, 0.0, 1.0)
    return np.where(np.abs(values - inside) > 1e-9, values, inside)


def first(faulty: np.ndarray) -> int | None:
    """The first row for which this is true."""
    return int(faulty.argmax()) if faulty.any() else None
