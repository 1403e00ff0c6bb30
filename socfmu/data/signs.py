"""Tells charge from discharge."""

import re

import numpy as np

from socfmu.common.arrays import Floats
from socfmu.data import headings
from socfmu.data.numbers import first
from socfmu.data.table import Table
from socfmu.data.text import DataError

_NOISE = 0.01
"""Of the largest value: below it, a value's sign means nothing."""
_WORDS = {1: "charging", -1: "discharging"}


class UnknownSign(DataError):
    """Nothing says whether a positive value charges."""


def directions(table: Table) -> Floats:
    """1 for each row that a cycler marks as charge, -1 for discharge, else 0."""
    chosen = table.columns.pop("direction", None)
    for column in [chosen, *chosen.rivals] if chosen else []:
        signs = {cell: headings.direction_of(cell) for cell in set(column.cells)}
        if any(signs.values()):
            table.columns["direction"] = column
            return np.array([signs[cell] for cell in column.cells])
    return np.zeros(len(table.lines))


def signed_by_marks(table: Table, values: Floats, marks: Floats) -> Floats | None:
    """Charge as positive, if the values have one sign and the rows are marked as both charge and discharge."""
    large = np.abs(values) > _NOISE * np.abs(values).max()
    if len(set(np.sign(values[large]))) != 1 or not ((marks[values != 0.0] < 0.0).any() and (marks > 0.0).any()):
        return None
    if (values[large] < 0.0).all() and not (marks[large] > 0.0).any():
        return None
    label = table.columns["direction"].label
    if (row := first((marks == 0.0) & large)) is not None:
        table.refuse(row, f"The number has no sign, and {label} says neither charge nor discharge here.")
    table.notes.append(f"the numbers have no sign and take it from {label}")
    return np.abs(values) * marks


def charging_sign(table: Table, key: str, values: Floats, marks: Floats, positive: str | None) -> int:
    """1 if a positive value in the column `key` charges, and -1 if it discharges."""
    column = table.columns[key]
    agreement = np.sign(values * marks)[np.abs(values) > _NOISE * np.abs(values).max()]
    agreement = agreement[agreement != 0.0]
    marked = int(np.sign(agreement.mean())) if len(agreement) and abs(agreement.mean()) > 0.9 else 0
    one_way = {"charge": 1, "discharge": -1}.get(key.partition("_")[0], 0)
    if (values <= 0.0).all():  # a discharge column may carry its minus sign
        one_way = -one_way
    stated = _stated_sign(column.heading) or one_way
    if positive:
        sign = 1 if positive == "charging" else -1
        if marked == -sign:
            problem = f"By {table.columns['direction'].label}, a positive {column.label} is {_WORDS[marked]}"
            setting = f'positive = "{_WORDS[marked]}" or ignore = ["direction"]'
            table.refuse(None, f"{problem}, but the scenario says {positive}.", setting)
        if stated == -sign and values.any():
            problem = f"By its heading, a positive {column.label} is {_WORDS[stated]}, but the scenario says {positive}"
            if one_way:
                table.refuse(None, f"{problem}.", f'positive = "{_WORDS[stated]}"')
            table.notes.append(f"b{problem[1:]}, which counts")
        return sign
    sign = stated or marked
    if not sign:
        problem = (
            f"A positive {column.label} may charge the batteries, as cyclers count, or discharge them, as grids do."
        )
        raise UnknownSign(table.complaint(None, problem, 'positive = "charging" or positive = "discharging"'))
    table.notes.append(f"a positive {column.label} {'charges' if sign > 0 else 'discharges'} the batteries")
    return sign


def _stated_sign(heading: str) -> int:
    """1 if the heading says that positive charges, -1 if that it discharges, else 0."""
    text = heading.lower()
    for words, sign in ((headings.CHARGE, 1), (headings.DISCHARGE, -1)):
        if re.search(rf"(?:\+|\bpos(?:itive)?)[ =:]*(?:is )?(?:{words})\b|\b(?:{words})[ =:]+pos(?:itive)?\b", text):
            return sign
    return 1 if re.match(r"p[_ ]?ref(?![a-z])", text) else 0
