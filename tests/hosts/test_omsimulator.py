"""The SSP archives in OMSimulator itself. It comes with OpenModelica, and is tested only if on the PATH."""

import re
import shutil
import subprocess

import numpy as np
import pytest
from hosts.loops import EVENTFUL, TICKS, assert_same_signals, first_scenario, in_runner

import socfmu
from socfmu.families.lookup import families

COMMANDS = {
    "OMSimulator": "--stopTime={stop} --resultFile=result.csv",
    "OMSimulatorPython3": "--result-file result.csv",
}
PRESENT = [program for program in COMMANDS if shutil.which(program)]
pytestmark = pytest.mark.skipif(not PRESENT, reason="OMSimulator is not on the PATH")


def assert_same_loop(scenario, folder):
    step, ours = in_runner(scenario, folder)
    stop = round(TICKS * step, 9)
    path = socfmu.build(scenario, format="ssp", parameters={"duration": stop}, out=folder)
    for program in PRESENT:
        command = [program, path.name, *COMMANDS[program].format(stop=stop).split()]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=600)
        assert done.returncode == 0 and not re.search("error|warning", done.stdout + done.stderr), done
        with (folder / "result.csv").open() as file:
            names = [tuple(name.strip('"\n').split(".")[-2:]) for name in next(file).split(",")]
            table = np.loadtxt(file, delimiter=",")
        ticks, rows = np.unique(np.rint(table[:, 0] / step), return_index=True)
        assert ticks.tolist() == list(range(TICKS + 1))
        assert_same_signals({key: table[rows[1:], names.index(key)] for key in ours}, ours)


@pytest.mark.parametrize("family", families(), ids=lambda family: family.name)
def test_each_family_closes_its_loop_as_in_the_runner(family, tmp_path):
    assert_same_loop(first_scenario(family), tmp_path)


def test_events_sensors_and_the_estimator_travel_too(tmp_path):
    (tmp_path / "eventful.toml").write_text(EVENTFUL)
    assert_same_loop(tmp_path / "eventful.toml", tmp_path)
