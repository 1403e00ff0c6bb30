"""Grid control at real size, when the grid or the gates fail. Currents and powers count in rated values."""

import math

import numpy as np
import pytest

from socfmu.controllers import status

FAMILIES = ["star", "mmc", "chb", "lbridge", "lstar"]
STIFF = math.inf


def between(start, end, **inputs):
    return [{"time": start, **inputs}, {"time": end, **dict.fromkeys(inputs, 0)}]


def least_power(run, start, end, sign):
    """The lowest mean over a period, in the direction that was asked for."""
    return min(sign * run.power(time).real for time in np.arange(start + 0.02, end, 0.005))


@pytest.mark.parametrize(("family", "ratio"), [*((family, STIFF) for family in FAMILIES), ("star", 2), ("chb", 2)])
def test_blocked_gates_are_released_without_a_surge_and_with_no_signal(store, family, ratio):
    run = store(family, 0.75, between(0.2, 0.605, gates_blocked=1), 1.2, ratio)
    assert run.peak(0.25, 0.6) < 1e-6
    assert run.peak(0.6, 0.75) < 1.5
    assert run.power(0.75).real == pytest.approx(run.power(0.2).real, rel=0.03)


def test_an_offset_of_the_sensor_does_not_hide_blocked_gates_at_low_power(store):
    run = store("star", 1.3, between(0.2, 1.2, gates_blocked=1), 0.03, **{"sensors.i_phase.offset": [4.0, -4.0, 0.0]})
    assert run.peak(1.2, 1.3) < 0.25


@pytest.mark.parametrize("rails", [{}, {"plant.floating": 1, "controller.v_float": 18e3}], ids=["link", "floating"])
def test_the_arms_of_an_mmc_keep_their_limit_at_the_release(store, rails):
    run = store("mmc", 0.75, between(0.2, 0.605, gates_blocked=1), -1.0, **rails, **{"controller.i_arm_max": 400.0})
    assert np.abs(run.arms).max() * 408.2 < 1.15 * 400


@pytest.mark.parametrize("family", FAMILIES)
def test_a_controller_that_is_told_restarts_from_zero(store, family):
    run = store(family, 0.45, between(0.2, 0.305, gates_blocked=1, blocked=1), 1.2)
    assert (run.status[run.during(0.21, 0.3)] & status.CURTAILED).all()
    assert run.peak(0.305, 0.306) < 0.25
    assert run.peak(0.305, 0.45) < 1.05
    assert run.power(0.45).real == pytest.approx(1.2, rel=0.02)


@pytest.mark.parametrize(
    ("family", "ratio", "sag", "power"),
    [
        *((family, 3, 1.0, 1.0) for family in FAMILIES),
        *((family, 2, 0.8, -1.0) for family in FAMILIES),
        ("star", 2, 1.0, 1.0),
        ("star", 5, 0.9, -1.0),
        ("chb", 5, 1.0, 1.0),
    ],
)
def test_a_deep_sag_on_a_weak_grid_keeps_the_frequency_and_the_direction_of_power(store, family, ratio, sag, power):
    run = store(family, 0.7, between(0.35, 0.5, sag=sag), power, ratio)
    assert [run.frequency(time) for time in (0.41, 0.44, 0.47, 0.5)] == pytest.approx([50.0] * 4, abs=1.0)
    assert least_power(run, 0.5, 0.7, power) > 0.5
    assert run.power(0.7).real == pytest.approx(run.power(0.35).real, rel=0.02)
    assert run.peak(0.35, 0.7) < 1.3


def test_the_frequency_that_is_kept_is_that_of_the_grid(store):
    run = store("chb", 0.9, between(0.5, 0.65, sag=1.0), 1.0, 3, **{"inputs.f_shift": -2.5})
    assert run.frequency(0.65) == pytest.approx(47.5, abs=0.3)
    assert least_power(run, 0.65, 0.9, 1.0) > 0.5


@pytest.mark.parametrize(("start", "end", "sag"), [(0.15, 0.3, 1.0), (0.3, 2.5, 0.9), (0.3, 2.5, 0.4)])
def test_neither_an_early_sag_nor_a_lasting_one_reverses_the_power(store, start, end, sag):
    run = store("chb", end + 0.4, between(start, end, sag=sag), -1.0, 2)
    assert least_power(run, end, end + 0.4, -1.0) > 0.3
    assert run.power(end + 0.4) == pytest.approx(-1.0, abs=0.02)


