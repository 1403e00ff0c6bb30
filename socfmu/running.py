"""Runs a scenario through its FMUs and writes the results."""

import math
import time
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from socfmu.fmu_src.errors import SocfmuError
from socfmu.metrics.flags import Flags
from socfmu.report.html import page
from socfmu.results import FORMAT, Result, as_json
from socfmu.scenario import Scenario, load_scenario
from socfmu.setup import Setup
from socfmu.simulation import estimation
from socfmu.simulation.assembly import Choice, assembled, choose
from socfmu.simulation.driver import deferred_interrupt, drive
from socfmu.simulation.recorder import MAX_PLOTTED_ROWS, Recorder
from socfmu.staging import staged
from socfmu.version import VERSION

Progress = Callable[[str, float], None]
"""Called with the controller's name and the fraction done."""


def run(
    scenario: str | Path | Scenario,
    controller: str | Path | None = None,
    *,
    changes: Mapping[str, Any] | None = None,
    out: str | Path | None = None,
    report: bool = True,
    progress: Progress | None = None,
) -> Result:
    """Close the loop of a controller's FMU and the plant's, and write the trace, the summary and the report to `out`.

    `controller` is a name or an FMU file. `changes` replace values of the scenario, as in {"plant.averaged": 1}.
    Ctrl-C ends the run early with all that it has computed; the result's `complete` is then False.
    """
    setup = Setup(load_scenario(scenario, changes))
    choice = choose(setup, controller)
    folder = default_folder(setup) / choice.name if out is None else Path(out)
    return run_setup(setup, choice, folder, report, progress)


def default_folder(setup: Setup) -> Path:
    return Path("results") / Path(setup.scenario.name).name


def _ticks_per_row(setup: Setup) -> int:
    """Whole grid periods unless the scenario says otherwise, so that mean powers show no ripple."""
    periods = math.ceil(setup.scenario.duration / setup.period / MAX_PLOTTED_ROWS - 1e-9)
    return max(round((setup.scenario.record_interval or periods * setup.period) / setup.sample_time), 1)


def run_setup(setup: Setup, choice: Choice, folder: Path, report: bool, progress: Progress | None) -> Result:
    tell: Callable[[float], None] = partial(progress, choice.name) if progress else lambda fraction: None
    tell(0.0)
    with staged(folder) as stage:
        with assembled(setup, choice, stage) as loop, deferred_interrupt() as interrupted:
            candidates = [*setup.family.analyses(setup), estimation.EstimateError()]
            candidates.append(Flags(setup.family.flags, setup.sample_time))
            analyses = [each for each in candidates if all(signal in loop.columns for signal in each.signals)]
            with (stage / "trace.csv").open("w", encoding="utf-8", newline="") as file:
                recorded = [*setup.family.columns(setup), *estimation.COLUMNS]
                recorder = Recorder(file, recorded, loop.present(), _ticks_per_row(setup), setup.ticks)
                started = time.perf_counter()
                drive(setup, loop, [recorder.observe, *(each.observe for each in analyses)], tell, interrupted)
                elapsed = time.perf_counter() - started
                trace = recorder.finish()
            reached = loop.ticks * setup.sample_time
            failure = loop.failed.fmu.failure(f"failed at {reached:.6g} s") if loop.failed else None
            if failure and loop.ticks == 0:
                raise failure
            parameters = {member.name: member.fmu.parameter_values for member in loop.members}

        metrics = [metric for analysis in analyses for metric in analysis.metrics()]
        complete = loop.ticks == setup.ticks
        summary = {
            "format": FORMAT,
            "socfmu": VERSION,
            "controller": choice.name,
            "complete": complete,
            "simulated_time": reached,
            "wall_time": elapsed,
            "threshold": setup.scenario.threshold,
            **{metric.key: metric.value for metric in metrics if metric.key},
            "scenario": setup.scenario.model_dump(exclude_none=True),
            "parameters": parameters,
        }
        panels = [*setup.family.panels(setup, trace), *estimation.estimate_panels(trace)]
        result = Result(folder, summary, trace, metrics, panels)
        (stage / "summary.json").write_text(as_json(summary), encoding="utf-8")
        for name, columns in (table for analysis in analyses for table in analysis.tables().items()):
            rows = np.column_stack(list(columns.values()))
            np.savetxt(stage / name, rows, fmt="%.10g", delimiter=",", header=",".join(columns), comments="")
        if report:
            ending = (
                f"The run ended at {reached:.6g} s of {setup.scenario.duration:g} s. {failure or 'It was stopped.'}"
            )
            details = [panel for analysis in analyses for panel in analysis.panels()]
            html = page(
                setup.scenario,
                f"{setup.scenario.name} with {choice.name}",
                {choice.name: metrics},
                {"Balancing": result.panels, "Waveforms": details},
                [] if complete else [ending],
                parameters=parameters,
            )
            (stage / "report.html").write_text(html, encoding="utf-8")
    if failure:
        raise SocfmuError(f"{failure} What was computed until then is in {folder}.")
    return result
