"""Runs several controllers on one scenario and sets them side by side."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from socfmu.families.common_parts import spread_panel
from socfmu.family import needs_python
from socfmu.fmu_src.errors import SocfmuError
from socfmu.fmu_src.files import write_whole
from socfmu.report.html import page
from socfmu.results import FORMAT, Comparison, Result, as_json
from socfmu.running import Progress, default_folder, run_setup
from socfmu.scenario import Scenario, load_scenario
from socfmu.setup import Setup
from socfmu.simulation.assembly import choose


def compare(
    scenario: str | Path | Scenario,
    controllers: Sequence[str | Path] = (),
    *,
    changes: Mapping[str, Any] | None = None,
    out: str | Path | None = None,
    progress: Progress | None = None,
) -> Comparison:
    """Run each controller (by default every native one of the family) into its own folder, under one report."""
    setup = Setup(load_scenario(scenario, changes))
    native = [name for name, block in setup.family.controllers.items() if not needs_python(block)]
    choices = [choose(setup, controller) for controller in controllers or native]
    names = [choice.name for choice in choices]
    if len(set(names)) < len(names):
        raise SocfmuError(
            f"Two controllers are called {max(names, key=names.count)}. Name each once, or rename a file."
        )
    folder = default_folder(setup) if out is None else Path(out)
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


def _write(setup: Setup, folder: Path, results: Mapping[str, Result], complete: bool) -> None:
    spread = spread_panel({name: result.trace for name, result in results.items()}, setup.scenario.threshold)
    each = [
        replace(panel, title=f"{name}: {panel.title[0].lower()}{panel.title[1:]}")
        for name, result in results.items()
        for panel in result.panels[:2]
    ]
    html = page(
        setup.scenario,
        f"{setup.scenario.name}: the strategies side by side",
        {name: result.metrics for name, result in results.items()},
        {"Balancing": [spread], "Each strategy": each},
        [] if complete else ["The comparison was stopped, so its last run may be short and later ones are missing."],
        links={name: f"{name}/report.html" for name in results},
    )
    runs = {name: result.summary for name, result in results.items()}
    write_whole(folder / "summary.json", as_json({"format": FORMAT, "complete": complete, "runs": runs}))
    write_whole(folder / "report.html", html)
