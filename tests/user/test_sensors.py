"""Readings in steps, at intervals and late, as a battery management system gives them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from socfmu import SocfmuError, load_scenario
from socfmu.scenario.format import Sensor
from socfmu.scenario.sensors import SensorErrors
from socfmu.studies.assembly import assembled, choose
from socfmu.studies.prepared import Setup


def true_and_read(tmp_path, name, ticks, **sensor):
    """Row k is tick k. The run goes in uneven chunks."""
    setup = Setup(load_scenario("chb-table1", {f"sensors.{name}": sensor, "plant.averaged": 1}))
    with assembled(setup, choose(setup, None), tmp_path) as loop:
        rows = [loop.present().table.copy()]
        rows += [loop.advance(count).table.copy() for count in (1, 7, ticks // 3, ticks - 8 - ticks // 3)]
    return (np.vstack(rows)[:, loop.columns[f"{owner}.{name}"]] for owner in ("plant", "measured"))


def test_a_reading_is_the_nearest_step(tmp_path):
    true, read = true_and_read(tmp_path, "v_grid", 400, resolution=50.0, offset=7.0)
    assert np.array_equal(read, 50.0 * np.round((true + 7.0) / 50.0))
    assert read.min() < -1000 < 1000 < read.max()


def test_a_delay_shows_the_past_and_the_first_value_before_that(tmp_path):
    true, read = true_and_read(tmp_path, "soc", 3000, delay=[0.0, 1e-4, 0.05, 0.2])
    for item, lag in enumerate([0, 1, 500, 2000]):
        assert np.array_equal(read[:, item], true[np.maximum(np.arange(3001) - lag, 0), item])


def test_each_item_is_read_once_a_period_at_its_own_instant_and_then_holds(tmp_path):
    true, read = true_and_read(tmp_path, "soc", 6000, period=0.05, delay=0.01, noise=1e-3)
    instants = [np.flatnonzero(np.diff(read[:, item])) + 1 for item in range(4)]
    assert all(set(np.diff(each)) == {500} and each[0] <= 500 for each in instants)
    assert len({each[0] for each in instants}) == 4
    errors = np.concatenate([read[each[1:], k] - true[each[1:] - 100, k] for k, each in enumerate(instants)])
    assert errors.std() == pytest.approx(1e-3, rel=3 / np.sqrt(2 * len(errors)))


def test_a_fault_acts_at_its_time_and_is_not_rounded(tmp_path):
    fault = {"time": 0.1, "until": 0.2, "item": 2, "reads": 0.123}
    _, read = true_and_read(tmp_path, "soc", 8000, period=0.5, resolution=0.01, delay=0.3, fault=[fault])
    assert set(read[:1000, 1]) <= {0.49, 0.5}
    assert set(read[1000:2000, 1]) == {0.123}
    assert read[-1, 1] in (0.49, 0.5)


@given(st.floats(0.0, 40.0), st.integers(1, 199), st.integers(0, 2**32))
def test_readings_do_not_depend_on_the_chunks(period, cut, seed):
    errors, times = SensorErrors("soc", Sensor(noise=1.0, period=period), 3, 1.0, seed), np.arange(200.0)
    whole = errors.at(times)
    assert np.array_equal(np.vstack([errors.at(times[:cut]), errors.at(times[cut:])]), whole)
    taken = (whole[1:, 6:] == 0).sum(axis=0)
    assert np.all(np.abs(taken - 199 / max(period, 1.0)) <= 1)


def test_the_noise_is_gaussian_and_unrelated_in_time_and_between_items():
    noise = SensorErrors("i_arm", Sensor(noise=1.0), 4, 1.0, 0).at(np.arange(50_000.0))[:, 4:8]
    assert stats.kstest(noise.ravel(), "norm").pvalue > 0.001
    shifted = np.hstack([noise[2:], noise[1:-1], noise[:-2]])
    assert np.abs(np.corrcoef(shifted.T) - np.eye(12)).max() < 4.5 / np.sqrt(len(noise))


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("resolution", 1, r"resolution = 1 looks like percent.*Write 0\.01"),
        ("resolution", -0.01, "resolution = -0.01 is a step, so it must be at least 0"),
        ("period", -1, "period = -1 is a time"),
        ("period", [1.0, 2.0], "period has 2 values: give 4"),
        ("delay", 501, "delay = 501 is too long: for 4 values it is at most 500 s"),
    ],
)
def test_a_bad_value_is_named(key, value, message):
    with pytest.raises(SocfmuError, match=rf"\[sensors.soc\]: {message}"):
        Setup(load_scenario("chb-table1", {f"sensors.soc.{key}": value}))


def test_a_step_that_may_be_in_percent_gets_a_note():
    assert "For 0.1 %, write 0.001" in Setup(load_scenario("chb-table1", {"sensors.soc.resolution": 0.1})).notes[0]
