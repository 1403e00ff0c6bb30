"""What unequal sharing of the power costs, and whether it chatters."""

from collections.abc import Sequence

import numpy as np

from socfmu.common.arrays import Floats
from socfmu.metrics.analysis import Analysis, Metric, quantity
from socfmu.metrics.battery_time import watt_hours
from socfmu.metrics.periods import PeriodMeans
from socfmu.simulation.loop import Chunk

SWING = 0.25
"""A module swings when it goes from this fraction of its share above that share to as far below it, or back."""
USUAL_SWINGS = 8
"""Besides two for each reversal of the store's power."""


class Sharing(Analysis):
    """From each module's mean power in each grid period, against its share of the total by energy.

    `conductance` is each battery's voltage squared over its resistance. `rated` is a module's usual largest power, or 0
    where modules take turns by design. `faster` is a speed-up within the plant.
    """

    signals = ("plant.p_module",)

    def __init__(
        self, energy: Floats, conductance: Floats, rated: float, period: float, sample_time: float, faster: float = 1.0
    ) -> None:
        self.energy, self.conductance, self.rated = energy, conductance, rated
        self.period = period * faster
        self.means = PeriodMeans(period, sample_time)
        self.moved = self.extra = self.heat = self.largest_share = 0.0
        self.side = np.zeros(len(energy) + 1)
        self.swings = np.zeros(len(energy) + 1, dtype=np.int64)
        """Of each module, and last of the total."""

    def observe(self, chunk: Chunk) -> None:
        power = self.means.after_start(self.means.update(chunk["plant.p_module"]))
        weights = self.energy * (chunk["input.bypass"][-1] < 0.5)
        if not len(power) or not weights.any():
            return
        total, span = power.sum(axis=1, keepdims=True), self.period * chunk.speed_up
        share = total * weights / weights.sum()
        self.moved += 0.5 * float(np.abs(power - share).sum()) * span
        self.extra += 2.0 * float(np.maximum(-power * np.where(total < 0.0, -1.0, 1.0), 0.0).sum()) * span
        self.heat += float(((power * power - share * share) / self.conductance).sum()) * span
        self.largest_share = max(self.largest_share, float(np.abs(share).mean(axis=1).max()))
        band = SWING * max(self.largest_share, 0.4 * self.rated)
        rows = np.hstack([(power - share) * (weights > 0), total / len(weights)])
        sides = np.sign(rows) * (np.abs(rows) > band)
        for row in sides if ((sides != 0.0) & (sides != self.side)).any() else ():
            side = np.where(row != 0.0, row, self.side)
            self.swings += side * self.side < 0
            self.side = side

    def metrics(self) -> Sequence[Metric]:
        worst, heat = int(self.swings[:-1].argmax()), max(self.heat, 0.0)
        swings = int(self.swings[worst])
        chatters = swings > USUAL_SWINGS + 2 * int(self.swings[-1])
        problem = (
            f"Chatter: the power of module {worst + 1} swung {swings:,} times from far above its share to far below."
        )
        return [
            Metric("energy_moved", self.moved, "Energy moved between modules", watt_hours(self.moved)),
            Metric("energy_cycled", self.extra, "Throughput that the grid did not ask for", watt_hours(self.extra)),
            Metric("sharing_energy_lost", heat, "Battery loss added by unequal powers", quantity(heat, "J")),
            *(
                [
                    Metric(
                        "power_swings",
                        swings,
                        "Most swings of a module's power",
                        str(swings),
                        problem=problem * chatters,
                    )
                ]
                if self.rated
                else []
            ),
        ]
