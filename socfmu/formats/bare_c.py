"""A block as one C header and one C source, with no FMI, no heap and no standard I/O."""

from collections.abc import Mapping
from pathlib import Path

from socfmu.common.staging import check_free, staged
from socfmu.fmu_src.block import INPUTS_HELD, Block
from socfmu.fmu_src.c_source import c_template
from socfmu.fmu_src.errors import SocfmuError
from socfmu.fmu_src.export import exportable
from socfmu.fmu_src.translate import translate
from socfmu.formats.templating import template_text
from socfmu.version import VERSION


def c_files(block: Block, identifier: str, flags: Mapping[int, str]) -> dict[str, str]:
    """The header and the source, by file name."""
    if identifier == "block":
        raise SocfmuError("The C has functions of its own named block_start and block_tick. Rename the file.")
    context = {
        "title": f"{identifier}: translated from Python by socfmu {VERSION}. Change the Python, not this file.",
        "id": identifier,
        "translation": translate(block, f"{identifier}_"),
        "parameters": [(member, block.length_of(member)) for member in block.declared("parameter")],
        "flags": {bit: meaning for bit, meaning in flags.items() if bit != INPUTS_HELD},
    }
    return {f"{identifier}.{end}": c_template(template_text(f"bare.{end}")).render(context) + "\n" for end in "hc"}


def write_c(block: Block, identifier: str, folder: Path, flags: Mapping[int, str]) -> Path:
    """Write both files, and return the path of the source."""
    files = c_files(exportable(block, identifier), identifier, flags)
    check_free(folder / name for name in files)
    with staged(folder) as stage:
        for name, code in files.items():
            (stage / name).write_bytes(code.encode())
    return folder / f"{identifier}.c"
