"""Every strategy in closed loop with the switched plant, away from the paper's one operating point."""

import numpy as np
import pytest

import socfmu
from socfmu.controllers import status
from socfmu.controllers.star.injection import OUT_OF_REACH

STRATEGIES = ["star_zsv", "star_adaptive", "star_optimal", "star_mpc"]
POWERS = {
    "charging": {"inputs.p_ref": 30e3},
    "discharging": {"inputs.p_ref": -30e3},
    "lagging": {"inputs.p_ref": 0.0, "inputs.q_ref": 30e3},
    "leading": {"inputs.p_ref": 0.0, "inputs.q_ref": -30e3},
}


def each_module(*phases):
    return np.repeat(phases, 3).tolist()


def imbalance(degrees, size):
    return {"plant.soc_start": each_module(*0.5 + size * np.cos(np.radians(degrees - 120 * np.arange(3))))}


def phase_power(run, start, end=np.inf):
    return run.between("p_module", start, end).mean(axis=0).reshape(3, 3).sum(axis=1)


UNEQUAL = {"plant.capacity": each_module(1.08, 1.0, 0.9), "plant.v_nominal": each_module(116.0, 120.0, 127.0)}


@pytest.mark.parametrize("power", POWERS)
def test_the_grid_sees_nothing_of_it_in_any_direction(simulate, power):
    common = UNEQUAL | POWERS[power] | {"duration": 0.32, "detail_time": 0.24, "inputs.f_shift": 0.0}
    without = simulate("star_zsv", common | {"event": []})
    assert not without.between("v_zero", 0.1).any()
    for degrees in range(10, 370, 45):
        soc = imbalance(degrees, 0.01)
        for name in STRATEGIES:
            run = simulate(name, common | soc)
            case, ours, theirs = (name, degrees), run.summary, without.summary
            assert run.flags == {status.NO_GRID}, case
            assert ours["modulation_peak"] <= 0.99, case
            assert ours["v_zero_peak"] > 12, case  # leading, equation 14 leaves 0.99 * 348 V - 331 V
            lines = np.diff(run.between("v_phase", 0.1) - without.between("v_phase", 0.1), axis=1)
            assert np.sqrt(np.mean(lines**2, axis=0)).max() < 0.005 * 220 * np.sqrt(3), case
            assert ours["current_harmonics"] == pytest.approx(theirs["current_harmonics"], abs=0.005), case
            assert ours["negative_sequence"] == pytest.approx(theirs["negative_sequence"], abs=0.005), case
            # The switching ripple depends on the modulation indices, and injection mostly lowers it.
            assert ours["current_thd"] < theirs["current_thd"] + 0.005, case
            shortfall = 0.5 - np.array(soc["plant.soc_start"][::3])
            moved = phase_power(run, 0.2) - phase_power(without, 0.2)
            assert moved @ shortfall > 0.85 * np.linalg.norm(moved) * np.linalg.norm(shortfall), case


@pytest.mark.parametrize("name", STRATEGIES[1:])
@pytest.mark.parametrize(("power", "degrees"), list(zip(POWERS, (20, 130, 225, 310), strict=True)))
def test_unequal_phases_become_level_and_the_voltage_comes_to_rest(simulate, name, power, degrees):
    run = simulate(name, UNEQUAL | POWERS[power] | imbalance(degrees, 0.001) | {"duration": 4.5, "inputs.f_shift": 0.0})
    assert run.summary["phases_spread_end"] < 5e-5
    # At rest it is the sinusoid that gives each phase power in proportion to its energy, the same in every period.
    energy = np.array(UNEQUAL["plant.capacity"][::3]) * UNEQUAL["plant.v_nominal"][::3]
    taken = phase_power(run, 4.3)
    assert taken == pytest.approx(taken.sum() * energy / energy.sum(), abs=15)
    assert np.ptp(run.between("v_zero", 4.3).reshape(-1, 120), axis=0).max() < 0.5


