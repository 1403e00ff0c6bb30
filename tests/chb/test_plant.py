import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import socfmu
from socfmu.plant_models.battery import Battery
from socfmu.plant_models.chb import ChbPlant
from socfmu.plant_models.chemistries import CHEMISTRIES
from socfmu.plant_models.pwm import Pwm
from socfmu.registry.batteries import with_batteries

DC_SIDES = {
    "direct": {},
    "capacitor": {"plant.c_dc": 3e-3, "plant.r_battery": 0.2},
    "tiny capacitor": {"plant.c_dc": 1e-6, "plant.r_battery": 0.2},
    "slow carriers": {"plant.c_dc": 3e-3, "plant.r_battery": 0.2, "plant.f_carrier": 1e3},
    "RC branch": {"plant.chemistry": "lfp", "plant.r_battery": 0.1, "plant.r_rc": 0.2, "plant.tau_rc": 0.3},
    "boost": {
        "plant.chemistry": "nimh",
        "plant.r_rc": 0.0,
        "plant.v_nominal": 300.0,
        "plant.v_boost": 500.0,
        "plant.c_dc": 5e-3,
    },
}


def run(tmp_path, changes):
    return socfmu.run("chb-table1", changes={"duration": 2.0} | changes, out=tmp_path, report=False)


@pytest.mark.parametrize("dc_side", DC_SIDES)
@pytest.mark.parametrize("p_ref", [110e3, -110e3])
def test_energy_is_conserved_and_the_averaged_plant_agrees_on_soc(tmp_path, dc_side, p_ref):
    changes = DC_SIDES[dc_side] | {"inputs.p_ref": p_ref}
    switched, averaged = (run(tmp_path, changes | {"plant.averaged": flag}).summary for flag in (0, 1))
    for summary in (switched, averaged):
        assert summary["energy_stored"] + summary["energy_lost"] == pytest.approx(summary["energy_supplied"], rel=1e-3)
        # Apart from the plant's own account: the integral of the open-circuit voltage between the SoCs.
        plant = summary["parameters"]["plant"]
        soc = np.linspace(plant["soc_start"], summary["soc_end"], 2001)
        mean_ocv = np.interp(soc, plant["ocv_soc"], plant["ocv"]).mean(axis=0) * plant["v_nominal"]
        chemical = np.sum(3600 * np.array(plant["capacity"]) * (soc[-1] - soc[0]) * mean_ocv)
        in_rc = 4 * 0.5 * plant["tau_rc"] * plant["r_rc"][0] * (27.5e3 / 500) ** 2
        assert chemical + in_rc + summary["energy_lost"] == pytest.approx(summary["energy_supplied"], rel=1e-3)
    moved = abs(np.mean(switched["soc_end"]) - 0.5)
    # Slow carriers leave a current ripple that moves a little power between the modules, which averaging omits.
    tolerance = 0.01 if dc_side == "slow carriers" else 0.002
    assert averaged["soc_end"] == pytest.approx(switched["soc_end"], abs=tolerance * moved)


def test_shorted_bridges_leave_the_step_response_of_the_filter():
    plant = ChbPlant(r_filter=0.5, r_switch=0.01)
    current = [plant.step()["i_arm"] for _ in range(400)]
    time, impedance = 1e-4 * np.arange(1, 401), complex(0.58, 100 * math.pi * 5e-3)
    lag = np.angle(impedance)
    exact = np.sin(100 * math.pi * time - lag) + np.sin(lag) * np.exp(-time * 0.58 / 5e-3)
    assert current == pytest.approx(1100 * math.sqrt(2) / abs(impedance) * exact, abs=0.2)


def test_four_modules_make_nine_levels_and_ripple_at_eight_times_the_carrier():
    plant = ChbPlant(scope_points=160, r_battery=0.0, r_switch=0.0, f_carrier=5e3)
    steps = [plant.step(m=0.9 * math.sin(math.tau * (k + 0.5) / 200), scope=1) for k in range(200)]
    voltage = np.hstack([step["v_scope"] for step in steps])
    assert set(voltage.round(6)) == {500.0 * level for level in range(-4, 5)}
    spectrum = np.abs(np.fft.rfft(voltage)) / (len(voltage) / 2)
    assert spectrum[1] == pytest.approx(0.9 * 2000, rel=0.003)
    assert 50 * (2 + spectrum[2:].argmax()) == pytest.approx(8 * 5e3, abs=1e3)


@given(st.lists(st.floats(0, 1), min_size=1, max_size=6), st.floats(0.05, 5), st.floats(0, 1, exclude_max=True))
def test_edges_come_in_order_and_where_a_carrier_comparison_puts_them(duties, pulses, phase):
    count = len(duties)
    pwm = Pwm(n=count)
    pwm.setup(1.0, pulses, phase)
    promised = [pwm.load(k, duty, k / count) for k, duty in enumerate(duties)]
    pwm.begin()
    time = (np.arange(4000) + 0.5) / 4000
    states, last = np.tile(pwm.on, (4000, 1)), 0.0
    while pwm.next_edge() < 1.0:
        assert pwm.next_edge() >= last
        last = pwm.next_edge()
        k = pwm.switch()
        states[time > last, k] = pwm.on[k]
    carriers = np.abs(2 * ((phase + pulses * time[:, np.newaxis] + np.arange(count) / count) % 1) - 1)
    clear = np.abs(carriers - duties) > 1e-9
    assert (states == (carriers < duties))[clear].all()
    assert promised == pytest.approx(states.mean(axis=0), abs=0.004)


def test_a_battery_answers_a_current_step_as_its_circuit_does():
    battery, curve = Battery(), ([0.0, 0.5, 1.0], [0.9, 1.0, 1.2])
    battery.setup(0.01, capacity=1.0, v_nominal=10.0, resistance=0.1, soc=0.49)
    battery.setup_rc(0.2, 5.0)
    for _ in range(1000):
        battery.look_up(*curve)
        battery.take(36.0 * 0.01)
    battery.look_up(*curve)
    assert battery.soc == pytest.approx(0.59)
    assert battery.emf == pytest.approx(10.36 + 0.2 * 36 * (1 - math.exp(-2)))


def test_a_bypassed_module_carries_nothing_and_bad_modulation_is_limited():
    plant = ChbPlant()
    for _ in range(50):
        outputs = plant.step(m=[math.nan, 7.0, 0.5, -math.inf], bypass=[0, 0, 1, 0])
    assert outputs["i_bat"][0] == outputs["i_bat"][2] == 0
    assert outputs["i_bat"][1] == -outputs["i_bat"][3] == pytest.approx(outputs["i_arm"], rel=0.05)


@pytest.mark.parametrize("name", CHEMISTRIES)
def test_a_preset_names_its_source_and_scales_to_a_pack(name):
    cell = CHEMISTRIES[name]
    assert cell.source and cell.approximations
    plant = with_batteries(
        ChbPlant, {"chemistry": name, "v_nominal": 10 * cell.cell_voltage, "capacity": 2.0, "soc_start": 1.0}
    )
    plant.initialize()
    assert plant.v_bat[0] == pytest.approx(10 * cell.ocv_cell[-1])
    assert plant.r_battery[0] == pytest.approx(10 * cell.r_series / 2)
    assert (np.diff(cell.ocv_cell) >= 0).all()
