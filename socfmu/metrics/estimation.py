"""How far the estimated states of charge are from the true ones."""

from collections.abc import Mapping, Sequence

import numpy as np

from socfmu.common.arrays import Floats
from socfmu.metrics.analysis import Analysis, Metric, points
from socfmu.metrics.panels import Panel, numbered
from socfmu.simulation.loop import Chunk
from socfmu.simulation.recorder import Column

COLUMNS = (
    Column("soc_estimate", "", "estimator.soc", "last"),
    Column("estimator_status", "", "estimator.status", "flags"),
)


class EstimateError(Analysis):
    signals = ("estimator.soc", "plant.soc")

    def __init__(self) -> None:
        self.largest = self.last = self.squares = 0.0
        self.count = 0

    def observe(self, chunk: Chunk) -> None:
        error = np.abs(chunk["estimator.soc"] - chunk["plant.soc"])
        self.largest = max(self.largest, float(error.max()))
        self.last = float(error[-1].max())
        self.squares += float(np.square(error).sum())
        self.count += error.size

    def metrics(self) -> Sequence[Metric]:
        rms = (self.squares / max(self.count, 1)) ** 0.5
        return [
            Metric("estimate_error_max", self.largest, "SoC estimate, largest error", points(self.largest)),
            Metric("estimate_error_rms", rms, "SoC estimate, RMS error", points(rms)),
            Metric("estimate_error_end", self.last, "SoC estimate, largest error at the end", points(self.last)),
        ]


def estimate_panels(trace: Mapping[str, Floats]) -> list[Panel]:
    if "soc_estimate" not in trace:
        return []
    error = 100 * (trace["soc_estimate"] - trace["soc"])
    return [Panel("Estimated less true SoC", "points", trace["time"], error, numbered("battery", error.shape[1]))]
