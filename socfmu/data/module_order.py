"""Puts the rows of a module list into the converter's order: by phase, then by arm, then by number."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from string import ascii_lowercase

from socfmu.data.table import Column, Table

_PHASES = ("abc", "uvw", "rst", "ryb", ("red", "yellow", "blue"))
_ARMS = (
    *(("upper", "lower"), ("up", "down"), ("up", "low"), ("top", "bottom"), ("high", "low"), ("oben", "unten")),
    *(("positive", "negative"), ("pos", "neg"), ("u", "l"), ("p", "n"), ("+", "-")),
)
_LEVELS = ("phase", "arm", "number")


@dataclass(frozen=True)
class _Field:
    """One part of the labels, such as the letter or the digit of A1."""

    level: str
    """One of `_LEVELS`, or empty if its values mean nothing known."""
    places: list[int]


def _parts(cell: str) -> list[str]:
    parts = re.findall(r"\d{1,9}|[^\W\d_]+|^[+-]$", re.sub(r"^(\d+)[.,]0*$", r"\1", cell).lower())
    return [each for part in parts for each in (part if re.fullmatch("[abc][ulpn]|[ulpn][abc]", part) else [part])]


def _fields(key: str, cells: list[str]) -> list[_Field]:
    """The parts that differ between the rows."""
    rows = list(map(_parts, cells))
    if len(set(map(len, rows))) > 1:
        return [_Field("", [])]
    fields: list[_Field] = []
    word = ""
    for values in zip(*rows, strict=True):
        distinct = set(values)
        if len(distinct) == 1:
            word = values[0]
            continue
        if all(value.isdecimal() for value in distinct):
            is_phase = word in ("l", "ph", "phase") and distinct == set("123")
            level = "phase" if is_phase else "number" if fields and key != "arm" else key
            fields.append(_Field(level, list(map(int, values))))
        else:
            named: list[tuple[str, Sequence[str]]] = [("phase", names) for names in _PHASES]
            named += [("arm", names) for names in _ARMS]
            if len(rows[0]) > 1:  # A1, B1
                named.append(("phase", ascii_lowercase[: len(distinct)]))
            level, names = next(((level, names) for level, names in named if distinct == set(names)), ("", ""))
            fields.append(_Field(level, [list(names).index(value) for value in values] if level else []))
        word = ""
    return fields


def _filled(cells: list[str]) -> list[str]:
    """A spreadsheet names a phase in its first row alone, when the cells below are merged with it."""
    filled = cells[:1]
    for cell in cells[1:]:
        filled.append(cell or filled[-1])
    return filled


def _counts(field: _Field) -> bool:
    """Whether the numbers count from 0 or 1, as serial numbers do not."""
    distinct = set(field.places)
    return bool(distinct) and min(distinct) <= 1 and max(distinct) - min(distinct) == len(distinct) - 1


def _labels(table: Table) -> tuple[list[Column], list[_Field]]:
    """The columns that number the modules: one that names the phase, or else the surest, as Module and Cell may be."""
    if "number" not in table.columns:
        return [], []
    best = table.columns["number"]
    columns = [best, *best.rivals]
    for column in columns:
        fields = _fields("number", column.cells)
        if any(field.level == "phase" for field in fields):
            return [column], fields
    columns = [column for column in columns if column.rank == best.rank and len(set(best.cells)) < len(best.cells)]
    columns = sorted(columns, key=lambda column: "cell" in column.heading.lower()) or [best]
    return columns, [field for column in columns for field in _fields("number", column.cells)]


def module_order(table: Table) -> list[int]:
    rows = list(range(len(table.lines)))
    used: list[Column] = []
    fields: list[_Field] = []
    for key in (key for key in ("phase", "arm") if key in table.columns):
        column = table.columns[key]
        own = _fields(key, _filled(column.cells))
        known = all(field.level for field in own)
        if column.rank > 0 and not (known and len(set(column.cells)) == 3):  # a string that is no phase
            del table.columns[key]
            continue
        if not known:
            problem = f"The order of the names under {column.label} is not known. Write A, B, C, and upper or lower."
            table.refuse(None, f"{problem} Or keep the order of the rows.", f'ignore = ["{key}"]')
        used, fields = [*used, column], fields + own
    columns, labels = _labels(table)
    if fields or any(field.level == "phase" for field in labels):
        fields += [field for field in labels if field.level in _LEVELS[:2]]
        labels = [field for field in labels if field.level not in _LEVELS[:2]]
    fields.sort(key=lambda field: _LEVELS.index(field.level))
    sizes = Counter(tuple(field.places[row] for field in fields) for row in rows).values()
    if min(sizes) < max(sizes):
        problem = f"The phases or arms have from {min(sizes)} to {max(sizes)} modules. Give each the same number."
        table.refuse(None, problem)
    keys = [tuple(field.places[row] for field in (*fields, *labels) if field.level) for row in rows]
    if all(field.level == "number" and _counts(field) for field in labels) and len(set(keys)) == len(rows):
        used += columns
    else:
        if columns and (keys != sorted(keys) or not all(field.level for field in labels)):
            table.notes.append(f"the modules{' of a phase' * bool(fields)} are taken in the order of the rows")
        keys = [key[: len(fields)] for key in keys]
        used = used or columns
    if columns:
        table.columns["number"] = columns[0]
    order = sorted(rows, key=keys.__getitem__)
    if order != rows:
        table.notes.append(f"the rows are put in the order of {' and '.join(column.label for column in used)}")
    return order
