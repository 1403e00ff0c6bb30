"""The default form, between an ideal current source and ideal modules, as a user's own model would drive it."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import socfmu
from socfmu.controllers import status
from socfmu.families.chb import FAMILY
from support.arms import window_means

SOC = [0.484, 0.495, 0.505, 0.516]
V_PEAK = 1100 * math.sqrt(2)
NATIVE = ["chb_mpc", "chb_rule", "chb_pi", "chb_sort"]


def drive(fmu, points, f_grid=50.0, sample_time=1e-4, soc=SOC, tell_power=True, ramp=0.0):
    """Step through operating points (seconds, P, Q). Returns each sample's powers, and the outputs."""
    fmu.set({"soc": soc, "v_dc": 500.0})
    omega, tick, m, powers = math.tau * f_grid, 0, np.zeros(4), []
    p = q = 0.0
    for seconds, p_end, q_end in points:
        p_start, q_start = p, q
        for count in range(round(seconds / sample_time)):
            done = min(count * sample_time / ramp, 1.0) if ramp else 1.0
            p, q = p_start + done * (p_end - p_start), q_start + done * (q_end - q_start)
            now, mid, acting = (omega * sample_time * (tick + ahead) for ahead in (0.0, 0.5, 1.5))
            i_now, i_mid = (2 * (p * math.sin(x) - q * math.cos(x)) / V_PEAK for x in (now, mid))
            powers.append(500.0 * m * i_mid)
            outputs = fmu.step(sample_time, v_ref=V_PEAK * math.sin(acting), i_arm=i_now, p_ref=p if tell_power else 0)
            m, tick = np.array(outputs["m"]), tick + 1
    return np.array(powers), outputs


@pytest.fixture(scope="module")
def fmus(fmu_folder):
    return {name: socfmu.build(name, out=fmu_folder) for name in NATIVE}


@pytest.mark.parametrize("name", NATIVE[:2])
@pytest.mark.parametrize(("f_grid", "sample_time"), [(50.0, 1e-4), (60.0, 1.3e-4)])
@pytest.mark.parametrize(("seed", "ramp"), [(0, 0.0), *((seed, 0.01) for seed in range(4))])
def test_limits_hold_through_changes_of_power_at_any_power_factor(fmus, name, f_grid, sample_time, seed, ramp):
    """Reversals come within a sample, and changes of power factor within 10 ms. docs/chb.md says why not faster."""
    rng = np.random.default_rng(seed)
    angles = [0.0, math.pi, *(rng.uniform(-math.pi, math.pi, 4) if ramp else [0.0, math.pi] * 2)]
    points = [(rng.uniform(0.08, 0.25), 110e3 * math.cos(angle), 110e3 * math.sin(angle)) for angle in angles]
    # With its targets this near, the rule-based method runs into the limits too.
    targets = {"target_charging": 0.53, "target_discharging": 0.47} if name == "chb_rule" else {}
    with socfmu.FmuInstance(fmus[name], {"f_grid": f_grid, "sample_time": sample_time, **targets}) as fmu:
        powers, _ = drive(fmu, points, f_grid, sample_time, ramp=ramp)
    assert 0.99 * 33e3 < np.abs(window_means(powers, 1 / (f_grid * sample_time))).max() < 1.05 * 33e3
    assert np.abs(window_means(powers, 10 / (f_grid * sample_time))).max() < 1.01 * 33e3


@pytest.mark.parametrize("tell_power", [True, False], ids=["p_ref given", "p_ref unconnected"])
def test_each_module_takes_its_command(fmus, tell_power):
    with socfmu.FmuInstance(fmus["chb_mpc"]) as fmu:
        powers, outputs = drive(fmu, [(0.3, 110e3, 0.0)], tell_power=tell_power)
    assert outputs["p_cmd"] == pytest.approx([33e3, 33e3, 33e3, 11e3], rel=0.002)
    assert powers[-200:].mean(axis=0) == pytest.approx(outputs["p_cmd"], rel=0.005)
    assert outputs["status"] == 0


def test_the_modules_come_within_3_percent_of_the_disparity_limit(fmus):
    """One module takes at most its voltage times the mean of |i|: 45,016 W."""
    with socfmu.FmuInstance(fmus["chb_mpc"], {"p_max": 1e5, "p_min": -1e5}) as fmu:
        powers, outputs = drive(fmu, [(0.4, 110e3, 0.0)])
    assert np.cumsum(outputs["p_cmd"]) == pytest.approx([45_016, 90_032, 128_391, 110_000], rel=0.002)
    assert np.cumsum(powers[-200:].mean(axis=0)) == pytest.approx([45_016, 90_032, 128_391, 110_000], rel=0.03)


