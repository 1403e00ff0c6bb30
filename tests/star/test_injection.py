"""The injection parts and the controllers as plain Python, on ideal waveforms."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from socfmu.controllers import status
from socfmu.controllers.grid.three_phase import clarke, complete_currents, inverse_clarke
from socfmu.controllers.star.between_phases import StarAdaptive, StarOptimal, StarZsv
from socfmu.controllers.star.mpc import StarMpc
from socfmu.controllers.star.sinusoidal import AdaptiveInjection, FixedGainInjection

SAMPLES = 40
SAMPLE_TIME = 0.02 / SAMPLES
U1, I1, ENERGY = 220 * math.sqrt(2), 64.28, 1.296e6
LAGS = math.tau * np.arange(3) / 3
angles = st.floats(0, math.tau)


def waves(tick, lag, frequency=50.0):
    """References, the currents as measured, and the currents when the references act."""
    step = math.tau * frequency * SAMPLE_TIME
    angle = step * tick - LAGS
    return (U1 * np.cos(angle)).tolist(), (I1 * np.cos(angle - lag - 1.5 * step)).tolist(), I1 * np.cos(angle - lag)


def settled(injection, soc, lag=0.0, frequency=50.0, periods=12):
    """The last period's voltage, and the power that it moves."""
    injection.setup(SAMPLE_TIME, 50.0, 1.0, 1.0)
    rows = []
    for tick in range(periods * SAMPLES):
        v_ref, measured, acting = waves(tick, lag, frequency)
        for k in range(3):
            injection.set_phase(k, soc[k], ENERGY, 360.0)
        injection.update(v_ref, measured, True)
        rows.append([injection.v_zero, *injection.v_zero * acting])
    last = np.array(rows[-round(SAMPLES * 50 / frequency) :])
    return last[:, 0], last[:, 1:].mean(axis=0)


@settings(max_examples=10)
@given(angles, angles)
def test_the_fixed_gain_follows_equations_7_and_17(direction, lag):
    shortfall = 0.002 * np.cos(direction - LAGS)
    injection = FixedGainInjection()
    injection.k_zero = 7200.0
    v_zero, moved = settled(injection, 0.5 - shortfall, lag)
    u0 = 7200 * np.linalg.norm(shortfall)
    assert np.sqrt(2 * np.mean(v_zero**2)) == pytest.approx(u0, rel=0.005)
    assert moved == pytest.approx(0.5 * u0 * I1 * np.cos(direction - LAGS), abs=3.0)


@settings(max_examples=10)
@given(angles, angles)
def test_the_adaptive_amplitude_is_that_of_equation_14(direction, lag):
    injection = AdaptiveInjection()
    injection.threshold = 2e-4
    v_zero, _ = settled(injection, 0.5 - 0.01 * np.cos(direction - LAGS), lag)
    phi = LAGS - direction - lag
    u0_max = np.min(np.sqrt(360**2 - (U1 * np.sin(phi)) ** 2) - U1 * np.cos(phi))
    assert np.sqrt(2 * np.mean(v_zero**2)) == pytest.approx(u0_max, rel=0.005)


def test_the_lower_bound_is_equation_15_for_the_phase_that_lags_behind():
    injection = AdaptiveInjection()
    injection.threshold = 2e-4
    settled(injection, [0.495, 0.5, 0.505])
    phi = math.radians(30)
    u0_min = U1 * (math.sqrt((0.505 / 0.5) ** 2 - math.sin(phi) ** 2) - math.cos(phi))
    assert math.hypot(*injection.least_injection()) == pytest.approx(u0_min, rel=0.005)


def test_the_phasors_follow_a_shifted_frequency():
    injection = FixedGainInjection()
    injection.k_zero = 7200.0
    _, moved = settled(injection, [0.498, 0.5, 0.502], frequency=50 * SAMPLES / 42, periods=25)
    assert moved / moved[0] == pytest.approx([1, 0, -1], abs=0.02)


@pytest.mark.parametrize("block", [StarZsv, StarAdaptive, StarOptimal, StarMpc])
@settings(max_examples=6)
@given(seed=st.integers(0, 2**32), lag=angles, m_max=st.floats(0.9, 1.0))
def test_the_modules_make_the_reference_plus_v_zero_within_m_max(block, seed, lag, m_max):
    rng = np.random.default_rng(seed)
    controller = block(sample_time=SAMPLE_TIME, m_max=m_max, capacity=rng.uniform(0.5, 2, 9))
    soc, v_dc = rng.uniform(0.3, 0.7, 9), rng.uniform(105, 140, 9)
    injected = 0.0
    for tick in range(4 * SAMPLES):
        v_ref, current, _ = waves(tick, lag)
        v_ref = v_ref + rng.normal(0, 2, 3)
        outputs = controller.step(soc=soc, v_dc=v_dc, v_ref=v_ref, i_phase=current)
        assert not outputs["status"] & status.SATURATED
        assert np.abs(outputs["m"]).max() <= m_max
        assert (outputs["m"] * v_dc).reshape(3, 3).sum(axis=1) == pytest.approx(v_ref + outputs["v_zero"], abs=1e-8)
        injected = max(injected, abs(outputs["v_zero"]))
    assert injected > 0


@pytest.mark.parametrize("block", [StarZsv, StarAdaptive, StarOptimal, StarMpc])
@pytest.mark.parametrize(
    "fault", [{"soc": 50.0}, {"i_phase": 1e11}, {"v_ref": math.nan}, {"v_dc": 0.0}, {"disable": 1}]
)
def test_it_comes_back_to_the_same_voltage_after_a_fault(block, fault):
    good = {"soc": np.repeat([0.495, 0.5, 0.505], 3), "v_dc": 120.0, "disable": 0}
    controller = block(sample_time=SAMPLE_TIME)
    v_zero = []
    for tick in range(36 * SAMPLES):
        v_ref, current, _ = waves(tick, 0.0)
        inputs = good | {"v_ref": v_ref, "i_phase": current} | (fault if 8 <= tick / SAMPLES < 9 else {})
        v_zero.append(controller.step(**inputs)["v_zero"])
    periods = np.reshape(v_zero, (-1, SAMPLES))
    assert np.abs(periods[7]).max() > 40
    assert periods[-1] == pytest.approx(periods[7], abs=2.0)
    if "soc" in fault or "disable" in fault:
        assert not periods[8, 2:].any()


@given(st.floats(-1e6, 1e6), st.floats(-1e6, 1e6), st.floats(-1e6, 1e6))
def test_clarke_undoes_its_inverse_whatever_the_zero_sequence(alpha, beta, zero):
    assert clarke(*np.add(inverse_clarke(alpha, beta), zero)) == pytest.approx((alpha, beta), abs=1e-6)


def test_one_failed_current_sensor_follows_from_the_other_two():
    currents = [7.0] * 3
    assert not complete_currents([3.0, math.nan, -1.0], currents)
    assert currents == [3.0, -2.0, -1.0]
    assert not complete_currents([math.inf, math.nan, 5.0], currents)
    assert currents == [3.0, -2.0, 5.0]
