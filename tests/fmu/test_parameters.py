import math

import pytest


def test_the_binarys_defaults_are_those_of_the_model_description(load, probe):
    host = load(probe)
    starts = {name: float(variable.start) for name, variable in host.variables.items() if variable.start is not None}
    assert starts["weight[2]"] == 1 / 3
    assert {name: host[name] for name in starts} == starts


def test_outputs_follow_the_parameters_until_the_first_tick(load, probe):
    host = load(probe)
    host.set({"gain": 3})
    host.fmi.enterInitializationMode()
    assert host["seen"] == 3
    host.fmi.exitInitializationMode()
    host.set({"gain": 4, "first": 5})
    assert (host["seen"], host["count"]) == (4, 5)
    assert host.step(u=1)["total"] == 4


def test_parameters_may_contradict_each_other_while_they_are_set_one_by_one(host):
    host.set({"limit": 1})
    host.outputs()
    host.set({"gain": 0.5})
    assert (host.step(u=1)["total"], host.messages) == (0.5, [])


def test_after_the_first_tick_a_parameter_takes_only_its_present_value(host):
    host.step()
    host.set({"gain": 2})
    with host.refusal("gain", "first tick"):
        host.set({"gain": 3})
    assert host.step(u=1)["total"] == 2


@pytest.mark.parametrize("late", [False, True])
@pytest.mark.parametrize(
    ("name", "value", "words"),
    [
        ("gain", 10.0000001, ["gain = 10.0000001", "from 0 to 10"]),
        ("gain", math.nan, ["gain = nan"]),
        ("weight[2]", -1, ["weight[2] = -1", "at least 0 A.h"]),
        ("limit", math.inf, ["limit = inf", "finite"]),
        ("first", -4, ["first = -4"]),
        ("sample_time", 0, ["sample_time = 0", "above 0"]),
        ("limit", 1, ["limit = 1", "100%s above gain ##r1##", "probes.py, line"]),
    ],
)
def test_a_bad_parameter_is_refused_by_name(load, probe, name, value, words, late):
    host = load(probe)
    with host.refusal(*words):
        host.initialize(**({} if late else {name: value}))
        assert late
        host.set({name: value})
        host.step()


def test_an_output_cannot_be_set(host):
    with host.refusal("total", "output"):
        host.set({"total": 1})


def test_an_unknown_value_reference_is_refused(host):
    beyond = (len(host.variables), 2**32 - 1)
    for kind, references in (("Real", beyond), ("Integer", (host.variables["u"].valueReference, *beyond))):
        for reference in references:
            with host.refusal(kind, str(reference)):
                getattr(host.fmi, f"get{kind}")([reference])
            with host.refusal(kind, str(reference)):
                getattr(host.fmi, f"set{kind}")([reference], [1])


def test_a_host_that_knows_only_reals_reads_and_sets_integers(host):
    pick, count = (host.variables[name].valueReference for name in ("pick", "count"))
    host.fmi.setReal([pick], [1.0])
    assert host.step(**{"v[2]": 7})["picked"] == 7
    assert host.fmi.getReal([count, pick]) == [1.0, 1.0]
    for number in (0.5, math.nan, 3e9):
        with host.refusal("pick is an Integer"):
            host.fmi.setReal([pick], [number])


def test_start_sees_the_inputs_that_are_set_during_initialisation(load, window):
    host = load(window)
    host.fmi.enterInitializationMode()
    assert host["y"] == 0
    host.set({"u": 3})
    host.fmi.exitInitializationMode()
    host.set({"u": 4})
    assert host["y"] == 3
