"""The family's figures of merit, on cases that can be worked out by hand."""

import math
from dataclasses import replace

import numpy as np
import pytest

from socfmu.metrics.arm_currents import ArmCurrents
from socfmu.metrics.link_ripple import LinkRipple
from socfmu.metrics.mmc_shortest_time import MmcAtWork, shortest_time
from socfmu.metrics.mmc_spreads import LevelSpreads
from socfmu.metrics.usable_energy import usable_energy
from socfmu.simulation.loop import Chunk

TIME = 1e-4 * np.arange(1, 201)
ANGLE = 2 * np.pi * (50 * TIME[:, np.newaxis] - np.arange(3) / 3)


def measured(analysis, signals):
    ends = np.cumsum([values.shape[1] for values in signals.values()])
    columns = {name: slice(end - signals[name].shape[1], end) for name, end in zip(signals, ends, strict=True)}
    table = np.hstack(list(signals.values()))
    analysis.observe(Chunk(TIME[: len(table)], table, columns, True))
    return {metric.key: metric.value for metric in analysis.metrics()}


def idle(soc):
    """One module of 1 MJ in each arm, and limits on their power that never bind."""
    big = np.full(6, 1e6)
    return MmcAtWork(np.arange(6), np.array(soc), big, -big, big, 0.0, 750.0, 0.0, 300 + 0j, 0j, 10.0)


def test_shortest_time_between_phases():
    """Phase a gains and phase b loses 10 A times 750 V, on 2 MJ each."""
    mmc = idle([0.49, 0.49, 0.51, 0.51, 0.5, 0.5])
    assert shortest_time(mmc) == pytest.approx(0.01 * 2e6 / 7500)
    assert shortest_time(mmc, 0.005) == pytest.approx(0.0075 * 2e6 / 7500)


def test_shortest_time_between_arms():
    """Each upper arm gives its lower arm 10 A times 300 V / 2."""
    assert shortest_time(idle([0.51, 0.49] * 3)) == pytest.approx(0.01 * 1e6 / 1500, rel=2e-3)


def test_shortest_time_under_a_power_limit():
    mmc = idle([0.44, 0.5, 0.5, 0.5, 0.5, 0.5])
    assert shortest_time(replace(mmc, p_max=np.full(6, 100.0))) == pytest.approx(0.05 * 1e6 / 100)
    assert shortest_time(replace(mmc, p_max=np.zeros(6))) == math.inf
    assert shortest_time(mmc, 0.1) == 0.0


def test_usable_energy():
    soc, energy = np.array([0.5, 0.7]), np.array([100.0, 300.0])
    assert usable_energy(soc, energy, 0.0, 1.0, by_capacity=False) == pytest.approx(2 * 100)
    assert usable_energy(soc, energy, 0.0, 1.0, by_capacity=True) == pytest.approx(400 * 0.8)
    assert usable_energy(soc, energy, 0.55, 0.65, by_capacity=True) == 0.0


def test_link_ripple_counts_the_grid_frequency_alone():
    i_link = -50 + 2 * np.sin(ANGLE[:, :1]) + 5 * np.sin(2 * ANGLE[:, :1])
    figures = measured(LinkRipple(50.0, 1.0), {"plant.i_link": i_link, "input.f_shift": 0 * i_link})
    assert figures["link_ripple"] == pytest.approx(0.04)


def test_arm_currents_part_the_balancing_from_the_terminals():
    terminals = -10 + np.repeat(100 * np.cos(ANGLE), 2, axis=1) * np.tile([-1, 1], 3)
    i_arm = terminals + np.repeat(20 * np.cos(ANGLE), 2, axis=1)
    figures = measured(ArmCurrents(160.0, 0.1, 1e-4), {"plant.i_arm": i_arm})
    assert (figures["arm_current_peak"], figures["arm_current_terminal_peak"]) == pytest.approx((130, 110))
    assert figures["balancing_energy_lost"] == pytest.approx(6 * 0.1 * 20**2 / 2 * 0.02)


def test_spreads_leave_out_a_bypassed_module():
    soc = np.array([[0.5, 0.9, 0.52, 0.56, 0.5, 0.5, 0.5, 0.5, 0.49, 0.49, 0.49, 0.49]])
    figures = measured(LevelSpreads(), {"plant.soc": soc, "input.bypass": 1.0 * (soc > 0.8)})
    assert figures["phases_spread_end"] == pytest.approx(0.03)
    assert figures["arms_spread_end_by_phase"] == pytest.approx([0.04, 0, 0])
    assert figures["modules_spread_end_by_arm"] == pytest.approx([0, 0.04, 0, 0, 0, 0])
