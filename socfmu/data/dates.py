"""Turns a column of dates, clock times or timestamps into seconds."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from socfmu.common.arrays import Floats
from socfmu.data.numbers import first
from socfmu.data.stamps import split_stamp
from socfmu.data.table import Table

DAY = 86400.0
_PLAIN_ORDERS = ("%Y %m %d", "%Y%m%d", "%d %b %Y", "%b %d %Y", "%d %b %y", "%b %d %y", "%Y %b %d")
_ORDERS = {
    "day-first": ("%d %m %Y", "%d %m %y"),
    "month-first": ("%m %d %Y", "%m %d %y"),
    "year-first": ("%y %m %d", "%y %b %d"),
}
_WEEKDAY = re.compile(r"^(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|mo|di|mi|do|fr|sa|so)\b", re.IGNORECASE)
_GERMAN_MONTHS = {"mär": "mar", "mrz": "mar", "mai": "may", "okt": "oct", "dez": "dec"}


@dataclass(frozen=True)
class Stamps:
    dates: list[str]
    """Empty texts, if the column has clock times alone."""
    clock: Floats
    """Seconds after the date's midnight, less the zone's offset."""
    place: str = ""
    """A zone such as Europe/Berlin, whose offset depends on the date."""


def read_stamps(table: Table, cells: Sequence[str], unit: str = "") -> Stamps:
    parts = list(map(split_stamp, cells))
    dates, clocks = [date for date, _ in parts], [clock for _, clock in parts]
    short = next((clock for clock in clocks if clock and not clock["c"] and not clock["half"]), None)
    in_minutes = bool(
        short and not dates[0] and (short["fraction"] or re.fullmatch(r"m+(in)?(:s+(ec)?)?", unit.lower()))
    )
    if short and not dates[0] and ":" not in unit:
        table.notes.append(f"{short[0]} is taken as {'minutes and seconds' if in_minutes else 'hours and minutes'}")
    times = np.zeros(len(cells))
    for row, clock in enumerate(clocks):
        valid = clock and int(clock["b"]) < 60 and int(clock["c"] or 0) <= 60 and len(clock[0]) < 99
        times[row] = _clock_seconds(clock, in_minutes) if clock and valid else 0.0
        wrong = (clock and not valid) or (dates[row] and times[row] >= DAY + 3600.0)
        if not cells[row] or bool(dates[row]) != bool(dates[0]) or wrong:
            table.refuse(row, f"{cells[row][:40]!r} is not a time like {cells[0][:40]!r}. Write all times alike.")
    zone = next((_zone(clock) for clock in clocks if clock), "")
    return Stamps(dates, times - _offsets(table, clocks, zone), zone if isinstance(zone, str) and "/" in zone else "")


def _clock_seconds(clock: re.Match[str], in_minutes: bool) -> float:
    a, b, c = int(clock["a"]), int(clock["b"]), int(clock["c"] or 0)
    hours, minutes, whole = (0, a, b) if in_minutes and not clock["c"] else (a, b, c)
    if clock["half"]:
        hours = hours % 12 + (12 if clock["half"].lower() == "p" else 0)
    fraction = float(f"0.{clock['fraction'] or 0}")
    return DAY * int(clock["days"] or 0) + 3600.0 * hours + 60.0 * minutes + whole + fraction


def _zone(clock: re.Match[str]) -> float | str:
    """The offset in seconds, or else the name, which is empty if there is none."""
    if clock["sign"] or clock["utc"]:
        return float(f"{clock['sign'] or ''}{3600 * int(clock['zone_h'] or 0) + 60 * int(clock['zone_m'] or 0)}")
    name = clock["zone"] or ""
    return name if "/" in name else name.upper()


def _offsets(table: Table, clocks: Sequence[re.Match[str] | None], usual: float | str) -> Floats:
    """A name such as CST stands for several zones, but only the change to and from summer time matters."""
    zones = [_zone(clock) if clock else usual for clock in clocks]
    distinct = list(dict.fromkeys(zones))
    if len(distinct) == 1:
        return np.full(len(zones), usual if isinstance(usual, float) else 0.0)
    if all(isinstance(zone, float) for zone in distinct):
        return np.array(zones, dtype=np.float64)
    for winter, summer in (distinct, distinct[::-1]) if len(distinct) == 2 else ():
        name = str(winter)
        if winter != "" and summer in (
            ("BST", "IST") if winter == 0.0 else (f"{name[:-1]}S{name[-1]}", f"{name[:-2]}DT")
        ):
            table.notes.append(f"{summer} is taken as summer time")
            return np.array([3600.0 * (zone == summer) for zone in zones])
    table.refuse(zones.index(distinct[1]), "The time zone changes here. Give all times in UTC, or with offsets.")


def _words(date: str) -> list[str]:
    words = re.findall(r"\d+|[^\W\d_年月日]+", re.sub(r"(?<=\d)(?:st|nd|rd|th)\b", "", _WEEKDAY.sub("", date)).lower())
    return [word if word.isdigit() else _GERMAN_MONTHS.get(word[:3], word[:3]) for word in words]


def _day(words: list[str], formats: Sequence[str]) -> float:
    for form in formats:
        with suppress(ValueError):
            if form != "%Y%m%d" or len("".join(words)) == 8:
                return datetime.strptime(" ".join(words), form).toordinal()
    return np.nan


def _days(dates: Sequence[str], order: str) -> Floats:
    """Each date's number in this order, or NaN."""
    formats = (*_ORDERS[order], *_PLAIN_ORDERS)
    words = {date: _words(date) for date in dict.fromkeys(dates)}
    if any(len(each) != 2 for each in words.values()):
        days = {date: _day(each, formats) for date, each in words.items()}
        return np.array([days[date] for date in dates])
    # Without a year, the year is a leap year only if it must be. 2003 and 2004 stand for the two kinds.
    in_year = {year: {date: _day([*each, year], formats) for date, each in words.items()} for year in ("2003", "2004")}
    leap = bool(np.isnan(list(in_year["2003"].values())).any())
    numbers = np.array([in_year["2004" if leap else "2003"][date] for date in dates])
    numbers[1:] += (365 + leap) * np.cumsum(np.diff(numbers) < -300)
    return numbers


