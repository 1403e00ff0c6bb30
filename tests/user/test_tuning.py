"""Events that change the controller's parameters."""

from pathlib import Path

import numpy as np
import pytest

import socfmu
from socfmu import SocfmuError

BASE = {"plant.averaged": 1, "duration": 1.0, "plant.soc_start": 0.5, "inputs.p_ref": 100e3}
LOWERED = [{"time": 0.5, "p_max[2]": 20e3}]


def assert_module_2_is_held_at_20_kw(result, end=1.0):
    time, power = result.trace["time"], result.trace["p_module"]
    assert power[(time > 0.3 * end) & (time < 0.5 * end)] == pytest.approx(25e3, rel=0.03)
    assert power[time > 0.61 * end, 1].max() < 20e3 * 1.02
    assert power[-2].sum() == pytest.approx(100e3, rel=0.01)
    assert result.summary["power_violation_time"] == 0


@pytest.mark.parametrize("speed_up", [1, 2])
def test_an_event_lowers_one_modules_limit_and_the_others_take_up_the_power(speed_up):
    changes = BASE | {"event": [LOWERED[0] | {"time": 0.5 * speed_up}], "duration": speed_up, "speed_up": speed_up}
    assert_module_2_is_held_at_20_kw(socfmu.run("chb-table1", changes=changes, report=False), speed_up)


@pytest.mark.parametrize("inputs", [[], ["p_max", "capacity"]])
def test_so_it_does_for_an_fmu_file_whether_the_limit_is_a_parameter_or_an_input(inputs):
    file = socfmu.build("chb_mpc", inputs=inputs)
    assert_module_2_is_held_at_20_kw(socfmu.run("chb-table1", file, changes=BASE | {"event": LOWERED}, report=False))


def test_a_controller_that_ignores_the_new_limit_is_judged_by_it():
    summary = socfmu.run("chb-table1", "chb_pi", changes=BASE | {"event": LOWERED}, report=False).summary
    assert summary["power_violation_time"] == pytest.approx(0.4, abs=0.02)


def test_the_current_limit_reaches_the_current_control():
    event = {"time": 0.5, "controller": {"i_max": 50.0}}
    result = socfmu.run("chb-table1", socfmu.build("chb_mpc"), changes=BASE | {"event": [event]}, report=False)
    assert result.trace["i_rms"][-1, 0] == pytest.approx(50 / np.sqrt(2), rel=0.02)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"p_max": -1}, "p_max = -1 is out of range"),
        ({"soc_max": 80}, "soc_max = 80 looks like percent"),
        ({"soc_min": 0.95}, "soc_min = 0.95 is out of range: it must be below soc_max"),
        ({"p_max[5]": 1e3}, r"There is no p_max\[5\]"),
        ({"sample_time": 1e-3}, "sample_time is no tunable parameter.*It can change: .*p_max"),
        ({"controller.p_mx": 1e3}, "p_mx is no tunable parameter"),
    ],
)
def test_a_bad_change_is_refused_before_the_run(change, message):
    with pytest.raises(SocfmuError, match=rf"\[\[event\]\] at 0.5 s: {message}"):
        socfmu.run("chb-table1", changes={"event": [{"time": 0.5, **change}]})
    assert not Path("results").exists()
