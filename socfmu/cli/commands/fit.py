from pathlib import Path
from typing import Annotated

import typer

import socfmu
from socfmu.cli.console import complain, print_table, settings


def fit(
    logs: Annotated[list[Path], typer.Argument(metavar="LOG...", help="Tables of time, current and voltage.")],
    capacity: Annotated[
        float | None, typer.Option(metavar="AH", help="In A.h. Default: from the log, if it reaches full or empty.")
    ] = None,
    soc_start: Annotated[
        list[float] | None,
        typer.Option(metavar="SOC", help="At the first log's first row, from 0 to 1; or give it once for each log."),
    ] = None,
    series: Annotated[int, typer.Option(metavar="N", help="Cells in series, for the log of a pack.")] = 1,
    set_: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="How to read the logs, as units.current=mA."),
    ] = None,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The cell file. Its plots go beside it.")] = Path(
        "cell.toml"
    ),
) -> None:
    """Fit a cell's model to logs from a cycler or a BMS."""
    options = settings(set_, example="units.current=mA")
    result = socfmu.fit(logs, capacity=capacity, soc_start=soc_start, series=series, options=options, out=out)
    for note in result.notes:
        complain(f"Note: {note}")
    print_table(["", out.name], ([metric.label, metric.text] for metric in result.metrics))
    print(f"Cell file: {result.path}\nReport: {result.report}")


COMMANDS = {"fit": fit}
