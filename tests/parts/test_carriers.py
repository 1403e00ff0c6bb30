"""Carriers that follow the modules' powers."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import socfmu
from socfmu.controllers.arm import Arm
from socfmu.controllers.balancing.carriers import Carriers

CURRENT = 100.0 * np.cos(2 * np.pi * (np.arange(60) + 0.5) / 20)


def shifts(indices, bypass, current=CURRENT):
    """At each tick, for modules whose indices follow the current with these amplitudes."""
    n = len(indices)
    arm, carriers, shift = Arm(n=n), Carriers(n=n), [0.0] * n
    carriers.setup(1e-3, 0.02)
    rows = []
    for now in current:
        arm.read([0.5] * n, [100.0] * n, bypass, 0)
        arm.modulate([each * now for each in indices])
        carriers.update(arm, now, shift, 0)
        rows.append(list(shift))
    return np.array(rows)


@settings(max_examples=40, derandomize=True)
@given(st.lists(st.tuples(st.floats(-1, 1), st.sampled_from([0.0, 0.0, 1.0])), min_size=1, max_size=40))
def test_the_carriers_in_service_stay_evenly_spread(modules):
    indices, bypass = zip(*modules, strict=True)
    serving = np.array(bypass) == 0
    count = serving.sum()
    for row in shifts(indices, bypass)[::10]:
        assert ((row >= 0) & (row < 1)).all() and not row[~serving].any()
        places = np.arange(count) + row[serving] * count
        assert places == pytest.approx(places.round())
        assert sorted(places.round() % max(count, 1)) == list(range(count))


def test_equal_modules_keep_their_carriers():
    assert not shifts([0.8, 0.802, 0.799, 0.801], [0.0] * 4).any()


def test_carriers_move_once_and_where_the_current_passes_zero():
    (tick,) = np.flatnonzero(np.diff(shifts([0.9, 0.9, 0.1, 0.1], [0.0] * 4), axis=0).any(axis=1))
    assert CURRENT[tick] * CURRENT[tick + 1] < 0


def test_carriers_move_in_a_current_that_never_passes_zero():
    assert shifts([0.9, 0.9, 0.1, 0.1], [0.0] * 4, np.full(60, 100.0))[-1].any()


@pytest.mark.parametrize("n", [4, 14, 24, 25, 100])
def test_a_block_of_full_modules_leaves_less_ripple_than_two_of_them(n):
    """With the even spread alone, the first half of the modules add up to n / pi times the ripple of one."""
    high = np.arange(n) < n // 2
    angles = 2 * np.pi * (np.arange(n) / n + shifts(0.9 * high, [0.0] * n)[-1])
    assert abs(np.exp(1j * angles)[high].sum()) < min(2.0, 0.5 * n / np.pi)


@pytest.mark.parametrize("scenario", ["mmc-10kv", "star-10kv"])
def test_distortion_while_balancing(scenario, tmp_path):
    changes = {"duration": 30.0, "speed_up": 20, "detail_time": 15.0}
    dealt, even = (
        socfmu.run(scenario, changes=changes | more, out=tmp_path / str(len(more)), report=False).summary
        for more in ({}, {"inputs.carrier_shift": 0.0})
    )
    assert dealt["current_thd"] < 0.03 < even["current_thd"]
    assert dealt["spread_start"] - dealt["spread_end"] > 0.98 * (even["spread_start"] - even["spread_end"]) > 0.004
