import math
from fractions import Fraction

import pytest
from fmu.hosts import Host
from hypothesis import given
from hypothesis import strategies as st

from socfmu.fmu_src.block import INPUTS_HELD


@pytest.fixture(scope="module")
def reused(probe):
    with Host(probe) as host:
        yield host


@pytest.mark.parametrize("error", [0, 1e-7, -1e-7, 5e-4, -5e-4])
def test_a_step_of_about_one_sample_runs_one_tick(host, error):
    for k in range(1, 30):
        outputs = host.step(1e-4 * (1 + error), u=k)
        assert (outputs["count"], outputs["seen"], outputs["status"]) == (k, k, 0)


def test_short_steps_read_inputs_at_the_tick_and_show_outputs_a_sample_later(host):
    seen = [host.step(2.5e-5, u=10 + k)["seen"] for k in range(12)]
    assert seen == [2, 2, 2, 10, 10, 10, 10, 14, 14, 14, 14, 18]


def test_very_short_steps_do_not_speed_up_the_clock(host):
    for _ in range(9999):
        host.fmi.doStep(0.0, 2e-8)
    assert host["count"] == 1
    assert host.step(2e-8)["count"] == 2


def test_a_long_step_holds_the_inputs_and_says_so_until_the_next(host):
    outputs = host.step(3e-4, u=5)
    assert (outputs["count"], outputs["total"], outputs["status"]) == (3, 30, INPUTS_HELD)
    assert host.step()["status"] == 0


def test_an_empty_step_does_nothing(host):
    assert host.step(0.0)["count"] == 0
    assert host.step()["count"] == 1


@given(st.lists(st.integers(0, 40) | st.integers(0, 2000), max_size=25), st.sampled_from([1e-4, 1 / 3000, 0.7]))
def test_random_steps_give_the_right_count(reused, steps, sample_time):
    reused.fmi.reset()
    reused.initialize(sample_time=sample_time)
    elapsed = Fraction(0)
    for step in steps:
        elapsed += Fraction(step, 120)
        assert reused.step(step / 120 * sample_time)["count"] == math.floor(elapsed)


def test_the_hosts_own_time_may_drift(host):
    for k in range(50):
        host.fmi.doStep(3600 + k * 1.027e-4, 1e-4)
    assert (host["count"], host["status"]) == (50, 0)


@pytest.mark.parametrize("step", [-1e-4, math.nan, math.inf, 1e9])
def test_an_impossible_step_is_refused_and_changes_nothing(host, step):
    with host.refusal("step"):
        host.fmi.doStep(0.0, step)
    assert host.step()["count"] == 1


@pytest.mark.parametrize("start", [0.0, -3.0, 86400.00003])
def test_events_follow_the_start_time(load, probe, start):
    host = load(probe, model_exchange=True).initialize(start)
    time = start
    for k in range(20):
        time = host.event(time)
        assert time == pytest.approx(start + (k + 1) * 1e-4, abs=1e-10, rel=0)
        assert (host["count"], host["status"]) == (k, 0)


def test_only_a_due_tick_changes_the_state(load, probe):
    host = load(probe, model_exchange=True).initialize()
    assert [host.event(time) for time in (0.0, 0.0, 5e-5, 9.9e-5, -1.0)] == [1e-4] * 5
    host.fmi.enterEventMode()
    host.fmi.setTime(1.0)
    assert not any(host.fmi.completedIntegratorStep())
    assert host["count"] == 0
    assert (host.event(1e-4), host["count"]) == (2e-4, 1)


def test_missed_events_are_made_up_and_flagged(load, probe):
    host = load(probe, model_exchange=True).initialize()
    host.event(0.0)
    assert host.event(4.5e-4) == pytest.approx(5e-4)
    assert (host["count"], host["status"]) == (4, INPUTS_HELD)


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("model_exchange", [False, True])
def test_two_chained_fmus_delay_by_two_samples_in_both_interfaces(load, probe, model_exchange, order):
    one, two = hosts = [load(probe, model_exchange=model_exchange).initialize() for _ in range(2)]
    seen = []
    for k in range(8):
        for host in hosts[::order] if model_exchange else ():
            host.event(k * 1e-4)
        one.set({"u": 10 + k})
        two.set({"u": one["seen"]})
        seen.append(two["seen"])
        for host in () if model_exchange else hosts:
            host.step()
    assert seen[2:] == [10, 11, 12, 13, 14, 15]


def until(host, stop_time):
    host.fmi.setupExperiment(startTime=0.0, stopTime=stop_time)
    host.fmi.enterInitializationMode()
    host.fmi.exitInitializationMode()
    return host.fmi


@pytest.mark.parametrize(
    ("stop_time", "drift", "steps"), [(1e-3, 1, 10), (0.95e-3, 1, 10), (1e-3, 1.2, 10), (1e-3, 1 - 1e-12, 11)]
)
def test_a_host_may_round_the_stop_time_but_not_step_past_it(load, probe, stop_time, drift, steps):
    host = load(probe)
    fmi = until(host, stop_time)
    for k in range(steps):
        fmi.doStep(k * 1e-4 * drift, 1e-4)
    with host.refusal("past the stop time"):
        fmi.doStep(steps * 1e-4 * drift, 1e-4)
    assert host["count"] == steps


def test_a_long_step_or_an_event_past_the_stop_time_is_refused(load, probe):
    host = load(probe)
    with host.refusal("past the stop time of 0.001 s"):
        until(host, 1e-3).doStep(0.0, 2e-3)
    host = load(probe, model_exchange=True)
    until(host, 1e-3).setTime(5.0)
    with host.refusal("past the stop time"):
        host.fmi.newDiscreteStates()
