"""A user's FMU that crashes, hangs, cannot be loaded or has a wrong sign."""

import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import fmpy
import numpy as np
import pytest
from fmpy import fmi2

import socfmu
from socfmu import SocfmuError
from socfmu.fmu_src.files import archive
from support.tools import tool

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="makes faulty binaries with GCC")

SOURCE = (Path(__file__).parent / "foreign" / "arm.c").read_text()
TROUBLES = re.search(r"enum \{ (.*) \}", SOURCE)[1].split(", ")
VARIABLES = [
    *((f"m[{k}]", "input") for k in range(1, 5)),
    *((f"{name}[{k}]", "output") for name in ("soc", "v_dc") for k in range(1, 5)),
    *(("v_grid", "output"), ("i_arm", "output"), ("trouble", "parameter"), ("capacity", "parameter")),
]


def built(folder, *options, without=""):
    functions = [name for name in dir(fmi2.FMU2Slave) if name.startswith("fmi2") and f"{name}(" not in SOURCE]
    (folder / "arm.c").write_text(
        SOURCE + "".join(f"int {x}(void) {{ return 0; }}\n" for x in functions if x != without)
    )
    command = [tool("gcc"), "-w", "-shared", "-fPIC", "-DREFUSES=0", "-DMISSING=sin", "arm.c", "-o", "arm.so", "-lm"]
    subprocess.run([*command, *options], cwd=folder, check=True)
    variables = "".join(
        f'<ScalarVariable name="{name}" valueReference="{k}" causality="{causality}" '
        f'variability="{"fixed" if causality == "parameter" else "discrete"}"><Real start="0"/></ScalarVariable>'
        for k, (name, causality) in enumerate(VARIABLES)
    )
    description = (
        '<fmiModelDescription fmiVersion="2.0" modelName="arm" guid="1"><CoSimulation modelIdentifier="arm"/>'
        f"<ModelVariables>{variables}</ModelVariables><ModelStructure/></fmiModelDescription>"
    )
    files = {
        "modelDescription.xml": description.encode(),
        f"binaries/{fmpy.platform}/arm.so": (folder / "arm.so").read_bytes(),
    }
    (folder / "arm.fmu").write_bytes(archive(files))
    return folder / "arm.fmu"


@pytest.fixture(scope="module")
def arm(tmp_path_factory):
    return built(tmp_path_factory.mktemp("arm"))


def run(arm, trouble="NONE", changes=None, **options):
    settings = {"duration": 0.1, "record_interval": 1e-4, "fmu.plant.values.trouble": TROUBLES.index(trouble)}
    options = {"report": False, **options}
    return socfmu.run("chb-table1", plant=arm, changes=settings | (changes or {}), out="out", **options)


@pytest.fixture(scope="module")
def sound(arm, tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("sound"))
        return run(arm).trace


@pytest.mark.parametrize(
    ("trouble", "words"),
    [
        ("CRASHES", r"it crashed \(Segmentation fault\)"),
        ("ABORTS", r"it crashed \(Aborted\)"),
        ("EXITS", "it quit, and its process died with exit code 0"),
        ("HANGS", "it gave no answer for 3 s. If it is only slow, raise timeout = 3 "),
    ],
)
def test_every_tick_before_the_end_is_kept(arm, sound, trouble, words):
    with pytest.raises(SocfmuError, match=rf"arm\.fmu failed at 0\.05 s: {words}.*computed until then is in out"):
        run(arm, trouble, {"fmu.plant.timeout": 3} if trouble == "HANGS" else None, report=trouble == "CRASHES")
    kept = socfmu.load_result("out")
    assert not kept.complete and np.allclose(kept.trace["soc"], sound["soc"][:501], rtol=0, atol=1e-9)
    assert trouble != "CRASHES" or "Segmentation fault" in kept.report.read_text("utf-8")


def test_a_paced_run_is_kept_too(arm):
    with pytest.raises(SocfmuError, match=r"arm\.fmu failed at 0\.0[1-5] s: it crashed"):
        run(arm, "CRASHES", {"duration": 0.11}, realtime=True)
    assert len(socfmu.load_result("out").trace["time"]) > 100
    assert run(arm, changes={"duration": 0.9}, realtime=True).trace["time"][-1] == pytest.approx(0.9)


@pytest.mark.parametrize(("trouble", "words"), [("CRASHES_AT_START", "crashed"), ("HANGS_AT_START", "gave no answer")])
def test_trouble_at_the_start_writes_nothing(arm, trouble, words):
    with pytest.raises(SocfmuError, match=rf"arm\.fmu cannot start: it {words}"):
        run(arm, trouble, {"fmu.plant.timeout": 3})
    assert not Path("out").exists()


