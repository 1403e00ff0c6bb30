"""The command line. Each command is a thin layer over a public Python function."""

import importlib
import logging
import pkgutil
import sys
from collections.abc import Sequence
from typing import Annotated

import typer

from socfmu.cli import commands
from socfmu.cli.console import INTERRUPTED, complain
from socfmu.fmu_src.errors import SocfmuError
from socfmu.version import VERSION

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for module in pkgutil.iter_modules(commands.__path__):
    for name, command in importlib.import_module(f"{commands.__name__}.{module.name}").COMMANDS.items():
        app.command(name)(command)


@app.callback(invoke_without_command=True)
def _options(version: Annotated[bool, typer.Option("--version", help="Show the version.")] = False) -> None:
    """State-of-charge balancing controllers for multilevel battery converters, as FMI 2.0 FMUs."""
    if version:
        print(f"socfmu {VERSION}")
        raise typer.Exit


def main(arguments: Sequence[str] | None = None) -> None:
    logging.basicConfig(format="%(message)s")
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")  # a Windows code page cannot spell every path
    try:
        app(arguments, prog_name="socfmu")
    except SocfmuError as error:
        complain(f"Error: {error}")
        sys.exit(1)
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
