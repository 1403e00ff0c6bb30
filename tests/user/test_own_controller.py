"""`socfmu new`, and running the file that it writes."""

import re
from pathlib import Path

import numpy as np
import pytest

import socfmu
from socfmu import SocfmuError
from socfmu.registry.blocks import find_block
from socfmu.registry.families import family_names
from socfmu.starters.starting import example_scenario, new

HEADER = """\
from socfmu import Block, Input, Output, Parameter, Size
from socfmu.controllers.chb.base import ChbController

class Mine(ChbController):
"""


def spread_change(result):
    """In the standard deviation, which any progress lowers."""
    soc = result.trace["soc"]
    return soc[-1].std() / soc[0].std()


@pytest.mark.parametrize("family", family_names())
def test_the_new_controller_balances(family):
    file, scenario = new(family), example_scenario(family)
    assert find_block(file)[0].name == family
    changes = {"duration": 2.0, "event": [], "inputs.disable": 0}
    balanced = socfmu.run(scenario, file, changes=changes, report=False)
    disabled = socfmu.run(scenario, file, changes=changes | {"inputs.disable": 1}, report=False)
    assert spread_change(balanced) < 0.98 * min(spread_change(disabled), 1.0)
    assert balanced.summary["energy_supplied"] == pytest.approx(disabled.summary["energy_supplied"], rel=0.05)


def test_the_time_constant_is_the_one_stated():
    changes = {"duration": 3.0, "controller.my_controller.time_constant": 6.0}
    trace = socfmu.run("chb-table1", new("chb"), changes=changes, report=False).trace
    after_one_second = np.searchsorted(trace["time"], 1.0 - 1e-9)
    assert trace["spread"][-1] / trace["spread"][after_one_second] == pytest.approx(np.exp(-2.0 / 6.0), rel=0.005)


def test_new_replaces_nothing(write, socfmu_command):
    write("my_controller.py", "precious")
    code, printed = socfmu_command("new", "chb")
    assert (code, Path("my_controller.py").read_text()) == (1, "precious")
    assert "exists already" in printed
    assert "Did you mean 'chb-table1'" in socfmu_command("new", "chb-tabel1")[1]


def test_code_outside_the_subset_is_located_and_runs_as_python(write, socfmu_command):
    body = """\
    def balance(self, v_ref: float, i_arm: float, p_ref: float) -> None:
        self.arm.modulate([v_ref * share for share in sorted({0.28, 0.26, 0.24, 0.22}, reverse=True)])
"""
    command = ("run", "chb-table1", "--controller", write("my file.py", HEADER + body), "--set", "duration=0.2")
    code, printed = socfmu_command(*command)
    assert code == 1
    assert re.search(r"my file\.py:6: .*Use a tuple.*--backend python", printed, re.DOTALL)
    assert socfmu_command(*command, "--backend", "python", "--out", "out")[0] == 0
    powers = socfmu.load_result("out").trace["p_module"][-1]
    assert powers / powers.sum() == pytest.approx([0.28, 0.26, 0.24, 0.22], abs=2e-3)


def test_a_free_standing_block_is_wired_by_name_and_its_own_input_follows_events(write):
    source = """\
from socfmu import Block, Input, Output, Parameter

class Bare(Block):
    sample_time: float = Parameter(1e-4, "s", "Time between ticks", minimum=1e-9)
    v_ref: float = Input("V", "Arm voltage")
    favour: float = Input("1", "Moves a share from module 2 to module 1")
    m: list[float] = Output("1", "Modulation", length=4)

    def tick(self) -> None:
        for k in range(4):
            self.m[k] = self.v_ref / 2000.0
        self.m[0] *= 1.0 + self.favour
        self.m[1] *= 1.0 - self.favour
"""
    changes = {"duration": 0.4, "event": [{"time": 0.2, "favour": 0.1}]}
    powers = socfmu.run("chb-table1", write("bare.py", source), changes=changes, report=False).trace["p_module"]
    assert powers[[9, -1], 0] / powers[[9, -1], 1] == pytest.approx([1.0, 1.1 / 0.9], rel=0.01)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (HEADER + "    def start(self)\n", r"c\.py:5: expected ':'"),
        ("import math\nimport not_installed\n", r"c\.py:2: ModuleNotFoundError"),
        ("import sys\nsys.exit(2)\n", r"c\.py:2: SystemExit"),
        ("x = 1\n", "defines no block"),
        (HEADER + "    pass\nclass Other(ChbController):\n    pass\n", r"Name one, as in c\.py:Other"),
        (HEADER + "    def start(self):\n        self.nothing()\n", r"c\.py:6: AttributeError"),
        (HEADER + "    gain = Parameter(1.0, '1', 'Gain')\n", r"c\.py:4: Mine\.gain: annotate"),
        ("from socfmu.controllers.star.base import *\nclass A(StarController): pass", "holds a star controller"),
    ],
)
def test_a_broken_file_is_explained(write, source, message):
    with pytest.raises(SocfmuError, match=message):
        socfmu.run("chb-table1", write("c.py", source))


def test_an_edit_counts_and_a_file_hides_no_module(write):
    for gain in (1.0, 2.0):
        file = write("signal.py", HEADER + f"    gain: float = Parameter({gain}, '1', 'Gain')\n")
        assert find_block(file)[1]().gain == gain
    assert hasattr(__import__("signal"), "SIGINT")


def test_a_file_alone_is_compared_with_ours(monkeypatch):
    ran = []

    def stop(setup, choice, *rest):
        ran.append(choice.name)
        return socfmu.Result(Path(), {"complete": True}, {})

    monkeypatch.setattr("socfmu.comparing.run_setup", stop)
    monkeypatch.setattr("socfmu.comparing._write", lambda *arguments: None)
    socfmu.compare("chb-table1", [new("chb")])
    assert ran == ["my_controller", "chb_mpc", "chb_rule", "chb_pi", "chb_sort"]


def test_two_controllers_of_one_name_are_refused(write):
    files = [write(f"{folder}/mine.py", HEADER + "    pass\n") for folder in "ab"]
    with pytest.raises(SocfmuError, match="Two controllers are called mine"):
        socfmu.compare("chb-table1", files)
