import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from socfmu.controllers.balancing.energy_window import EnergyWindow
from socfmu.controllers.filters import PeriodMean
from socfmu.metrics.power_limits import SlidingMean
from support.arms import window_means


@given(st.floats(30, 400), st.floats(0, math.tau))
def test_a_period_mean_removes_the_ripple_at_any_sample_time(samples, phase):
    mean, results = PeriodMean(), []
    mean.setup(1.0, samples)
    for k in range(int(5.5 * samples)):
        if mean.update(3.0 + math.sin(2 * math.tau * k / samples + phase)):
            results.append(mean.value)
    assert results == pytest.approx([3.0] * 5, abs=4 / samples**2)


@given(st.floats(10, 700))
def test_the_energy_window_holds_one_period_of_a_steady_power(samples):
    window = EnergyWindow(n=1)
    window.setup(1.0, samples)
    for k in range(int(3 * samples)):
        window.total[0] += 2.0
        window.advance(1 + window.stride)
        if k > samples:
            assert window.so_far(0) == pytest.approx(2.0 * (samples - 1 - window.stride))


@given(st.floats(1, 50), st.lists(st.integers(1, 80), min_size=1, max_size=8))
def test_a_sliding_mean_does_not_depend_on_how_the_run_is_cut_into_chunks(samples, lengths):
    power = np.random.default_rng(0).normal(size=(sum(lengths), 2))
    sliding = SlidingMean(samples, 2)
    pieces = [sliding.update(totals.T) for totals in np.split(power.cumsum(axis=0), np.cumsum(lengths)[:-1])]
    np.testing.assert_allclose(np.hstack(pieces).T, window_means(power, samples)[1:], atol=1e-10)
