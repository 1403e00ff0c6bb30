import inspect
import math

import pytest
from fmu import probes


def place(mark):
    lines = inspect.getsource(probes).splitlines()
    return f"(probes.py, line {next(k for k, line in enumerate(lines, 1) if line.endswith(mark))})"


@pytest.mark.parametrize(
    ("inputs", "word"),
    [({"pick": 2}, "index"), ({"pick": -3}, "index"), ({"pick": 2**31 - 1}, "index"), ({"v[1]": -1}, "division")],
)
def test_a_fault_names_its_line_prints_nothing_and_can_be_recovered_from(load, probe, capfd, inputs, word):
    host, bystander = load(probe).initialize(), load(probe).initialize()
    before, saved = host.step(u=1), host.serialized()
    with host.refusal(word, place(f"# {word} fault")):
        host.step(**inputs)
    assert host.outputs() == before
    with host.refusal("failed"):
        host.step()
    host.restore(saved)
    assert host.step()["count"] == 2
    host.fmi.reset()
    assert host.initialize().step(u=1) == bystander.step(u=1) == before
    assert capfd.readouterr() == ("", "")


def test_a_fault_in_model_exchange_fails_the_call_that_leaves_the_event(load, probe):
    host = load(probe, model_exchange=True).initialize()
    host.set({"pick": 2})
    host.event(0.0)
    with host.refusal(place("# index fault")):
        host.fmi.setTime(1e-6)


@pytest.mark.parametrize(
    ("inputs", "words"),
    [({"u": math.nan}, "y is not a number"), ({"n": 2**29}, "shown = 2147483649"), ({"n": -(2**29) - 1}, "too large")],
)
def test_an_output_that_a_host_cannot_use_is_a_fault(load, window, inputs, words):
    host = load(window).initialize()
    before = host.step(u=math.inf, n=2**29 - 1)
    with host.refusal(words):
        host.step(**inputs)
    assert host.outputs() == before


def test_calls_out_of_order_are_refused(load, probe):
    host = load(probe)
    with host.refusal("initialised"):
        host.step()
    with host.refusal("fmi2EnterInitializationMode"):
        host.fmi.exitInitializationMode()
    host.initialize().step()
    with host.refusal("fmi2Reset"):
        host.fmi.enterInitializationMode()
    host.fmi.terminate()
    with host.refusal("terminated"):
        host.step()
    assert host["count"] == 1
