"""How much of the batteries' energy a full cycle can use: it ends as soon as one module is full, or empty."""

from collections.abc import Sequence

import numpy as np

from socfmu.common.arrays import Floats
from socfmu.metrics.analysis import Analysis, Metric, quantity
from socfmu.plant_models.battery import SECONDS_PER_HOUR
from socfmu.simulation.loop import Chunk


def usable_energy(soc: Floats, energy: Floats, soc_min: float, soc_max: float, by_capacity: bool) -> float:
    """`energy` is each module's from empty to full. They share the power in proportion to it, or else equally."""
    if not len(soc):
        return 0.0
    share = energy / energy.sum() if by_capacity else 1.0 / len(soc)
    return max(float(np.min(energy * (soc_max - soc) / share) + np.min(energy * (soc - soc_min) / share)), 0.0)


class UsableEnergy(Analysis):
    """Before: as found, with equal module powers. After: the SoCs keep the distances at which the run left them."""

    signals = ("plant.soc",)

    def __init__(
        self, soc: Sequence[float], energy: Floats, serving: np.ndarray, soc_min: float, soc_max: float
    ) -> None:
        self.energy = energy
        self.window = (soc_min, soc_max)
        self.before, self.before_by_capacity = (
            usable_energy(np.array(soc)[serving], energy[serving], *self.window, by_capacity)
            for by_capacity in (False, True)
        )
        self.after = self.before
        self.installed = 0.0

    def observe(self, chunk: Chunk) -> None:
        serving = chunk["input.bypass"][-1] < 0.5
        balancing = bool(chunk["input.disable"][-1, 0] < 0.5)
        self.after = usable_energy(chunk["plant.soc"][-1, serving], self.energy[serving], *self.window, balancing)
        self.installed = float(self.energy[serving].sum()) * (self.window[1] - self.window[0])

    def metrics(self) -> Sequence[Metric]:
        before, by_capacity, after, installed = (
            quantity(energy / SECONDS_PER_HOUR, "Wh")
            for energy in (self.before, self.before_by_capacity, self.after, self.installed)
        )
        part = f", {100 * self.after / self.installed:.1f} % of {installed}" if self.installed > 0.0 else ""
        return [
            Metric(
                "usable_energy_before",
                self.before,
                "Usable energy before balancing",
                f"{before} ({by_capacity} if shared by capacity)",
            ),
            Metric("usable_energy_before_by_capacity", self.before_by_capacity),
            Metric("usable_energy_after", self.after, "Usable energy after balancing", after + part),
            Metric("usable_energy_installed", self.installed),
        ]
