"""How far the estimates are from the true ones."""

from collections.abc import Mapping, Sequence

import numpy as np

from socfmu.common.arrays import Floats
from socfmu.controllers.estimation.kalman import MISFIT
from socfmu.metrics.analysis import Analysis, Metric, points, seconds
from socfmu.metrics.panels import Panel, numbered
from socfmu.simulation.loop import Chunk
from socfmu.simulation.recorder import Column

COLUMNS = (
    Column("soc_estimate", "", "estimator.soc", "last"),
    Column("estimator_status", "", "estimator.status", "flags"),
    Column("soc_estimate_deviation", "", "estimator.soc_deviation", "last"),
    Column("capacity_estimate", "A.h", "estimator.capacity_estimate", "last"),
    Column("i_offset_estimate", "A", "estimator.i_offset", "last"),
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


class CapacityError(Analysis):
    signals = ("estimator.capacity_estimate",)

    def __init__(self, capacity: Sequence[float]) -> None:
        self.capacity = np.array(capacity)
        self.last = 0.0

    def observe(self, chunk: Chunk) -> None:
        self.last = float(np.abs(chunk["estimator.capacity_estimate"][-1] / self.capacity - 1.0).max())

    def metrics(self) -> Sequence[Metric]:
        label = "Capacity estimate, largest error at the end"
        return [Metric("capacity_error_end", self.last, label, f"{100 * self.last:.2g} %")]


class EstimatorFlags(Analysis):
    """For how long the estimator raised each status flag."""

    signals = ("estimator.status",)

    def __init__(self, meanings: Mapping[int, str], sample_time: float) -> None:
        self.meanings = meanings
        self.sample_time = sample_time
        self.times = dict.fromkeys(meanings, 0.0)

    def observe(self, chunk: Chunk) -> None:
        flags = chunk["estimator.status"].astype(np.int64)
        for bit in self.times if flags.any() else ():
            self.times[bit] += int(np.count_nonzero(flags & bit)) * chunk.speed_up * self.sample_time

    def metrics(self) -> Sequence[Metric]:
        raised = {bit: time for bit, time in self.times.items() if time > 0.0}
        problem = "The estimator's model does not fit a battery, so it only counted." if MISFIT in raised else ""
        return [
            Metric("estimator_status_time", {str(bit): time for bit, time in raised.items()}, problem=problem),
            *(
                Metric("", time, f"Estimator status {bit}: {self.meanings[bit]}", f"for {seconds(time)}")
                for bit, time in raised.items()
            ),
        ]


def estimate_panels(trace: Mapping[str, Floats]) -> list[Panel]:
    if "soc_estimate" not in trace:
        return []
    error = 100 * (trace["soc_estimate"] - trace["soc"])
    time, names = trace["time"], numbered("battery", error.shape[1])
    panels = [Panel("Estimated less true SoC", "points", time, error, names)]
    if "capacity_estimate" in trace:
        deviation = 100 * trace["soc_estimate_deviation"]
        panels += [
            Panel("Standard deviation of the SoC estimate", "points", time, deviation, names),
            Panel("Estimated capacity", "A.h", time, trace["capacity_estimate"], names),
        ]
    return panels