@pytest.mark.parametrize("name", STRATEGIES[1:])
@pytest.mark.parametrize("capacity", [0.05, 1.0])
def test_the_landing_is_soft_and_without_chatter(simulate, name, capacity):
    changes = imbalance(30, 0.001) | {"plant.capacity": capacity, "duration": 2.0 if capacity < 1 else 4.0}
    run = simulate(name, changes | {"inputs.f_shift": 0.0, "plant.averaged": 1})
    lead = (run.ticks["soc"][:, 0] - run.ticks["soc"][:, 6]).reshape(-1, 120).mean(axis=1)
    # A critically damped PI overshoots by 1 / e^2 of the error at which it takes over; the others not at all.
    assert lead.min() > (-0.2 * lead[0] if name == "star_adaptive" else -1e-3 * lead[0])
    assert np.abs(run.between("v_zero", changes["duration"] - 0.2)).max() < 0.5


def test_the_hand_over_to_the_pi_has_no_bump(simulate):
    run = simulate("star_adaptive", imbalance(30, 0.001) | {"duration": 2.5, "inputs.f_shift": 0.0})
    amplitude = np.sqrt(2 * np.mean(run.between("v_zero", 0.14).reshape(-1, 120) ** 2, axis=1))
    distance = np.abs(run.between("soc", 0.14)[::120, 0] - run.between("soc", 0.14)[::120].mean(axis=1))
    assert amplitude[distance > 2.1e-4] == pytest.approx(amplitude[0], rel=0.01)
    assert amplitude[distance < 1e-4].max() < 0.85 * amplitude[0]
    # The PI's own decay: 1,426 W against 0.02 points of 1.296 MJ is 11 % in a period.
    assert np.abs(np.diff(amplitude)).max() < 0.11 * amplitude[0]


@pytest.mark.parametrize("name", STRATEGIES)
@pytest.mark.parametrize("sample_time", [1 / 6000, 1e-4])
def test_nothing_is_injected_without_current_and_it_resumes_with_it(simulate, name, sample_time):
    events = [{"time": 0.3, "p_ref": 30e3}, {"time": 0.5, "p_ref": 0.0}]
    changes = {"inputs.p_ref": 0.0, "inputs.disable": 0, "event": events, "duration": 0.9}
    changes["plant.soc_start"] = [0.49, 0.495, 0.5, 0.5, 0.5, 0.5, 0.51, 0.505, 0.5]
    run = simulate(name, changes | {"plant.sample_time": sample_time})
    assert not run.between("v_zero", 0.1, 0.3).any()
    assert not np.ptp(run.between("m", 0.1, 0.3)[:, :3], axis=1).any()
    assert np.abs(run.between("v_zero", 0.4, 0.5)).max() > 40
    assert not run.between("v_zero", 0.7).any()
    assert np.abs(run.between("i_phase", 0.7)).max() < 4.0
    assert run.flags == {status.NO_GRID}


@pytest.mark.parametrize("slew_max", [2e4, 6e4, 2e5])
def test_the_slew_rate_limit_holds_even_below_the_phase_voltages_own(simulate, slew_max):
    run = simulate("star_optimal", {"duration": 0.3, "detail_time": 0.22, "controller.slew_max": slew_max})
    assert 0.9 * slew_max < run.summary["v_zero_slew"] < 1.01 * slew_max
    assert run.summary["power_moved"][0] > 1426, "more than the largest sinusoid, which is 16 kV/s steep"
    assert run.flags == {status.NO_GRID}


