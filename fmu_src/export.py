"""Writes a block as an FMU file."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path

from socfmu.fmu_src.block import Block
from socfmu.fmu_src.errors import ParameterError, SocfmuError, unknown_name
from socfmu.fmu_src.files import archive, write_whole
from socfmu.fmu_src.icon import icon_png
from socfmu.fmu_src.manual import manual_page
from socfmu.fmu_src.native import native_files
from socfmu.fmu_src.parameter_inputs import parameter_values
from socfmu.fmu_src.platforms import platforms_named
from socfmu.fmu_src.ports import check_exportable
from socfmu.fmu_src.python_backend import python_files, python_platforms
from socfmu.fmu_src.trial import check_agreement, explained

BACKENDS = ("native", "python")


def export(
    block: Block,
    identifier: str,
    folder: Path,
    *,
    backend: str = "native",
    cc: str | None = None,
    platform: str | Iterable[str] = "host",
    flags: Mapping[int, str] | None = None,
) -> Path:
    """Write `folder/identifier.fmu`, at the block's sizes and with its present parameters as defaults.

    `flags` explains the bits of its `status` output.
    """
    if backend not in BACKENDS:
        raise SocfmuError(unknown_name("back end", backend, BACKENDS))
    block = exportable(block, identifier)
    if backend == "python":
        files = python_files(block, identifier, python_platforms(platform), cc)
    else:
        files = native_files(block, identifier, platforms_named(platform), cc)
        check_agreement(block, identifier)
    files["documentation/index.html"] = manual_page(block, identifier, flags, backend).encode()
    files["model.png"] = icon_png()
    return write_whole(Path(folder) / f"{identifier}.fmu", archive(files))


def exportable(block: Block, identifier: str) -> Block:
    """A fresh copy of the block, once it is known that hosts can use it under this name."""
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,99}", identifier):
        mend = "Use up to 100 letters, digits and underscores, a letter first."
        raise SocfmuError(f"{identifier!r} cannot name an FMU. {mend}")
    block = _unused_copy(block)
    check_exportable(block)
    _try_defaults(block)
    return block


def _unused_copy(block: Block) -> Block:
    """The same sizes and parameters, without the inputs and states that a run has left in it."""
    return type(block)(**block.sizes, **parameter_values(block))


def _try_defaults(block: Block) -> None:
    """Parameters that contradict each other are refused now, not when a host first starts the FMU."""
    try:
        _unused_copy(block).initialize()
    except (ValueError, ArithmeticError, IndexError) as error:
        raise ParameterError(f"{type(block).__name__} cannot start: {error}") from None
    except SocfmuError:
        raise
    except Exception as error:
        raise SocfmuError(f"{type(block).__name__} cannot start: {explained(error)}.") from None
