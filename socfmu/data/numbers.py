"""Turns a column's cells into numbers in SI units."""

import re
from collections.abc import Iterable
from contextlib import suppress

import numpy as np

from socfmu.common.arrays import Floats
from socfmu.data.headings import unit_key
from socfmu.data.table import Column, Table

_NUMBER = re.compile(
    r"(?P<sign>[-+(]?) ?(?P<digits>[.,]?\d(?:[\d.,]|[ '\u2019]\d{3})*)(?P<exponent>[eEdD][-+]?\d+)?"
    r" ?(?P<unit>[^\d\s()#.,:/+-][^\d()#,:/]*?)?(?P<closing>[-)]?)(?: +#.*)?"
)
_EITHER = re.compile(r"[1-9]\d{0,2}([.,])\d{3}")
"""1.234 is a little over one in London, and over a thousand in Berlin."""
_FORMS = {
    mark: re.compile(rf"(?:\d*|[1-9]\d{{0,2}}(?:(?:[{group} '\u2019]\d{{3}})+|(?:,\d\d)+,\d{{3}}))(?:[{mark}]\d*)?")
    for mark, group in ((".", ","), (",", "."))
}


def _parsed(cell: str) -> re.Match[str] | None:
    return _NUMBER.fullmatch(cell.lstrip("=").strip("\"'").replace("\u2212", "-").replace("\u2013", "-"))


def _shown_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark, from the first number that can be read in one way only."""
    for found in filter(None, map(_parsed, cells)):
        marks = [mark for mark, form in _FORMS.items() if form.fullmatch(found["digits"])]
        if found["exponent"]:
            marks = [mark for mark in _FORMS if mark in found["digits"]]
        if len(marks) == 1:
            return marks[0]
    return None


def _decimal_mark(table: Table, column: Column, below_thousand: bool) -> str:
    if shown := table.options.decimal or _shown_mark(column.cells):
        return shown
    for row, found in enumerate(map(_parsed, column.cells)):
        if found and (either := _EITHER.fullmatch(found["digits"])):
            mark = either[1]
            if shown := mark if below_thousand else _shown_mark(table.sample):
                return shown
            if (mark == ",") != (table.delimiter == ";"):
                readings = f"{either[0].replace(',', '.')} or {either[0].replace(mark, '')}"
                table.refuse(row, f"{found[0]!r} may mean {readings}.", f'decimal = "{mark}"')
            if table.delimiter != ",":
                table.notes.append(f"the {mark!r} in {found[0]} is taken as the decimal mark")
            return mark
    return "."


def unit_of(table: Table, key: str) -> str:
    """As the scenario or else the heading gives it; empty if neither does."""
    column = table.columns[key]
    return table.options.units.get(key) or column.quantity.split(column.heading)[1]


def _factor(table: Table, column: Column, unit: str, row: int | None) -> float:
    quantity = column.quantity
    factor = quantity.factor(unit)
    if factor is None:
        setting = f'units.{quantity.key} = "{next(iter(quantity.units))}"'
        if unit_key(unit) == "mw" and "MW" in quantity.units:
            table.refuse(row, f"{unit!r} may mean megawatts or milliwatts.", f'units.{quantity.key} = "MW"')
        choices = ", ".join(quantity.units)
        table.refuse(row, f"{column.heading!r} is in {unit!r}, but its unit must be one of {choices}.", setting)
    return factor


def numbers(table: Table, key: str, blank: float | None = None) -> tuple[Floats, bool]:
    """The column in SI units, and whether a unit was given for it. An empty cell reads `blank`, if that is allowed."""
    column, unit = table.columns[key], unit_of(table, key)
    factor = _factor(table, column, unit, None) if unit else 1.0
    mark = _decimal_mark(table, column, key in ("soc", "dod") or (key == "ocv" and factor == 1.0))
    joined = "\n".join(column.cells)
    if not re.search(rf"[^\d\n{mark}eE+-]", joined):
        with suppress(ValueError):
            plain = np.array(joined.replace(",", ".").split("\n"), dtype=np.float64)
            if np.isfinite(plain).all() and len(plain) == len(column.cells):
                return plain * factor, bool(unit)

    values, own_unit = np.zeros(len(column.cells)), np.zeros(len(column.cells), dtype=bool)
    for row, cell in enumerate(column.cells):
        if not cell and blank is not None:
            values[row], own_unit[row] = blank, own_unit[row - 1]
            continue
        values[row], written = _number(table, column, row, mark)
        values[row] *= _factor(table, column, written, row) if written else factor
        own_unit[row] = bool(written)
    bare = ~own_unit & (values != 0.0)
    if not unit and own_unit.any() and bare.any():
        row = int(bare.argmax())
        table.refuse(row, f"{column.cells[row]!r} has no unit, while others in its column have. Give it one.")
    return values, bool(unit or own_unit.any())


def _number(table: Table, column: Column, row: int, mark: str) -> tuple[float, str]:
    """A cell's number, and the unit written after it."""
    cell = column.cells[row]
    found = _parsed(cell)
    if found is None or (found["sign"] == "(") != (found["closing"] == ")"):
        what = f"{cell[:40]!r} under {column.heading!r} is not a number" if cell else f"{column.heading!r} is empty"
        table.refuse(row, f"{what}. Fill it in, or delete the row.")
    if not _FORMS[mark].fullmatch(found["digits"]):
        table.refuse(row, f"{cell!r} is no number with {mark!r} as its decimal mark. Write all numbers alike.")
    digits = re.sub(rf"[^\d{mark}]", "", found["digits"]).replace(",", ".")
    value = float(digits + (found["exponent"] or "").lower().replace("d", "e"))
    if not np.isfinite(value):
        table.refuse(row, f"{cell[:40]!r} is too large to be a number.")
    return -value if found["sign"] == "-" or found["closing"] else value, found["unit"] or ""


