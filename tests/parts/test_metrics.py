import math

import numpy as np
import pytest
from scipy.optimize import linprog

from socfmu.metrics.balance import Balance
from socfmu.metrics.power_limits import PowerLimits
from socfmu.metrics.shortest_time import ArmAtWork, shortest_time
from socfmu.metrics.waveform import distortion
from socfmu.simulation.loop import Chunk
from support.arms import most_power, proper_sets, sinusoids, window_means


def chunk(time, **signals):
    edges = np.cumsum([0, *(values.shape[1] for values in signals.values())])
    columns = {name.replace("_", ".", 1): slice(*edges[k : k + 2]) for k, name in enumerate(signals)}
    return Chunk(np.asarray(time, dtype=float), np.hstack(list(signals.values())), columns, False)


def figures(analysis):
    return {metric.key: metric.value for metric in analysis.metrics()}


def test_table_1_cannot_be_levelled_in_under_3_67_s():
    each = np.ones(4)
    soc = np.array([0.484, 0.495, 0.505, 0.516])
    waves = sinusoids(1100 * math.sqrt(2), 100 * math.sqrt(2))
    arm = ArmAtWork(soc, 0.7 * 3600 * 500 * each, 500 * each, -33e3 * each, 33e3 * each, *waves)
    assert shortest_time(arm) == pytest.approx(0.016 * 1.26e6 / (33e3 - 27.5e3))


@pytest.mark.parametrize("seed", range(40))
def test_the_shortest_time_is_a_linear_programs_optimum_and_bounds_it_with_a_threshold(seed):
    rng = np.random.default_rng(seed)
    count = int(rng.integers(2, 7))
    w, soc = rng.uniform(400, 600, count), rng.uniform(0.45, 0.55, count)
    alpha, limit = w * rng.uniform(2300, 2700, count), w * rng.uniform(65, 120, count)
    voltage, current = sinusoids(rng.uniform(0.4, 0.75) * w.sum(), 141.0, rng.uniform(-np.pi, np.pi))
    arm = ArmAtWork(soc, alpha, w, -limit, limit, voltage, current)
    sets, eye = proper_sets(count), np.eye(count)
    most = np.array([most_power(each, w.sum(), voltage, current) for each in sets @ w])

    def optimum(threshold):
        """The unknowns are each module's gain in SoC, the time, and the lowest final SoC."""
        rows = [
            np.column_stack([part * alpha, -bound, 0 * bound]) / 1e6
            for part, bound in ((sets, most), (eye, limit), (-eye, limit))
        ]
        rows += [np.column_stack([sign * eye, np.zeros(count), np.full(count, -sign)]) for sign in (1, -1)]
        upper = np.hstack([np.zeros(len(sets) + 2 * count), threshold - soc, soc])
        total = [np.hstack([alpha, -np.mean(voltage * current), 0]) / 1e6]
        return linprog(np.eye(count + 2)[count], np.vstack(rows), upper, total, [0], (None, None)).fun

    assert shortest_time(arm) == pytest.approx(optimum(0.0), rel=1e-5)
    assert 0.97 * optimum(5e-4) <= shortest_time(arm, 5e-4) <= optimum(5e-4) * (1 + 1e-5)


def test_balanced_means_below_the_threshold_for_good_and_among_the_modules_in_service():
    balance = Balance(0.01)
    soc = np.array([[0.5, 0.52, 0.9], [0.5, 0.5, 0.9], [0.5, 0.52, 0.9], [0.5, 0.505, 0.9], [0.5, 0.5, 0.9]])
    bypass = np.tile([0.0, 0.0, 1.0], (5, 1))
    balance.observe(chunk([1, 2, 3], plant_soc=soc[:3], input_bypass=bypass[:3]))
    assert figures(balance)["balancing_time"] is None
    balance.observe(chunk([4, 5], plant_soc=soc[3:], input_bypass=bypass[3:]))
    assert figures(balance)["balancing_time"] == 4


def test_a_burst_counts_against_one_period_in_full_and_against_ten_in_part():
    limits = PowerLimits([-100.0], [100.0], period=10.0, sample_time=1.0)
    power = np.full((300, 1), -100.0)
    power[150:160] = -120.0
    limits.observe(chunk(np.arange(300), plant_p_module=power))
    assert figures(limits)["power_excess_1"] == pytest.approx(0.2)
    assert figures(limits)["power_excess_10"] == pytest.approx(0.02)
    assert figures(limits)["power_violation_time"] > 0


@pytest.mark.parametrize("length", [1, 7, 16, 50, 333])
@pytest.mark.parametrize("period", [10.0, 16.67])
def test_the_excess_is_that_of_the_sliding_means_however_the_run_is_cut(length, period):
    """Long calm stretches lie around a burst, and around a slight excess that lasts."""
    power = np.random.default_rng(0).uniform(80.0, 99.0, (1500, 3))
    power[400:405, 0], power[900:1080, 1] = 150.0, 103.0
    limits = PowerLimits([-100.0] * 3, [100.0] * 3, period, sample_time=1.0)
    for first in range(0, len(power), length):
        part = power[first : first + length]
        limits.observe(chunk(first + np.arange(len(part)), plant_p_module=part))
    for count in (1, 10):
        expected = window_means(power, count * period).max() / 100.0 - 1.0
        assert figures(limits)[f"power_excess_{count}"] == pytest.approx(expected)


def test_distortion_of_known_harmonics():
    angle = 2 * np.pi * np.arange(4000)[:, np.newaxis] / 1000
    current = 7.0 + 100 * np.sin(angle + 1) + 3 * np.sin(5 * angle) + 4 * np.cos(131 * angle)
    assert distortion(np.arange(4000) / 60e3, current, 60.0) == pytest.approx(0.05)
