"""Runs a scenario through its FMUs and writes the results."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from socfmu.common.staging import check_free, staged
from socfmu.fmu_src.block import Block
from socfmu.fmu_src.errors import SocfmuError
from socfmu.registry.user_code import as_reference
from socfmu.scenario.format import Scenario
from socfmu.scenario.loading import input_files, load_scenario
from socfmu.studies.assembly import Choice, OwnBuild, choose, plan
from socfmu.studies.prepared import Setup
from socfmu.studies.reporting import summarise, write_figures, write_report
from socfmu.studies.results import Result
from socfmu.studies.simulating import Progress, simulate, state


def run(
    scenario: str | Path | Scenario | Setup,
    controller: str | Path | type[Block] | Choice | None = None,
    *,
    plant: str | Path | None = None,
    changes: Mapping[str, Any] | None = None,
    backend: str | None = None,
    out: str | Path | None = None,
    report: bool = True,
    realtime: bool = False,
    progress: Progress | None = None,
) -> Result:
    """Close the loop of a controller's FMU and the plant's, and write the trace, the summary and the report to `out`.

    `controller` is a name, a class, a Python file or an FMU file, and `plant` an FMU file. `changes` replace values of
    the scenario, as in {"plant.averaged": 1}. `backend` is the one that builds the controller.
    `realtime` paces the loop to the wall clock, and adds its latency and overruns to the summary.
    Ctrl-C ends the run early with all that it has computed; the result's `complete` is then False.
    """
    controller = as_reference(controller)
    setup = (
        scenario
        if isinstance(scenario, Setup)
        else Setup(load_with_plant(scenario, changes, plant), _named(controller))
    )
    choice = controller if isinstance(controller, Choice) else choose(setup, controller, backend)
    state([*([] if setup is scenario else setup.notes), *choice.notes])
    folder = default_folder(setup.scenario) / choice.name if out is None else Path(out)
    check_folder(setup, choice, folder, report)
    with staged(folder, replaces=("report.html", "waveform.csv", "trace.mat")) as stage:
        simulated = simulate(setup, choice, stage, progress, realtime)
        result = summarise(setup, choice, simulated, folder)
        write_figures(result, simulated, stage)
        if report:
            write_report(setup, result, simulated, stage)
    if simulated.failure:
        raise SocfmuError(f"{simulated.failure} What was computed until then is in {folder}.")
    return result


def check_folder(setup: Setup, choice: Choice, folder: Path, report: bool, inputs: Sequence[Path] = ()) -> None:
    """Refuses a run that would replace an input, or a file that socfmu did not write."""
    names = ["trace.csv", "waveform.csv", "summary.json", *["report.html"] * report]
    names += [part.file_name for part in plan(setup, choice).values() if isinstance(part, OwnBuild)]
    check_free((folder / name for name in names), [*inputs, *input_files(setup.scenario, [choice.file])])


def _named(controller: str | Path | Choice | None) -> list[str | Path | None]:
    return [] if isinstance(controller, Choice) else [controller]


def run_setup(
    setup: Setup, choice: Choice, folder: Path, report: bool, progress: Progress | None, realtime: bool = False
) -> Result:
    """One of several runs of a scenario that is checked already."""
    return run(setup, choice, out=folder, report=report, realtime=realtime, progress=progress)


def load_with_plant(
    scenario: str | Path | Scenario, changes: Mapping[str, Any] | None, plant: str | Path | None
) -> Scenario:
    return load_scenario(scenario, {**(changes or {}), **({"fmu.plant.file": plant} if plant else {})})


def default_folder(scenario: Scenario) -> Path:
    return Path("results") / (re.sub(r'[<>:"/\\|?*\x00-\x1f]', "_", scenario.name).strip(". ") or "scenario")
