"""For how long the controller raised each status flag."""

from collections.abc import Mapping, Sequence

import numpy as np

from socfmu.metrics.analysis import Analysis, Metric, seconds
from socfmu.simulation.loop import Chunk


class Flags(Analysis):
    signals = ("controller.status",)

    def __init__(self, meanings: Mapping[int, str], sample_time: float) -> None:
        self.meanings = meanings
        self.sample_time = sample_time
        self.ticks: dict[int, float] = {}

    def observe(self, chunk: Chunk) -> None:
        status = chunk["controller.status"].astype(np.int64)
        raised = int(np.bitwise_or.reduce(status, axis=None))
        for bit in (1 << place for place in range(31)):
            if raised & bit:
                self.ticks[bit] = self.ticks.get(bit, 0) + int(np.count_nonzero(status & bit)) * chunk.speed_up

    def metrics(self) -> Sequence[Metric]:
        times = {bit: ticks * self.sample_time for bit, ticks in sorted(self.ticks.items())}
        rows = [
            Metric("", time, f"Status {bit}: {self.meanings.get(bit, 'set by the controller')}", f"for {seconds(time)}")
            for bit, time in times.items()
        ]
        return [Metric("status_time", {str(bit): time for bit, time in times.items()}), *rows]
