"""Grids and Monte Carlo runs."""

import csv
import os
import re
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import socfmu
from socfmu import SocfmuError
from socfmu.studies.assembly import OwnBuild
from socfmu.sweeps import sweep
from socfmu.sweeps.cases import Plan
from socfmu.sweeps.draws import Draw

SHORT = {"duration": 0.2, "plant.averaged": 1, "sensors.i_arm.noise": 1.0}
DRAW = {"plant.capacity": "normal(5%)", "plant.soc_start": "uniform(0.4, 0.6)", "controller.capacity": "uniform(10%)"}
STUDY = {"grid": {"inputs.p_ref": [50e3, 100e3]}, "draw": DRAW, "runs": 2, "changes": SHORT, "report": False}


@pytest.fixture(scope="module")
def reference(tmp_path_factory):
    return sweep("chb-table1", **STUDY, workers=2, out=tmp_path_factory.mktemp("sweep"))


def test_each_row_is_the_run_that_its_changes_give(reference):
    assert [(row["inputs.p_ref"], row["run"]) for row in reference.rows] == [
        (50e3, 1),
        (50e3, 2),
        (100e3, 1),
        (100e3, 2),
    ]
    summary = socfmu.run("chb-table1", changes=SHORT | reference.changes[3], report=False).summary
    with reference.table.open(newline="") as file:
        row = list(csv.DictReader(file))[3]
    assert (float(row["spread_end"]), float(row["soc_end[2]"])) == (summary["spread_end"], summary["soc_end"][1])
    assert float(row["controller.capacity[4]"]) == summary["parameters"]["controller"]["capacity"][3]


def test_one_worker_gives_the_same_table_and_each_fmu_is_built_once(reference, monkeypatch):
    built, build = [], OwnBuild.build
    monkeypatch.setattr(OwnBuild, "build", lambda self, folder: built.append(self.key) or build(self, folder))
    assert sweep("chb-table1", **STUDY, workers=1).table.read_bytes() == reference.table.read_bytes()
    assert len(built) == len(set(built)) == 2


def test_a_dask_cluster_gives_the_same_table_without_the_users_files(reference, write):
    distributed = pytest.importorskip("distributed")
    write("m.csv", "Resistance (mOhm)\n10\n10\n10\n10")
    study = STUDY | {"changes": SHORT | {"data.modules": "m.csv"}}

    def remove_files(name, fraction):
        for file in [Path("m.csv"), *Path("results").rglob("*.fmu")] if fraction == 0.0 else ():
            file.unlink()

    options = {"n_workers": 1, "threads_per_worker": 2, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**options, scheduler_kwargs={"dashboard_address": "127.0.0.1:0"}) as cluster:
        result = sweep("chb-table1", **study, scheduler=cluster.scheduler_address, progress=remove_files)
    assert result.table.read_bytes() == reference.table.read_bytes()


