"""Finds the delimiter and the header of a sheet, and the columns that could hold each quantity."""

import csv
import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice

from socfmu.data import stamps
from socfmu.data.headings import BY_CONTENT, NAMED, Quantity
from socfmu.data.sheets import Row, Sheet, plain
from socfmu.data.units import is_any_unit, is_unit, words_of

HEADER_ROWS = 500
"""How far down the header is looked for."""
SAMPLE_ROWS = 30
"""How many rows tell what a column holds."""
COMMENT = re.compile(r"(?:#(?![A-Z/0]+[!?]|N/A)|//|%(?=[ %])|!)+ *")
NUMERIC = re.compile(
    r"[=\"'(+\-\u2212\u2013 ]*[.,]?\d|[A-Za-z]{3,9}\.?,? (?:[A-Za-z]{3,9} +)?\d{1,2}\b.*(?:\d{4}|\d:\d\d)"
)
UNIT_HEADING = re.compile(r"(?i)(?:.*[ _])?(?:units?|uom|einheit|unité)(?:[ _]of[ _]\w+)?:?")


@dataclass(frozen=True, order=True)
class Match:
    """A column that could hold a quantity. The lowest rank is the surest."""

    rank: int
    place: int
    heading: str


Found = Mapping[str, Sequence[Match]]
"""For each quantity that has any, its columns, the surest first."""
Pick = Callable[[Found], Collection[str]]
"""Which of the quantities found are used: none if they are too few."""


@dataclass(frozen=True)
class Header:
    sheet: Sheet
    delimiter: str
    rows: list[Row]
    """The headings as written, and the units if they have a row. Empty if the sheet starts with its numbers."""
    above: list[Row]
    sample: list[Row]
    cells: list[str]
    headings: list[str]
    """The cells with their units."""
    found: Found

    @property
    def line(self) -> int:
        return (self.rows or self.sample)[0][0]

    @property
    def last_line(self) -> int:
        return self.rows[-1][0] if self.rows else self.line - 1

    def column(self, place: int) -> list[str]:
        """The first cells of a column that are not empty."""
        return [cells[place] for _, cells in self.sample if place < len(cells) and cells[place]]

    def label(self, place: int) -> str:
        return repr(self.headings[place]) if self.headings[place] else f"column {place + 1}"

    def setting(self, key: str, place: int) -> str:
        """The line of a scenario that chooses this column."""
        cell = self.cells[place]
        plainly = re.fullmatch(r"[^\"\\,\ufffd\d][^\"\\,\ufffd]*", cell) and self.cells.count(cell) == 1
        return f'columns.{key} = "{cell}"' if plainly else f"columns.{key} = {place + 1}"


def is_rule(cells: list[str]) -> bool:
    return "--" in (text := "".join(cells)) and not text.strip("-=:+ ")


def is_comment(cells: list[str], numbered: bool = True) -> bool:
    """In a list that is `numbered`, a module may be called #3."""
    return bool(COMMENT.match(cells[0])) and not (numbered and re.fullmatch(r"#\d+", cells[0]))


def _uncommented(cells: list[str]) -> list[str]:
    found = COMMENT.match(cells[0])
    return [" ".join(cell.split()) for cell in (cells[0][found.end() if found else 0 :], *cells[1:])]


def _width(cells: list[str]) -> int:
    return max(place for place, cell in enumerate(cells) if cell) + 1


def _units_over(above: list[Row], cells: list[str]) -> list[str]:
    """A row of units right above the header, which may start with a word such as `Unit:`."""
    units = [unit.strip("()[]") for _, row in above for unit in _uncommented(row)]
    if units and UNIT_HEADING.fullmatch(units[0]):
        units[0] = ""
    short = all(is_any_unit(unit) or (len(unit) <= 3 and not NUMERIC.match(unit)) for unit in units)
    if len(units) != len(cells) or not short or "1" in units:
        return []
    return [unit if is_any_unit(unit) else "" for unit in units]


def _rows_of_numbers(rows: list[Row]) -> list[int]:
    """The places of those with two or more. There are none if the cells hold several, as at a wrong delimiter."""
    places = [
        place
        for place, (_, cells) in enumerate(rows)
        if not is_comment(cells, numbered=False) and sum(bool(NUMERIC.match(cell)) for cell in cells) > 1
    ]
    joined = places and any(re.fullmatch(r"[-\d.,]+[ \t]+[-\d.,]+", cell) for cell in rows[places[0]][1])
    return [] if joined else places


