"""Builds controllers and plants as FMUs, or in another format."""

import logging
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from socfmu.controllers.estimation.base import Estimator
from socfmu.fmu_src.block import Block
from socfmu.fmu_src.errors import SocfmuError, unknown_name
from socfmu.fmu_src.parameter_inputs import with_inputs
from socfmu.fmu_src.python_backend import has_python_binaries
from socfmu.formats.single_precision import PRECISIONS
from socfmu.plant_models.base import Plant
from socfmu.registry.blocks import controller_names, find_block, make_block
from socfmu.registry.building import build_block, model_identifier, status_flags
from socfmu.registry.estimators import preset_notes
from socfmu.registry.families import needs_python
from socfmu.registry.user_code import as_reference
from socfmu.scenario.cell_file import with_cell_keys
from socfmu.scenario.loading import shipped_scenarios

FORMATS = ("fmu", "c", "modelica", "ssp")


def default_names(format: str, backend: str | None, platform: str | Iterable[str], with_modules: bool) -> list[str]:
    """Every controller that can be built in this way."""
    if format == "ssp":
        raise SocfmuError("--format ssp needs a scenario. `socfmu list` shows the shipped ones.")
    native_only = format != "fmu" or (backend is None and not has_python_binaries(platform))
    return controller_names("native" if native_only else backend, with_modules)


def input_list(inputs: str | Iterable[str]) -> list[str]:
    """The single names in "p_max,p_min" or a list of such."""
    return [name.strip() for word in ([inputs] if isinstance(inputs, str) else inputs) for name in word.split(",")]


def taking_inputs(names: Sequence[str], inputs: Iterable[str], grid_control: bool) -> Sequence[str]:
    """Those controllers that have all these parameters. If none has, the first is left to say so."""
    wanted = set(input_list(inputs))
    return [name for name in names if not wanted or wanted <= set(_configured(name, {}, grid_control).fields)] or names[
        :1
    ]


def _configured(name: str, values: Mapping[str, Any], grid_control: bool) -> Block:
    owner, block = find_block(name)
    if grid_control:
        if owner is None or not issubclass(block, owner.base):
            raise SocfmuError(f"{name} is no balancing controller, so it has no grid control. Leave the option out.")
        block = owner.with_grid_control(block)
    if "modules" in values and "modules" not in block.fields:
        raise SocfmuError(f"{name} has no size `modules`. Give the number of modules in an arm with --cells.")
    notes = preset_notes(block, values)
    if "cell" in values and issubclass(block, Plant | Estimator):
        notes = []
        values = with_cell_keys(block, values, notes)
    configured = make_block(block, values)
    for note in notes:
        logging.getLogger("socfmu").warning("Note: %s", note)
    return configured


def is_scenario(name: str) -> bool:
    return name.lower().endswith(".toml") or name in shipped_scenarios()


def _refuse(format: str, **options: object) -> None:
    for option, given in options.items():
        if given:
            raise SocfmuError(f"--{option.replace('_', '-')} does not apply to --format {format}. Leave it out.")


def build(
    name: str | Path | type[Block],
    *,
    cells: int | None = None,
    modules: int | None = None,
    parameters: Mapping[str, Any] | None = None,
    grid_control: bool = False,
    backend: str | None = None,
    cc: str | None = None,
    platform: str | Iterable[str] | None = None,
    format: str = "fmu",
    controller: str | Path | type[Block] | None = None,
    out: str | Path = "dist",
    inputs: str | Iterable[str] = (),
    precision: str = "double",
) -> Path:
    """Build a controller or a plant, from its name, .py file or class, or a scenario's controller. Return the file.

    Sizes default to the paper's. `parameters` become the defaults; the host can still edit them. `backend` is "native"
    or "python", and `cc` a compiler to use in place of Zig. `platform` names the binaries in an FMU: "host" (the
    default), "all", "windows", "linux", "macos", "linux-aarch64", several of these, or "none".

    `format` is "fmu", "c" (a header and a source), "modelica" (a package) or "ssp" (a whole scenario).

    A scenario's controller gets the sizes and the parameters that it has in `run`. `parameters` then change the
    scenario as in `run`, and `controller` replaces its own.

    `inputs` names tunable parameters that become input ports, after the others. `precision` is "double", or for
    the format "c" also "single".
    """
    if format not in FORMATS:
        raise SocfmuError(unknown_name("format", format, FORMATS))
    if precision not in PRECISIONS:
        raise SocfmuError(unknown_name("precision", precision, PRECISIONS))
    if precision != "double" and format != "c":
        raise SocfmuError(f"--precision {precision} is for firmware. Add --format c, or leave it out.")
    name, controller, out = str(as_reference(name)), as_reference(controller), Path(out)
    sizes = {size: value for size, value in (("cells", cells), ("modules", modules)) if value is not None}
    values = {**(parameters or {}), **sizes}
    inputs = input_list(inputs)
    # The other formats are imported on use, since an FMU builds sooner without the runner.
    if format == "ssp":
        from socfmu.formats.ssp import write_ssp

        _refuse(format, backend=backend, cc=cc, input=inputs)
        return write_ssp(name, values, controller, platform or "host", out)
    if is_scenario(name):
        from socfmu.formats.scenario_block import scenario_block

        name, block = scenario_block(name, values, controller, grid_control)
    elif controller:
        raise SocfmuError(f"--controller does not apply to --format {format}, as {name} is no scenario. Leave it out.")
    else:
        block = _configured(name, values, grid_control)
    if inputs:
        block = with_inputs(block, inputs)
    if format == "fmu":
        return build_block(
            name, block, out, grid_control=grid_control, backend=backend, cc=cc, platform=platform or "host"
        )
    from socfmu.formats.bare_c import write_c
    from socfmu.formats.modelica import write_modelica

    _refuse(format, backend=backend not in (None, "native"), cc=cc, platform=platform)
    if needs_python(type(block)):
        raise SocfmuError(f"{name} calls a Python library, so it has no form in C. Build it as an FMU.")
    identifier = model_identifier(name, block, grid_control, "native")
    if format == "c":
        return write_c(block, identifier, out, status_flags(block), precision)
    return write_modelica(block, identifier, out, status_flags(block))
