"""The three phases of a converter in star: their states of charge, their powers and their modulation."""

from collections.abc import Sequence

import numpy as np

from socfmu.common.arrays import Floats
from socfmu.metrics.analysis import Analysis, Metric, quantity
from socfmu.metrics.balance import spread
from socfmu.simulation.loop import Chunk

PHASE_NAMES = ("phase a", "phase b", "phase c")


def by_phase(values: Floats) -> Floats:
    """Sums a column for each module into a column for each phase."""
    sums: Floats = np.einsum("tpm->tp", values.reshape(len(values), 3, -1))
    return sums


def phase_power(chunk: Chunk) -> Floats:
    return by_phase(chunk["plant.p_module"])


def phase_modulation(chunk: Chunk) -> Floats:
    """The largest modulation index in each phase, by magnitude."""
    return chunk.derived(_phase_modulation)


def _phase_modulation(chunk: Chunk) -> Floats:
    largest: Floats = np.abs(chunk["controller.m"].T, order="C").reshape(3, -1, len(chunk.time)).max(axis=1).T
    return largest


class PhaseSoc:
    """Each phase's SoC: the mean over its modules in service, weighted by the energy that they hold when full."""

    def __init__(self, energy: Floats) -> None:
        self.energy = energy

    def _weights(self, chunk: Chunk) -> Floats:
        serving = chunk["input.bypass"] < 0.5
        weights: Floats = self.energy * (serving[:1] if serving.all() else serving)
        return weights

    def __call__(self, chunk: Chunk) -> Floats:
        """A phase that is wholly out of service shows the mean of all its modules."""
        weights = self._weights(chunk) + 1e-30 * self.energy
        return by_phase(weights * chunk["plant.soc"]) / by_phase(weights)

    def spread(self, chunk: Chunk) -> Floats:
        return spread(self(chunk), by_phase(self._weights(chunk)) > 0.0)[:, np.newaxis]


class PowerMoved(Analysis):
    """Each phase's power less the mean of the three, over the first stretch in which the scope is on."""

    signals = ("plant.p_module",)

    def __init__(self) -> None:
        self.moved: list[float] | None = None

    def observe(self, chunk: Chunk) -> None:
        if chunk.has_details and self.moved is None:
            power = phase_power(chunk).mean(axis=0)
            self.moved = (power - power.mean()).tolist()

    def metrics(self) -> Sequence[Metric]:
        text = " / ".join(quantity(round(power), "W") for power in self.moved) if self.moved else "not measured"
        return [Metric("power_moved", self.moved, "Power moved into phases a / b / c, early", text)]


class ModulationPeak(Analysis):
    signals = ("controller.m",)

    def __init__(self, m_max: float) -> None:
        self.m_max = m_max
        self.peak = 0.0

    def observe(self, chunk: Chunk) -> None:
        self.peak = max(self.peak, float(phase_modulation(chunk).max()))

    def metrics(self) -> Sequence[Metric]:
        label = f"Largest modulation index (limit {self.m_max:g})"
        passed = self.peak > self.m_max + 1e-9
        problem = f"A modulation index reached {self.peak:.3f}, and m_max is {self.m_max:g}."
        return [Metric("modulation_peak", self.peak, label, f"{self.peak:.3f}", passed, problem * passed)]
