"""The shortest time in which any zero-sequence voltage could level the phases, at a constant operating point."""

import math
from dataclasses import dataclass

import numpy as np

from socfmu.common.arrays import Floats


@dataclass(frozen=True)
class PhasesAtWork:
    """One value for each phase, and one period of their voltages and currents, a row for each."""

    soc: Floats
    energy: Floats
    v_most: Floats
    voltage: Floats
    current: Floats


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
