"""Real time and the circuit's time in a run that is sped up.

The circuit and its current control run as they are. The batteries, and all else that is slow, run faster.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from socfmu.common.arrays import Floats

SLOW_PERIODS = 5.0
"""A controller's time of more grid periods than this is slow, and is shortened to no less than this."""
LEAST_RC_SAMPLES = 10.0


@dataclass(frozen=True)
class Clock:
    """A second of the circuit stands for `factor` real ones, after a `lead_in` in which the current starts."""

    factor: float = 1.0
    lead_in: float = 0.0
    period: float = 0.02
    sample_time: float = 1e-4

    def real(self, circuit: Floats) -> Floats:
        real: Floats = circuit + (self.factor - 1.0) * np.maximum(circuit - self.lead_in, 0.0)
        return real

    def circuit(self, real: Any) -> Any:
        if self.factor == 1.0:
            return real
        return np.minimum(real, self.lead_in) + np.maximum(real - self.lead_in, 0.0) / self.factor

    def span(self, real: Floats) -> Floats:
        """Of a sensor's period or delay. One within a grid period belongs to the circuit, and stays."""
        return np.where(real > self.period, real / self.factor, real)

    def row_time(self, real: float) -> float:
        """Of a row of the trace, in the circuit. Sped up, part of a period would show a ripple that real rows lack."""
        return real if self.factor == 1.0 else max(round(real / self.factor / self.period), 1) * self.period

    def scale(self, unit: str) -> float:
        """What a quantity of this unit is multiplied by on its way into the circuit."""
        return {"A.h": 1.0 / self.factor, "1/h": self.factor}.get(unit, 1.0)

    def sped_up(self, values: Mapping[str, Any], units: Mapping[str, str]) -> dict[str, Any]:
        """Those of a block's parameters that change. One that has a `speed_up` of its own does the rest itself."""
        if self.factor == 1.0:
            return {}
        if "speed_up" in values:
            return {"speed_up": values["speed_up"] * self.factor}
        changed = {}
        for name, value in values.items():
            real = np.asarray(value, dtype=float)
            fast = real * self.scale(units[name])
            if units[name] == "s" and name != "sample_time":
                least = LEAST_RC_SAMPLES * self.sample_time if name == "tau_rc" else SLOW_PERIODS * self.period
                fast = np.maximum(real / self.factor, np.minimum(real, least))
            if not np.array_equal(fast, real):
                changed[name] = fast.tolist()
        return changed
