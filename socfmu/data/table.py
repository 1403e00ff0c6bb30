"""The columns of a user's file that a reader wants, and the notes and refusals that go with them."""

import copy
import csv
import json
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NoReturn

from socfmu.common.limits import MAX_DATA_ROWS
from socfmu.data.header import COMMENT, NUMERIC, Header, Pick, Search, is_comment, is_rule
from socfmu.data.header import HEADER_ROWS as HEADER_ROWS
from socfmu.data.headings import NAMED, Quantity
from socfmu.data.lacking import what_lacks
from socfmu.data.options import DataFile
from socfmu.data.sheets import Row as Row
from socfmu.data.sheets import Sheet, open_sheets
from socfmu.data.stated_units import unit_column, units_above
from socfmu.data.text import UNREADABLE, DataError
from socfmu.fmu_src.errors import unknown_name

_SUMMARY = re.compile(r"(?:grand )?(?:totals?|sum|summe|mean|average|avg|mittelwert|min|max|median)\b", re.IGNORECASE)
_MAX_RIVALS = 4


class MissingColumns(DataError):
    """The file is not of the kind that the reader wants, or does not show that it is."""

    def __init__(self, message: str, found: int = 0) -> None:
        super().__init__(message)
        self.found = found
        """How many of the wanted columns it has."""


@dataclass
class Column:
    quantity: Quantity
    heading: str
    cells: list[str]
    place: int = 0
    rank: int = NAMED
    rivals: list["Column"] = field(default_factory=list)
    """Other columns that could hold the quantity, if its reader chooses."""
    unit_cells: list[str] = field(default_factory=list)
    """From a column of units."""
    read_as: str = ""
    """The unit or the form in which it was read, for the note."""

    @property
    def label(self) -> str:
        return repr(self.heading) if self.heading else f"column {self.place + 1}"


@dataclass(frozen=True)
class Source:
    """A column that was used."""

    key: str
    heading: str
    number: int
    """From 1."""
    read_as: str


