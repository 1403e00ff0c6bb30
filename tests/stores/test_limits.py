"""Limits that change, the start from idle, a jump of the power factor, and stores drawn at random."""

import itertools
import os
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.closed_loop import closed_loop
from benchmarks.coarse_soc import Bms, Store
from socfmu.controllers import status
from socfmu.controllers.chb.mpc import ChbMpc
from socfmu.controllers.lbridge.strategies import LBridgeCellSbs
from socfmu.controllers.star.mpc import StarMpc
from socfmu.fmu_src.errors import ParameterError
from support.arms import window_means

BMS = Bms(0.005, 1.0, 0.0005)
POWER_KEEPERS = ["chb_mpc", "chb_rule", "star_mpc", "mmc_mpc"]
KEEPERS = [*POWER_KEEPERS, "lbridge_cell_sbs", "lstar_cell_sbs"]


def module_means(run, periods=1):
    return window_means(run.ticks["plant.p_module"], periods * run.setup.period / run.setup.sample_time)[1:]


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("controller", POWER_KEEPERS)
def test_a_new_power_limit_holds_within_four_periods_while_the_others_take_up_the_power(controller, sign):
    store = Store(controller, BMS, load=0.7 * sign)
    share, key = 0.7 * store.rating / store.count, "p_max[2]" if sign > 0 else "p_min[2]"
    events = [{"time": 0.303, key: sign * 0.4 * share}, {"time": 0.6, key: sign * 2.0 * share}]
    run = store.run(0.5, 1.0, event=events, controller__allocation_time=1.0, plant__sample_time=1e-4)
    power, held = sign * module_means(run), (run.time > 0.383) & (run.time < 0.6)
    assert power[held, 1].max() < 1.02 * 0.4 * share
    assert power[run.time > 0.2].sum(axis=1) == pytest.approx(0.7 * store.rating, rel=0.02)
    assert power[-1, 1] > 0.9 * share


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("controller", KEEPERS)
def test_a_new_soc_limit_stops_the_store_within_four_periods_and_the_old_one_starts_it(controller, sign):
    store, key = Store(controller, BMS, load=sign), "soc_max" if sign > 0 else "soc_min"
    run = store.run(0.5, 0.9, event=[{"time": 0.3, key: 0.5 - sign * 0.01}, {"time": 0.6, key: 0.5 + sign * 0.01}])
    power = sign * run.means("plant.p_grid")[:, 0] / store.rating
    assert power[14] > 0.95 and abs(power[19:30].mean()) < 0.03 and power[19:30].max() < 0.06 and power[-1] > 0.95


def test_a_new_limit_of_the_balancing_current_holds_at_once():
    store = Store("lbridge_cell_sbs", load=0.0)
    run = store.run(np.linspace(0.4, 0.6, 12), 0.4, event=[{"time": 0.2, "i_balance_max": 2.0}])
    assert run.between("plant.i_balance", 0.1, 0.2).max() > 3.0
    assert run.between("plant.i_balance", 0.21).max() < 2.0


@pytest.mark.parametrize("controller", ["chb_mpc", "star_mpc"])
def test_a_new_capacity_moves_the_shares(controller):
    """With the SoC lost, only the believed capacity says what keeps a module level."""
    store = Store(controller, BMS)
    fault = [{"time": 0.2, "item": 1, "reads": "nan"}]
    run = store.run(0.5, 12.0, 4.0, event=[{"time": 1.0, "capacity[1]": 80.0}], sensors__soc__fault=fault)
    power = run.means("plant.p_module")[-20:].mean(axis=0)
    assert power[0] / power[1] == pytest.approx(0.8, abs=0.03)


