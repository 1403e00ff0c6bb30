"""Chooses the columns that tell a row's time, and turns them into seconds."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from socfmu.common.arrays import Floats
from socfmu.data import headings, stamps
from socfmu.data.dates import DAY as DAY
from socfmu.data.dates import dated, read_stamps
from socfmu.data.header import Found
from socfmu.data.numbers import first, measured, unit_of
from socfmu.data.table import Column, Table
from socfmu.data.text import DataError

WANTED = (headings.TIME, headings.DATE, headings.ZONE, *headings.CLOCK_PARTS)
_DIGIT_CLOCKS = {"hhmm": 4, "hhmmss": 6}


def time_columns(found: Found) -> list[str]:
    """Those of `WANTED` that tell the time."""

    def present(*keys: str) -> list[str]:
        return [key for key in keys if key in found]

    parts = {found[key][0].place for key in present("day", "hour", "minute", "second")}
    whole = "time" in found and found["time"][0].place not in parts
    date = present("date") or (present("year", "month", "day") if len(present("month", "day")) == 2 else [])
    if not whole and len(present("hour", "minute")) == 2:
        return [*(date or present("day")), *present("hour", "minute", "second")]
    if not whole and "hour" in found and (date or "day" in found):
        return [*(date or ["day"]), "hour"]
    if "time" in found and found["time"][0].place not in {found[key][0].place for key in date}:
        return [*(date or present("day") * whole), "time", *present("zone")]
    return [*date, *present("period")] if date else []


@dataclass(frozen=True)
class _Reading:
    table: Table
    """With this reading's columns and notes."""
    time: Floats

    @property
    def column(self) -> Column:
        return self.table.columns["time"]

    @property
    def is_dated(self) -> bool:
        return "date" in self.table.columns or self.column.read_as == "as timestamps"

    @property
    def tick(self) -> float:
        """The most by which its rounding may put it off."""
        steps = np.abs(np.diff(self.time))
        return 1.0 if steps.all() else float(steps[steps > 0.0].min() if steps.any() else 60.0)


def seconds(table: Table) -> Floats:
    """The time of each row, from any origin."""
    _join_parts(table)
    if "time" not in table.columns:
        return _one_column(table, "date")
    chosen = table.columns["time"]
    best: _Reading | DataError = _attempt(table, chosen)
    for rival in chosen.rivals:
        tied, other = rival.rank == chosen.rank, _attempt(table, rival)
        if isinstance(other, DataError):
            continue
        if isinstance(best, _Reading):
            best = _better(best, other, tied)
        elif tied or other.column.read_as == "as timestamps":
            other.table.notes.append(f"{chosen.label} cannot be read, and is not used")
            best = other
    if isinstance(best, DataError):
        raise best
    table.adopt(best.table)
    return best.time


def _attempt(table: Table, column: Column) -> _Reading | DataError:
    trial = table.trial("time", column)
    try:
        return _Reading(trial, _with_date(trial) if "date" in trial.columns else _one_column(trial, "time"))
    except DataError as error:
        return error


def _better(best: _Reading, other: _Reading, tied: bool) -> _Reading:
    """Of two clocks that agree, the finer; of two that do not, the one that can be trusted."""
    steps, other_steps = np.diff(best.time), np.diff(other.time)
    ordered, other_ordered = ((each >= 0.0).all() or (each <= 0.0).all() for each in (steps, other_steps))
    if not (ordered and other_ordered and other_steps.any()):
        return other if other_ordered and other_steps.any() and (tied or other.is_dated) else best
    if np.ptp(best.time - other.time) <= max(best.tick, other.tick, 1e-4 * float(np.ptp(best.time))):
        fineness = [(np.count_nonzero(each), bool((np.round(each, 6) % 1.0).any())) for each in (steps, other_steps)]
        return other if fineness[1] > fineness[0] else best
    if tied and best.is_dated == other.is_dated:
        if re.search(r"(?i)end|stop|bis|\bto\b", other.column.heading):  # of an interval
            return best
        best.table.ask("time", best.column.place, "time", other.column.place)
    # A test's own clock may stand still during a pause, but most of its steps agree.
    in_step = np.mean(np.abs(steps - other_steps) <= 1.0) > 0.5
    counts_on = _is_elapsed(best.column) or best.column.read_as.startswith("in ")
    trusted = best.is_dated or (counts_on and (in_step or bool(unit_of(best.table, "time"))))
    best, other = (other, best) if other.is_dated and not trusted else (best, other)
    if abs(np.ptp(other.time) - np.ptp(best.time)) > 0.01 * np.ptp(best.time) and (best.is_dated or other.is_dated):
        best.table.notes.append(f"{other.column.label} runs differently, and is not used")
    return best


