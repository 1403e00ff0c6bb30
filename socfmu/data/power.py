"""Power profiles."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from socfmu.common.arrays import Floats
from socfmu.data import headings, log, stamps, times
from socfmu.data.dates import read_stamps
from socfmu.data.header import Found
from socfmu.data.numbers import first, measured, unit_of
from socfmu.data.options import PowerFile
from socfmu.data.signs import charging_sign, directions, signed_by_marks
from socfmu.data.steps import ordered_times, span
from socfmu.data.table import Source, Table
from socfmu.data.units import WATT_HOURS, factor_in, is_unit, unit_key, words_of

_WANTED = (
    *(headings.POWER, headings.CHARGE_POWER, headings.DISCHARGE_POWER, *log.WANTED),
    *(*times.WANTED, headings.DURATION),
)
_BATTERYS, _QUALIFIED, _UNNAMED, _PLANNED = 3, 8, 9, 10
"""Ranks of `headings.POWER`: the battery's own, with other words beside it, known by its unit alone, a rating."""
_DEVICE = re.compile(r"(?i)(?:unit|rack|device|inverter|channel|string|battery|meter|asset)(?:[ _]?(?:id|no|name))?")
_COUNTER = headings.among("total|cumulative|cum|meter|counter|reading|zählerstand")


@dataclass(frozen=True)
class Profile:
    time: Floats
    """In seconds from 0, never falling."""
    power: Floats
    """In watts; positive charges."""
    linear: bool
    statement: str
    sources: Sequence[Source] = ()


def _power_columns(found: Found) -> list[str]:
    """The user's choice comes first, then the battery's own power, then what else the file has, and last an energy."""
    pair = [key for key in ("charge_power", "discharge_power") if key in found]
    product = log.current_and_voltage(found)
    ways = []
    if pair:
        battery = any(re.search(headings.BATTERY, found[key][0].heading.lower()) for key in pair)
        energy = found[pair[0]][0].rank >= headings.OTHER_UNIT
        rank = _UNNAMED if len(pair) == 1 else _BATTERYS if battery else _QUALIFIED - 1
        ways.append((rank + headings.OTHER_UNIT * energy, pair))
    if product:
        ways.append((_UNNAMED, product))
    if "power" in found:
        ways.append((found["power"][0].rank, ["power"]))
    for _, keys in ways:
        if any(found[key][0].rank == headings.NAMED for key in keys):
            return keys
    return min(ways, key=lambda way: way[0], default=(0, []))[1]


def _columns(found: Found) -> list[str]:
    time = times.time_columns(found) or [key for key in ["duration"] if key in found]
    if "duration" in found and found["duration"][0].rank == headings.NAMED:
        time = ["duration"]
    power = _power_columns(found)
    return [*time, *power, *(["direction"] if "direction" in found else [])] if time and power else []


def read_power(options: PowerFile) -> Profile:
    needs = "columns such as 'Time (s)' and 'Power (kW)'"
    table = Table(options, "data.power", _WANTED, _columns, needs, options.ignore, ("time", "power"))
    _check_whose(table)
    _check_one_flow(table)
    if "duration" in table.columns:
        time, order = np.concatenate([[0.0], np.cumsum(_durations(table))]), slice(None)
    else:
        time, order = ordered_times(table)
    power = options.scale * _charging_power(table, options, time, order) + 0.0
    power = np.append(power, power[len(time) - 2 :]) if len(time) > len(power) else power
    acting = _acting(table, options, time, power, order)
    if options.between is None:
        table.notes.append("each value holds until the next")
    time = options.time_scale * time
    what = f"{span(time, len(table.lines))}, from {acting.min():.6g} W to {acting.max():.6g} W"
    return Profile(time, power, options.between == "linear", table.statement(what), table.sources)


def _check_whose(table: Table) -> None:
    """A power that is not plainly the battery's is taken only if nothing else could be."""
    column, found = table.columns.get("power"), table.header.found
    if column is None or column.rank % headings.OTHER_UNIT < _QUALIFIED or column.rank == headings.NAMED:
        return
    name = headings.POWER.split(column.heading)[0]
    anothers = re.fullmatch(headings.among(headings.OTHERS), name)
    for other in found["power"][1:]:
        if anothers and other.rank % headings.OTHER_UNIT < _PLANNED:
            table.ask("power", other.place, "power", column.place)
    for place, heading in enumerate(table.header.headings):
        if anothers and re.fullmatch(headings.BATTERY, heading.lower()):
            table.ask("power", place, "power", column.place)
    for key in ("charge_power", "discharge_power"):
        if anothers and key in found:
            table.ask(key, found[key][0].place, "power", column.place)
    if product := log.current_and_voltage(found):
        current = found[product[0]][0]
        ordinary = re.fullmatch(r"(?:(?:[ad]c|net|total|real|active|measured|avg|output|power|p|\d+) ?)+", name)
        if not ordinary or re.search(headings.BATTERY, current.heading.lower()):
            table.ask("power", column.place, product[0], current.place)


def _check_one_flow(table: Table) -> None:
    """The power may be half of a pair such as In and Out, and the rows may take turns between devices."""
    header, column = table.header, table.columns.get("power")
    if column and column.rank != headings.NAMED and re.search(r"(?i)\bin\b", " ".join(words_of(column.heading))):
        for other in header.found["power"][1:]:
            if re.search(r"(?i)\bout\b", " ".join(words_of(other.heading))):
                pair = header.setting("charge_power", column.place), header.setting("discharge_power", other.place)
                table.refuse(None, f"{column.label} and {other.heading!r} may be a pair.", " and ".join(pair))
    for place, heading in enumerate(header.headings):
        turns = [name for name, _ in groupby(header.column(place))]
        if _DEVICE.fullmatch(heading) and len(set(turns)) < len(turns) and not any(map(is_unit, turns)):
            table.notes.append(f"the rows take turns between the values of {heading!r}, and are not added up")


