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
    voltages: Array
    """A row for each phase's connection point if the grid has an impedance, and one for rails that float."""


@dataclass(frozen=True)
class Errors:
    """Each is that of the worst current or module, as a fraction of its own value in ngspice."""

    current: float
    ripple: float
    charge: float
    voltage: float


def run_ngspice(case: Case, program: str = "ngspice", max_step: float = MAX_STEP) -> Result:
    plant = case.plant
    duration = case.samples * plant.sample_time
    text = netlist(case.family, plant, duration, gates=list(case.gates), max_step=max_step, **case.circuit)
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
    ends = plant.sample_time * np.arange(case.samples + 1)
    # v_grid is for the end of a sample, and v_link is a mean over it.
    voltages = [
        transient.mean_voltage(node, ends[:-1] + (0.5 * plant.sample_time if output == "v_grid" else 0.0))
        for output, nodes in _nodes(case).items()
        for node in nodes
    ]
    return Result(currents, np.array([transient.charge(source) for source in batteries]), np.array(voltages))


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
    voltages = [row for name in _nodes(case) for row in np.column_stack([step[name] for step in steps[:-1]])]
    return Result(
        currents, 3600 * np.array(plant.capacity) * np.subtract(plant.soc, plant.soc_start), np.array(voltages)
    )


def errors(case: Case, ours: Result, theirs: Result) -> Errors:
    # Ripple can be far below 1 % of the current, so it is also judged on its own.
    plant = case.plant
    cutoff, rate = LOWEST_RIPPLE_HARMONIC * plant.f_grid, plant.scope_points / plant.sample_time
    high_pass = signal.butter(6, cutoff, "highpass", fs=rate, output="sos")
    low_pass = signal.butter(6, cutoff, fs=1 / plant.sample_time, output="sos")
    return Errors(
        current=float(np.max([_worst_rms(ours.currents[name], theirs.currents[name]) for name in case.probes])),
        ripple=_worst_rms(*(signal.sosfilt(high_pass, result.currents["i_scope"]) for result in (ours, theirs))),
        charge=float(np.max(np.abs(ours.charges / theirs.charges - 1))),
        voltage=_worst_rms(*(signal.sosfilt(low_pass, each.voltages) for each in (ours, theirs)))
        if _nodes(case)
        else 0.0,
    )


def _nodes(case: Case) -> dict[str, list[str]]:
    """For each voltage output that the circuit moves, its nodes in the netlist."""
    phases = len(case.probes["i_scope"]) if case.plant.l_grid > 0 else 0
    nodes = {
        "v_grid": [f"connection{k}" for k in range(phases)],
        "v_link": ["rail"] * getattr(case.plant, "floating", 0),
    }
    return {output: names for output, names in nodes.items() if names}


def _instants(plant: Plant, output: str, samples: int) -> Array:
    """The times that an output's values are for."""
    scope = (np.arange(plant.scope_points) + 0.5) / plant.scope_points
    within_sample = {"i_scope": scope, "i_arm": np.array([1.0]), "i_balance": np.array([0.5])}[output]
    return plant.sample_time * np.add.outer(np.arange(samples), within_sample).ravel()


def _worst_rms(ours: Array, theirs: Array) -> float:
    return float(np.max(np.linalg.norm(ours - theirs, axis=1) / np.linalg.norm(theirs, axis=1)))
