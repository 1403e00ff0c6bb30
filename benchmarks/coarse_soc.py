"""Real batteries under a BMS whose SoC is coarse, noisy and slow. The tests take the corners of this grid."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from benchmarks.closed_loop import Run, closed_loop
from benchmarks.rows import Row
from socfmu.common.arrays import Floats

SETTLED = 16
"""The grid periods before this hold the start of the current."""


class Bms(NamedTuple):
    resolution: float = 0.0
    period: float = 0.0
    noise: float = 0.0
    delay: float = 0.0


EXACT = Bms()
WITH_INDICES = ("chb_mpc", "chb_rule", "star_mpc", "star_optimal", "star_adaptive")
WITH_CELLS = ("lbridge_cell", "lbridge_cell_sbs", "lbridge_module_sbs", "lstar_cell_sbs")
_CELLS = {"modules": 6, "plant.v_rms": 20.0, "plant.l_filter": 2e-4, "plant.r_filter": 0.002}
_MMC_LIMITS = {"controller.p_max": 6 * 116e3, "controller.p_min": -6 * 116e3}


class Family(NamedTuple):
    """A shipped store, cut into fewer modules."""

    scenario: str
    cells: int
    groups: int
    rating: float
    voltage: float
    """Of `cells` batteries together."""
    changes: dict[str, Any]


FAMILIES = {
    "chb": Family("chb-rack", 4, 1, 15e3, 409.6, {"plant.averaged": 1}),
    "star": Family("star-400v", 3, 3, 30e3, 480.0, {"plant.averaged": 1}),
    "mmc": Family("mmc-10kv", 4, 6, 5e6, 24 * 832.0, {"plant.averaged": 1} | _MMC_LIMITS),
    "lbridge": Family("lbridge-lfp", 2, 6, 900.0, 6.4, _CELLS),
    "lstar": Family("lbridge-lfp", 2, 18, 2700.0, 6.4, _CELLS | {"family": "lstar"}),
}


@dataclass(frozen=True)
class Store:
    """It has nothing set but its rated power. `load` is the part of that which charges it."""

    controller: str
    bms: Bms = EXACT
    capacity: float = 100.0
    f_grid: float = 50.0
    load: float = 0.5
    cells: int | None = None

    @property
    def family(self) -> Family:
        family = FAMILIES[self.controller.partition("_")[0]]
        return family._replace(cells=self.cells or family.cells)

    @property
    def count(self) -> int:
        return self.family.groups * self.family.cells

    @property
    def rating(self) -> float:
        return self.family.rating

    def run(self, soc: Any, duration: float, speed_up: float = 1.0, fmu: Any = None, **changes: Any) -> Run:
        """Two underscores in a change's name stand for a dot. `fmu` is a file to run in place of the controller."""
        family = self.family
        values = family.changes | {
            "cells": family.cells,
            "plant.v_nominal": family.voltage / family.cells,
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
        return closed_loop(family.scenario, values, fmu)

    def astride(self) -> Floats:
        """Level to 0.002 points, and on either side of a step of 1 %."""
        return 0.505 + 1e-5 * (-1.0) ** np.arange(self.count)

    def level(self, **changes: Any) -> Run:
        """A minute, in which only the batteries have a resistance."""
        return self.run(self.astride(), 60.0, 10.0, **{"plant.r_filter": 0.0, "plant.r_switch": 0.0} | changes)

    def stray(self, **changes: Any) -> float:
        """The worst level module's rms distance from its share, over its part of the rated power."""
        power = self.level(**changes).means("plant.p_module")[SETTLED:]
        apart = power - power.mean(axis=1, keepdims=True)
        return float(np.sqrt(np.mean(apart**2, axis=0)).max() * self.count / self.rating)

    def loss(self) -> float:
        """Of level batteries, over that without balancing."""
        with_it, without = (self.level(inputs__disable=off).means("plant.p_loss")[SETTLED:] for off in (0, 1))
        return float(with_it.sum() / without.sum())

    def from_8_points(self, **changes: Any) -> Run:
        """While half the rated power would move the mean SoC by 40 points."""
        soc = np.linspace(-0.04, 0.04, self.count)
        if self.controller in ("star_optimal", "star_adaptive"):  # these balance only between the phases
            soc = np.repeat([-0.04, 0.01, 0.04], self.count // 3)
        if self.controller == "chb_rule":  # it is level only at its target, so that is put within the run
            changes |= {"controller.target_charging": 0.6, "controller.target_discharging": 0.4}
        duration = 0.4 * 3600.0 / (0.5 * self.rate())
        return self.run(0.503 - np.sign(self.load) * 0.23 + soc, duration, duration / 30.0, **changes)

    def switching(self, **changes: Any) -> tuple[float, float]:
        """Of level cells: all changes of `insert` over those of the level, and the balancing loop's largest current."""
        run = self.run(self.astride(), 2.6, **{"plant.sample_time": 1e-4} | changes)
        insert = run.between("controller.insert", 0.2).reshape(-1, self.count // 12, 12)
        needed = np.abs(np.diff(insert.sum(axis=2), axis=0)).sum()
        return float(np.abs(np.diff(insert, axis=0)).sum() / needed), float(run.between("plant.i_balance", 0.2).max())

    def rate(self) -> float:
        """The rated current over the capacity, in 1/h."""
        return self.rating / (self.family.groups * self.family.voltage * self.capacity)


def speed_and_end(store: Store) -> tuple[float, float]:
    """Its speed from 8 points apart over that with an exact SoC, and its last spread over one step plus noise.

    Balanced is below that sum, but at least half a point. The last spread is held against at least 0.1 points.
    """
    threshold = store.bms.resolution + store.bms.noise
    exact, coarse = replace(store, bms=EXACT).from_8_points(), store.from_8_points()
    times = [each.balancing_time(max(threshold, 0.005)) for each in (exact, coarse)]
    return times[0] / times[1], float(np.ptp(coarse.ticks["plant.soc"][-1])) / max(threshold, 0.001)


def _grid(controller: str) -> Iterator[Store]:
    sensors = itertools.product((0.0, 0.001, 0.005, 0.01), (0.1, 2.0), (0.0, 0.001))
    others = itertools.cycle(itertools.product((50.0, 300.0), (50.0, 60.0), (0.5, -0.5, 1.0)))
    return (Store(controller, Bms(*bms), *rest) for bms, rest in zip(sensors, others, strict=False))


def coarse_soc() -> Iterator[Row]:
    for name in WITH_INDICES:
        yield Row(f"`{name}`, level: stray power / rated", max(each.stray() for each in _grid(name)), at_most=0.05)
        losses = (each.loss() for each in _grid(name) if abs(each.load) == 0.5)
        yield Row(f"`{name}`, level: battery loss / without balancing", max(losses), at_most=1.02)
    for name in WITH_CELLS:
        ratios = (each.switching()[0] for each in _grid(name))
        yield Row(f"`{name}`, level: switching / needed", max(ratios), at_most=1.2)
    for name in (*WITH_INDICES, *WITH_CELLS):
        speeds, ends = zip(*(speed_and_end(each) for each in _grid(name) if abs(each.load) == 0.5), strict=True)
        yield Row(f"`{name}`, from 8 points: speed / with an exact SoC", min(speeds), at_least=0.95)
        yield Row(f"`{name}`, from 8 points: last spread / (step + noise)", max(ends), at_most=1.0)
