"""Finds the delimiter, the header and the rows of a CSV file."""

import csv
import re
import unicodedata
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import NoReturn

from socfmu.common.limits import MAX_DATA_BYTES, MAX_DATA_ROWS
from socfmu.data.headings import Quantity, unit_key
from socfmu.data.options import DataFile
from socfmu.data.text import DataError, read_text
from socfmu.fmu_src.errors import unknown_name

HEADER_ROWS = 500
"""How far down the header is looked for."""
_DELIMITERS = (";", "\t", ",", "|", " ")
_COMMENT = re.compile(r"(?:#(?![A-Z/0]+[!?]|N/A)|//|%(?=[ %])|!)+ *")
_NUMERIC = re.compile(r"[=\"'(+\-\u2212\u2013 ]*[.,]?\d|[A-Za-z]{3,9}\.?,? (?:[A-Za-z]{3} +)?\d{1,2}\b.*\d{4}")
_SUMMARY = re.compile(r"(?:grand )?(?:totals?|sum|summe|mean|average|avg|mittelwert|min|max|median)\b", re.IGNORECASE)
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060"))
Row = tuple[int, list[str]]


@dataclass
class Column:
    quantity: Quantity
    heading: str
    cells: list[str]


@dataclass(frozen=True)
class _Header:
    delimiter: str
    line: int
    last_line: int
    cells: list[str]
    headings: list[str]
    places: dict[str, list[int]]
    """The columns that fit each quantity best."""