def _is_elapsed(column: Column) -> bool:
    return headings.TIME.rank(column.heading) in (0, 1)


def _join_parts(table: Table) -> None:
    """Makes one date of Year, Month and Day, and one time of Hour, Minute and Second, or of Time and Zone."""
    for key, names, mark in (("date", ("year", "month", "day"), "-"), ("time", ("hour", "minute", "second"), ":")):
        parts = [table.columns.pop(name) for name in names if name in table.columns]
        if parts:
            rows = zip(*(part.cells for part in parts), strict=True)
            cells = [mark.join(cell.removesuffix(".0") for cell in row) for row in rows]
            if key == "date" and len(parts) == 2:
                year = 2004 if "2-29" in {cell.lstrip("0") for cell in cells} else 2003
                cells = [f"{year}-{cell}" for cell in cells]
            heading = " + ".join(part.heading for part in parts)
            table.columns[key] = Column(
                headings.DATE if key == "date" else headings.TIME, heading, cells, parts[0].place
            )
    if zone := table.columns.pop("zone", None):
        time = table.columns["time"]
        clock = stamps.CLOCK.search(time.cells[0])
        if len(set(zone.cells)) > 1 and clock and not (clock["utc"] or clock["sign"] or clock["zone"]):
            time.cells = [f"{cell} {name}" for cell, name in zip(time.cells, zone.cells, strict=True)]
            time.heading += f" + {zone.heading}"
    if "period" in table.columns:
        table.columns["time"] = replace(table.columns.pop("period"), quantity=headings.TIME)


def _clock_cells(table: Table, key: str, beside_date: bool = False) -> list[str] | None:
    """The column as dates or clock times, or None if it holds plain numbers."""
    column, stated = table.columns[key], table.options.units.get(key, "")
    cells = list(map(stamps.bare, column.cells))
    if digits := _DIGIT_CLOCKS.get(stated or column.quantity.split(column.heading)[1].lower()):
        return [stamps.with_colons(cell.replace(".", "").zfill(digits)) for cell in cells]
    if starts := stamps.interval_starts(cells):
        table.notes.append("each interval counts from its start")
        return starts
    if beside_date and re.fullmatch(r"\d\d? ?[-\u2013] ?\d\d?", cells[0]):
        return [stamps.with_colons(re.split(r"\D", cell)[0]) for cell in cells]
    if beside_date and re.fullmatch(r"\d\d?(?:\.\d\d\.\d\d|h\d\d| ?[AaPp][Mm])", cells[0]):
        return list(map(stamps.with_colons, cells))
    counted = stated or column.quantity.factor(column.quantity.split(column.heading)[1])
    if not counted and not cells[0].startswith("0.") and all(re.fullmatch(r"\d\d?\.\d\d", cell) for cell in cells):
        return _digit_clock(table, key, [cell.replace(".", "") for cell in cells], beside_date)
    if not cells[0].isdecimal():
        return cells if stamps.has_clock(cells[0]) or stamps.is_date(cells[0]) else None
    if counted:
        return None
    if all(cell.isdecimal() and (stamps.is_date(cell) or stamps.has_clock(cell)) for cell in cells):
        table.notes.append(f"{cells[0]} is taken as a date, with the year first")
        return cells
    return _digit_clock(table, key, cells, beside_date)


