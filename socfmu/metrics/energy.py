"""Where the energy went."""

from collections.abc import Sequence

from socfmu.metrics.analysis import Analysis, Metric, quantity
from socfmu.simulation.loop import Chunk


class Energy(Analysis):
    """`supplies` are the plant's outputs for the power that enters it."""

    def __init__(self, sample_time: float, supplies: tuple[str, ...] = ("plant.p_grid",)) -> None:
        self.signals = (*supplies, "plant.p_loss", "plant.e_stored")
        self.supplies = supplies
        self.sample_time = sample_time
        self.supplied = 0.0
        self.lost = 0.0
        self.stored = 0.0
        self.time = 0.0

    def observe(self, chunk: Chunk) -> None:
        tick = self.sample_time * chunk.speed_up
        self.supplied += sum(float(chunk[supply].sum()) for supply in self.supplies) * tick
        self.lost += float(chunk["plant.p_loss"].sum()) * tick
        self.stored = float(chunk["plant.e_stored"][-1, 0]) * chunk.speed_up
        self.time = float(chunk.time[-1])

    def metrics(self) -> Sequence[Metric]:
        mean = quantity(self.lost / self.time if self.time else 0.0, "W")
        return [
            Metric("energy_supplied", self.supplied),
            Metric("energy_stored", self.stored),
            Metric("energy_lost", self.lost, "Losses", f"{quantity(self.lost, 'J')}, {mean} on average"),
        ]


class SwitchingLoss(Analysis):
    """The part of the losses for which a strategy's switching is to blame."""

    signals = ("plant.p_switching", "plant.p_loss")

    def __init__(self) -> None:
        self.switching = self.lost = self.ticks = 0.0

    def observe(self, chunk: Chunk) -> None:
        self.switching += float(chunk["plant.p_switching"].sum()) * chunk.speed_up
        self.lost += float(chunk["plant.p_loss"].sum()) * chunk.speed_up
        self.ticks += len(chunk.time) * chunk.speed_up

    def metrics(self) -> Sequence[Metric]:
        mean, part = self.switching / max(self.ticks, 1.0), self.switching / self.lost if self.lost else 0.0
        text = f"{quantity(mean, 'W')} on average, {100 * part:.0f} % of the losses"
        return [Metric("p_switching", mean, "Switching loss", text)]
