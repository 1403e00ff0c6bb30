"""Runs that are sped up, and runs that stop when balanced."""

import filecmp
import re
from pathlib import Path

import fmpy
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import socfmu
from socfmu import FmuInstance, SocfmuError, load_scenario
from socfmu.fmu_src.platforms import tuned_platform
from socfmu.scenario.clock import Clock
from socfmu.studies import tuned_builds
from socfmu.studies.prepared import Setup

# Small enough for a plain run in a test: it balances in about a minute.
RACK = {"plant.averaged": 1, "plant.capacity": 25.0, "plant.r_battery": 0.01, "plant.r_rc": 0.003}


def profile(write, step, hours=24, seed=0):
    """Random steps of up to 5 MW that keep the SoC near its start."""
    power = np.random.default_rng(seed).uniform(-5, 5, round(hours * 1800 / step)).round(2)
    power = np.column_stack([power, -power]).ravel()
    write("p.csv", "Time (s),Power (MW)\n" + "".join(f"{k * step},{each}\n" for k, each in enumerate(power)))
    return power, {
        "data.power": {"file": "p.csv", "positive": "charging", "between": "hold"},
        "duration": hours * 3600.0,
    }


def test_a_sped_up_run_gives_the_times_and_energies_of_the_plain_one():
    changes = RACK | {"stop_when_balanced": True}
    plain, fast = (
        socfmu.run("chb-rack", changes=changes | {"speed_up": each}, out=str(each), report=each > 1) for each in (1, 10)
    )
    for key in ("balancing_time", "energy_lost", "energy_supplied", "energy_stored", "simulated_time"):
        assert fast.summary[key] == pytest.approx(plain.summary[key], rel=0.02), key
    assert fast.summary["parameters"] == plain.summary["parameters"]
    assert fast.summary["status_time"]["256"] == pytest.approx(plain.summary["status_time"]["256"])
    soc = np.interp(fast.trace["time"][:-10], plain.trace["time"], plain.trace["soc"].mean(axis=1))
    assert fast.trace["soc"].mean(axis=1)[:-10] == pytest.approx(soc, abs=1e-4)
    assert "sped up 10 times" in fast.report.read_text("utf-8")

    assert plain.complete
    assert plain.summary["simulated_time"] == pytest.approx(1.05 * plain.summary["balancing_time"], rel=0.01)
    assert 500 < len(plain.trace["time"]) <= 2002


def test_a_long_run_gives_the_same_numbers_and_leaves_the_same_fmus_as_a_short_one(monkeypatch):
    loaded, start = [], FmuInstance._start
    monkeypatch.setattr(
        FmuInstance, "_start", lambda fmu, *rest: (loaded.append(fmu.path.read_bytes()), start(fmu, *rest))
    )
    for out, work in (("short", np.inf), ("long", 0)):
        monkeypatch.setattr(tuned_builds, "LEAST_WORK", work)
        socfmu.run("star-10kv", changes={"duration": 2.0}, out=out, report=False)
    files = [file.name for file in Path("short").iterdir() if file.name != "summary.json"]
    assert len(files) == 4 and filecmp.cmpfiles("short", "long", files, shallow=False)[0] == files
    assert len(set(loaded)) == (4 if tuned_platform() else 2)


def test_the_rows_of_a_sped_up_run_show_no_ripple_that_real_rows_would_lack(caplog):
    """At this factor, a second is 1.8 grid periods."""
    changes = RACK | {"speed_up": 28, "duration": 30.0, "record_interval": 1.0, "inputs.disable": 1}
    result = socfmu.run("chb-rack", changes=changes, report=False)
    power = result.trace["p_grid"][8:-1]
    assert np.ptp(power) < 0.002 * np.abs(power).mean()
    assert "record_interval becomes 1.12 s" in caplog.text


def test_a_speed_up_shortens_no_time_below_its_parameters_range():
    """Five periods of 60 Hz are less than the least `horizon`."""
    changes = {"plant.f_grid": 60.0, "speed_up": 20, "duration": 2.0}
    assert socfmu.run("mmc-charge", "mmc_mpc", changes=changes, report=False).complete


@pytest.mark.parametrize("scenario", ["star-400v", "mmc-charge", "lbridge-lfp", "lbridge-three-phase"])
def test_events_come_at_their_real_time_and_the_charge_is_real(scenario):
    """The charge is the power times the time, over the batteries' voltage."""
    own = load_scenario(scenario).plant.get("speed_up", 1)
    unit, power = 1.0 if own == 1 else 0.05, load_scenario(scenario).inputs["p_ref"]
    factor = 20 if own == 1 else 2
    changes = {"speed_up": factor, "duration": 30.0 * unit, "event": [{"time": 20.0 * unit, "p_ref": 0.0}]}
    changes |= {"inputs": {"p_ref": power, "disable": 1} | ({"p_dc": 0.0} if "mmc" in scenario else {})}
    result = socfmu.run(scenario, changes=changes, report=False)
    summary, trace = result.summary, result.trace
    assert trace["time"][-1] == summary["simulated_time"] == pytest.approx(30.0 * unit, rel=1e-3)
    assert summary["energy_supplied"] == pytest.approx(power * 20.0 * unit * own, rel=0.04 if own > 1 else 0.02)
    gained = 3600 * np.array(summary["parameters"]["plant"]["capacity"]) * (trace["soc"][-1] - trace["soc"][0])
    assert gained @ trace["v_bat"].mean(axis=0) == pytest.approx(summary["energy_stored"], rel=0.03)


