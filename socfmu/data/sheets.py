"""Opens a text file, a workbook or a MATLAB file as sheets of rows."""

import csv
import datetime
import io
import pickle
import re
import subprocess
import sys
import unicodedata
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from socfmu.common.limits import MAX_DATA_BYTES
from socfmu.data.text import ARCHIVES, DataError, as_text, read_bytes

Row = tuple[int, list[str]]
"""The number of its line, and its cells."""
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060"))


class Exact(str):
    """A number that was stored as one, so that its point surely is the decimal mark."""

    __slots__ = ()


@dataclass(frozen=True)
class Sheet:
    name: str
    """Empty for a text file."""
    rows: Callable[[str], Iterator[Row]]
    """Those that have any cell, as split at a delimiter."""
    delimiters: Sequence[str] = ("",)
    length: int = 0
    """Lines, if that is known without reading them."""


def open_sheets(path: Path, encoding: str | None) -> tuple[list[Sheet], list[str]]:
    """The sheets, and what was assumed. The content tells the kind of file, since exports often misuse `.xls`."""
    data = read_bytes(path, MAX_DATA_BYTES)
    if data.startswith(ARCHIVES):
        return _workbook(path, data), []
    if (data.startswith(b"MATLAB ") and b"MAT-file" in data[:30]) or (path.suffix.lower() == ".mat" and 0 in data[:4]):
        return _matlab(path, data), []
    text, notes = as_text(path, data, encoding)
    return [Sheet("", partial(_text_rows, text), (";", "\t", ",", "|", " "), text.count("\n"))], notes


def plain(cell: str) -> str:
    return cell.strip() if cell.isascii() else unicodedata.normalize("NFKC", cell).translate(_INVISIBLE).strip()


def _text_rows(text: str, delimiter: str) -> Iterator[Row]:
    lines = (line[0] for line in re.finditer(r".*\n|.+", text))
    if delimiter == " ":
        for number, line in enumerate(map(plain, lines), 1):
            wide = re.search(r"\S {2,}\S", line) and re.search(r"[A-Za-z] [A-Za-z]|\d \d\d?:", line)
            if line:
                yield number, re.split(r" {2,}" if wide else r"(?<![# ]) +(?![ (\[%]|\d\d?:\d\d)", line)
        return
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    number = 1
    for row in reader:
        if len(row) == 1 and row[0].count(delimiter) > 2 and "\n" not in row[0]:  # a spreadsheet has quoted the row
            row = next(csv.reader(row, delimiter=delimiter))
        cells = [cell.strip() if cell.isascii() else plain(cell) for cell in row]
        if any(cells):
            yield number, cells
        number = reader.line_num + 1


def _cell(value: Any) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Exact(repr(value).removesuffix(".0"))
    if isinstance(value, datetime.date) and value.year <= 1900:  # a clock that has run past 24:00
        value = datetime.datetime.fromisoformat(value.isoformat()) - datetime.datetime(1899, 12, 31)
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(value.total_seconds(), 6), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return plain(str(value))


def _stored_rows(values: Callable[[], Iterable[Sequence[Any]]], delimiter: str) -> Iterator[Row]:
    for number, row in enumerate(values(), 1):
        if any(cells := list(map(_cell, row))):
            yield number, cells


def _unpacked(path: Path, data: bytes, kind: str, problem: str) -> dict[str, Any]:
    program = [sys.executable, "-P", str(Path(__file__).with_name("unpacker.py")), kind]
    done = subprocess.run(program, input=data, capture_output=True)
    if missing := re.search(rb"ModuleNotFoundError: (.*)", done.stderr):
        raise DataError(f"Cannot read {path}: {missing[1].decode().strip()}. Install socfmu again.")
    if done.returncode:
        raise DataError(f"{path} {problem}. Save it again, or export it as CSV.")
    return dict(pickle.loads(done.stdout))


def _workbook(path: Path, data: bytes) -> list[Sheet]:
    with suppress(zipfile.BadZipFile, ValueError, NotImplementedError):
        if sum(entry.file_size for entry in zipfile.ZipFile(io.BytesIO(data)).infolist()) > MAX_DATA_BYTES:
            limit = f"the limit of {MAX_DATA_BYTES // 10**6} MB"
            raise DataError(f"{path} unpacks to more than {limit}. Save the sheet as CSV.")
    problem = "is a workbook or an archive that cannot be read: it is damaged, or has a password or a far stray cell"
    sheets = _unpacked(path, data, "workbook", problem)
    return [Sheet(name, partial(_stored_rows, partial(iter, rows))) for name, rows in sheets.items()]


def _matlab(path: Path, data: bytes) -> list[Sheet]:
    if data.startswith(b"MATLAB 7.3"):
        raise DataError(f"{path} is a MATLAB file of version 7.3. Save it with save(..., '-v7'), or export it as CSV.")
    sheets = list(_tables(_unpacked(path, data, "matlab", "is a damaged MATLAB file"), ""))
    if not sheets:
        mend = "A table or a timetable must be saved with writetable, or as table2struct(T, 'ToScalar', true)."
        raise DataError(f"{path} is a MATLAB file without vectors or matrices. {mend}")
    return sheets


def _tables(struct: dict[str, Any], name: str) -> Iterator[Sheet]:
    """The vectors of one length in a struct are a table, and so is a matrix or an array of structs."""
    by_length: dict[int, dict[str, Any]] = {}
    for field, value in struct.items():
        inner = f"{name}.{field}".lstrip(".")
        if isinstance(value, dict):
            yield from _tables(value, inner)
        elif isinstance(value, list) and value and all(isinstance(item, dict) for item in value):
            scalars = [key for key in value[0] if all(np.isscalar(item.get(key)) for item in value)]
            yield from _tables({key: np.array([item[key] for item in value]) for key in scalars}, inner)
            for number, item in enumerate(value, 1):
                yield from _tables(item, f"{inner}({number})")
        elif type(value) is np.ndarray and value.size > 1 and not value.dtype.names:
            if value.ndim == 1:
                by_length.setdefault(len(value), {})[field] = value
            elif value.ndim == 2:
                matrix = value.T if value.shape[0] < value.shape[1] else value
                yield Sheet(inner, partial(_stored_rows, partial(_listed, [], list(matrix.T))), length=len(matrix))
    for length, vectors in by_length.items():
        title = name if name and len(by_length) == 1 else f"{name}.{next(iter(vectors))}".lstrip(".")
        rows = partial(_listed, list(vectors), list(vectors.values()))
        yield Sheet(title, partial(_stored_rows, rows), length=length)


def _listed(header: list[str], columns: list[Any]) -> Iterator[Sequence[Any]]:
    if header:
        yield header
    for row in zip(*columns, strict=True):
        yield [value.item() if isinstance(value, np.generic) else value for value in row]
