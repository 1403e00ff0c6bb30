"""The circuit of chb-table1 in Pulsim, a simulator made for power electronics, to time it."""

import math
import time
from dataclasses import dataclass

import numpy as np
import pulsim

from benchmarks.circuits import gates
from benchmarks.circuits.netlist import open_circuit_voltages
from benchmarks.circuits.ngspice import Array
from benchmarks.circuits.timing import operating_point
from socfmu.plant_models.base import PwmPlant


@dataclass(frozen=True)
class Timed:
    """The grid current at Pulsim's own time points, and the seconds that its `simulate` took."""

    time: Array
    current: Array
    seconds: float


def chb_table1(duration: float, engine: str, step: float | None = None) -> Timed:
    """In open loop. Pulsim gets the edges as a ready table in C++, so it spends no time on PWM or in Python."""
    plant, index, angle = operating_point()
    circuit, pattern = _circuit(plant), _pattern(plant, index, angle)
    started = time.perf_counter()
    result = pulsim.simulate(circuit, t_end=duration, dt=step, engine=engine, switch_fn=pattern)
    seconds = time.perf_counter() - started
    return Timed(np.asarray(result.times), np.asarray(result.i("filter")), seconds)


def _circuit(plant: PwmPlant) -> pulsim.CircuitBuilder:
    circuit = pulsim.CircuitBuilder()
    circuit.add_sine_voltage_source("grid", "grid", "gnd", 0.0, math.sqrt(2) * plant.v_rms, plant.f_grid)
    circuit.add_resistor("r_filter", "grid", "coil", plant.r_filter)
    circuit.add_inductor("filter", "coil", "ac0", plant.l_filter)
    for k, voltage in enumerate(open_circuit_voltages(plant)):
        circuit.add_resistor(f"r_battery{k}", f"plus{k}", f"emf{k}", plant.r_battery[k])
        circuit.add_voltage_source(f"battery{k}", f"emf{k}", f"minus{k}", voltage)
        for leg, middle in (("left", f"ac{k}"), ("right", "gnd" if k + 1 == plant.cells else f"ac{k + 1}")):
            circuit.add_switch(f"{leg}{k}_top", f"plus{k}", middle, 1 / plant.r_switch, 1e-8)
            circuit.add_switch(f"{leg}{k}_bottom", middle, f"minus{k}", 1 / plant.r_switch, 1e-8)
    return circuit


def _pattern(plant: PwmPlant, index: float, angle: float) -> pulsim.NativeMultiMaskPwm:
    """One grid period of it, which repeats."""
    period = 1 / plant.f_grid
    samples = round(period / plant.sample_time)
    m = index * np.sin(math.tau * (np.arange(samples) + 0.5) / samples + angle)
    legs = gates.full_bridges(np.tile(m[:, np.newaxis], plant.cells), plant.cells, plant.sample_time, plant.f_carrier)
    starts = np.unique(np.concatenate([[0.0], *(gates.changes(leg) for leg in legs.values())]).round(9))
    ends = np.append(starts[1:], period)
    masks = []
    for states in np.column_stack([leg.at((starts + ends) / 2) for leg in legs.values()]):
        masks.append(pulsim.SwitchStateMask(2 * len(states)))
        for leg, top in enumerate(states):
            masks[-1].set(2 * leg + (0 if top else 1), True)
    return pulsim.NativeMultiMaskPwm(period, (ends / period).tolist(), masks)
