import functools
import math

import numpy as np
import pytest

from benchmarks.circuits import peer
from benchmarks.circuits.cases import CASES
from benchmarks.circuits.comparison import errors, run_ngspice, run_plant
from benchmarks.circuits.effects import EFFECT_CASES, EFFECTS
from benchmarks.circuits.ngspice import simulate
from benchmarks.circuits.timing import chb_table1
from support.tools import tool

CURRENT_TOLERANCE = 0.01
CHARGE_TOLERANCE = 0.005
RIPPLE_TOLERANCE = 0.02


@functools.cache
def in_ngspice(family):
    case = CASES[family]()
    return case, run_ngspice(case, tool("ngspice"))


@functools.cache
def compared(family, **changes):
    case, reference = in_ngspice(family)
    return errors(case, run_plant(case, **changes), reference)


@pytest.mark.parametrize("family", CASES)
def test_currents_and_their_ripple_agree(family):
    assert compared(family).current < CURRENT_TOLERANCE
    assert compared(family).ripple < RIPPLE_TOLERANCE


@pytest.mark.parametrize("family", CASES)
def test_the_charge_of_each_module_agrees(family):
    assert compared(family).charge < CHARGE_TOLERANCE


@pytest.mark.parametrize(
    ("family", "parameter"),
    [*((family, "l_filter") for family in CASES), ("mmc", "l_arm"), ("lbridge", "r_balance")],
)
def test_a_plant_with_one_part_five_percent_larger_is_rejected(family, parameter):
    case, _ = in_ngspice(family)
    found = compared(family, **{parameter: 1.05 * getattr(case.plant, parameter)})
    assert found.current > CURRENT_TOLERANCE
    assert found.charge > CHARGE_TOLERANCE


@pytest.mark.parametrize("family", ["chb", "star", "mmc"])
def test_the_averaged_plant_is_rejected(family):
    assert compared(family, averaged=1).ripple > RIPPLE_TOLERANCE


@functools.cache
def with_effects(family):
    case = EFFECT_CASES[family]()
    return case, run_ngspice(case, tool("ngspice"), max_step=1e-5)


def agrees(case, reference, **changes):
    found = errors(case, run_plant(case, **changes), reference)
    return found.current < CURRENT_TOLERANCE and found.charge < CHARGE_TOLERANCE and found.voltage < 0.02


@pytest.mark.parametrize("family", EFFECT_CASES)
def test_a_weak_distorted_grid_real_switches_and_blocked_gates_agree(family):
    assert agrees(*with_effects(family))


@pytest.mark.parametrize(
    ("family", "effect"),
    [*((family, effect) for family in ("chb", "lbridge") for effect in EFFECTS), ("mmc", "floating")],
)
def test_a_plant_without_one_of_those_effects_is_rejected(family, effect):
    assert not agrees(*with_effects(family), **{effect: 0})


@functools.cache
def timed_netlist():
    return chb_table1(0.02, tool("ngspice"))


def test_the_timed_netlist_draws_the_power_of_its_scenario():
    transient = timed_netlist()
    time = np.linspace(0, 0.02, 4000, endpoint=False)
    v_grid = 1100 * math.sqrt(2) * np.sin(math.tau * 50 * time)
    assert np.mean(v_grid * transient.current("vphase0", time)) == pytest.approx(110e3, rel=0.02)
    assert [500 * transient.charge(f"vbattery{k}") / 0.02 for k in range(4)] == pytest.approx([27.5e3] * 4, rel=0.02)


def test_the_timed_circuit_in_pulsim_carries_the_current_of_ngspice():
    time = np.linspace(0, 0.02, 4000, endpoint=False)
    run = peer.chb_table1(0.02, "dsed")
    assert np.interp(time, run.time, run.current) == pytest.approx(timed_netlist().current("vphase0", time), abs=3.0)


def test_a_run_that_ngspice_gives_up_is_an_error():
    with pytest.raises(RuntimeError, match="did not reach"):
        simulate("* Two sources in parallel\nv1 a 0 1\nv2 a 0 2\n.tran 1u 1m\n.end\n", 1e-3, {}, tool("ngspice"))