def test_a_stiff_grid_is_followed_through_a_lasting_sag(store):
    run = store("chb", 1.2, [{"time": 0.3, "sag": 0.5, "f_shift": 0.3}])
    assert run.power(1.2) == pytest.approx(0.5 * 1.2, abs=0.03)


@pytest.mark.parametrize(("jump", "ratio"), [(-0.52, STIFF), (0.52, STIFF), (0.52, 2.5), (3.1, STIFF)])
def test_a_phase_jump_is_followed(store, jump, ratio):
    run = store("star", 0.6, [{"time": 0.3, "phase_jump": jump}], 1.0, ratio)
    assert run.power(0.6) == pytest.approx(1.0, abs=0.01)
    assert jump > 1.0 or run.peak(0.3, 0.6) < 1.1


@pytest.mark.parametrize("family", FAMILIES)
def test_a_sag_gets_the_reactive_current_of_the_grid_code_first(store, family):
    run = store(family, 0.55, between(0.25, 0.4, sag=0.5), **{"controller.k_sag": 2.0})
    reactive = 2.0 * (0.5 - 0.1) * 1.2
    assert run.power(0.25) == pytest.approx(1.0, abs=0.01)
    assert run.power(0.31).imag < -0.9 * 0.5 * reactive
    assert run.power(0.4) == pytest.approx(0.5 * complex(math.sqrt(1.2**2 - reactive**2), -reactive), abs=0.01)
    assert run.power(0.55) == pytest.approx(1.0, abs=0.01)


@pytest.mark.parametrize("k_sag", [2.0, 6.0])
def test_reactive_current_holds_a_weak_grid_up(store, k_sag):
    run = store("star", 0.7, between(0.3, 0.55, sag=0.6), 0.0, 2, **{"controller.k_sag": k_sag})
    # V = 0.4 + X I, with I = 1.2 k (0.9 - V).
    expected = (0.4 + 0.6 * k_sag * 0.9) / (1 + 0.6 * k_sag)
    assert [abs(run.phasors(run.voltage, time)[0]) for time in (0.53, 0.55)] == pytest.approx([expected] * 2, abs=0.01)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("ratio", [STIFF, 2])
def test_harmonics_of_the_grid_stay_out_of_the_current(store, family, ratio):
    """Switched, and without balancing, whose unequal indices distort the current on any grid."""
    changes = {"plant.harmonics[5]": 0.05, "plant.harmonics[7]": 0.03, "inputs.disable": 1}
    run = store(family, 0.5, (), -1.0, ratio, averaged=0, **changes)
    assert run.distortion(0.5) < 0.015
    assert run.power(0.5) == pytest.approx(-1.0, abs=0.01)


@pytest.mark.parametrize(("bandwidth", "delay"), [(200.0, 2e-4), (0.0, 1e-4)])
def test_the_loops_stay_stable_on_the_weakest_grid_with_late_sensors(store, bandwidth, delay):
    late = {"sensors.i_phase.delay": delay, "sensors.v_grid.delay": delay, "controller.current_bandwidth": bandwidth}
    assert store("star", 1.5, (), -1.0, 2, **late).distortion(1.5) < 0.005


@pytest.mark.parametrize("family", FAMILIES)
def test_a_new_current_limit_holds_within_a_period(store, family):
    rated = {"star": 408.2, "mmc": 408.2, "chb": 92.2}.get(family, 61.5)
    run = store(family, 0.3, [{"time": 0.2, "i_max": 0.5 * rated}])
    assert run.peak(0.22, 0.3) * run.i_max < 0.55
    assert run.power(0.3).real == pytest.approx(0.5, abs=0.01)


def test_a_lower_arm_limit_holds_back_the_ac_current_of_an_mmc(store):
    run = store("mmc", 0.3, **{"controller.i_arm_max": 150.0})
    assert run.power(0.3).real == pytest.approx(2 * 150 / 408.2, abs=0.01)
