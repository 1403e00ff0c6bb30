"""The L-bridge converter's balancing loop and its switches."""

from collections.abc import Sequence

import numpy as np

from socfmu.metrics.analysis import Analysis, Metric, seconds
from socfmu.metrics.battery_time import minutes, watt_hours
from socfmu.metrics.waveform import Waveform
from socfmu.plant_models.lbridge_string import MEANINGS
from socfmu.simulation.loop import Chunk


class BalancingLoop(Analysis):
    """The supplementary circuit's current, and the energy that it burns. `tick` is a sample in the batteries' time."""

    signals = ("plant.i_balance", "plant.p_balance")

    def __init__(self, tick: float, i_max: float, pack_energy: float) -> None:
        self.tick = tick
        self.i_max = i_max
        self.pack_energy = pack_energy
        self.ticks = 0.0
        self.last_used = 0.0
        self.samples = 0
        self.total = 0.0
        self.lowest = np.inf
        self.highest = 0.0
        self.burnt = 0.0

    def observe(self, chunk: Chunk) -> None:
        current = np.abs(chunk["plant.i_balance"])
        flowing = current[current > 0.0]
        if len(flowing):
            self.last_used = self.ticks + (int(np.flatnonzero(current.any(axis=1))[-1]) + 1) * chunk.speed_up
            self.samples += len(flowing)
            self.total += float(flowing.sum())
            self.lowest, self.highest = min(self.lowest, float(flowing.min())), max(self.highest, float(flowing.max()))
            self.burnt += float(chunk["plant.p_balance"].sum()) * self.tick * chunk.speed_up
        self.ticks += len(chunk.time) * chunk.speed_up

    def metrics(self) -> Sequence[Metric]:
        used = self.samples > 0
        mean = self.total / self.samples if used else None
        current = f"{self.lowest:.3g} to {self.highest:.3g} A, {mean:.3g} A on average" if used else "none"
        burnt = f"{watt_hours(self.burnt)}, {100 * self.burnt / self.pack_energy:.2g} % of the pack" if used else "none"
        passed = self.highest > self.i_max
        problem = (
            f"Overcurrent: the balancing loop carried {self.highest:.3g} A, and i_balance_max is {self.i_max:g} A."
        )
        last = self.last_used * self.tick
        return [
            Metric("balance_current_mean", mean, "Balancing current", current, passed, problem * passed),
            Metric("balance_current_min", self.lowest if used else None),
            Metric("balance_current_max", self.highest if used else None),
            Metric("balance_energy", self.burnt, "Burnt in the balancing loop", burnt),
            Metric("balance_last_used", last, "Balancing loop last used at", minutes(last) if used else "never"),
        ]


class IllegalStates(Analysis):
    """What the plant says of the switch signals that it got."""

    signals = ("plant.status", "plant.illegal_module")

    def __init__(self, sample_time: float) -> None:
        self.sample_time = sample_time
        self.ticks = 0.0
        self.flags = 0
        self.first = ""

    def observe(self, chunk: Chunk) -> None:
        status = chunk["plant.status"][:, 0].astype(np.int64) & sum(MEANINGS)
        illegal = np.flatnonzero(status)
        if len(illegal):
            module = chunk["plant.illegal_module"][-1, 0]
            self.first = self.first or f"first in module {module:.0f} at {chunk.time[illegal[0]]:.6g} s"
            self.ticks += len(illegal) * chunk.speed_up
            self.flags |= int(np.bitwise_or.reduce(status))

    def metrics(self) -> Sequence[Metric]:
        time = self.ticks * self.sample_time
        kinds = "; ".join(meaning for bit, meaning in MEANINGS.items() if self.flags & bit)
        text = f"for {seconds(time)}, {self.first}: {kinds}" if time else "none"
        return [
            Metric(
                "illegal_switch_time",
                time,
                "Illegal switch states",
                text,
                time > 0,
                f"The switches were in an illegal state {text}." * (time > 0),
            )
        ]


class SwitchCount(Analysis):
    """Table 6 of Bani Ahmad et al. 2019, for the circuits that the run uses. Like the table, it leaves out SW_At."""

    signals = ("controller.sw_bt", "controller.sw_ct")

    def __init__(self, cells: int, modules: int) -> None:
        self.cells = cells
        self.modules = modules
        self.supplementary = False

    def observe(self, chunk: Chunk) -> None:
        self.supplementary = self.supplementary or any(bool(chunk[signal].any()) for signal in self.signals)

    def metrics(self) -> Sequence[Metric]:
        n, z = self.cells, self.modules
        count = 2 * n * z + 4 * z + (6 * z if self.supplementary else 0)
        full_bridges = 4 * n * z + 4 * z
        text = f"{count}{f' and {z} for SW_At' if self.supplementary else ''} ({full_bridges} with an H-bridge a cell)"
        return [Metric("switches", count, "MOSFETs in use", text), Metric("switches_full_bridge", full_bridges)]


Staircase = Waveform
"""Its name in release 0.1.0."""
