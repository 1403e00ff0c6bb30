"""Users' scenario files: reading them, refusing them, and what they make happen."""

import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import socfmu
from socfmu import SocfmuError, load_scenario
from socfmu.common import limits
from socfmu.registry.families import family_names
from socfmu.scenario.format import Sensor
from socfmu.scenario.loading import shipped_scenarios
from socfmu.scenario.sensors import SensorErrors
from socfmu.starters.starting import example_scenario, new
from socfmu.studies.assembly import assembled, choose
from socfmu.studies.prepared import Setup

BASE = 'base = "chb-table1"\n'


def signals(changes, ticks, *names):
    setup = Setup(load_scenario("chb-table1", changes))
    with assembled(setup, choose(setup, None), Path()) as loop:
        chunk = loop.advance(ticks)
        return [chunk[name].copy() for name in names]


@pytest.mark.parametrize("name", shipped_scenarios())
def test_the_copy_of_a_scenario_means_the_same(name):
    copy, original = (load_scenario(each).model_dump(exclude={"name", "description"}) for each in (new(name), name))
    original["controller"].setdefault("name", Setup(load_scenario(name)).default_controller)
    assert copy == original


@pytest.mark.parametrize("family", family_names())
def test_what_the_copy_comments_out_is_valid(family, write):
    text = new(example_scenario(family)).read_text("utf-8")
    text = re.sub(r"(?m)^# \[data\].*\n(# .*\n)*", "", text)
    uncommented = re.sub(r'(?m)^# (?=\[|[\w."\[\]]+ = )', "", text)
    setup = Setup(load_scenario(write("all.toml", uncommented)))
    assert setup.estimator is not None
    assert not setup.schedules["sag"].is_constant


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_windows_editors(write, encoding, line_end):
    text = f'{BASE}title = "Prüfstand, 25 °C"\nduration = 2.5\n'.replace("\n", line_end)
    scenario = load_scenario(write("s.toml", text.encode(encoding)))
    assert (scenario.title, scenario.duration) == ("Prüfstand, 25 °C", 2.5)
    assert bool(scenario.assumptions) == (encoding == "cp1252")


def test_a_stray_byte_spoils_no_other_letter(write):
    assert load_scenario(write("s.toml", f'{BASE}title = "Größe '.encode() + b'\xb0"')).title == "Größe °"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("duraton = 3", "Unknown key 'duraton'. Did you mean 'duration'?"),
        ("[plant]\ncapacty = 3", "Did you mean 'capacity'?"),
        ("[controller]\npmax = 3", "Did you mean 'p_max'?"),
        ("[controller.chb_rulr]\nk = 3", "Did you mean 'chb_rule'?"),
        ("[inputs]\npref = 3", "Did you mean 'p_ref'?"),
        ("[sensors.i_arm]\nnoize = 1", "sensors.i_arm: Unknown key 'noize'. Did you mean 'noise'?"),
        ("[sensors.iarm]\nnoise = 1", "Did you mean 'i_arm'?"),
        ("[data.power]\nfile = 'x.csv'\npostive = 'charging'", "Did you mean 'positive'?"),
        ("[data.power]\npositive = 'charging'", "The key data.power.file is missing"),
        ("[plant]\nduration = 3", "duration belongs at the top of the file"),
        ("[plant]\ncells = 5", "cells belongs at the top of the file"),
        ("capacity = 3", "capacity belongs under [plant]"),
        ("[plant]\nsoc_start = [48, 49, 50, 51]", "soc_start = 48 looks like percent"),
        ("[controller]\nsoc_max = 90", "Write 0.9."),
        ("[plant]\nsoc_start = 50%", "0.5 for 50 %"),
        ("threshold = 5", "looks like percent"),
        ("[[event]]\ntime = 1\nsag = 30", "sag = 30 looks like percent"),
        ("[plant]\nv_nominal = 48", "too low for the grid: an arm's batteries give 192 V at rest, and v_rms = 1100 V"),
        ("[plant]\ncapacity = [1, 2]", "capacity has 2 values: give 4"),
        ("duration = 2,5", "line 2"),
        ("duration = 2 s", "without their unit"),
        ("title = \u201cMine\u201d", "straight quotes"),
        ('data.ocv = "C:\\Users\\ocv.csv"', "Write a path with /"),
        ('data.ocv = "data\\new.csv"', "Write / in place of"),
        ("[event]\ntime = 1", "[[event]], in double brackets"),
        ("[[event]]\ntime = 1", "It changes nothing"),
        ("[[event]]\ntime = 1\n'bypass[5]' = 1", "only bypass[1] to bypass[4]"),
        (
            "[[sensors.soc.fault]]\ntime = 1\nreads = 'frozen'",
            "fault[1].reads = 'frozen' is wrong: it should be 'stuck'",
        ),
        ("[[sensors.soc.fault]]\ntime = 1\nitem = 5\nreads = 0", "only items 1 to 4"),
        ("[sensors.soc]\nnoise = -1", "at least 0"),
        ("[estimator]\n[sensors.soc]\nnoise = 1", "nothing measures soc"),
        ("format = 2", "Upgrade socfmu"),
    ],
)
def test_a_mistake_is_named(write, text, message):
    with pytest.raises(SocfmuError, match=re.escape(message)):
        socfmu.run(write("s.toml", BASE + text))
    assert not Path("results").exists()


