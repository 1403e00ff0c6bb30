"""What only the Python back end has to get right. The other files test both back ends alike."""

import importlib.util
import json
import os
import subprocess
import sys
import threading
import zipfile
from pathlib import Path

import pytest
from fmu.hosts import Host
from fmu.probes import Probe

from socfmu.fmu_src.class_recipe import class_recipe
from socfmu.fmu_src.errors import SocfmuError
from socfmu.fmu_src.export import export

USER_FILE = """
import sys

import numpy as np
import osqp
from scipy import sparse

from socfmu.fmu_src.block import Block, Input, Output, Parameter, Part, State


class Counter(Block):
    count: int = State()


class Mine(Block):
    sample_time: float = Parameter(1e-4, "s", "")
    u: float = Input("1", "")
    trouble: int = Input("1", "")
    y: list[float] = Output("1", "", length=2)
    counter: Counter = Part()

    def start(self):
        self.history = np.zeros(1)
        self.alias = self.counter
        self.solver = osqp.OSQP()
        one = sparse.csc_matrix([[1.0]])
        self.solver.setup(one, np.zeros(1), one, np.array([-5.0]), np.array([5.0]), verbose=False, eps_abs=1e-9,
                          eps_rel=1e-9)

    def tick(self):
        self.history += self.u
        self.alias.count += 1
        self.solver.update(q=-self.history)
        self.y = np.array([self.solver.solve(raise_error=True).x[0], FACTOR * self.counter.count])
        if self.trouble == 1:
            sys.exit("bye \\udc80")
        if self.trouble == 2:
            self.y = [1.0]
        if self.trouble == 3:
            self.y = None
        if self.trouble == 4:
            self.y = (self.y + 1) / 0
        if self.trouble == 5:
            raise KeyboardInterrupt


class Doubling(Block):
    twice: float = Output("1", "")

    def tick(self):
        super().tick()
        self.twice = 2 * self.u
"""

RELOAD = """
import sys
from fmu.hosts import Host
import fmpy

before = list(sys.path)
for _ in range(12):
    with Host(sys.argv[1]) as one, Host(sys.argv[2]) as two:
        assert one.initialize().step(u=1)["total"] == 2 and two.initialize().step()["y[2]"] == 1
assert sys.path == before
left_open = Host(sys.argv[1]).initialize()
try:
    with Host(sys.argv[2]) as host:
        host.initialize().step(trouble=5)
except KeyboardInterrupt:
    print("interrupted")
"""


def user_module(folder, factor):
    """Run by its path, under a name that both users' files share, and not entered in sys.modules."""
    path = folder / "controller.py"
    path.write_text(USER_FILE.replace("FACTOR", str(factor)))
    spec = importlib.util.spec_from_file_location("controller", path)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def user_fmu(folder, factor):
    path = export(user_module(folder, factor).Mine(), "mine", folder, backend="python")
    (folder / "controller.py").unlink()
    return path


@pytest.fixture(scope="module")
def mine(tmp_path_factory):
    return user_fmu(tmp_path_factory.mktemp("mine"), 1)


def test_namesakes_and_two_instances_keep_apart(load, mine, tmp_path):
    hosts = [load(path).initialize() for path in (mine, user_fmu(tmp_path, 10), mine)]
    hosts[0].step()
    assert [host.step()["y[2]"] for host in hosts] == [2, 10, 1]
    assert hosts[0].description.guid != hosts[1].description.guid


def test_loading_again_and_again_ctrl_c_and_a_clean_exit(python_probe, mine):
    environment = {**os.environ, "PYTHONPATH": str(Path(__file__).parents[1]), "MALLOC_PERTURB_": "165"}
    command = [sys.executable, "-X", "dev", "-W", "ignore", "-c", RELOAD, python_probe, mine]
    done = subprocess.run(command, capture_output=True, text=True, env=environment)
    assert (done.returncode, done.stdout, done.stderr) == (0, "interrupted\n", "")


def test_a_saved_state_holds_undeclared_attributes_and_remakes_the_solver(load, mine):
    first, second = load(mine).initialize(), load(mine)
    first.step(2e-4, u=1.5)
    second.restore(first.serialized())
    assert second.step() == pytest.approx({"y[1]": 4.5, "y[2]": 3})
    assert second.step() == pytest.approx({"y[1]": 5, "y[2]": 4})


@pytest.mark.parametrize(
    ("trouble", "words"),
    [(1, ["SystemExit: bye", "controller.py, line"]), (2, ["y has 1 values"]), (3, ["output y does not hold"])],
)
def test_a_misbehaving_block_fails_the_step_quietly(load, mine, capfd, trouble, words):
    host = load(mine).initialize()
    with host.refusal(*words):
        host.step(trouble=trouble)
    assert capfd.readouterr() == ("", "")


def test_numpy_does_not_warn_in_the_host(load, mine, recwarn):
    assert load(mine).initialize().step(trouble=4)["y[2]"] == float("inf")
    assert not [warning for warning in recwarn if warning.category is RuntimeWarning]


def test_a_class_made_at_run_time_from_two_files(load, tmp_path):
    made = type("Made", (user_module(tmp_path, 1).Doubling, Probe), {"__doc__": "Made at run time."})
    host = load(export(made(gain=3), "made", tmp_path, backend="python")).initialize()
    outputs = host.step(u=2)
    assert (outputs["twice"], outputs["total"], host.description.description) == (4, 6, "Made at run time.")
    host.restore(host.serialized())
    assert host.step()["total"] == 12


def test_our_own_classes_are_imported_and_not_bundled():
    assert class_recipe(Probe.__base__) == ({"name": "Block", "module": "socfmu.fmu_src.block"}, {})


def test_a_class_that_no_file_can_make_again_is_carried_if_it_can_be_pickled(load, tmp_path):
    class Local(Probe):
        def tick(self):
            self.seen = 7.0

    assert load(export(Local(), "local", tmp_path, backend="python")).initialize().step()["seen"] == 7
    Local.lock = threading.Lock()
    with pytest.raises(SocfmuError, match=r"cannot carry Local.*top level"):
        export(Local(), "local", tmp_path, backend="python")


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"version": "0.0.0"}, "needs socfmu 0.0.0"),
        ({"ports": []}, "other ports"),
        ({"class": {"name": "Gone", "module": "not_installed"}}, "not_installed.*Install it"),
    ],
)
def test_a_host_whose_packages_differ_is_told_so(python_probe, tmp_path, change, words):
    with zipfile.ZipFile(python_probe) as old, zipfile.ZipFile(tmp_path / "changed.fmu", "w") as new:
        for name in old.namelist():
            content = old.read(name)
            new.writestr(name, json.dumps(json.loads(content) | change) if name.endswith("block.json") else content)
    with pytest.raises(RuntimeError, match=words):
        Host(tmp_path / "changed.fmu")
