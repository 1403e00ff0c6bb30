"""Runs a case in ngspice and in the plant, and measures the differences."""

import copy
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import signal

from benchmarks.circuits.cases import Case
from benchmarks.circuits.gates import event_table
from benchmarks.circuits.netlist import netlist
from benchmarks.circuits.ngspice import Array, simulate
from socfmu.plant_models.base import Plant

MAX_STEP = 2e-6
LOWEST_RIPPLE_HARMONIC = 10


@dataclass(frozen=True)
class Result:
    """`currents` has a row for each of an output's currents; `charges` are those that the batteries took."""

    currents: dict[str, Array]
    charges: Array


@dataclass(frozen=True)
class Errors:
    """Each is that of the worst current or module, as a fraction of its own value in ngspice."""

    current: float
    ripple: float
    charge: float


def run_ngspice(case: Case, program: str = "ngspice", max_step: float = MAX_STEP) -> Result:
    plant = case.plant
    duration = case.samples * plant.sample_time
    text = netlist(case.family, plant, duration, gates=list(case.gates), max_step=max_step)
    transient = simulate(text, duration, {"gates.txt": event_table(case.gates)}, program)
    currents = {
        output: np.array([transient.current(source, _instants(plant, output, case.samples)) for source in sources])
        for output, sources in case.probes.items()
    }
    batteries = [f"vbattery{k}" for k in range(plant.count)]
    # A battery carries no more than its loop. A numerical spike is too brief to show in the currents, but moves charge.
    in_loops = max(transient.peak(source) for sources in case.probes.values() for source in sources)
    if (in_batteries := max(map(transient.peak, batteries))) > 1.01 * in_loops:
        raise RuntimeError(f"ngspice has a numerical spike of {in_batteries:.0f} A in the {case.family} circuit.")
    return Result(currents, np.array([transient.charge(source) for source in batteries]))


def run_plant(case: Case, **changes: Any) -> Result:
    """`changes` are parameters in which the plant is to differ from the netlist."""
    plant = copy.deepcopy(case.plant)
    plant.assign(changes)
    steps = [
        plant.step(scope=1, **{name: rows[tick] for name, rows in case.inputs.items()}) for tick in range(case.samples)
    ]
    currents = {
        output: np.hstack([np.reshape(step[output], (len(sources), -1)) for step in steps])
        for output, sources in case.probes.items()
    }
    return Result(currents, 3600 * np.array(plant.capacity) * np.subtract(plant.soc, plant.soc_start))


def errors(case: Case, ours: Result, theirs: Result) -> Errors:
    # Ripple can be far below 1 % of the current, so it is also judged on its own.
    plant = case.plant
    cutoff, rate = LOWEST_RIPPLE_HARMONIC * plant.f_grid, plant.scope_points / plant.sample_time
    high_pass = signal.butter(6, cutoff, "highpass", fs=rate, output="sos")
    return Errors(
        current=float(np.max([_worst_rms(ours.currents[name], theirs.currents[name]) for name in case.probes])),
        ripple=_worst_rms(*(signal.sosfilt(high_pass, result.currents["i_scope"]) for result in (ours, theirs))),
        charge=float(np.max(np.abs(ours.charges / theirs.charges - 1))),
    )


def _instants(plant: Plant, output: str, samples: int) -> Array:
    """The times that an output's values are for."""
    scope = (np.arange(plant.scope_points) + 0.5) / plant.scope_points
    within_sample = {"i_scope": scope, "i_arm": np.array([1.0]), "i_balance": np.array([0.5])}[output]
    return plant.sample_time * np.add.outer(np.arange(samples), within_sample).ravel()


def _worst_rms(ours: Array, theirs: Array) -> float:
    return float(np.max(np.linalg.norm(ours - theirs, axis=1) / np.linalg.norm(theirs, axis=1)))
