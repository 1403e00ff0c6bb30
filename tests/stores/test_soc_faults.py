"""A SoC that is lost or frozen, and the end of a charge, on real batteries."""

import numpy as np
import pytest

from benchmarks.coarse_soc import EXACT, Bms, Store
from socfmu.controllers import status

KEEPERS = ["chb_mpc", "chb_rule", "star_mpc", "lbridge_cell_sbs", "lstar_cell_sbs"]
LIMITS = {"controller.soc_min": 0.1, "controller.soc_max": 0.9}
WORST = Bms(0.01, 2.0, 0.001)


@pytest.mark.parametrize(
    ("reads", "bit", "bms", "sign", "believed"),
    [
        ("nan", status.BAD_SOC, WORST, 1, 100.0),
        ("stuck", status.SOC_DOUBTED, WORST, -1, 100.0),
        ("stuck", status.SOC_DOUBTED, EXACT, 1, 120.0),
        ("nan", status.BAD_SOC, Bms(0.001, 1.0, 0.0005), -1, 110.0),
    ],
    ids=["lost", "frozen", "frozen, exact, wrong capacity", "lost, wrong capacity"],
)
@pytest.mark.parametrize("controller", KEEPERS)
def test_the_charge_is_counted_on_to_within_half_a_point_of_the_limit(controller, reads, bit, bms, sign, believed):
    """The second module fails about 11 points from the limit, after 9 points of good readings."""
    store = Store(controller, bms, load=sign)
    seconds = 3600.0 / store.rate()
    fault = [{"time": 0.09 * seconds, "item": 2, "reads": reads}]
    changes = LIMITS | {"sensors.soc.fault": fault, "controller.capacity": believed}
    run = store.run(0.5 + 0.2 * sign, 0.26 * seconds, seconds / 60.0, **changes)
    furthest = np.abs(run.ticks["plant.soc"] - 0.5).max(axis=0)
    assert furthest.max() < 0.405 and furthest[1] > 0.39
    flagged = run.flagged(bit)
    assert 0.09 * seconds <= flagged[0] < 0.115 * seconds and flagged[-1] == run.time[-1]


@pytest.mark.parametrize("sign", [1, -1], ids=["full", "empty"])
@pytest.mark.parametrize("bms", [Bms(0.01, 1.0, 0.001), Bms(0.0, 0.1, 0.001)], ids=["1 %", "no step"])
@pytest.mark.parametrize("controller", KEEPERS)
def test_a_store_at_its_limit_stops_once_and_starts_when_the_power_turns(controller, bms, sign):
    store = Store(controller, bms, load=sign)
    turn = [{"time": 300.0, "p_ref": -sign * store.rating}]
    run = store.run(0.5 + sign * np.linspace(0.385, 0.39, store.count), 330.0, 25.0, event=turn, **LIMITS)
    power = sign * np.convolve(run.means("plant.p_grid")[16:, 0], np.ones(8) / 8, "valid") / store.rating
    before = power[: int(300.0 / 25.0 * 50) - 24]
    assert before[0] > 0.95 and abs(before[-100:].mean()) < 0.02
    assert (before - np.minimum.accumulate(before)).max() < 0.1, "the power rises again"
    assert 0.395 < np.abs(run.ticks["plant.soc"] - 0.5).max() < 0.405
    assert power[-1] < -0.95


@pytest.mark.parametrize("sign", [1, -1], ids=["full", "empty"])
def test_a_lost_soc_is_counted_through_a_boost_stage_and_its_loss(sign):
    """All readings fail 5 points from the limit. The stage loses a fifth, so a count without that is a point off."""
    boost = {"plant.v_nominal": 60.0, "plant.v_boost": 110.0, "plant.c_dc": 0.02, "plant.eta_boost": 0.8}
    lost = {"sensors.soc.fault": [{"time": 10.0, "reads": "nan"}]}
    run = Store("chb_mpc", WORST, load=0.5 * sign).run(0.5 + 0.35 * sign, 900.0, 40.0, **LIMITS | boost | lost)
    assert np.abs(run.ticks["plant.soc"] - 0.5).max() == pytest.approx(0.4, abs=0.005)


@pytest.mark.parametrize("sign", [1, -1], ids=["full", "empty"])
def test_a_reading_that_may_hide_a_soc_beyond_the_limit_stops_the_store(sign):
    """A reading of 90 % may be up to 90.5 %, and the limit is 90.2 %."""
    limits = {"controller.soc_min": 0.098, "controller.soc_max": 0.902}
    run = Store("chb_mpc", Bms(0.01, 1.0), load=sign).run(0.5 + 0.404 * sign, 2.0, **limits)
    assert abs(run.means("plant.p_grid")[-20:].mean()) < 0.01 * 15e3
