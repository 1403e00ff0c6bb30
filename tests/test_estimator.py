"""The SoC estimator: counting, correction at rest, flat curves and bad sensors."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import socfmu
from socfmu import FmuInstance
from socfmu.controllers import status
from socfmu.controllers.estimation.estimator import OFF_CURVE, SocEstimator
from socfmu.plant_models.chemistries import CHEMISTRIES
from socfmu.studies.prepared import Setup


def cell(chemistry):
    preset = CHEMISTRIES[chemistry]
    ocv = [voltage / preset.cell_voltage for voltage in preset.ocv_cell]
    return {"v_nominal": preset.cell_voltage, "ocv_soc": preset.ocv_soc, "ocv": ocv, "sample_time": 1.0}


def resting_voltage(chemistry, soc):
    return np.interp(soc, CHEMISTRIES[chemistry].ocv_soc, CHEMISTRIES[chemistry].ocv_cell)


def estimates(estimator, ticks, **inputs):
    return np.array([estimator.step(**inputs)["soc"][0] for _ in range(ticks)])


def test_the_fmu_counts_charge_as_in_equation_1_and_corrects_at_rest(fmu_folder):
    parameters = cell("li-ion") | {"capacity": [2.0, 4.0], "speed_up": 6.0, "v_tolerance": 0.0}
    with FmuInstance(socfmu.build("soc_estimator", cells=2, out=fmu_folder), parameters) as fmu:
        assert fmu.get("soc") == [0.5, 0.5]
        assert fmu.step(60.0, i_bat=[2.0, -2.0], v_bat=4.1)["soc"] == pytest.approx([0.6, 0.45])
        outputs = fmu.step(60.0, i_bat=0.0, v_bat=resting_voltage("li-ion", [0.12, 0.93]))
        assert outputs["soc"] == pytest.approx([0.12, 0.93], abs=1e-4)


@settings(max_examples=80)
@given(st.sampled_from(sorted(CHEMISTRIES)), st.floats(0, 1), st.floats(0, 1), st.floats(-1, 1))
def test_a_voltage_within_the_tolerance_never_makes_the_estimate_worse(chemistry, true, guess, error):
    estimator = SocEstimator(cells=1, soc_start=guess, **cell(chemistry))
    tolerance = estimator.v_tolerance * CHEMISTRIES[chemistry].cell_voltage
    soc = estimates(estimator, 250, v_bat=resting_voltage(chemistry, true) + error * tolerance)
    assert (np.diff(np.abs([guess, *soc] - np.float64(true))) <= 1e-9).all()
    assert abs(resting_voltage(chemistry, soc[-1]) - resting_voltage(chemistry, true)) <= 2.05 * tolerance


def test_on_lfps_plateau_the_count_stands_and_at_its_knee_it_is_corrected():
    offset = 0.01
    wary, naive = (SocEstimator(cells=1, **cell("lfp"), **values) for values in ({}, {"v_tolerance": 0.0}))
    assert estimates(wary, 300, v_bat=resting_voltage("lfp", 0.5) + offset)[-1] == 0.5
    assert estimates(naive, 300, v_bat=resting_voltage("lfp", 0.5) + offset)[-1] > 0.6
    assert estimates(wary, 300, v_bat=resting_voltage("lfp", 0.06) + offset)[-1] == pytest.approx(0.06, abs=0.01)


def test_noise_beyond_the_tolerance_is_averaged_out():
    estimator, rng = SocEstimator(cells=1, **cell("lfp") | {"sample_time": 0.1}), np.random.default_rng(0)
    for noise in rng.normal(0.0, 0.03, 3000):
        assert estimator.step(v_bat=resting_voltage("lfp", 0.5) + noise)["soc"] == [0.5]


def test_the_voltage_counts_only_after_rest_time():
    estimator = SocEstimator(cells=1, rest_time=5.0, correction_time=0.1, **cell("li-ion"))
    assert list(estimates(estimator, 7, v_bat=4.0) > 0.5) == [False] * 5 + [True] * 2


def test_a_known_relaxation_is_not_taken_for_charge():
    def error(r_rc):
        estimator = SocEstimator(cells=1, capacity=2.0, r_rc=r_rc, v_tolerance=0.0, **cell("li-ion"))
        estimates(estimator, 360, i_bat=2.0, v_bat=4.0)
        voltages = resting_voltage("li-ion", 0.6) + 2.0 * 0.04 * np.exp(-np.arange(60) / 30.0)
        return max(abs(estimator.step(i_bat=0.0, v_bat=voltage)["soc"][0] - 0.6) for voltage in voltages)

    assert error(0.04) < 1e-4 and error(0.0) > 0.02


@pytest.mark.parametrize(
    ("inputs", "flag"),
    [
        *(({"i_bat": value}, status.BAD_INPUT) for value in (math.nan, -math.inf, 1e9)),
        *(({"v_bat": value}, status.BAD_VOLTAGE) for value in (math.nan, math.inf, 0.0, 3700.0)),
    ],
)
def test_a_bad_measurement_is_flagged_and_leaves_no_trace(inputs, flag):
    estimator, good = SocEstimator(cells=1, **cell("li-ion")), {"i_bat": 0.0, "v_bat": resting_voltage("li-ion", 0.5)}
    for _ in range(20):
        assert estimator.step(**good | inputs) == {"soc": [0.5], "status": flag}
    for _ in range(20):
        assert estimator.step(**good) == {"soc": [0.5], "status": 0}


def test_a_voltage_beyond_the_curve_is_flagged_and_corrects_nothing():
    estimator = SocEstimator(cells=1, correction_time=0.1, **cell("li-ion"))
    assert estimator.step(v_bat=4.6) == {"soc": [0.5], "status": OFF_CURVE}


@settings(max_examples=50)
@given(st.lists(st.tuples(st.floats() | st.just(0.0), st.floats() | st.floats(2, 5)), max_size=30))
def test_any_measurements_give_a_state_of_charge(ticks):
    estimator = SocEstimator(cells=1, correction_time=1.0, r_rc=0.04, **cell("li-ion"))
    assert all(0.0 <= estimator.step(i_bat=current, v_bat=voltage)["soc"][0] <= 1.0 for current, voltage in ticks)


@pytest.mark.parametrize(
    ("curve", "message"),
    [({"ocv_soc": [0, 0.6, 0.5]}, r"ocv_soc\[3\] = 0.5"), ({"ocv_soc": [0, 0.5, 1], "ocv": [1, 0.9, 1]}, r"ocv\[2\]")],
)
def test_a_curve_that_falls_is_refused(curve, message):
    with pytest.raises(ValueError, match=message):
        SocEstimator(ocv_points=3, **curve).initialize()


def test_another_family_balances_from_the_estimate(tmp_path):
    sensors = {"i_bat": {"offset": [0.5, 0.0, 0.0, 0.0], "noise": 1.0}}
    changes = {"estimator": {}, "sensors": sensors, "duration": 5.0, "plant.averaged": 1}
    result = socfmu.run("chb-table1", changes=changes, out=tmp_path, report=False)
    # The offset is counted as charge, and the controller levels what it is told.
    drift = 0.5 * 5.0 / (0.7 * 3600)
    assert result.summary["estimate_error_end"] == pytest.approx(drift, rel=0.05)
    assert np.ptp(result.trace["soc_estimate"][-1]) < 0.5 * drift < result.summary["spread_end"]


def test_a_chemistry_gives_the_estimator_its_curve(tmp_path):
    parameters = {"chemistry": "li-ion", "v_nominal": CHEMISTRIES["li-ion"].cell_voltage, "sample_time": 1.0}
    with FmuInstance(socfmu.build("soc_estimator", cells=1, parameters=parameters, out=tmp_path)) as fmu:
        soc = fmu.step(3600.0, v_bat=resting_voltage("li-ion", 0.8))["soc"]
    assert soc == pytest.approx([0.8], abs=0.02)


def test_a_scenarios_estimator_may_assume_another_chemistry_than_the_plants():
    changes = {"plant.chemistry": "li-ion", "estimator.chemistry": "lfp"}
    estimator = Setup(socfmu.load_scenario("chb-table1", changes)).estimator
    assert estimator.ocv == pytest.approx(cell("lfp")["ocv"])
    assert estimator.tau_rc == CHEMISTRIES["lfp"].tau_rc
    assert estimator.v_nominal == [500.0] * 4