@pytest.mark.parametrize("block", [ChbMpc, StarMpc, LBridgeCellSbs])
def test_limits_that_contradict_each_other_are_refused_and_the_old_ones_stand(block):
    controller = block(soc_min=0.2, soc_max=0.8)
    controller.step(soc=0.5, v_dc=100.0)
    with pytest.raises(ParameterError, match=r"soc_min = 0\.85 is out of range: it must be below soc_max = 0\.8"):
        controller.step(soc_min=0.85)
    assert controller.soc_min == 0.2 and not controller.step()["status"] & status.SOC_LIMIT


@pytest.mark.parametrize("start", [0.0, 0.105])
def test_a_rack_limited_to_16_kw_keeps_that_in_the_first_periods_from_idle(start):
    limits = [160e3, 160e3, 16e3, *[160e3] * 39]
    changes = {
        "plant.averaged": 1,
        "controller.p_max": limits,
        "controller.p_min": [-each for each in limits],
        "duration": 0.3,
    }
    run = closed_loop("star-10kv", changes | {"inputs.p_ref": 0.0, "event": [{"time": start, "p_ref": 5e6}]})
    assert (np.abs(module_means(run)) / limits).max() < 1.05
    assert run.means("plant.p_grid")[-1] == pytest.approx(5e6, rel=0.01)


@pytest.mark.parametrize(
    ("before", "after", "time"), [(2.29, -2.77, 0.215), (-1.69, -2.82, 0.2418), (0.84, 0.0, 0.2115)]
)
def test_the_limits_hold_through_a_jump_of_the_power_factor(before, after, time):
    """The worst of 150 random jumps without `jump_margin`, which shows that they are hard."""
    powers = [{"p_ref": 110e3 * np.cos(angle), "q_ref": 110e3 * np.sin(angle)} for angle in (before, after)]
    changes = {
        "inputs": powers[0],
        "event": [{"time": time} | powers[1]],
        "duration": 0.32,
        "controller.ramp_time": 0.0,
    }
    runs = [closed_loop("chb-table1", changes | given) for given in ({}, {"controller.jump_margin": 0.0})]
    with_it, without = (np.abs(module_means(run)[run.time > time]).max() / 33e3 for run in runs)
    assert with_it < 1.05 < without


@pytest.mark.parametrize(("scenario", "limit", "duration"), [("star-10kv", 5e3, 1.0), ("mmc-10kv", 52e3, 2.5)])
def test_the_ripple_of_slow_carriers_takes_no_module_past_a_low_limit(scenario, limit, duration):
    """The star has 4 % of its rated current, and the mmc the limits that follow from its rating."""
    changes = {"controller.p_max": limit, "controller.p_min": -limit, "duration": duration}
    exact = {"sensors.soc": {"resolution": 0.0, "period": 0.0, "noise": 0.0}}
    run = closed_loop(scenario, changes | exact)
    assert 0.95 < np.abs(module_means(run)).max() / limit < 1.05
    assert np.abs(module_means(run, 10)).max() / limit < 1.01


@pytest.mark.parametrize(("limit", "periods"), [(2e6, 2), (312e3, 5)])
def test_an_mmc_reverses_its_power_as_fast_as_the_limits_allow(limit, periods):
    changes = {"controller.p_max": limit, "controller.p_min": -limit, "event": [{"time": 1.0, "p_ref": -5e6}]}
    soc = 0.5 if limit > 1e6 else np.linspace(0.45, 0.55, 24)
    run = Store("mmc_mpc", load=1.0).run(soc, 1.3, plant__sample_time=1e-4, **changes)
    assert run.means("plant.p_grid")[50 + periods :].max() < -0.9 * 5e6
    assert np.abs(module_means(run)).max() < 1.05 * limit
    assert (run.flagged(status.CURTAILED) > 1.0).any() == (limit < 1e6)


