"""A store with no DC link, whose controller holds the rails."""

import numpy as np
import pytest

from socfmu.controllers import status

FLOATING = {"plant.floating": 1, "controller.v_float": 750.0, "inputs.p_dc": 0.0, "sensors.i_arm.offset": [1] + [0] * 5}
READINGS = {
    "low": {"sensors.v_link.gain": 0.99},
    "high": {"sensors.v_link.gain": 1.01},
    "unconnected": {"sensors.v_link.gain": 0.0},
    "nan": {"sensors.v_link.fault": [{"time": 0.0, "reads": "nan"}]},
}


@pytest.mark.parametrize(
    ("controller", "reading"),
    [("mmc_mpc", "low"), ("mmc_mpc", "nan"), ("mmc_capacity", "high"), ("mmc_soc", "unconnected")],
)
def test_rails_hold_and_all_three_levels_balance(run, controller, reading):
    changes = FLOATING | READINGS[reading] | {"duration": 200.0, "speed_up": 20, "plant.capacity": 10.0}
    result = run("mmc-charge", controller, changes | {"inputs.p_ref": 60e3}, coarse=True)
    assert result.trace["v_link"] == pytest.approx(750.0, rel=0.02)
    assert max(result.summary[f"{level}_spread_end"] for level in ("phases", "arms", "modules")) < 0.002
    assert not result.trace["status"][result.trace["time"] > 2.0].any()


def test_the_shipped_scenario_holds_its_rails_on_the_switched_plant(run):
    result = run("mmc-floating", None, {"duration": 0.6, "record_interval": 0.02})
    assert result.trace["v_link"] == pytest.approx(18e3, rel=0.02)
    assert result.trace["p_grid"][-1] == pytest.approx(5e6, rel=0.01)


def test_rails_come_back_after_an_arm_could_not_make_its_voltage(run):
    events = [
        {"time": 0.5, "bypass[1]": 1, "bypass[2]": 1, "bypass[3]": 1, "bypass[5]": 1, "bypass[6]": 1, "bypass[7]": 1}
    ]
    changes = FLOATING | {"duration": 2.0, "record_interval": 0.02, "event": [*events, {"time": 1.0, "bypass": 0}]}
    result = run("mmc-charge", "mmc_capacity", changes | {"inputs.p_ref": 15e3}, coarse=True)
    assert result.trace["v_link"].min() < 700.0
    assert result.trace["v_link"][result.trace["time"] > 1.2] == pytest.approx(750.0, rel=0.02)


def test_power_from_a_link_that_is_not_there_is_flagged_and_costs_no_ac_power(run):
    changes = FLOATING | {"duration": 1.0, "inputs.p_dc": 150e3, "inputs.p_ref": 60e3}
    result = run("mmc-charge", "mmc_mpc", changes, coarse=True)
    assert np.ravel(result.trace["status"])[-1] == status.CURTAILED
    assert result.trace["p_grid"][-1] == pytest.approx(60e3, rel=0.01)
