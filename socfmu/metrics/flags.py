"""For how long the controller raised each status flag."""

from collections.abc import Mapping, Sequence

import numpy as np

from socfmu.controllers import status
from socfmu.metrics.analysis import Analysis, Metric, seconds
from socfmu.metrics.health import LASTING_PERIODS
from socfmu.metrics.periods import START_PERIODS
from socfmu.simulation.loop import Chunk


class Flags(Analysis):
    """Flags that only the first grid periods raise are the normal start, and get no row."""

    signals = ("controller.status",)

    def __init__(self, meanings: Mapping[int, str], sample_time: float, period: float = 0.0) -> None:
        self.meanings = meanings
        self.sample_time = sample_time
        self.period = period
        self.ticks: dict[int, float] = {}
        self.after_start = 0
        self.saturated_periods = 0
        self.last_saturated = -1

    def observe(self, chunk: Chunk) -> None:
        flags = chunk["controller.status"][:, 0].astype(np.int64)
        raised = int(np.bitwise_or.reduce(flags))
        for bit in (1 << place for place in range(raised.bit_length())):
            if raised & bit:
                self.ticks[bit] = self.ticks.get(bit, 0) + int(np.count_nonzero(flags & bit)) * chunk.speed_up
        late = chunk.wave_time > START_PERIODS * self.period
        self.after_start |= int(np.bitwise_or.reduce(flags[late]))
        if raised & status.SATURATED and self.period:
            periods = np.unique(chunk.wave_time[late & (flags & status.SATURATED > 0)] // self.period)
            self.saturated_periods += int((periods > self.last_saturated).sum())
            self.last_saturated = int(periods.max(initial=self.last_saturated))

    def metrics(self) -> Sequence[Metric]:
        times = {bit: ticks * self.sample_time for bit, ticks in sorted(self.ticks.items())}
        rows = [
            Metric("", time, f"Status {bit}: {self.meanings.get(bit, 'set by the controller')}", f"for {seconds(time)}")
            for bit, time in times.items()
            if bit & self.after_start
        ]
        problem = ""
        if self.saturated_periods > LASTING_PERIODS:
            time = seconds(times[status.SATURATED])
            problem = f"Lasting saturation: for {time} the modules could not make the voltage asked for."
        return [Metric("status_time", {str(bit): time for bit, time in times.items()}, problem=problem), *rows]