def _digit_clock(table: Table, key: str, cells: list[str], beside_date: bool) -> list[str] | None:
    """0930 is a clock without its colon. 930 may be one, or seconds."""
    longest, last = max(map(len, cells)), table.columns[key].cells[-1]
    unit = "hhmm" if longest <= 4 else "hhmmss"
    clocks = [cell.zfill(_DIGIT_CLOCKS[unit]) for cell in cells]
    if key != "time" or longest < 3 or not all(re.fullmatch(r"(?:[01]\d|2[0-4])(?:[0-5]\d){1,2}", c) for c in clocks):
        return None
    values = np.array(clocks, dtype=np.int64)
    as_clock = values % 100 + 60 * (values // 100 % 100) + 3600 * (values // 10000)
    steps = np.diff(as_clock) % (1440 if unit == "hhmm" else 86400)
    only_as_clock_even = len(set(steps)) == 1 < len(set(np.diff(values)))
    padded = cells == clocks and any(cell.startswith("0") for cell in cells)
    if (padded and (beside_date or only_as_clock_even)) or (beside_date and only_as_clock_even):
        table.notes.append(f"{last} is taken as the clock time {stamps.with_colons(clocks[-1])}")
        return list(map(stamps.with_colons, clocks))
    from_zero = cells[0] == "0" and steps.max(initial=0) > 60  # 0, 900, 1800
    if padded or (beside_date and not from_zero) or (only_as_clock_even and len(cells) > 4):
        problem = f"{last} may be a clock time, or seconds."
        table.refuse(len(cells) - 1, problem, f'units.time = "{unit}" or units.time = "s"')
    return None


def _one_column(table: Table, key: str) -> Floats:
    column = table.columns[key]
    cells = _clock_cells(table, key)
    if cells is None:
        times = measured(table, key, doubtful_from=1e11)
        if not unit_of(table, key) and 30_000 < times.min() < 80_000 and np.ptp(times) < 400:
            problem = f"{column.cells[0]} may be seconds, or a date that Excel counts in days."
            table.refuse(0, problem, f'units.{key} = "d" or units.{key} = "s"')
        if key == "date" and not unit_of(table, key) and times.min() < 1e9:
            table.refuse(0, f"{column.cells[0]} under {column.label} has no unit.", 'units.date = "d"')
        return times
    read = read_stamps(table, cells, unit_of(table, key))
    column.read_as = "as timestamps" if read.dates[0] else "as clock times"
    return dated(table, read) if read.dates[0] else _past_midnight(table, read.clock)


def _past_midnight(table: Table, clock: Floats) -> Floats:
    steps = np.diff(clock, prepend=clock[0])
    if clock.max() > DAY:
        return clock
    # In a file that has its newest row first, the clock falls, and jumps up at midnight.
    small = steps[np.abs(steps) <= 0.5 * DAY]
    way = -1.0 if small.any() and (small <= 0.0).all() else 1.0
    passes = way * steps < -0.5 * DAY
    if passes.any():
        table.notes.append(f"the clock passes midnight at line {table.lines[int(passes.argmax())]}")
    return np.asarray(clock + way * DAY * np.cumsum(passes))


def _midnights(table: Table, clock: Floats) -> Floats:
    """The start of each row's day, in seconds. `clock` helps to tell the order of day and month."""
    column = table.columns["date"]
    for rival in column.rivals:
        if rival.rank == column.rank and rival.cells != column.cells and len(set(rival.cells)) > 1:
            table.ask("date", column.place, "date", rival.place)
    cells = _clock_cells(table, "date")
    if cells is None:
        column.read_as = "in days"
        days = np.floor(measured(table.trial("date", replace(column, heading="(d)")), "date") / DAY)
        steps = np.diff(days, prepend=days[0])
        anew = (steps < -1.0) & (days <= 1.0)  # the first day of a week or a month
        return np.cumsum(DAY * np.where(anew, 1.0, steps))
    read = read_stamps(table, cells)
    if not read.dates[0] or read.clock.any():
        problem = f"{column.label} must hold dates alone, beside {table.columns['time'].label}."
        table.refuse(first(read.clock != 0.0) or 0, problem, 'ignore = ["date"]')
    return dated(table, replace(read, clock=clock)) - clock


def _with_date(table: Table) -> Floats:
    """A time beside a date is the time of day, unless it has dates of its own or counts on past midnight."""
    column = table.columns["time"]
    cells = None if _is_elapsed(column) else _clock_cells(table, "time", beside_date=True)
    if _is_elapsed(column) or (cells and stamps.split_stamp(cells[0])[0]):
        del table.columns["date"]
        return _one_column(table, "time")
    if cells is None:
        return _counted_beside_date(table)
    clock = read_stamps(table, cells, unit_of(table, "time") or "h:mm").clock
    column.read_as = "as clock times"
    if clock.max() >= DAY + 3600.0 and (np.diff(clock) >= 0.0).all():
        del table.columns["date"]
        return clock
    days = _midnights(table, clock)
    return days + (clock if np.ptp(days) else _past_midnight(table, clock))


def _counted_beside_date(table: Table) -> Floats:
    column = table.columns["time"]
    name, unit = headings.TIME.split(column.heading)[0], unit_of(table, "time")
    if not unit and (name == "he" or re.fullmatch(headings.PERIOD, name)):
        time = _periods(table, 3600.0 if name == "he" else None)
    else:
        time = measured(table, "time", doubtful_from=1e11)
        if not unit and np.ptp(time) and time.max() < 60.0 and (time.max() <= 1.0 or not (time % 1.0).any()):
            problem = f"{column.label} has no unit, and may count hours or seconds beside the date."
            table.refuse(None, problem, 'units.time = "h" or units.time = "s"')
    steps = np.diff(time)
    of_day = not name or name in ("he", "ending", "beginning", "of day") or re.fullmatch(headings.PERIOD, name)
    if (steps > 0.0).all() and not (of_day and time.max() <= DAY):
        with suppress(DataError):  # a date that cannot be read cannot check the time
            days = _midnights(table.trial("time", column), np.zeros(len(time)))
            if (row := first(np.abs(np.diff(days) - steps) > DAY)) is not None:
                table.notes.append(f"the date jumps at line {table.lines[row + 1]}, and the time does not")
        table.notes.append(f"{table.columns.pop('date').label} is not used")
        return time
    days = _midnights(table, time)
    new_day = np.diff(days) != 0.0
    if not of_day and not (np.sign(np.diff(days)) * steps <= 0.0)[new_day].all():
        table.notes.append(f"{table.columns.pop('date').label} is not used")
        return time
    if new_day.any() and time.max() > DAY + 3600.0:
        problem = f"{column.label} starts again with each date, but is no time of day."
        table.refuse(int(time.argmax()), problem, 'ignore = ["date"]' if (steps >= 0.0).all() else "")
    if new_day.any() and not unit and not of_day and time.max() <= 2400.0:
        problem = f"{column.label} has no unit, and may count minutes or hours of the day."
        table.refuse(None, problem, f'units.time = "{"min" if time.max() > 25.0 else "h"}"')
    return days + time


def _periods(table: Table, length: float | None) -> Floats:
    """Numbered periods of a day. The last before midnight shows how long they are."""
    column = table.columns["time"]
    count = measured(table.trial("time", column), "time")
    last = {most + 1 - count.min() for most in count[:-1][np.diff(count) < 0.0]}
    if length is None:
        if len(last) != 1 or not set(last) <= {24, 48, 96, 288}:
            table.refuse(None, f"The length of a period under {column.label} is not known.", 'units.time = "30 min"')
        length = DAY / max(last)
    column.read_as = f"in periods of {length / 60.0:g} min"
    return length * count
