"""mmc_mpc on the 10 kV store, with a BMS's SoC and limits that change. Each module here stands for six racks."""

import numpy as np
import pytest

from socfmu.controllers import status

P_MAX = 6 * 116e3
I_ARM_MAX = 445.1
STORE = {"cells": 4, "plant.v_nominal": 6 * 832.0, "controller.p_max": P_MAX, "controller.p_min": -P_MAX}
COARSEST, NOISIEST, STEPS_ALONE, EXACT = (0.01, 2.0, 0.001), (0.001, 0.1, 0.001), (0.01, 1.0, 0.0), (0.0, 0.0, 0.0)
RANDOM = np.random.default_rng(1)
APART = RANDOM.permutation(np.linspace(0.36, 0.44, 24))
NEARLY_FULL = RANDOM.uniform(0.875, 0.885, 24)


@pytest.fixture(scope="module")
def store(run):
    def store(sensor, soc, p_ref, changes):
        bms = dict(zip(("sensors.soc.resolution", "sensors.soc.period", "sensors.soc.noise"), sensor, strict=True))
        start = {"plant.soc_start": np.broadcast_to(soc, 24).tolist(), "inputs.p_ref": p_ref, "plant.c_dc": 0.0}
        return run("mmc-10kv", "mmc_mpc", STORE | bms | start | changes, coarse=True)

    return store


def after(result, name, time):
    return result.trace[name][result.trace["time"] > time]


@pytest.mark.parametrize(
    ("sensor", "p_ref", "capacity", "f_grid"),
    [(COARSEST, 2.5e6, 300.0, 50.0), (NOISIEST, -2.5e6, 50.0, 60.0), (NOISIEST, 2.5e6, 300.0, 50.0)],
)
def test_level_modules_keep_their_share(store, sensor, p_ref, capacity, f_grid):
    changes = {"plant.capacity": capacity, "plant.f_grid": f_grid, "duration": 15.0, "record_interval": 0.1}
    result, unbalanced = (store(sensor, 0.5045, p_ref, changes | {"inputs.disable": each}) for each in (0, 1))
    stray = after(result, "p_module", 0.5) - after(unbalanced, "p_module", 0.5)
    assert np.sqrt(np.mean(stray**2, axis=0)).max() < 0.05 * P_MAX
    assert result.summary["energy_lost"] < 1.02 * unbalanced.summary["energy_lost"]
    assert not after(result, "status", 0.5).any()


def test_speed_from_eight_points_apart(store):
    changes = {"duration": 800.0, "speed_up": 50, "record_interval": 5.0, "threshold": 0.011}
    exact, coarse, noisy = (store(sensor, APART, 2.5e6, changes).summary for sensor in (EXACT, COARSEST, NOISIEST))
    assert 0.95 * max(coarse["balancing_time"], noisy["balancing_time"]) < exact["balancing_time"]
    assert coarse["spread_end"] < 0.01 + 0.001
    assert noisy["spread_end"] < 0.001 + 0.001


@pytest.mark.parametrize(
    ("sensor", "soc"),
    [
        (STEPS_ALONE, np.repeat([0.5051, 0.5049, 0.5049, 0.5049, 0.5051, 0.5051], 4)),
        (STEPS_ALONE, np.tile([0.5051, 0.5049], 12)),
        (COARSEST, 0.505),
        (NOISIEST, 0.5),
    ],
    ids=["arms astride a step", "modules astride a step", "noise on a step", "noise"],
)
def test_a_level_idle_store_hardly_circulates(store, sensor, soc):
    result = store(sensor, soc, 0.0, {"duration": 15.0})
    assert result.trace["i_balancing_rms"].max() < 0.05 * I_ARM_MAX


def test_a_reading_that_jumps_reverses_no_power(store):
    faults = [{"time": 3.0, "until": 4.0, "item": item, "reads": reads} for item, reads in ((3, 0.53), (9, 0.47))]
    result = store(COARSEST, 0.5, 1e6, {"duration": 5.0, "record_interval": 0.02, "sensors.soc.fault": faults})
    assert after(result, "p_module", 0.5).min() > 0.5 * 1e6 / 24
    assert after(result, "status", 3.5)[0] == status.SOC_DOUBTED