@pytest.mark.parametrize("name", NATIVE[:2])
def test_more_power_than_the_limits_hold_is_flagged_and_shared_evenly(fmus, name):
    with socfmu.FmuInstance(fmus[name]) as fmu:
        powers, outputs = drive(fmu, [(0.2, 140e3, 0.0)])
        assert outputs["status"] == status.INFEASIBLE
        assert powers[-200:].mean(axis=0) == pytest.approx([35e3] * 4, rel=0.005)
        assert drive(fmu, [(0.2, 110e3, 0.0)])[1]["status"] == 0


def test_a_limit_that_the_disparity_limit_rules_out_is_flagged_and_approached(fmus):
    """Two modules can take 90,032 of the 110,000 W, so the other two cannot stay at 5 kW."""
    with socfmu.FmuInstance(fmus["chb_mpc"], {"p_max": [6e4, 6e4, 5e3, 5e3]}) as fmu:
        powers, outputs = drive(fmu, [(0.4, 110e3, 0.0)])
    assert outputs["status"] == status.INFEASIBLE
    assert powers[-200:].mean(axis=0) == pytest.approx([45_016, 45_016, 9_984, 9_984], abs=700)


@pytest.mark.parametrize("name", NATIVE)
def test_soc_in_percent_pauses_balancing(fmus, name):
    with socfmu.FmuInstance(fmus[name]) as fmu:
        powers, outputs = drive(fmu, [(0.1, 110e3, 0.0)], soc=[100 * value for value in SOC])
    assert outputs["status"] == status.BAD_SOC
    assert powers[-200:].mean(axis=0) == pytest.approx([27.5e3] * 4, rel=0.005)


MODULE = st.tuples(st.floats(0, 1), st.floats(1, 1000), st.sampled_from([0.0, 0.0, 0.0, 1.0]))
SAMPLE = st.tuples(st.floats(-1.3, 1.3), st.floats(-300, 300), st.floats(-2e5, 2e5), st.sampled_from([0, 0, 0, 1]))


@pytest.mark.parametrize("name", FAMILY.controllers)
@settings(max_examples=40)
@given(st.lists(MODULE, min_size=1, max_size=7), st.lists(SAMPLE, min_size=25, max_size=40))
def test_the_module_voltages_add_up_to_v_ref_whenever_that_is_reachable(name, modules, samples):
    soc, v_dc, bypass = np.array(modules).T
    controller = FAMILY.controllers[name](cells=len(modules), sample_time=2e-3, allocation_time=0.01)
    reach = v_dc @ (1 - bypass)
    for depth, i_arm, p_ref, disable in samples:
        v_ref = depth * v_dc.sum()
        outputs = controller.step(
            soc=soc, v_dc=v_dc, bypass=bypass, v_ref=v_ref, i_arm=i_arm, p_ref=p_ref, disable=disable
        )
        m = np.array(outputs["m"])
        assert m @ v_dc == pytest.approx(np.clip(v_ref, -reach, reach), abs=1e-9 * v_dc.sum())
        assert np.abs(m).max() <= 1 and not m[bypass == 1].any()
        if abs(abs(v_ref) - reach) > 1e-9:
            assert bool(outputs["status"] & status.SATURATED) == (abs(v_ref) > reach)


@pytest.mark.parametrize(
    ("parameters", "words"),
    [
        ({"capacity": [0.7, -1.0, 0.7, 0.7]}, ["capacity[2] = -1", "from 1e-09 to 1e+09"]),
        ({"soc_min": 0.95}, ["soc_min = 0.95", "below soc_max = 0.9"]),
        ({"sample_time": 0.005}, ["sample_time = 0.005", "at most 0.002"]),
    ],
)
def test_a_bad_parameter_fails_initialisation_by_name_value_and_range(fmus, parameters, words):
    with pytest.raises(socfmu.SocfmuError) as refusal:
        socfmu.FmuInstance(fmus["chb_mpc"], parameters)
    assert all(word in str(refusal.value) for word in words), refusal.value


@pytest.mark.parametrize("name", NATIVE[:2])
@pytest.mark.parametrize("sign", [1, -1], ids=["charging", "discharging"])
def test_level_batteries_get_equal_powers_behind_stages_of_unequal_efficiency(fmus, name, sign):
    """A stage passes on its efficiency times what it gets, either way."""
    efficiency = np.array([0.8, 0.9, 1.0, 1.0])
    with socfmu.FmuInstance(fmus[name], {"efficiency": efficiency}) as fmu:
        _, outputs = drive(fmu, [(0.2, sign * 60e3, 0.0)], soc=0.5)
    at_batteries = np.array(outputs["p_cmd"]) * efficiency**sign
    assert at_batteries == pytest.approx([at_batteries[3]] * 4, rel=0.005)
