"""Real batteries under a BMS whose SoC is coarse, noisy and slow. The tests take the corners of this grid."""

import itertools
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

import socfmu
from benchmarks.rows import Row
from socfmu.common.arrays import Floats

SETTLED_PERIODS = 8
"""Rows before this many grid periods hold the start of the current."""


class Bms(NamedTuple):
    resolution: float = 0.0
    period: float = 0.0
    noise: float = 0.0
    delay: float = 0.0


EXACT = Bms()
_CELLS = {"modules": 6, "cells": 2, "plant.v_rms": 20.0, "plant.l_filter": 2e-4, "plant.r_filter": 0.002}
FAMILIES: dict[str, tuple[str, int, float, dict[str, Any]]] = {
    "chb": ("chb-rack", 4, 15e3, {"cells": 4, "plant.v_nominal": 102.4, "plant.averaged": 1}),
    "star": ("star-400v", 9, 30e3, {"cells": 3, "plant.v_nominal": 160.0, "plant.averaged": 1}),
    "lbridge": ("lbridge-lfp", 12, 900.0, _CELLS),
    "lstar": ("lbridge-lfp", 36, 2700.0, _CELLS | {"family": "lstar"}),
}
"""The shipped stores cut into fewer modules: the scenario, its batteries, its rated power and what changes."""