def test_a_crash_at_the_end_and_the_console_do_no_harm(arm, caplog, capfd):
    assert run(arm, "CRASHES_AT_END").complete and "arm.fmu did not shut down: it crashed" in caplog.text
    assert run(arm, "PRINTS").complete and "Read -1" in capfd.readouterr().err


def test_a_hung_fmu_does_not_outlive_a_killed_run(arm):
    changes = {"fmu.plant.values.trouble": TROUBLES.index("HANGS")}
    program = f"import socfmu; socfmu.run('chb-table1', plant='{arm}', changes={changes}, progress=print)"
    with subprocess.Popen([sys.executable, "-uc", program], stdout=subprocess.PIPE, stderr=subprocess.PIPE) as parent:
        assert parent.stdout.readline()
        time.sleep(0.5)
        parent.kill()
        # The child shares this pipe, which ends only when both are gone.
        assert b"Traceback" not in parent.communicate(timeout=30)[1]


@pytest.mark.parametrize(
    ("changes", "trouble", "words"),
    [
        ({"fmu.plant.ports.i_arm.scale": -1}, "NONE", "Most likely i_arm has the wrong sign. Give it scale = -1"),
        ({"fmu.plant.ports.i_arm.scale": -1, "plant.capacity": 280}, "NONE", "i_arm has the wrong sign"),
        ({"fmu.plant.ports.m.scale": -1, "plant.capacity": 280}, "NONE", "Else check the signs of m and soc"),
        ({"fmu.plant.ports.capacity.scale": -1}, "NONE", "Else check the signs of m and soc"),
        ({}, "DRIFTS", r"its soc has reached \d"),
    ],
)
def test_a_plant_that_contradicts_itself_is_stopped_early(arm, changes, trouble, words):
    with pytest.raises(SocfmuError, match=words):
        run(arm, trouble, {"duration": 15, "record_interval": 0.02, **changes})
    assert socfmu.load_result("out").summary["simulated_time"] < 1


def test_a_source_on_the_dc_side_is_no_wrong_sign(arm):
    soc = run(arm, "HAS_PV", {"duration": 0.5, "plant.capacity": 280, "inputs.p_ref": -110e3}).trace["soc"]
    assert (soc[-1] > soc[0]).all()


@pytest.mark.parametrize(
    ("options", "without", "words"),
    [
        (["-DMISSING=sign"], "", "its library uses sign but does not define it"),
        ([], "fmi2Reset", "its library does not export fmi2Reset"),
        (["-DREFUSES=1"], "", "it refuses to start"),
        (["-L.", "-Wl,--no-as-needed", "-lsolver"], "", r"it needs the library libsolver\.so"),
    ],
)
def test_a_library_that_cannot_be_loaded_gets_advice_that_fits(tmp_path, options, without, words):
    subprocess.run([tool("gcc"), "-shared", "-xc", "/dev/null", "-o", tmp_path / "libsolver.so"], check=True)
    with pytest.raises(SocfmuError, match=f"cannot be loaded: {words}") as caught:
        socfmu.FmuInstance(built(tmp_path, *options, without=without))
    assert fmpy.platform not in str(caught.value)


@pytest.mark.parametrize(
    ("scenario", "current"), [("star-table1", "i_phase"), ("mmc-charge", "i_arm"), ("lbridge-online", "i_arm")]
)
def test_other_families_are_stopped_only_for_a_wrong_sign(scenario, current):
    socfmu.run(scenario, changes={"duration": 0.02}, out="ours", report=False)
    options = {"plant": next(Path("ours").glob("*_plant*.fmu")), "out": "out", "report": False}
    assert socfmu.run(scenario, changes={"duration": 0.5}, **options).complete
    with pytest.raises(SocfmuError, match=f"{current} has the wrong sign"):
        socfmu.run(scenario, changes={"duration": 2, f"fmu.plant.ports.{current}.scale": -1}, **options)


def test_ctrl_c_at_a_hang_keeps_what_was_computed(arm):
    words = ["run", "chb-table1", "--plant", arm, "--set", f"fmu.plant.values.trouble={TROUBLES.index('HANGS')}"]
    command = [sys.executable, "-m", "socfmu", *words, "--out", "out"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, start_new_session=True) as process:
        next(line for line in process.stderr if "0%" in line)
        for pause in (5.0, 0.5):
            time.sleep(pause)
            os.killpg(process.pid, signal.SIGINT)  # As a terminal does, to the child too.
        assert "failed at 0.05 s: it gave no answer" in process.stderr.read()
    assert socfmu.load_result("out").summary["simulated_time"] == pytest.approx(0.05)
