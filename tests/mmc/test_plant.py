"""The plant as plain Python, under modulation that is given."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from socfmu.plant_models.mmc import MmcPlant

OMEGA = 2 * np.pi * 50
LAGS = 2 * np.pi * np.arange(3) / 3
IDEAL = {"r_battery": 0.0, "r_switch": 0.0}


def open_loop(plant, ticks, depth, mean=0.5):
    """Equal modules under sinusoidal modulation, in phase with the grid. Returns each output, one row for each tick."""
    rows = []
    for tick in range(ticks):
        wave = 0.5 * depth * np.sin(OMEGA * (tick + 0.5) * plant.sample_time - LAGS)
        rows.append(plant.step(m=np.repeat(mean + np.outer(wave, [-1, 1]).ravel(), plant.cells), scope=1))
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}


@pytest.mark.parametrize("cells", [1, 2, 3, 4, 5])
def test_carriers_give_2n_plus_1_levels(cells):
    plant = MmcPlant(cells=cells, scope_points=23, v_source=250.0 * cells, v_rms=80.0 * cells, **IDEAL)
    levels = np.unique(open_loop(plant, 200, 0.95)["v_scope"].round(6))
    assert levels == pytest.approx(125.0 * np.arange(-cells, cells + 1))


@pytest.mark.parametrize("averaged", [0, 1])
def test_steady_currents_follow_equation_4(averaged):
    plant = MmcPlant(cells=2, v_nominal=500.0, r_arm=2.0, r_filter=0.5, averaged=averaged, oversampled=1, **IDEAL)
    outputs = open_loop(plant, 400, 0.5, mean=0.35)
    time = 1e-4 * np.arange(201, 401)[:, np.newaxis]
    i_phase = ((311 - 250) / complex(0.5 + 1.0, OMEGA * 2e-3) * np.exp(1j * (OMEGA * time - LAGS))).imag
    i_dc = (750 - 2 * 350) / (2 * 2.0)
    arms = i_dc + 0.5 * np.repeat(i_phase, 2, axis=1) * np.tile([-1, 1], 3)
    assert outputs["i_arm"][200:] == pytest.approx(arms, abs=0.2 if not averaged else 0.05)
    assert outputs["i_link"][200:].mean() == pytest.approx(3 * i_dc, rel=1e-3)


@pytest.mark.parametrize("averaged", [0, 1])
def test_floating_rails_take_the_voltage_of_the_legs_and_no_current(averaged):
    plant = MmcPlant(cells=2, v_nominal=500.0, r_arm=2.0, averaged=averaged, floating=1, **IDEAL)
    outputs = open_loop(plant, 100, 0.5, mean=0.35)
    assert outputs["v_link"] == pytest.approx(0.35 * 4 * 500, rel=0.01)
    assert outputs["i_arm"][:, ::2].sum(axis=1) == pytest.approx(0.0, abs=1e-8)
    assert np.abs(outputs["i_phase"]).max() > 30


@settings(max_examples=12)
@given(st.integers(0, 2**32), st.integers(1, 3), st.integers(0, 1), st.sampled_from([0.0, 2.2e-3]), st.integers(0, 1))
def test_energy_and_charge_are_conserved_under_any_modulation(seed, cells, averaged, c_dc, floating):
    random = np.random.default_rng(seed)
    plant = MmcPlant(
        cells=cells, v_nominal=1000.0 / cells, averaged=averaged, c_dc=c_dc, r_filter=0.02, floating=floating
    )
    net = turnover = 0.0
    for _ in range(40):
        m = np.where(random.random(6 * cells) < 0.05, np.nan, random.uniform(-0.2, 1.0, 6 * cells))
        outputs = plant.step(m=m, bypass=1.0 * (random.random(6 * cells) < 0.1))
        net += 1e-4 * (outputs["p_grid"] + outputs["p_link"] - outputs["p_loss"])
        turnover += 1e-4 * np.abs(outputs["p_module"]).sum()
        assert sum(outputs["i_phase"]) == pytest.approx(0.0, abs=1e-8)
    assert net == pytest.approx(outputs["e_stored"], abs=1e-6 * turnover)


def test_a_bypassed_module_takes_nothing():
    plant = MmcPlant(bypass=[1] + [0] * 23)
    outputs = open_loop(plant, 50, 0.6, mean=0.375)
    assert not outputs["p_module"][:, 0].any()
    assert outputs["p_module"][:, 1].any()