@pytest.mark.parametrize(
    ("soc", "p_ref", "flagged"),
    [
        # Rooms of 12, 10 and 8 points need 2,000 W, between what a sinusoid and any waveform can move.
        ((0.88, 0.90, 0.92), 30e3, {"star_zsv", "star_adaptive"}),
        ((0.12, 0.10, 0.08), -30e3, {"star_zsv", "star_adaptive"}),
        ((0.85, 0.90, 0.95), 30e3, {"star_zsv", "star_adaptive", "star_optimal"}),
        ((0.85, 0.90, 0.95), -30e3, set()),
        ((0.89, 0.90, 0.91), 30e3, set()),
    ],
)
def test_status_says_when_a_phase_will_be_full_or_empty_first(simulate, soc, p_ref, flagged):
    changes = {"plant.soc_start": each_module(*soc), "inputs.p_ref": p_ref, "duration": 0.25}
    assert {name for name in STRATEGIES[:3] if int(simulate(name, changes).ticks["status"][-1, 0]) == OUT_OF_REACH} == (
        flagged
    )


@pytest.mark.parametrize("name", STRATEGIES)
def test_a_phase_short_of_voltage_is_helped_out_by_the_star_point(simulate, name):
    changes = {"inputs.bypass": [1] + [0] * 8, "duration": 0.4, "inputs.disable": 1, "event": []}
    for disable in (1, 0):
        run = simulate(name, changes | {"inputs.disable": disable, "inputs.p_ref": 20e3})
        assert not (run.between("status", 0.1).astype(int) & status.SATURATED).any()
        assert run.summary["negative_sequence"] < 0.005
        assert run.between("p_grid", 0.3).mean() == pytest.approx(20e3, rel=0.01)


def test_too_few_modules_for_the_line_voltage_are_flagged(simulate):
    run = simulate("star_optimal", {"inputs.bypass": [1, 0, 0, 1, 0, 0, 0, 0, 0], "duration": 0.2})
    assert status.SATURATED in run.flags
    assert run.summary["modulation_peak"] <= 0.99


@pytest.mark.parametrize("sign", [1, -1])
def test_star_mpc_curtails_to_keep_the_power_limits(simulate, sign):
    reversal = [{"time": 0.303, "p_ref": sign * 30e3}]
    limits = np.array(each_module(1800.0, 4000.0, 4000.0))
    changes = {"controller.p_max": limits.tolist(), "controller.p_min": (-limits).tolist(), "inputs.disable": 0}
    run = simulate("star_mpc", changes | {"inputs.p_ref": -sign * 30e3, "event": reversal, "duration": 1.0})
    assert status.CURTAILED in run.flags
    assert run.summary["power_excess_1"] < 0.05
    assert run.summary["power_excess_10"] < 0.01
    assert sign * run.between("p_grid", 0.5).mean() > 1.3 * 9 * 1800, "far more than equal phases could take"


@pytest.mark.parametrize("sign", [1, -1])
def test_star_mpc_stops_at_the_soc_limits(simulate, sign):
    soc = 0.5 + sign * (0.4 - np.array([3, 6, 9, 8, 10, 12, 14, 11, 16]) * 1e-3)
    run = simulate("star_mpc", {"plant.soc_start": soc.tolist(), "inputs.p_ref": sign * 30e3, "duration": 6.0})
    assert run.summary["soc_excess"] == 0
    assert np.abs(run.ticks["soc"][-1] - 0.5).max() > 0.399
    assert {status.SOC_LIMIT, status.CURTAILED} <= run.flags


def test_sixty_hertz_with_few_samples_and_a_real_chemistry(simulate):
    changes = {"plant.f_grid": 60.0, "plant.sample_time": 5e-4, "plant.averaged": 1, "plant.chemistry": "li-ion"}
    summary = simulate("star_mpc", changes | {"plant.r_rc": 0.02, "duration": 3.0}).summary
    assert summary["balancing_time"] < 2.5
    assert summary["negative_sequence"] < 0.005


def test_the_form_that_takes_v_ref_does_the_same_behind_a_current_controller(simulate, fmu_folder):
    file = socfmu.build("star_mpc", out=fmu_folder)
    inside, outside = (simulate(controller, {"duration": 2.2}).summary for controller in ("star_mpc", file))
    assert outside["balancing_time"] == pytest.approx(inside["balancing_time"], rel=0.01)
