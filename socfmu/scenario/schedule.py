"""An input's course over a run: constant, stepped and ramped by events, or following a profile."""

import copy
from collections.abc import Sequence

import numpy as np

from socfmu.common.arrays import Floats
from socfmu.scenario.clock import Clock


class Schedule:
    """Straight lines between knots, for each value of a scalar or an array."""

    def __init__(self, start: Sequence[float], sample_time: float) -> None:
        self.size = len(start)
        self.start = np.array(start, dtype=float)
        # A step comes this much early, so that a tick at its very time sees it however that time is rounded.
        self._early = 1e-3 * sample_time
        self.knots: dict[int, tuple[Floats, Floats]] = {}

    @property
    def is_constant(self) -> bool:
        return not self.knots

    def follow(self, times: Floats, values: Floats, linear: bool) -> None:
        """Make a scalar follow a profile that starts at time 0: in straight lines, or holding each value."""
        if not linear:
            times, values = np.repeat(times - self._early, 2)[1:], np.repeat(values, 2)[:-1]
        self.knots[0] = (times, values)
        self.start[0] = np.interp(0.0, times, values)

    def change(self, index: int, value: float, time: float, ramp: float = 0.0) -> None:
        """From `time` on, go to `value` within `ramp` seconds. Changes come in order of time."""
        times, values = self.knots.get(index, (np.array([-1.0]), self.start[index : index + 1]))
        begin, end = (time, time + ramp) if ramp > 0.0 else (time - 2.0 * self._early, time - self._early)
        kept = times < begin
        present = np.interp(time if times[-1] < time else begin, times, values)
        self.knots[index] = (np.append(times[kept], [begin, end]), np.append(values[kept], [present, value]))

    def sped_up(self, clock: Clock) -> "Schedule":
        """The same course in the circuit's time."""
        fast = copy.copy(self)
        fast.knots = {index: (clock.circuit(times), values) for index, (times, values) in self.knots.items()}
        return fast

    def at(self, times: Floats) -> Floats:
        if not self.knots:
            return self.start[np.newaxis]
        rows = np.tile(self.start, (len(times), 1))
        for index, knots in self.knots.items():
            rows[:, index] = np.interp(times, *knots)
        return rows
