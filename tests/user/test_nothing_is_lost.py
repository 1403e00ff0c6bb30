"""A run, a comparison, a sweep and a build replace only what socfmu wrote."""

import shutil
from pathlib import Path

import pytest

import socfmu
from socfmu import SocfmuError
from socfmu.common.staging import is_ours, staged

SHORT = {"duration": 0.1, "plant.averaged": 1}
STORED = Path(__file__).parents[1] / "stored" / "format-1" / "result"
ACTIONS = {
    "run": lambda **more: socfmu.run("chb-table1", "chb_pi", changes=SHORT | more, out="out"),
    "compare": lambda **more: socfmu.compare("chb-table1", ["chb_mpc", "chb_pi"], changes=SHORT | more, out="out"),
    "sweep": lambda **more: socfmu.sweep("chb-table1", "chb_pi", runs=2, changes=SHORT | more, workers=1, out="out"),
    "fmu": lambda: socfmu.build("chb_pi", out="out"),
    "c": lambda: socfmu.build("chb_pi", format="c", out="out"),
    "ssp": lambda: socfmu.build("chb-table1", controller="chb_pi", format="ssp", platform="none", out="out"),
}


def contents():
    return {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")}


@pytest.mark.parametrize(
    ("action", "name"),
    [
        *(("run", name) for name in ("trace.csv", "waveform.csv", "summary.json", "report.html", "chb_pi_4_grid.fmu")),
        *(("compare", name) for name in ("summary.json", "report.html", "chb_pi/trace.csv")),
        *(("sweep", name) for name in ("cases.csv", "report.html", "fmus/chb_pi_4_grid.fmu")),
        ("run", "trace.csv/inside a folder.txt"),
        ("fmu", "chb_pi_4.fmu"),
        ("c", "chb_pi_4.h"),
        ("ssp", "chb_table1_chb_pi.ssp"),
    ],
)
def test_a_foreign_file_stops_the_work_before_it_starts(write, action, name):
    write(f"out/{name}", "time (s),power (W)\n0,1\n")
    before = contents()
    with pytest.raises(SocfmuError, match="socfmu did not write it"):
        ACTIONS[action]()
    assert contents() == before


def test_a_sweeps_module_list_is_kept(write):
    file = write("out/cases.csv", "Capacity (Ah)\n1\n1\n1\n1")
    with pytest.raises(SocfmuError, match=r"cases\.csv is an input"):
        ACTIONS["sweep"](**{"data.modules": "out/../out/cases.csv"})
    assert file.read_text().startswith("Capacity")


def test_an_earlier_trace_is_kept_while_it_is_the_profile():
    shutil.copytree(STORED, "out")
    before = contents()
    profile = {"file": "out/trace.csv", "positive": "charging", "columns": {"power": "p_grid (W)"}}
    with pytest.raises(SocfmuError, match=r"trace\.csv is an input"):
        ACTIONS["run"](**{"data.power": profile})
    assert contents() == before


@pytest.mark.parametrize("action", ACTIONS)
def test_all_that_socfmu_writes_may_be_replaced(action):
    if action == "run":
        shutil.copytree(STORED, "out")
    ACTIONS[action]()
    written = [path for path, content in contents().items() if content and path.parent.name != "cases"]
    assert written
    assert [path for path in written if not is_ours(path)] == []


def test_a_foreign_report_is_not_cleared_away(write):
    report = write("out/report.html", "<p>Mine</p>")
    socfmu.run("chb-table1", "chb_pi", changes=SHORT, out="out", report=False)
    socfmu.sweep("chb-table1", "chb_pi", runs=2, changes=SHORT, workers=1, out="out", report=False)
    assert report.read_text() == "<p>Mine</p>"


def test_a_file_that_appears_during_a_run_is_kept_and_so_are_the_results(write):
    with pytest.raises(SocfmuError, match="The new results are kept"), staged(Path("out")) as stage:
        (stage / "trace.csv").write_text("new")
        mine = write("out/trace.csv", "mine")
    assert (mine.read_text(), (stage / "trace.csv").read_text()) == ("mine", "new")
