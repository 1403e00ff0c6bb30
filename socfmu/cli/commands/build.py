from pathlib import Path
from typing import Annotated

import typer

import socfmu
from socfmu.cli.console import settings


def build(
    names: Annotated[
        list[str] | None, typer.Argument(metavar="[NAME]...", help="Controllers or plants. Default: every controller.")
    ] = None,
    cells: Annotated[int | None, typer.Option(help="Modules in each arm. Default: the paper's.")] = None,
    modules: Annotated[int | None, typer.Option(help="For families whose modules hold several cells.")] = None,
    set_: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="A parameter's default, as capacity=2.5 or p_max=1e3,2e3."),
    ] = None,
    grid_control: Annotated[bool, typer.Option("--grid-control", help="Put the PLL and current loop inside.")] = False,
    backend: Annotated[
        str | None, typer.Option(metavar="native|python", help="Default: native, where the controller allows it.")
    ] = None,
    cc: Annotated[str | None, typer.Option(help="A compiler with GCC's options, in place of Zig.")] = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where the FMUs go.")] = Path("dist"),
) -> None:
    """Build FMUs."""
    from socfmu.listing import controller_names

    for name in names or controller_names(backend, modules is not None):
        fmu = socfmu.build(
            name,
            cells=cells,
            modules=modules,
            parameters=settings(set_),
            grid_control=grid_control,
            backend=backend,
            cc=cc,
            out=out,
        )
        print(fmu)


COMMANDS = {"build": build}
