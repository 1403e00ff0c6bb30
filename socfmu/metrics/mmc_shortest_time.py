"""A time within which no controller could level a modular multilevel converter, at a constant operating point."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from socfmu.common.arrays import Floats
from socfmu.metrics.mmc_modulation import Corners

ANGLES = 72
ROUNDS = 4
"""Each adds the sets of modules that the last solution loads most. The bound holds after any number of them."""
SIGNS = np.tile([-1.0, 1.0], 3)
LEGS = np.repeat(np.eye(3), 2, axis=0)
TURNS = SIGNS * (LEGS @ np.exp(-2j * np.pi * np.arange(3) / 3))
"""From a phasor of phase a to each arm's."""


@dataclass(frozen=True)
class MmcAtWork:
    """The modules in service, and the terminals. Phasors are peak values of phase a."""

    arm: np.ndarray
    """The number of each module's arm."""
    soc: Floats
    energy: Floats
    """Joules into each module for a unit of SoC."""
    p_min: Floats
    p_max: Floats
    total: float
    """The power into all modules."""
    v_link: float
    i_link: float
    e: complex
    """The voltage against which an AC circulating current moves power."""
    i_grid: complex
    i_arm_max: float
    v_dc: Floats | None = None
    """Of each module. None leaves the modulation limit out."""
    v_converter: complex = 0j


def shortest_time(mmc: MmcAtWork, threshold: float = 0.0) -> float:
    """A linear program in the rate 1 / T, the module powers, and the legs' DC and grid-frequency currents.

    The limits on module power and arm current are convex, so constant powers do as well as any. The modulation limit
    is not, and is replaced by its convex hull. The voltage and the losses of the balancing currents are left out; a
    controller has to pay for both.
    """
    from scipy import sparse
    from scipy.optimize import linprog

    count = len(mmc.soc)
    if count < 2 or np.ptp(mmc.soc) <= threshold:
        return 0.0
    # The unknowns: the module powers; each leg's DC current and its phasor's two parts; the rate; the lowest SoC / T;
    # the fractions of time in the corners.
    angle = np.exp(2j * np.pi * np.arange(ANGLES) / ANGLES)
    terminals = mmc.i_link / 3 + np.outer(0.5 * mmc.i_grid * TURNS, angle).real
    voltage = 0.5 * mmc.v_link + np.outer(mmc.v_converter * TURNS, angle).real
    corners = Corners(terminals[:, ::2], voltage[:, ::2], mmc.i_arm_max)
    fractions = len(corners.angle)
    equalities, sums = _equalities(mmc, corners)
    inequalities, limits = _inequalities(mmc, threshold, angle, terminals.ravel(), fractions)
    cost = np.concatenate([np.zeros(count + 9), [-1.0], np.zeros(1 + fractions)])
    bounds = [*zip(mmc.p_min, mmc.p_max, strict=True), *[(None, None)] * 9, (0.0, None), (None, None)]
    bounds += [(0.0, None)] * fractions

    sets = _leading_sets(mmc, corners, mmc.energy * (mmc.soc.mean() - mmc.soc))
    for _ in range(ROUNDS):
        inequalities, limits = sparse.vstack([inequalities, sets]), np.concatenate([limits, np.zeros(sets.shape[0])])
        result = linprog(cost, inequalities, limits, equalities, sums, bounds=bounds)
        if not (result.success and result.fun < 0.0):
            return math.inf
        sets = _leading_sets(mmc, corners, result.x[:count])
        sets = sets[sets @ result.x > 1e-3 * np.abs(result.x[:count]).max()]
        if sets.shape[0] == 0:
            break
    return float(mmc.energy.mean() / -result.fun)


def _equalities(mmc: MmcAtWork, corners: Corners) -> tuple[Any, Floats]:
    """Each arm's power follows from the currents, and those from the times in the corners."""
    from scipy import sparse

    count = len(mmc.soc)
    e = (mmc.e * TURNS)[:, np.newaxis]
    moved = 0.5 * np.hstack([mmc.v_link * LEGS, e.real * LEGS, e.imag * LEGS])
    members = sparse.coo_array((np.ones(count), (mmc.arm, np.arange(count))), shape=(6, count))
    rows = sparse.bmat(
        [
            [members, -moved, np.zeros((6, 2)), None],
            [None, -np.eye(9), None, corners.harmonics()],
            [None, None, None, corners.times()],
        ]
    )
    return rows, np.concatenate([np.full(6, mmc.total / 6), np.zeros(9), np.ones(corners.angles)])


def _inequalities(
    mmc: MmcAtWork, threshold: float, angle: np.ndarray, terminals: Floats, fractions: int
) -> tuple[Any, Floats]:
    """All modules end within `threshold` above the lowest, and all arms stay within their current limit."""
    from scipy import sparse

    count = len(mmc.soc)
    currents = np.hstack([np.kron(LEGS, part[:, np.newaxis]) for part in (np.ones(ANGLES), angle.real, -angle.imag)])
    gain = sparse.diags(mmc.energy.mean() / mmc.energy)
    above_lowest = np.column_stack([mmc.soc - mmc.soc.mean(), -np.ones(count)])
    rows = sparse.bmat(
        [
            [-gain, None, -above_lowest, sparse.coo_array((count, fractions))],
            [gain, None, above_lowest - [threshold, 0.0], None],
            [None, currents, None, None],
            [None, -currents, None, None],
        ]
    )
    return rows, np.concatenate([np.zeros(2 * count), mmc.i_arm_max - terminals, mmc.i_arm_max + terminals])


def _leading_sets(mmc: MmcAtWork, corners: Corners, need: Floats) -> Any:
    """Rows that must not be above zero."""
    from scipy import sparse

    count = len(mmc.soc)
    rows = [sparse.csr_array((0, count + 11 + len(corners.angle)))]
    for arm in range(6):
        inside = np.flatnonzero(mmc.arm == arm)
        if mmc.v_dc is not None and len(inside) > 1:
            above_share, headroom = corners.leading_sets(arm, mmc.v_dc[inside], need[inside])
            powers = np.zeros((len(headroom), count + 11))
            powers[:, inside] = above_share
            rows.append(sparse.csr_array(np.hstack([powers, -headroom])))
    return sparse.vstack(rows, format="csr")
