"""The forms of dates and clock times, as far as a single cell shows them."""

import re
from collections.abc import Sequence

_MONTH = "(?:jan|feb|m[aä]r|mrz|apr|ma[yi]|jun|jul|aug|sep|o[ck]t|nov|de[cz])"
_COMPACT = r"(?:19|20)\d\d(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01])"
_NUMERIC_DATE = r"\d{1,4}[-/.年] ?\d\d?[-/.月](?: (?=\d{4}))?\d{1,4}(?!\d)[.日]?"
_TAIL = (
    r"(?: ?(?P<half>[ap])\.?m\b\.?)?(?: ?uhr)? ?\(?(?P<utc>z\b|utc|gmt)? ?"
    r"(?:(?P<sign>[+-])(?P<zone_h>\d\d?):?(?P<zone_m>\d\d)?)?\)?"
    rf"(?: ?[(\[]?(?P<zone>(?!{_MONTH}|sat)[a-z]{{2,4}}[tz]\b|ms[kd]|[a-z]+/[a-z_/]+)[)\]]?)?"
)
CLOCK = re.compile(
    r"(?:(?P<days>\d+)(?: ?d |d| days?,? |\.(?=\d\d:\d\d:)))?(?P<a>\d+):(?P<b>\d\d?)(?::(?P<c>\d\d?))?"
    rf"(?:[.,:](?P<fraction>\d+))?{_TAIL}",
    re.IGNORECASE,
)
_DATE = re.compile(
    rf"{_NUMERIC_DATE}|{_COMPACT}|\d\d?/\d\d?|\d\d?\.\d\d?\."
    rf"|(?:[a-z]{{2,9}}[.,]* )?(?:\d[\w.]*[-/ ]*{_MONTH}[a-z]*|{_MONTH}[a-z]*[-/., ]+\d+)(?:st|nd|rd|th|[-/., \d])*",
    re.IGNORECASE,
)
_LOOSE_CLOCK = r"(\d\d?)(?:[-:.h_]?(\d\d)(?:[-:.m_]?(\d\d)(?:[.,](\d+))?)?)?h?((?: ?[AaPp]\.?[Mm]\.?)?(?:Z|[ +-].*)?)"
_DATED = re.compile(rf"({_NUMERIC_DATE}|{_COMPACT})(?:[T_:-]|,? +|(?=\d\d(?:\d\d){{0,2}}$)){_LOOSE_CLOCK}")
_INTERVAL = re.compile(r"(.*\d:\d\d(?::\d\d)?(?: ?[AP]M|Z)?)( ?[-\u2013~/] ?| to | bis )(.*\d:\d\d(?::\d\d)?)(.*)")
_MIDNIGHT = re.compile(r"[ T]0?0:00(?::00)?(?:\.0+)?$")


def bare(cell: str) -> str:
    """Without the marks that make a spreadsheet keep it as text."""
    return cell.strip("'=\"")


def is_date(cell: str) -> bool:
    """A day without a time, or with the midnight that a spreadsheet gives it."""
    return bool(_DATE.fullmatch(_MIDNIGHT.sub("", bare(cell))))


def has_clock(cell: str) -> bool:
    return bool(CLOCK.search(cell) or _DATED.fullmatch(bare(cell)))


def rising(cells: Sequence[str]) -> list[float] | None:
    """The cells as plain numbers, if they count up as a time does."""
    try:
        values = [float(cell.replace(",", ".")) for cell in cells]
    except ValueError:
        return None
    return values if values and values == sorted(values) and values[0] < values[-1] else None


def with_colons(clock: str) -> str:
    """0930, 9.30, 9h30 and 9 as 9:30 and 9:00. Anything else stays as it is."""
    found = None if ":" in clock else re.fullmatch(_LOOSE_CLOCK, clock)
    if not found:
        return clock
    hour, minute, second, fraction, tail = found.groups()
    return f"{hour}:{minute or '00'}:{second or '00'}{f'.{fraction}' if fraction else ''}{tail}"


def split_stamp(cell: str) -> tuple[str, re.Match[str] | None]:
    """The date, if there is one, and the clock."""
    if dated := _DATED.fullmatch(cell):
        date, clock = dated[1], cell[dated.start(2) :]
        cell = clock if ":" in clock[:3] else with_colons(clock.removesuffix(dated[6])) + dated[6]
        if found := CLOCK.fullmatch(cell):
            return date, found
        return dated[0], None
    found = CLOCK.search(cell)
    return (f"{cell[: found.start()].removesuffix('T')} {cell[found.end() :]}" if found else cell).strip(" ,_"), found


def interval_starts(cells: Sequence[str]) -> list[str] | None:
    """The starts of labels such as 00:00-00:15. In 10:00-06:00 the second time is a zone: it does not keep step."""
    if not _INTERVAL.fullmatch(cells[0]):
        return None
    labels = [found for cell in cells if (found := _INTERVAL.fullmatch(cell))]
    if len(labels) < len(cells):
        return None
    starts = [label[1] + label[4] * (not re.match(r" ?[AP]M", label[4])) for label in labels]
    if labels[0][2] != "-" or not re.fullmatch(r"[\d:]+", labels[0][3]) or not split_stamp(starts[0])[0]:
        return starts
    ends = {label[3] for label in labels}
    joined = all(one[3].lstrip("0")[:4] in following for one, following in zip(labels, starts[1:], strict=False))
    return starts if len(ends) > 2 or (len(ends) == 2 and joined) else None
