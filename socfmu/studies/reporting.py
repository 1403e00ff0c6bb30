"""Turns what a run has computed into its summary, its tables and its page."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from socfmu.common.arrays import Floats
from socfmu.families import common_parts
from socfmu.metrics import estimation
from socfmu.metrics.panels import Panel, numbered
from socfmu.report.html import page
from socfmu.report.verdicts import verdict_of
from socfmu.studies.assembly import Choice
from socfmu.studies.observers import is_averaged, metrics_of
from socfmu.studies.prepared import Setup
from socfmu.studies.results import FORMAT, Result, as_json, by_name
from socfmu.studies.simulating import Simulated
from socfmu.version import VERSION

LEAST_PERIODS = 100.0
"""A controller needs some periods to land, and a speed-up does not shorten those."""


def summarise(setup: Setup, choice: Choice, simulated: Simulated, folder: Path) -> Result:
    metrics = metrics_of(setup, simulated.analyses)
    figures = {metric.key: metric.value for metric in metrics if metric.key}
    figures["problems"] = [*figures["problems"], *([str(simulated.failure)] if simulated.failure else [])]
    summary = {
        "format": FORMAT,
        "socfmu": VERSION,
        "controller": choice.name,
        "complete": simulated.complete,
        "simulated_time": simulated.reached,
        "speed_up": setup.clock.factor,
        "wall_time": simulated.wall_time,
        "threshold": setup.scenario.threshold,
        **figures,
        "assumptions": simulated.notes + _rough_balancing(setup, figures.get("balancing_time")),
        "derived": choice.derived,
        "scenario": setup.scenario.model_dump(exclude_none=True),
        "parameters": simulated.parameters,
    }
    waves = next(
        (tables["waveform.csv"] for each in simulated.analyses if "waveform.csv" in (tables := each.tables())), {}
    )
    waveforms = by_name(list(waves), np.column_stack(list(waves.values()))) if waves else {}
    panels = _panels(setup, choice, simulated.trace)
    return Result(folder, summary, simulated.trace, metrics, panels, waveforms, simulated.is_thinned)


def write_figures(result: Result, simulated: Simulated, folder: Path) -> None:
    (folder / "summary.json").write_text(as_json(result.summary), encoding="utf-8")
    for name, columns in (table for analysis in simulated.analyses for table in analysis.tables().items()):
        rows = np.column_stack(list(columns.values()))
        np.savetxt(folder / name, rows, fmt="%.10g", delimiter=",", header=",".join(columns), comments="")


def write_report(setup: Setup, result: Result, simulated: Simulated, folder: Path) -> None:
    name, reached = result.summary["controller"], result.summary["simulated_time"]
    ending = (
        f"The run ended at {reached:.6g} s of {setup.scenario.duration:g} s. {simulated.failure or 'It was stopped.'}"
    )
    html = page(
        setup.scenario,
        f"{setup.scenario.name} with {name}",
        {name: result.metrics},
        {"Balancing": result.panels, "Waveforms": [panel for each in simulated.analyses for panel in each.panels()]},
        [] if result.complete else [ending],
        parameters=simulated.parameters,
        assumptions=result.summary["assumptions"],
        verdict=verdict_of({name: result.summary}),
        kind=kind_of_run(setup),
    )
    (folder / "report.html").write_text(html, encoding="utf-8")


def kind_of_run(setup: Setup, subject: str = "This run") -> str:
    factor, own = setup.clock.factor, getattr(setup.plant, "speed_up", 1.0)
    plant = f"the plant {setup.plant_file.name}" if setup.plant_file else "a switched plant"
    if is_averaged(setup):
        plant = "an averaged plant, so it has no figures on switching ripple or distortion"
    speed = f" It was sped up {factor:g} times; its times and energies are the real ones." if factor > 1.0 else ""
    return f"{subject} has {plant}.{speed}" + (
        f" The plant speeds the batteries up {own:g} times." if own > 1.0 else ""
    )


def _rough_balancing(setup: Setup, time: float | None) -> list[str]:
    if setup.clock.factor == 1.0 or not time or (periods := setup.clock.circuit(time) / setup.period) > LEAST_PERIODS:
        return []
    return [f"At this speed-up, balancing took only {periods:.0f} cycles of the grid, so its time is rough."]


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
    recorded = [
        Panel(each.name, each.unit, trace["time"], trace[each.name], numbered(each.name, trace[each.name].shape[1]))
        for each in choice.recorded
    ]
    every = (*panels, *common_parts.battery_panels(setup, trace), *estimation.estimate_panels(trace), *recorded)
    return [common_parts.in_battery_time(setup, panel) for panel in every]
