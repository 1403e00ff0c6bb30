"""What every analysis of a run provides."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from socfmu.common.arrays import Floats
from socfmu.metrics.panels import Panel
from socfmu.simulation.loop import Chunk


@dataclass(frozen=True)
class Metric:
    """A figure: `value` goes into summary.json under `key`, in SI units; `text` into the table, if it has a `label`."""

    key: str
    value: Any
    label: str = ""
    text: str = ""
    alarming: bool = False
    """A limit was passed."""
    problem: str = ""
    """A sentence for the run's list of problems."""
    needs_switching: bool = False
    """An averaged run cannot know it."""


class Analysis:
    signals: tuple[str, ...] = ()
    """What it reads. It is left out of a run whose FMUs lack one of these."""

    def observe(self, chunk: Chunk) -> None:
        """Take in some ticks."""

    def metrics(self) -> Sequence[Metric]:
        return ()

    def panels(self) -> Sequence[Panel]:
        return ()

    def tables(self) -> dict[str, dict[str, Floats]]:
        """Further CSV files, by name: each a column for each heading."""
        return {}


def quantity(value: float, unit: str) -> str:
    """Three significant digits, with an SI prefix where one helps."""
    for prefix, scale in (("G", 1e9), ("M", 1e6), ("k", 1e3)):
        if abs(value) >= 0.9995 * scale:
            return f"{value / scale:.3g} {prefix}{unit}"
    return f"{value:.3g} {unit}"


def seconds(value: float) -> str:
    return f"{value:.0f} s" if value >= 999.5 else f"{value:.3g} s"


def points(soc: float) -> str:
    """A difference in SoC, in percentage points."""
    if 0.0 < abs(soc) < 1e-6:
        return "under 0.0001 points"
    number = f"{100 * soc:,.0f}" if abs(soc) >= 1.0 else f"{100 * soc:.3g}"
    return "1 point" if number == "1" else f"{number} points"
