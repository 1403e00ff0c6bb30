"""The options that `run`, `compare` and `sweep` share."""

from pathlib import Path
from typing import Annotated, Any

import typer

from socfmu.cli.console import PROBLEMS, settings

ScenarioName = Annotated[str, typer.Argument(metavar="SCENARIO", help="A name from `socfmu list`, or a TOML file.")]
Changes = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change the scenario, as duration=5 or plant.capacity=1.4."),
]
Averaged = Annotated[bool, typer.Option("--averaged", help="Average the plant's switching.")]
SpeedUp = Annotated[
    str | None, typer.Option("--speed-up", metavar="FACTOR|auto", help="Run the batteries this many times as fast.")
]
Strict = Annotated[bool, typer.Option("--strict", help=f"End with exit code {PROBLEMS} if a problem is found.")]
Mat = Annotated[bool, typer.Option("--mat", help="Also write the trace for MATLAB, as trace.mat.")]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="Where the results go. Default: under results/.")]
PlantFile = Annotated[Path | None, typer.Option("--plant", metavar="FILE.fmu", help="Your plant, in place of ours.")]
Backend = Annotated[
    str | None,
    typer.Option(metavar="native|python", help="How controllers are built. Default: native, if they allow it."),
]


def changes_from(pairs: list[str] | None, averaged: bool, speed_up: str | None = None) -> dict[str, Any]:
    faster = settings([f"speed_up={speed_up}"]) if speed_up else {}
    return settings(pairs) | faster | ({"plant.averaged": 1} if averaged else {})