def measured(table: Table, key: str, doubtful_from: float = np.inf, blank: float | None = None) -> Floats:
    """As `numbers`. Without a unit the SI one is assumed, unless a value reaches `doubtful_from`."""
    values, has_unit = numbers(table, key, blank)
    if not has_unit:
        column = table.columns[key]
        usual, smaller = list(column.quantity.units)[:2]
        if (row := first(np.abs(values) >= doubtful_from)) is not None:
            problem = f"{column.heading!r} has no unit, and {column.cells[row]} may be in {usual} or {smaller}."
            table.refuse(row, problem, f'units.{key} = "{smaller}"')
        table.notes.append(f"{column.heading!r} has no unit and is taken in {usual}")
    return values


def fractions(table: Table, key: str) -> Floats:
    """From 0 to 1, whether written so or in percent."""
    values, has_unit = numbers(table, key)
    column = table.columns[key]
    if not has_unit:
        percent = values.max() > 1.5
        values = values / 100.0 if percent else values
        table.notes.append(
            f"{column.heading!r} has no unit and is taken {'in percent' if percent else 'as a fraction'}"
        )
    elif 0.0 < values.max() <= 0.01 and key not in table.options.units and "%" not in "".join(column.cells):
        if unit_key(unit_of(table, key)) == "%":
            problem = f"{column.heading!r} says percent, but no value is above 1, as if they were fractions."
            table.refuse(int(values.argmax()), problem, f'units.{key} = "1"')
    if (row := first((values < -1e-9) | (values > 1.0 + 1e-9))) is not None:
        table.refuse(
            row, f"{column.cells[row]} under {column.heading!r} is outside 0 to 100 %. Mend or delete the row."
        )
    return np.clip(values, 0.0, 1.0)


def first(faulty: np.ndarray) -> int | None:
    """The first row for which this is true."""
    return int(faulty.argmax()) if faulty.any() else None
