"""A time within which no controller could level a modular multilevel converter, at a constant operating point."""

import math
from dataclasses import dataclass

import numpy as np

from socfmu.common.arrays import Floats

ANGLES = 72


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


def shortest_time(mmc: MmcAtWork, threshold: float = 0.0) -> float:
    """A linear program in the rate 1 / T, the module powers, and the legs' DC and grid-frequency currents.

    The limits on module power and arm current are convex, so constant powers do as well as any. The modulation limit
    and the losses of the balancing currents are left out; a controller has to pay for both.
    """
    from scipy import sparse
    from scipy.optimize import linprog

    count = len(mmc.soc)
    if count < 2 or np.ptp(mmc.soc) <= threshold:
        return 0.0
    # The unknowns: the module powers; each leg's DC current and its phasor's two parts; the rate; the lowest SoC / T.
    unit = float(mmc.energy.mean())
    legs = np.repeat(np.eye(3), 2, axis=0)
    signs = np.tile([-1.0, 1.0], 3)
    turns = np.exp(-2j * np.pi * np.arange(3) / 3)
    e = signs * (legs @ (mmc.e * turns))
    moved = 0.5 * np.hstack([mmc.v_link * legs, e.real[:, np.newaxis] * legs, e.imag[:, np.newaxis] * legs])
    members = sparse.coo_array((np.ones(count), (mmc.arm, np.arange(count))), shape=(6, count))
    equalities = sparse.bmat([[members, -moved, np.zeros((6, 2))], [None, np.kron(np.eye(3), np.ones(3)), None]])

    angle = np.exp(2j * np.pi * np.arange(ANGLES) / ANGLES)
    currents = np.hstack([np.kron(legs, part[:, np.newaxis]) for part in (np.ones(ANGLES), angle.real, -angle.imag)])
    terminals = mmc.i_link / 3 + np.outer(0.5 * signs * (legs @ (mmc.i_grid * turns)), angle).real.ravel()
    gain = sparse.diags(unit / mmc.energy)
    above_lowest = np.column_stack([mmc.soc - mmc.soc.mean(), -np.ones(count)])
    inequalities = sparse.bmat(
        [
            [-gain, None, -above_lowest],
            [gain, None, above_lowest - [threshold, 0.0]],
            [None, currents, None],
            [None, -currents, None],
        ]
    )
    result = linprog(
        np.concatenate([np.zeros(count + 9), [-1.0, 0.0]]),
        inequalities,
        np.concatenate([np.zeros(2 * count), mmc.i_arm_max - terminals, mmc.i_arm_max + terminals]),
        equalities,
        np.concatenate([np.full(6, mmc.total / 6), np.zeros(3)]),
        bounds=[*zip(mmc.p_min, mmc.p_max, strict=True), *[(None, None)] * 9, (0.0, None), (None, None)],
    )
    return unit / -float(result.fun) if result.success and result.fun < 0.0 else math.inf
