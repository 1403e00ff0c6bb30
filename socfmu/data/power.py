"""Power profiles."""

import re
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from socfmu.common.arrays import Floats
from socfmu.data import headings
from socfmu.data.numbers import first, measured
from socfmu.data.options import PowerFile
from socfmu.data.table import Table
from socfmu.data.times import seconds

_WANTED = (
    *(headings.POWER, headings.CHARGE_POWER, headings.DISCHARGE_POWER, headings.CURRENT, headings.VOLTAGE),
    *(headings.TIME, headings.DATE, headings.DURATION, headings.DIRECTION),
)


@dataclass(frozen=True)
class Profile:
    time: Floats
    """In seconds from 0, never falling."""
    power: Floats
    """In watts; positive charges."""
    linear: bool
    statement: str


def _columns(found: Collection[str]) -> list[str]:
    def present(*keys: str) -> list[str]:
        return [key for key in keys if key in found]

    time = present("date", "time") or present("duration")
    product = ["current", "voltage"] if "current" in found and "voltage" in found else []
    power = present("power") or present("charge_power", "discharge_power") or product
    return [*time, *power, *present("direction")] if time and power else []


def read_power(options: PowerFile) -> Profile:
    table = Table(options, "data.power", _WANTED, _columns, "columns such as 'Time (s)' and 'Power (kW)'")
    power = options.scale * _charging_power(table, options) + 0.0
    if "duration" in table.columns:
        lengths = measured(table, "duration")
        if (row := first(lengths < 0.0)) is not None:
            table.refuse(row, "A duration cannot be negative.")
        time, power = np.concatenate([[0.0], np.cumsum(lengths)]), np.append(power, power[-1])
    else:
        time = seconds(table)
        steps = np.diff(time)
        if (steps <= 0.0).all() and steps.any():
            table.notes.append("the newest row comes first")
            time, power = time[::-1], power[::-1]
        elif (row := first(steps < 0.0)) is not None:
            mend = "Sort the rows, use the total time and not each step's, or give timestamps in UTC."
            table.refuse(row + 1, f"The time goes back by {-steps[row]:.6g} s. {mend}")
        elif len(steps) and not steps.any():
            table.refuse(1, "All rows have the same time. Save the times with their seconds.")
        if time[0] != 0.0:
            table.notes.append("the run starts at the earliest row")
    if options.between is None:
        table.notes.append("each value holds until the next")
    time = options.time_scale * (time - time[0])
    span = f"{len(table.lines)} rows over {time[-1]:.6g} s, from {power.min():.6g} W to {power.max():.6g} W"
    return Profile(time, power, options.between == "linear", table.statement(span))


def _charging_power(table: Table, options: PowerFile) -> Floats:
    signs = {key: sign for key, sign in (("charge_power", 1), ("discharge_power", -1)) if key in table.columns}
    if len(signs) == 2:
        table.notes.append("the power is that of charge less that of discharge")
        return np.abs(measured(table, "charge_power", blank=0.0)) - np.abs(
            measured(table, "discharge_power", blank=0.0)
        )
    key = next(iter(signs), "power" if "power" in table.columns else "current")
    values = measured(table, key)
    if key == "current":
        table.notes.append("the power is voltage times current")
        values = values * measured(table, "voltage")
    directions = _directions(table)
    if values.min() >= 0.0 and (directions[values > 0.0] < 0).any() and (directions > 0).any():
        heading = table.columns["direction"].heading
        if (row := first((directions == 0) & (values > 0.01 * values.max()))) is not None:
            table.refuse(row, f"The power has no sign, and {heading!r} says neither charge nor discharge here.")
        table.notes.append(f"the power has no sign and takes it from {heading!r}")
        return values * directions
    if options.positive:
        return values if options.positive == "charging" else -values
    heading = table.columns[key].heading
    agreement = set(np.sign(values * directions)[np.abs(values) > 0.01 * np.abs(values).max()]) - {0.0}
    sign = _stated_sign(heading) or signs.get(key) or (int(agreement.pop()) if len(agreement) == 1 else 0)
    if not sign:
        problem = f"A positive {heading!r} may charge the batteries, as cyclers count, or discharge them, as grids do."
        table.refuse(None, problem, 'positive = "charging" or positive = "discharging"')
    table.notes.append(f"a positive {heading!r} {'charges' if sign > 0 else 'discharges'} the batteries")
    return sign * values


def _stated_sign(heading: str) -> int:
    """1 if the heading says that positive charges, -1 if that it discharges, else 0."""
    text = heading.lower()
    for words, sign in ((headings.CHARGE, 1), (headings.DISCHARGE, -1)):
        if re.search(rf"(?:\+|\bpos(?:itive)?)[ =:]*(?:is )?(?:{words})\b|\b(?:{words})[ =:]+pos(?:itive)?\b", text):
            return sign
    return 1 if re.match(r"p[_ ]?ref(?![a-z])", text) else 0


def _directions(table: Table) -> Floats:
    """1 for each row that a cycler marks as charge, -1 for discharge, else 0."""
    if "direction" not in table.columns:
        return np.zeros(len(table.lines))
    cells = table.columns["direction"].cells
    signs = {}
    for cell in set(cells):
        text = cell.lower().replace("_", " ")
        charges = re.search(rf"^c$|\b(?:{headings.CHARGE})\b", text)
        signs[cell] = -1.0 if re.search(rf"^d$|\b(?:{headings.DISCHARGE})\b", text) else 1.0 if charges else 0.0
    return np.array([signs[cell] for cell in cells])
