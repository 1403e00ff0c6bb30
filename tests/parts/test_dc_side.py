import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter

from socfmu.fmu_src.block import Part
from socfmu.plant_models.bridges import Bridges
from socfmu.plant_models.chb import ChbPlant
from socfmu.plant_models.dc_side import SERIES_LIMIT, DcSide, _relaxed_a_little

STEPS = 50_000
EMF, RESISTANCE, CURRENT = 100.0, 0.1, 40.0


@pytest.mark.parametrize("is_smooth", [False, True])
@settings(max_examples=40)
@given(st.floats(-2, 2), st.floats(0.1, 3), st.floats(0.1, 0.9), st.floats(0.1, 0.9), st.booleans(), st.floats(-3, 3))
def test_pulses_do_what_the_circuit_does_in_small_steps(is_smooth, log_tau, period, duty, part, on, before):
    period += is_smooth
    tau, width = 10.0**log_tau + is_smooth / SERIES_LIMIT, duty * period
    edge = part * min(width if on else period - width, 1.0)
    pulses = ((np.arange(STEPS) + 0.5) / STEPS - edge + on * width) % period < width
    # tau dx/dt = R i - x by the midpoint rule, where x is the capacitor's voltage above the battery's.
    half = 0.5 / (STEPS * tau)
    keep, gain = (1 - half) / (1 + half), 2 * half / (1 + half)
    ends, _ = lfilter([gain], [1, -keep], RESISTANCE * CURRENT * pulses, zi=[keep * before])
    above = 0.5 * (np.append(before, ends[:-1]) + ends)

    side = DcSide()
    side.battery.setup(1.0, 1.0, EMF, RESISTANCE, 0.5)
    side.battery.look_up([0.0, 1.0], [1.0, 1.0])
    side.connect_directly(tau / RESISTANCE)
    side.v_capacitor += before
    if is_smooth:
        side.prepare_smooth(on, edge, width, period)
    else:
        side.prepare(pulses.mean())
        side.follow_pulses(on, edge, width, period)
    heat = side.finish(CURRENT * pulses.mean(), CURRENT**2 * pulses.mean())

    assert side.v_capacitor - EMF == pytest.approx(ends[-1], abs=0.02)
    assert side.v_dc - EMF == pytest.approx(above[pulses].mean(), abs=0.02)
    assert side.i_battery == pytest.approx(above.mean() / RESISTANCE, abs=0.05)
    assert heat == pytest.approx((above**2).mean() / RESISTANCE, abs=0.1)


def test_the_series_is_as_exact_as_it_says():
    x = np.geomspace(1e-12, SERIES_LIMIT, 500)
    assert _relaxed_a_little(x) == pytest.approx(-np.expm1(-x), rel=1e-10, abs=0)


class CountingSide(DcSide):
    prepared = 0

    def prepare(self, duty):
        self.prepared += 1
        super().prepare(duty)


class CountingBridges(Bridges):
    modules: list[CountingSide] = Part(length="n")


class CountingPlant(ChbPlant):
    bridges: CountingBridges = Part(n="cells")


@settings(max_examples=40)
@given(st.floats(500, 5000), st.sampled_from([0.0, 2e-6]), st.booleans(), st.integers(0, 999))
def test_the_short_cuts_change_nothing_and_pass_over_no_subclass(f_carrier, dead_time, averaged, seed):
    values = {"f_carrier": f_carrier, "dead_time": dead_time, "averaged": int(averaged), "c_dc": 3e-3, "capacity": 1e-4}
    values |= {"ocv_points": 5, "ocv_soc": [0, 0.49, 0.5, 0.51, 1], "ocv": [0.8, 0.99, 1, 1.02, 1.1]}
    quick, plain = ChbPlant(**values), CountingPlant(**values)
    for m in np.random.default_rng(seed).uniform(-1.2, 1.2, (20, 4)).round(1).tolist():
        ours, theirs = quick.step(m=m), plain.step(m=m)
        for name in ("i_arm", "v_dc", "i_bat", "soc", "p_loss"):
            assert ours[name] == pytest.approx(theirs[name], rel=1e-7, abs=1e-6)
    assert quick.bridges.is_smooth
    assert [side.prepared for side in plain.bridges.modules] == [20] * 4


def settled(current, efficiency=None):
    """After a second of a steady current from the bridge, directly or through a boost stage to twice the voltage."""
    side = DcSide()
    side.battery.setup(1e-4, 1e3, EMF, RESISTANCE, 0.5)
    side.battery.look_up([0.0, 1.0], [1.0, 1.0])
    side.connect_boost(0.02, 1e-3, 2 * EMF, efficiency) if efficiency else side.connect_directly(0.02)
    for _ in range(10_000):
        side.prepare(1.0)
        side.finish(current * 1e-4, current**2 * 1e-4)
    return side


@pytest.mark.parametrize("current", [CURRENT, -CURRENT])
def test_the_terminal_voltage_rises_while_charging(current):
    assert settled(current).v_battery == pytest.approx(EMF + RESISTANCE * current)


@pytest.mark.parametrize(("current", "factor"), [(CURRENT, 0.9), (-CURRENT, 1 / 0.9)])
def test_a_boost_stage_loses_power_either_way(current, factor):
    side = settled(current, 0.9)
    assert side.v_battery * side.i_battery == pytest.approx(factor * 2 * EMF * current, rel=1e-4)
