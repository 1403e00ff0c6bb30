"""The programs in examples/hosts close a loop in PathSim, CoFmuPy and Pulsim, and around a plant from Modelica."""

import subprocess
import sys
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from hosts.loops import TICKS, assert_same_signals, in_runner

import socfmu
from support.tools import library, tool

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="uses GCC")

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "examples" / "hosts"
STEADY = {
    "chb": 'base = "chb-table1"',
    "star": 'base = "star-table1"\nevent = []\n[inputs]\ndisable = 0\nf_shift = 0',
}


def python_with(host):
    if host in ("cofmupy", "rumoca"):
        return tool(str(ROOT / "build/hosts/bin/python"))  # by .ci/install-hosts
    library(host)
    return sys.executable


def run_example(host, folder, *arguments):
    (example,) = EXAMPLES.glob(f"*_{host}.py")
    done = subprocess.run([python_with(host), example, *arguments], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def columns_from(host, folder, *arguments):
    run_example(host, folder, *arguments)
    with (folder / f"{host}.csv").open() as file:
        return dict(zip(next(file).strip().split(","), np.loadtxt(file, delimiter=",").T, strict=True))


@pytest.fixture(scope="module")
def steady(tmp_path_factory):
    """For a family: its scenario's file, beside the FMUs of its run, and the runner's signals on the averaged plant."""

    @cache
    def made(family):
        folder = tmp_path_factory.mktemp(family)
        (folder / "steady.toml").write_text(f"{STEADY[family]}\n[plant]\naveraged = 1\nc_dc = 0")
        return folder / "steady.toml", in_runner(folder / "steady.toml", folder)[1]

    return made


def assert_same_physics(theirs, ours):
    """Two models of one circuit: each SoC within 1 % of the largest rise, and each current within 1 % of its peak.

    The currents count from the second quarter on. Before, they jump, and it matters when in a sample v_dc is read.
    """
    rise = max(np.ptp(values) for (_, name), values in ours.items() if name.startswith("soc["))
    for name, values in theirs.items():
        error, peak = np.abs(values - ours["plant", name]), np.abs(ours["plant", name]).max()
        assert error.max() < 0.01 * rise if "soc" in name else error[TICKS // 4 :].max() < 0.01 * peak, name
    gained = [values[-1] - values[0] for name, values in theirs.items() if "soc" in name]
    assert gained[0] > 1.2 * gained[-1] > 0.0, "the emptiest module gains most"


@pytest.mark.parametrize("family", STEADY)
@pytest.mark.parametrize("host", ["pathsim", "cofmupy"])
def test_two_fmus_close_the_loop_as_in_the_runner(steady, host, family, tmp_path):
    scenario, ours = steady(family)
    fmus = [next(scenario.parent.glob(f"{pattern}.fmu")) for pattern in ("*_grid", "*_plant*")]
    theirs = columns_from(host, tmp_path, *fmus, f"p_ref={socfmu.load_scenario(scenario).inputs['p_ref']}")
    assert_same_signals({key: theirs[key[1]] for key in ours}, ours)


@pytest.mark.parametrize("host", ["pathsim", "cofmupy"])
def test_the_default_fmu_runs_and_shows_its_status(host, tmp_path):
    fmu = socfmu.build("chb_pi", cells=2, out=tmp_path)
    inputs = {"soc": [0.5, 50.0], "v_dc": [500.0, 500.0], "v_ref": 300.0}
    words = ["soc[1]=0.5", "soc[2]=50", "v_dc[1]=500", "v_dc[2]=500", "v_ref=300"]
    theirs = columns_from(host, tmp_path, fmu, *words)
    with socfmu.FmuInstance(fmu) as ours:
        status = [ours.step(1e-4, **inputs)["status"] for _ in range(10)]
    assert theirs["status"][:10].tolist() == status and status[-1] > 0, "a SoC in percent is flagged"
    assert theirs["m[1]"][-1] + theirs["m[2]"][-1] == pytest.approx(300 / 500)


@pytest.mark.parametrize("family", STEADY)
def test_the_bare_c_balances_a_circuit_in_pulsim(steady, family, tmp_path):
    scenario, ours = steady(family)
    assert_same_physics(columns_from("pulsim", tmp_path, scenario), ours)


@pytest.mark.parametrize("family", STEADY)
def test_a_plant_compiled_from_modelica_balances_as_ours_does(steady, family, tmp_path):
    run_example("rumoca", tmp_path, EXAMPLES / "Arms.mo", family.title())
    step, current = socfmu.load_scenario(steady(family)[0]).plant["sample_time"], {"chb": "i_arm", "star": "i_phase"}
    changes = {"duration": TICKS * step, "record_interval": step, "record": [current[family]]}
    plant = tmp_path / f"{family.title()}.fmu"
    trace = socfmu.run(
        EXAMPLES / f"{family}.toml", plant=plant, changes=changes, out=tmp_path / "out", report=False
    ).trace
    theirs = {
        name + f"[{k}]" * (name != "i_arm"): values[1:]
        for name in ("soc", current[family])
        for k, values in enumerate(trace[name].T, 1)
    }
    assert_same_physics(theirs, steady(family)[1])
