"""A run in one sentence and a few figures, from its summary."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from socfmu.metrics.analysis import points, seconds
from socfmu.metrics.battery_time import minutes, watt_hours

Summary = Mapping[str, Any]
_BALANCING_LOSSES = ("sharing_energy_lost", "balancing_energy_lost", "balance_energy")


@dataclass(frozen=True)
class KeyFigure:
    label: str
    text: str
    detail: str = ""
    alarming: bool = False


def balancing_time(summary: Summary) -> float | None:
    """As the batteries see it."""
    time: float | None = summary.get("balancing_time_battery", summary.get("balancing_time"))
    return time


def _shortest_time(summary: Summary) -> float | None:
    """A star's `shortest_time` is for its phases alone."""
    time: float | None = summary.get("modules_shortest_time", summary.get("shortest_time"))
    return time


def _duration(time: float) -> str:
    return f"{time / 3600:.3g} h" if time >= 36_000.0 else minutes(time) if time >= 600.0 else seconds(time)


def sentence(summary: Summary) -> str:
    time, shortest, count = balancing_time(summary), _shortest_time(summary), len(summary.get("problems", ()))
    threshold, end = points(summary["threshold"]), summary.get("spread_end")
    if time is None:
        spread = "no number" if end is None or end != end else points(end)
        text = f"Not balanced: the spread ends at {spread}, and the threshold is {threshold}"
    elif time == 0.0:
        text = f"Balanced throughout, to within {threshold}"
    else:
        text = f"Balanced to {threshold} after {_duration(time)}"
    text += f"; within the limits it takes at least {_duration(shortest)}." if shortest else "."
    if "problems" not in summary:
        return text
    return text + (
        " No problem was found." if not count else f" {count} problem{' was' if count == 1 else 's were'} found."
    )


def key_figures(summary: Summary) -> list[KeyFigure]:
    """Those that the summary knows."""
    known = {key: value for key, value in summary.items() if isinstance(value, int | float) and value == value}
    time, shortest = balancing_time(summary), _shortest_time(summary)
    figures = [
        KeyFigure(
            "Balancing time",
            "not reached" if time is None else _duration(time),
            f"shortest possible {_duration(shortest)}" if shortest else f"to {points(summary['threshold'])}",
        )
    ]
    if known.get("usable_energy_installed") and {"usable_energy_before", "usable_energy_after"} <= known.keys():
        before, after, installed = (known[f"usable_energy_{each}"] for each in ("before", "after", "installed"))
        detail = f"from {100 * before / installed:.1f} % to {100 * after / installed:.1f} % of {watt_hours(installed)}"
        figures.append(KeyFigure("Usable energy gained", watt_hours(after - before), detail))
    if {"energy_lost", "sharing_energy_lost"} <= known.keys():
        added = sum(known.get(key, 0.0) for key in _BALANCING_LOSSES)
        figures.append(
            KeyFigure(
                "Loss added by balancing",
                watt_hours(added),
                f"at least; {watt_hours(known['energy_lost'])} lost in all",
            )
        )
    if {"energy_cycled", "energy_moved"} <= known.keys():
        detail = f"{watt_hours(known['energy_moved'])} moved between modules"
        figures.append(KeyFigure("Throughput added", watt_hours(known["energy_cycled"]), detail))
    if {"current_thd", "current_thd_end"} <= known.keys():
        detail = f"early in the run; {100 * known['current_thd_end']:.2f} % at the end"
        figures.append(KeyFigure("Current distortion", f"{100 * known['current_thd']:.2f} %", detail))
    if "limits_kept" in summary:
        kept = summary["limits_kept"]
        figures.append(KeyFigure("Limits", "kept" if kept else "passed", "on current, power and SoC", not kept))
    return figures
