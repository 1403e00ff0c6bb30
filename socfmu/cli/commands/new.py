from pathlib import Path
from typing import Annotated

import typer


def new(
    name: Annotated[
        str, typer.Argument(metavar="FAMILY|SCENARIO", help="A family such as chb, or a scenario such as chb-table1.")
    ],
    file: Annotated[Path | None, typer.Argument(help="Default: my_controller.py or my_scenario.toml.")] = None,
) -> None:
    """Write a working controller for a family, or a commented copy of a scenario, to edit."""
    from socfmu.starters import starting

    path = starting.new(name, file)
    quoted = f'"{path}"' if " " in str(path) else path
    command = (
        f"run {quoted}" if path.suffix.lower() == ".toml" else f"compare {starting.example_scenario(name)} {quoted}"
    )
    print(f"Wrote {path}. Try it with: socfmu {command}")


COMMANDS = {"new": new}
