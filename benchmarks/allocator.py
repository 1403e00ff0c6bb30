"""The exact allocator against OSQP, on the sequence of problems that levelling an arm poses."""

import math
import time
from collections.abc import Iterator

import numpy as np
import osqp
from scipy import sparse

from benchmarks.compiled import Compiled
from benchmarks.replay import RUNS
from benchmarks.rows import Row, duration
from socfmu.controllers.allocator import Allocator
from socfmu.controllers.chb.constrained import largest_power_fraction
from socfmu.controllers.disparity import STEPS, DisparityLimit
from socfmu.fmu_src.block import Block, Input, Output, Part, Size

ALLOCATIONS = 40
T_D = 0.05
REPEATS = 200


class Solver(Block):
    """One whole allocation in each tick."""

    n: int = Size(4)
    wish: list[float] = Input("W", "", length="n")
    slope: list[float] = Input("1", "", length="n")
    limit: list[float] = Input("W", "", length="n")
    voltage: list[float] = Input("V", "", length="n")
    headroom: list[float] = Input("W", "", length=STEPS + 1)
    total: float = Input("W", "")
    power: list[float] = Output("W", "", length="n")
    allocator: Allocator = Part(n="n")
    disparity: DisparityLimit = Part()

    def start(self) -> None:
        self.disparity.table[:] = self.headroom
        self.disparity.known = True

    def tick(self) -> None:
        for k in range(self.n):
            self.allocator.problem.wish[k] = self.wish[k]
            self.allocator.problem.slope[k] = self.slope[k]
            self.allocator.problem.low[k] = -self.limit[k]
            self.allocator.problem.high[k] = self.limit[k]
        self.allocator.begin(self.voltage, self.total)
        while not self.allocator.advance(self.disparity):
            pass
        self.power[:] = self.allocator.problem.value


def _compare(count: int) -> Row:
    """Unequal modules like those of chb-table1, at 70 % of its power, where both kinds of limit come into play."""
    rng = np.random.default_rng(count)
    voltage, soc = rng.uniform(450, 550, count), rng.permutation(np.linspace(0.484, 0.516, count))
    alpha, limit, total = 3600 * 0.7 * voltage * rng.uniform(0.9, 1.1, count), np.full(count, 33e3), 19e3 * count
    grid = np.linspace(0, 1, STEPS + 1)
    headroom = total * np.array([largest_power_fraction(x, 1.0, 0.55 * math.sqrt(2)) - x for x in grid])
    slope = (alpha / alpha.mean()) ** 2
    fixed = {"slope": slope, "limit": limit, "voltage": voltage, "headroom": headroom, "total": total}
    exact = Compiled(Solver(n=count), fixed)
    wishes, solutions, exact_time = [], [], 0.0
    for _ in range(ALLOCATIONS):
        wishes.append(alpha / T_D * ((alpha @ soc + total * T_D) / alpha.sum() - soc))
        exact.ports["wish"][:] = wishes[-1]
        times = []
        for _ in range(RUNS):
            start = time.perf_counter()
            exact.tick(REPEATS)
            times.append((time.perf_counter() - start) / REPEATS)
        exact_time += min(times) / ALLOCATIONS
        solutions.append(exact.ports["power"].copy())
        soc = soc + solutions[-1] * T_D / alpha

    # 2^N constraints cannot be listed, so OSQP is told which few of them bind: that favours it.
    def bounds(sets: np.ndarray) -> np.ndarray:
        share = sets @ voltage / voltage.sum()
        return share * total + np.interp(share, grid, headroom)

    leading = [np.tri(count)[:-1, np.argsort(np.argsort(-power / voltage))] for power in solutions]
    binding = [sets[sets @ power > bounds(sets) - 1e-3] for sets, power in zip(leading, solutions, strict=True)]
    sets = np.unique(np.vstack(binding), axis=0)
    rows = sparse.csc_matrix(np.vstack([np.ones(count), np.eye(count), sets]))
    lower, upper = np.hstack([total, -limit, np.full(len(sets), -np.inf)]), np.hstack([total, limit, bounds(sets)])
    scale, general_times, error = 33e3, np.zeros((RUNS, ALLOCATIONS)), 0.0
    for run in general_times:
        solver = osqp.OSQP()
        problem = sparse.diags(1 / slope, format="csc"), -wishes[0] / slope / scale, rows, lower / scale, upper / scale
        solver.setup(*problem, eps_abs=1e-4, eps_rel=1e-4, verbose=False)
        solver.solve(raise_error=True)
        for index, (wish, solution) in enumerate(zip(wishes, solutions, strict=True)):
            solver.update(q=-wish / slope / scale)
            result = solver.solve(raise_error=True)
            run[index] = result.info.solve_time
            error = max(error, np.abs(scale * result.x - solution).max())
    general_time = general_times.min(axis=0).mean()
    detail = f"{duration(general_time)} / {duration(exact_time)}; OSQP is within {error:.0f} W"
    return Row(f"Allocation, {count} modules: OSQP / exact", general_time / exact_time, detail, at_least=10)


def against_osqp() -> Iterator[Row]:
    return (_compare(count) for count in (4, 10, 24, 100))
