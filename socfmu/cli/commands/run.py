from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from rich.text import Text

import socfmu
from socfmu.cli.console import INTERRUPTED, complain, print_table, progress_bars, settings

if TYPE_CHECKING:
    from socfmu.results import Result

ScenarioName = Annotated[str, typer.Argument(metavar="SCENARIO", help="A name from `socfmu list`, or a TOML file.")]
Changes = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change the scenario, as duration=5 or plant.capacity=1.4."),
]
Averaged = Annotated[bool, typer.Option("--averaged", help="Average the plant's switching.")]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="Where the results go. Default: under results/.")]


def _changes(pairs: list[str] | None, averaged: bool) -> dict[str, Any]:
    return settings(pairs) | ({"plant.averaged": 1} if averaged else {})


def _show(results: Mapping[str, "Result"], report: Path, complete: bool) -> None:
    from socfmu.report.html import table_rows

    rows = table_rows([result.metrics for result in results.values()])
    print_table(
        ["", *results],
        (
            [label, *(Text(cell.text, "red" if cell.alarming else "") if cell else "-" for cell in cells)]
            for label, cells in rows.items()
        ),
    )
    print(f"Report: {report}")
    if not complete:
        complain("Stopped early. All that was computed is kept.")
        raise typer.Exit(INTERRUPTED)


def run(
    scenario: ScenarioName,
    controller: Annotated[str | None, typer.Option(metavar="NAME|FILE.fmu", help="Default: the scenario's.")] = None,
    set_: Changes = None,
    averaged: Averaged = False,
    out: Out = None,
) -> None:
    """Run a scenario, and write CSV files, summary.json and a report."""
    with progress_bars() as progress:
        result = socfmu.run(scenario, controller, changes=_changes(set_, averaged), out=out, progress=progress)
    _show({result.summary["controller"]: result}, result.report, result.complete)


def compare(
    scenario: ScenarioName,
    controllers: Annotated[
        list[str] | None, typer.Argument(metavar="[NAME|FILE.fmu]...", help="Default: the family's native controllers.")
    ] = None,
    set_: Changes = None,
    averaged: Averaged = False,
    out: Out = None,
) -> None:
    """Run several controllers on a scenario, and report them side by side."""
    with progress_bars() as progress:
        comparison = socfmu.compare(
            scenario, controllers or (), changes=_changes(set_, averaged), out=out, progress=progress
        )
    _show(comparison.results, comparison.report, comparison.complete)


COMMANDS = {"run": run, "compare": compare}
