"""The controllers as plain Python, on waveforms that are given."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from socfmu.controllers import status
from socfmu.controllers.arm import Arm
from socfmu.controllers.balancing.disparity import DisparityLimit
from socfmu.controllers.grid.pll import Pll
from socfmu.controllers.mmc import flags
from socfmu.controllers.mmc.ac_side import AcSide
from socfmu.controllers.mmc.arm_range import ArmRange
from socfmu.controllers.mmc.circulation import Circulation
from socfmu.controllers.mmc.currents import Currents
from socfmu.controllers.mmc.leg import Leg
from socfmu.families.mmc import FAMILY

SAMPLE_TIME = 1e-3
LAGS = 2 * np.pi * np.arange(3) / 3
EACH = pytest.mark.parametrize("name", FAMILY.controllers)
transfers = st.lists(st.floats(-3e4, 3e4), min_size=6, max_size=6).map(lambda powers: powers - np.mean(powers))


class Rig:
    """Two 500 V modules an arm at the paper's charging point. Only the circulating currents answer the controller."""

    def __init__(self, name, order=1, **parameters):
        self.controller = FAMILY.controllers.get(name, name)(
            cells=2, sample_time=SAMPLE_TIME, p_max=2e4, p_min=-2e4, **parameters
        )
        self.controller.initialize()
        self.angle = -order * LAGS
        self.i_circ = np.zeros(3)

    def inputs(self):
        i_arm = np.repeat(self.i_circ, 2) + np.outer(100 * np.cos(self.angle), [-1, 1]).ravel()
        terminals = {"v_ref": 311 * np.cos(self.angle), "i_arm": i_arm, "v_link": 750, "p_ac": 93.3e3, "p_dc": -37.5e3}
        soc = np.linspace(0.5, 0.52, 12) + 1e-6 * self.angle[0]  # one that stood still would be taken for a slow BMS's
        return {"soc": soc, "v_dc": 500, "bypass": 0, "disable": 0, **terminals}

    def step(self, **changes):
        drive = 375 - 250 * np.reshape(self.controller.m, (3, 4)).sum(axis=1)
        outputs = self.controller.step(**self.inputs() | changes)
        self.i_circ += SAMPLE_TIME / 1e-3 * (drive - 0.1 * self.i_circ)
        self.angle += 2 * np.pi * 50 * SAMPLE_TIME
        return outputs


def circulate(transfer, q_common, i_grid, i_arm_max):
    """One period of the circulating currents, after the smoothing has settled, and the grid's angle."""
    ac, currents, circulation = AcSide(), Currents(), Circulation()
    ac.setup(SAMPLE_TIME, 50.0, 1e-3, 0.1)
    circulation.setup(SAMPLE_TIME, 50.0, i_arm_max)
    circulation.v_link, circulation.i_common, circulation.v_room = 750.0, -10.0, [1e3] * 6
    circulation.transfer, circulation.q_common, circulation.scale = list(transfer), q_common, 1.0
    angles = 2 * np.pi * np.arange(200) / 20
    rows = []
    for angle in angles:
        i_vector = i_grid * np.exp(1j * angle)
        currents.alpha, currents.beta = i_vector.real, i_vector.imag
        ac.update(list(311 * np.cos(angle + 1.5 * angles[1] - LAGS)), currents, 1.0)
        circulation.update(list(transfer), q_common, ac, currents)
        rows.append(list(circulation.current))
    return np.array(rows[-20:]), np.exp(1j * (angles[-20:, np.newaxis] - LAGS))


@settings(max_examples=25)
@given(transfers, st.floats(-1e4, 1e4), st.complex_numbers(max_magnitude=200))
def test_circulating_currents_move_the_powers_asked_for(transfer, q_common, i_grid):
    """The arms' powers follow from equations 1, 2 and 4 alone, apart from the heat."""
    i_circ, turn = circulate(transfer, q_common, i_grid, 1e4)
    assert i_circ.sum(axis=1) == pytest.approx(-30.0)
    phasor = 2 * np.mean(i_circ * turn.conj(), axis=0)
    drive = (complex(0.1, 2 * np.pi * 50 * 1e-3) * phasor * turn).real
    v_ac, i_ac = 311 * turn.real, (i_grid * turn).real
    upper, lower = (
        np.mean((375 - drive + sign * v_ac) * (i_circ + sign * i_ac / 2) + drive * i_circ, axis=0) for sign in (-1, 1)
    )
    powers = np.column_stack([upper, lower]).ravel()
    assert powers - powers.mean() == pytest.approx(transfer, abs=1.0)


