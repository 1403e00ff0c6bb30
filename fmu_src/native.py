"""The native back end: an FMU of compiled C that needs no Python and no file at run time."""

from socfmu.fmu_src.block import Block
from socfmu.fmu_src.c_source import c_source
from socfmu.fmu_src.compiler import shared_library
from socfmu.fmu_src.model_description import INTERFACES, model_description
from socfmu.fmu_src.platforms import host_platform


def native_files(block: Block, identifier: str, cc: str | None = None) -> dict[str, bytes]:
    """The contents of the FMU, by path."""
    source, platform = c_source(block, identifier), host_platform()
    description = model_description(block, identifier, source.guid, INTERFACES, f"{identifier}.c")
    library = shared_library(identifier, source.code, platform, cc)
    return {
        "modelDescription.xml": description,
        f"sources/{identifier}.c": source.code.encode(),
        f"binaries/{platform.folder}/{identifier}{platform.suffix}": library.read_bytes(),
    }
