"""A line of the benchmark's table."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Row:
    measure: str
    value: float
    detail: str = ""
    at_least: float = -math.inf
    at_most: float = math.inf

    @property
    def met(self) -> bool:
        return self.at_least <= self.value <= self.at_most

    def __str__(self) -> str:
        target = f"at least {self.at_least:g}" if math.isfinite(self.at_least) else f"at most {self.at_most:g}"
        target = target if math.isfinite(self.at_least) or math.isfinite(self.at_most) else ""
        value = f"{self.value:.0f}" if abs(self.value) >= 100 else f"{self.value:.3g}"
        return f"| {self.measure} | {value} | {target}{'' if self.met else ', **missed**'} | {self.detail} |"


def duration(seconds: float) -> str:
    scale, unit = (1e6, "µs") if seconds < 1e-3 else (1e3, "ms") if seconds < 1 else (1, "s")
    return f"{seconds * scale:.3g} {unit}"