def _durations(table: Table) -> Floats:
    column = table.columns["duration"]
    if stamps.CLOCK.fullmatch(column.cells[0]):
        column.read_as = "as clock times"
        return read_stamps(table, column.cells, unit_of(table, "duration")).clock
    lengths = measured(table, "duration")
    if (row := first(lengths < 0.0)) is not None:
        table.refuse(row, "A duration cannot be negative.")
    return lengths


def _charging_power(table: Table, options: PowerFile, time: Floats, order: slice) -> Floats:
    """In the order of `time`."""
    keys = [key for key in table.columns if key.endswith(("power", "current"))]
    marks, blank = directions(table), 0.0 if len(keys) == 2 else None
    if "voltage" in table.columns:
        log.check_same_battery(table, keys[0])
        table.notes.append("the power is voltage times current")
        voltage = measured(table, "voltage")
        values: list[Floats] = [voltage * measured(table, key, blank=blank) for key in keys]
    else:
        values = [_watts(table, key, options, time, order, blank) for key in keys]
    if len(values) == 2:
        table.notes.append("the power is that of charge less that of discharge")
        table.columns.pop("direction", None)
        return (np.abs(values[0]) - np.abs(values[1]))[order]
    signed = signed_by_marks(table, values[0], marks)
    if signed is None:
        signed = charging_sign(table, keys[0], values[0], marks, options.positive) * values[0]
    return signed[order]


def _watts(table: Table, key: str, options: PowerFile, time: Floats, order: slice, blank: float | None) -> Floats:
    """A column of power, or of energy, in the order of the file."""
    column, unit = table.columns[key], unit_of(table, key)
    if not unit and re.search(r"(?i)energ|verbrauch", column.heading):
        table.refuse(None, f"{column.label} has no unit, and energy is not power.", f'units.{key} = "kWh"')
    if not (factor_in(WATT_HOURS, unit) or unit_key(unit) == "mwh"):
        if options.energy:
            table.refuse(None, f"The key `energy` is set, but {column.label} is in no unit of energy. Leave it out.")
        return measured(table, key, blank=blank)
    column.quantity = replace(column.quantity, units=WATT_HOURS)
    energy, steps = measured(table, key, blank=blank)[order], np.diff(time)
    if not (len(steps) and steps.all()):
        table.refuse(None, "Energy is not power: it needs a length of time for each row. Give the power.")
    if options.energy is None and (doubt := _doubt(column.heading, energy, steps, "duration" in table.columns)):
        problem = f"Energy is not power, and {column.label} {doubt}. It may be each row's own energy, or a running sum."
        table.refuse(None, problem, 'energy = "per-interval" or energy = "cumulative"')
    if options.energy == "cumulative":
        table.notes.append("the power is the change of the energy from each row to the next")
        from_start = len(steps) == len(energy)
        power = np.diff(np.append(0.0, energy) if from_start else energy) / steps
        return (power if from_start else np.append(power, power[-1]))[order]
    table.notes.append("the power is each row's energy over the time to the next")
    return np.asarray(energy / np.append(steps, steps[-1])[: len(energy)])[order]


def _doubt(heading: str, energy: Floats, steps: Floats, has_durations: bool) -> str:
    """Why this may be a meter's reading or the battery's content, and not the energy of each interval."""
    changes = np.diff(energy)
    if re.fullmatch(_COUNTER, headings.POWER.split(heading)[0]):
        return "is headed like a meter's reading"
    if energy.min() > 0.0 and re.search(headings.BATTERY, heading.lower()):
        return "may be what the battery holds"
    if not has_durations and not np.allclose(steps, steps[0], rtol=0.01):
        return "has uneven steps"
    if np.count_nonzero(changes) > 1 and (changes >= 0.0).all():
        return "never falls"
    return "hardly changes" if changes.any() and np.abs(changes).max() < 0.1 * np.abs(energy).min() else ""


def _acting(table: Table, options: PowerFile, time: Floats, power: Floats, order: slice) -> Floats:
    """The values that a run sees: of rows that share a time the last, and for straight lines the first too."""
    passed = np.append(np.diff(time) == 0.0, False)
    arrives = np.append(True, ~passed[:-1])
    if options.between == "linear":
        passed &= ~arrives
    # A step is often written as two rows at one time, of which the first only repeats the value before it.
    lost = passed & (power != np.roll(power, -1)) & ~(arrives & (power == np.append(np.nan, power[:-1])))
    if "duration" not in table.columns and (row := first(lost)) is not None:
        row = range(len(table.lines))[order][row]
        fact = f"{np.count_nonzero(passed)} of the {len(time)} rows share their time with a later row and never act"
        if options.repeats is None and np.count_nonzero(lost) > max(1, 0.3 * len(time)):
            mend = "Save the times with their seconds, or keep the rows of one device, or take the last of each time."
            table.refuse(row, f"{fact}. {mend}", 'repeats = "last"')
        table.notes.append(f"{fact}, the first in line {table.lines[row]}")
    return np.asarray(power[~passed])