@settings(max_examples=25)
@given(transfers, st.floats(-1e4, 1e4), st.complex_numbers(max_magnitude=200))
def test_references_respect_the_arm_current_limit(transfer, q_common, i_grid):
    i_circ, turn = circulate(transfer, q_common, i_grid, 120.0)
    assert i_circ.sum(axis=1) == pytest.approx(-30.0)
    assert (np.abs(i_circ) + np.abs((i_grid * turn).real) / 2).max() <= 120.0 + 1e-6


@given(st.floats(-500, 2500), st.floats(-900, 900), st.floats(0, 1000), st.floats(0, 1000))
def test_a_leg_makes_its_sum_first_and_says_when_it_falls_short(v_sum, v_ac, upper_most, lower_most):
    leg = Leg()
    leg.split(v_sum, v_ac, upper_most, lower_most)
    assert -1e-9 <= leg.v_upper <= upper_most + 1e-9 and -1e-9 <= leg.v_lower <= lower_most + 1e-9
    assert leg.v_upper + leg.v_lower == pytest.approx(np.clip(v_sum, 0, upper_most + lower_most))
    assert leg.saturated or (leg.v_lower - leg.v_upper) / 2 == pytest.approx(v_ac, abs=1e-9)


def test_leg_loops_do_not_wind_up():
    leg, pll = Leg(), Pll()
    leg.setup(1e-4, 50.0, 1e-3, 0.1, 0.0)
    pll.setup(1e-4, 50.0)
    for tick in range(20_000):
        drive = leg.control(50.0 + 50.0 * math.cos(math.tau * tick / 200), 1000.0, pll)
        leg.split(750.0 - 2.0 * drive, 0.0, 1000.0, 1000.0)
    # 375 V takes the arms to zero. Free integrators would hold 25 kV by now.
    assert abs(leg.integral) < 400.0
    assert math.hypot(leg.regulator.real, leg.regulator.imaginary) * leg.regulator.k_p < 400.0


@pytest.mark.parametrize("modules", [1, 2, 3])
def test_disparity_limit_of_half_bridges_meets_its_definition(modules):
    angle = 2 * np.pi * np.arange(200) / 200
    voltage, current = 375 - 311 * np.cos(angle), -17 - 100 * np.cos(angle + 0.3)
    arm, limit = Arm(n=4), DisparityLimit()
    arm.m_min, arm.total_voltage = 0.0, 1000.0
    limit.setup(1e-4, 0.02)
    for v, i in zip(voltage, current, strict=True):
        limit.observe(arm, v, i)
    w = 250.0 * modules
    most = np.mean(current * np.where(current >= 0, np.minimum(w, voltage), np.maximum(0, voltage - (1000 - w))))
    assert modules / 4 * np.mean(voltage * current) + limit.headroom(modules / 4) == pytest.approx(most)


@EACH
@settings(max_examples=8)
@given(st.lists(st.floats(0.2, 0.8), min_size=12, max_size=12), st.lists(st.floats(5, 15), min_size=12, max_size=12))
def test_modules_make_the_phase_voltage_whatever_their_charge(name, soc, capacity):
    rig = Rig(name, capacity=capacity)
    for tick in range(100):
        v_ref, outputs = rig.inputs()["v_ref"], rig.step(soc=np.add(soc, 1e-6 * rig.angle[0]))
        m = np.reshape(outputs["m"], (3, 2, 2))
        assert m.min() >= 0.0 and m.max() <= 1.0
        upper, lower = 500 * m.sum(axis=2).T
        assert tick < 20 or (lower - upper) / 2 == pytest.approx(v_ref, abs=1e-6)
    assert np.ptp(m, axis=2).max() > 0.01 or np.ptp(np.reshape(soc, (6, 2)), axis=1).max() < 0.001


