"""Writes the reference logs in this folder with PyBaMM's electrochemical DFN model, which socfmu does not need.

    pip install pybamm
    python tests/estimation/references/generate.py

Each log has a row a second: the current in that second (positive charges), and the voltage in its middle. The SoC is
the charge over `capacity`, which lies between the rest voltages of the parameter set's limits.
"""

import os
from pathlib import Path

import numpy as np

os.environ["PYBAMM_DISABLE_TELEMETRY"] = "true"
import pybamm

SETS = {"li-ion": "Chen2020", "lfp": "Prada2013"}
HOUR = 3600


def duty(rng, soc, hours=12, low=0.15, high=0.85, holds=(20, 400)):
    """A store that never rests: from 0.1C to 0.8C either way, changing at random while it drifts between two limits."""
    time, direction = 0, rng.choice([-1, 1])
    while time < hours * HOUR:
        direction = -1 if soc > high else 1 if soc < low else direction
        inside = low < soc < high
        c_rate = rng.uniform(0.1, 0.8) * direction * (-1 if inside and rng.uniform() < 0.25 else 1)
        seconds = min(int(rng.integers(*holds)), int(0.04 * HOUR / abs(c_rate)), hours * HOUR - time)
        yield seconds, c_rate
        time, soc = time + seconds, soc + c_rate * seconds / HOUR


def cycles(rng, soc, c_rate=0.4):
    """Three cycles between 90 % and 10 % at one current, with no rest."""
    for target in (0.1, 0.9) * 3:
        yield round(abs(target - soc) / c_rate * HOUR), np.sign(target - soc) * c_rate
        soc = target


def pulses(rng, soc):
    """A cycler's pulse test, from 98 % to 8 % in steps of 5 points."""
    for _ in range(18):
        yield from ((120, 0.0), (10, -1.0), (40, 0.0), (20, 0.5), (40, 0.0), (360, -0.5), (780, 0.0))


def simulate(chemistry, soc, steps):
    values = pybamm.ParameterValues(SETS[chemistry])
    capacity = float(pybamm.lithium_ion.ElectrodeSOHSolver(values).solve(_electrodes(values))["Capacity [A.h]"])
    values.set_initial_state(soc)
    values.update(
        {"Current function [A]": "[input]", "Lower voltage cut-off [V]": 1.5, "Upper voltage cut-off [V]": 4.6}
    )
    solver = pybamm.IDAKLUSolver(output_variables=["Voltage [V]"])
    simulation = pybamm.Simulation(pybamm.lithium_ion.DFN(), parameter_values=values, solver=solver)
    milliamperes, voltages = [], []
    for seconds, c_rate in steps:
        current = round(1000 * c_rate * capacity)
        times = np.r_[0, np.arange(seconds) + 0.5, seconds]
        inputs = {"Current function [A]": -current / 1000}
        solution = simulation.step(seconds, t_interp=times, inputs=inputs, save=False)
        voltages.append(solution["Voltage [V]"].entries[1:-1])
        milliamperes.append(np.full(seconds, current))
        assert len(voltages[-1]) == seconds, "the cell reached a voltage limit"
    return {
        "capacity": capacity,
        "soc_start": soc,
        # Steps compress well. The voltage's are in tenths of a millivolt.
        "current_steps": np.diff(np.concatenate(milliamperes), prepend=0).astype(np.int32),
        "voltage_steps": np.diff(np.round(1e4 * np.concatenate(voltages)), prepend=0).astype(np.int32),
    }


def _electrodes(values):
    cell = pybamm.LithiumIonParameters()
    symbols = {"Q_n": cell.n.Q_init, "Q_p": cell.p.Q_init, "Q_Li": cell.Q_Li_particles_init}
    return {name: values.evaluate(symbol) for name, symbol in symbols.items()}


if __name__ == "__main__":
    for chemistry in SETS:
        for profile, soc in ((duty, 0.6), (cycles, 0.9), (pulses, 0.98)):
            log = simulate(chemistry, soc, profile(np.random.default_rng(1), soc))
            np.savez_compressed(Path(__file__).with_name(f"{chemistry}-{profile.__name__}.npz"), **log)
