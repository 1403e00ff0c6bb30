"""The switched plants against circuit theory."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from socfmu.plant_models import lbridge_string as flags
from socfmu.plant_models.lbridge import LBridgePlant
from socfmu.plant_models.lbridge_star import LStarPlant


def switches(groups, polarity=1.0):
    """Table 1 of the paper, for each module's group."""
    groups = np.array(groups)
    states = {"sw_at": groups == 1, "sw_bt": groups == 2, "sw_bc": groups != 2, "sw_ct": groups == 3}
    states |= {"sw_cc": groups != 3, "polarity": polarity * (groups == 1)}
    return {name: 1.0 * state for name, state in states.items()}


LEGAL = switches([1, 2, 3]) | {"insert": [1, 0, 1, 1, 1, 0]}


@pytest.mark.parametrize(("soc", "voltage", "resistance"), [(0.2, 3.3, 0.09), (0.8, 3.6, 0.07)])
def test_the_default_cell_is_that_of_table_2(soc, voltage, resistance):
    outputs = LBridgePlant(modules=3, soc_start=soc, r_switch=0.0).step(**LEGAL)
    current = voltage / (3 * resistance + 1.0)
    assert outputs["i_balance"] == pytest.approx(current)
    drop = resistance * current
    assert outputs["v_dc"][2:] == pytest.approx([voltage - drop, voltage - drop, voltage + drop, voltage])
    assert outputs["i_bat"][2:] == pytest.approx([-current, -current, current, 0.0])


def test_both_loops_carry_their_own_current_at_once():
    plant = LBridgePlant(modules=3, ocv=1.0, r_slope=0.0, r_switch=0.01, r_filter=1.0)
    outputs = [plant.step(**LEGAL) for _ in range(400)]
    # The grid's loop has two switches in each H-bridge, and SW_At and two L-bridges in the module that faces it.
    resistance, omega, time = 1.0 + 0.08 + (6 + 3) * 0.01, math.tau * 50, 1e-4 * np.arange(1, 401)
    phasor = math.sqrt(2) * 7.425 / complex(resistance, omega * 0.01)
    steady = (phasor * np.exp(1j * omega * time)).imag - 3.6 / resistance
    exact = steady - (phasor.imag - 3.6 / resistance) * np.exp(-time * resistance / 0.01)
    assert [each["i_arm"] for each in outputs] == pytest.approx(exact, abs=1e-3)
    assert [each["i_balance"] for each in outputs] == pytest.approx([3.6 / (1.24 + (6 + 4) * 0.01)] * 400)


def test_speed_up_multiplies_the_change_of_soc():
    outputs = LBridgePlant(modules=3, speed_up=500.0).step(**LEGAL)
    assert outputs["soc"][4] - 0.5 == pytest.approx(500 * outputs["i_balance"] * 1e-4 / (2.25 * 3600))


@pytest.mark.parametrize("kind", [LBridgePlant, LStarPlant])
@settings(max_examples=10)
@given(seed=st.integers(0, 2**32), r_rc=st.sampled_from([0.0, 0.03]))
def test_energy_is_conserved_under_any_switching(kind, seed, r_rc):
    rng = np.random.default_rng(seed)
    plant = kind(modules=3, speed_up=100.0, r_rc=r_rc)
    supplied = lost = 0.0
    for _ in range(100):
        inputs = switches(rng.integers(4, size=plant.banks), rng.choice([-1, 1]))
        outputs = plant.step(**inputs, insert=rng.integers(2, size=plant.count))
        supplied += 1e-4 * outputs["p_grid"]
        lost += 1e-4 * outputs["p_loss"]
    assert supplied == pytest.approx(lost + outputs["e_stored"], abs=(1e-3 if r_rc else 1e-9) * lost)


@pytest.mark.parametrize(
    ("change", "flag", "module"),
    [
        ({"sw_at[2]": 1}, flags.TWO_GROUPS, 2),
        ({"sw_bc[2]": 1}, flags.MODULE_SHORTED, 2),
        ({"sw_cc[3]": 1}, flags.MODULE_SHORTED, 3),
        ({"sw_at[1]": 0}, flags.GRID_PATH_OPEN, 1),
        ({"insert[5]": 0}, flags.STRING_SHORTED, 2),
        ({"insert[6]": 0.6}, flags.NO_LEVEL, 3),
        ({"polarity[1]": math.nan}, flags.NO_LEVEL, 1),
    ],
)
def test_an_illegal_state_is_reported_and_cut_off(change, flag, module):
    plant = LBridgePlant(modules=3)
    assert plant.step(**LEGAL)["status"] == 0
    outputs = plant.step(**change)
    assert (outputs["status"], outputs["illegal_module"], outputs["i_balance"]) == (flag, module, 0.0)
    assert outputs["i_bat"][2 * module - 2 : 2 * module] == [0.0, 0.0]
    outputs = plant.step(**LEGAL)
    assert (outputs["status"], outputs["illegal_module"]) == (0, module) and outputs["i_balance"] > 2.0


def test_an_open_balancing_string_and_a_bypassed_cell_carry_no_current():
    outputs = LBridgePlant(modules=3).step(**LEGAL | {"sw_bc": 0.0, "bypass": [1, 0, 0, 0, 0, 0]})
    assert (outputs["status"], outputs["i_bat"]) == (0, [0.0] * 6)


def test_a_speed_up_too_high_for_the_rc_branch_is_named():
    with pytest.raises(ValueError, match=r"at speed_up = 100000\.0 it must be at least 100"):
        LBridgePlant(r_rc=0.01, speed_up=1e5).initialize()


def test_with_blocked_gates_a_swell_charges_every_cell_but_a_bypassed_one():
    plant = LBridgePlant(modules=3)
    inputs = {"gates_blocked": 1.0, "sag": -1.0, "bypass": [0, 1, 0, 0, 0, 0]}
    peak = np.max([plant.step(**inputs)["i_bat"] for _ in range(200)], axis=0)
    assert peak[0] > 0.1 and peak == pytest.approx(peak[0] * (1 - np.array(inputs["bypass"])))
