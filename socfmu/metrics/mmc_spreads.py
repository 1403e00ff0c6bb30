"""How far apart the states of charge are at each of the three levels: phases, arms and modules."""

from collections.abc import Sequence

import numpy as np

from socfmu.common.arrays import Floats
from socfmu.metrics.analysis import Analysis, Metric, points
from socfmu.metrics.balance import spread
from socfmu.simulation.loop import Chunk


def arm_means(chunk: Chunk) -> Floats:
    """The mean SoC of each arm's modules in service, as six columns. An arm without any counts them all."""
    soc = chunk["plant.soc"].reshape(len(chunk.time), 6, -1)
    bypass = chunk["input.bypass"].reshape(soc.shape)
    if bypass.max() < 0.5:
        return np.asarray(np.einsum("tam->ta", soc) / soc.shape[2])
    serving = (bypass < 0.5) | (bypass >= 0.5).all(axis=2, keepdims=True)
    return np.asarray(np.einsum("tam,tam->ta", soc, serving) / np.einsum("tam->ta", serving.astype(float)))


def phase_means(arms: Floats) -> Floats:
    return 0.5 * (arms[:, 0::2] + arms[:, 1::2])


def arm_differences(arms: Floats) -> Floats:
    """Upper less lower, for each phase."""
    return arms[:, 0::2] - arms[:, 1::2]


class LevelSpreads(Analysis):
    """The figures that the paper gives at the end of its runs."""

    signals = ("plant.soc",)

    def __init__(self) -> None:
        self.phases = 0.0
        self.arms = [0.0] * 3
        self.modules = [0.0] * 6

    def observe(self, chunk: Chunk) -> None:
        last = Chunk(chunk.time[-1:], chunk.table[-1:], chunk.columns, chunk.has_details)
        arms = arm_means(last)
        self.phases = float(np.ptp(phase_means(arms)))
        self.arms = np.abs(arm_differences(arms))[0].tolist()
        self.modules = spread(last["plant.soc"].reshape(6, -1), last["input.bypass"].reshape(6, -1) < 0.5).tolist()

    def metrics(self) -> Sequence[Metric]:
        arms, modules = max(self.arms), max(self.modules)
        return [
            Metric("phases_spread_end", self.phases, "Spread at the end, between phases", points(self.phases)),
            Metric("arms_spread_end", arms, "Spread at the end, between the arms of a phase", points(arms)),
            Metric("arms_spread_end_by_phase", self.arms),
            Metric("modules_spread_end", modules, "Spread at the end, within an arm", points(modules)),
            Metric("modules_spread_end_by_arm", self.modules),
        ]