class Table:
    """The columns of a file that hold the wanted quantities. `notes` collects what was assumed."""

    def __init__(
        self,
        options: DataFile,
        section: str,
        wanted: Sequence[Quantity],
        pick: Pick,
        needs: str,
        ignored: Collection[str] = (),
        order: Sequence[str] = (),
        limit: tuple[int, str] = (MAX_DATA_ROWS, "rows. Cut it or thin it out"),
    ) -> None:
        """`pick` says which of the quantities found are used: none if they are too few, as `needs` explains.

        `section` is the scenario's table for the `options`, or empty if they come from `--set`. `order` is what the
        columns hold if there is no header, and `limit` the most rows, with the end of the complaint.
        """
        self.options, self.section, self.path = options, section, Path(options.file)
        quantities = {quantity.key: quantity for quantity in wanted}
        for key in (*options.columns, *options.units):
            if key not in quantities:
                raise MissingColumns(f"[{section or self.path}]: {unknown_name('column', key, quantities)}", -1)
        self._search = Search(quantities, pick, options.columns, order)
        sheets, self.notes = open_sheets(self.path, options.encoding)
        self.lines: list[int] = []
        self.header = self._header(sheets, needs)
        self.delimiter, self.header_line = self.header.delimiter, self.header.line
        self.columns = {key: self._column(key) for key in pick(self.header.found) if key not in ignored}
        self.sample: list[str] = []
        """Cells of all columns, which show how the file writes numbers."""
        if self.header.sheet.length > MAX_DATA_ROWS + HEADER_ROWS and limit[0] == MAX_DATA_ROWS:
            raise DataError(f"{self.path} passes the limit of {limit[0]:,} {limit[1]}.")
        try:
            self._read(limit)
        except csv.Error:
            self.refuse(-1 if self.lines else None, "After this line a quotation mark is never closed. Remove it.")

    @property
    def unused(self) -> list[str]:
        places = {column.place for column in self.columns.values()}
        return [text for place, text in enumerate(self.header.headings) if text and place not in places]

    @property
    def sources(self) -> list[Source]:
        return [Source(key, column.heading, column.place + 1, column.read_as) for key, column in self.columns.items()]

    def refuse(self, row: int | None, problem: str, setting: str = "") -> NoReturn:
        """An error at a row of data, or at the header. `setting` is the key that would settle it."""
        raise DataError(self.complaint(row, problem, setting))

    def complaint(self, row: int | None, problem: str, setting: str = "") -> str:
        return self._complaint(self.header, self.header.line if row is None else self.lines[row], problem, setting)

    def statement(self, what: str) -> str:
        """What the file gave, from which columns, and all that was assumed."""
        used = [f"{key} from {column.label} {column.read_as}".strip() for key, column in self.columns.items()]
        return f"{self.path.name}: {'; '.join([what, ', '.join(used), *dict.fromkeys(self.notes)])}."

    def trial(self, key: str, column: Column) -> "Table":
        """A copy with another column for `key`, whose notes count only if it is adopted."""
        trial = copy.copy(self)
        trial.columns, trial.notes = self.columns | {key: column}, list(self.notes)
        return trial

    def adopt(self, trial: "Table") -> None:
        self.columns, self.notes = trial.columns, trial.notes

    def unit_above(self, column: Column) -> str:
        """The unit that the rows above the header give to a column without one."""
        units, declared = units_above(self.header, column.quantity, column.place)
        if declared:
            self.notes.append(f"{column.label} is taken in {units[0]}, as the title says")
            return units[0]
        for unit in (unit for unit in units if column.quantity.factor(unit) != 1.0):
            problem = f"{column.label} has no unit, and the title mentions {' and '.join(units)}."
            self.refuse(None, problem, f'units.{column.quantity.key} = "{unit}"')
        return ""

    def _complaint(self, header: Header, line: int, problem: str, setting: str = "") -> str:
        where = f"sheet {header.sheet.name!r}, row" if header.sheet.name else "line"
        if UNREADABLE in problem:
            problem += ' The file is not in UTF-8: save it so, or give its code page, as in encoding = "cp1251".'
        return f"{self.path}, {where} {line}: {problem}{self._mend(setting)}"

    def _mend(self, setting: str) -> str:
        if setting and not self.section:
            return " Say which, as in " + re.sub(r"([\w.]+) = ", r"--set \1=", setting).replace(" and --", " --") + "."
        return f" Say which under [{self.section}], as in {setting}." if setting else ""

    def _header(self, sheets: list[Sheet], needs: str) -> Header:
        search, chosen, names = self._search, self.options.sheet, [sheet.name for sheet in sheets]
        if chosen is not None and any(names):
            numbered = sheets[chosen - 1 : chosen] if isinstance(chosen, int) else []
            sheets = [sheet for sheet in sheets if sheet.name.casefold() == str(chosen).casefold()] or numbered
            if not sheets:
                raise DataError(f"{self.path}: {unknown_name('sheet', str(chosen), names)}")
        elif chosen is not None:
            raise DataError(f"{self.path} is text, and has no sheets. Leave out `sheet`.")
        candidates = [search.candidates(sheet) for sheet in sheets]
        fitting = [fit for headers in candidates if (fit := sorted(filter(search.fits, headers), key=search.merit))]
        fitting = [headers for headers in fitting if headers[-1].rows] or fitting
        if not fitting:
            raise self._missing([header for headers in candidates for header in headers], needs)
        *others, header = fitting[0]
        if len(fitting) > 1:
            listed = ", ".join(repr(headers[0].sheet.name) for headers in fitting[:12])
            setting = f"sheet = {json.dumps(header.sheet.name, ensure_ascii=False)}"
            raise DataError(f"{self.path}: The sheets {listed} could each be meant.{self._mend(setting)}")
        for other in (other for other in others if other.sample[0][0] < header.line):
            if search.merit(other)[:2] == search.merit(header)[:2] and len(header.cells) > 1:
                problem = f"A second table starts here, below that of line {other.line}. Keep one, or head both alike."
                raise DataError(self._complaint(header, header.line, problem))
            self.notes.append(f"the rows above line {header.line} are not used")
        if len(names) > 1:
            self.notes.append(f"the sheet is {header.sheet.name!r}")
        if not header.rows:
            self.notes.append("there is no header")
        return header

    def _missing(self, candidates: list[Header], needs: str) -> MissingColumns:
        if not candidates:
            problem = f"has no header with rows of numbers below it in its first {HEADER_ROWS} rows"
            return MissingColumns(f"{self.path} {problem}. It needs {needs}.")
        header = max(candidates, key=lambda h: (len(h.found), h.delimiter != " " and len(h.cells), h.line))
        problem, setting = what_lacks(self._search, header, needs)
        found = sum(bool(self._search.wanted[key].example) for key in header.found)
        return MissingColumns(self._complaint(header, header.line, problem, setting), found)

    def _column(self, key: str) -> Column:
        quantity, matches = self._search.wanted[key], self.header.found[key]
        best, *others = (Column(quantity, m.heading, [], m.place, m.rank) for m in matches[: 1 + _MAX_RIVALS])
        if others and others[0].rank == best.rank and (best.rank == NAMED or not quantity.chooses):
            self.ask(key, best.place, key, others[0].place)
        best.rivals = others if quantity.chooses else []
        return best

    def ask(self, key: str, place: int, other_key: str, other_place: int) -> NoReturn:
        """Refuses because two columns could serve."""
        header = self.header
        problem = f"Both {header.label(place)} and {header.label(other_place)} could give the {key.replace('_', ' ')}."
        self.refuse(None, problem, f"{header.setting(key, place)} or {header.setting(other_key, other_place)}")

    def _read(self, limit: tuple[int, str]) -> None:
        header, width = self.header, len(self.header.cells)
        columns = [each for column in self.columns.values() for each in (column, *column.rivals)]
        targets = [(column.cells, column.place) for column in columns]
        for column in columns:
            if column.quantity.units and (place := unit_column(header, column.quantity, column.place)) is not None:
                targets.append((column.unit_cells, place))
        places = [column.place for column in self.columns.values()]
        numbered = "number" in header.found and header.found["number"][0].place == 0
        repeated = [cells for _, cells in header.rows]
        skipped: list[int] = []
        for line, cells in header.sheet.rows(header.delimiter):
            if line <= header.last_line or cells in repeated:
                continue
            if not cells[0][:1].isdigit() and (is_rule(cells) or is_comment(cells, numbered)):
                continue
            cells += [""] * (width - len(cells))
            if not NUMERIC.match(cells[0]) and (_SUMMARY.match(cells[0]) or (width > 1 and not any(cells[1:]))):
                skipped.append(line)
                continue
            if not any(cells[place] for place in places) and not any(map(NUMERIC.match, cells)):
                skipped.append(line)
                continue
            self.lines.append(line)
            if len(self.lines) > limit[0]:
                self.refuse(-1, f"The file passes the limit of {limit[0]:,} {limit[1]}.")
            if len(cells) > width and cells[width] and not COMMENT.match(cells[width]):
                hint = " Decimal commas need semicolons between the columns." if header.delimiter == "," else ""
                self.refuse(-1, f"This row has {len(cells)} cells, and the header {width}.{hint}")
            if header.delimiter and any(
                "\n" in cell and header.delimiter in cell.rpartition("\n")[2] for cell in cells
            ):
                self.refuse(-1, "A quoted cell that starts here takes in the rows below. Close its quotation mark.")
            if len(self.lines) <= 1000:
                self.sample += cells
            for target, place in targets:
                target.append(cells[place])
        if not self.lines:
            self.refuse(None, "There are no rows of numbers below this header.")
        if skipped:
            shown = ", ".join(map(str, skipped[:5])) + (", ..." if len(skipped) > 5 else "")
            self.notes.append(f"text or totals are skipped in line {shown}")
