"""Every strategy in closed loop with the switched plant, away from the paper's one operating point."""

import numpy as np
import pytest

import socfmu
from socfmu.controllers import status

STRATEGIES = ["chb_mpc", "chb_rule", "chb_pi", "chb_sort"]
CONSTRAINED = STRATEGIES[:2]
CLOSE = {"plant.soc_start": [0.496, 0.499, 0.501, 0.504], "duration": 4.0}
# The rule-based method is level on reaching its target, so the target is put within reach.
NEAR_TARGET = {"controller.chb_rule.target_charging": 0.54, "controller.chb_rule.target_discharging": 0.46}
POINTS = {
    "discharging": {"inputs.p_ref": -110e3},
    "reversing": {"event": [{"time": 0.303, "p_ref": -110e3}, {"time": 0.707, "p_ref": 110e3}]},
    "lagging": {"inputs.p_ref": 77e3, "inputs.q_ref": 77e3},
    "leading": {"inputs.p_ref": -77e3, "inputs.q_ref": -77e3},
    "60 Hz, 128.2 samples a period": {"plant.f_grid": 60.0, "plant.sample_time": 1.3e-4},
    "60 Hz, 20.8 samples a period": {"plant.f_grid": 60.0, "plant.sample_time": 8e-4},
    "a module bypassed": {
        "cells": 5,
        "plant.soc_start": [0.496, 0.499, 0.501, 0.504, 0.5],
        "event": [{"time": 0.304, "bypass[2]": 1}],
    },
    "unequal modules": {"plant.v_nominal": [480.0, 520.0, 500.0, 510.0], "plant.capacity": [0.66, 0.7, 0.74, 0.7]},
    "lithium behind boost stages": {
        "plant.chemistry": "li-ion",
        "plant.r_rc": 0.1,
        "plant.v_nominal": 300.0,
        "plant.capacity": 1.1,
        "plant.v_boost": 500.0,
        "plant.c_dc": 5e-3,
        "controller.efficiency": 0.95,
    },
}


@pytest.fixture
def run(tmp_path):
    return lambda controller, changes: socfmu.run("chb-table1", controller, changes=changes, out=tmp_path, report=False)


def assert_within_limits(summary):
    assert summary["power_excess_1"] < 0.05
    assert summary["power_excess_10"] < 0.01
    assert summary["soc_excess"] == 0


@pytest.mark.parametrize("controller", STRATEGIES)
@pytest.mark.parametrize("point", POINTS)
def test_it_balances(run, controller, point):
    summary = run(controller, CLOSE | NEAR_TARGET | POINTS[point]).summary
    assert summary["spread_end"] < summary["threshold"] < summary["spread_start"]
    assert summary["current_thd"] < 0.03
    assert set(summary["status_time"]) <= {str(status.NO_GRID)}
    if controller in CONSTRAINED:
        assert_within_limits(summary)


@pytest.mark.parametrize("controller", STRATEGIES)
def test_it_balances_on_reactive_current_alone(run, controller):
    near = {"controller.chb_rule.target_charging": 0.505, "controller.chb_rule.target_discharging": 0.495}
    result = run(controller, CLOSE | near | {"inputs.p_ref": 0.0, "inputs.q_ref": 100e3})
    assert result.summary["spread_end"] < 0.3 * result.summary["spread_start"]
    assert np.mean(result.summary["soc_end"]) == pytest.approx(0.5, abs=5e-4)


@pytest.mark.parametrize("controller", STRATEGIES)
def test_idle_moves_nothing(run, controller):
    result = run(controller, {"inputs.p_ref": 0.0, "duration": 1.0})
    assert np.abs(result.trace["p_module"][15:]).max() < 10.0
    assert result.trace["i_rms"][15:].max() < 0.1


@pytest.mark.parametrize("controller", STRATEGIES)
@pytest.mark.parametrize("cells", [1, 500])
def test_any_number_of_modules(run, controller, cells):
    """The converter of Table I, cut into another number of modules."""
    scale = 4 / cells
    changes = {
        "cells": cells,
        "duration": 0.5,
        "plant.soc_start": np.random.default_rng(5).permutation(np.linspace(0.499, 0.501, cells)).tolist(),
        "plant.v_nominal": 500 * scale,
        "plant.r_battery": 0.01 * scale,
        "plant.r_switch": 0.001 * scale,
        "plant.f_carrier": 1000.0 if cells == 500 else 10e3,
        "plant.averaged": int(cells == 500 and controller == "chb_sort"),
        "controller.p_max": 33e3 * scale,
        "controller.p_min": -33e3 * scale,
        "controller.chb_rule.target_charging": 0.508,
        "controller.chb_pi.k_p": 400.0,
    }
    result = run(controller, changes)
    assert result.summary["spread_end"] <= 0.25 * result.summary["spread_start"]
    assert result.trace["p_grid"][-2] == pytest.approx(110e3, rel=0.005)
    if controller in CONSTRAINED:
        assert_within_limits(result.summary)


@pytest.mark.parametrize(("p_ref", "q_ref"), [(40e3, 0.0), (0.0, 100e3), (-77e3, 77e3)])
def test_the_mpc_comes_close_to_the_shortest_time_where_the_disparity_limit_decides(run, p_ref, q_ref):
    summary = run("chb_mpc", {"inputs.p_ref": p_ref, "inputs.q_ref": q_ref, "duration": 4.0}).summary
    assert summary["shortest_time"] < summary["balancing_time"] < 1.05 * summary["shortest_time"] + 0.1
    assert_within_limits(summary)


@pytest.mark.parametrize("controller", CONSTRAINED)
@pytest.mark.parametrize(
    ("p_ref", "soc"), [(110e3, [0.85, 0.86, 0.87, 0.895]), (-110e3, [0.15, 0.14, 0.13, 0.105])], ids=["full", "empty"]
)
def test_no_module_passes_a_soc_limit_and_the_power_is_cut_only_when_it_must_be(run, controller, p_ref, soc):
    result = run(controller, {"inputs.p_ref": p_ref, "plant.soc_start": soc, "duration": 3.0})
    assert 0.1 <= result.trace["soc"].min() and result.trace["soc"].max() <= 0.9
    assert_within_limits(result.summary)
    # With one module at its limit the other three still take 33 kW each; with two, nothing can flow.
    assert abs(result.trace["p_grid"][45, 0]) == pytest.approx(99e3, rel=0.02)
    assert abs(result.trace["p_grid"][-1, 0]) < 1e3
    assert int(result.trace["status"][45, 0]) == status.SOC_LIMIT | status.CURTAILED


@pytest.mark.parametrize("controller", CONSTRAINED)
def test_unequal_limits_hold_from_the_first_period(run, controller):
    changes = {"controller.p_max": [10e3, 40e3, 40e3, 33e3], "plant.capacity": [0.3, 0.8, 0.9, 0.7], "duration": 1.0}
    assert_within_limits(run(controller, changes).summary)


@pytest.mark.parametrize("controller", STRATEGIES)
def test_disable_stops_balancing_but_not_the_power(run, controller):
    result = run(controller, {"inputs.disable": 1, "duration": 1.0})
    assert result.summary["spread_end"] == pytest.approx(0.032, rel=1e-3)
    assert result.trace["p_module"][-1] == pytest.approx([27.5e3] * 4, rel=0.005)
