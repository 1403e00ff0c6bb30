from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from rich.text import Text

import socfmu
from socfmu.cli.console import INTERRUPTED, PROBLEMS, complain, print_table, progress_bars
from socfmu.cli.options import (
    Averaged,
    Backend,
    Changes,
    Mat,
    Out,
    PlantFile,
    ScenarioName,
    SpeedUp,
    Strict,
    changes_from,
)

if TYPE_CHECKING:
    from socfmu.studies.results import Result


def _show(results: Mapping[str, "Result"], report: Path, complete: bool, strict: bool, mat: bool) -> None:
    from socfmu.report.html import table_rows
    from socfmu.report.verdicts import verdict_of

    rows = table_rows([result.metrics for result in results.values()])
    print_table(
        ["", *results],
        (
            [label, *(Text(cell.text, "red" if cell.alarming else "") if cell else "-" for cell in cells)]
            for label, cells in rows.items()
        ),
    )
    verdict = verdict_of({name: result.summary for name, result in results.items()})
    print(verdict.sentence, *(f"Problem: {problem}" for problem in verdict.problems), f"Report: {report}", sep="\n")
    for result in results.values() if mat else ():
        print(f"For MATLAB: {result.to_mat(result.folder / 'trace.mat')}")
    if not complete:
        complain("Stopped early. All that was computed is kept.")
        raise typer.Exit(INTERRUPTED)
    if strict and verdict.problems:
        raise typer.Exit(PROBLEMS)


def run(
    scenario: ScenarioName,
    controller: Annotated[
        str | None, typer.Option(metavar="NAME|FILE.py|FILE.fmu", help="Default: the scenario's.")
    ] = None,
    plant: PlantFile = None,
    set_: Changes = None,
    averaged: Averaged = False,
    backend: Backend = None,
    out: Out = None,
    realtime: Annotated[
        bool, typer.Option("--realtime", help="Pace the loop to the wall clock, and report latency and overruns.")
    ] = False,
    speed_up: SpeedUp = None,
    strict: Strict = False,
    mat: Mat = False,
) -> None:
    """Run a scenario, and write CSV files, summary.json and a report."""
    with progress_bars() as progress:
        result = socfmu.run(
            scenario,
            controller,
            plant=plant,
            changes=changes_from(set_, averaged, speed_up),
            backend=backend,
            out=out,
            realtime=realtime,
            progress=progress,
        )
    _show({result.summary["controller"]: result}, result.report, result.complete, strict, mat)


def compare(
    scenario: ScenarioName,
    controllers: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[NAME|FILE.py|FILE.fmu]...",
            help="Default: the family's native controllers. One file alone runs beside those.",
        ),
    ] = None,
    plant: PlantFile = None,
    set_: Changes = None,
    averaged: Averaged = False,
    backend: Backend = None,
    out: Out = None,
    speed_up: SpeedUp = None,
    strict: Strict = False,
    mat: Mat = False,
) -> None:
    """Run several controllers on a scenario, and report them side by side."""
    with progress_bars() as progress:
        comparison = socfmu.compare(
            scenario,
            controllers or (),
            plant=plant,
            changes=changes_from(set_, averaged, speed_up),
            backend=backend,
            out=out,
            progress=progress,
        )
    _show(comparison.results, comparison.report, comparison.complete, strict, mat)


COMMANDS = {"run": run, "compare": compare}
