"""A cell file in a scenario and in a build."""

import numpy as np
import pytest

import socfmu
from socfmu import FmuInstance
from socfmu.data.cell import read_cell
from socfmu.studies.prepared import Setup

CELL = """\
format = 1
capacity = 50.0
ocv_soc = [0.0, 0.1, 0.5, 1.0]
ocv = [2.8, 3.2, 3.3, 3.45]
r_series = 0.002
r_rc = 0.001
tau_rc = 80.0
"""


@pytest.fixture
def cell(tmp_path):
    (tmp_path / "cell.toml").write_text(CELL)
    return tmp_path / "cell.toml"


def setup_of(cell, text, changes=None):
    (cell.parent / "mine.toml").write_text(text)
    return Setup(socfmu.load_scenario(cell.parent / "mine.toml", changes))


def test_plant_and_estimator_get_the_cell_scaled_to_the_pack(cell):
    text = 'base = "star-table1"\n[data]\ncell = "cell.toml"\n[plant]\n"capacity[2]" = 25.0\n[estimator]'
    setup = setup_of(cell, text, {"plant.v_nominal": 128.0})
    for block in (setup.plant, setup.estimator):
        # 128 V are 40 cells of 3.2 V. The base's own r_battery, and its chemistry, are of another battery.
        assert 128.0 * np.array(block.ocv) == pytest.approx([112.0, 128.0, 132.0, 138.0])
        assert block.r_battery[:2] == pytest.approx([40 * 0.002 * 50 / 1.0, 40 * 0.002 * 50 / 25.0])
        assert (block.r_rc[1], block.tau_rc) == pytest.approx((40 * 0.001 * 2, 80.0))
    assert "taken to hold 40 of these in series" in " ".join(setup.notes)


def test_own_values_win_with_a_word(cell):
    text = 'base = "chb-table1"\n[data.cell]\nfile = "cell.toml"\nseries = 150\n[plant]\nr_battery = 0.3'
    setup = setup_of(cell, text)
    assert setup.plant.r_battery == [0.3] * 4 and setup.plant.v_bat[0] > 150 * 3.29
    assert "r_battery" in " ".join(setup.notes)
    assert setup_of(cell, text, {"plant.chemistry": "lfp"}).plant.tau_rc == 30.0


@pytest.mark.parametrize("name", ["soc_estimator", "soc_kalman"])
def test_an_estimator_is_built_with_it(cell, name):
    parameters = {"cell": cell, "series": 16, "sample_time": 1.0, "v_tolerance": 0.001}
    with FmuInstance(socfmu.build(name, cells=1, parameters=parameters, out=cell.parent)) as fmu:
        assert (fmu.get("capacity"), fmu.get("r_battery")) == ([50.0], pytest.approx([16 * 0.002]))
        assert fmu.step(600.0, v_bat=16 * 3.39)["soc"] == pytest.approx([0.8], abs=0.015)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format = 1", "format = 2", "Upgrade socfmu"),
        ("format = 1", "", "format is missing"),
        ("r_series", "r_serie", "r_series"),
        ("0.002", "0,002", "not valid TOML"),
        ("0.002", "2.0", "Write Ohm"),
        ("0.001", "-0.001", r"r_rc = -0\.001 is wrong"),
        ("80.0", "nan", "tau_rc = nan is wrong"),
        ("0.1, 0.5, 1.0", "10, 50, 100", "not percent"),
        ("0.1, 0.5", "0.5, 0.1", r"ocv_soc\[3\] = 0\.1 must be above"),
        ("3.3,", "3.1,", r"ocv\[3\] = 3\.1 must be at least"),
        ("3.3,", "", "ocv has 3 values"),
        ("tau_rc", "[fit]\ntau_rc", "belongs at the top"),
    ],
)
def test_a_wrong_file_is_explained(cell, old, new, message):
    cell.write_text(CELL.replace(old, new))
    with pytest.raises(socfmu.SocfmuError, match=rf"cell\.toml.*{message}"):
        read_cell(cell)
