"""The shipped scenarios, in closed loop through built FMUs."""

from functools import cache

import numpy as np
import pytest

import socfmu
from socfmu.controllers.lbridge.strategies import LBridgeCellSbs
from socfmu.registry.building import build_block

# Simulated seconds that reach a little past balance. Module priority is the slowest, and runs the whole scenario.
DURATIONS = {"lbridge_cell": 30.0, "lbridge_module": 96.0, "lbridge_cell_sbs": 4.0, "lbridge_module_sbs": 4.0}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    def run(scenario, controller=None, report=False, **changes):
        changes = {key.replace("__", "."): value for key, value in changes.items()}
        return socfmu.run(scenario, controller, changes=changes, out=tmp_path_factory.mktemp("run"), report=report)

    return run


@pytest.fixture(scope="module")
def online(run):
    @cache
    def online(name):
        return run("lbridge-online", name, name == "lbridge_cell_sbs", duration=DURATIONS[name])

    return online


def test_module_priority_alone_levels_modules_first_and_cells_last(online):
    by_cell, by_module = online("lbridge_cell").summary, online("lbridge_module").summary
    assert by_module["modules_balancing_time"] < by_cell["modules_balancing_time"]
    assert by_cell["balancing_time"] < by_module["balancing_time"]
    assert by_cell["modules_balancing_time"] == pytest.approx(by_cell["balancing_time"], rel=0.05)


@pytest.mark.parametrize(("name", "least"), [("lbridge_cell", 0.7833), ("lbridge_module", 0.725)])
def test_the_supplementary_circuit_shortens_both_priorities_as_much_as_in_table_6(online, name, least):
    alone, helped = online(name).summary, online(f"{name}_sbs").summary
    for key in ("balancing_time", "modules_balancing_time"):
        assert 1 - helped[key] / alone[key] >= least
    assert (alone["balance_energy"], alone["switches"], helped["switches"]) == (0, 48, 84)
    assert alone["switches_full_bridge"] == 72
    assert 2.5 <= helped["balance_current_mean"] <= 3.0
    # Three cells against two, all at 20 % SoC, give 3.3 V / 1.45 Ohm = 2.28 A.
    assert 2.28 <= helped["balance_current_min"] and helped["balance_current_max"] <= 3.0
    assert helped["balancing_time_battery"] <= helped["balance_last_used"] < 1.05 * helped["balancing_time_battery"]
    assert alone["illegal_switch_time"] == helped["illegal_switch_time"] == 0
    assert alone["voltage_levels"] == helped["voltage_levels"] == 7


def test_the_report_names_the_speed_up_and_the_energy_burnt(online):
    result = online("lbridge_cell_sbs")
    summary, page = result.summary, result.report.read_text("utf-8")
    assert "1000 times" in page and f"{summary['balance_energy'] / 3600:.3g} Wh" in page
    # What the cells gained, from Table 2's straight curve: 3.2 V + 0.5 V * SoC.
    start, end = result.trace["soc"][0], np.array(summary["soc_end"])
    gained = 2.25 * 3600 * np.sum(3.2 * (end - start) + 0.25 * (end**2 - start**2))
    assert summary["energy_stored"] == pytest.approx(gained, rel=1e-3)
    assert summary["balance_energy"] == pytest.approx(summary["energy_supplied"] - gained, rel=0.02)


@pytest.mark.parametrize("name", ["lbridge_cell", "lbridge_cell_sbs", "lbridge_module_sbs"])
def test_halving_the_speed_up_moves_the_balancing_time_by_under_2_percent(run, online, name):
    slower = run("lbridge-online", name, duration=2 * DURATIONS[name], plant__speed_up=500.0, event=[]).summary
    assert slower["balancing_time_battery"] == pytest.approx(online(name).summary["balancing_time_battery"], rel=0.02)


def test_off_line_only_the_supplementary_circuit_balances_and_then_it_stops(run):
    idle, result = run("lbridge-offline", "lbridge_cell", duration=0.5), run("lbridge-offline")
    assert idle.summary["spread_end"] == pytest.approx(0.45)
    assert result.summary["energy_supplied"] == 0 and not result.trace["i_rms"].any()
    assert result.summary["balancing_time_battery"] <= result.summary["balance_last_used"] < 35 * 60
    assert result.summary["spread_end"] == pytest.approx(0.0025, abs=2e-4)


