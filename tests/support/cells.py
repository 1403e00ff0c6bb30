"""The reference logs of PyBaMM's DFN model, and a way to play any log to an estimator's FMU."""

import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from socfmu import FmuInstance
from socfmu.plant_models.chemistries import CHEMISTRIES
from socfmu.registry.blocks import make_block, parameters_of
from socfmu.registry.building import build_block
from socfmu.registry.estimators import ESTIMATORS
from socfmu.simulation.loop import Loop, Member, Wire

REFERENCES = Path(__file__).parents[1] / "estimation" / "references"
CHUNK = 50_000


@dataclass(frozen=True)
class Reference:
    """A row a second. `soc` is that at the second's end."""

    current: np.ndarray
    voltage: np.ndarray
    soc: np.ndarray
    capacity: float

    def __getitem__(self, rows):
        return replace(self, current=self.current[rows], voltage=self.voltage[rows], soc=self.soc[rows])

    def measured(self, offset=0.0, seed=0):
        """Through sensors with 0.3 % of 1C and 1 mV of noise, and an offset per capacity."""
        noise = np.random.default_rng(seed).normal(size=(2, len(self.soc)))
        current = self.current + self.capacity * (offset + 0.003 * noise[0])
        return replace(self, current=current, voltage=self.voltage + 0.001 * noise[1])


def reference(chemistry, profile):
    with np.load(REFERENCES / f"{chemistry}-{profile}.npz") as log:
        current, capacity = log["current_steps"].cumsum() / 1e3, float(log["capacity"])
        soc = log["soc_start"] + current.cumsum() / 3600 / capacity
        return Reference(current, log["voltage_steps"].cumsum() / 1e4, soc, capacity)


def preset(chemistry, log):
    """The parameters of an estimator for that cell. The presets come from the same parameter sets."""
    cell = CHEMISTRIES[chemistry]
    resistances = {"r_battery": cell.r_series / log.capacity, "r_rc": cell.r_rc / log.capacity}
    return {"chemistry": chemistry, "v_nominal": cell.cell_voltage, "capacity": log.capacity, **resistances}


@dataclass
class _Signal:
    course: object
    size = 1

    def at(self, times):
        return self.course(times)[:, np.newaxis]


def played(log, name="soc_kalman", sample_time=1.0, ripple=0.0, **values):
    """The outputs of one battery's FMU at the end of each second.

    With `ripple`, the current swings at 100 Hz by that part of its mean, and meets half of `r_battery`.
    """
    block = make_block(ESTIMATORS[name], {"cells": 1, "sample_time": sample_time, **values})

    def held(column, times):
        return column[np.minimum(times + 0.5 * sample_time, len(column) - 1).astype(int)]

    def swing(times):
        return ripple * held(log.current, times) * np.cos(200 * np.pi * times) if ripple else 0.0

    sources = {
        "input.i_bat": _Signal(lambda times: held(log.current, times) + swing(times)),
        "input.v_bat": _Signal(lambda times: held(log.voltage, times) + 0.5 * block.r_battery[0] * swing(times)),
    }
    with tempfile.TemporaryDirectory() as folder:
        path = build_block(name, type(block)(**block.sizes), Path(folder))
        with FmuInstance(path, parameters_of(block)) as fmu:
            wires = {port: Wire(f"input.{port}") for port in fmu.inputs}
            loop, each = Loop([Member("estimator", fmu, wires)], sources, sample_time), round(1.0 / sample_time)
            rows, ticks = [], each * len(log.soc)
            while loop.ticks < ticks:
                chunk = loop.advance(min(CHUNK // each * each, ticks - loop.ticks))
                assert loop.failed is None, fmu.message
                rows.append(np.hstack([chunk[f"estimator.{port}"][each - 1 :: each] for port in fmu.outputs]))
            return dict(zip(fmu.outputs, np.vstack(rows).T, strict=True))


def plain_filter(log, chemistry, soc, capacity):
    """The SoC by a textbook extended Kalman filter on a preset, with the RC branch's voltage as its second state."""
    cell = CHEMISTRIES[chemistry]
    slopes = np.diff(cell.ocv_cell) / np.diff(cell.ocv_soc)
    kept, r_series, r_rc = np.exp(-1.0 / cell.tau_rc), cell.r_series / log.capacity, cell.r_rc / log.capacity
    v_rc, p_soc, p_both, p_rc, estimates = 0.0, 0.04, 0.0, 1e-4, []
    for current, voltage in zip(log.current.tolist(), log.voltage.tolist(), strict=True):
        soc, v_rc = soc + current / 3600 / capacity, kept * v_rc + (1 - kept) * r_rc * current
        p_soc, p_both, p_rc = p_soc + 3e-9, kept * p_both, kept**2 * p_rc + 1e-6
        k = min(max(sum(point <= soc for point in cell.ocv_soc) - 1, 0), len(slopes) - 1)
        surprise = voltage - cell.ocv_cell[k] - slopes[k] * (soc - cell.ocv_soc[k]) - v_rc - r_series * current
        to_soc, to_rc = slopes[k] * p_soc + p_both, slopes[k] * p_both + p_rc
        variance = slopes[k] * to_soc + to_rc + 0.02**2
        soc, v_rc = min(max(soc + to_soc * surprise / variance, 0.0), 1.0), v_rc + to_rc * surprise / variance
        p_soc, p_both, p_rc = (
            p_soc - to_soc**2 / variance,
            p_both - to_soc * to_rc / variance,
            p_rc - to_rc**2 / variance,
        )
        estimates.append(soc)
    return np.array(estimates)
