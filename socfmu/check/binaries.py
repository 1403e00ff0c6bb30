"""Whether the binaries of an FMU will load, also on systems other than this one. They are read, not run."""

import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pefile
from elftools.elf.dynamic import DynamicSegment
from elftools.elf.elffile import ELFFile
from fmpy import fmi2

from socfmu.check.archive import interfaces
from socfmu.check.findings import DESKTOP, NOT_PYTHON, Finding, some
from socfmu.fmu_src.binary_formats import built_for
from socfmu.fmu_src.platforms import DESKTOPS, LINUX, WINDOWS, Platform

OLDEST_GLIBC = (2, 17)
_ALWAYS_ON_LINUX = re.compile(r"(lib(c|m|dl|rt|pthread|util|gcc_s|stdc\+\+)|ld-linux.*)\.so.*")
_NOT_PART_OF_WINDOWS = re.compile(r"(vcruntime|msvc[pr]\d|ucrtbased|python|lib|cyg|msys).*", re.IGNORECASE)


@dataclass(frozen=True)
class Linkage:
    exports: frozenset[str]
    libraries: tuple[str, ...]
    undefined: tuple[str, ...] = ()
    glibc: tuple[int, ...] = ()


def linkage(binary: bytes) -> Linkage:
    """Of a Linux or a Windows library."""
    if binary.startswith(b"MZ"):
        dll = pefile.PE(data=binary, fast_load=True)
        dll.parse_data_directories([pefile.DIRECTORY_ENTRY[f"IMAGE_DIRECTORY_ENTRY_{x}"] for x in ("EXPORT", "IMPORT")])
        symbols = dll.DIRECTORY_ENTRY_EXPORT.symbols if hasattr(dll, "DIRECTORY_ENTRY_EXPORT") else []
        return Linkage(
            frozenset(symbol.name.decode() for symbol in symbols if symbol.name),
            tuple(entry.dll.decode() for entry in getattr(dll, "DIRECTORY_ENTRY_IMPORT", [])),
        )
    (dynamic,) = (each for each in ELFFile(io.BytesIO(binary)).iter_segments() if isinstance(each, DynamicSegment))
    defined = {symbol.name: symbol["st_shndx"] != "SHN_UNDEF" for symbol in dynamic.iter_symbols()}
    versions = re.findall(rb"\0GLIBC_(\d+)\.(\d+)", binary)
    return Linkage(
        frozenset(name for name in defined if defined[name]),
        tuple(vars(tag)["needed"] for tag in dynamic.iter_tags("DT_NEEDED")),
        tuple(name for name in defined if not defined[name]),
        max(((int(major), int(minor)) for major, minor in versions), default=()),
    )


def binary_path(folder: Path, interface: Any, platform: Platform) -> Path:
    return folder / "binaries" / platform.folder / f"{interface.modelIdentifier}{platform.suffix}"


def binary_findings(description: Any, folder: Path) -> Iterator[Finding]:
    missing = []
    for platform in DESKTOPS:
        paths = [binary_path(folder, each, platform) for each in interfaces(description)]
        if not all(path.is_file() for path in paths):
            missing.append(platform)
            continue
        for path in dict.fromkeys(paths):
            kinds = [
                fmi2.FMU2Slave if each is description.coSimulation else fmi2.FMU2Model
                for each in interfaces(description)
                if binary_path(folder, each, platform) == path
            ]
            functions = {name for kind in kinds for name in dir(kind) if name.startswith("fmi2")}
            yield from _one_binary(path, platform, functions)
    if missing:
        systems = " or ".join(platform.system for platform in missing)
        mend = "Export it for those too; with socfmu, --platform all. An FMU with sources takes `fmpy compile`."
        yield Finding(
            "platforms",
            "fails" if len(missing) == len(DESKTOPS) else "warning" if WINDOWS in missing else "note",
            DESKTOP,
            f"It has no 64-bit binary for {systems} under its model identifier, so no host there can load it.",
            mend,
        )


def _one_binary(path: Path, platform: Platform, functions: set[str]) -> Iterator[Finding]:
    binary, label = path.read_bytes(), f"binaries/{platform.folder}/{path.name}"
    system, processors = built_for(binary)
    damaged = Finding("binary", "fails", DESKTOP, f"{label} is no library for {platform.system}.", "Export it again.")
    if system != platform.system:
        yield damaged
        return
    if lacking := [each for each in platform.processors if each not in processors]:
        problem = f"{label} is built for {' and '.join(processors)}, so it does not load on {' or '.join(lacking)}."
        usable = {"x86_64", "aarch64"} & set(processors)
        yield Finding("processor", "warning" if usable else "fails", DESKTOP, problem, "Export it for that processor.")
    if platform not in (WINDOWS, LINUX):
        return
    try:
        links = linkage(binary)
    except Exception:  # The readers of both formats fail in many ways on a damaged file.
        yield damaged
        return
    if names := sorted(functions - links.exports):
        mend = "Export every function of the interface, with no prefix, even if it only returns fmi2Error."
        yield Finding("exports", "fails", DESKTOP, f"{label} does not export {some(names)}.", mend)
    if any(re.match("_?Py[A-Z_]", name) for name in links.undefined) and "libpython" not in "".join(links.libraries):
        problem = f"{label} uses Python without loading it, so on Linux it loads only in a host that is Python."
        mend = "Start the host with LD_PRELOAD set to libpython, or write the model as a socfmu block and build that."
        yield Finding("libpython", "fails", NOT_PYTHON, problem, mend)
    bundled = {file.name.lower() for file in path.parent.iterdir()}
    if names := [
        name
        for name in links.libraries
        if (_NOT_PART_OF_WINDOWS.fullmatch(name) if platform is WINDOWS else not _ALWAYS_ON_LINUX.fullmatch(name))
        and name.lower() not in bundled
    ]:
        problem = f"{label} needs {some(names)}, which neither the FMU nor every {system} has."
        yield Finding("libraries", "warning", DESKTOP, problem, "Link statically, or install that beside the host.")
    if links.glibc > OLDEST_GLIBC:
        problem = (
            f"{label} needs glibc {'.'.join(map(str, links.glibc))}, which NI Linux RT and older systems may lack."
        )
        yield Finding("glibc", "note", ("real-time",), problem, "Build it against glibc 2.17.")