def test_the_true_current_keeps_the_limit_with_cells_that_equation_5_does_not_suit(run):
    cells = {"plant__chemistry": "li-ion", "plant__v_nominal": 3.7, "plant__r_battery": 0.08, "plant__r_slope": 0.0}
    summary = run("lbridge-online", duration=6.0, plant__soc_start=[0.99] * 6 + [0.02] * 6, **cells).summary
    assert 3.5 < summary["balance_current_max"] <= 4.2
    assert summary["spread_end"] < 0.005


def test_a_controller_behind_the_users_current_loop_does_the_same(run, online, fmu_folder):
    summary = run("lbridge-online", socfmu.build("lbridge_cell_sbs", out=fmu_folder), duration=4.0).summary
    assert summary["balancing_time"] == pytest.approx(online("lbridge_cell_sbs").summary["balancing_time"], rel=0.01)


def test_a_cell_bypassed_mid_run_is_left_alone_while_the_rest_balance(run):
    result = run("lbridge-online", duration=4.0, event=[{"time": 0.5, "bypass[6]": 1}])
    after = result.trace["soc"][result.trace["time"] > 0.5, 5]
    assert np.ptp(after) == 0 and after[0] > result.summary["soc_end"][0] + 0.05
    assert result.summary["balancing_time"] is not None and result.summary["modules_balancing_time"] is not None


@pytest.mark.parametrize(("p_ref", "limit"), [(10.0, 0.52), (-10.0, 0.48)])
def test_grid_control_stops_at_a_soc_limit(run, p_ref, limit):
    limits = {"controller__soc_min": 0.48, "controller__soc_max": 0.52}
    result = run("lbridge-online", duration=1.5, plant__soc_start=0.5, inputs__p_ref=p_ref, **limits)
    assert result.summary["soc_end"] == pytest.approx([limit] * 12, abs=1e-3)
    assert abs(result.trace["p_grid"][-10:].mean()) < 0.1


class Miswired(LBridgeCellSbs):
    """Leaves a centre switch on."""

    def tick(self) -> None:
        super().tick()
        self.sw_bc[2] = 1.0


def test_the_report_raises_an_illegal_state(run, fmu_folder):
    result = run("lbridge-offline", build_block("miswired", Miswired(), fmu_folder), duration=0.1)
    row = next(metric for metric in result.metrics if metric.key == "illegal_switch_time")
    assert row.alarming and row.value > 0.09 and "module 3" in row.text and "short a module" in row.text


def test_the_nimh_prototype_balances_from_a_wrong_guess(run):
    result = run("lbridge-nimh")
    summary = result.summary
    assert summary["estimate_error_max"] > 0.39 and summary["estimate_error_end"] < 0.005
    assert summary["balancing_time"] is not None and summary["soc_excess"] == 0
    assert summary["voltage_levels"] == 25
    assert np.sqrt(2) * result.trace["i_rms"][-1, 0] == pytest.approx(2.8, rel=0.02)


def test_coulomb_counting_alone_does_not(run):
    assert run("lbridge-nimh", duration=5.0, estimator__v_tolerance=1.0).summary["spread_end"] > 0.29


@pytest.mark.parametrize("p_ref", [7.875, -7.875])
def test_zero_sequence_injection_levels_three_phases(run, p_ref):
    result = run("lbridge-three-phase", duration=8.0, inputs__p_ref=p_ref)
    summary = result.summary
    assert summary["phases_spread_start"] == pytest.approx(0.18, abs=1e-3)
    assert summary["phases_balancing_time"] <= summary["balancing_time"] < 7.5
    assert summary["illegal_switch_time"] == 0 and summary["balance_current_max"] <= 4.2
    # The grid sees none of it.
    assert result.trace["i_rms"][10:60].mean(axis=0) == pytest.approx([0.5 / np.sqrt(2)] * 3, rel=0.02)
    assert result.trace["v_zero_rms"][10, 0] > 20 and result.trace["v_zero_rms"][-1, 0] < 1


def test_without_injection_the_phases_stay_apart(run):
    summary = run("lbridge-three-phase", duration=4.0, controller__i_min=100.0).summary
    assert summary["phases_spread_end"] > 0.15
