"""The exact allocator against OSQP and DAQP, on the sequence of problems that levelling an arm poses."""

import math
import timeit
from collections.abc import Iterator
from dataclasses import dataclass

import daqp
import numpy as np
import osqp
from scipy import sparse

from benchmarks.compiled import Compiled
from benchmarks.replay import RUNS
from benchmarks.rows import Row, duration
from socfmu.common.arrays import Floats
from socfmu.controllers.balancing.allocator import Allocator
from socfmu.controllers.balancing.disparity import STEPS, DisparityLimit
from socfmu.controllers.chb.constrained import largest_power_fraction
from socfmu.fmu_src.block import Block, Input, Output, Part, Size

ALLOCATIONS = 40
T_D = 0.05
REPEATS = 200
LIMIT = 33e3
SLACK = 100.0
"""Watts by which OSQP may leave a disparity limit broken: about its own accuracy."""
Solution = tuple[Floats, Floats, float]
"""The powers, the multipliers and the seconds."""
SHARES = np.linspace(0, 1, STEPS + 1)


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
    order: list[int] = Output("1", "", length="n")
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
        self.order[:] = self.allocator.problem.order


@dataclass(frozen=True)
class Arm:
    """Unequal modules like those of chb-table1, at 70 % of its power, where both kinds of limit come into play."""

    voltage: Floats
    alpha: Floats
    total: float
    headroom: Floats

    @property
    def slope(self) -> Floats:
        return (self.alpha / self.alpha.mean()) ** 2

    def most(self, sets: Floats) -> Floats:
        """The disparity limit of each set of modules."""
        share = sets @ self.voltage / self.voltage.sum()
        return share * self.total + np.interp(share, SHARES, self.headroom)


@dataclass(frozen=True)
class Allocation:
    wish: Floats
    power: Floats
    binding: Floats
    """The sets of modules that are at their disparity limit, one in each row."""
    seconds: float


def _leading_sets(order: np.ndarray) -> Floats:
    """The first module of an order, the first two and so on, short of all."""
    return np.tri(len(order))[:-1, np.argsort(order)]


def _exactly(arm: Arm, soc: Floats) -> Iterator[Allocation]:
    count = len(soc)
    fixed = {"slope": arm.slope, "limit": LIMIT, "voltage": arm.voltage, "headroom": arm.headroom, "total": arm.total}
    solver = Compiled(Solver(n=count), fixed)
    for _ in range(ALLOCATIONS):
        wish = arm.alpha / T_D * ((arm.alpha @ soc + arm.total * T_D) / arm.alpha.sum() - soc)
        solver.ports["wish"][:] = wish
        seconds = min(timeit.repeat(lambda: solver.tick(REPEATS), number=1, repeat=RUNS)) / REPEATS
        power = solver.ports["power"].copy()
        leading = _leading_sets(solver.ports["order"])
        yield Allocation(wish, power, leading[leading @ power > arm.most(leading) - 1e-3], seconds)
        soc = soc + power * T_D / arm.alpha


class General:
    """A general solver, started from its last solution. `seconds` adds up its own solve times, without the setup."""

    def __init__(self, arm: Arm, tolerance: float) -> None:
        self.arm, self.count, self.tolerance = arm, len(arm.voltage), tolerance
        self.power, self.sets = np.zeros(self.count), np.zeros((0, self.count))
        self.multipliers: dict[tuple[int, bytes], float] = {}
        self.seconds = 0.0

    def solve_told(self, allocation: Allocation) -> None:
        """With the disparity limits that will bind, which no user could know."""
        self._solve(allocation.wish, allocation.binding)

    def solve_untold(self, allocation: Allocation) -> None:
        """2^N limits cannot be listed: start with those that bound last time, and add those that are broken."""
        sets = self.sets
        while True:
            self._solve(allocation.wish, sets)
            leading = _leading_sets(np.argsort(-self.power / self.arm.voltage))
            broken = leading[leading @ self.power > self.arm.most(leading) + SLACK]
            known, sets = len(sets), np.unique(np.vstack([sets, broken]), axis=0)
            if len(sets) == known:
                return

    def _solve(self, wish: Floats, sets: Floats) -> None:
        arm, count = self.arm, self.count
        rows = np.vstack([np.eye(count), np.ones(count), sets])
        lower = np.hstack([np.full(count, -LIMIT), arm.total, np.full(len(sets), -np.inf)])
        upper = np.hstack([np.full(count, LIMIT), arm.total, arm.most(sets)])
        names = [(min(number, count + 1), row.tobytes()) for number, row in enumerate(rows)]
        start = np.array([self.multipliers.get(name, 0.0) for name in names])
        x, y, seconds = self._minimum(
            1 / arm.slope, -wish / arm.slope / LIMIT, rows, lower / LIMIT, upper / LIMIT, start
        )
        self.power, self.multipliers = LIMIT * x, dict(zip(names, y, strict=True))
        self.sets = sets[y[count + 1 :] > 1e-9]
        self.seconds += seconds

    def _minimum(
        self, diagonal: Floats, linear: Floats, rows: Floats, lower: Floats, upper: Floats, start: Floats
    ) -> Solution:
        """`start` holds the last multipliers. The first rows are simple bounds, and the next is an equation."""
        raise NotImplementedError


