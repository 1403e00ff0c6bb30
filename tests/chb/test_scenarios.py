"""The shipped scenarios, through the built FMUs, against Liang et al. 2023."""

import numpy as np
import pytest

import socfmu

ALPHA = 0.7 * 3600 * 500


@pytest.fixture
def run(tmp_path):
    return lambda scenario, controller=None, **changes: socfmu.run(
        scenario,
        controller,
        changes={key.replace("__", "."): value for key, value in changes.items()},
        out=tmp_path,
        report=False,
    )


def between(result, name, start, end):
    time = result.trace["time"]
    return result.trace[name][(time > start) & (time < end)]


def assert_within_limits(result):
    assert result.summary["power_excess_1"] < 0.05
    assert result.summary["power_excess_10"] < 0.01


@pytest.mark.parametrize("controller", ["chb_mpc", "chb_mpc_osqp"])
def test_table1_the_mpc_balances_within_4_s_with_module_1_at_its_limit(run, controller):
    result = run("chb-table1", controller, duration=4.5)
    assert result.summary["shortest_time_to_level"] == pytest.approx(3.67, rel=0.01)
    assert result.summary["shortest_time"] < result.summary["balancing_time"] < 4.0
    assert between(result, "p_module", 0.15, 3.5)[:, 0] == pytest.approx(33e3, rel=0.01)
    assert between(result, "p_grid", 0.15, 4.5) == pytest.approx(110e3, rel=0.002)
    assert result.summary["current_thd"] < 0.01
    assert_within_limits(result)


def test_table1_the_rule_based_method_keeps_the_limits_and_takes_13_7_s(run):
    """Equation 11 gives 13.75 s to the target of 0.8; the spread is under the threshold for the last 1.6 %."""
    result = run("chb-table1", "chb_rule")
    assert result.summary["balancing_time"] == pytest.approx(13.7, rel=0.02)
    assert_within_limits(result)


def test_table1_the_rule_based_method_is_60_percent_slower_with_a_target_of_0_63(run):
    rule = run("chb-table1", "chb_rule", duration=7.0, controller__chb_rule__target_charging=0.63)
    assert rule.summary["balancing_time"] / 3.67 == pytest.approx(1.6, abs=0.05)
    assert_within_limits(rule)


@pytest.mark.parametrize("controller", ["chb_pi", "chb_sort"])
def test_table1_the_indirect_methods_balance_but_exceed_33_kw(run, controller):
    result = run("chb-table1", controller, duration=8.0)
    assert result.summary["balancing_time"] < 6.0
    assert result.trace["p_module"].max() > 1.1 * 33e3
    assert result.summary["power_violation_time"] > 0.5


@pytest.mark.parametrize(
    ("scenario", "error", "first", "others"),
    [("chb-mismatch", 1.0, -0.041, 0.014), ("chb-mismatch-low", -0.5, 0.082, -0.027)],
)
def test_a_wrong_capacity_leaves_the_standing_error_of_equations_44_and_45(run, scenario, error, first, others):
    soc = np.array(run(scenario).summary["soc_end"])
    imbalance = 100 * (soc.mean() - soc)
    each = 100 * ALPHA / (4 * ALPHA) ** 2 * error / (1 + error) * 110e3 * 0.05
    assert imbalance == pytest.approx([-3 * each, each, each, each], rel=0.01)
    assert imbalance == pytest.approx([first, others, others, others], abs=0.001)


@pytest.mark.parametrize("scenario", ["chb-lab", "chb-lab-nominal"])
def test_lab_the_mpc_takes_about_120_s_at_470_w(run, scenario):
    result = run(scenario, duration=130.0)
    assert result.summary["balancing_time"] == pytest.approx(120, rel=0.1)
    assert between(result, "p_module", 1, 105)[:, 0] == pytest.approx(470, rel=0.01)
    assert_within_limits(result)


def test_lab_the_rule_based_method_is_much_slower(run):
    """By equation 11 it needs over 400 s to reach its target of 0.3, and the spread falls in proportion."""
    result = run("chb-lab", "chb_rule", duration=130.0, plant__averaged=1)
    t_bal = 3.96 * 18 * 3600 * 49 / 0.95 * (0.3 - 0.2492) / 1540
    assert result.summary["spread_end"] == pytest.approx(0.003 * (1 - 130 / t_bal), rel=0.03)
    assert result.trace["p_module"].max() < 460
