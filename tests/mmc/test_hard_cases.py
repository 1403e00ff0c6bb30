"""Closed loops away from the paper's operating point, on the averaged plant."""

import numpy as np
import pytest

import socfmu
from socfmu.controllers import status
from socfmu.controllers.mmc import flags

BOTH = pytest.mark.parametrize("controller", ["mmc_capacity", "mmc_mpc"])
SHORT = {"duration": 3.0, "plant.averaged": 1}


def after(result, name, time):
    return result.trace[name][result.trace["time"] > time]


def raised(result, time):
    return int(np.bitwise_or.reduce(after(result, "status", time).astype(int), axis=None))


@BOTH
@pytest.mark.parametrize("scenario", ["mmc-reversal", "mmc-second-life", "mmc-bypass"])
def test_modules_level(run, scenario, controller):
    result = run(scenario, controller, {"duration": 200.0}, coarse=True)
    assert result.summary["balancing_time"] is not None
    assert result.summary["spread_end"] < 0.0005
    assert after(result, "i_arm_peak", 0.5).max() < 1.05 * 160.0
    assert after(result, "i_link", 0.5) == pytest.approx(-50.0, rel=0.005)
    assert raised(result, 0.5) & ~(status.SATURATED | status.CURTAILED) == 0
    # mmc_mpc slows a step of the power down while modules are at their limits.
    slowed = 0.2 if (scenario, controller) == ("mmc-reversal", "mmc_mpc") else 0.0
    assert (after(result, "status", 0.5).astype(int) & status.CURTAILED).any() == bool(slowed)
    assert not slowed or result.summary["status_time"][str(status.CURTAILED)] < slowed
    if controller == "mmc_mpc":
        assert result.summary["power_violation_time"] == 0


def test_a_module_too_large_for_proportional_shares(run):
    """Without module 12, module 11 needs 13 / 34 of its arm's voltage, and 250 V is only 0.364 of the peak."""
    changes = {"duration": 60.0, "event": [{"time": 10.0, "bypass[12]": 1}]}
    paper, mpc = (run("mmc-charge", controller, changes, coarse=True) for controller in ("mmc_capacity", "mmc_mpc"))
    assert raised(paper, 11.0) == flags.DRIFTING
    assert raised(mpc, 11.0) == 0
    assert mpc.summary["spread_end"] < 0.0005
    assert not after(mpc, "p_module", 11.0)[:, 11].any()


@BOTH
def test_arms_level_with_no_terminal_power_at_all(run, controller):
    idle = {"duration": 20.0, "inputs.p_ref": 0.0, "inputs.p_dc": 0.0, "plant.r_arm": 0.01}
    result = run("mmc-charge", controller, idle, coarse=True)
    arms = result.trace["arm_soc"]
    assert np.ptp(arms[-1]) < 0.7 * np.ptp(arms[0])
    assert result.summary["spread_end"] < result.summary["spread_start"]
    assert np.abs(after(result, "i_link", 0.5)).max() < 0.05
    assert after(result, "i_rms", 0.5).max() < 0.01 * result.trace["i_balancing_rms"].max()
    assert raised(result, 0.5) == 0


@BOTH
def test_disable_stops_the_balancing_currents_alone(run, controller):
    result = run("mmc-charge", controller, SHORT | {"event": [{"time": 1.0, "disable": 1}]})
    assert after(result, "i_balancing_rms", 0.9)[0].max() > 15.0
    assert after(result, "i_balancing_rms", 1.3).max() < 0.1
    assert after(result, "p_module", 1.3) == pytest.approx((93.3e3 - 37.5e3 - 3.3e3) / 24, rel=0.01)


@BOTH
def test_arm_current_limit_holds_and_nothing_winds_up(run, controller):
    """The AC current alone takes 100 A of 110 A. Once it falls, the DC link gets its 50 A without overshoot."""
    changes = SHORT | {"controller.i_arm_max": 110.0, "event": [{"time": 2.0, "p_ref": 40e3}]}
    result = run("mmc-charge", controller, changes)
    assert result.summary["arm_current_peak"] < 1.02 * 110.0
    assert after(result, "i_link", 1.9)[0] == pytest.approx(-30.0, rel=0.02)
    assert after(result, "status", 1.9)[0] == status.CURTAILED | flags.NO_ROOM
    assert result.trace["i_link"].min() > -50.5
    assert after(result, "i_link", 2.2) == pytest.approx(-50.0, rel=0.005)
    assert raised(result, 2.2) == 0