class Search:
    """Looks for the `wanted` quantities. `named` are the user's choices, by heading or by number."""

    def __init__(
        self, wanted: Mapping[str, Quantity], pick: Pick, named: Mapping[str, str | int], order: Sequence[str]
    ) -> None:
        """`order` is what two columns without headings hold."""
        self.wanted, self.pick, self.named, self.order = wanted, pick, named, order

    def candidates(self, sheet: Sheet) -> list[Header]:
        """Each row of text that has numbers below it; or the first row of numbers, if nothing heads it."""
        tops: dict[str, list[Row]] = {}
        for delimiter in sheet.delimiters:
            tops[delimiter] = []
            with suppress(csv.Error):
                tops[delimiter].extend(islice(sheet.rows(delimiter), HEADER_ROWS + SAMPLE_ROWS))
            tops[delimiter] = [row for row in tops[delimiter] if not is_rule(row[1])]
        headers = [header for delimiter, rows in tops.items() for header in self._headers(sheet, delimiter, rows)]
        marked = {header.line for header in headers if header.delimiter != " " and len(header.cells) > 1}
        headers = [h for h in headers if h.line not in marked or (h.delimiter != " " and len(h.cells) > 1)]
        if any(map(self.fits, headers)):
            return headers
        for delimiter, rows in tops.items():
            if places := _rows_of_numbers(rows):
                bare = self._bare(sheet, delimiter, rows, places)
                return [bare] if bare else headers
        return headers

    def fits(self, header: Header) -> bool:
        keys = self.pick(header.found) if header.found.keys() >= self.named.keys() else ()
        return 0 < len(keys) == len({header.found[key][0].place for key in keys})

    def merit(self, header: Header) -> tuple[int, ...]:
        """Of two headers that fit, the wider or else the lower is the table's. The other is a title's."""
        by_name = [key for key in self.pick(header.found) if header.found[key][0].rank != BY_CONTENT]
        return len(by_name), header.delimiter != " " and len(header.cells), header.last_line, -header.line

    def _headers(self, sheet: Sheet, delimiter: str, rows: list[Row]) -> Iterator[Header]:
        numeric = [[bool(NUMERIC.match(cell)) for cell in cells] for _, cells in rows]
        seen: set[tuple[str, ...]] = set()
        for index, (_, written) in enumerate(rows[:HEADER_ROWS]):
            mostly_text = 2 * sum(numeric[index]) < sum(map(bool, written))
            if tuple(written) in seen or not (mostly_text or (self.named and not numeric[index][0])):
                continue
            below = index + 1 + (index + 1 < len(rows) and self._holds_units(rows[index + 1][1], numeric[index + 1]))
            first = next((k for k in range(below, len(rows)) if not is_comment(rows[k][1])), None)
            if first is None or not any(b and not a for a, b in zip(numeric[index], numeric[first], strict=False)):
                continue
            seen.add(tuple(written))
            cells = _uncommented(written)
            units = _uncommented(rows[index + 1][1]) if below > index + 1 else _units_over(rows[:index][-1:], cells)
            units = [re.sub(r"[][()]", "", unit) for unit in units] + [""] * len(cells)
            headings = [f"{cell} ({unit})".strip() if unit else cell for cell, unit in zip(cells, units, strict=False)]
            sample = [rows[k] for k in range(first, min(first + SAMPLE_ROWS, len(rows))) if any(numeric[k])]
            sample = [row for row in sample if not is_comment(row[1])]
            header = Header(sheet, delimiter, rows[index:below], rows[:index], sample, cells, headings, {})
            widest = max(len(row) for _, row in sample)
            # Spaces within a heading would shift all that follow it.
            aligned = widest >= len(cells) if delimiter == " " else len(rows[first][1]) > 1 or len(cells) == 1
            yield replace(header, found=self._found(header)) if aligned else header

    def _holds_units(self, cells: list[str], numeric: list[bool]) -> bool:
        if any(numeric):
            return False
        units = [unit for cell in _uncommented(cells) if len(unit := cell.strip("()[] ")) < 40]
        others = [unit for unit in units if unit and not (is_any_unit(unit) or is_unit(unit.split()[0]))]
        if len(others) == sum(map(bool, units)):
            return False
        named = (quantity.rank(text) is not None for quantity in self.wanted.values() for text in others)
        return not any(named)

    def _bare(self, sheet: Sheet, delimiter: str, rows: list[Row], places: list[int]) -> Header | None:
        """A table without a header, whose rows of numbers are at these `places`."""
        width = _width(rows[places[len(places) // 2]][1])
        start = next(place for place in places if _width(rows[place][1]) >= width - 1)
        titles = [cells for _, cells in rows[:start] if _width(cells) >= width]
        if delimiter == " ":
            titles = [cells for cells in titles if len(cells) == width and not any(map(NUMERIC.match, cells))]
        if titles or 2 * len(places) < len(rows) - start:
            return None
        sample = [rows[place] for place in places if place >= start][:SAMPLE_ROWS]
        header = Header(sheet, delimiter, [], rows[:start], sample, [""] * width, [""] * width, {})
        found = {key: matches for key, matches in self._found(header).items() if not self._counted(header, matches[0])}
        taken = {matches[0].place for matches in found.values()}
        lacking = [key for key in self.order if key not in found and not (key == "time" and "date" in found)]
        free = [place for place in range(width) if place not in taken]
        if len(free) == len(lacking) and not self._names_another(header):
            found |= {key: [Match(BY_CONTENT, place, "")] for key, place in zip(lacking, free, strict=True)}
        return replace(header, found=found)

    @staticmethod
    def _counted(header: Header, match: Match) -> bool:
        """Without headings, rising numbers may be anything."""
        cell = header.column(match.place)[0] if match.rank != NAMED else ":"
        return ":" not in cell and bool(NUMERIC.match(cell)) and not (stamps.is_date(cell) or stamps.has_clock(cell))

    def _names_another(self, header: Header) -> bool:
        """Whether a title speaks of a current or a voltage, where a power would be assumed."""
        words = [word for _, cells in header.above for word in words_of(" ".join(cells)) if len(word) > 2]
        others = [self.wanted[key] for key in ("current", "voltage") if key in self.wanted]
        return any(quantity.rank(word) is not None for quantity in others for word in words)

    def _found(self, header: Header) -> Found:
        found: dict[str, list[Match]] = {}
        for key, name in self.named.items():
            if places := self._places_named(header, self.wanted[key], name):
                found[key] = [Match(NAMED, place, header.headings[place]) for place in places]
        taken = {match.place for matches in found.values() for match in matches}
        unit = next((header.column(k) for k, cell in enumerate(header.cells) if UNIT_HEADING.fullmatch(cell)), [])
        for place, heading in enumerate(header.headings):
            if place in taken or len(heading) >= 200:
                continue
            cells = header.column(place)
            counts = not cells or any(map(NUMERIC.match, cells))
            stated = f"({unit[0]})" if unit and heading.lower() in ("value", "wert", "reading") else heading
            for key, quantity in self.wanted.items():
                if key in self.named or (quantity.units and not counts and len(header.sample) > 2):
                    continue
                sure = quantity.content(heading, cells) if quantity.content and cells else None
                rank = quantity.rank(stated) if heading else None
                if sure or (sure is None and rank is not None):
                    found.setdefault(key, []).append(Match(BY_CONTENT if rank is None else rank, place, heading))
        return {key: sorted(matches) for key, matches in found.items()}

    @staticmethod
    def _places_named(header: Header, quantity: Quantity, name: str | int) -> list[int]:
        text = " ".join(plain(str(name)).split())
        words = " ".join(words_of(text)).casefold()
        tests: list[Callable[[str, str], bool]] = [
            lambda cell, heading: text in (cell, heading),
            lambda cell, heading: text.casefold() in (cell.casefold(), heading.casefold()),
            lambda cell, heading: words in (quantity.split(cell)[0], " ".join(words_of(cell)).casefold()),
        ]
        for test in tests if isinstance(name, str) else ():
            if places := [k for k, pair in enumerate(zip(header.cells, header.headings, strict=True)) if test(*pair)]:
                return places
        return [int(text) - 1] if text.isdecimal() and 1 <= int(text) <= len(header.cells) else []
