"""The MPC of Liang et al. 2023 as the paper solves it: by a general solver for quadratic programs."""

import itertools

import numpy as np
from numpy.typing import NDArray

from socfmu.controllers.balancing.allocator import Allocator
from socfmu.controllers.balancing.disparity import DisparityLimit
from socfmu.controllers.balancing.mpc import ArmMpc
from socfmu.controllers.chb.constrained import ChbConstrained
from socfmu.fmu_src.block import Part

Floats = NDArray[np.float64]

MAX_LISTED_MODULES = 10
"""Up to this many modules, all 2^n disparity constraints are listed. Beyond it, those that bind are added as found."""
TOLERANCE = 1e-9


def _minimise(weight: Floats, wish: Floats, rows: Floats, lower: Floats, upper: Floats) -> Floats | None:
    """The x nearest `wish` with lower <= rows x <= upper, or None if OSQP finds none."""
    import osqp
    from scipy import sparse

    solver = osqp.OSQP()
    # Polishing is off because it prints, which an FMU must not.
    solver.setup(
        sparse.diags(weight, format="csc"),
        -weight * wish,
        sparse.csc_matrix(rows),
        lower,
        upper,
        eps_abs=TOLERANCE,
        eps_rel=0.0,
        max_iter=50_000,
        polishing=False,
        verbose=False,
    )
    result = solver.solve(raise_error=False)
    return np.array(result.x) if result.info.status in ("solved", "solved inaccurate") else None


def solve_with_osqp(allocator: Allocator, limit: DisparityLimit) -> Floats | None:
    """Equation 27 for the problem that the allocator has begun, or None if OSQP finds no solution."""
    problem = allocator.problem
    serving = np.flatnonzero(allocator.share)
    share, wish, slope, low, high = (
        np.array(values)[serving]
        for values in (allocator.share, problem.wish, problem.slope, problem.low, problem.high)
    )
    count, total = len(serving), allocator.total
    reach = np.maximum(high, -low).clip(max=abs(total) + limit.headroom(0.5))
    scale = max(float(reach.mean()), abs(total) / count, 1e-9)

    def most(sets: Floats) -> Floats:
        return np.array([x * total + limit.headroom(x) for x in sets @ share])

    listed = itertools.product((0.0, 1.0), repeat=count) if count <= MAX_LISTED_MODULES and limit.known else ()
    sets = np.array(list(listed)[1:-1]).reshape(-1, count)
    while True:
        rows = np.vstack([np.ones(count), np.eye(count), sets])  # equations 7, 8 and 9
        lower = np.concatenate([[total], low, np.full(len(sets), -np.inf)])
        upper = np.concatenate([[total], high, most(sets)])
        solution = _minimise(slope.mean() / slope, wish / scale, rows, lower / scale, upper / scale)
        if solution is None:
            return None
        leading = np.tri(count)[:, np.argsort(np.argsort(-solution / share))]
        violated = leading[leading @ solution - most(leading) / scale > 1e3 * TOLERANCE * count]
        fresh = [row for row in violated if not (sets == row).all(axis=1).any()]
        if not fresh:
            powers = np.zeros(allocator.n)
            powers[serving] = solution * scale
            return powers
        sets = np.vstack([sets, *fresh])


class ArmMpcOsqp(ArmMpc):
    def solve(self) -> bool:
        powers = solve_with_osqp(self.allocator, self.limit) if any(self.allocator.share) else None
        if powers is not None:
            self.allocator.problem.value[:] = powers.tolist()
            return True
        # OSQP gives no answer to an infeasible problem, and the nearest distribution is still needed.
        while not super().solve():
            pass
        return True


class ChbMpcOsqp(ChbConstrained):
    """The problem of chb_mpc, given to the OSQP solver. Python back end only; a starting point for other costs.

    G. Liang et al., "Model Predictive Control for Inter-Submodule State-of-Charge Balancing in Cascaded H-Bridge
    Converter-Based Battery Energy Storage Systems", 2023, equation 27.
    """

    PYTHON_ONLY = True

    balancer: ArmMpcOsqp = Part(n="cells")
