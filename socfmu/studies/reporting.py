"""Turns what a run has computed into its summary, its tables and its page."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from socfmu.common.arrays import Floats
from socfmu.families import common_parts
from socfmu.metrics import estimation
from socfmu.metrics.panels import Panel
from socfmu.report.html import page
from socfmu.studies.assembly import Choice
from socfmu.studies.prepared import Setup
from socfmu.studies.results import FORMAT, Result, as_json
from socfmu.studies.simulating import Simulated
from socfmu.version import VERSION

LEAST_PERIODS = 100.0
"""A controller needs some periods to land, and a speed-up does not shorten those."""


def summarise(setup: Setup, choice: Choice, simulated: Simulated, folder: Path) -> Result:
    metrics = [metric for analysis in simulated.analyses for metric in analysis.metrics()]
    figures = {metric.key: metric.value for metric in metrics if metric.key}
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
    return Result(folder, summary, simulated.trace, metrics, _panels(setup, choice, simulated.trace))


def write_figures(result: Result, simulated: Simulated, folder: Path) -> None:
    (folder / "summary.json").write_text(as_json(result.summary), encoding="utf-8")
    for name, columns in (table for analysis in simulated.analyses for table in analysis.tables().items()):
        rows = np.column_stack(list(columns.values()))
        np.savetxt(folder / name, rows, fmt="%.10g", delimiter=",", header=",".join(columns), comments="")


def write_report(setup: Setup, result: Result, simulated: Simulated, folder: Path) -> None:
    name, reached = result.summary["controller"], result.summary["simulated_time"]
    cause = simulated.failure or "It was stopped."
    html = page(
        setup.scenario,
        f"{setup.scenario.name} with {name}",
        {name: result.metrics},
        {"Balancing": result.panels, "Waveforms": [panel for each in simulated.analyses for panel in each.panels()]},
        [
            *kind_of_run(setup),
            *(
                []
                if result.complete
                else [f"The run ended at {reached:.6g} s of {setup.scenario.duration:g} s. {cause}"]
            ),
        ],
        parameters=simulated.parameters,
        assumptions=result.summary["assumptions"],
    )
    (folder / "report.html").write_text(html, encoding="utf-8")


def _rough_balancing(setup: Setup, time: float | None) -> list[str]:
    if setup.clock.factor == 1.0 or not time or (periods := setup.clock.circuit(time) / setup.period) > LEAST_PERIODS:
        return []
    return [f"At this speed-up, balancing took only {periods:.0f} cycles of the grid, so its time is rough."]


def kind_of_run(setup: Setup) -> list[str]:
    factor = setup.clock.factor
    return [f"This run was sped up {factor:g} times. Its times and energies are the real ones."] if factor > 1.0 else []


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
