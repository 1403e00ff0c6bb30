import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from socfmu.controllers.chb.constrained import largest_power_fraction
from support.arms import measured_limit, most_power, sinusoids

V_PEAK, I_PEAK = 1100 * math.sqrt(2), 100 * math.sqrt(2)


@pytest.mark.parametrize(("modules", "watts"), [(1, 45_016), (2, 90_032), (3, 128_391), (4, 110_000)])
def test_table_1_of_the_paper_gives_the_known_limits(modules, watts):
    limit = measured_limit(2000.0, *sinusoids(V_PEAK, I_PEAK, samples=2000))
    assert modules / 4 * 110e3 + limit.headroom(modules / 4) == pytest.approx(watts, abs=1)
    assert 110e3 * largest_power_fraction(500.0 * modules, 2000.0, V_PEAK) == pytest.approx(watts, abs=1)


@given(st.floats(0, 1), st.floats(0, 1), st.floats(-math.pi, math.pi))
def test_full_bridges_match_the_definition_and_err_on_the_safe_side(x, depth, lag):
    voltage, current = sinusoids(depth * 1000, 10.0, lag)
    measured = x * np.mean(voltage * current) + measured_limit(1000.0, voltage, current).headroom(x)
    assert -1e-6 <= most_power(x * 1000, 1000.0, voltage, current) - measured <= 0.005 * 1000 * 10


@given(st.integers(0, 24), st.floats(0, 1), st.floats(-math.pi, math.pi), st.floats(-10, 10))
def test_half_bridges_match_the_definition(modules, depth, lag, direct_current):
    voltage, current = sinusoids(depth * 1200, 10.0, lag)
    voltage, current, w = voltage + 1200, current + direct_current, 100.0 * modules
    expected = np.mean(current * np.where(current >= 0, np.minimum(w, voltage), np.maximum(0, voltage - (2400 - w))))
    headroom = measured_limit(2400.0, voltage, current, m_min=0.0).headroom(modules / 24)
    assert modules / 24 * np.mean(voltage * current) + headroom == pytest.approx(expected, abs=1e-6)