def is_far_out(time: Floats) -> int | None:
    """The row after a step of a month or more among far shorter ones: a mistyped or misread date."""
    steps = np.abs(np.diff(time))
    lengths = np.sort(steps[steps > 0.0])
    row = first(steps >= max(27 * DAY, 20 * lengths[(len(lengths) - 1) // 2])) if len(lengths) else None
    return None if row is None else row + 1


def _offsets_at(table: Table, place: str, local: Floats) -> Floats:
    """For times in seconds since the day before the year 1."""
    hours, hour_of_row = np.unique(local // 3600.0, return_inverse=True)
    try:
        origin = datetime(1, 1, 1, tzinfo=ZoneInfo(place))
        offsets = [(origin + timedelta(hours=hour - 24.0)).utcoffset() or timedelta() for hour in hours]
    except (LookupError, ValueError, OSError, OverflowError):
        table.refuse(0, f"The time zone {place} is not known. Give all times in UTC, or with offsets.")
    return np.asarray(np.array([offset.total_seconds() for offset in offsets])[hour_of_row])


def dated(table: Table, read: Stamps) -> Floats:
    """Which of day, month and year comes first matters only if several orders can be read, and give different times."""
    dates, clock, stated = read.dates, read.clock, getattr(table.options, "dates", None)
    usual = ["day-first"] if re.match(r"\d\d?\.", dates[0]) else ["day-first", "month-first"]
    days = {order: _days(dates, order) for order in ([stated] if stated else [*usual, "year-first"])}
    readings: dict[str, Floats] = {
        order: DAY * (each - each[0]) + clock for order, each in days.items() if not np.isnan(each).any()
    }
    if not readings:
        row = max(int(np.isnan(each).argmax()) for each in days.values())
        table.refuse(row, f"{dates[row][:40]!r} is not a date. Write times as in 2024-03-31 14:05:00, or in seconds.")
    likely = {
        order: time
        for order, time in readings.items()
        if is_far_out(time) is None and np.abs(np.diff(time)).max(initial=0.0) < 300 * DAY
    } or readings
    orders = [order for order in likely if order != "year-first"] or ["year-first"]
    time = likely[orders[0]]
    if (differing := first(time != likely[orders[-1]])) is not None:
        problem = f"In {dates[differing]} the day or the month may come first."
        table.refuse(differing, problem, 'dates = "day-first" or dates = "month-first"')
    if any((other != time).any() for other in readings.values()):
        table.notes.append(f"the dates are taken as {orders[0]}")
    if len(_words(dates[0])) == 2:
        table.notes.append("the dates have no year, which is taken as a leap year only if it has 29 February")
    return time - _offsets_at(table, read.place, DAY * days[orders[0]] + clock) if read.place else time
