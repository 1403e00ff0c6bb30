"""Liang et al. 2018, sections 4 and 5, through the built FMUs. Spreads are fractions: 0.001 is 0.1 points."""

import math

import numpy as np
import pytest


@pytest.fixture(scope="module")
def charge(run):
    return run("mmc-charge", "mmc_capacity", report=True)


@pytest.fixture(scope="module")
def discharge(run):
    return run("mmc-discharge", "mmc_capacity", coarse=True)


@pytest.fixture(scope="module")
def feedback_alone(run):
    return run("mmc-charge", "mmc_soc", coarse=True)


@pytest.fixture(scope="module")
def mpc(run):
    return run("mmc-charge", "mmc_mpc", {"duration": 45.0})


@pytest.mark.parametrize("case", ["charge", "discharge"])
def test_capacity_terms_reach_the_papers_spreads(request, case):
    summary = request.getfixturevalue(case).summary
    assert summary["simulated_time"] == pytest.approx(240.0)
    assert summary["parameters"]["plant"]["averaged"] == (case == "discharge")
    assert summary["spread_start"] == pytest.approx(0.03, abs=1e-6)
    assert summary["spread_end"] <= 0.001
    assert summary["phases_spread_end"] <= 0.0001
    assert summary["arms_spread_end"] <= 0.0005
    assert summary["modules_spread_end_by_arm"][2] <= 0.0005


def test_feedback_alone_keeps_the_error_that_its_gains_imply(feedback_alone):
    """At rest, feedback supplies what the capacity terms would: each error is that power over its gain."""
    summary = feedback_alone.summary
    p_phase = (93.3e3 - 37.5e3 - 4.4e3) / 3  # less the losses
    assert summary["phases_spread_end"] == pytest.approx(p_phase * (12 - 8) / 10 / 1.8e6, rel=0.05)
    in_a, in_b, _ = summary["arms_spread_end_by_phase"]
    assert in_a < 0.0001
    assert in_b == pytest.approx(0.5 * p_phase * (12 - 8) / 20 / 4.5e5, rel=0.05)
    assert summary["modules_spread_end_by_arm"][2] == pytest.approx(0.6 * p_phase * (14 - 10) / 48 / 4e5, rel=0.05)
    assert summary["spread_end"] == pytest.approx(0.006, abs=0.001)  # figure 11a


def test_mpc_is_faster_within_the_same_limits(charge, mpc):
    time, shortest = mpc.summary["balancing_time"], mpc.summary["shortest_time"]
    assert shortest <= time <= charge.summary["balancing_time"] / 1.5
    assert time <= 1.1 * shortest
    assert mpc.summary["power_violation_time"] == charge.summary["power_violation_time"] == 0
    assert mpc.summary["balancing_energy_lost"] > charge.summary["balancing_energy_lost"]


@pytest.mark.parametrize(
    ("case", "p_ac"), [("charge", 93.3e3), ("discharge", -64.65e3), ("feedback_alone", 93.3e3), ("mpc", 93.3e3)]
)
def test_balancing_leaves_the_terminals_alone(request, case, p_ac):
    result = request.getfixturevalue(case)
    summary, trace = result.summary, result.trace
    steady = trace["time"] > 0.5
    assert trace["i_balancing_rms"][steady].max() > 15.0
    assert summary["link_ripple"] < 0.01
    assert max(summary["negative_sequence"], summary["negative_sequence_end"]) < 0.002
    assert trace["i_link"][steady] == pytest.approx(-37.5e3 / 750, rel=0.01)
    assert trace["i_rms"][steady] == pytest.approx(abs(p_ac) / (3 * 219.91), rel=0.005)
    assert summary["arm_current_peak"] < 1.02 * 160.0
    assert not trace["status"][steady].any()
    assert summary["energy_supplied"] == pytest.approx(summary["energy_stored"] + summary["energy_lost"], rel=1e-5)


def test_usable_energy_before_and_after(charge):
    """Before, the 8 A.h modules at 82.9 and 80.1 % end the cycle for all 24. The window is 10 to 90 %."""
    watt_hours = {key: charge.summary[f"usable_energy_{key}"] / 3600 for key in ("before", "after", "installed")}
    assert watt_hours["before"] == pytest.approx(24 * 8 * 250 * ((0.9 - 0.829) + (0.801 - 0.1)))
    assert watt_hours["installed"] == pytest.approx(240 * 250 * 0.8)
    assert watt_hours["after"] == pytest.approx(240 * 250 * (0.8 - charge.summary["spread_end"]))
    page = charge.report.read_text("utf-8")
    for label in ("Usable energy before", "Usable energy after", "Peak arm current", "Its losses in the arms"):
        assert label in page


def test_laboratory_converter_has_nine_levels(run):
    summary = run("mmc-lab", "mmc_capacity", {"duration": 1.0}).summary
    assert summary["spread_start"] == pytest.approx(0.1564, abs=1e-6)
    assert summary["voltage_levels"] == 9
    assert summary["link_ripple"] < 0.01


def test_laboratory_spread_decays_as_in_the_paper(run):
    """Twenty times as fast: a twentieth of the capacity, with the full packs' resistances."""
    batteries = {"plant.capacity": 0.3, "plant.r_battery": 0.24, "plant.r_rc": 0.156, "plant.tau_rc": 1.5}
    result = run("mmc-lab", "mmc_capacity", {"duration": 120.0, **batteries}, coarse=True)
    time_constant = 0.3 * 3600 * np.mean(result.trace["v_bat"]) / 1e3
    assert result.summary["spread_end"] == pytest.approx(0.1564 * math.exp(-120.0 / time_constant), rel=0.05)
    assert result.summary["spread_end"] <= 0.0167