@EACH
@pytest.mark.parametrize("seed", range(2))
def test_wild_inputs_poison_nothing(name, seed):
    random = np.random.default_rng(seed)
    wild = [math.nan, math.inf, -math.inf, 1e300, 1e11, -1e11, 0.0, 1e-300, -1.0, 80.0]
    rig, undisturbed = Rig(name), Rig(name)
    for tick in range(1500):
        inputs = rig.inputs()
        for key in inputs if 100 <= tick < 300 else ():
            shape = np.shape(getattr(rig.controller, key))
            if random.random() < 0.3:
                inputs[key] = np.where(random.random(shape) < 0.5, random.choice(wild, shape), inputs[key]).tolist()
        outputs = rig.step(**inputs)
        assert all(0.0 <= m <= 1.0 for m in outputs["m"])
        assert all(abs(current) <= 160.0 + 1e-6 for current in outputs["i_circ_ref"])
        expected = undisturbed.step()
    assert outputs["status"] == expected["status"] == 0
    assert outputs["i_circ_ref"] == pytest.approx(expected["i_circ_ref"], abs=3.0)


@EACH
def test_phases_in_the_wrong_order_are_reported_and_get_no_ac_current(name):
    rig = Rig(name, order=-1)
    rows = [rig.step() for _ in range(400)][-20:]
    assert all(row["status"] & flags.NO_AC_VOLTAGE for row in rows)
    assert np.ptp([row["i_circ_ref"] for row in rows], axis=0).max() < 1.0


@EACH
def test_soc_in_percent_pauses_balancing(name):
    rig = Rig(name)
    for _ in range(400):
        outputs = rig.step(soc=np.linspace(50, 52, 12))
    assert outputs["status"] == status.BAD_SOC
    assert np.ptp(np.reshape(outputs["m"], (6, 2)), axis=1).max() < 1e-6


def test_mpc_has_no_gains():
    assert not [member.name for member in FAMILY.controllers["mmc_mpc"].declared("parameter") if "k_" in member.name]


@pytest.mark.parametrize("parent", [FAMILY.base, *FAMILY.controllers.values()])
def test_a_strategy_may_set_the_output_or_its_arm(parent):
    class SetsOutput(parent):
        def share(self, a, v_arm):
            super().share(a, v_arm)
            self.m[2 * a] += 0.01
            self.m[2 * a + 1] = 0.5

    class SetsArm(parent):
        def share(self, a, v_arm):
            super().share(a, v_arm)
            self.arms[a].m[0] += 0.01
            self.arms[a].m[1] = 0.5

    one, other = Rig(SetsOutput), Rig(SetsArm)
    for _ in range(60):
        outputs = one.step()
        assert outputs == other.step()
        assert outputs["m"][1::2] == [0.5] * 6


@given(st.lists(st.tuples(st.floats(50, 900), st.floats(0, 1e5)), min_size=1, max_size=8))
def test_where_modules_cannot_differ_the_tightest_limit_for_each_volt_bounds_the_arm(modules):
    voltage, limits = map(list, zip(*modules, strict=True))
    arm, arm_range = Arm(n=len(modules)), ArmRange(n=len(modules))
    arm.read([0.5] * arm.n, voltage, [0.0] * arm.n, 0)
    arm_range.setup()
    reach = arm_range.reach(arm, limits, True, SimpleNamespace(headroom=lambda share: 0.0))
    assert reach == pytest.approx(min(np.divide(limits, voltage)) * sum(voltage))


def test_mpc_does_not_steer_by_a_current_that_is_only_noise_also_under_a_new_limit():
    rig, noise = Rig("mmc_mpc", stirring_max=0.0), np.random.default_rng(0)
    idle = {"p_ac": 0.0, "p_dc": 0.0}
    for tick in range(200):
        rig.controller.assign({"i_arm_max": 160.0 if tick < 20 else 120.0})
        soc = np.tile([0.4, 0.6], 6) + 1e-6 * rig.angle[0]
        outputs = rig.step(soc=soc, i_arm=noise.normal(0.0, 1e-5, 6), **idle)
    assert np.ptp(np.reshape(outputs["m"], (6, 2)), axis=1).max() < 0.02