@dataclass(frozen=True)
class Store:
    """It has nothing set but its rated power. `load` is the part of that which charges it."""

    controller: str
    bms: Bms = EXACT
    capacity: float = 100.0
    f_grid: float = 50.0
    load: float = 0.5

    @property
    def count(self) -> int:
        return FAMILIES[self.controller.partition("_")[0]][1]

    @property
    def rating(self) -> float:
        return FAMILIES[self.controller.partition("_")[0]][2]

    def run(self, soc: float | Floats, duration: float, speed_up: float = 1.0, **changes: Any) -> socfmu.Result:
        """Two underscores in a change's name stand for a dot. The trace has one row for each grid period or more."""
        scenario, _, _, sizes = FAMILIES[self.controller.partition("_")[0]]
        values = sizes | {
            "rated_power": self.rating,
            "duration": duration,
            "speed_up": speed_up,
            "detail_time": 0.0,
            "controller.name": self.controller,
            "plant.sample_time": 1.0 / (40.0 * self.f_grid),
            "plant.f_grid": self.f_grid,
            "plant.capacity": self.capacity,
            "plant.soc_start": np.broadcast_to(soc, self.count).tolist(),
            "inputs.p_ref": self.load * self.rating,
            **{f"sensors.soc.{key}": value for key, value in self.bms._asdict().items()},
            **{key.replace("__", "."): value for key, value in changes.items()},
        }
        with tempfile.TemporaryDirectory() as folder:
            socfmu.run(scenario, changes=values, out=folder, report=False)
            return socfmu.load_result(folder)

    def level(self, **changes: Any) -> socfmu.Result:
        """Level to 0.002 points, astride a step of 1 %, 0.5 % and 0.1 %; only the batteries have a resistance."""
        soc = 0.505 + 1e-5 * (-1.0) ** np.arange(self.count)
        return self.run(soc, 60.0, 10.0, **{"plant.r_filter": 0.0, "plant.r_switch": 0.0} | changes)

    def stray(self, **changes: Any) -> float:
        """The worst level module's rms distance from its share, over its part of the rated power."""
        power = self.level(**changes).trace["p_module"][2 * SETTLED_PERIODS :]
        apart = power - power.mean(axis=1, keepdims=True)
        return float(np.sqrt(np.mean(apart**2, axis=0)).max() * self.count / self.rating)

    def loss(self) -> float:
        """Of level batteries, over that without balancing."""
        with_it, without = (self.level(inputs__disable=off).trace["p_loss"][2 * SETTLED_PERIODS :] for off in (0, 1))
        return float(with_it.sum() / without.sum())

    def from_8_points(self, **changes: Any) -> tuple[Floats, Floats]:
        """The time and the spread, while the mean SoC moves by 40 points. Strategies between phases get level ones."""
        soc = np.linspace(-0.04, 0.04, self.count)
        if self.controller in ("star_optimal", "star_adaptive"):
            soc = np.repeat([-0.04, 0.01, 0.04], self.count // 3)
        duration = 0.4 * 3600.0 * self.capacity / (0.5 * self._rated_current())
        result = self.run(0.5 - np.sign(self.load) * 0.23 + soc + 0.003, duration, duration / 40.0, **changes)
        return result.trace["time"], np.ptp(result.trace["soc"], axis=1)

    def switching(self, **changes: Any) -> tuple[float, float]:
        """Of level cells: all changes of `insert` over those of the level, and the balancing loop's largest current."""
        every_tick = {"record": ["insert"], "plant.sample_time": 1e-4, "record_interval": 1e-4}
        result = self.run(0.505 + 1e-5 * (-1.0) ** np.arange(self.count), 0.6, **every_tick | changes)
        insert = result.trace["insert"][2000:].reshape(-1, self.count // 12, 12)
        needed = np.abs(np.diff(insert.sum(axis=2), axis=0)).sum()
        return float(np.abs(np.diff(insert, axis=0)).sum() / needed), float(result.trace["i_balance"][2000:].max())

    def _rated_current(self) -> float:
        sizes = FAMILIES[self.controller.partition("_")[0]][3]
        return self.rating / self.count / float(sizes.get("plant.v_nominal", 3.2))


def time_below(time: Floats, spread: Floats, threshold: float) -> float:
    """From when the spread stays below the threshold."""
    above = np.flatnonzero(spread >= threshold)[-1]
    return float(time[above + 1]) if above + 1 < len(time) else np.inf


def speed_and_end(store: Store) -> tuple[float, float]:
    """Its speed from 8 points apart over that with an exact SoC, and its last spread over one step plus noise.

    Balanced is below that sum, but at least half a point. The last spread is held against at least 0.1 points.
    """
    threshold = store.bms.resolution + store.bms.noise
    exact, coarse = replace(store, bms=EXACT).from_8_points(), store.from_8_points()
    times = [time_below(*each, max(threshold, 0.005)) for each in (exact, coarse)]
    return times[0] / times[1], float(coarse[1][-1]) / max(threshold, 0.001)


def _grid(controller: str) -> Iterator[Store]:
    sensors = itertools.product((0.0, 0.001, 0.005, 0.01), (0.1, 2.0), (0.0, 0.001))
    others = itertools.cycle(itertools.product((50.0, 300.0), (50.0, 60.0), (0.5, -0.5, 1.0)))
    return (Store(controller, Bms(*bms), *rest) for bms, rest in zip(sensors, others, strict=False))


def coarse_soc() -> Iterator[Row]:
    for name in ("chb_mpc", "chb_rule", "star_mpc", "star_optimal", "star_adaptive"):
        yield Row(f"`{name}`, level: stray power / rated", max(each.stray() for each in _grid(name)), at_most=0.05)
        losses = (each.loss() for each in _grid(name) if abs(each.load) == 0.5)
        yield Row(f"`{name}`, level: battery loss / without balancing", max(losses), at_most=1.02)
    for name in ("lbridge_cell_sbs", "lbridge_module_sbs", "lstar_cell_sbs"):
        ratios = (each.switching()[0] for each in _grid(name))
        yield Row(f"`{name}`, level: switching / needed", max(ratios), at_most=1.2)
    for name in ("chb_mpc", "star_mpc", "star_optimal", "star_adaptive", "lbridge_cell_sbs", "lstar_cell_sbs"):
        speeds, ends = zip(*(speed_and_end(each) for each in _grid(name) if abs(each.load) == 0.5), strict=True)
        yield Row(f"`{name}`, from 8 points: speed / with an exact SoC", min(speeds), at_least=0.95)
        yield Row(f"`{name}`, from 8 points: last spread / (step + noise)", max(ends), at_most=1.0)
