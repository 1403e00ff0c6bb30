"""Parameters that change while the FMU runs, and the inputs that a build makes of them."""

import math
import subprocess
import sys

import fmpy
import pytest
from fmpy.validation import validate_fmu
from fmu.hosts import Host
from fmu.probes import Window
from hypothesis import given
from hypothesis import strategies as st

from socfmu.fmu_src.block import VALUE_REFUSED
from socfmu.fmu_src.errors import SocfmuError
from socfmu.fmu_src.export import BACKENDS, export
from socfmu.fmu_src.parameter_inputs import with_inputs
from socfmu.formats.building import taking_inputs


@pytest.fixture(scope="module", params=BACKENDS)
def wired(request, fmu_folder):
    block = with_inputs(Window(high=[0.7, 0.6]), ["level", "high"])
    return export(block, f"wired_{request.param}", fmu_folder, backend=request.param)


@pytest.fixture(params=[False, True], ids=["co-simulation", "model exchange"])
def running(request, load, window):
    host = load(window, model_exchange=request.param).initialize()
    tick(host)
    return host


def tick(host, values=None):
    """The widths and the status that answer these values."""
    if host.model_exchange:
        host.event(host.time, values)
        host.time += 1e-4
        host.event(host.time)
    else:
        host.step(**(values or {}))
    return round(host["width[1]"], 9), round(host["width[2]"], 9), host["status"]


def test_a_new_value_holds_from_the_next_tick_and_the_states_go_on(running):
    assert running.variables["low"].variability == "tunable"
    assert tick(running, {"high[2]": 0.5, "level": 7}) == (0.8, 0.4, 0)
    assert (running["count"], running["shown"], running.messages) == (2, 7, [])
    with running.refusal("sample_time", "first tick"):
        running.set({"sample_time": 1.0})


def test_values_may_contradict_each_other_while_they_are_set_one_by_one(running):
    assert tick(running, {"low": 1.0, "high[1]": 1.5, "high[2]": 1.2}) == (0.5, 0.2, 0)
    assert running.messages == []


@pytest.mark.parametrize(
    ("value", "reason"),
    [(-1, "at least 0"), (math.nan, "at least 0"), (math.inf, "at least 0"), (0.85, "below high[2]")],
)
def test_a_bad_value_is_refused_once_in_words_and_the_instance_runs_on(running, value, reason):
    for _ in range(3):
        assert tick(running, {"low": value}) == (0.8, 0.7, VALUE_REFUSED)
    (message,) = running.messages
    assert f"low = {value:g} is refused, and 0.1 stands" in message and reason in message
    assert running["low"] == 0.1
    assert tick(running, {"low": 0.1}) == (0.8, 0.7, 0)


def test_a_bad_value_holds_back_no_good_one_and_does_not_come_back(running):
    assert tick(running, {"low": 1.0, "high[1]": 1.5, "high[2]": 1.2, "level": -1}) == (0.5, 0.2, VALUE_REFUSED)
    assert tick(running, {"level": 1, "high[1]": 1.4, "high[2]": 0.5}) == (0.4, 0.2, VALUE_REFUSED)
    assert tick(running, {"low": 0.0})[:2] == (1.4, 1.2)
    assert tick(running, {"high[2]": 0.5}) == (1.4, 0.5, 0)


def test_a_saved_state_holds_the_values_in_force_and_those_that_wait(load, window):
    host, other = load(window).initialize(), load(window).initialize()
    tick(host)
    tick(host, {"low": 0.3})
    host.set({"high[1]": 0.4, "high[2]": 0.2})
    other.restore(host.serialized())
    assert tick(other) == tick(host) == (0.1, 0.5, VALUE_REFUSED)
    host.fmi.reset()
    assert tick(host.initialize()) == (0.8, 0.7, 0)


@pytest.fixture(scope="module")
def reused(window):
    with Host(window) as host:
        yield host


@given(st.lists(st.dictionaries(st.sampled_from(["low", "high[1]", "high[2]"]), st.floats(-1, 3) | st.just(math.nan))))
def test_what_is_in_force_is_always_sound_and_a_sound_wish_is_always_met(reused, changes):
    def sound(values):
        return all(0 <= values["low"] < values[name] <= 2 for name in ("high[1]", "high[2]"))

    reused.fmi.reset()
    tick(reused.initialize())
    before = {"low": 0.1, "high[1]": 0.9, "high[2]": 0.8}
    for change in changes:
        tick(reused, change)
        now = {name: reused[name] for name in before}
        assert sound(now) and reused["width[2]"] == now["high[2]"] - now["low"]
        assert all(now[name] in (before[name], change.get(name)) for name in now)
        assert now == before | change or not sound(before | change)
        before = now


def test_a_parameter_becomes_an_input_after_the_old_ones(wired):
    variables = fmpy.read_model_description(str(wired)).modelVariables
    inputs = {variable.name: variable.start for variable in variables if variable.causality == "input"}
    assert list(inputs.items()) == [("u", "0.0"), ("n", "0"), ("high[1]", "0.7"), ("high[2]", "0.6"), ("level", "1")]
    assert validate_fmu(str(wired)) == []


@pytest.mark.parametrize("model_exchange", [False, True])
def test_such_an_input_keeps_its_last_good_value(load, wired, model_exchange):
    host = load(wired, model_exchange=model_exchange).initialize(values={"high[1]": math.nan})
    assert tick(host) == (0.6, 0.5, VALUE_REFUSED)
    assert tick(host, {"high[1]": 0.5, "level": 3}) == (0.4, 0.5, 0)
    for k in range(1, 4):
        assert tick(host, {"high[1]": 0.01 * k, "high[2]": 0.1 + k / 8}) == (0.4, k / 8, VALUE_REFUSED)
    assert (host["high[1]"], host["shown"], len(host.messages)) == (0.03, 3, 2)
    assert tick(host, {"low": 0.0}) == (0.03, 0.475, 0)


@pytest.mark.parametrize(
    ("name", "words"),
    [("sample_time", "no tunable parameter.*low, high, level"), ("u", "an input already"), ("hihg", "mean 'high'")],
)
def test_only_a_tunable_parameter_can_become_an_input(name, words):
    with pytest.raises(SocfmuError, match=words):
        with_inputs(Window(), [name])


def test_the_command_builds_every_controller_that_has_the_parameter(tmp_path):
    def built(*arguments):
        command = [sys.executable, "-m", "socfmu", "build", *arguments, "--platform", "none", "--out", tmp_path]
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout

    assert built("chb_mpc", "--input", "soc_max", "--input", "p_max").strip().endswith("chb_mpc_4_in_p_max_soc_max.fmu")
    assert taking_inputs(["chb_pi", "lbridge_cell"], ["p_max,capacity"], False) == ["chb_pi"]
    assert taking_inputs(["chb_pi", "lbridge_cell"], ["capacity"], True) == ["chb_pi", "lbridge_cell"]
