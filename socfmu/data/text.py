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
ARCHIVES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
"""How workbooks start."""
UNREADABLE = "\ufffd"
"""Stands for each byte of a code page that is not known."""
_WORD = re.compile(r"(?<![^\x00-?])[@-\x7f]*+[^\x00-\x7f][^\x00-?]*")
_WESTERN = re.compile(r"[\x00-\x7fÀ-ÿŒœŠšŽž°µ²³±§€…½¼·©®™•¡¿ºª£«»\xa0\u2013\u2014\u2018\u2019\u201c-\u201e]*")


class DataError(SocfmuError):
    """A user's file cannot be read, or can be read in more than one way."""


def read_bytes(path: Path, max_bytes: int) -> bytes:
    try:
        if path.stat().st_size > max_bytes:
            raise DataError(f"{path} is larger than the limit of {max_bytes // 10**6} MB. Cut it to what a run needs.")
        return path.read_bytes()
    except FileNotFoundError:
        raise DataError(f"There is no file {path}. A relative path in a scenario starts at its folder.") from None
    except OSError as error:
        raise DataError(f"Cannot read {path}: {error.strerror}.") from None


def read_text(path: Path, max_bytes: int, encoding: str | None = None) -> tuple[str, list[str]]:
    """The text with plain line ends, and what was assumed in reading it."""
    return as_text(path, read_bytes(path, max_bytes), encoding)


def as_text(path: Path, data: bytes, encoding: str | None) -> tuple[str, list[str]]:
    if data.startswith(ARCHIVES):
        raise DataError(f"{path} is a workbook or an archive, not text. Save it as text.")
    text, notes = _decoded(path, data, encoding)
    if "\0" in (text := text.rstrip("\0\x1a")):
        line = text.count("\n", 0, text.index("\0")) + 1
        raise DataError(f"{path}, line {line}: A zero byte shows that this is no text, or is damaged. Save it again.")
    text = text.replace("\ufeff", "").replace("\r\r\n", "\n").replace("\r\n", "\n")
    return text.replace("\r", "\n"), notes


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
    # Guessing a code page fails on the few words that these files have, so only Western text is taken without a key.
    escaped = data.decode(errors="surrogateescape")
    stray = {word for word in _WORD.findall(escaped) if re.search("[\udc80-\udcff]", word)}
    western = all(_is_western(word.encode(errors="surrogateescape").decode("cp1252", "replace")) for word in stray)
    if western and re.search("[^\x00-\x7f\udc80-\udcff]", escaped):
        mended = re.sub("[\udc80-\udcff]", lambda byte: bytes([ord(byte[0]) & 255]).decode("cp1252"), escaped)
        return mended, ["it is read as UTF-8, and its few other bytes as cp1252"]
    page = locale.getencoding()
    with suppress(UnicodeError, LookupError):
        if page != "cp1252":
            return data.decode(page), [f"it is not UTF-8, and is read in this computer's code page, {page}"]
    if western:
        return data.decode("cp1252", "replace"), ["it is not UTF-8, and is read in the Western code page, cp1252"]
    return data.decode("ascii", "replace"), ["it is not UTF-8, and its letters outside ASCII are not read"]


def _is_western(word: str) -> bool:
    """Other scripts, read as cp1252, give rare signs, or words that are mostly accents."""
    word = re.sub("^[A-Za-z]{1,2}\u2019", "", word)  # d'été
    others = [sign for sign in word if not sign.isascii()]
    letters = sum(sign.isascii() and sign.isalpha() for sign in word)
    if not _WESTERN.fullmatch(word) or re.search(r"[^\x00-\x7f]{4}", word):
        return False
    if len(others) == 1:
        # The first byte of a Japanese sign reads as a quotation mark or a dash.
        return not re.fullmatch(r"[\u0152-\u2122].", word)
    spelt = word.isalpha() and word[1:].islower() and letters > 0 and len(others) == 2
    return spelt or letters > len(others) or set(others) <= set("°µ²±\xa0")
