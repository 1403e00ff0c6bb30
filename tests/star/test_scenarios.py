"""The shipped scenarios through the built FMUs, against the figures of Wu and Ren."""

import numpy as np
import pytest
from scipy.optimize import linprog

import socfmu
from socfmu.controllers import status
from socfmu.controllers.star.injection import OUT_OF_REACH

PUBLISHED = {"star_zsv": 15.78, "star_adaptive": 4.43}


@pytest.fixture(scope="module")
def table1(tmp_path_factory):
    return socfmu.compare("star-table1", out=tmp_path_factory.mktemp("table1"))


@pytest.mark.parametrize("name", PUBLISHED)
def test_the_published_times_hold_with_packs_of_one_ampere_hour(table1, name):
    summary = table1.results[name].summary
    assert summary["balancing_time"] == pytest.approx(PUBLISHED[name], rel=0.1)
    assert summary["phases_balancing_time"] == pytest.approx(PUBLISHED[name], rel=0.1)


@pytest.mark.parametrize("name", PUBLISHED)
def test_table_1_as_printed_takes_three_times_as_long(simulate, name):
    summary = simulate(name, {"duration": 3.4 * PUBLISHED[name]}, "star-table1-printed").summary
    assert summary["balancing_time"] == pytest.approx(3 * PUBLISHED[name], rel=0.1)


@pytest.mark.parametrize("name", PUBLISHED)
def test_both_sinusoids_start_at_the_papers_amplitude(table1, name):
    summary = table1.results[name].summary
    assert summary["v_zero_peak"] == pytest.approx(72 * np.sqrt(0.5), rel=0.03)
    assert summary["modulation_peak"] == pytest.approx(0.99, abs=0.005)


@pytest.mark.parametrize("name", ["star_optimal", "star_mpc"])
def test_any_waveform_is_at_least_twice_as_fast_and_close_to_the_bound(table1, name):
    summary = table1.results[name].summary
    assert table1.results["star_adaptive"].summary["balancing_time"] >= 2.0 * summary["balancing_time"]
    assert 0.995 < summary["phases_balancing_time"] / summary["shortest_time"] < 1.05


def test_nothing_is_flagged_and_the_report_shows_the_costs(table1):
    for result in table1.results.values():
        assert set(result.summary["status_time"]) == {str(status.NO_GRID)}
        page = result.report.read_text(encoding="utf-8")
        for title in ("Phase SoC", "Phase power", "Largest modulation index", "Zero-sequence voltage, one period"):
            assert title in page
    assert "Common-mode voltage" in table1.report.read_text(encoding="utf-8")
    rms = {name: result.summary["common_mode_rms"] for name, result in table1.results.items()}
    assert rms["star_optimal"] > 2 * rms["star_adaptive"]


def most_power_along(direction, voltage, current, v_most):
    """The largest s for which some zero-sequence voltage moves s * direction into the phases."""
    samples = len(voltage)
    bounds = [*zip((-v_most - voltage).max(axis=1), (v_most - voltage).min(axis=1), strict=True), (0, None)]
    moved = np.column_stack([current.T / samples, -direction])[:2]
    return -linprog([0.0] * samples + [-1.0], A_eq=moved, b_eq=[0, 0], bounds=bounds).fun


@pytest.mark.parametrize(
    ("degrees", "p_ref", "q_ref", "v_nominal"),
    [
        (30, 30e3, 0.0, [120.0] * 3),
        (0, 30e3, 0.0, [120.0] * 3),
        (195, -30e3, 0.0, [120.0] * 3),
        (100, 0.0, 30e3, [120.0] * 3),
        (280, 0.0, -30e3, [105.0, 120.0, 135.0]),
    ],
)
def test_the_power_moved_is_within_five_percent_of_a_linear_programs(simulate, degrees, p_ref, q_ref, v_nominal):
    direction = np.cos(np.radians(degrees - 120 * np.arange(3)))
    changes = {
        "duration": 0.3,
        "inputs.f_shift": 0.0,
        "inputs.p_ref": p_ref,
        "inputs.q_ref": q_ref,
        "plant.v_nominal": np.repeat(v_nominal, 3).tolist(),
        "plant.capacity": np.repeat(120 / np.array(v_nominal), 3).tolist(),
        "plant.soc_start": np.repeat(0.5 - 0.005 / np.cos(np.pi / 6) * direction, 3).tolist(),
    }
    run = simulate("star_optimal", changes)
    power = run.between("p_module", 0.2).mean(axis=0).reshape(3, 3).sum(axis=1)

    # The ideal circuit of Table 1, which owes nothing to the controller or the plant.
    turn = np.exp(2j * np.pi * ((np.arange(360)[:, np.newaxis] + 0.5) / 360 - np.arange(3) / 3))
    v_grid = 220 * np.sqrt(2)
    current = 2 / 3 * complex(p_ref, -q_ref) / v_grid
    voltage = ((v_grid - 2j * np.pi * 50 * 1e-3 * current) * turn).real
    best = most_power_along(direction, voltage, (current * turn).real, 0.99 * 3 * np.array(v_nominal)) * direction
    assert np.linalg.norm(power - power.mean() - best) < 0.05 * np.linalg.norm(best)


def test_star_mpc_levels_unequal_modules_within_limits_through_a_reversal_and_a_bypass(simulate):
    run = simulate("star_mpc", scenario="star-mixed")
    summary = run.summary
    assert summary["spread_start"] > 0.015
    assert 1.5 < summary["balancing_time"] < 5.0, "both events come while it is still at work"
    assert summary["power_excess_1"] < 0.05
    assert summary["power_excess_10"] < 0.01
    assert summary["module_power_peak"] > 0.95 * 3200, "the limit binds"
    assert summary["modulation_peak"] <= 0.99
    assert run.between("p_grid", 0.5, 1.0).mean() == pytest.approx(30e3, rel=0.005)
    assert run.between("p_grid", 1.6).mean() == pytest.approx(-30e3, rel=0.005)
    assert not run.between("m", 1.501)[:, 5].any()
    assert not run.flags & {status.SATURATED, status.CURTAILED, OUT_OF_REACH}


@pytest.mark.parametrize("name", ["star_adaptive", "star_mpc"])
def test_an_unbalanced_sagging_grid_leaves_the_currents_balanced_and_the_phases_level(simulate, name):
    run = simulate(name, {"detail_time": 6.5}, "star-unbalanced")
    assert run.summary["balancing_time"] < 5.0
    assert run.summary["negative_sequence"] < 0.002
    assert run.between("p_grid", 6.2, 7.0).mean() == pytest.approx(30e3, rel=0.005)
    assert status.SATURATED not in run.flags