@BOTH
def test_recovers_from_an_arm_that_cannot_make_its_voltage(run, controller):
    events = [{"time": 1.0, "bypass[1]": 1, "bypass[2]": 1}, {"time": 2.0, "bypass": 0}]
    result = run("mmc-charge", controller, SHORT | {"event": events})
    assert raised(result, 1.0) & status.SATURATED
    assert after(result, "i_link", 0.5) == pytest.approx(-50.0, rel=0.1)
    assert raised(result, 2.3) == 0
    assert after(result, "i_arm_peak", 2.3).max() < 1.02 * 160.0


@BOTH
def test_unbalanced_grid_off_its_frequency(run, controller):
    grid = {"inputs.unbalance": 0.05, "inputs.f_shift": 1.0, "detail_time": 1.0}
    summary = run("mmc-charge", controller, SHORT | grid).summary
    assert summary["link_ripple"] < 0.01
    assert summary["negative_sequence"] < 0.002
    assert summary["spread_end"] < summary["spread_start"] - 0.001


def test_one_failed_current_sensor_changes_nothing(run):
    fault = {"sensors.i_arm.fault": [{"time": 1.0, "item": 4, "reads": "nan"}]}
    good, failed = (run("mmc-charge", "mmc_capacity", SHORT | changes) for changes in ({}, fault))
    assert raised(failed, 1.0) == status.BAD_INPUT
    assert failed.trace["p_module"] == pytest.approx(good.trace["p_module"], abs=0.01)


def test_a_dead_link_sensor_does_not_short_the_link(run):
    fault = {"sensors.v_link.fault": [{"time": 1.0, "until": 2.0, "reads": 0.0}]}
    result = run("mmc-charge", "mmc_capacity", SHORT | fault)
    assert after(result, "status", 1.5)[0] == flags.DEAD_LINK | status.CURTAILED
    assert after(result, "i_link", 1.5)[0] == pytest.approx(0.0, abs=0.1)
    assert result.summary["arm_current_peak"] < 1.02 * 160.0
    assert raised(result, 2.2) == 0


@pytest.mark.parametrize(("scenario", "limit"), [("mmc-charge", "soc_max"), ("mmc-discharge", "soc_min")])
def test_mpc_stops_every_arm_at_the_soc_limit(run, scenario, limit):
    end = {"soc_max": 0.835, "soc_min": 0.79}[limit]
    changes = {"duration": 15.0, f"controller.{limit}": end, "plant.capacity": 1.0}
    result = run(scenario, "mmc_mpc", changes, coarse=True)
    assert result.summary["soc_excess"] < 1e-4
    # An arm stops with its first module, which can leave a laggard beside it short of the limit.
    assert np.abs(np.reshape(result.summary["soc_end"], (6, 4)) - end).min(axis=1).max() < 5e-4
    assert raised(result, 14.0) & status.CURTAILED


@pytest.mark.parametrize(
    ("scenario", "limit"), [("mmc-discharge", 7.5e3), ("mmc-discharge", 4e3), ("mmc-charge", 2.5e3)]
)
def test_mpc_keeps_the_power_limits_as_the_power_starts(run, scenario, limit):
    """First with a transfer that takes one arm to its limit, then with terminals that take all arms there."""
    summary = run(scenario, "mmc_mpc", {"duration": 0.5, "controller.p_max": limit, "controller.p_min": -limit}).summary
    assert summary["power_excess_1"] < 0.04
    assert summary["module_power_peak"] > 0.97 * limit


def test_controller_behind_the_users_own_current_loop(run, tmp_path):
    fmu = socfmu.build("mmc_capacity", cells=4, out=tmp_path)
    outside, inside = (run("mmc-charge", controller, SHORT) for controller in (fmu, "mmc_capacity"))
    assert "current_control" in outside.summary["parameters"]
    assert after(outside, "p_module", 0.5) == pytest.approx(after(inside, "p_module", 0.5), abs=5.0)
