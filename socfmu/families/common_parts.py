"""Columns and plots that the families have in common."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from socfmu.common.arrays import Floats
from socfmu.metrics.balance import module_spread
from socfmu.metrics.panels import Panel, numbered, prefixed
from socfmu.scenario.system import System
from socfmu.simulation.recorder import Column

COLUMNS = (
    Column("soc", "", "plant.soc", "last"),
    Column("spread", "", module_spread, "last"),
    Column("p_module", "W", "plant.p_module", "mean"),
    Column("v_bat", "V", "plant.v_bat", "mean"),
    Column("p_grid", "W", "plant.p_grid", "mean"),
    Column("p_loss", "W", "plant.p_loss", "mean"),
    Column("status", "", "controller.status", "flags"),
)


def steady_until(setup: System) -> float:
    """The time of the first event."""
    return min((event.time for event in setup.scenario.event), default=math.inf)


def short_circuit_current(setup: System) -> float:
    """The peak current that the grid would drive through the filter alone: a scale for what counts as small."""
    plant = setup.plant
    return math.sqrt(2.0) * plant.v_rms / (math.tau * plant.f_grid * plant.l_filter)


def soc_panel(trace: Mapping[str, Floats]) -> Panel:
    soc = trace["soc"]
    return Panel("State of charge", "%", trace["time"], 100 * soc, numbered("module", soc.shape[1]))


def deviation_panel(setup: System, trace: Mapping[str, Floats]) -> Panel:
    """Of the modules in service: a bypassed one drifts away, and would dwarf the others."""
    soc = trace["soc"]
    serving = np.broadcast_to(setup.schedules["bypass"].at(trace["time"]) < 0.5, soc.shape)
    mean = (soc * serving).sum(axis=1, keepdims=True) / np.maximum(serving.sum(axis=1, keepdims=True), 1)
    deviation = np.where(serving, 100 * (soc - mean), np.nan)
    return Panel(
        "State of charge less the mean",
        "points",
        trace["time"],
        deviation,
        numbered("module", soc.shape[1]),
        as_map=True,
    )


def whole_rows(time: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Without a last row that is cut short. It covers no whole periods, and would show as a spike or a dip."""
    is_short = len(time) > 2 and time[-1] - time[-2] < 0.999 * (time[-2] - time[-3])
    return (time[:-1], values[:-1]) if is_short else (time, values)


def power_panel(title: str, time: Floats, power: Floats, names: Sequence[str], limits: Sequence[float] = ()) -> Panel:
    time, power = whole_rows(time, power)
    factor, unit = prefixed(float(np.abs(power).max()), "W")
    return Panel(title, unit, time, factor * power, names, [factor * limit for limit in limits])


def battery_panels(setup: System, trace: Mapping[str, Floats]) -> list[Panel]:
    """Means over each row. The first row is the start, and the last may be cut short."""
    rows, names = slice(1, -1) if len(trace["time"]) > 3 else slice(None), numbered("battery", setup.plant.count)
    return [
        Panel(title, unit, trace["time"][rows], trace[column][rows], names)
        for title, unit, column in (("Battery voltage", "V", "v_bat"), ("Battery current", "A", "i_bat"))
        if column in trace
    ]


def spread_panel(traces: Mapping[str, Mapping[str, Floats]], threshold: float) -> Panel:
    """The spread of some runs, by name. Far below the threshold it is cut off, since nothing there matters."""
    spreads = [100 * np.maximum(trace["spread"][:, 0], threshold / 30) for trace in traces.values()]
    times = [trace["time"] for trace in traces.values()]
    title = "Spread: highest SoC less lowest"
    return Panel(title, "points", times, spreads, list(traces), [100 * threshold], "threshold", logarithmic=True)


def in_battery_time(setup: System, panel: Panel) -> Panel:
    """The plot over the time that passes for the batteries, if the plant speeds that up."""
    speed_up = getattr(setup.plant, "speed_up", 1)
    if speed_up == 1:
        return panel
    x = panel.x * speed_up / 60 if isinstance(panel.x, np.ndarray) else [each * speed_up / 60 for each in panel.x]
    return replace(panel, x=x, x_label=f"battery time (min), sped up {speed_up:g} times")
