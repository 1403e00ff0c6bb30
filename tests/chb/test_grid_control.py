"""The PLL and the current loop, on the averaged plant."""

import math

import numpy as np
import pytest

from socfmu.controllers import status
from socfmu.controllers.chb.mpc import ChbMpc
from socfmu.families.chb import FAMILY
from socfmu.metrics.waveform import fundamental
from socfmu.plant_models.chb import ChbPlant

ChbMpcGrid = FAMILY.with_grid_control(ChbMpc)


class Rig:
    def __init__(self, controller=None, **plant):
        self.plant = ChbPlant(averaged=1, **plant)
        self.plant.initialize()
        shared = {name: getattr(self.plant, name) for name in ("sample_time", "f_grid", "l_filter", "r_filter")}
        self.controller = ChbMpcGrid(**shared | (controller or {}))
        self.controller.initialize()

    def run(self, seconds, plant_inputs=None, **inputs):
        """Returns the complex power over the last two periods, and the largest current."""
        plant, rows = self.plant, []
        for _ in range(round(seconds / plant.sample_time)):
            measured = {name: getattr(plant, name) for name in ("soc", "v_dc", "v_grid", "i_arm")}
            m = list(self.controller.m)
            self.controller.step(**measured | inputs)
            plant.step(m=m, **plant_inputs or {})
            rows.append((plant.v_grid, plant.i_arm))
        frequency = plant.f_grid + plant.f_shift
        last = np.array(rows[-round(2 / frequency / plant.sample_time) :])
        (voltage, current), _ = fundamental(np.arange(len(last)) * plant.sample_time, last, frequency)
        return 0.5 * voltage * current.conjugate(), np.abs(rows)[:, 1].max()


@pytest.mark.parametrize(
    "plant",
    [
        {},
        {"f_grid": 60.0, "sample_time": 1.3e-4},
        {"sample_time": 9e-4},
        {"l_filter": 0.3e-3, "r_filter": 0.0},
        {"l_filter": 12e-3, "r_filter": 1.0},
    ],
    ids=str,
)
def test_it_draws_the_power_asked_for_with_gains_from_the_filter(plant):
    power, _ = Rig(**plant).run(0.35, p_ref=-60e3, q_ref=40e3)
    assert power == pytest.approx(-60e3 + 40e3j, rel=0.005)


@pytest.mark.parametrize("factor", [0.5, 2.0])
def test_a_wrong_inductance_leaves_no_error(factor):
    power, _ = Rig({"l_filter": factor * 5e-3}).run(0.3, p_ref=100e3)
    assert power == pytest.approx(100e3, rel=0.002)


@pytest.mark.parametrize("angle", [1.0, math.pi, 4.5])
def test_it_starts_at_any_grid_angle_without_a_surge(angle):
    rig = Rig()
    rig.plant.grid.angle = angle
    power, peak = rig.run(0.25, p_ref=110e3)
    assert power == pytest.approx(110e3, rel=0.005)
    assert peak < 1.05 * 141.4


@pytest.mark.parametrize("f_shift", [-3.0, 2.0])
def test_it_follows_the_grid_frequency(f_shift):
    rig = Rig()
    power, _ = rig.run(0.5, {"f_shift": f_shift}, p_ref=100e3)
    assert rig.controller.pll.omega / math.tau == pytest.approx(50 + f_shift, abs=0.01)
    assert power == pytest.approx(100e3, rel=0.003)


def test_a_sag_is_ridden_through_within_the_current_limit():
    rig = Rig({"i_max": 160.0})
    rig.run(0.15, p_ref=110e3)
    power, _ = rig.run(0.2, {"sag": 0.5}, p_ref=110e3)
    assert abs(power) == pytest.approx(0.5 * 0.5 * 1100 * math.sqrt(2) * 160, rel=0.01)
    assert rig.controller.status == status.CURTAILED
    rig.run(0.1, {"sag": 1.0}, p_ref=110e3)
    assert rig.controller.status == status.NO_GRID
    assert abs(rig.plant.i_arm) < 1.0
    power, peak = rig.run(0.3, {"sag": 0.0}, p_ref=110e3)
    assert power == pytest.approx(110e3, rel=0.005)
    assert peak < 1.1 * 160


@pytest.mark.parametrize("sensor", ["v_grid", "i_arm", "p_ref"])
def test_a_lost_sensor_is_bridged_and_flagged(sensor):
    rig = Rig()
    rig.run(0.25, p_ref=100e3)
    power, _ = rig.run(0.06, **{"p_ref": 100e3, sensor: math.nan})
    assert rig.controller.status == status.BAD_INPUT
    assert power == pytest.approx(100e3, rel=0.03)
    rig.run(0.001, p_ref=100e3)
    assert rig.controller.status == 0
