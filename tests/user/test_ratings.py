"""Limits and gains from the nameplate, and a scenario's controller as an FMU."""

import json
import math
import re
from pathlib import Path

import fmpy
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import socfmu
from socfmu import SocfmuError, load_scenario
from socfmu.cli.console import settings as parsed
from socfmu.registry.families import FAMILIES
from socfmu.scenario.ratings import RULES
from socfmu.studies.assembly import choose
from socfmu.studies.prepared import Setup

STORES = {"chb": "chb-rack", "star": "star-10kv", "mmc": "mmc-10kv", "lbridge": "lbridge-lfp"}
STAR = """
family = "star"
cells = 14
duration = 0.2
[plant]
v_rms = 5773.5
l_filter = 0.006
chemistry = "lfp"
v_nominal = 768.0
capacity = 280.0
averaged = 1
[inputs]
p_ref = 5e6
"""


def chosen(scenario, controller=None, **changes):
    return choose(
        Setup(load_scenario(scenario, {key.replace("__", "."): each for key, each in changes.items()})), controller
    )


def defaults(file):
    variables = fmpy.read_model_description(str(file)).modelVariables
    return {each.name: float(each.start) for each in variables if each.causality == "parameter"}


def test_the_rules_give_what_the_nameplate_implies(write):
    # 5 MW at 10 kV is 288.7 A, and 119 kW for each of 42 racks.
    file = write("s.toml", STAR)
    expected = {"i_max": 1.2 * 408.25, "p_max": 178571, "p_min": -178571, "i_min": 5.774, "slew_max": 5.13e6}
    assert chosen(file, rated_power=5e6).derived == pytest.approx(expected, rel=1e-3)
    assert chosen(file, "star_zsv", rated_power=5e6).derived["k_zero"] == pytest.approx(25 * 8165, rel=1e-3)
    mmc = chosen("mmc-10kv", "mmc_capacity").derived
    assert mmc["i_arm_max"] == pytest.approx(1.5 * (204.1 + 92.6), rel=1e-3)
    assert 0.02 * 144 * mmc["k_module"] == pytest.approx(5e6, rel=1e-3)
    assert (mmc["k_phase"], mmc["k_arm"]) == pytest.approx((48 * mmc["k_module"], 12 * mmc["k_module"]), rel=1e-3)
    cells = chosen("lbridge-lfp").derived
    assert (cells["i_balance_max"], cells["r_cell"]) == pytest.approx((4.16, 0.065 / 100 * (1 - 5 / 24)), rel=1e-3)


def test_every_rule_serves_a_parameter_and_is_in_the_manual():
    known = {
        name for each in FAMILIES for kind in each.controllers.values() for name in each.with_grid_control(kind).fields
    }
    page = (Path(__file__).parents[2] / "docs" / "ratings.md").read_text("utf-8")
    assert set(RULES) <= known
    assert all(re.search(rf"(?m)^\|[^|]*`{name}`", page) for name in RULES)


def test_a_given_value_wins_and_is_not_called_derived():
    changes = {"controller.i_max": 450.0, "controller.p_max[2]": 1e5, "controller.star_mpc.i_min": 3.0}
    setup = Setup(load_scenario("star-10kv", changes))
    choice = choose(setup, None)
    block = setup.controller(choice.name, choice.block)
    assert (block.i_max, block.i_min, block.p_max[1]) == (450.0, 3.0, 1e5)
    assert block.p_max[0] >= 1.5 * 5e6 / 42 * 0.999
    assert {"i_max", "i_min"}.isdisjoint(choice.derived)


@settings(max_examples=10)
@given(st.sampled_from(sorted(STORES.values())), st.floats(-1, 10), st.floats(0.01, 1000))
def test_any_rating_gives_values_that_start_and_allow_the_rated_power(scenario, exponent, capacity):
    choice = chosen(scenario, rated_power=10.0**exponent, plant__capacity=capacity, inputs__p_ref=0.0)
    assert not [note for note in choice.notes if "allows" in note and not re.match("p_m.. = -?116,000", note)]


def test_with_its_rating_a_store_takes_its_power_and_lists_what_was_derived(write):
    result = socfmu.run(write("s.toml", STAR), changes={"rated_power": 5e6})
    assert result.trace["p_grid"][-1, 0] == pytest.approx(5e6, rel=0.01)
    assert json.loads((result.folder / "summary.json").read_text())["derived"]["i_max"] == 489.9
    assert "i_max = 489.9 A" in result.report.read_text("utf-8")


def test_a_default_that_cuts_the_power_is_named(write):
    file = write("s.toml", STAR)
    first, second = chosen(file).notes
    assert "i_max = 100 A allows 1.22 MW, but the scenario asks for 5 MW" in first
    assert "p_max = 5,000 W allows 210 kW" in second
    later = chosen(file, inputs__p_ref=0.0, event=[{"time": 0.1, "p_ref": -1e6}]).notes
    assert [note.split()[2] for note in later] == ["p_min"]
    assert [note.split()[2] for note in chosen(file, inputs={"p_ref": 0.0, "q_ref": 2e6}).notes] == ["i_max"]
    assert "p_max = 5,000 W allows 210 kW, less than" in chosen(file, rated_power=5e6, controller__p_max=5e3).notes[1]
    assert "more than rated_power = 5 W" in chosen(file, rated_power=5).notes[1]


