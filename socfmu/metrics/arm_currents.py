"""What balancing adds to the arm currents of a modular multilevel converter, and what that costs."""

from collections.abc import Sequence

import numpy as np

from socfmu.common.arrays import Floats
from socfmu.metrics.analysis import Analysis, Metric, quantity
from socfmu.simulation.loop import Chunk

ALLOWED_EXCESS = 0.05
"""The limit bounds the reference; the switching ripple comes on top."""


def circulating_currents(chunk: Chunk) -> Floats:
    """The mean of each leg's two arm currents, as three columns."""
    i_arm = chunk["plant.i_arm"]
    return 0.5 * (i_arm[:, 0::2] + i_arm[:, 1::2])


def balancing_currents(chunk: Chunk) -> Floats:
    """The circulating currents less their third of the DC link's."""
    circulating = np.ascontiguousarray(circulating_currents(chunk).T)
    result: Floats = (circulating - circulating.mean(axis=0)).T
    return result


class ArmCurrents(Analysis):
    """The balancing currents sum to zero, so the heat that they make in the arms simply adds to the terminals'."""

    signals = ("plant.i_arm",)

    def __init__(self, i_arm_max: float, resistance: float, sample_time: float) -> None:
        self.i_arm_max = i_arm_max
        self.resistance = resistance
        self.sample_time = sample_time
        self.peak = 0.0
        self.passed = False
        self.terminal_peak = 0.0
        self.squares = 0.0
        self.ticks = 0.0

    def observe(self, chunk: Chunk) -> None:
        i_arm = np.ascontiguousarray(chunk["plant.i_arm"].T)
        balancing = balancing_currents(chunk).T
        self.peak = max(self.peak, float(np.abs(i_arm).max()))
        # The controller has until the end of the next chunk to follow a new limit.
        limits = chunk["tuned.i_arm_max"] if "tuned.i_arm_max" in chunk else np.array([[self.i_arm_max]])
        allowed, self.i_arm_max = max(float(limits.max()), self.i_arm_max), float(limits[0, 0])
        self.passed = self.passed or bool(np.abs(i_arm).max() > (1.0 + ALLOWED_EXCESS) * allowed)
        self.terminal_peak = max(self.terminal_peak, float(np.abs(i_arm - np.repeat(balancing, 2, axis=0)).max()))
        self.squares += float(np.sum(balancing * balancing)) * chunk.speed_up
        self.ticks += len(chunk.time) * chunk.speed_up

    def metrics(self) -> Sequence[Metric]:
        peak = f"{quantity(self.peak, 'A')} ({quantity(self.terminal_peak, 'A')} for the terminals alone)"
        problem = (
            f"Overcurrent: an arm carried {quantity(self.peak, 'A')}, and i_arm_max is {quantity(self.i_arm_max, 'A')}."
        )
        rms = float(np.sqrt(self.squares / (3 * max(self.ticks, 1))))
        lost = 2.0 * self.resistance * self.squares * self.sample_time
        return [
            Metric("arm_current_peak", self.peak, "Peak arm current", peak, self.passed, problem * self.passed),
            Metric("arm_current_terminal_peak", self.terminal_peak),
            Metric("balancing_current_rms", rms, "Balancing current, RMS over the run", quantity(rms, "A")),
            Metric("balancing_energy_lost", lost, "Its losses in the arms", quantity(lost, "J")),
        ]
