"""The star plant and its grid against circuit theory, and grid control on it."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from socfmu.metrics.sequences import harmonic_distortion, negative_sequence
from socfmu.metrics.waveform import Window
from socfmu.plant_models.star import StarPlant

LAGS = math.tau * np.arange(3) / 3
PEAK = 220 * math.sqrt(2)


def test_the_grid_is_unbalanced_sags_and_shifts_as_asked():
    plant = StarPlant(averaged=1)
    inputs = {"sag": 0.1, "sag_phase": [0.0, 0.3, 0.0], "unbalance": 0.05, "f_shift": -2.0}
    voltages = np.array([plant.step(**inputs)["v_grid"] for _ in range(300)])
    angle = math.tau * 48 * 1e-4 * np.arange(1, 301)[:, np.newaxis]
    expected = PEAK * 0.9 * np.array([1, 0.7, 1]) * (np.sin(angle - LAGS) + 0.05 * np.sin(angle + LAGS))
    assert voltages == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("averaged", [0, 1])
def test_the_currents_are_those_of_the_phasor_circuit_and_a_common_voltage_only_moves_the_star_point(averaged):
    plant = StarPlant(averaged=averaged, sample_time=1 / 6000, r_filter=0.5, r_switch=0.0, r_battery=0.0)
    converter = np.array([0.8, 0.7 * np.exp(0.1j), 0.75]) * np.exp(-1j * LAGS)
    rows, commons = [], []
    for tick in range(360):
        turn = np.exp(1j * math.tau * (tick + 0.5) / 120)
        m = (converter * turn).imag + 0.15 * np.sign(turn.real)
        outputs = plant.step(m=np.repeat(m, 3))
        rows.append(outputs["i_phase"])
        commons.append(outputs["v_star"] + 360 * m.mean())
    drive = PEAK * np.exp(-1j * LAGS) - 360 * converter
    current = (drive - drive.mean()) / complex(0.5, math.tau * 50 * 1e-3)
    expected = np.outer(np.exp(1j * math.tau * np.arange(1, 361) / 120), current).imag
    assert np.array(rows)[240:] == pytest.approx(expected[240:], abs=0.005 * np.abs(current).max())
    assert commons == pytest.approx(np.zeros(360), abs=1e-6)


@settings(max_examples=15)
@given(seed=st.integers(0, 2**32), averaged=st.integers(0, 1), c_dc=st.sampled_from([0.0, 3e-3]))
def test_charge_and_energy_are_conserved(seed, averaged, c_dc):
    rng = np.random.default_rng(seed)
    plant = StarPlant(
        averaged=averaged, c_dc=c_dc, v_nominal=rng.uniform(90, 150, 9), r_battery=rng.uniform(0.005, 0.1, 9)
    )
    supplied = turnover = 0.0
    for _ in range(60):
        outputs = plant.step(m=rng.uniform(-1.1, 1.1, 9), bypass=(rng.uniform(size=9) < 0.1) * 1.0, unbalance=0.2)
        assert sum(outputs["i_phase"]) == pytest.approx(0, abs=1e-8)
        supplied += (outputs["p_grid"] - outputs["p_loss"]) * plant.sample_time
        turnover += abs(outputs["p_grid"]) * plant.sample_time
    assert outputs["e_stored"] == pytest.approx(supplied, abs=1e-6 * turnover)


@pytest.mark.parametrize(("p_ref", "q_ref"), [(30e3, 0.0), (-20e3, 15e3), (0.0, -30e3)])
def test_grid_control_draws_the_powers_of_equation_1(simulate, p_ref, q_ref):
    run = simulate("star_adaptive", {"inputs.p_ref": p_ref, "inputs.q_ref": q_ref, "duration": 0.3})
    v, i = run.between("v_grid", 0.2), run.between("i_phase", 0.2)
    late = (np.roll(v, -1, axis=1) - np.roll(v, -2, axis=1)) / math.sqrt(3)
    assert (v * i).sum(axis=1) == pytest.approx(p_ref, abs=150)
    assert (late * i).sum(axis=1) == pytest.approx(q_ref, abs=150)


def test_the_current_measures_find_what_a_waveform_is_made_of():
    time = np.arange(48_000) / 600e3
    angle = math.tau * 49 * time[:, np.newaxis]
    current = np.sin(angle - LAGS) + 0.02 * np.sin(angle + LAGS + 1) + 0.03 * np.sin(5 * (angle - LAGS))
    window = Window(time, current, current + 0.1 * np.sin(120 * angle), 49.0)
    assert negative_sequence(window, 1e-3) == pytest.approx(0.02, rel=0.03)
    weakest = np.abs(1 + 0.02 * np.exp(1j * (2 * LAGS + 1))).min()
    assert harmonic_distortion(window, 1e-3) == pytest.approx(0.03 / weakest, rel=0.01)
    assert harmonic_distortion(window, 2.0) is None
