"""The supplementary circuit's rules, the ordering, and what happens when balancing cannot go on."""

import math

import numpy as np
import pytest

from socfmu.controllers import status
from socfmu.controllers.balancing.sorting import Sorter
from socfmu.controllers.lbridge.strategies import LBridgeCell, LBridgeCellSbs
from socfmu.controllers.lbridge.string import NO_TRANSFER


def counts(outputs):
    """Of giving and of receiving cells."""
    groups = np.repeat(outputs["group"], len(outputs["insert"]) // len(outputs["group"])) * outputs["insert"]
    return int((groups == 2).sum()), int((groups == 3).sum())


def halves(high, low, count=8):
    return [high] * (count // 2) + [low] * (count // 2)


def test_the_supplementary_circuit_stops_at_balance_with_hysteresis():
    controller = LBridgeCellSbs(modules=4, soc_tolerance=0.01, hysteresis=0.5)
    spreads = [0.009, 0.011, 0.009, 0.006, 0.004, 0.006, 0.009, 0.011]
    running = [counts(controller.step(soc=halves(0.5 + spread, 0.5), v_dc=3.5)) != (0, 0) for spread in spreads]
    assert running == [False, True, True, True, False, False, False, True]


def test_counts_change_where_equation_5_would_pass_the_limit():
    # Two against one would drive (2 * 4.2 - 3.0) / 1.24 = 4.35 A.
    outputs = LBridgeCellSbs(modules=4).step(soc=halves(0.99, 0.01), v_dc=halves(4.2, 3.0))
    assert counts(outputs) == (2, 2)
    assert outputs["i_predicted"] == pytest.approx(2 * (4.2 - 3.0) / 1.32)


def test_counts_change_where_equation_5_would_be_of_no_use():
    outputs = LBridgeCellSbs(modules=6, r_balance=8.0).step(soc=halves(0.6, 0.4, 12), v_dc=3.5)
    assert counts(outputs) == (3, 1)


def test_the_transfer_is_skipped_and_flagged_when_no_counts_fit():
    outputs = LBridgeCellSbs(modules=4).step(soc=halves(0.6, 0.4), v_dc=12.0)
    assert (counts(outputs), outputs["status"]) == ((0, 0), NO_TRANSFER)


def test_two_modules_balance_off_line_though_equation_5_gives_no_receiver():
    assert counts(LBridgeCellSbs(modules=2).step(soc=[0.6, 0.6, 0.4, 0.4], v_dc=3.5)) == (2, 1)


def test_the_drop_under_load_does_not_hide_the_current():
    controller = LBridgeCellSbs(modules=4)
    soc, at_rest = [0.7, 0.7, 0.6, 0.6, 0.4, 0.4, 0.3, 0.2], np.array(halves(3.6, 3.3))
    current = (2 * 3.6 - 3.3) / 1.24
    controller.step(soc=soc, v_dc=at_rest)
    loaded = at_rest + 0.08 * current * np.array([-1, -1, 0, 0, 0, 0, 0, 1])
    assert [controller.step(v_dc=loaded)["i_predicted"] for _ in range(5)] == pytest.approx([current] * 5)


def test_a_cell_without_a_good_voltage_or_at_a_soc_limit_stays_out_of_the_balancing_loop():
    controller = LBridgeCellSbs(modules=4, soc_min=0.3)
    assert controller.step(soc=[0.8, 0.7, 0.6, 0.5, 0.4, 0.4, 0.3, 0.2], v_dc=3.5)["insert"][:4] == [1, 1, 0, 0]
    assert controller.step(v_dc=[math.nan] + [3.5] * 7)["insert"][:4] == [0, 1, 1, 0]
    assert counts(controller.step(soc=halves(0.3, 0.1), v_dc=3.5)) == (0, 0)


@pytest.mark.parametrize("pause", [{"disable": 1.0}, {"soc": 50.0}])
def test_without_balancing_the_cells_take_turns(pause):
    controller = LBridgeCellSbs(sample_time=2e-3)
    inputs = {"soc": np.linspace(0.2, 0.8, 12), "v_dc": 3.5, "v_ref": 10.0, "i_arm": 1.0} | pause
    ticks = [controller.step(**inputs) for _ in range(3000)]
    assert {(outputs["v_level"], counts(outputs)) for outputs in ticks} == {(10.5, (0, 0))}
    assert np.mean([outputs["insert"] for outputs in ticks], axis=0) == pytest.approx([3 / 12] * 12, abs=0.01)


def test_status_says_when_the_grid_pushes_a_cell_past_a_limit_or_asks_too_much():
    controller = LBridgeCell(modules=1, soc_max=0.8)
    assert controller.step(soc=[0.5, 0.8], v_dc=3.5, v_ref=3.5, i_arm=1.0)["status"] == 0
    assert controller.step(v_ref=7.0)["status"] == status.SOC_LIMIT
    assert controller.step(i_arm=-1.0)["status"] == 0
    assert controller.step(v_ref=7.5)["status"] == status.SATURATED


def test_ordering_takes_one_pass_a_tick_and_catches_up(monkeypatch):
    rng, count = np.random.default_rng(0), 1000
    controller = LBridgeCell(modules=count // 2)
    controller.step(soc=rng.uniform(size=count), v_dc=3.5, v_ref=350.0, i_arm=1.0)
    moved = []
    merge = Sorter.merge

    def counted(self, order, start, middle, stop):
        moved[-1] += stop - start
        merge(self, order, start, middle, stop)

    monkeypatch.setattr(Sorter, "merge", counted)
    soc = rng.uniform(size=count)
    for _ in range(6):  # stretches of 32, 64 ... 1024
        moved.append(0)
        outputs = controller.step(soc=soc)
    assert set(np.flatnonzero(outputs["insert"])) == set(np.argsort(soc)[:100])
    # Cells and modules are 1.5 lists. A whole sort would move each ten times.
    assert 0 < max(moved) <= 1.5 * count
    moved.append(0)
    for _ in range(6):
        controller.step()
    assert moved[-1] == 0


def test_sort_time_holds_the_order():
    controller = LBridgeCell(modules=1, sort_time=1e-3)
    controller.step(soc=[0.4, 0.6], v_dc=3.5, v_ref=3.5, i_arm=1.0)
    assert [controller.step(soc=[0.6, 0.4])["insert"][1] for _ in range(10)] == [0] * 9 + [1]


@pytest.mark.parametrize("values", [{"soc_min": 0.9, "soc_max": 0.1}, {"i_balance_min": 5.0}])
def test_contradicting_parameters_are_named(values):
    with pytest.raises(ValueError, match=f"{next(iter(values))} = .* is out of range"):
        LBridgeCellSbs(**values).initialize()
