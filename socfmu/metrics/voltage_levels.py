"""How many voltage levels a switched converter uses."""

from collections.abc import Sequence

import numpy as np

from socfmu.metrics.analysis import Analysis, Metric
from socfmu.simulation.loop import Chunk


class VoltageLevels(Analysis):
    """Counts them while the scope is on. One level lies `step` times a module's mean voltage from the next."""

    signals = ("plant.v_scope", "plant.v_dc")

    def __init__(self, step: float, available: int) -> None:
        self.step = step
        self.available = available
        self.counts: list[int] = []

    def observe(self, chunk: Chunk) -> None:
        if chunk.has_details and (height := self.step * chunk["plant.v_dc"].mean()) > 0.0:
            self.counts.append(len(np.unique(np.round(chunk["plant.v_scope"] / height))))

    def metrics(self) -> Sequence[Metric]:
        early, late = (self.counts[0], self.counts[-1]) if self.counts else (None, None)
        text = f"{early} / {late} of {self.available}" if self.counts else "not measured"
        return [
            Metric("voltage_levels", early, "Voltage levels in use, early / at the end", text),
            Metric("voltage_levels_end", late),
        ]
