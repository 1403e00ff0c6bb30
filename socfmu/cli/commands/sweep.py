from typing import Annotated

import typer

from socfmu.cli.console import INTERRUPTED, PROBLEMS, complain, print_table, progress_bars, settings
from socfmu.cli.options import Averaged, Backend, Changes, Out, PlantFile, ScenarioName, SpeedUp, Strict, changes_from


def sweep(
    scenario: ScenarioName,
    controllers: Annotated[
        list[str] | None, typer.Argument(metavar="[NAME|FILE.py|FILE.fmu]...", help="Default: the scenario's.")
    ] = None,
    vary: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=VALUES", help="An axis of the grid, as inputs.p_ref=5e4,1e5 or =FIRST:LAST:COUNT."),
    ] = None,
    draw: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=SPREAD", help='As "plant.capacity=normal(5%)" or "plant.soc_start=uniform(0.4,0.6)".'
        ),
    ] = None,
    runs: Annotated[int | None, typer.Option(help="Draws at each point of the grid. Default: 20.")] = None,
    seed: Annotated[int | None, typer.Option(help="For the draws and the noise. Default: the scenario's.")] = None,
    plant: PlantFile = None,
    set_: Changes = None,
    averaged: Averaged = False,
    backend: Backend = None,
    workers: Annotated[int | None, typer.Option(help="Processes. Default: one for each core.")] = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")] = None,
    out: Out = None,
    speed_up: SpeedUp = None,
    strict: Strict = False,
) -> None:
    """Run a grid of parameters and Monte Carlo draws. The same command resumes a sweep that was stopped."""
    from socfmu.sweeps import study

    with progress_bars() as progress:
        result = study.sweep(
            scenario,
            controllers or (),
            grid=settings(vary, "--vary", "inputs.p_ref=5e4,1e5"),
            draw=settings(draw, "--draw", '"plant.capacity=normal(5%)"'),
            runs=runs,
            seed=seed,
            plant=plant,
            changes=changes_from(set_, averaged, speed_up),
            backend=backend,
            workers=workers,
            scheduler=scheduler,
            out=out,
            progress=progress,
        )
    print_table(*result.statistics.table(most_figures=2))
    print(f"Table: {result.table}\nReport: {result.report}")
    if failed := result.failed:
        complain(f"{len(failed)} of {len(result.rows)} cases failed. Case {failed[0]['case']}: {failed[0]['error']}")
    if troubled := result.statistics.problems():
        complain(f"{len(troubled)} of {len(result.rows)} cases have problems. Case {troubled[0][0]}: {troubled[0][1]}")
    if not result.complete:
        complain("Stopped early. The same command resumes the sweep.")
        raise typer.Exit(INTERRUPTED)
    if len(failed) == len(result.rows):
        raise typer.Exit(1)
    if strict and (failed or troubled):
        raise typer.Exit(PROBLEMS)


COMMANDS = {"sweep": sweep}
