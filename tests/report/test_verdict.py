"""A sound run has no problem, and each kind of trouble is named."""

import html
import json
import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import socfmu
from socfmu.cli import main
from socfmu.metrics.health import Finite
from socfmu.metrics.periods import PeriodMeans
from socfmu.simulation.loop import Chunk

SHORT = {"duration": 0.6, "plant.averaged": 1}
STRATEGY = '''
from socfmu import State
from socfmu.controllers.chb.base import ChbController


class Mine(ChbController):
    """Faulty."""

    ticks: int = State()

    def balance(self, v_ref: float, i_arm: float, p_ref: float) -> None:
        self.ticks += 1
        self.arm.share_equally(v_ref)
        {}
'''


def problems(controller=None, scenario="chb-table1", **changes):
    if controller and not controller.isidentifier():
        Path("mine.py").write_text(STRATEGY.format(controller))
        controller = "mine.py"
    changes = SHORT | {key.replace("__", "."): value for key, value in changes.items()}
    return " ".join(socfmu.run(scenario, controller, changes=changes, report=False).problems)


@pytest.mark.parametrize("name", ["chb-table1", "star-10kv", "mmc-10kv", "lbridge-lfp", "lbridge-three-phase"])
def test_the_start_of_a_shipped_scenario_is_no_problem_and_raises_no_row(name):
    result = socfmu.run(name, changes={"duration": 0.4, "speed_up": 1}, report=False)
    assert result.summary["problems"] == []
    assert not [each.label for each in result.metrics if "grid voltage is missing" in each.label]


def test_a_controller_that_shorts_the_grid():
    found = problems("self.arm.share_equally(0.0)")
    assert "Overcurrent" in found and "Power not delivered" in found


def test_chatter():
    swing = "self.arm.m[0] *= 0.5 if self.ticks % 1200 < 600 else 1.6"
    assert "Chatter: the power of module 1 swung" in problems(swing, duration=1.0, plant__v_nominal=800.0)


@pytest.mark.parametrize(
    ("controller", "changes", "words"),
    [
        ("chb_sort", {}, "passed p_max or p_min"),
        ("chb_pi", {"plant__soc_start": 0.899}, "passed soc_max or soc_min"),
        ("chb_mpc", {"plant__soc_start": 0.9}, "Power not delivered.*Batteries were full or empty"),
        ("chb_mpc", {"controller__i_max": 70.0}, r"Power not delivered.*5[56]\.\d kW from the 110 kW.*keep a limit"),
        ("chb_pi", {"event": [{"time": 0.2, "sag": -0.35}]}, "Lasting saturation"),
    ],
)
def test_other_problems(controller, changes, words):
    assert re.search(words, problems(controller, **changes))


def test_a_reversal_and_a_short_sag_are_no_problem():
    events = [
        {"time": 0.2, "p_ref": -110e3},
        {"time": 0.4, "ramp": 0.01, "sag": 0.3},
        {"time": 0.5, "ramp": 0.01, "sag": 0},
    ]
    assert problems(event=events, duration=0.8) == ""


@pytest.mark.parametrize("foreign", [True, False])
def test_a_nan_is_traced_to_where_it_came_first(foreign):
    finite, table = Finite(foreign), np.zeros((5, 3))
    table[2:, 2], table[3:, 1] = np.nan, np.inf
    columns = {"measured.soc": slice(0, 1), "plant.soc": slice(1, 2), "controller.m": slice(2, 3)}
    finite.observe(Chunk(np.arange(5.0), np.array([[np.nan, 0, 0]] * 5), columns, False))
    assert finite.problem == ""
    finite.observe(Chunk(np.arange(5.0), table, columns, False))
    assert finite.problem == "The controller's m was NaN or infinite, first at 2 s."


def test_strict_makes_a_problem_an_exit_code(capsys):
    def code(*more):
        with pytest.raises(SystemExit) as ending:
            main(["run", "chb-table1", "--set", "duration=0.5", "--out", "out", *more])
        return ending.value.code

    assert [code("--strict"), code("--controller", "chb_sort"), code("--controller", "chb_sort", "--strict")] == [
        0,
        0,
        3,
    ]
    (problem,) = json.loads(Path("out/summary.json").read_text())["problems"]
    assert capsys.readouterr().out.count(f"Problem: {problem}") == 2
    assert problem in html.unescape(Path("out/report.html").read_text("utf-8"))


def test_an_averaged_run_says_so_and_leaves_out_what_it_cannot_know():
    result = socfmu.run("star-table1", changes=SHORT)
    assert [result.summary[key] for key in ("current_thd", "current_harmonics", "common_mode_rms")] == [None] * 3
    page = result.report.read_text("utf-8")
    assert "an averaged plant" in page[: page.index('class="verdict')]
    assert "Current THD" not in page and "Current distortion" not in page


def test_the_gain_and_the_cost_of_balancing_are_what_the_socs_imply():
    """Table I: four batteries of 500 V, 0.7 A.h and 0.01 Ohm, two of them 1.6 and 0.5 points low."""
    balancing, idle = (
        socfmu.run("chb-table1", changes={"duration": 5.0, "plant.averaged": 1, "inputs.disable": each}, report=False)
        for each in (0, 1)
    )
    summary, joules = balancing.summary, 500 * 0.7 * 3600
    assert summary["usable_energy_after"] - summary["usable_energy_before"] == pytest.approx(
        4 * 0.032 * joules, rel=0.01
    )
    # On the way, module 2 first gives and then takes, so more moves than the 2.1 points that were lacking.
    path = (
        np.abs(np.diff(balancing.trace["soc"] - balancing.trace["soc"].mean(axis=1, keepdims=True), axis=0)).sum() / 2
    )
    assert 0.021 * joules < summary["energy_moved"] == pytest.approx(path * joules, rel=0.03)
    assert summary["energy_cycled"] == 0 == pytest.approx(idle.summary["energy_moved"], abs=50)
    current = balancing.trace["i_bat"][5:]
    assert summary["sharing_energy_lost"] == pytest.approx(0.01 * 0.02 * 4 * current.var(axis=1).sum(), rel=0.05)


@given(st.floats(3.0, 40.0), st.lists(st.integers(1, 199), max_size=8, unique=True))
def test_period_means_are_integrals_however_the_run_is_cut(samples, cuts):
    values = np.random.default_rng(0).normal(size=(200, 1))
    means = PeriodMeans(samples, 1.0)
    found = np.vstack([means.update(piece) for piece in np.split(values, sorted(cuts))])[:, 0]
    integral = np.interp(
        samples * np.arange(int(200 / samples + 1e-9) + 1), np.arange(201), np.append(0, values.cumsum())
    )
    assert found == pytest.approx(np.diff(integral) / samples, abs=1e-6)


def test_a_stars_bound_counts_the_modules_too():
    """One module of 15 is 3 points low. It takes 3 kW at most, and the others 1.93 kW each, at about 99 V."""
    changes = {"duration": 0.01, "plant.soc_start": [0.47] + [0.5] * 14}
    summary = socfmu.run("star-400v", changes=changes, report=False).summary
    assert summary["shortest_time"] == 0
    assert summary["modules_shortest_time"] == pytest.approx(0.02 * 100 * 3600 * 98.4 / (3000 - 1925), rel=0.01)
