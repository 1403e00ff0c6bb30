"""The statistics of a sweep's groups, as a table and as plots."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from socfmu.common.arrays import Floats
from socfmu.metrics.panels import Panel
from socfmu.report.html import rendered
from socfmu.sweeps.cases import Group, Plan
from socfmu.sweeps.job import Outcome

MAX_LISTED = 200
MAX_DISTRIBUTIONS = 8
_UNITS = (
    ("(^|_)time(_|$)|last_used", 1.0, "s"),
    ("spread|^soc_|^estimate_", 100.0, "points"),
    ("thd|harmonics|sequence|^power_excess", 100.0, "%"),
    ("^usable_energy", 1.0 / 3.6e6, "kWh"),
    ("energy", 1.0, "J"),
    ("power", 1.0, "W"),
    ("current_(mean|peak|rms)", 1.0, "A"),
    ("^(v_zero|common_mode)_(peak|rms)", 1.0, "V"),
)
"""How a figure is shown, by a pattern of its key. Any other stays in SI units."""


@dataclass(frozen=True)
class Figure:
    """One figure of every case that finished, for each group. A time that was not reached is infinite."""

    key: str
    unit: str
    values: list[Floats]

    @property
    def title(self) -> str:
        words = re.sub("_end$", " at the end", self.key).replace("excess_1", "excess in a period").replace("_", " ")
        return words.capitalize().replace("Soc", "SoC").replace("thd", "THD")

    def quantile(self, group: int, fraction: float) -> float:
        values = self.values[group]
        return float(np.quantile(values, fraction, method="inverted_cdf")) if len(values) else math.nan

    def text(self, group: int) -> str:
        """The median, and the range of the middle 90 %."""
        missing = "not reached" if self.key.endswith("balancing_time") else "none"
        low, median, high = (
            "-" if math.isnan(value) else missing if value == math.inf else _rounded(value)
            for value in (self.quantile(group, fraction) for fraction in (0.05, 0.5, 0.95))
        )
        return median if low == high else f"{median} ({low} to {high})"


def _rounded(value: float) -> str:
    return f"{float(f'{value:.3g}'):.9g}"


def _setting(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_setting, value[:6]))}{', ...' if len(value) > 6 else ''}]"
    return f"{value:.6g}" if isinstance(value, float) else Path(value).name if isinstance(value, str) else str(value)


class Statistics:
    def __init__(self, plan: Plan, outcomes: Mapping[int, Outcome]) -> None:
        self.plan, self.outcomes = plan, outcomes
        by_group = [
            [outcomes[number] for number in range(first, first + plan.runs) if number in outcomes]
            for first in range(0, len(plan.cases), plan.runs)
        ]
        done = [[outcome["metrics"] for outcome in group if "metrics" in outcome] for group in by_group]
        self.done = [len(group) for group in done]
        self.figures = []
        for key in dict.fromkeys(key for group in by_group for outcome in group for key in outcome.get("labels", ())):
            values = [[metrics[key] for metrics in group if key in metrics] for group in done]
            if all(isinstance(value, int | float | None) for group in values for value in group):
                factor, unit = next(((f, unit) for pattern, f, unit in _UNITS if re.search(pattern, key)), (1.0, ""))
                scaled = [np.array([np.inf if v is None else factor * v for v in group]) for group in values]
                self.figures.append(Figure(key, unit, scaled))

    def table(self, most_figures: int | None = None) -> tuple[list[str], list[list[str]]]:
        """Headings, and a row for each of the first groups."""
        figures = self.figures[:most_figures]
        titles = [f"{figure.title} ({figure.unit})" if figure.unit else figure.title for figure in figures]
        rows = [
            [
                *(group.name, *map(_setting, group.point.values()), f"{self.done[index]} of {self.plan.runs}"),
                *(figure.text(index) for figure in figures),
            ]
            for index, group in enumerate(self.plan.groups[:MAX_LISTED])
        ]
        return ["Controller", *self.plan.grid, "Done", *titles], rows

    def page(self, notes: Sequence[str], assumptions: Sequence[str]) -> str:
        plan = self.plan
        varying = [each for each in self.figures if len(np.unique(np.concatenate(each.values))) > 1] or self.figures[:2]
        shown = [figure for figure in varying if np.isfinite(np.concatenate(figure.values)).any()]
        axis = max(plan.grid, key=lambda key: len(plan.grid[key]), default="")
        sections = {
            "Distributions": [self._distribution(figure) for figure in shown if plan.runs > 1 or not axis],
            f"Against {axis}": [self._against(figure, axis) for figure in shown if axis],
        }
        failures = [(number + 1, each["error"]) for number, each in sorted(self.outcomes.items()) if "error" in each]
        headings, rows = self.table()
        return rendered(
            "sweep.html",
            scenario=plan.scenario,
            heading=f"{plan.scenario.name}: a sweep of {len(plan.cases):,} cases",
            plan=plan,
            headings=headings,
            rows=rows,
            failures=failures[:MAX_LISTED],
            sections=sections,
            notes=notes,
            assumptions=assumptions,
        )

    def _label(self, group: Group, without: Sequence[str] = ()) -> str:
        settings = [
            f"{key.partition('.')[2] or key} = {_setting(value)}"
            for key, value in group.point.items()
            if key not in without
        ]
        return ", ".join([group.name] * (len(self.plan.controllers) > 1 or not settings) + settings)

    def _distribution(self, figure: Figure) -> Panel:
        """Cumulative, so that groups can overlap. Too many groups are pooled by controller."""
        pooled = list(self.plan.grid) if len(self.plan.groups) > MAX_DISTRIBUTIONS else []
        curves: dict[str, list[float]] = {}
        for group, values in zip(self.plan.groups, figure.values, strict=True):
            curves.setdefault(self._label(group, pooled), []).extend(values)
        xs, ys = [], []
        for members in curves.values():
            finite = np.sort([value for value in members if value < np.inf])
            xs.append(np.concatenate([finite[:1], finite]))
            ys.append(100.0 * np.arange(len(xs[-1]), dtype=float) / max(len(members), 1))
        label = f"{figure.key} ({figure.unit or 'SI units'})"
        return Panel(figure.title, "% of cases at or below", xs, ys, list(curves), x_label=label, style="steps")

    def _against(self, figure: Figure, axis: str) -> Panel:
        values = self.plan.grid[axis]
        numeric = all(isinstance(value, int | float) for value in values)
        curves: dict[str, list[tuple[float, float]]] = {}
        for index, group in enumerate(self.plan.groups):
            place = group.point[axis] if numeric else values.index(group.point[axis])
            curves.setdefault(self._label(group, [axis]), []).append((place, figure.quantile(index, 0.5)))
        points = [np.array(sorted(curve)) for curve in curves.values()]
        return Panel(
            figure.title + (", median" if self.plan.runs > 1 else ""),
            figure.unit or "SI units",
            [curve[:, 0] for curve in points],
            [curve[:, 1] for curve in points],
            list(curves),
            x_label=axis,
            style="points",
            x_names=[] if numeric else [_setting(value) for value in values],
        )