@pytest.mark.parametrize("family", family_names())
def test_too_high_a_grid_voltage_is_refused_in_every_family(family):
    v_rms = Setup(load_scenario(example_scenario(family))).plant.v_rms
    with pytest.raises(SocfmuError, match="DC voltage is too low for the grid"):
        Setup(load_scenario(example_scenario(family), {"plant.v_rms": 6.0 * v_rms}))


@pytest.mark.parametrize(
    ("scenario", "changes", "limit"),
    [
        ("chb-table1", {"cells": 10_001}, "from 1 to 10000"),
        ("chb-table1", {"cells": 10**9}, f"{limits.MAX_TOTAL_MODULES:,}"),
        ("lbridge-online", {"cells": 1000, "modules": 61}, f"{limits.MAX_TOTAL_MODULES:,}"),
        ("chb-table1", {"duration": 1e9}, "1e+12"),
        ("chb-table1", {"duration": 1e4, "record_interval": 1e-4}, f"{limits.MAX_RECORDED_SAMPLES:,}"),
        ("chb-table1", {"plant.sample_time": 1e-9}, f"{limits.MAX_MODULE_SAMPLES_PER_PERIOD:,}"),
        ("chb-table1", {"event": [{"time": 1.0, "sag": 0.1}] * 10_001}, f"{limits.MAX_EVENTS:,}"),
    ],
)
def test_beyond_a_limit_nothing_starts(scenario, changes, limit):
    with pytest.raises(SocfmuError, match=re.escape(limit)):
        socfmu.run(scenario, changes=changes)
    assert not Path("results").exists()


@pytest.mark.parametrize(("name", "size"), [("s.toml", limits.MAX_SCENARIO_BYTES), ("x.csv", limits.MAX_DATA_BYTES)])
def test_too_large_a_file_is_refused(write, name, size):
    write("s.toml", f'{BASE}data.ocv = "x.csv"')
    with Path(name).open("wb") as file:
        file.truncate(size + 1)
    with pytest.raises(SocfmuError, match=f"limit of {size // 10**6} MB"):
        socfmu.run("s.toml")


VALUES = st.recursive(
    st.one_of(st.booleans(), st.integers(-3, 6), st.floats(), st.sampled_from(["", "x", "a.py", "b.fmu", "5%", "nan"])),
    lambda inner: (
        st.lists(inner, max_size=4)
        | st.dictionaries(
            st.sampled_from(["file", "time", "name", "ports", "noise", "soc", "fault"]), inner, max_size=2
        )
    ),
    max_leaves=5,
)
KEYS = [
    *socfmu.Scenario.model_fields,
    *"plant.ocv plant.ocv_soc plant.chemistry plant.v_nominal plant.capacity[2] plant.sample_time".split(),
    *"controller.name controller.p_max controller.chb_pi inputs.p_ref inputs.bypass sensors.soc estimator.ocv".split(),
    *"data.ocv data.power fmu.plant sweep.grid sweep.controllers".split(),
]


@pytest.mark.parametrize("group", range(3))
@given(data=st.data())
def test_no_value_gives_a_traceback(group, data):
    key = data.draw(st.sampled_from(KEYS[group::3]))
    try:
        setup = Setup(load_scenario("chb-table1", {key: data.draw(VALUES)}))
    except SocfmuError as error:
        assert str(error)
    else:
        assert setup.ticks >= 1