@pytest.mark.parametrize(("scenario", "name"), [("mmc-charge", "mmc_mpc"), ("chb-table1", "chb_mpc")])
def test_slow_carriers_get_a_margin_also_without_a_rated_power(scenario, name):
    slow = {"controller__name": name, "plant__f_carrier": 500.0}
    choice = chosen(scenario, **slow)
    assert choice.derived == {"power_margin": 0.03} and "power_margin = 0.03" in choice.notes[0]
    assert not chosen(scenario, controller__power_margin=0.02, **slow).notes


@pytest.mark.parametrize("name", ["chb-table1", "star-table1", "mmc-charge", "lbridge-online"])
def test_the_papers_scenarios_need_no_note(name):
    assert not chosen(name).notes


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"rated_power": -1}, "rated_power = -1 is wrong"),
        ({"rated_power": "5 MW"}, "rated_power = '5 MW' is wrong"),
        ({"plant.rated_power": 5e6}, "rated_power belongs at the top"),
        ({"controller.rated_power": 5e6}, "rated_power belongs at the top"),
        ({"plant.v_rms": 0}, "rated_power needs a grid voltage"),
        ({"controller.i_max": "big"}, "i_max = 'big' is not a number"),
    ],
)
def test_a_bad_value_is_refused_before_anything_is_built(changes, message):
    with pytest.raises(SocfmuError, match=message):
        socfmu.build("star-10kv", parameters=changes)
    assert not Path("dist").exists()


def test_a_copied_resistance_does_not_hide_the_chemistry_without_a_word():
    file = socfmu.new("chb-table1")
    assert re.search(r"(?m)^r_battery = .*delete this line", file.read_text("utf-8"))
    assert not Setup(load_scenario(file)).notes
    file.write_text(file.read_text("utf-8").replace('chemistry = "constant"', 'chemistry = "lfp"'), "utf-8")
    # 500 V are 156 cells, each of 0.065 Ohm.A.h and 0.7 A.h.
    assert "r_battery = 0.01 Ohm, where the chemistry lfp would give 14.5" in Setup(load_scenario(file)).notes[0]


@pytest.mark.parametrize("grid_control", [False, True])
def test_a_scenarios_fmu_has_the_sizes_and_parameters_of_its_run(grid_control):
    changes = {"duration": 0.01, "plant.sample_time": 1 / 6000, "controller.soc_max": 0.85}
    run = socfmu.run("chb-rack", changes=changes, report=False).summary["parameters"]["controller"]
    flat = {
        f"{key}[{k}]": item for key, value in run.items() if isinstance(value, list) for k, item in enumerate(value, 1)
    }
    built = defaults(socfmu.build("chb-rack", parameters=changes, grid_control=grid_control))
    assert built.items() <= (run | flat).items()
    assert (built["capacity[7]"], built["soc_max"], built["sample_time"]) == (96, 0.85, 1 / 6000)
    assert ("i_max" in built) == grid_control


def test_the_command_takes_a_controller_a_format_and_a_fraction(socfmu_command):
    code, printed = socfmu_command(
        *"build chb-rack --controller chb_pi --format c --set plant.sample_time=1/8000".split()
    )
    assert code == 0, printed
    assert "0.000125" in Path("dist/chb_pi_8.c").read_text()
    assert "is no scenario" in socfmu_command("build", "chb_mpc", "--controller", "chb_pi")[1]
    assert "Did you mean 'chb_pi'" in socfmu_command("build", "chb-rack", "--controller", "chb_pid")[1]


def test_fractions():
    pairs = ["a=1/6000", "b=1/2,3", "c=[1/4, -1e3/2]", "d=data/a.csv", "e=1 / 3"]
    assert parsed(pairs) == {"a": 1 / 6000, "b": [0.5, 3], "c": [0.25, -500.0], "d": "data/a.csv", "e": 1 / 3}
    with pytest.raises(SocfmuError, match="a=1/0 divides by zero"):
        parsed(["a=1/0"])


@pytest.mark.parametrize(
    ("scenario", "points"),
    [
        ("chb-table1", 10_000),
        ("star-table1", 16),
        ("mmc-charge", 16),
        ("lbridge-online", 16),
        ("lbridge-three-phase", 16),
    ],
)
def test_a_curve_of_any_length_gives_its_voltage(scenario, points, write):
    soc = np.linspace(0, 1, points)
    write("c.csv", "SoC (%),OCV (V)\n" + "".join(f"{100 * s:.8f},{3.4 + 0.4 * math.sqrt(s):.8f}\n" for s in soc))
    changes = {
        "data.ocv": "c.csv",
        "duration": 0.001,
        "plant.soc_start": 0.4,
        **({"estimator": {}} if points > 16 else {}),
    }
    result = socfmu.run(scenario, changes=changes, report=False)
    series = round(result.summary["parameters"]["plant"]["v_nominal"][0] / 3.683)
    assert result.trace["v_bat"][0, 0] == pytest.approx(series * (3.4 + 0.4 * math.sqrt(0.4)), rel=1e-4)
