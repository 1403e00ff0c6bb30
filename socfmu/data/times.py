"""Turns a profile's times into seconds: numbers, clock times, or timestamps."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime

import numpy as np

from socfmu.common.arrays import Floats
from socfmu.data.numbers import first, measured, unit_of
from socfmu.data.table import Table

DAY = 86400.0
_CLOCK = re.compile(
    r"(?:(?P<days>\d+)(?: ?d |d| days?,? ))?(?P<a>\d+):(?P<b>\d\d?)(?::(?P<c>\d\d?))?(?:[.,:](?P<fraction>\d+))?"
    r"(?: ?(?P<half>[ap])\.?m\.?)? ?(?:z|utc|gmt)?(?:(?P<sign>[+-])(?P<zone_h>\d\d):?(?P<zone_m>\d\d)?)?",
    re.IGNORECASE,
)
_DATE = re.compile(r"\d{1,4}[-/.] ?\d\d?[-/.] ?\d{1,4}|.*[A-Za-z]{3}.*\d{4}|\d\d?[- ][A-Za-z]{3}[- ]\d\d")
_PLAIN_ORDERS = ("%Y %m %d", "%Y%m%d", "%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%d %b %y")
_ORDERS = {"day-first": ("%d %m %Y", "%d %m %y"), "month-first": ("%m %d %Y", "%m %d %y")}
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*", re.IGNORECASE)


def seconds(table: Table) -> Floats:
    """The time of each row, from any origin."""
    keys = [key for key in ("date", "time") if key in table.columns]
    cells = table.columns[keys[-1]].cells
    if ":" not in cells[0] and not _DATE.fullmatch(cells[0].strip("'=\"")):
        return _counted(table, keys[-1])
    if len(keys) == 2 and _CLOCK.fullmatch(cells[0]):
        cells = [f"{date} {time}" for date, time in zip(table.columns["date"].cells, cells, strict=True)]
    clocks = [_CLOCK.search(cell) for cell in cells]
    dates = [
        (f"{cell[: clock.start()].removesuffix('T')} {cell[clock.end() :]}" if clock else cell).strip(" ,_'=\"")
        for cell, clock in zip(cells, clocks, strict=True)
    ]
    unit = unit_of(table, keys[-1]).lower()
    short = next((clock for clock in clocks if clock and not clock["c"] and not clock["half"]), None)
    in_minutes = bool(short and not dates[0] and (short["fraction"] or re.fullmatch(r"m+(in)?(:s+)?", unit)))
    if short and not dates[0] and not unit:
        table.notes.append(f"{short[0]} is taken as {'minutes and seconds' if in_minutes else 'hours and minutes'}")
    times = np.zeros(len(cells))
    for row, clock in enumerate(clocks):
        valid = clock and int(clock["b"]) < 60 and int(clock["c"] or 0) <= 60
        if not cells[row] or bool(dates[row]) != bool(dates[0]) or (clock and not valid):
            table.refuse(row, f"{cells[row][:40]!r} is not a time like {cells[0]!r}. Write all times alike.")
        times[row] = _clock_seconds(clock, in_minutes) if clock else 0.0
    if dates[0]:
        return _dated(table, dates, times)
    past_midnight = np.diff(times, prepend=times[0]) < -0.5 * DAY
    if past_midnight.any() and times.max() <= DAY:
        table.notes.append(f"the clock passes midnight at line {table.lines[int(past_midnight.argmax())]}")
        times += DAY * np.cumsum(past_midnight)
    return times


def _counted(table: Table, key: str) -> Floats:
    times = measured(table, key, doubtful_from=1e11)
    if not unit_of(table, key) and 30_000 < times.min() < 80_000 and np.ptp(times) < 400:
        problem = f"{table.columns[key].cells[0]} may be seconds, or a date that Excel counts in days."
        table.refuse(0, problem, f'units.{key} = "d"')
    return times


def _clock_seconds(clock: re.Match[str], in_minutes: bool) -> float:
    a, b, c = int(clock["a"]), int(clock["b"]), int(clock["c"] or 0)
    hours, minutes, whole = (0, a, b) if in_minutes and not clock["c"] else (a, b, c)
    if clock["half"]:
        hours = hours % 12 + (12 if clock["half"].lower() == "p" else 0)
    zone = (60 * int(clock["zone_h"] or 0) + int(clock["zone_m"] or 0)) * (-1 if clock["sign"] == "-" else 1)
    fraction = float(f"0.{clock['fraction'] or 0}")
    return DAY * int(clock["days"] or 0) + 3600.0 * hours + 60.0 * (minutes - zone) + whole + fraction


def _day(date: str, formats: Sequence[str]) -> float:
    plain = " ".join(re.findall(r"[^\W_]+", _WEEKDAY.sub("", date)))
    for form in formats:
        with suppress(ValueError):
            return datetime.strptime(plain, form).toordinal()
    return np.nan


def _dated(table: Table, dates: list[str], clock: Floats) -> Floats:
    """Whether the day or the month comes first matters only if both can be read, and give different times."""
    stated = getattr(table.options, "dates", None) or ("day-first" if re.match(r"\d\d?\.", dates[0]) else None)
    readings = []
    for order in [stated] if stated else _ORDERS:
        days = {date: _day(date, (*_ORDERS[order], *_PLAIN_ORDERS)) for date in set(dates)}
        readings.append(DAY * np.array([days[date] - days[dates[0]] for date in dates]) + clock)
    possible = [reading for reading in readings if not np.isnan(reading).any()]
    if not possible:
        row = max(int(np.isnan(reading).argmax()) for reading in readings)
        table.refuse(row, f"{dates[row][:40]!r} is not a date. Write times as in 2024-03-31 14:05:00, or in seconds.")
    if (differing := first(possible[0] != possible[-1])) is not None:
        table.refuse(differing, f"In {dates[differing]} the day or the month may come first.", 'dates = "day-first"')
    return possible[0]