class Osqp(General):
    def _minimum(
        self, diagonal: Floats, linear: Floats, rows: Floats, lower: Floats, upper: Floats, start: Floats
    ) -> Solution:
        solver = osqp.OSQP()
        settings = {"eps_abs": self.tolerance, "eps_rel": self.tolerance, "max_iter": 10**6, "verbose": False}
        solver.setup(sparse.diags(diagonal, format="csc"), linear, sparse.csc_matrix(rows), lower, upper, **settings)
        solver.warm_start(self.power / LIMIT, start)
        result = solver.solve(raise_error=True)
        return result.x, result.y, result.info.solve_time


class Daqp(General):
    """An active-set method, and so exact. It takes the last active set in its setup, so that counts too."""

    def _minimum(
        self, diagonal: Floats, linear: Floats, rows: Floats, lower: Floats, upper: Floats, start: Floats
    ) -> Solution:
        sense = np.where(lower == upper, 5, 0).astype(np.intc)
        x, _, flag, info = daqp.solve(
            np.diag(diagonal), linear, rows[self.count :], upper, np.maximum(lower, -1e30), sense, dual_start=start
        )
        assert flag == 1, flag
        return x, info["lam"], info["setup_time"] + info["solve_time"]


def _by(
    peer: type[General], arm: Arm, allocations: list[Allocation], told: bool, tolerance: float = 1e-4
) -> tuple[float, float]:
    """Its mean time, and its largest distance from the exact powers."""
    times, distance = np.zeros((RUNS, len(allocations))), 0.0
    for run in times:
        general = peer(arm, tolerance)
        for index, each in enumerate(allocations):
            general.seconds = 0.0
            (general.solve_told if told else general.solve_untold)(each)
            run[index] = general.seconds
            distance = max(distance, np.abs(general.power - each.power).max())
    # The first solve has no solution to start from.
    return times.min(axis=0)[1:].mean(), distance


def _compare(count: int) -> Iterator[Row]:
    rng = np.random.default_rng(count)
    voltage, soc = rng.uniform(450, 550, count), rng.permutation(np.linspace(0.484, 0.516, count))
    total = 19e3 * count
    headroom = total * np.array([largest_power_fraction(x, 1.0, 0.55 * math.sqrt(2)) - x for x in SHARES])
    arm = Arm(voltage, 3600 * 0.7 * voltage * rng.uniform(0.9, 1.1, count), total, headroom)
    allocations = list(_exactly(arm, soc))
    exact = np.mean([each.seconds for each in allocations[1:]])
    for peer, least in ((Osqp, 10), (Daqp, 1)):
        assert _by(peer, arm, allocations, True, 1e-9)[1] < 0.1, "the two do not solve the same problem"
        (general, distance), (told, _) = (_by(peer, arm, allocations, told) for told in (False, True))
        detail = f"{duration(general)} / {duration(exact)}; within {distance:.0f} W; told, it is {told / exact:.1f}"
        yield Row(f"Allocation, {count} modules: {peer.__name__.upper()} / exact", general / exact, detail, least)


def against_peers() -> Iterator[Row]:
    for count in (4, 10, 24, 100):
        yield from _compare(count)
