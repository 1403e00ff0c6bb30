import pytest


def run(host):
    return [host.step(7e-5, u=k) for k in range(8)]


def test_a_saved_state_holds_states_parts_inputs_and_the_clock(host):
    host.step(2.5e-4, u=3, **{"v[1]": 4})
    state = host.fmi.getFMUstate()
    first = run(host)
    for _ in range(2):
        host.set({"v[1]": 9})
        host.fmi.setFMUstate(state)
        assert run(host) == first
    host.fmi.freeFMUstate(state)
    assert not state


def test_a_serialised_state_carries_a_run_and_its_parameters_to_a_new_instance(load, probe):
    first, second = load(probe).initialize(gain=5), load(probe)
    first.step(2.5e-4, u=3)
    second.restore(first.serialized())
    assert second["gain"] == 5
    assert run(second) == run(first)


@pytest.mark.parametrize("initialised", [False, True])
def test_fast_restart_may_change_parameters_of_a_state_from_before_the_first_tick(load, probe, initialised):
    host = load(probe).initialize() if initialised else load(probe)
    saved = host.serialized()
    for gain in (3, 4):
        host.restore(saved)
        if not initialised:
            host.initialize()
        host.set({"gain": gain})
        outputs = host.step(u=1)
        assert (outputs["count"], outputs["total"]) == (1, gain)


def test_reset_restores_defaults_and_the_clock(load, probe):
    host = load(probe).initialize(gain=5, first=3)
    host.step(2.5e-4, u=3, pick=1)
    host.fmi.terminate()
    host.fmi.reset()
    assert (host["gain"], host["u"], host["pick"]) == (2, 0, 0)
    assert run(host.initialize()) == run(load(probe).initialize())


def test_reset_restores_the_event_clock(load, probe):
    host = load(probe, model_exchange=True).initialize(5.0)
    host.event(5.001)
    host.fmi.reset()
    assert (host.initialize().event(0.0), host["count"]) == (1e-4, 0)


def test_a_wrong_serialised_state_is_refused_and_changes_nothing(load, host, native_probe, python_probe, probe):
    host.step()
    good = host.serialized()
    foreign = load(python_probe if probe == native_probe else native_probe).initialize().serialized()
    middle = len(good) // 2
    damaged = good[:middle] + bytes([good[middle] ^ 1]) + good[middle + 1 :]
    for bad, word in ((good[:-1], "size"), (good + b"\0", "size"), (b"", "size"), (damaged, "damaged")):
        with host.refusal(word):
            host.restore(bad)
    with host.refusal("another model"):
        host.restore(foreign)
    assert host.step()["count"] == 2
