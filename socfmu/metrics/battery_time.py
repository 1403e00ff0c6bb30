"""Figures of a run whose SoC is sped up, in the time that passes for the batteries."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from socfmu.common.arrays import Floats
from socfmu.metrics.analysis import Analysis, Metric, quantity, seconds
from socfmu.metrics.balance import Balance, module_spread
from socfmu.metrics.energy import Energy
from socfmu.plant_models.battery import SECONDS_PER_HOUR
from socfmu.simulation.loop import Chunk


def minutes(time: float) -> str:
    return seconds(time) if time < 120.0 else f"{time / 60:,.0f} min" if time >= 6000.0 else f"{time / 60:.3g} min"


def watt_hours(energy: float) -> str:
    return quantity(energy / SECONDS_PER_HOUR, "Wh")


class SpeedUp(Analysis):
    def __init__(self, factor: float) -> None:
        self.factor = factor

    def metrics(self) -> Sequence[Metric]:
        text = "none" if self.factor == 1 else f"{self.factor:g} times: 1 s stands for {minutes(self.factor)}"
        return [Metric("speed_up", self.factor, "Speed-up of SoC", text)]


class BatteryBalance(Balance):
    """Adds the balancing time as the batteries see it, under the same key with `_battery` appended."""

    def __init__(
        self, speed_up: float, threshold: float, measure: Callable[[Chunk], Floats] = module_spread, of: str = ""
    ) -> None:
        super().__init__(threshold, measure, of)
        self.speed_up = speed_up

    def metrics(self) -> Sequence[Metric]:
        simulated, *others = super().metrics()
        time = None if self.since is None else self.speed_up * self.since
        if time and self.speed_up != 1:
            simulated = replace(simulated, text=f"{minutes(time)} ({simulated.text} simulated)")
        return [simulated, Metric(f"{simulated.key}_battery", time), *others]


class BatteryEnergy(Energy):
    """Every energy as it would be without the speed-up."""

    def __init__(self, speed_up: float, sample_time: float) -> None:
        super().__init__(speed_up * sample_time)
        self.speed_up = speed_up

    def observe(self, chunk: Chunk) -> None:
        super().observe(chunk)
        self.stored *= self.speed_up
        self.time *= self.speed_up

    def metrics(self) -> Sequence[Metric]:
        text = f"{watt_hours(self.lost)} in {minutes(self.time)}"
        return [replace(row, text=text) if row.key == "energy_lost" else row for row in super().metrics()]
