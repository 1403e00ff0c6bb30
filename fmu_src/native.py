"""The native back end: an FMU of compiled C that needs no Python and no file at run time."""

from collections.abc import Sequence

from socfmu.fmu_src.block import Block
from socfmu.fmu_src.c_source import c_source
from socfmu.fmu_src.compiler import binaries
from socfmu.fmu_src.model_description import INTERFACES, model_description
from socfmu.fmu_src.platforms import Platform


def native_files(block: Block, identifier: str, platforms: Sequence[Platform], cc: str | None) -> dict[str, bytes]:
    """The contents of the FMU, by path."""
    source = c_source(block, identifier)
    return {
        "modelDescription.xml": model_description(block, identifier, source.guid, INTERFACES, f"{identifier}.c"),
        f"sources/{identifier}.c": source.code.encode(),
        **binaries(identifier, source.code, platforms, cc, stamp=source.stamp),
    }
