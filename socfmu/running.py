"""Runs a scenario through its FMUs and writes the results."""

import logging
import math
import re
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from socfmu.families import common_parts
from socfmu.fmu_src.errors import SocfmuError
from socfmu.metrics.analysis import Analysis
from socfmu.metrics.flags import Flags
from socfmu.metrics.latency import Latency
from socfmu.metrics.shortest_time import ShortestTime
from socfmu.report.html import page
from socfmu.report.panels import Panel
from socfmu.results import FORMAT, Result, as_json
from socfmu.scenario import Scenario, load_scenario
from socfmu.setup import Setup
from socfmu.simulation import estimation
from socfmu.simulation.assembly import Choice, assembled, choose
from socfmu.simulation.driver import deferred_interrupt, drive
from socfmu.simulation.loop import Floats, Loop
from socfmu.simulation.recorder import MAX_PLOTTED_ROWS, Recorder
from socfmu.staging import staged
from socfmu.version import VERSION

log = logging.getLogger("socfmu")

Progress = Callable[[str, float], None]
"""Called with the controller's name and the fraction done."""


def run(
    scenario: str | Path | Scenario,
    controller: str | Path | None = None,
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

    `controller` is a name, a Python file or an FMU file, and `plant` an FMU file. `changes` replace values of the
    scenario, as in {"plant.averaged": 1}. `backend` is the one that builds the controller.
    `realtime` paces the loop to the wall clock, and adds its latency and overruns to the summary.
    Ctrl-C ends the run early with all that it has computed; the result's `complete` is then False.
    """
    setup = Setup(load_with_plant(scenario, changes, plant), [controller])
    choice = choose(setup, controller, backend)
    state(setup.notes)
    folder = default_folder(setup.scenario) / choice.name if out is None else Path(out)
    return run_setup(setup, choice, folder, report, progress, realtime)


def load_with_plant(
    scenario: str | Path | Scenario, changes: Mapping[str, Any] | None, plant: str | Path | None
) -> Scenario:
    return load_scenario(scenario, {**(changes or {}), **({"fmu.plant.file": plant} if plant else {})})


def state(assumptions: Iterable[str]) -> None:
    for assumption in assumptions:
        log.warning("Note: %s", assumption)


def default_folder(scenario: Scenario) -> Path:
    return Path("results") / (re.sub(r'[<>:"/\\|?*\x00-\x1f]', "_", scenario.name).strip(". ") or "scenario")


def analyses_of(setup: Setup, loop: Loop) -> list[Analysis]:
    """Those for which the loop has the signals. The shortest time is known only for our plant at a steady power."""
    candidates = [
        *setup.family.analyses(setup),
        estimation.EstimateError(),
        Flags(setup.family.flags, setup.sample_time),
    ]
    if setup.plant_file or setup.scenario.data.power:
        candidates = [each for each in candidates if not isinstance(each, ShortestTime)]
    return [each for each in candidates if all(signal in loop.columns for signal in each.signals)]


def failure_of(loop: Loop) -> SocfmuError | None:
    return loop.failed.fmu.failure(f"failed at {loop.ticks * loop.sample_time:.6g} s") if loop.failed else None


def _ticks_per_row(setup: Setup) -> int:
    """Whole grid periods unless the scenario says otherwise, so that mean powers show no ripple."""
    periods = math.ceil(setup.scenario.duration / setup.period / MAX_PLOTTED_ROWS - 1e-9)
    interval = min(setup.scenario.record_interval or periods * setup.period, 2.0 * setup.scenario.duration)
    return max(round(interval / setup.sample_time), 1)


def _panels(setup: Setup, choice: Choice, trace: Mapping[str, Floats]) -> list[Panel]:
    panels: Sequence[Panel]
    try:
        panels = setup.family.panels(setup, trace)
    except KeyError:
        if choice.block and issubclass(choice.block, setup.family.base) and not setup.plant_file:
            raise
        # A user's FMU need not have every output that the family plots.
        spread = common_parts.spread_panel({"": trace}, setup.scenario.threshold)
        panels = [common_parts.soc_panel(trace), common_parts.deviation_panel(setup, trace), spread]
    return [common_parts.in_battery_time(setup, panel) for panel in (*panels, *estimation.estimate_panels(trace))]


def run_setup(
    setup: Setup, choice: Choice, folder: Path, report: bool, progress: Progress | None, realtime: bool = False
) -> Result:
    tell: Callable[[float], None] = partial(progress, choice.name) if progress else lambda fraction: None
    with staged(folder) as stage:
        with assembled(setup, choice, stage) as loop, deferred_interrupt() as interrupted:
            state(loop.notes)
            tell(0.0)
            analyses = analyses_of(setup, loop) + ([Latency(setup.sample_time)] if realtime else [])
            with (stage / "trace.csv").open("w", encoding="utf-8", newline="") as file:
                recorded = [*setup.family.columns(setup), *estimation.COLUMNS]
                recorder = Recorder(file, recorded, loop.present(), _ticks_per_row(setup), setup.ticks)
                started = time.perf_counter()
                drive(
                    setup, loop, [recorder.observe, *(each.observe for each in analyses)], tell, interrupted, realtime
                )
                elapsed = time.perf_counter() - started
                trace = recorder.finish()
            reached = loop.ticks * setup.sample_time
            failure = failure_of(loop)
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
            "assumptions": setup.notes + loop.notes,
            "scenario": setup.scenario.model_dump(exclude_none=True),
            "parameters": parameters,
        }
        result = Result(folder, summary, trace, metrics, _panels(setup, choice, trace))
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
                assumptions=setup.notes + loop.notes,
            )
            (stage / "report.html").write_text(html, encoding="utf-8")
        stale = [name for name in ("report.html", "waveform.csv") if not (stage / name).exists()]
    for name in stale:
        with suppress(OSError):
            (folder / name).unlink()
    if failure:
        raise SocfmuError(f"{failure} What was computed until then is in {folder}.")
    return result
