"""Unpacks an FMU from anywhere, or says why it is none that can be checked."""

import lzma
import re
import shutil
import stat
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import fmpy

from socfmu.check.findings import EVERY, Finding, some
from socfmu.fmu_src.errors import SocfmuError

DESCRIPTION = "modelDescription.xml"
MAX_UNPACKED = 8 * 2**30
_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, ValueError, NotImplementedError, RuntimeError)


def leads_outside(name: str) -> bool:
    """On any system, since the FMU may be passed on."""
    return bool(re.match(r"[/\\]|[A-Za-z]:", name)) or ".." in (part.strip() for part in re.split(r"[/\\]", name))


def _refuse_escape(path: Path, name: str) -> None:
    if leads_outside(name):
        mend = "Do not open it in any host; export it again from a source that you trust."
        raise SocfmuError(f"{path} holds the path {name!r}, which leads outside its folder. {mend}")


def unpack(path: Path, folder: Path) -> list[Finding]:
    """Nothing is written unless every path stays inside `folder`. Returns what hosts will dislike in the archive."""
    if not path.is_file():
        raise SocfmuError(f"{path} is a folder. Name the .fmu file." if path.is_dir() else f"There is no file {path}.")
    try:
        with zipfile.ZipFile(path) as bundle:
            entries = bundle.infolist()
            for entry in entries:
                _refuse_escape(path, entry.orig_filename)
                if stat.S_ISLNK(entry.external_attr >> 16):
                    with bundle.open(entry) as link:
                        _refuse_escape(path, link.read(4096).decode(errors="replace"))
            size = sum(entry.file_size for entry in entries)
            if size > min(MAX_UNPACKED, shutil.disk_usage(folder.parent).free):
                raise SocfmuError(f"{path} would unpack to {size / 2**30:.1f} GiB, which is too much to check.")
            bundle.extractall(folder)
    except _DAMAGE as error:
        raise SocfmuError(f"{path} is damaged, or is no FMU ({error}). Export or copy it again.") from None
    except OSError as error:
        raise SocfmuError(f"{path} cannot be unpacked: {error.strerror or error}. Export or copy it again.") from None
    if not (folder / DESCRIPTION).is_file():
        nested = any(entry.filename.endswith(f"/{DESCRIPTION}") for entry in entries)
        mend = "Zip the folder's contents, not the folder." if nested else "Export it again."
        raise SocfmuError(f"{path} is no FMU: it has no {DESCRIPTION} at its top. {mend}")
    return list(_packing(entries))


def _packing(entries: list[zipfile.ZipInfo]) -> Iterator[Finding]:
    if names := [entry.orig_filename for entry in entries if "\\" in entry.orig_filename]:
        problem = f"Paths in the archive hold backslashes ({some(names)}), so hosts do not find these files."
        yield Finding("backslashes", "fails", EVERY, problem, "Zip it again with forward slashes.")
    if any(entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for entry in entries):
        problem = "The archive is compressed by a method that the standard does not allow."
        yield Finding("compression", "warning", EVERY, problem, "Zip it again with the deflate method.")


def read_description(path: Path, folder: Path) -> Any:
    """FMPy's model description of the FMU at `path`, which is unpacked in `folder`."""
    try:
        root = ElementTree.parse(folder / DESCRIPTION).getroot()
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise SocfmuError(f"{path} has a damaged {DESCRIPTION} ({error}). Export it again.") from None
    version = root.get("fmiVersion", "")
    if not version.startswith("2."):
        kind = f"is an FMI {version[:20]} FMU" if version else "states no FMI version"
        raise SocfmuError(f"{path} {kind}, and only FMI 2.0 can be checked. Export it as FMI 2.0.")
    for element in root.iterfind("*[@modelIdentifier]"):
        _refuse_escape(path, element.attrib["modelIdentifier"])
    for element in root.iterfind("*/SourceFiles/File[@name]"):
        _refuse_escape(path, element.attrib["name"])
    try:
        description = fmpy.read_model_description(str(folder), validate=False)
    except Exception as error:  # FMPy raises plain Exceptions
        raise SocfmuError(f"{path} has a {DESCRIPTION} that cannot be read ({error!r}). Export it again.") from None
    if not interfaces(description) or not all(each.modelIdentifier for each in interfaces(description)):
        raise SocfmuError(f"{path} names no model identifier for co-simulation or model exchange. Export it again.")
    if not description.guid or not all(variable.name for variable in description.modelVariables):
        raise SocfmuError(f"{path} lacks its GUID or a variable's name in {DESCRIPTION}. Export it again.")
    return description


def interfaces(description: Any) -> list[Any]:
    """Co-simulation first, since most hosts prefer it."""
    return [each for each in (description.coSimulation, description.modelExchange) if each is not None]
