"""soc_kalman against PyBaMM's DFN model, with wrong guesses, wrong models and bad sensors."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import socfmu
from benchmarks.firmware.stand_in import single_fmu
from socfmu import FmuInstance
from socfmu.controllers import status
from socfmu.controllers.estimation.base import OFF_CURVE
from socfmu.controllers.estimation.estimator import SocEstimator
from socfmu.controllers.estimation.kalman import MISFIT, SocKalman
from socfmu.plant_models.chemistries import CHEMISTRIES
from socfmu.registry.blocks import make_block, parameters_of
from socfmu.registry.estimators import ESTIMATORS
from socfmu.studies.assembly import assembled, choose
from socfmu.studies.prepared import Setup
from support.cells import plain_filter, played, preset, reference

HOUR = 3600


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def kalman(chemistry="li-ion", **values):
    nameplate = {"chemistry": chemistry, "v_nominal": CHEMISTRIES[chemistry].cell_voltage}
    return make_block(SocKalman, {"cells": 1, "sample_time": 1.0} | nameplate | values)


def resting(soc, chemistry="li-ion"):
    return np.interp(soc, CHEMISTRIES[chemistry].ocv_soc, CHEMISTRIES[chemistry].ocv_cell)


@pytest.mark.parametrize("signs", [(1, 1, 1), (-1, 1, -1), (1, -1, -1), (-1, -1, 1)])
@pytest.mark.parametrize(("chemistry", "bound"), [("li-ion", 0.0055), ("lfp", 0.016)])
def test_on_twelve_hours_of_duty_it_beats_the_plain_filter(chemistry, bound, signs):
    true = reference(chemistry, "duty")
    soc_start, offset, capacity = 0.6 + 0.2 * signs[0], 0.01 * signs[1], true.capacity * (1 + 0.1 * signs[2])
    log = true.measured(offset)
    outputs = played(log, **preset(chemistry, log) | {"soc_start": soc_start, "capacity": capacity})
    error, plain = outputs["soc"] - log.soc, plain_filter(log, chemistry, soc_start, capacity) - log.soc
    assert rms(error) < min(rms(plain), bound)
    assert np.abs(error[HOUR:]).max() < np.abs(plain[HOUR:]).max()
    assert not outputs["status"].any()
    assert outputs["capacity_estimate"][-1] == pytest.approx(log.capacity, rel=0.03)
    assert outputs["i_offset"][-1] == pytest.approx(offset * log.capacity, rel=0.15)
    assert 0.4 < rms(error / outputs["soc_deviation"]) < 1.6


@pytest.mark.parametrize("sample_time", [1e-4, 1 / 600, 0.125])
def test_neither_the_sample_time_nor_the_double_frequency_current_matters(sample_time):
    log = reference("li-ion", "duty")[:400].measured(0.01)
    values = preset("li-ion", log) | {"soc_start": 0.4}
    # A sample of several periods holds their mean.
    fast = played(log, sample_time=sample_time, ripple=1.0 if sample_time < 0.01 else 0.0, **values)
    assert rms((fast["soc"] - played(log, **values)["soc"])[60:]) < 0.002
    assert abs(fast["soc"][-1] - log.soc[-1]) < 0.015 and not fast["status"].any()


@pytest.mark.parametrize("health", [0.65, 0.8, 1.2])
@pytest.mark.parametrize("chemistry", ["li-ion", "lfp"])
def test_three_deep_cycles_give_the_capacity_of_a_used_module(chemistry, health):
    log = reference(chemistry, "cycles").measured(0.01)
    # The preset's resistance goes with the capacity on the label, so it is wrong too.
    label = {"v_nominal": CHEMISTRIES[chemistry].cell_voltage, "capacity": log.capacity / health}
    outputs = played(log, chemistry=chemistry, soc_start=0.6, **label)
    assert outputs["capacity_estimate"][-1] == pytest.approx(log.capacity, rel=0.03)
    assert not outputs["status"].any()


@pytest.mark.parametrize("guess", [0.0, 1.0])
def test_a_guess_on_a_knee_of_the_curve_is_left(guess):
    log = reference("lfp", "duty")[: 3 * HOUR].measured()
    outputs = played(log, **preset("lfp", log), soc_start=guess)
    assert abs(outputs["soc"][-1] - log.soc[-1]) < 0.03 and not outputs["status"].any()


@pytest.mark.parametrize(
    ("cell", "model", "shift"),
    [
        ("li-ion", "lfp", 0.0),
        ("lfp", "li-ion", 0.0),
        ("lfp", "lfp", 0.08),
        ("lfp", "lfp", -0.08),
        ("li-ion", "li-ion", -0.08),
    ],
)
def test_a_model_that_does_not_fit_is_flagged_and_gives_the_count_back(cell, model, shift):
    log = reference(cell, "duty").measured()
    log = replace(log, voltage=log.voltage + shift)
    outputs = played(log, **preset(cell, log) | {"chemistry": model, "soc_start": 0.6})
    later = slice(3 * HOUR, None)
    assert (outputs["status"][later].astype(int) & MISFIT).all()
    assert np.abs(outputs["soc"] - log.soc)[later].max() < 0.01
    assert outputs["soc_deviation"][later].min() > 0.1
    assert outputs["capacity_estimate"][-1] == pytest.approx(log.capacity)


def test_a_start_that_is_known_is_not_dragged_even_at_first():
    log = reference("lfp", "duty").measured()
    log = replace(log, voltage=log.voltage + 0.08)
    outputs = played(log, **preset("lfp", log), soc_start=0.6, soc_start_deviation=0.01)
    assert np.abs(outputs["soc"] - log.soc).max() < 0.01 and outputs["status"][600] == MISFIT


def test_a_stuck_voltage_is_flagged_and_the_filter_comes_back():
    log = reference("li-ion", "duty").measured(0.01)
    log.voltage[4 * HOUR : 5 * HOUR] = log.voltage[4 * HOUR]
    outputs = played(log, **preset("li-ion", log), soc_start=0.4)
    error = np.abs(outputs["soc"] - log.soc)
    assert outputs["status"][5 * HOUR] == MISFIT and outputs["status"][-1] == 0
    assert error[5 * HOUR :].max() < 0.04 and error[-1] < 0.01


def test_a_lost_current_widens_the_deviation_and_the_voltage_makes_up_for_it():
    log = reference("li-ion", "duty")[: 4 * HOUR].measured()
    log.current[2 * HOUR : 2 * HOUR + 900] = np.nan
    outputs = played(log, **preset("li-ion", log), soc_start=0.6)
    error, end = np.abs(outputs["soc"] - log.soc), 2 * HOUR + 899
    assert 0.02 < error[end] < 2 * outputs["soc_deviation"][end]
    assert error[end + 900 :].max() < 0.02 and outputs["status"][end + 1] == 0


@pytest.mark.parametrize(
    ("inputs", "flag"),
    [
        *(({"i_bat": value}, status.BAD_INPUT) for value in (math.nan, -math.inf, 1e9)),
        *(({"v_bat": value}, status.BAD_VOLTAGE) for value in (math.nan, math.inf, 0.0, 3700.0)),
        ({"v_bat": 4.4}, OFF_CURVE),
    ],
)
def test_a_bad_measurement_is_flagged_and_moves_nothing(inputs, flag):
    estimator, good = kalman(), {"i_bat": 0.0, "v_bat": resting(0.5)}
    flags = [estimator.step(**good | inputs)["status"] for _ in range(10)]
    assert set(flags[1:]) == {flag} and estimator.soc == [0.5]
    for _ in range(30):
        outputs = estimator.step(**good)
    assert outputs["status"] == 0 and outputs["soc"] == pytest.approx([0.5], abs=0.005)


@settings(max_examples=60)
@given(
    st.sampled_from(sorted(CHEMISTRIES)),
    st.sampled_from([1.0, 30.0, 3600.0]),
    st.lists(st.tuples(st.floats() | st.floats(-2250, 2250), st.floats() | st.floats(0.5, 5)), max_size=40),
)
def test_any_measurements_give_outputs_in_range(chemistry, sample_time, ticks):
    estimator = kalman(chemistry, sample_time=sample_time)
    for current, voltage in ticks:
        outputs = estimator.step(i_bat=current, v_bat=voltage)
        assert 0.0 <= outputs["soc"][0] <= 1.0 and 0.0 < outputs["soc_deviation"][0] <= 0.5
        assert 2.25 / 4.001 < outputs["capacity_estimate"][0] < 2.25 * 4.001 and math.isfinite(outputs["i_offset"][0])


def test_without_a_curve_it_counts_at_every_tick():
    estimator = SocKalman(cells=2, capacity=[2.0, 4.0], sample_time=0.5, speed_up=3.0)
    for tick in range(1, 101):
        outputs = estimator.step(i_bat=[2.0, -2.0])
        assert outputs["soc"] == pytest.approx([0.5 + tick * 1.5 / HOUR, 0.5 - tick * 0.75 / HOUR], abs=1e-12)
    assert outputs["status"] == 0 and outputs["capacity_estimate"] == [2.0, 4.0]


@pytest.mark.parametrize("sample_time", [0.02, 1.0])
def test_each_battery_has_its_turn_and_the_turns_are_spread(sample_time):
    true = np.linspace(0.1, 0.9, 7)
    estimator = kalman(cells=7, sample_time=sample_time)
    deviations = [estimator.step(v_bat=resting(true))["soc_deviation"] for _ in range(round(40 / sample_time))]
    assert estimator.soc == pytest.approx(true, abs=0.01)
    if sample_time < 1.0:
        assert (np.diff(deviations, axis=0) != 0).sum(axis=1).max() == 1


def test_it_has_the_ports_and_the_parameters_of_soc_estimator():
    own = {"c_rate_rest", "rest_time", "correction_time"}
    for roles in (("size", "input"), ("output",), ("parameter",)):
        shared = [member for member in SocEstimator.declared(*roles) if member.name not in own]
        assert SocKalman.declared(*roles)[: len(shared)] == shared


def test_soc_estimator_says_that_it_believes_a_preset(tmp_path, caplog):
    socfmu.build("soc_estimator", parameters={"chemistry": "lfp"}, format="c", out=tmp_path)
    assert "believes the preset's curve" in caplog.text
    for name, count in (("soc_estimator", 1), ("soc_kalman", 0)):
        setup = Setup(socfmu.load_scenario("chb-table1", {"estimator": {"name": name, "chemistry": "lfp"}}))
        assert sum("believes the preset's curve" in note for note in setup.notes) == count


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"name": "soc_kalmann"}, "soc_kalman"),
        ({"feed_capacity": True}, "soc_estimator estimates no capacity"),
        ({"name": "soc_kalman", "feed_capacity": "yes"}, "true or false"),
        ({"name": "soc_kalman", "rest_time": 1.0}, "rest_time belongs to soc_estimator"),
    ],
)
def test_a_wrong_estimator_table_is_explained(table, message):
    with pytest.raises(socfmu.SocfmuError, match=message):
        Setup(socfmu.load_scenario("chb-table1", {"estimator": table}))


@pytest.mark.parametrize("feed", [True, False])
def test_the_controller_gets_the_estimated_capacities_if_asked(feed, tmp_path):
    setup = Setup(socfmu.load_scenario("star-second-life", {"estimator.feed_capacity": feed}))
    with assembled(setup, choose(setup, None), tmp_path) as loop:
        loop.advance(30_000)
        fmus = {member.name: member.fmu for member in loop.members}
        estimate, used = fmus["estimator"].get("capacity_estimate"), fmus["controller"].get("capacity")
    assert max(estimate) - min(estimate) > 10.0
    assert 1000 * np.array(used) == pytest.approx(estimate if feed else [100.0] * 12, rel=0.01)


def test_second_life_modules_are_levelled_from_the_estimates(tmp_path):
    result = socfmu.run("star-second-life", out=tmp_path, report=False)
    summary, trace = result.summary, result.trace
    assert summary["estimate_error_max"] > 0.2 and summary["estimate_error_end"] < 0.01
    assert summary["spread_end"] < 0.01 and summary["capacity_error_end"] < 0.03 and result.problems == []
    assert np.abs(trace["i_bat"][len(trace["time"]) // 2 :]).mean(axis=0).min() > 15.0
    assert summary["parameters"]["estimator"]["capacity"] == [100.0] * 12


@pytest.mark.parametrize("name", ["soc_estimator", "soc_kalman"])
def test_in_single_precision_every_small_step_counts(name, tmp_path):
    """1C of 280 A.h at 10 kHz. At rest, soc_estimator would then correct an RC branch that had not kept up."""
    rack = {"chemistry": "li-ion", "capacity": 280.0, "v_nominal": 3.7, "soc_start": 0.55, "tau_rc": 300.0}
    block = make_block(ESTIMATORS[name], {"cells": 1, "v_tolerance": 1e-4, **rack})
    # The voltage is left out under load, so that the count stands alone.
    with FmuInstance(single_fmu(block, tmp_path), parameters_of(block)) as fmu:
        assert fmu.step(180.0, i_bat=280.0, v_bat=0.0)["soc"] == pytest.approx([0.6], abs=2e-6)
        if name == "soc_kalman":
            return
        v_rc = 0.078 * -math.expm1(-180 / 300)
        for second in range(40):
            voltage = resting(0.6) + v_rc * math.exp(-(second + 0.5) / 300)
            assert fmu.step(1.0, i_bat=0.0, v_bat=voltage)["soc"] == pytest.approx([0.6], abs=2e-6)