@pytest.mark.parametrize(
    ("direction", "reads", "flag"),
    [(1, None, 0), (1, "nan", status.BAD_SOC), (1, "stuck", status.SOC_DOUBTED), (-1, "stuck", status.SOC_DOUBTED)],
)
def test_the_store_stops_once_at_its_soc_limit(store, direction, reads, flag):
    """The module whose reading fails is the first to reach the limit."""
    soc = 0.5 + direction * (NEARLY_FULL - 0.5)
    faults = [{"time": 3.0, "item": int(NEARLY_FULL.argmax()) + 1, "reads": reads}] if reads else []
    limits = {"controller.soc_max": 0.91, "controller.soc_min": 0.09}
    changes = {"plant.capacity": 50.0, "duration": 240.0, "speed_up": 20, "sensors.soc.fault": faults} | limits
    result = store((0.01, 1.0, 0.001), soc, direction * 5e6, changes | {"record_interval": 0.4})
    assert np.abs(result.trace["soc"] - 0.5).max() == pytest.approx(0.41, abs=0.005)
    power = direction * after(result, "p_grid", 5.0)
    assert (power - np.minimum.accumulate(power)).max() < 0.1e6
    assert power[-50:].max() < 0.05e6
    assert int(result.trace["status"][-1, 0]) & (status.BAD_SOC | status.SOC_DOUBTED) == flag


def changed(store, event, p_ref=5e6):
    """The trace just before an event, and from four periods after it."""
    changes = {"duration": 1.5, "record_interval": 0.02, "event": [{"time": 1.0} | event]}
    result = store(EXACT, np.linspace(0.45, 0.53, 24), p_ref, changes)
    return {name: after(result, name, 0.97)[0] for name in result.trace}, {
        name: after(result, name, 1.09) for name in result.trace
    }


@pytest.mark.parametrize(
    ("key", "module", "limit", "p_ref"), [("p_max", 0, 50e3, 5e6), ("p_max", 0, 0.0, 5e6), ("p_min", 23, -50e3, -4e6)]
)
def test_a_new_power_limit_holds_while_the_others_take_over(store, key, module, limit, p_ref):
    before, later = changed(store, {f"{key}[{module + 1}]": limit}, p_ref)
    assert abs(before["p_module"][module]) > 400e3
    assert (np.sign(p_ref) * later["p_module"][:, module]).max() < abs(limit) + 0.01 * P_MAX
    assert later["p_grid"] == pytest.approx(p_ref, rel=0.01)


def test_new_power_limits_that_cannot_carry_the_power_curtail_it(store):
    _, later = changed(store, {"p_max": 150e3})
    assert later["p_module"].max() < 1.05 * 150e3
    assert later["p_module"][-1].min() > 0.95 * 150e3


@pytest.mark.parametrize(("limit", "p_grid"), [(250.0, 5e6), (150.0, 1.5 * 8165 * 300.0)])
def test_a_new_arm_current_limit_holds(store, limit, p_grid):
    before, later = changed(store, {"i_arm_max": limit})
    assert before["i_arm_peak"].max() > 400.0
    assert later["i_arm_peak"].max() < 1.03 * limit
    assert later["p_grid"] == pytest.approx(p_grid, rel=0.01)


def test_a_new_soc_limit_stops_the_modules_beyond_it(store):
    before, later = changed(store, {"soc_max": 0.47}, 1e6)
    assert before["p_module"][8] > 100e3
    assert later["p_module"][:, 6:].max() < 0.03 * P_MAX


def test_a_new_capacity_changes_a_modules_share(run):
    changes = {"plant.soc_start": 0.5, "plant.capacity": 10.0, "controller.k_module": 0.0, "duration": 1.5}
    result = run("mmc-charge", "mmc_capacity", changes | {"event": [{"time": 0.5, "capacity[1]": 5.0}]}, coarse=True)
    assert result.trace["p_module"][-1, 0] / result.trace["p_module"][-1, 1] == pytest.approx(0.5, abs=0.03)


def test_where_the_arms_voltage_bounds_the_balancing_current_it_stays_steady(run):
    """With 600 A allowed, the spare voltage decides. Slow carriers make that differ from one period to the next."""
    exact = {"sensors.soc": {"resolution": 0.0, "period": 0.0, "noise": 0.0}}
    arms = np.repeat([0.5, 0.515, 0.49, 0.513, 0.495, 0.499], 24) + np.tile(np.linspace(-0.01, 0.01, 24), 6)
    changes = {"plant.soc_start": arms.tolist(), "controller.i_arm_max": 600.0, "controller.i_max": 900.0}
    result = run("mmc-10kv", None, exact | changes | {"duration": 3.0, "record_interval": 0.02})
    power = after(result, "p_module", 1.5).reshape(-1, 6, 24).sum(axis=2)
    assert np.abs(power - 5e6 / 6).max() > 0.8e6 and np.abs(np.diff(power, axis=0)).max() < 0.15e6
    assert not [problem for problem in result.problems if problem.startswith(("Chatter", "Lasting"))]
