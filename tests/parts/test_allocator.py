"""The exact allocator against general solvers that are given all 2^N constraints."""

import numpy as np
import osqp
import pytest
from scipy import sparse
from scipy.optimize import linprog

from socfmu.controllers.arm import Arm
from socfmu.controllers.balancing.allocator import Allocator
from socfmu.controllers.balancing.mpc import ArmMpc
from socfmu.controllers.chb.mpc_osqp import ArmMpcOsqp
from support.arms import measured_limit, proper_sets, sinusoids

T_D = 0.05


class Problem:
    """An arm of unequal modules at a random operating point."""

    def __init__(self, seed, count=None, tightness=(0.25, 1.5)):
        rng = np.random.default_rng(seed)
        self.count = count = count or int(rng.integers(2, 9))
        self.w = rng.uniform(300, 600, count)
        self.capacity = rng.uniform(0.4, 1.2, count)
        self.soc = 0.5 + 10 ** rng.uniform(-3.5, -1.5) * rng.normal(size=count)
        voltage, current = sinusoids(rng.uniform(0.3, 0.98) * self.w.sum(), 141.0, rng.uniform(-np.pi, np.pi))
        self.total = float(np.mean(voltage * current))
        self.limit = measured_limit(float(self.w.sum()), voltage, current)
        self.high, self.low = (
            100 * self.w * rng.uniform(*tightness, count),
            -100 * self.w * rng.uniform(*tightness, count),
        )
        self.alpha = 3600 * self.capacity * self.w

    def bounds(self, sets):
        return np.array([x * self.total + self.limit.headroom(x) for x in sets @ self.w / self.w.sum()])

    def solved_by(self, strategy):
        """The balancer after one allocation."""
        arm, balancer = Arm(n=self.count), strategy(n=self.count)
        arm.setup(self.capacity.tolist(), 0)
        arm.read(self.soc.tolist(), self.w.tolist(), [0.0] * self.count, 0)
        balancer.setup(1e-4, 50.0, T_D, 0.05)
        balancer.set_limits(self.low.tolist(), self.high.tolist(), 0, 0.0, 1.0)
        balancer.limit = self.limit
        balancer._begin(arm, self.total)
        self.ticks = 1
        while not balancer.solve():
            self.ticks += 1
        return balancer

    def is_feasible(self):
        sets = proper_sets(self.count)
        box = list(zip(self.low, self.high, strict=True))
        return linprog(np.zeros(self.count), sets, self.bounds(sets), [np.ones(self.count)], [self.total], box).success


def quadratic_program(hessian, linear, rows, lower, upper):
    solver = osqp.OSQP()
    matrices = sparse.csc_matrix(hessian), linear, sparse.csc_matrix(rows), lower, upper
    solver.setup(*matrices, eps_abs=1e-9, eps_rel=0.0, max_iter=400_000, polishing=True, verbose=False)
    return solver.solve(raise_error=True).x


def test_the_mpc_solves_equation_27_as_osqp_does_on_400_problems():
    """H and f are written here from equations 19, 24 and 25, apart from the controllers' code. Powers are in kW."""
    feasible = with_disparity = 0
    for seed in range(400):
        problem = Problem(seed)
        exact = problem.solved_by(ArmMpc).allocator
        assert (exact.violation == 0) == problem.is_feasible(), seed
        if exact.violation > 0:
            continue
        alpha, soc, count, sets = problem.alpha, problem.soc, problem.count, proper_sets(problem.count)
        soc_bal = (alpha @ soc + problem.total * T_D) / alpha.sum()
        hessian, linear = np.diag(2 * T_D**2 / alpha**2), 2 * T_D / alpha * (soc - soc_bal)
        scale = 1 / hessian.max()
        expected = 1e3 * quadratic_program(
            scale * hessian,
            scale * linear / 1e3,
            np.vstack([np.ones(count), np.eye(count), sets]),
            np.hstack([problem.total, problem.low, np.full(len(sets), -np.inf)]) / 1e3,
            np.hstack([problem.total, problem.high, problem.bounds(sets)]) / 1e3,
        )
        assert exact.problem.value == pytest.approx(expected, abs=1e-3), seed
        feasible += 1
        with_disparity += bool((sets @ expected > problem.bounds(sets) - 0.01).any())
    assert feasible >= 300
    assert with_disparity >= 150


@pytest.mark.parametrize(("seeds", "count"), [(300, None), (10, 24)], ids=["all constraints listed", "24 modules"])
def test_chb_mpc_osqp_agrees_with_chb_mpc(seeds, count):
    by_osqp = 0
    for seed in range(seeds):
        problem = Problem(seed, count)
        exact, general = (problem.solved_by(strategy).allocator for strategy in (ArmMpc, ArmMpcOsqp))
        assert general.problem.value == pytest.approx(exact.problem.value, abs=0.01), seed
        # The exact solver, which stands in where OSQP finds nothing, leaves no stretch waiting.
        assert (general.depth > 0) == (exact.violation == 0), seed
        by_osqp += general.depth > 0
    assert by_osqp >= 0.7 * seeds


def test_contradicting_limits_give_the_reachable_distribution_that_exceeds_them_least():
    checked = 0
    for seed in range(120):
        problem = Problem(seed, tightness=(0.0, 0.6))
        exact = problem.solved_by(ArmMpc).allocator
        if exact.violation == 0:
            continue
        count, sets, power = problem.count, proper_sets(problem.count), np.array(exact.problem.value)
        assert power.sum() == pytest.approx(problem.total)
        assert (sets @ power <= problem.bounds(sets) + 1e-4).all()
        # The unknowns are the powers within their limits, then the excesses.
        both = np.vstack([np.ones(count), sets])
        excess = quadratic_program(
            np.diag(np.repeat([0.0, 1.0], count)),
            np.zeros(2 * count),
            np.vstack([np.hstack([both, both]), np.eye(count, 2 * count)]),
            np.hstack([problem.total, np.full(len(sets), -np.inf), problem.low]) / 1e3,
            np.hstack([problem.total, problem.bounds(sets), problem.high]) / 1e3,
        )[count:]
        assert power - np.clip(power, problem.low, problem.high) == pytest.approx(1e3 * excess, abs=0.01), seed
        checked += 1
    assert checked >= 30


@pytest.mark.parametrize("seed", range(4))
def test_500_modules_are_solved_within_the_bound_on_ticks_and_within_every_limit(seed):
    problem = Problem(seed, 500, tightness=(0.8, 1.5))
    power = np.array(problem.solved_by(ArmMpc).allocator.problem.value)
    assert problem.ticks <= 500 // 2 + 2
    leading = np.tri(500)[:, np.argsort(np.argsort(-power / problem.w))]
    assert power.sum() == pytest.approx(problem.total)
    assert (leading @ power <= problem.bounds(leading) + 0.01).all()
    assert (problem.low <= power + 1e-6).all() and (power <= problem.high + 1e-6).all()


def test_a_module_without_voltage_gets_nothing():
    allocator, problem = Allocator(n=3), Problem(0, 3)
    allocator.problem.slope[:], allocator.problem.wish[:] = [1.0] * 3, [10.0, 500.0, 20.0]
    allocator.problem.low[:], allocator.problem.high[:] = [-100.0] * 3, [100.0] * 3
    allocator.begin([500.0, 0.0, 500.0], 50.0)
    assert allocator.advance(problem.limit)
    assert allocator.problem.value == pytest.approx([20.0, 0.0, 30.0])
