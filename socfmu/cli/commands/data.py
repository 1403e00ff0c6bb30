from pathlib import Path
from typing import Annotated

import typer

from socfmu.cli.console import print_table, settings

_END_ROWS = 4


def data(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A CSV file, a workbook or a MATLAB file.")],
    kind: Annotated[
        str | None, typer.Option("--as", metavar="power|ocv|modules|log", help="Default: what its columns suggest.")
    ] = None,
    set_: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="A key of the file's table, as units.power=kW or sheet=2."),
    ] = None,
) -> None:
    """Show how a data file would be read, and the lines that put it into a scenario."""
    from socfmu.data.preview import preview_data

    preview = preview_data(file, kind, settings(set_, example="units.power=kW"))
    print(preview.statement)
    print_table(
        ["Gives", "Column", "Heading", "Read"],
        ([source.key, str(source.number), source.heading, source.read_as] for source in preview.sources),
    )
    count = len(next(iter(preview.values.values()), ()))
    rows = [
        [str(row + 1), *(f"{values[row]:.10g}" for values in preview.values.values())]
        for row in sorted({*range(count)[:_END_ROWS], *range(count)[-_END_ROWS:]})
    ]
    if count > len(rows):
        rows.insert(_END_ROWS, ["..."])
    print_table(["Row", *preview.values], rows)
    if preview.toml:
        print(f"For a scenario in this folder:\n\n{preview.toml}")


COMMANDS = {"data": data}
