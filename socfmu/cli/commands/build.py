from pathlib import Path
from typing import Annotated

import typer

import socfmu
from socfmu.cli.console import settings


def build(
    names: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[NAME]...",
            help="Controllers, plants, .py files, or scenarios for their controllers. Default: every controller.",
        ),
    ] = None,
    cells: Annotated[int | None, typer.Option(help="Modules in each arm. Default: the paper's.")] = None,
    modules: Annotated[int | None, typer.Option(help="For families whose modules hold several cells.")] = None,
    set_: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="KEY=VALUE",
            help="A parameter's default, as capacity=2.5, p_max=1e3,2e3 or sample_time=1/6000. "
            "For a scenario, a change to it, as plant.capacity=100.",
        ),
    ] = None,
    grid_control: Annotated[bool, typer.Option("--grid-control", help="Put the PLL and current loop inside.")] = False,
    backend: Annotated[
        str | None, typer.Option(metavar="native|python", help="Default: native, where the controller allows it.")
    ] = None,
    cc: Annotated[str | None, typer.Option(help="A compiler with GCC's options, in place of Zig.")] = None,
    platform: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="The binaries in an FMU: host (the default), all (windows, linux and macos), linux-aarch64, or none "
            "for sources alone. Join several with commas.",
        ),
    ] = None,
    format_: Annotated[
        str,
        typer.Option(
            "--format",
            metavar="fmu|c|modelica|ssp",
            help="An FMU, bare C for firmware, a Modelica package, or a whole scenario as an SSP archive.",
        ),
    ] = "fmu",
    controller: Annotated[
        str | None, typer.Option(metavar="NAME", help="A controller in place of the scenario's.")
    ] = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where the files go.")] = Path("dist"),
    input_: Annotated[
        list[str] | None,
        typer.Option("--input", metavar="PARAMETER", help="Make a tunable parameter, such as p_max, an input port."),
    ] = None,
    precision: Annotated[
        str, typer.Option(metavar="double|single", help="Of --format c. Single suits a Cortex-M4F.")
    ] = "double",
) -> None:
    """Build FMUs, C, a Modelica package or an SSP archive."""
    from socfmu.formats.building import default_names, taking_inputs

    last, inputs = None, input_ or []
    for name in names or taking_inputs(
        default_names(format_, backend, platform or "host", modules is not None), inputs, grid_control
    ):
        path = socfmu.build(
            name,
            cells=cells,
            modules=modules,
            parameters=settings(set_),
            grid_control=grid_control,
            backend=backend,
            cc=cc,
            platform=platform,
            format=format_,
            controller=controller,
            out=out,
            inputs=inputs,
            precision=precision,
        )
        if path != last:  # Modelica blocks share one package.
            print(path)
        last = path


COMMANDS = {"build": build}
