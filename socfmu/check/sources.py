"""Whether a real-time target can compile an FMU's sources and link them with those of others."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from socfmu.check.archive import interfaces
from socfmu.check.findings import Finding, some

_HOSTS = ("real-time",)


def source_findings(description: Any, folder: Path) -> Iterator[Finding]:
    listed = {
        name
        for configuration in description.buildConfigurations
        for group in configuration.sourceFileSets
        for name in group.sourceFiles
        if name
    }
    sources = folder / "sources"
    if not listed:
        problem = "It lists no C sources, and these targets must compile an FMU themselves."
        yield Finding("no-sources", "fails", _HOSTS, problem, "Export it with sources; with socfmu, as a native FMU.")
        return
    if names := sorted(name for name in listed if not (sources / name).is_file()):
        problem = f"The listed sources {some(names)} are not in it."
        yield Finding("lost-sources", "fails", _HOSTS, problem, "Export it again.")
        return
    files = sorted(file for file in sources.rglob("*") if file.is_file())
    if names := [
        file.name for file in files if file.name.startswith(("fmi2Function", "fmi2Types")) and file.suffix == ".h"
    ]:
        problem = f"It bundles {some(names)}, which can hide the target's own."
        yield Finding("headers", "warning", _HOSTS, problem, "Remove the FMI headers from sources/.")
    identifier = interfaces(description)[0].modelIdentifier
    if not any(b"FMI2_FUNCTION_PREFIX" in file.read_bytes() for file in files if file.name != "fmi2Functions.h"):
        problem = "Its sources give the FMI functions no prefix, so they clash with those of a second FMU."
        mend = f"Define FMI2_FUNCTION_PREFIX as {identifier}_ before fmi2Functions.h, and make all else static."
        yield Finding("prefix", "warning", _HOSTS, problem, mend)
    if any(file.is_file() for file in (folder / "resources").rglob("*")):
        problem = "It carries resource files, and a target may have no file system to read them from."
        yield Finding("resources", "warning", _HOSTS, problem, "Compile the data into the sources.")
