import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter

from socfmu.plant_models.dc_side import DcSide

STEPS = 50_000
EMF, RESISTANCE, CURRENT = 100.0, 0.1, 40.0


@settings(max_examples=40)
@given(st.floats(-2, 2), st.floats(0.1, 3), st.floats(0.1, 0.9), st.floats(0.1, 0.9), st.booleans(), st.floats(-3, 3))
def test_a_sample_of_pulses_does_what_the_circuit_does_in_small_steps(log_tau, period, duty, part, on, before):
    tau, width = 10.0**log_tau, duty * period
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
    side.prepare(pulses.mean())
    side.follow_pulses(on, edge, width, period)
    heat = side.finish(CURRENT * pulses.mean(), CURRENT**2 * pulses.mean())

    assert side.v_capacitor - EMF == pytest.approx(ends[-1], abs=0.02)
    assert side.v_dc - EMF == pytest.approx(above[pulses].mean(), abs=0.02)
    assert side.i_battery == pytest.approx(above.mean() / RESISTANCE, abs=0.05)
    assert heat == pytest.approx((above**2).mean() / RESISTANCE, abs=0.1)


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
