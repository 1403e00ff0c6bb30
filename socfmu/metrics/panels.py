"""Plots, described apart from the drawing."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from socfmu.common.arrays import Floats


@dataclass(frozen=True)
class Panel:
    """One plot: a curve for each column of `y`. `x` is one array for all curves, or one for each."""

    title: str
    unit: str
    x: Floats | Sequence[Floats]
    y: Floats | Sequence[Floats]
    names: Sequence[str] = ()
    limits: Sequence[float] = ()
    """Drawn as dashed lines, where they are near enough to the curves to matter."""
    limit_name: str = "limit"
    x_label: str = "time (s)"
    logarithmic: bool = False
    thin: bool = False
    style: Literal["lines", "steps", "points"] = "lines"
    x_names: Sequence[str] = ()
    """Labels for x = 0, 1, 2 and so on, where x stands for no number."""
    as_map: bool = False
    """Many curves open as a map of colours."""


def numbered(what: str, count: int) -> list[str]:
    return [f"{what} {number + 1}" for number in range(count)]


def prefixed(largest: float, unit: str) -> tuple[float, str]:
    """The factor and the unit in which values up to this size read well."""
    return (1e-6, f"M{unit}") if largest >= 2e6 else (1e-3, f"k{unit}") if largest >= 2e3 else (1.0, unit)
