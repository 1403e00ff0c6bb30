"""Names a configured block, and writes it as an FMU."""

from collections.abc import Iterable, Mapping
from pathlib import Path

from socfmu.common.staging import check_free
from socfmu.fmu_src.block import Block
from socfmu.fmu_src.errors import SocfmuError
from socfmu.fmu_src.export import export
from socfmu.fmu_src.parameter_inputs import input_names
from socfmu.registry.families import needs_python
from socfmu.registry.user_code import block_name


def model_identifier(name: str, block: Block, grid_control: bool, backend: str) -> str:
    """Unique for each controller, size and form, as targets that link several FMUs into one program need."""
    main = [str(block.sizes[size]) for size in ("modules", "cells") if size in block.sizes]
    others = [
        f"{size.name}{block.sizes[size.name]}"
        for size in block.declared("size")
        if size.name not in ("modules", "cells") and isinstance(size.default, int)
        if block.sizes[size.name] != size.default
    ]
    parts = [
        block_name(name),
        "x".join(main),
        *others,
        "grid" if grid_control else "",
        *(["in", *inputs] if (inputs := input_names(type(block))) else []),
        "py" if backend == "python" else "",
    ]
    return "_".join(part for part in parts if part)


def status_flags(block: Block | type[Block]) -> Mapping[int, str]:
    """What the bits of a block's `status` mean, as far as its class says."""
    return getattr(block, "STATUS_MEANINGS", {})


def backend_for(block: Block, wanted: str | None) -> str:
    return wanted or ("python" if needs_python(type(block)) else "native")


def build_block(
    name: str,
    block: Block,
    out: Path,
    *,
    grid_control: bool = False,
    backend: str | None = None,
    cc: str | None = None,
    platform: str | Iterable[str] = "host",
) -> Path:
    """Write a configured block as an FMU, by the back end that suits it unless one is named."""
    if needs_python(type(block)) and backend == "native":
        raise SocfmuError(f"{name} calls a Python library, so it has no native form. Build it with --backend python.")
    backend = backend_for(block, backend)
    identifier = model_identifier(name, block, grid_control, backend)
    check_free([Path(out) / f"{identifier}.fmu"])
    return export(block, identifier, out, backend=backend, cc=cc, platform=platform, flags=status_flags(block))
