"""Builds controllers and plants as FMUs."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from socfmu.batteries import make_plant
from socfmu.family import needs_python
from socfmu.fmu_src.block import Block
from socfmu.fmu_src.errors import ParameterError, SocfmuError, unknown_name
from socfmu.fmu_src.export import export
from socfmu.listing import find_block
from socfmu.plant_models.base import Plant


def _plain_name(name: str) -> str:
    """A block's name as it is, and for a .py file its stem, made an identifier."""
    file = re.fullmatch(r"(.*\.py)(:\w+)?", name, re.IGNORECASE | re.DOTALL)
    if file is None:
        return name
    stem = "_".join(re.findall(r"[A-Za-z0-9]+", Path(file[1]).stem))[:60]
    return stem if stem[:1].isalpha() else f"block_{stem}".rstrip("_")


def model_identifier(name: str, block: Block, grid_control: bool, backend: str) -> str:
    """Unique for each controller, size and form, as targets that link several FMUs into one program need."""
    main = [str(block.sizes[size]) for size in ("modules", "cells") if size in block.sizes]
    others = [
        f"{size.name}{block.sizes[size.name]}"
        for size in block.declared("size")
        if size.name not in ("modules", "cells") and isinstance(size.default, int)
        if block.sizes[size.name] != size.default
    ]
    parts = [_plain_name(name), "x".join(main), *others, "grid" if grid_control else "", "py" if backend == "python" else ""]
    return "_".join(part for part in parts if part)


def make_block(block: type[Block], values: Mapping[str, Any]) -> Block:
    """An instance with these sizes and parameters. A plant also takes `chemistry`."""
    known = [member.name for member in block.declared("size", "parameter")]
    known += ["chemistry"] if issubclass(block, Plant) else []
    for key in values:
        if key.partition("[")[0] not in known:
            raise ParameterError(unknown_name("parameter", key, known))
    return make_plant(block, values) if issubclass(block, Plant) else block(**values)


def build_block(
    name: str, block: Block, out: Path, *, grid_control: bool = False, backend: str | None = None, cc: str | None = None
) -> Path:
    """Write a configured block as an FMU, by the back end that suits it unless one is named."""
    if needs_python(type(block)) and backend == "native":
        raise SocfmuError(f"{name} calls a Python library, so it has no native form. Build it with --backend python.")
    backend = backend or ("python" if needs_python(type(block)) else "native")
    return export(block, model_identifier(name, block, grid_control, backend), out, backend=backend, cc=cc)


def build(
    name: str | Path,
    *,
    cells: int | None = None,
    modules: int | None = None,
    parameters: Mapping[str, Any] | None = None,
    grid_control: bool = False,
    backend: str | None = None,
    cc: str | None = None,
    out: str | Path = "dist",
) -> Path:
    """Build one controller or plant, by name or from a .py file, and return the path of its FMU.

    Sizes default to the paper's. `parameters` become the FMU's defaults; the host can still edit them. `backend` is
    "native" or "python", and `cc` a compiler to use in place of Zig.
    """
    family, block = find_block(str(name))
    if grid_control:
        if family is None or not issubclass(block, family.base):
            raise SocfmuError(f"{name} is no balancing controller, so it has no grid control. Leave the option out.")
        block = family.with_grid_control(block)
    if modules is not None and "modules" not in block.fields:
        raise SocfmuError(f"{name} has no size `modules`. Give the number of modules in an arm with --cells.")
    sizes = {size: value for size, value in (("cells", cells), ("modules", modules)) if value is not None}
    configured = make_block(block, {**(parameters or {}), **sizes})
    return build_block(str(name), configured, Path(out), grid_control=grid_control, backend=backend, cc=cc)
