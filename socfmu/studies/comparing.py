"""Runs several controllers on one scenario and sets them side by side."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from socfmu.common.staging import check_free
from socfmu.families.common_parts import in_battery_time, spread_panel
from socfmu.fmu_src.block import Block
from socfmu.fmu_src.errors import SocfmuError
from socfmu.fmu_src.files import write_whole
from socfmu.registry.families import needs_python
from socfmu.registry.user_code import as_reference, is_file_name
from socfmu.report.html import page
from socfmu.report.verdicts import verdict_of
from socfmu.scenario.format import Scenario
from socfmu.studies.assembly import choose
from socfmu.studies.prepared import Setup
from socfmu.studies.reporting import kind_of_run
from socfmu.studies.results import FORMAT, Comparison, Result, as_json
from socfmu.studies.running import check_folder, default_folder, load_with_plant, run_setup
from socfmu.studies.simulating import Progress, state

_STOPPED = "The comparison was stopped, so its last run may be short and later ones are missing."


def compare(
    scenario: str | Path | Scenario,
    controllers: Sequence[str | Path | type[Block]] = (),
    *,
    plant: str | Path | None = None,
    changes: Mapping[str, Any] | None = None,
    backend: str | None = None,
    out: str | Path | None = None,
    progress: Progress | None = None,
) -> Comparison:
    """Run each controller into its own folder, under one report.

    By default these are the family's native controllers. A user's file or class that is named alone runs beside those.
    """
    named: list[str | Path] = [
        as_reference(each) for each in ([controllers] if isinstance(controllers, str | Path | type) else controllers)
    ]
    setup = Setup(load_with_plant(scenario, changes, plant), named)
    own = [each for each in named or [setup.default_controller] if is_file_name(each)]
    choices = [choose(setup, controller, backend) for controller in named or own]
    if not named or len(own) == len(named) == 1:
        native = [name for name, block in setup.family.controllers.items() if not needs_python(block)]
        choices += [choose(setup, name, None if own else backend) for name in native]
    check_distinct([choice.name for choice in choices])
    state(setup.notes)
    folder = default_folder(setup.scenario) if out is None else Path(out)
    check_free([folder / "summary.json", folder / "report.html"])
    for choice in choices:
        check_folder(setup, choice, folder / choice.name, True, [each.file for each in choices if each.file])
    results: dict[str, Result] = {}
    try:
        for choice in choices:
            results[choice.name] = run_setup(setup, choice, folder / choice.name, True, progress)
            if not results[choice.name].complete:
                break
    except KeyboardInterrupt:
        if not results:
            raise
    complete = len(results) == len(choices) and all(result.complete for result in results.values())
    _write(setup, folder, results, complete)
    return Comparison(folder, results, complete)


def check_distinct(names: Sequence[str]) -> None:
    """Each controller gets a folder, and Windows does not tell upper case from lower."""
    folded = [name.casefold() for name in names]
    if len(set(folded)) < len(names):
        raise SocfmuError(
            f"Two controllers are called {max(folded, key=folded.count)}. Name each once, or rename a file."
        )


def _write(setup: Setup, folder: Path, results: Mapping[str, Result], complete: bool) -> None:
    spread = spread_panel({name: result.trace for name, result in results.items()}, setup.scenario.threshold)
    each = [
        replace(panel, title=f"{name}: {panel.title[0].lower()}{panel.title[1:]}")
        for name, result in results.items()
        for panel in result.panels[:2]
    ]
    runs = {name: result.summary for name, result in results.items()}
    html = page(
        setup.scenario,
        f"{setup.scenario.name}: the strategies side by side",
        {name: result.metrics for name, result in results.items()},
        {"Balancing": [in_battery_time(setup, spread)], "Each strategy": each},
        [] if complete else [_STOPPED],
        links={name: f"{name}/report.html" for name in results},
        assumptions=list(dict.fromkeys(note for each in results.values() for note in each.summary["assumptions"])),
        verdict=verdict_of(runs),
        kind=kind_of_run(setup),
    )
    write_whole(folder / "summary.json", as_json({"format": FORMAT, "complete": complete, "runs": runs}))
    write_whole(folder / "report.html", html)