def _rows(lines: Sequence[str], delimiter: str) -> Iterator[Row]:
    """The cells of each row that has any, after the number of its first line."""
    if delimiter == " ":
        for number, line in enumerate(lines, 1):
            wide = re.search(r"\S {2,}\S", line) and re.search(r"[A-Za-z] [A-Za-z]|\d \d\d?:", line)
            if line.strip():
                yield number, re.split(r" {2,}" if wide else r"(?<![# ]) +(?![ (\[%]|\d\d?:\d\d)", line.strip())
        return
    reader = csv.reader((line + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    number = 1
    for row in reader:
        cells = [cell.strip() if cell.isascii() else _plain(cell) for cell in row]
        if any(cells):
            yield number, cells
        number = reader.line_num + 1


def _plain(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell).translate(_INVISIBLE).strip()


def _is_rule(cells: list[str]) -> bool:
    return "--" in (text := "".join(cells)) and not text.strip("-=:+ ")


def _is_comment(cells: list[str], numbered: bool = True) -> bool:
    """In a list that is `numbered`, a module may be called #3."""
    return bool(_COMMENT.match(cells[0])) and not (numbered and re.fullmatch(r"#\d+", cells[0]))


class Table:
    """The columns of a file that hold the wanted quantities. `notes` collects what was assumed."""

    def __init__(
        self,
        options: DataFile,
        section: str,
        wanted: Sequence[Quantity],
        pick: Callable[[Collection[str]], Collection[str]],
        needs: str,
        ignored: Collection[str] = (),
    ) -> None:
        """`pick` says which of the quantities found are used: none if they are too few, as `needs` explains."""
        self.options, self.section, self.path = options, section, Path(options.file)
        self._wanted = {quantity.key: quantity for quantity in wanted}
        for key in (*options.columns, *options.units):
            if key not in self._wanted:
                raise DataError(f"[{section}]: {unknown_name('column', key, self._wanted)}")
        text, self.notes = read_text(self.path, MAX_DATA_BYTES, options.encoding)
        if text.count("\n") > MAX_DATA_ROWS + HEADER_ROWS:
            raise DataError(f"{self.path} has more than the limit of {MAX_DATA_ROWS:,} rows. Cut it or thin it out.")
        lines = text.split("\n")
        header = self._header(lines, pick, needs)
        self.delimiter, self.header_line = header.delimiter, header.line
        self.lines: list[int] = []
        self.columns: dict[str, Column] = {}
        places = {}
        for key in (key for key in pick(header.places) if key not in ignored):
            first, *others = header.places[key]
            if others and self._wanted[key].units:
                both = f"{header.headings[first]!r} and {header.headings[others[0]]!r}"
                self.refuse(None, f"Both {both} could be the {key}.", f'columns.{key} = "{header.cells[first]}"')
            places[key] = first
            self.columns[key] = Column(self._wanted[key], header.headings[first], [])
        self.unused = [text for place, text in enumerate(header.headings) if text and place not in places.values()]
        self.sample: list[str] = []
        """Cells of all columns, which show how the file writes numbers."""
        try:
            self._read(lines, header, places)
        except csv.Error:
            self.refuse(-1 if self.lines else None, "After this line a quotation mark is never closed. Remove it.")

    def refuse(self, row: int | None, problem: str, setting: str = "") -> NoReturn:
        """An error at a row of data, or at the header. `setting` is the key that would settle it."""
        line = self.header_line if row is None else self.lines[row]
        mend = f" Say which under [{self.section}], as in {setting}." if setting else ""
        raise DataError(f"{self.path}, line {line}: {problem}{mend}")

    def statement(self, what: str) -> str:
        """What the file gave, and all that was assumed."""
        return f"{self.path.name}: {'; '.join([what, *dict.fromkeys(self.notes)])}."

    def _places(self, cells: list[str], headings: list[str]) -> dict[str, list[int]]:
        places: dict[str, list[int]] = {}
        for key, name in self.options.columns.items():
            for labels in (cells, headings, [self._wanted[key].split(cell)[0] for cell in cells]):
                if found := [k for k, label in enumerate(labels) if label.casefold() == _plain(name).casefold()]:
                    places.setdefault(key, found)
        if len(places) < len(self.options.columns):
            return {}
        taken = {place for found in places.values() for place in found}
        for key, quantity in self._wanted.items():
            ranks = {k: quantity.rank(text) for k, text in enumerate(headings) if k not in taken and len(text) < 200}
            fitting = {k: rank for k, rank in ranks.items() if rank is not None}
            if fitting and key not in places:
                places[key] = [k for k, rank in fitting.items() if rank == min(fitting.values())]
        return places

    def _candidates(self, lines: list[str], delimiter: str) -> Iterator[_Header]:
        """Each row of text that has numbers below it, with the row of units between them if there is one."""
        try:
            rows = [row for row in islice(_rows(lines, delimiter), HEADER_ROWS) if not _is_rule(row[1])]
        except csv.Error:
            return
        for index, (line, cells) in enumerate(rows):
            if sum(bool(_NUMERIC.match(cell)) for cell in cells) * 2 >= sum(map(bool, cells)):
                continue
            cells = [" ".join(_uncommented(cell, k).split()) for k, cell in enumerate(cells)]
            below, last_line, headings = rows[index + 1 :], line, cells
            if below and self._holds_units(below[0][1]):
                last_line, units = below.pop(0)
                units = [_uncommented(unit, k).strip("()[]") for k, unit in enumerate(units)] + [""] * len(cells)
                headings = [f"{cell} ({unit})" if unit else cell for cell, unit in zip(cells, units, strict=False)]
            data = next((row for _, row in below if not _is_comment(row)), [])
            if any(_NUMERIC.match(cell) for cell in data):
                places = self._places(cells, headings)
                yield _Header(
                    delimiter, line, last_line, cells, headings, places if len(data) > 1 or len(cells) == 1 else {}
                )

    def _holds_units(self, cells: list[str]) -> bool:
        units = {unit_key(_uncommented(cell, k).strip("()[]")) for k, cell in enumerate(cells)}
        known = {unit_key(unit) for quantity in self._wanted.values() for unit in quantity.units} | {"mw"}
        return bool(units & known) and not any(_NUMERIC.match(cell) for cell in cells)

    def _header(self, lines: list[str], pick: Callable[[Collection[str]], Collection[str]], needs: str) -> _Header:
        top = lines[: 4 * HEADER_ROWS]
        candidates = [header for delimiter in _DELIMITERS for header in self._candidates(top, delimiter)]
        marked = [header for header in candidates if header.delimiter != " " and len(header.cells) > 1]
        split_lines = {header.line for header in marked}
        fitting = [
            header
            for header in candidates
            if 0 < len(pick(header.places)) == len({header.places[key][0] for key in pick(header.places)})
            and (header in marked or header.line not in split_lines)
        ]
        if fitting:
            return max(fitting, key=lambda h: (len(pick(h.places)), h in marked and len(h.cells), h.line))
        if not candidates:
            where = f" in its first {HEADER_ROWS} rows" if len(lines) > HEADER_ROWS else ""
            raise DataError(f"{self.path} has no header with rows of numbers below it{where}. It needs {needs}.")
        nearest = max(marked or candidates, key=lambda header: len(header.cells))
        found = ", ".join(repr(cell[:40]) for cell in nearest.cells[:20] if cell)
        named = "".join(f", and the column {name!r} that the scenario names" for name in self.options.columns.values())
        raise DataError(
            f"{self.path}, line {nearest.line}: The headings are {found}, but the file needs {needs}{named}. Rename "
            f'them, or name them under [{self.section}], as in columns.{next(iter(self._wanted))} = "my heading".'
        )

    def _read(self, lines: list[str], header: _Header, places: dict[str, int]) -> None:
        width = len(header.cells)
        repeated = {line.strip() for line in lines[header.line - 1 : header.last_line]}
        skipped: list[int] = []
        for line, cells in _rows(lines, header.delimiter):
            if line <= header.last_line or lines[line - 1].strip() in repeated:
                continue
            if not cells[0][:1].isdigit() and (_is_rule(cells) or _is_comment(cells, places.get("number") == 0)):
                continue
            cells += [""] * (width - len(cells))
            if not _NUMERIC.match(cells[0]) and (_SUMMARY.match(cells[0]) or (width > 1 and not any(cells[1:]))):
                skipped.append(line)
                continue
            if not any(cells[place] for place in places.values()) and not any(map(_NUMERIC.match, cells)):
                skipped.append(line)
                continue
            self.lines.append(line)
            if any(cell and not _COMMENT.match(cell) for cell in cells[width:][:1]):
                hint = " Decimal commas need semicolons between the columns." if header.delimiter == "," else ""
                self.refuse(-1, f"This row has {len(cells)} cells, and the header {width}.{hint}")
            if any("\n" in cell and header.delimiter in cell.rpartition("\n")[2] for cell in cells):
                self.refuse(-1, "A quoted cell that starts here takes in the rows below. Close its quotation mark.")
            if len(self.lines) <= 1000:
                self.sample += cells
            for key, place in places.items():
                self.columns[key].cells.append(cells[place])
        if not self.lines:
            self.refuse(None, "There are no rows of numbers below this header.")
        if skipped:
            shown = ", ".join(map(str, skipped[:5])) + (", ..." if len(skipped) > 5 else "")
            self.notes.append(f"text or totals are skipped in line {shown}")


def _uncommented(cell: str, place: int) -> str:
    found = _COMMENT.match(cell) if place == 0 else None
    return cell[found.end() :] if found else cell
