"""Open-loop inputs that draw a given power, a row for each sample."""

import math

import numpy as np

from benchmarks.circuits.netlist import open_circuit_voltages
from benchmarks.circuits.ngspice import Array
from socfmu.plant_models.base import Plant, PwmPlant
from socfmu.plant_models.lbridge import LBridgePlant
from socfmu.plant_models.mmc import MmcPlant

PERIODS = 2
INDEX_SPREAD = 0.05
"""An arm's indices differ by this much either way, as under a balancing controller."""


def full_bridge_indices(plant: PwmPlant, power: float) -> Array:
    phases = plant.count // plant.cells
    v_grid, current = _grid(plant, power, phases)
    resistance = plant.r_filter + 2 * plant.cells * plant.r_switch
    return _indices(
        plant, v_grid - _drop(plant, current, plant.l_filter + plant.l_grid, resistance + plant.r_grid), current
    )


def mmc_indices(plant: MmcPlant, p_grid: float, p_link: float) -> Array:
    v_grid, i_phase = _grid(plant, p_grid, 3)
    v_middle = v_grid - _drop(plant, i_phase, plant.l_filter + plant.l_grid, plant.r_filter + plant.r_grid)
    upper_and_lower = np.tile([-1, 1], 3)
    i_arm = upper_and_lower * i_phase.repeat(2, axis=1) / 2 + _rise(plant) * p_link / (3 * plant.v_source)
    v_arm = plant.v_source / 2 + upper_and_lower * v_middle.repeat(2, axis=1)
    return _indices(plant, v_arm - _drop(plant, i_arm, plant.l_arm, plant.r_arm + plant.cells * plant.r_switch), i_arm)


def lbridge_signals(plant: LBridgePlant, power: float) -> dict[str, Array]:
    """A third of the modules make a staircase, a third give and a third receive. The roles move on each period."""
    v_grid, current = _grid(plant, power, 1)
    levels = np.round(
        (v_grid - _drop(plant, current, plant.l_filter + plant.l_grid, plant.r_filter + plant.r_grid))
        / np.mean(plant.v_nominal)
    )
    half_period = (2 * _angle(plant) // math.tau).astype(int)
    third = plant.modules // 3
    role, place = np.divmod((np.arange(plant.modules) + half_period // 2) % plant.modules, third)
    # Which cell of a role comes first changes each half period, so that every cell carries current.
    cells_in_role = third * plant.cells
    rank = place.repeat(plant.cells, axis=1) * plant.cells + np.arange(plant.count) % plant.cells
    rank = (rank + half_period) % cells_in_role
    # One cell fewer receives than gives, which drives the balancing current.
    insert = rank < np.choose(role.repeat(plant.cells, axis=1), [np.abs(levels), cells_in_role, cells_in_role - 1])
    on_grid = (role == 0) & insert.reshape(-1, plant.modules, plant.cells).any(axis=2)
    signals = {"insert": insert, "polarity": on_grid * np.sign(levels), "sw_at": on_grid}
    signals |= {"sw_bt": role == 1, "sw_bc": role != 1, "sw_ct": role == 2, "sw_cc": role != 2}
    return {name: signal.astype(float) for name, signal in signals.items()}


def lbridge_on_grid(plant: LBridgePlant, power: float) -> dict[str, Array]:
    """All modules face the grid, and the cells of the staircase change at every sample, as under sorting."""
    v_grid, current = _grid(plant, power, 1)
    levels = np.round(
        (v_grid - _drop(plant, current, plant.l_filter + plant.l_grid, plant.r_filter + plant.r_grid))
        / np.mean(plant.v_nominal)
    )
    rank = (np.arange(plant.count) + np.arange(len(levels))[:, np.newaxis]) % plant.count
    closed = np.ones((len(levels), plant.modules))
    signals = {"insert": 1.0 * (rank < np.abs(levels)), "polarity": closed * np.sign(v_grid), "sw_at": closed}
    return signals | {"sw_bt": 0 * closed, "sw_bc": closed, "sw_ct": 0 * closed, "sw_cc": closed}


def _angle(plant: Plant) -> Array:
    """Of the grid in the middle of each sample, as a column."""
    per_sample = plant.f_grid * plant.sample_time
    return math.tau * per_sample * (np.arange(round(PERIODS / per_sample))[:, np.newaxis] + 0.5)


def _rise(plant: Plant) -> Array:
    """Currents rise over a quarter period: a step would leave an offset that nothing controls."""
    return np.sin(np.minimum(_angle(plant), math.pi / 2)) ** 2


def _grid(plant: Plant, power: float, phases: int) -> tuple[Array, Array]:
    wave = math.sqrt(2) * np.sin(_angle(plant) - math.tau * np.arange(phases) / 3)
    return plant.v_rms * wave, _rise(plant) * power / (phases * plant.v_rms) * wave


def _drop(plant: Plant, current: Array, inductance: float, resistance: float) -> Array:
    return inductance * np.gradient(current, plant.sample_time, axis=0) + resistance * current


def _indices(plant: Plant, v_arm: Array, i_arm: Array) -> Array:
    """Unequal indices that make each arm's voltage, allowing for the drop in the batteries."""
    weights = 1 + INDEX_SPREAD * np.linspace(1, -1, plant.cells)
    v_open = open_circuit_voltages(plant).reshape(-1, plant.cells) @ weights
    resistance = np.reshape(plant.r_battery, (-1, plant.cells)) @ weights**2
    common = v_arm / (v_open + resistance * i_arm * v_arm / v_open)
    return np.kron(common, weights)