def test_a_scheduler_that_does_not_answer_is_named(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("socfmu.sweeps.pools.CONNECT_SECONDS", 0.2)
    with socket.socket() as silent, pytest.raises(SocfmuError, match="Cannot reach a Dask scheduler"):
        silent.bind(("127.0.0.1", 0))
        sweep("chb-table1", **STUDY, scheduler=f"tcp://127.0.0.1:{silent.getsockname()[1]}")
    assert not Path("results").exists()


def test_only_what_changed_is_run_again(write):
    write("m.csv", "Capacity (Ah)\n1\n1\n1\n1")
    study = {"draw": DRAW, "changes": SHORT | {"data.modules": "m.csv"}, "report": False, "workers": 2}
    first = sweep("chb-table1", **study, runs=2)
    next(first.folder.glob("cases/*.json")).write_text("{")
    more = sweep("chb-table1", **study, runs=3)
    assert (first.resumed, more.resumed, more.rows[:2]) == (0, 1, first.rows)
    write("m.csv", "Capacity (Ah),Resistance (Ohm)\n1,0.1\n1,0.1\n1,0.1\n1,0.1")
    assert sweep("chb-table1", **study, runs=2).resumed == 0


def test_ctrl_c_keeps_a_table_and_the_sweep_resumes(reference):
    def interrupt(name, fraction):
        if fraction == 0.5:
            raise KeyboardInterrupt

    stopped = sweep("chb-table1", **STUDY, workers=1, progress=interrupt)
    assert [row["state"] for row in stopped.rows] == ["done", "done", "not run", "not run"]
    resumed = sweep("chb-table1", **STUDY, workers=2)
    assert (stopped.complete, resumed.resumed) == (False, 2)
    assert resumed.table.read_bytes() == reference.table.read_bytes()


@pytest.mark.skipif(os.name != "posix", reason="It kills a process group")
def test_a_killed_sweep_resumes(socfmu_command):
    arguments = ["sweep", "chb-table1", "--draw", "plant.capacity=normal(5%)", "--runs", "8", "--averaged"]
    arguments += ["--set", "duration=2", "--workers", "1", "--out", "out"]
    with subprocess.Popen([sys.executable, "-m", "socfmu", *arguments], start_new_session=True) as process:
        while len(list(Path("out").glob("cases/*.json"))) < 2 and process.poll() is None:
            time.sleep(0.01)
        os.killpg(process.pid, signal.SIGKILL)
    finished = {file: file.stat().st_mtime_ns for file in Path("out").glob("cases/*.json")}
    assert 2 <= len(finished) < 8
    code, printed = socfmu_command(*arguments)
    assert (code, "8 of 8" in printed) == (0, True)
    assert finished == {file: file.stat().st_mtime_ns for file in finished}
    assert "Distributions" in Path("out/report.html").read_text("utf-8")


def test_cases_that_are_wrong_fail_or_crash_spare_the_others(foreign_fmu):
    grid = {"fmu.plant.values.trouble": [0.0, 1.0, 2.0], "plant.chemistry": ["constant", "=1+1"]}
    scenario = Path(__file__).parent / "foreign" / "plant.toml"
    result = sweep(scenario, grid=grid, plant=foreign_fmu["their_plant"], changes={"duration": 0.1}, workers=2)
    assert [row["state"] for row in result.rows] == ["done", *["failed"] * 5]
    for row, cause in zip(result.rows[1::], ["Unknown chemistry", "failed at", "", "died", ""], strict=True):
        assert cause in row["error"]
    assert ",'=1+1," in result.table.read_text("utf-8")
    assert "5 of 6 cases failed" in result.report.read_text("utf-8")


@pytest.mark.parametrize(
    ("text", "mean", "deviation"),
    [
        ("normal(5%)", 2.0, 0.1),
        ("normal(0.3)", 2.0, 0.3),
        ("normal(7, 0.5)", 7.0, 0.5),
        ("uniform(10 %)", 2.0, 0.2 / 3**0.5),
        ("uniform(1, 4)", 2.5, 3 / 12**0.5),
    ],
)
def test_a_draw_has_the_stated_moments(text, mean, deviation):
    values = np.array(Draw.parse("plant.capacity", text).value([2.0] * 10_000, seed=1, run=1))
    assert (values.mean(), values.std()) == pytest.approx((mean, deviation), abs=4 * deviation / 100)


def test_every_group_meets_the_same_luck_and_errors_are_drawn_around_the_drawn_plant():
    draw = {"controller.capacity": "uniform(1%) shared", "plant.capacity": "uniform(0.5, 5)"}
    options = {"controllers": ["chb_mpc", "chb_pi"], "runs": 3, "draw": draw}
    drawn, reseeded = (
        [case.drawn for case in Plan(socfmu.load_scenario("chb-table1", {"sweep": options, "seed": seed}), None).cases]
        for seed in (1, 2)
    )
    assert drawn[:3] == drawn[3:] != reseeded[3:]
    errors = np.array([np.divide(case["controller.capacity"], case["plant.capacity"]) - 1.0 for case in drawn])
    assert 0.0 < np.abs(errors).max() <= 0.01
    assert np.ptp(errors, axis=1).max() < 1e-12 < np.ptp(errors)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "nothing to sweep"),
        ({"grid": {"plant.capacty": [1, 2]}}, "Did you mean 'capacity'"),
        ({"grid": {"duration": "1:2"}}, "FIRST:LAST:COUNT"),
        ({"draw": {"plant.capacty": "normal(5%)"}}, "Did you mean 'capacity'"),
        ({"draw": {"controller.k_p": "normal(5%)"}}, "no controller of this sweep has that parameter"),
        ({"draw": {"plant.capacity": "gauss(5)"}}, "is no distribution"),
        ({"draw": {"plant.capacity": "uniform(2, 1)"}}, "lower bound first"),
        ({"draw": DRAW, "controllers": ["chb_mpc", "chb_pii"]}, "Did you mean 'chb_pi'"),
        ({"draw": DRAW, "runs": 100_001}, "limit of 100,000"),
        ({"grid": {"duration": "1:2:101", "inputs.p_ref": "1:2:100"}}, "limit of 10,000"),
        ({"draw": DRAW, "workers": 0}, "at least 1"),
    ],
)
def test_a_sweep_that_cannot_work_is_refused_at_once(options, message):
    with pytest.raises(SocfmuError, match=re.escape(message)):
        sweep("chb-table1", **options)
    assert not Path("results").exists()
