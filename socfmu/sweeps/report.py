"""The statistics of a sweep's groups, as a table and as plots."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from socfmu.common.arrays import Floats
from socfmu.fmu_src.block import Block
from socfmu.metrics.panels import Panel
from socfmu.registry.families import family_blocks
from socfmu.report.html import rendered
from socfmu.report.verdicts import Verdict
from socfmu.sweeps.cases import Group, Plan
from socfmu.sweeps.job import Outcome

MAX_LISTED = 200
MAX_DISTRIBUTIONS = 8
_UNITS = (
    ("(^|_)time(_|$)|last_used", 1.0, "s"),
    ("spread|^soc_|^estimate_", 100.0, "points"),
    ("thd|harmonics|sequence|^power_excess", 100.0, "%"),
    ("^usable_energy", 1.0 / 3.6e6, "kWh"),
    ("energy", 1.0 / 3600.0, "Wh"),
    ("swings", 1.0, ""),
    ("slew", 1.0, "V/s"),
    ("power", 1.0, "W"),
    ("current_(mean|peak|rms)|ripple_amplitude", 1.0, "A"),
    ("^(v_zero|common_mode)_(peak|rms)", 1.0, "V"),
)
"""How a figure is shown, by a pattern of its key. Any other stays in SI units."""
_TITLES = {
    "balancing_time": "Balancing time",
    "phases_balancing_time": "Balancing time of phases",
    "modules_balancing_time": "Balancing time of modules",
    "power_excess_1": "Most above a power limit",
    "power_missed_time": "Power not delivered",
    "soc_excess": "Most beyond a SoC limit",
    "current_thd": "Current THD with ripple",
    "current_harmonics": "Current THD to harmonic 50",
    "negative_sequence": "Negative-sequence current",
    "common_mode_rms": "Common-mode voltage, RMS",
    "v_zero_rms": "Zero-sequence voltage, largest RMS",
    "voltage_levels": "Voltage levels in use",
    "balance_current_mean": "Mean balancing current",
}
"""Where a run's label covers several values, or names a setting that may differ between the cases."""
FIGURES_IN_A_TABLE = 5


@dataclass(frozen=True)
class Figure:
    """One figure of every case that finished, for each group. A time that was not reached is infinite."""

    key: str
    unit: str
    values: list[Floats]
    label: str = ""

    @property
    def title(self) -> str:
        return _TITLES.get(self.key) or self.label or self.key

    @property
    def heading(self) -> str:
        return f"{self.title} ({self.unit})" if self.unit else self.title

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
        labels = {key: label for group in by_group for each in group for key, label in each.get("labels", {}).items()}
        for key, label in labels.items():
            values = [[metrics[key] for metrics in group if key in metrics] for group in done]
            if all(isinstance(value, int | float | None) for group in values for value in group):
                factor, unit = next(((f, unit) for pattern, f, unit in _UNITS if re.search(pattern, key)), (1.0, ""))
                scaled = [np.array([np.inf if v is None else factor * v for v in group]) for group in values]
                self.figures.append(Figure(key, unit, scaled, label))

    def problems(self) -> list[tuple[int, str]]:
        """The number of each case that has any, and its sentences."""
        found = (
            (number + 1, each.get("metrics", {}).get("problems")) for number, each in sorted(self.outcomes.items())
        )
        return [(number, " ".join(problems)) for number, problems in found if problems]

    def table(self, most_figures: int | None = None, first: int = 0) -> tuple[list[str], list[list[str]]]:
        """Headings, and a row for each of the first groups."""
        figures = self.figures[first:][:most_figures]
        rows = [
            [
                *(group.name, *map(_setting, group.point.values()), f"{self.done[index]} of {self.plan.runs}"),
                *(figure.text(index) for figure in figures),
            ]
            for index, group in enumerate(self.plan.groups[:MAX_LISTED])
        ]
        return ["Controller", *map(self._axis_title, self.plan.grid), "Done", *(each.heading for each in figures)], rows

    def page(self, notes: Sequence[str], assumptions: Sequence[str]) -> str:
        plan = self.plan
        varying = [each for each in self.figures if len(np.unique(np.concatenate(each.values))) > 1] or self.figures[:2]
        shown = [figure for figure in varying if np.isfinite(np.concatenate(figure.values)).any()]
        axis = max(plan.grid, key=lambda key: len(plan.grid[key]), default="")
        sections = {
            "Distributions": [self._distribution(figure) for figure in shown if plan.runs > 1 or not axis],
            f"Against {self._axis_title(axis)}": [self._against(figure, axis) for figure in shown if axis],
        }
        failures = [(number + 1, each["error"]) for number, each in sorted(self.outcomes.items()) if "error" in each]
        tables = [
            self.table(FIGURES_IN_A_TABLE, first) for first in range(0, len(self.figures) or 1, FIGURES_IN_A_TABLE)
        ]
        return rendered(
            "sweep.html",
            scenario=plan.scenario,
            heading=f"{plan.scenario.name}: a sweep of {len(plan.cases):,} cases",
            plan=plan,
            tables=tables,
            verdict=self._verdict(),
            kind=plan.kind,
            problems=self.problems()[:MAX_LISTED],
            failures=failures[:MAX_LISTED],
            sections=sections,
            notes=notes,
            assumptions=assumptions,
        )

    def _verdict(self) -> Verdict:
        done = [each["metrics"] for each in self.outcomes.values() if "metrics" in each]
        balanced, troubled = sum(each.get("balancing_time") is not None for each in done), self.problems()
        ending = f"{len(troubled):,} of them had problems." if troubled else "No problem was found."
        first = [f"Case {number}: {text}" for number, text in troubled[:1]]
        return Verdict(
            f"{balanced:,} of the {len(done):,} cases that ran are balanced. {ending}",
            first,
            {},
            balanced == len(done) > 0,
        )

    def _axis_title(self, key: str) -> str:
        """What a key of the scenario means, with its unit, where a block declares it."""
        family = family_blocks(self.plan.scenario.family)
        table, _, label = key.partition(".")
        blocks = [family.with_grid_control(each) for each in family.controllers.values()]
        tables: dict[str, list[type[Block]]] = {
            "plant": [family.plant],
            "controller": blocks,
            "inputs": [*blocks, family.plant],
        }
        owners = tables.get(table, [])
        member = next((each.fields[name] for each in owners if (name := label.partition("[")[0]) in each.fields), None)
        if member is None:
            return key.replace(".", ": ").replace("_", " ").capitalize()
        meaning = re.split("[;.:] ", member.description)[0]
        return f"{meaning}, {label}" + ("" if member.unit in ("", "1") else f" ({member.unit})")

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
        return Panel(
            figure.title, "% of cases at or below", xs, ys, list(curves), x_label=figure.heading, style="steps"
        )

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
            figure.unit,
            [curve[:, 0] for curve in points],
            [curve[:, 1] for curve in points],
            list(curves),
            x_label=self._axis_title(axis),
            style="points",
            x_names=[] if numeric else [_setting(value) for value in values],
        )
