"""Reads a text file in whatever encoding an editor or a spreadsheet saved it."""

import codecs
import locale
import re
from contextlib import suppress
from pathlib import Path

from socfmu.fmu_src.errors import SocfmuError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


class DataError(SocfmuError):
    """A user's file cannot be read, or can be read in more than one way."""


def read_text(path: Path, max_bytes: int, encoding: str | None = None) -> tuple[str, list[str]]:
    """The text with plain line ends, and what was assumed in reading it."""
    try:
        if path.stat().st_size > max_bytes:
            raise DataError(f"{path} is larger than the limit of {max_bytes // 10**6} MB. Cut it to what a run needs.")
        data = path.read_bytes()
    except FileNotFoundError:
        raise DataError(f"There is no file {path}. A relative path in a scenario starts at its folder.") from None
    except OSError as error:
        raise DataError(f"Cannot read {path}: {error.strerror}.") from None
    if data.startswith(_WORKBOOKS):
        raise DataError(f"{path} is a workbook or an archive, not text. Save it as text; in Excel, as CSV.")
    text, notes = _decoded(path, data, encoding)
    if "\0" in (text := text.rstrip("\0\x1a")):
        line = text.count("\n", 0, text.index("\0")) + 1
        raise DataError(f"{path}, line {line}: A zero byte shows that this is no text, or is damaged. Save it again.")
    return re.sub(r"\r+\n|\r", "\n", text.replace("\ufeff", "")), notes


def _decoded(path: Path, data: bytes, encoding: str | None) -> tuple[str, list[str]]:
    known = encoding or next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if known is None and data[:200].count(0) > len(data[:200]) // 3:
        known = "utf-16-le" if data[1:200:2].count(0) > data[:200:2].count(0) else "utf-16-be"
    try:
        return data.decode(known or "utf-8"), []
    except LookupError:
        raise DataError(f"{path}: encoding = {encoding!r} is unknown. Write it as in 'cp1251'.") from None
    except UnicodeError:
        if known:
            raise DataError(f"{path} is damaged, or is not in {known}. Save it again in UTF-8.") from None
    mixed = data.decode(errors="replace")
    if len(re.findall("[^\x00-\x7f\ufffd]", mixed)) > mixed.count("\ufffd"):
        escaped = data.decode(errors="surrogateescape")
        mended = re.sub(
            "[\udc80-\udcff]", lambda byte: bytes([ord(byte[0]) & 255]).decode("cp1252", "replace"), escaped
        )
        return mended, ["it is read as UTF-8, and its few other bytes as cp1252"]
    page = locale.getencoding()
    with suppress(UnicodeError, LookupError):
        return data.decode(page), [f"it is not UTF-8, and is read in this computer's code page, {page}"]
    return data.decode("cp1252", errors="replace"), ["it is not UTF-8, and is read in the Western code page, cp1252"]
