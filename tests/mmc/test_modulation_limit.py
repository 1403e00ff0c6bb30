"""Stores whose speed is bounded by how much the modules of one arm can differ."""

from dataclasses import replace

import numpy as np
import pytest

from socfmu.metrics.mmc_shortest_time import MmcAtWork, shortest_time

RAMP = np.linspace(0.45, 0.52, 8)
STORE = {
    "cells": 8,
    "threshold": 0.0005,
    "plant.v_rms": 230.9,
    "plant.v_source": 700.0,
    "plant.v_nominal": 100.0,
    "plant.chemistry": "li-ion",
    "plant.capacity": 50.0,
    "plant.l_arm": 2e-3,
    "plant.soc_start": np.concatenate([RAMP, 1 - RAMP, RAMP, RAMP, 1 - RAMP, 1 - RAMP]).tolist(),
    "inputs.p_ref": 50e3,
    "inputs.p_dc": 0.0,
    "speed_up": 40,
    "record_interval": 4.0,
}


def two_in_each_arm(soc):
    """Modules of 1 MJ and 400 V in arms that stand at half their range, with 10 A allowed."""
    big = np.full(12, 1e6)
    arm = np.repeat(np.arange(6), 2)
    return MmcAtWork(arm, np.ravel(soc), big, -big, big, 0.0, 800.0, 0.0, 1 + 0j, 0j, 10.0, np.full(12, 400.0))


def test_bound_for_one_arm():
    """10 A flow one way and then the other, and the emptier module makes 400 V and then none: 200 V times 10 A."""
    mmc = two_in_each_arm([[0.49, 0.51]] + [[0.5, 0.5]] * 5)
    assert shortest_time(mmc) == pytest.approx(0.01 * 1e6 / 2000)
    assert shortest_time(replace(mmc, v_dc=None)) == pytest.approx(0.01 * 1e6 / 1e6)


def test_bound_for_all_arms():
    """Three currents that add up to zero have a mean size of two thirds of their limit at most."""
    assert shortest_time(two_in_each_arm([[0.49, 0.51]] * 6)) == pytest.approx(1.5 * 0.01 * 1e6 / 2000)


def test_bound_for_an_arm_near_the_end_of_its_range():
    """In an arm that makes 80 V, a module can make at most 40 V more or less than its half."""
    mmc = replace(two_in_each_arm([[0.49, 0.51]] + [[0.5, 0.5]] * 5), v_link=160.0)
    assert shortest_time(mmc) == pytest.approx(0.01 * 1e6 / 400)


def test_mpc_uses_spare_current_to_level_modules_and_then_stops(run):
    """The terminals' current alone, 51 A of the 160 A allowed, takes seven times the bound."""
    result = run("mmc-charge", "mmc_mpc", STORE | {"duration": 520.0}, coarse=True)
    summary = result.summary
    assert summary["shortest_time"] < summary["balancing_time"] < 3.0 * summary["shortest_time"]
    assert summary["arm_current_peak"] < 1.03 * 160.0
    assert summary["power_violation_time"] == 0
    assert np.abs(result.trace["i_link"][3:]).max() < 0.5
    assert result.trace["i_balancing_rms"][-1].max() < 1.0


@pytest.mark.parametrize("stirring_max", [0.0, 0.25, 1.0])
def test_modules_level_at_idle_as_far_as_stirring_max_allows(run, stirring_max):
    idle = {"inputs.p_ref": 0.0, "plant.soc_start": np.tile(RAMP, 6).tolist(), "duration": 60.0}
    summary = run(
        "mmc-charge", "mmc_mpc", STORE | idle | {"controller.stirring_max": stirring_max}, coarse=True
    ).summary
    closed = summary["spread_start"] - summary["spread_end"]
    assert closed > 0.003 if stirring_max else closed < 0.001
    assert summary["balancing_current_rms"] < 160.0 * stirring_max / np.sqrt(2) + 2.0
