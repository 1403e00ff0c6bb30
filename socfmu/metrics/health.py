"""Whether the converter did its job: a sound current, the power asked for, and numbers throughout."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from socfmu.common.arrays import column_sums
from socfmu.controllers import status
from socfmu.metrics.analysis import Analysis, Metric, quantity, seconds
from socfmu.metrics.periods import START_PERIODS, PeriodMeans
from socfmu.simulation.loop import Chunk

LASTING_PERIODS = 10
"""A sag or a step of the power is over within these."""


class GridCurrent(Analysis):
    """Overcurrent is 1.5 times `i_max` at any sample, or 1.2 times for more than a grid period in all."""

    def __init__(self, signal: str, i_max: float, period: float, sample_time: float) -> None:
        self.signals = (signal,)
        self.i_max, self.period, self.sample_time = i_max, period, sample_time
        self.peak = 0.0
        self.ticks_over = 0
        self.far_over = False

    def observe(self, chunk: Chunk) -> None:
        current = np.abs(chunk[self.signals[0]][chunk.wave_time > 0.5 * START_PERIODS * self.period])
        # The controller has until the end of the next chunk to follow a new limit.
        limits = chunk["tuned.i_max"] if "tuned.i_max" in chunk else np.array([[self.i_max]])
        allowed, self.i_max = max(float(limits.max()), self.i_max), float(limits[0, 0])
        peak = float(current.max(initial=0.0))
        self.peak = max(self.peak, peak)
        if peak > 1.2 * allowed > 0.0:
            self.ticks_over += int((current.max(axis=1) > 1.2 * allowed).sum())
            self.far_over = self.far_over or peak > 1.5 * allowed

    def metrics(self) -> Sequence[Metric]:
        over = self.far_over or self.ticks_over * self.sample_time > self.period
        peak = quantity(self.peak, "A")
        problem = f"Overcurrent: the grid current reached {peak}, and i_max is {quantity(self.i_max, 'A')}."
        return [Metric("current_peak", self.peak, "Peak grid current", peak, over, problem if over else "")]


class Delivery(Analysis):
    """For how long the grid's power, as the mean over a period, was not what the last few periods asked for."""

    signals = ("plant.p_grid", "input.p_ref")
    TOLERANCE = 0.05

    def __init__(self, least_power: float, period: float, sample_time: float) -> None:
        self.least_power, self.period = least_power, period
        self.means = PeriodMeans(period, sample_time)
        self.asked = deque[float](maxlen=START_PERIODS)
        self.periods = 0
        self.time = self.missed = self.wanted = 0.0
        self.flags = 0

    def observe(self, chunk: Chunk) -> None:
        rows = self.means.after_start(self.means.update(np.hstack([chunk[signal] for signal in self.signals])))
        before = self.periods
        for power, asked in rows.tolist():
            self.asked.append(asked)
            self.least_power = max(self.least_power, 0.01 * abs(asked))
            nearest = min(max(power, min(self.asked)), max(self.asked))
            if not abs(power - nearest) <= self.TOLERANCE * abs(nearest) + self.least_power:
                self.periods += 1
                self.time += self.period * chunk.speed_up
                self.missed += abs(power - nearest)
                self.wanted += abs(nearest)
        if self.periods > before and "controller.status" in chunk:
            self.flags |= int(np.bitwise_or.reduce(chunk["controller.status"][-1:].astype(np.int64), axis=None))

    def metrics(self) -> Sequence[Metric]:
        if self.periods <= LASTING_PERIODS:
            return [Metric("power_missed_time", self.time, "Power asked for", "delivered")]
        missed, wanted = (quantity(each / self.periods, "W") for each in (self.missed, self.wanted))
        causes = {
            status.SOC_LIMIT: " Batteries were full or empty.",
            status.NO_GRID: " The grid voltage was missing.",
            status.CURTAILED: " The controller cut it to keep a limit.",
        }
        cause = next((text for bit, text in causes.items() if self.flags & bit), "")
        problem = (
            f"Power not delivered: for {seconds(self.time)} it was on average {missed} from the {wanted} asked for."
        )
        text = f"missed for {seconds(self.time)}"
        return [Metric("power_missed_time", self.time, "Power asked for", text, problem=problem + cause)]


class Finite(Analysis):
    """Whether the plant and the controller gave numbers.

    In our own plant an infinity would last, so unless the plant is `foreign`, its last row tells.
    """

    def __init__(self, foreign: bool = True) -> None:
        self.watched = ("plant.", "controller.") if foreign else ("controller.",)
        self.problem = ""

    def observe(self, chunk: Chunk) -> None:
        if self.problem:
            return
        names = [name for name in chunk.columns if name.startswith(("plant.", "controller.")) and name in chunk]
        spans = [chunk.columns[name] for name in names if name.startswith(self.watched)]
        total = chunk.table[-1, min(chunk.columns[name].start for name in names) :].sum()
        if np.isfinite(total + sum(column_sums(chunk.table[:, span]).sum() for span in spans)):
            return
        rows = {name: np.flatnonzero(~np.isfinite(chunk[name]).all(axis=1)) for name in names}
        if found := [(each[0], name.startswith("plant."), name) for name, each in rows.items() if len(each)]:
            row, _, name = min(found)
            owner, _, signal = name.partition(".")
            self.problem = f"The {owner}'s {signal} was NaN or infinite, first at {chunk.time[row]:.6g} s."

    def metrics(self) -> Sequence[Metric]:
        return [Metric("", None, problem=self.problem)]
