"""What the controllers guarantee for any input at all."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from socfmu.controllers.lbridge.star import LStarCellSbs
from socfmu.controllers.lbridge.strategies import LBridgeCell, LBridgeCellSbs, LBridgeModule, LBridgeModuleSbs
from socfmu.plant_models.lbridge import LBridgePlant

STRATEGIES = [LBridgeCell, LBridgeModule, LBridgeCellSbs, LBridgeModuleSbs]
SWITCHES = ("insert", "polarity", "sw_at", "sw_bt", "sw_bc", "sw_ct", "sw_cc")
WILD = [math.nan, math.inf, -math.inf, 1e308, -1e308, 1e11, 1e3, 55.0, -3.0, 0.0, 1e-300, 0.01]


@st.composite
def runs(draw, strings=1):
    """Sizes, parameters and some ticks of inputs: cells of any voltage, with none, few or many wild values."""
    sizes = {"cells": draw(st.integers(1, 6)), "modules": draw(st.integers(1, 14))}
    parameters = {
        "r_cell": draw(st.sampled_from([0.08, 1e-3, 0.5])),
        "r_balance": draw(st.sampled_from([1.0, 0.0, 3.0])),
        "i_balance_max": draw(st.sampled_from([4.2, 1.0, 30.0])),
    }
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    wildness = draw(st.sampled_from([0.0, 0.0, 0.02, 0.3]))
    low, high = draw(st.sampled_from([(3.3, 3.6), (2.5, 4.2), (1.0, 1.5), (0.5, 14.0)]))
    count = strings * sizes["cells"] * sizes["modules"]

    def spoiled(values):
        return np.where(
            rng.uniform(size=np.shape(values)) < wildness, rng.choice(WILD, np.shape(values)), values
        ).tolist()

    shape = () if strings == 1 else strings
    ticks = [
        {
            "soc": spoiled(rng.uniform(size=count)),
            "v_dc": spoiled(rng.uniform(low, high, count)),
            "bypass": spoiled(1.0 * (rng.uniform(size=count) < 0.15)),
            "disable": spoiled(float(rng.uniform() < 0.1)),
            "v_ref": spoiled(rng.uniform(-1.0, 1.0, shape) ** 5 * high * count / strings),
            "i_arm" if strings == 1 else "i_phase": spoiled(rng.normal(size=shape)),
        }
        for _ in range(8)
    ]
    return sizes, parameters, ticks


def cells_in(group, outputs):
    cells = len(outputs["insert"]) // len(outputs["group"])
    return (np.array(outputs["insert"]) == 1) & (np.repeat(outputs["group"], cells) == group)


def check_switches(inputs, outputs):
    at, bt, bc, ct, cc, insert, polarity, group = (
        np.array(outputs[name]) for name in ("sw_at", "sw_bt", "sw_bc", "sw_ct", "sw_cc", "insert", "polarity", "group")
    )
    assert set(np.hstack([at, bt, bc, ct, cc, insert])) <= {0, 1}
    assert (at + bt + ct <= 1).all(), "a module is in two groups"
    assert (bt + bc == 1).all() and (ct + cc == 1).all(), "a module is shorted, or a string is open"
    assert (at + 2 * bt + 3 * ct == group).all() and (np.abs(polarity) == at).all()
    assert (insert.reshape(len(group), -1).any(axis=1) == (group > 0)).all()
    assert not insert[~(np.array(inputs["bypass"]) < 0.5)].any(), "a bypassed cell is inserted"


@pytest.mark.parametrize("strategy", STRATEGIES)
@settings(max_examples=60)
@given(runs())
def test_the_switches_are_legal_and_the_balancing_current_is_safe(strategy, run):
    sizes, parameters, ticks = run
    controller, plant = strategy(**sizes, **parameters), LBridgePlant(**sizes)
    for inputs in ticks:
        outputs = controller.step(**inputs)
        check_switches(inputs, outputs)
        assert plant.step(**{name: outputs[name] for name in SWITCHES})["status"] == 0

        giving, receiving, v_dc = cells_in(2, outputs), cells_in(3, outputs), np.array(inputs["v_dc"])
        assert giving.any() == receiving.any(), "a string is shorted through the resistor"
        assert strategy.SUPPLEMENTARY or not giving.any()
        assert 0.0 <= outputs["i_predicted"] <= parameters["i_balance_max"]
        if giving.any():
            resistance = (giving.sum() + receiving.sum()) * parameters["r_cell"] + parameters["r_balance"]
            current = (v_dc[giving].sum() - v_dc[receiving].sum()) / resistance  # equation 4
            assert abs(current) <= parameters["i_balance_max"] + 1e-9


@settings(max_examples=30)
@given(runs(strings=3))
def test_the_same_holds_in_each_of_three_phases(run):
    sizes, parameters, ticks = run
    controller = LStarCellSbs(**sizes, **parameters)
    for inputs in ticks:
        outputs = controller.step(**inputs)
        check_switches(inputs, outputs)
        giving, receiving = (cells_in(group, outputs).reshape(3, -1).any(axis=1) for group in (2, 3))
        assert (giving == receiving).all()
        assert all(0.0 <= current <= parameters["i_balance_max"] for current in outputs["i_predicted"])


@pytest.mark.parametrize("strategy", STRATEGIES)
@settings(max_examples=60)
@given(runs())
def test_the_output_is_within_half_a_cell_of_v_ref_unless_every_cell_is_in(strategy, run):
    sizes, parameters, ticks = run
    controller = strategy(**sizes, **parameters)
    voltage = np.zeros(controller.count)
    for inputs in ticks:
        outputs = controller.step(**inputs)
        measured = np.array(inputs["v_dc"])
        voltage = np.where(np.abs(measured) <= 1e12, measured, voltage)
        voltage = np.where((np.array(inputs["bypass"]) < 0.5) & (voltage >= 1e-3), voltage, 0.0)
        v_ref = inputs["v_ref"] if abs(inputs["v_ref"]) <= 1e12 else 0.0
        level = (np.repeat(outputs["polarity"], sizes["cells"]) * outputs["insert"]) @ voltage
        assert outputs["v_level"] == pytest.approx(level)
        assert level * v_ref >= 0.0
        if abs(level) < abs(v_ref):
            assert (
                abs(v_ref - level) <= 0.5 * voltage[~cells_in(1, outputs)].max(initial=0.0)
                or (cells_in(1, outputs) == (voltage > 0.0)).all()
            )
        else:
            assert abs(v_ref - level) <= 0.5 * voltage[cells_in(1, outputs)].max(initial=0.0)


@pytest.mark.parametrize("strategy", STRATEGIES)
@settings(max_examples=60)
@given(st.integers(1, 6), st.integers(1, 30), st.integers(0, 2**32), st.floats(-1.2, 1.2), st.sampled_from([-1, 1]))
def test_the_inserted_cells_are_the_nearest_level_of_the_priority_list(strategy, cells, modules, seed, depth, i_arm):
    rng, count = np.random.default_rng(seed), cells * modules
    soc, v_dc, capacity = rng.uniform(size=count), rng.uniform(2.5, 4.2, count), rng.uniform(1, 3, count)
    serving, v_ref = rng.uniform(size=count) < 0.85, depth * 3.3 * count
    outputs = strategy(cells=cells, modules=modules, capacity=capacity).step(
        soc=soc, v_dc=v_dc, bypass=1.0 * ~serving, v_ref=v_ref, i_arm=i_arm
    )

    def key(k):
        mates = serving & (np.arange(count) // cells == k // cells)
        return (np.average(soc[mates], weights=capacity[mates]), soc[k]) if strategy.MODULE_PRIORITY else soc[k]

    order = sorted(np.flatnonzero(serving), key=key, reverse=v_ref * i_arm < 0)
    levels = np.cumsum([0.0, *v_dc[order]])
    assert set(np.flatnonzero(cells_in(1, outputs))) == set(order[: np.abs(levels - abs(v_ref)).argmin()])


@settings(max_examples=60)
@given(st.integers(1, 6), st.integers(2, 30), st.integers(0, 2**32), st.floats(0.0, 0.3))
def test_the_fullest_cells_of_the_higher_modules_feed_the_emptiest_of_the_lower(cells, modules, seed, depth):
    soc = np.random.default_rng(seed).uniform(size=cells * modules)
    outputs = LBridgeCellSbs(cells=cells, modules=modules).step(soc=soc, v_dc=3.5, v_ref=depth * 3.5 * len(soc))
    by_module = soc.reshape(modules, cells)
    idle = sorted((z for z in range(modules) if outputs["group"][z] != 1), key=lambda z: by_module[z].mean())
    half = len(idle) // 2
    if half * cells >= 4:
        giving = half * cells // 2
        receiving = giving - (giving // 10 + 1)  # equation 5
        assert sorted(soc[cells_in(2, outputs)]) == sorted(by_module[idle[-half:]].flat)[-giving:]
        assert sorted(soc[cells_in(3, outputs)]) == sorted(by_module[idle[:half]].flat)[:receiving]
