"""How well a paced run kept to the wall clock."""

from collections.abc import Sequence

import numpy as np

from socfmu.metrics.analysis import Analysis, Metric
from socfmu.simulation.loop import LATENCY, Chunk

PERCENTILES = (50.0, 99.0, 99.9)
_EDGES = np.geomspace(1e-9, 1e6, 15 * 200 + 1)
"""A histogram keeps the memory constant; its bins are 1.2 % wide."""


class Latency(Analysis):
    """From a tick's instant until every FMU has done it. A tick overruns if that takes more than a sample."""

    signals = (LATENCY,)

    def __init__(self, sample_time: float) -> None:
        self.sample_time = sample_time
        self.counts = np.zeros(len(_EDGES) + 1, dtype=np.int64)
        self.worst = 0.0
        self.overruns = 0

    def observe(self, chunk: Chunk) -> None:
        latency = chunk[LATENCY][:, 0]
        self.counts += np.bincount(np.searchsorted(_EDGES, latency), minlength=len(self.counts))
        self.worst = max(self.worst, float(latency.max()))
        self.overruns += int(np.count_nonzero(latency > self.sample_time))

    def metrics(self) -> Sequence[Metric]:
        ticks = int(self.counts.sum())
        bins = np.searchsorted(self.counts.cumsum(), np.array(PERCENTILES) / 100 * ticks)
        values = np.minimum(np.append(_EDGES, np.inf)[bins], self.worst).tolist()
        text = " / ".join(
            f"{1e6 * value:.3g}" if value < 1e-3 else f"{1e6 * value:.0f}" for value in (*values, self.worst)
        )
        by_percentile = {f"{percentile:g}": value for percentile, value in zip(PERCENTILES, values, strict=True)}
        return [
            Metric("latency_percentiles", by_percentile, "Latency at 50 / 99 / 99.9 / 100 % of ticks", f"{text} us"),
            Metric("latency_worst", self.worst),
            Metric("overruns", self.overruns, "Overruns", f"{self.overruns} of {ticks} ticks", self.overruns > 0),
        ]