def test_paths_start_at_the_file_that_names_them(write):
    write("shared/cells/m.csv", "Capacity (Ah)\n1\n2\n3\n4")
    write("shared/rig.toml", f"{BASE}data.modules = 'cells\\m.csv'")
    assert Setup(load_scenario(write("studies/a.toml", 'base = "../shared/rig.toml"'))).plant.capacity == [1, 2, 3, 4]


def test_a_change_wins_over_data_files_and_over_a_controllers_own_table(write):
    write("m.csv", "Capacity (Ah),SoC (%)\n1,10\n2,20\n3,30\n4,40")
    file = write("s.toml", f'{BASE}data.modules = "m.csv"')
    plant = Setup(load_scenario(file, {"plant.capacity": np.float64(9), "plant.soc_start[2]": 0.7})).plant
    assert (plant.capacity, plant.soc_start) == ([9.0] * 4, pytest.approx([0.1, 0.7, 0.3, 0.4]))
    setup = Setup(load_scenario("chb-table1", {"controller.target_charging": 0.6}))
    assert setup.controller_values("chb_rule", ["target_charging"]) == {"target_charging": 0.6}


def test_a_sensor_errs_as_told_and_fails_on_time():
    faults = [
        {"time": 0.1, "until": 0.15, "item": 1, "reads": "stuck"},
        {"time": 0.1, "item": 2, "reads": "nan"},
        {"time": 0.1, "item": 3, "reads": 7},
    ]
    sensors = {"v_grid": {"gain": 1.01, "offset": 2.0, "noise": 3.0}, "soc": {"fault": faults}}
    names = ("plant.v_grid", "measured.v_grid", "plant.soc", "measured.soc")
    v_true, v_read, soc_true, soc_read = signals({"sensors": sensors}, 2000, *names)
    error = v_read - 1.01 * v_true
    assert (error.mean(), error.std()) == pytest.approx((2.0, 3.0), abs=4 * 3.0 / 2000**0.5)
    assert np.array_equal(soc_read[:999], soc_true[:999])
    assert set(soc_read[999:1499, 0]) == {soc_true[998, 0]}
    assert np.array_equal(soc_read[1499:, [0, 3]], soc_true[1499:, [0, 3]])
    assert np.isnan(soc_read[999:, 1]).all()
    assert set(soc_read[999:, 2]) == {7.0}


@given(st.integers(1, 49), st.integers(0, 2**32))
def test_noise_depends_on_the_seed_and_not_on_the_chunks(cut, seed):
    times = np.arange(50.0)
    whole, pieces, other = (SensorErrors("soc", Sensor(noise=1.0), 3, 1.0, each) for each in (seed, seed, seed + 1))
    expected = whole.at(times)
    assert np.array_equal(np.vstack([pieces.at(times[:cut]), pieces.at(times[cut:])]), expected)
    assert not np.array_equal(other.at(times), expected)


def test_the_controller_levels_what_it_reads_and_the_report_keeps_the_truth():
    changes = {"duration": 2.0, "plant.soc_start": 0.5, "sensors.soc.offset": [0.002, 0.0, 0.0, 0.0]}
    summary = socfmu.run("chb-table1", changes=changes, report=False).summary
    assert summary["soc_end"][1] - summary["soc_end"][0] == pytest.approx(0.002, rel=0.05)


def test_the_estimate_drifts_by_the_current_sensors_offset():
    changes = {"duration": 2.0, "plant.soc_start": 0.5, "estimator": {}, "sensors.i_bat.offset": [1.0, 0.0, 0.0, 0.0]}
    result = socfmu.run("chb-table1", changes=changes, report=False)
    drift = 1.0 * 2.0 / (3600 * 0.7)
    assert result.summary["estimate_error_end"] == pytest.approx(drift, rel=0.02)
    assert result.summary["spread_end"] == pytest.approx(drift, rel=0.1)
    assert np.ptp(result.trace["soc_estimate"][-1]) < 0.1 * drift


def test_a_result_loads_as_it_was_run_and_text_stays_text():
    result = socfmu.run("chb-table1", changes={"duration": 0.1, "title": "<script>x</script>", "name": "../a"})
    loaded = socfmu.load_result(result.folder)
    assert Path("results").resolve() in result.folder.resolve().parents
    assert loaded.summary["spread_end"] == result.summary["spread_end"]
    assert all(loaded.trace[name] == pytest.approx(values, rel=1e-9) for name, values in result.trace.items())
    assert "<script>" not in result.report.read_text("utf-8")
