import json
import subprocess
import sys
from pathlib import Path

import pytest
from fmpy import read_model_description

from socfmu.cli import main

ROOT = Path(__file__).parents[1]


@pytest.fixture
def socfmu(capsys, tmp_path, monkeypatch):
    """Runs a command line in an empty folder, and returns its exit code and what it printed."""
    monkeypatch.chdir(tmp_path)

    def call(line):
        with pytest.raises(SystemExit) as ending:
            main(line.split())
        return ending.value.code, "".join(capsys.readouterr())

    return call


def test_list_names_controllers_plants_and_scenarios(socfmu):
    code, text = socfmu("list")
    assert code == 0
    assert {"chb_mpc", "chb_mpc_osqp", "chb_plant", "chb-table1", "chb-mismatch", "chb-lab"} <= set(text.split())


def test_build_writes_one_fmu_with_the_defaults_asked_for(socfmu, tmp_path):
    code, _ = socfmu("build chb_rule --cells 3 --set capacity=1,2,.5 --set p_max[2]=1e3 --grid-control --out here")
    assert code == 0
    (fmu,) = (tmp_path / "here").iterdir()
    start = {variable.name: variable.start for variable in read_model_description(str(fmu)).modelVariables}
    assert [float(start[name]) for name in ("capacity[3]", "p_max[1]", "p_max[2]")] == [0.5, 33e3, 1e3]
    assert "v_grid" in start and "v_ref" not in start


def test_build_fmu_py_takes_the_arguments_of_socfmu_build(tmp_path):
    subprocess.run([sys.executable, ROOT / "build_fmu.py", "chb_pi", "chb_sort"], cwd=tmp_path, check=True)
    assert sorted(path.name for path in (tmp_path / "dist").iterdir()) == ["chb_pi_4.fmu", "chb_sort_4.fmu"]


def test_compare_sets_the_strategies_side_by_side(socfmu, tmp_path):
    code, text = socfmu("compare chb-table1 chb_mpc chb_sort --set duration=0.5 --averaged --out both")
    assert code == 0
    assert "chb_sort: 100%" in text and "Balancing time" in text
    runs = json.loads((tmp_path / "both" / "summary.json").read_text())["runs"]
    assert runs["chb_mpc"]["power_violation_time"] == 0 < runs["chb_sort"]["power_violation_time"]
    assert 'href="chb_sort/report.html"' in (tmp_path / "both" / "report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("build chb_mcp", "Did you mean 'chb_mpc'"),
        ("build chb_mpc --cells 0", "cells = 0 is out of range"),
        ("build chb_mpc --modules 2", "--cells"),
        ("build chb_mpc --set capacty=2", "Did you mean 'capacity'"),
        ("build chb_mpc --set capacity", "key=value"),
        ("build chb_mpc --set capacity=big", "is not a number"),
        ("build chb_mpc --set capacity=1,2", "give 4"),
        ("build chb_mpc --set capacity[5]=1", "capacity[1] to capacity[4]"),
        ("build chb_mpc --set efficiency=95", "from 0.1 to 1"),
        ("build chb_mpc --set soc_min=0.95", "below soc_max"),
        ("build chb_mpc --backend matlab", "native"),
        ("build chb_mpc_osqp --backend native", "--backend python"),
        ("build chb_plant --grid-control", "no grid control"),
        ("build chb_plant --set chemistry=lifepo", "lfp"),
        ("run chb-tabel1", "Did you mean 'chb-table1'"),
        ("run missing.toml", "no scenario file"),
        ("run chb-table1 --controller chb_pid", "Did you mean 'chb_pi'"),
        ("run chb-table1 --controller missing.fmu", "missing.fmu"),
        ("run chb-table1 --set duration=-1", "duration"),
        ("run chb-table1 --set plant.v_boost=600", "c_dc"),
        ("run chb-table1 --set inputs.p_rf=1", "Did you mean 'p_ref'"),
        ("compare chb-table1 chb_pi chb_pi", "chb_pi"),
    ],
)
def test_bad_input_gets_its_cause_and_mend_and_writes_nothing(socfmu, tmp_path, line, words):
    code, text = socfmu(line)
    assert code == 1
    assert words in text
    assert list(tmp_path.iterdir()) == []
