"""A star scenario's first operating point, and the shortest time that it allows the phases."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from socfmu.common.arrays import Floats
from socfmu.controllers.star.base import StarController
from socfmu.metrics.analysis import Metric, seconds
from socfmu.metrics.phases import by_phase
from socfmu.metrics.shortest_time import ArmAtWork, ShortestTime, shortest_time
from socfmu.metrics.star_shortest_time import PhasesAtWork, shortest_phase_time
from socfmu.plant_models.battery import SECONDS_PER_HOUR
from socfmu.plant_models.star import StarPlant
from socfmu.scenario.system import System

POINTS = 180


def _modules(setup: System, plant: StarPlant) -> tuple[np.ndarray, Floats, Floats]:
    """Which are in service, the joules into each for a unit of SoC, and their DC voltages."""
    (p_ref,) = setup.start_value("p_ref")
    emf = np.maximum(plant.v_bat, 1e-9)
    v_battery = np.maximum(emf + np.array(plant.r_battery) * p_ref / emf.sum(), 0.5 * emf)
    efficiency = plant.eta_boost ** np.sign(p_ref) if plant.v_boost > 0.0 else 1.0
    energy = SECONDS_PER_HOUR * np.array(plant.capacity) * v_battery / efficiency
    return (
        np.array(setup.start_value("bypass")) < 0.5,
        energy,
        np.array(plant.v_dc) if plant.v_boost > 0.0 else v_battery,
    )


def _time_at_power_limits(setup: System, phases: PhasesAtWork) -> float:
    """The least that p_max and p_min allow: that of one arm with so much voltage that nothing else binds."""
    assert isinstance(setup.plant, StarPlant) and isinstance(setup.nominal, StarController)
    serving, energy, _ = _modules(setup, setup.plant)
    soc, energy, p_min, p_max = (
        np.array(each)[serving] for each in (setup.plant.soc, energy, setup.nominal.p_min, setup.nominal.p_max)
    )
    total = np.array([np.mean(phases.voltage * phases.current, axis=1).sum()])
    ample = ArmAtWork(soc, energy, np.full(len(soc), 1e15), p_min, p_max, total, np.ones(1))
    return shortest_time(ample, setup.scenario.threshold)


def phases_at_work(setup: System, plant: StarPlant, limits: StarController) -> PhasesAtWork:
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

    serving, energy, v_dc = _modules(setup, plant)
    stored, energy, v_dc = by_phase(serving * np.array([energy * plant.soc, energy, v_dc]))
    voltage = np.outer(v_grid - v_grid.mean() - impedance * current, turn).real
    return PhasesAtWork(
        stored / np.maximum(energy, 1e-300), energy, limits.m_max * v_dc, voltage, np.outer(current, turn).real
    )


class ShortestPhaseTime(ShortestTime):
    """Counts from the start of the run, so it includes the wait for an event that only lifts `disable`."""

    def __init__(self, setup: System, phases: PhasesAtWork) -> None:
        events = sorted(setup.scenario.event, key=lambda event: event.time)
        wait = 0.0
        if setup.start_value("disable")[0] >= 0.5 and events and events[0].model_extra == {"disable": 0}:
            wait = events.pop(0).time
        times = [shortest_phase_time(phases, threshold) for threshold in (setup.scenario.threshold, 0.0)]
        to_threshold, to_level = (time + wait if time > 0.0 else 0.0 for time in times)
        steady_until = events[0].time if events else math.inf
        super().__init__(to_threshold, to_level, steady_until)
        modules = max(to_threshold, _time_at_power_limits(setup, phases))
        self.modules = modules if modules < steady_until else None

    def metrics(self) -> Sequence[Metric]:
        first, *others = super().metrics()
        text = self.reason if self.modules is None else seconds(self.modules)
        modules = Metric(
            "modules_shortest_time", self.modules, "Shortest possible for the modules, within p_max and p_min", text
        )
        return [replace(first, label="Shortest possible for the phases"), *others, modules]