def drawn_store(controller, seed):
    """A store near a SoC limit or not, with unequal modules, a BMS that may fail, and changes of power and limits."""
    rng = np.random.default_rng([seed, *controller.encode()])
    bms = Bms(*(rng.choice(values) for values in ([0, 0.001, 0.005, 0.01], [0, 0.1, 1, 2], [0, 0.001], [0, 0.5])))
    store = Store(controller, bms, rng.uniform(50, 300), rng.choice([50.0, 60.0]), rng.choice([-1.0, 1.0]))
    if controller.startswith("chb") and rng.uniform() < 0.5:
        store = replace(store, cells=7)
    share, duration = store.rating / store.count, 0.04 * 3600.0 / store.rate()
    limits = share * rng.uniform(0.7, 1.6, store.count)
    times = np.sort(rng.uniform(0.1, 0.9, 3)) * duration
    angle, item = rng.uniform(-np.pi, np.pi), int(rng.integers(store.count))
    changes = {
        "plant.sample_time": 2e-4 if controller in POWER_KEEPERS else 4e-4,
        "seed": int(rng.integers(1000)),
        "plant.capacity": (store.capacity * rng.uniform(0.9, 1.1, store.count)).tolist(),
        "controller.capacity": store.capacity,
        "controller.soc_min": 0.1,
        "controller.soc_max": 0.9,
        "event": [
            {"time": times[0], "p_ref": store.rating * np.cos(angle), "q_ref": 0.7 * store.rating * np.sin(angle)},
            {"time": times[1], "p_ref": store.load * store.rating, "q_ref": 0.0},
        ],
    }
    later = limits.copy()
    if controller in POWER_KEEPERS:
        later[item] *= rng.uniform(0.1, 1.0)
        changes |= {"controller.p_max": limits.tolist(), "controller.p_min": (-limits).tolist()}
        changes["event"].append({"time": times[2], "p_max": later.tolist(), "p_min": (-later).tolist()})
    if rng.uniform() < 0.5:
        fault = {"time": rng.uniform(0.4, 0.9) * duration, "item": item + 1, "reads": str(rng.choice(["nan", "stuck"]))}
        changes["sensors.soc.fault"] = [fault]
    soc = 0.5 + store.load * (rng.choice([0.2, 0.39]) - rng.uniform(0.0, 0.02, store.count))
    return store.run(soc, duration, duration / 4.0, **changes), limits, later, times[2]


DRAWS = list(itertools.product(KEEPERS, range(int(os.environ.get("SOCFMU_STORES", "8")))))
HARD_DRAWS = [
    pytest.param("chb_rule", 24, id="a lowered limit pushes the others"),
    pytest.param("chb_mpc", 97, id="a limit of an eighth of the share"),
    pytest.param("chb_mpc", 49, id="pure reactive power"),
    pytest.param("star_mpc", 69, id="a step while injection holds a phase at its limit"),
    pytest.param("star_mpc", 414, id="from reactive to active power"),
    pytest.param("star_mpc", 115, id="a SoC limit closes in"),
    pytest.param("mmc_mpc", 237, id="a limit falls in a store at all its limits"),
    pytest.param("mmc_mpc", 53, id="an arm needs the room that the others keep as a margin"),
    pytest.param("mmc_mpc", 134, id="a transfer takes an arm to its limit"),
    pytest.param("mmc_mpc", 331, id="a ramp takes an arm to its limit"),
    pytest.param("mmc_mpc", 19, id="one arm takes what the others give up"),
]


@pytest.mark.parametrize(("controller", "seed"), DRAWS + HARD_DRAWS)
def test_any_store_stays_within_its_limits(controller, seed):
    run, limits, later, changed = drawn_store(controller, seed)
    assert np.abs(run.ticks["plant.soc"] - 0.5).max() < 0.405
    if controller in POWER_KEEPERS:
        for periods, most in ((1, 1.05), (10, 1.01)):
            grace = (3 + periods) * run.setup.period * run.setup.clock.factor
            allowed = np.where((run.time > changed + grace)[:, np.newaxis], later, limits)
            assert (np.abs(module_means(run, periods)) / allowed).max() < most
