"""The effects that every plant can add, against their formulas. ngspice checks the whole circuits."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import socfmu
from socfmu.plant_models.chb import ChbPlant
from socfmu.plant_models.star import StarPlant
from support.blocks import PLANTS

PERIOD = 200
ALL_ON = {"l_grid": 2e-3, "r_grid": 0.1, "harmonics[5]": 0.05, "dead_time": 1e-5, "t_switch": 4e-6}


def drive(plant, rng):
    """Random but legal commands."""
    if "m" in plant.fields:
        return {"m": np.clip(rng.uniform(-1.3, 1.3, plant.count), -1, 1) * (rng.random(plant.count) < 0.8)}
    return {"insert": rng.integers(2, size=plant.count), "polarity": rng.integers(-1, 2, plant.banks), "sw_at": 1}


def currents(outputs):
    return np.atleast_1d(outputs["i_arm"] if "i_arm" in outputs else outputs["i_phase"])


def steady(current, **values):
    """A plant whose current cannot change."""
    plant = ChbPlant(**{"v_rms": 0.0, "l_filter": 100.0, "r_filter": 0.0, "r_switch": 0.0, "r_battery": 0.0} | values)
    plant.initialize()
    plant.i_arm = current
    return plant


@pytest.mark.parametrize("name", PLANTS)
@settings(max_examples=6)
@given(seed=st.integers(0, 2**32), averaged=st.integers(0, 1), floating=st.integers(0, 1))
def test_energy_is_conserved_with_every_effect_on(name, seed, averaged, floating):
    rng = np.random.default_rng(seed)
    options = {"averaged": averaged, "floating": floating, "c_dc": 2e-3}
    plant = PLANTS[name](cells=2, **ALL_ON, **{key: options[key] for key in options if key in PLANTS[name].fields})
    net = turnover = switching = 0.0
    for tick in range(40):
        inputs = {"gates_blocked": float(tick % 10 > 6), "bypass": 1.0 * (rng.random(plant.count) < 0.1)}
        outputs = plant.step(**drive(plant, rng), **inputs, phase_jump=1.0)
        net += 1e-4 * (outputs["p_grid"] + outputs.get("p_link", 0.0) - outputs["p_loss"])
        turnover += 1e-4 * np.abs(outputs["p_module"]).sum()
        switching += outputs["p_switching"]
        assert np.abs(outputs["v_dc"]).max() < 1.2 * max(plant.v_nominal)
    assert net == pytest.approx(outputs["e_stored"], abs=1e-6 * turnover)
    assert switching > 0.0


@pytest.mark.parametrize("name", PLANTS)
def test_a_start_with_blocked_gates_draws_no_current_until_its_time(name):
    plant = PLANTS[name](blocked_until=0.004, phase_jump=1.0, l_grid=1e-3)
    peaks = [np.abs(currents(plant.step())).max() for _ in range(41)]
    assert max(peaks[:40]) < 1e-6
    assert peaks[40] > 0.01


@pytest.mark.parametrize("averaged", [0, 1])
@pytest.mark.parametrize(("current", "m"), [(100.0, 0.4), (-100.0, 0.4), (100.0, -0.7), (-100.0, 0.01)])
def test_dead_time_opposes_the_current_and_each_pulse_loses_energy(averaged, current, m):
    plant = steady(current, averaged=averaged, dead_time=2e-6, t_switch=1e-6)
    outputs = [plant.step(m=m) for _ in range(5)][-1]
    pulses_per_second = 4 * 2 * 10e3
    assert outputs["v_arm"] == pytest.approx(2000 * m + math.copysign(500 * 2e-6 * pulses_per_second, current))
    assert outputs["p_switching"] == pytest.approx(500 * 100 * 1e-6 * pulses_per_second, rel=1e-3)
    assert outputs["p_loss"] == pytest.approx(outputs["p_switching"])


@pytest.mark.parametrize("averaged", [0, 1])
def test_a_module_that_is_held_loses_nothing_and_one_that_is_sorted_in_and_out_does(averaged):
    plant = steady(100.0, averaged=averaged, t_switch=1e-6)
    losses = [plant.step(m=[1, 0, -1, tick % 2])["p_switching"] for tick in range(5)]
    assert losses[1:] == pytest.approx([0.5 * 500 * 100 * 1e-6 / 1e-4] * 4, rel=1e-3)


def test_the_connection_point_is_that_of_the_phasor_circuit():
    plant = StarPlant(averaged=1, l_grid=3e-3, r_grid=2.0, r_switch=0.0, phase_jump=0.5, **{"harmonics[5]": 0.05})
    voltage = np.array([plant.step()["v_grid"] for _ in range(2 * PERIOD)])[PERIOD:]
    angle = math.tau * (np.arange(1, PERIOD + 1)[:, np.newaxis] / PERIOD - np.arange(3) / 3) + 0.5
    expected = 0.0
    for order, size in ((1, 1.0), (5, 0.05)):
        filter_, grid = complex(0.005, order * 0.1 * math.pi), complex(2.0, order * 0.3 * math.pi)
        expected += (size * 220 * math.sqrt(2) * filter_ / (filter_ + grid) * np.exp(1j * order * angle)).imag
    assert voltage == pytest.approx(expected, abs=1.0)


def test_a_carrier_shift_moves_the_pulses():
    levels = []
    for shift in ([0.0, math.nan, 0.0, 0.0], [0.0, -0.25, -0.5, -0.75]):
        plant = steady(0.0, scope_points=50)
        levels.append(set(np.round(plant.step(m=0.3, carrier_shift=shift, scope=1)["v_scope"])))
    assert levels == [{500.0, 1000.0}, {0.0, 2000.0}]


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"dead_time": 2.0}, "dead_time = 2.0 is out of range"),
        ({"dead_time": 2e-5}, "at most 1.25e-05 s"),
        ({"t_switch": 1e-3}, "t_switch = 0.001 is out of range"),
        ({"harmonics": 0.05}, r"harmonics\[1\] = 0.05 must be 0"),
    ],
)
def test_values_that_cannot_be_meant_are_refused(values, message):
    with pytest.raises(ValueError, match=message):
        ChbPlant(**values).initialize()


def test_a_run_charges_each_strategy_for_its_switching(tmp_path):
    def loss(disable):
        changes = {"duration": 1.0, "plant.t_switch": 3e-7, "inputs.disable": disable}
        return socfmu.run("chb-rack", "chb_sort", changes=changes, out=tmp_path, report=False).summary["p_switching"]

    # Eight modules of 52 V pulse 2,500 times a second, at a mean current of 58.7 A. Sorting modulates only one of them.
    all_modulated = 8 * 52 * 58.7 * 2500 * 3e-7
    assert loss(disable=1) == pytest.approx(all_modulated, rel=0.05)
    assert loss(disable=0) == pytest.approx(all_modulated / 8, rel=0.2)
