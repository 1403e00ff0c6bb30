"""The shortest time in which any zero-sequence voltage could level the phases, at a constant operating point."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from socfmu.controllers.star.base import StarController
from socfmu.metrics.analysis import Metric
from socfmu.metrics.phases import by_phase
from socfmu.metrics.shortest_time import ShortestTime
from socfmu.plant_models.battery import SECONDS_PER_HOUR
from socfmu.plant_models.star import StarPlant
from socfmu.setup import Setup
from socfmu.simulation.loop import Floats

POINTS = 180


@dataclass(frozen=True)
class PhasesAtWork:
    """One value for each phase, and one period of their voltages and currents, a row for each."""

    soc: Floats
    energy: Floats
    v_most: Floats
    voltage: Floats
    current: Floats


def phases_at_work(setup: Setup, plant: StarPlant, limits: StarController) -> PhasesAtWork:
    """The phases at the scenario's first operating point, with the plant's true values."""
    (p_ref,), (q_ref,), (sag,), (unbalance,) = (
        setup.start_value(name) for name in ("p_ref", "q_ref", "sag", "unbalance")
    )
    lags = np.exp(-2j * np.pi * np.arange(3) / 3)
    remaining = (1.0 - sag) * (1.0 - np.array(setup.start_value("sag_phase")))
    v_grid = math.sqrt(2.0) * plant.v_rms * remaining * (lags + unbalance * lags.conj())
    positive = np.mean(v_grid * lags.conj())
    current = 2.0 / 3.0 * complex(p_ref, -q_ref) / positive.conjugate() * lags if abs(positive) > 1e-9 else 0.0 * lags
    impedance = complex(plant.r_filter + plant.arms[0].r_switches, math.tau * plant.f_grid * plant.l_filter)
    turn = np.exp(2j * np.pi * (np.arange(POINTS) + 0.5) / POINTS)

    serving = np.array(setup.start_value("bypass")) < 0.5
    emf = np.maximum(plant.v_bat, 1e-9)
    v_battery = np.maximum(emf + np.array(plant.r_battery) * p_ref / emf.sum(), 0.5 * emf)
    efficiency = plant.eta_boost ** np.sign(p_ref) if plant.v_boost > 0.0 else 1.0
    energy = SECONDS_PER_HOUR * np.array(plant.capacity) * v_battery / efficiency
    v_dc = np.array(plant.v_dc) if plant.v_boost > 0.0 else v_battery
    stored, energy, v_dc = by_phase(serving * np.array([energy * plant.soc, energy, v_dc]))
    voltage = np.outer(v_grid - v_grid.mean() - impedance * current, turn).real
    return PhasesAtWork(
        stored / np.maximum(energy, 1e-300), energy, limits.m_max * v_dc, voltage, np.outer(current, turn).real
    )


def shortest_phase_time(phases: PhasesAtWork, threshold: float) -> float:
    """A linear program in the time T and in T times the zero-sequence voltage at each point of the period."""
    from scipy.optimize import linprog  # slow to import

    if not phases.energy.min() > 0.0:
        return math.inf
    points = phases.voltage.shape[1]
    highest = (phases.v_most[:, np.newaxis] - phases.voltage).min(axis=0)
    lowest = (-phases.v_most[:, np.newaxis] - phases.voltage).max(axis=0)
    # SoCs count in joules of the mean phase, since the solver's tolerances are absolute.
    scale = phases.energy.mean()
    power = np.column_stack([np.mean(phases.voltage * phases.current, axis=1), phases.current / points])
    rise = power * (scale / phases.energy)[:, np.newaxis]
    pairs = [(a, b) for a in range(3) for b in range(3) if a != b]
    rows = [
        np.column_stack([-highest, np.eye(points)]),
        np.column_stack([lowest, -np.eye(points)]),
        np.array([rise[a] - rise[b] for a, b in pairs]),
    ]
    most = [0.0] * (2 * points) + [scale * (threshold - phases.soc[a] + phases.soc[b]) for a, b in pairs]
    bounds = [(0.0, None)] + [(None, None)] * points
    result = linprog([1.0] + [0.0] * points, np.vstack(rows), most, bounds=bounds)
    return float(result.fun) if result.success else math.inf


class ShortestPhaseTime(ShortestTime):
    """Counts from the start of the run, so it includes the wait for an event that only lifts `disable`."""

    def __init__(self, setup: Setup, phases: PhasesAtWork) -> None:
        events = sorted(setup.scenario.event, key=lambda event: event.time)
        wait = 0.0
        if setup.start_value("disable")[0] >= 0.5 and events and events[0].model_extra == {"disable": 0}:
            wait = events.pop(0).time
        times = [shortest_phase_time(phases, threshold) for threshold in (setup.scenario.threshold, 0.0)]
        to_threshold, to_level = (time + wait if time > 0.0 else 0.0 for time in times)
        super().__init__(to_threshold, to_level, events[0].time if events else math.inf)

    def metrics(self) -> Sequence[Metric]:
        first, *others = super().metrics()
        return [replace(first, label="Shortest possible for the phases"), *others]