def test_hours_of_a_profile_end_at_the_soc_that_its_energy_gives(write):
    power, changes = profile(write, 900, hours=2.5)
    changes |= {"duration": 9 * 900.0, "speed_up": 1000, "plant.averaged": 1, "plant.soc_start": 0.5}
    summary = socfmu.run("star-10kv", changes=changes, report=False).summary
    assert not [note for note in summary["assumptions"] if "too high" in note]
    # 0.2 points of this store are 18 kWh.
    assert summary["energy_supplied"] == pytest.approx(900e6 * power[:9].sum(), abs=18 * 3.6e6)


def test_the_fmu_of_a_sped_up_scenario_is_the_real_one():
    built = socfmu.build("chb-rack", parameters={"speed_up": 100})
    assert {each.name: each.start for each in fmpy.read_model_description(str(built)).modelVariables}[
        "capacity[1]"
    ] == "100.0"


def test_an_fmu_file_is_sped_up_like_the_controller_that_it_was_built_from():
    changes = RACK | {"speed_up": 20, "duration": 20.0}
    built = socfmu.build("chb-rack", parameters=changes, grid_control=True)
    ours, theirs = (socfmu.run("chb-rack", each, changes=changes, report=False).summary for each in (None, built))
    assert theirs["soc_end"] == pytest.approx(ours["soc_end"], abs=1e-9)


def test_auto_suits_the_run(write):
    def factor(scenario="star-10kv", **changes):
        setup = Setup(load_scenario(scenario, changes | {"speed_up": "auto"}))
        assert not [note for note in setup.notes if "too high" in note]
        return setup.clock.factor

    assert 20 <= factor() <= 50
    assert factor(stop_when_balanced=True, duration=1e6) == factor()
    assert factor("chb-table1") < 2
    assert 800 <= factor(**profile(write, 900)[1]) <= 1100
    assert factor(**profile(write, 2)[1]) < 10


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"speed_up": 3000, "sensors.soc.period": 2.0}, "the grid period"),
        ({"speed_up": 800, "sensors.soc.period": 0.1}, "the sensor on soc.*Lower it to 500"),
        ({"speed_up": 100, "event": [{"time": 5.0, "sag": 0.2}, {"time": 5.15, "sag": 0}]}, "the events.*0.15 s"),
        ({"speed_up": 500, "profile": 10}, "the power profile"),
    ],
)
def test_a_factor_that_is_too_high_gets_a_note_that_names_what_for_and_one_that_would_do(changes, named, write):
    if "profile" in changes:
        changes = {"speed_up": changes["speed_up"]} | profile(write, changes["profile"], hours=2)[1]
    notes = [note for note in Setup(load_scenario("star-10kv", changes)).notes if "too high" in note]
    assert notes and all(re.search(named, note) for note in notes)
    advised = min(float(re.search(r"Lower it to ([\d.]+)\.$", note)[1]) for note in notes)
    assert "too high" not in str(Setup(load_scenario("star-10kv", changes | {"speed_up": advised})).notes)


@pytest.mark.parametrize("value", [0.5, "fast", -1, True, 1e9])
def test_a_bad_factor_is_refused(value):
    with pytest.raises(SocfmuError, match=r"speed_up = .* is wrong"):
        socfmu.run("chb-rack", changes={"speed_up": value})
    assert not Path("results").exists()


@given(st.floats(1, 1e5), st.floats(0, 1e6))
def test_the_clock_converts_both_ways(factor, time):
    clock = Clock(factor, 0.04)
    assert clock.real(np.array(clock.circuit(time))) == pytest.approx(time, rel=1e-9, abs=1e-9)


def test_without_a_duration_the_run_still_stops_and_piped_progress_shows_the_time_left(write, socfmu_command):
    write(
        "s.toml",
        'family = "chb"\ncells = 4\nstop_when_balanced = true\ninputs.p_ref = 110e3\n'
        "plant.soc_start = [0.484, 0.495, 0.505, 0.516]",
    )
    code, printed = socfmu_command("run", "s.toml", "--averaged", "--speed-up", "1", "--out", "o")
    assert code == 0 and re.search(r"\d+%, 0:00:\d\d left", printed)
    result = socfmu.load_result("o")
    assert result.complete and 3.5 < result.summary["simulated_time"] < 4.5
    assert len(result.trace["time"]) > 50
