"""socfmu itself on a Python for Windows, under Wine. Zig does not run there, so Linux fills the cache beforehand."""

import importlib.metadata
import os
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pefile
import pytest
from hosts.traces import STEPPER_SOURCE

import socfmu
from socfmu.fmu_src import compiler, windows_link
from socfmu.fmu_src.files import archive, cache_folder
from socfmu.fmu_src.platforms import WINDOWS
from socfmu.registry.building import build_block
from socfmu.studies.assembly import choose, plan
from socfmu.studies.prepared import Setup
from support.tools import tool

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="uses Wine")

ROOT = Path(__file__).parents[2]
MATHS, STAND_IN = b"api-ms-win-crt-math-l1-1-0.dll", b"bcryptprimitives.dll"


def close_the_gaps(home):
    """One library holds all that Wine lacks, and passes NumPy's other mathematics on to Wine."""
    (module,) = home.glob("site/numpy/_core/_multiarray_umath*.pyd")
    source, binary = Path(__file__).with_name("wine_gaps.c"), module.read_bytes()
    parsed = pefile.PE(data=binary, fast_load=True)
    parsed.parse_data_directories([pefile.DIRECTORY_ENTRY["IMAGE_DIRECTORY_ENTRY_IMPORT"]])
    wanted = [x.name.decode() for dll in parsed.DIRECTORY_ENTRY_IMPORT if dll.dll == MATHS for x in dll.imports]
    ours = re.findall(r"our_(\w+)", source.read_text())
    exports = [f"-export:{name}={'our_' if name in ours else 'ucrtbase.'}{name}" for name in wanted]
    options = ["-dll", "-noentry", f"-out:{STAND_IN.decode()}", *exports]
    for command in windows_link.link_commands(compiler.zig(), str(source), ["-O1"], options, home):
        compiler._run(command, home, "wine_gaps")
    module.unlink()  # It is a link to the installed one.
    module.write_bytes(binary.replace(MATHS, STAND_IN.ljust(len(MATHS), b"\0")))


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """The Python of .ci/install-hosts, with socfmu installed."""
    installed = Path(tool(str(ROOT / "build/windows/python.exe"))).parent
    home = shutil.copytree(installed, tmp_path_factory.mktemp("windows") / "python", copy_function=os.symlink)
    for name in ("python.exe", "python311.dll", "python311._pth"):  # Wine looks for the rest beside the real file.
        (home / name).unlink()
        shutil.copy(installed / name, home)
    with (home / "python311._pth").open("a") as paths:
        paths.write("\nsite\n")
    for name in ("socfmu", "controllers", "fmu_src", "plant_models"):
        shutil.copytree(ROOT / name, home / "site" / "socfmu" / name.removeprefix("socfmu"))
    # The cache's key holds Zig's version.
    (metadata := home / "site/ziglang-0.dist-info/METADATA").parent.mkdir()
    metadata.write_text(f"Name: ziglang\nVersion: {importlib.metadata.version('ziglang')}\n")
    close_the_gaps(home)
    return home


@pytest.fixture(scope="module")
def on_windows(home):
    """Runs the command line, and returns the exit code and what it printed."""
    environment = os.environ | {
        "WINEPREFIX": str(home.parent / "wine"),
        "WINEDEBUG": "-all",
        "WINEDLLOVERRIDES": "mscoree,mshtml,winemenubuilder.exe,winedbg.exe=",
        "DISPLAY": "",
        "SOCFMU_CACHE": f"Z:{cache_folder()}",
        "LC_ALL": "C.UTF-8",
    }
    wine, server = tool("wine"), tool("wineserver")

    # Wine's services start now and stay, so that they do not inherit a command's pipe and hold it open.
    (home.parent / "wine").mkdir()
    for words in ([server, "--persistent"], [wine, "wineboot"]):
        subprocess.run(words, env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, check=True)

    def command(folder, *arguments):
        words = [wine, home / "python.exe", "-m", "socfmu", *arguments]
        done = subprocess.run(words, cwd=folder, env=environment, input=b"", capture_output=True, timeout=600)
        return done.returncode, (done.stdout + done.stderr).decode(errors="replace")

    yield command
    subprocess.run([server, "--kill"], env=environment, check=False)
    shutil.rmtree(home.parent, ignore_errors=True)


@pytest.fixture(scope="module")
def plant(tmp_path_factory):
    """Its FMU for Windows. The other libraries of a run are left in the cache."""
    compiler.shared_library("stepper", STEPPER_SOURCE.read_text("utf-8"), WINDOWS)
    setup, folder = Setup(socfmu.load_scenario("chb-table1")), tmp_path_factory.mktemp("built")
    return {
        name: build_block(part.name, part.block, folder, grid_control=part.grid_control, platform="windows")
        for name, part in plan(setup, choose(setup, None)).items()
    }["plant"]


@pytest.mark.parametrize("as_file", [False, True], ids=["our plant", "a file, in a child process"])
def test_a_run_gives_the_trace_of_linux(on_windows, plant, tmp_path, as_file):
    folder = tmp_path / "a folder with spaces and \u00fc"
    folder.mkdir()
    options = ["--plant", shutil.copy(plant, folder / "rig.fmu").name] if as_file else []
    code, printed = on_windows(folder, "run", "chb-table1", "--set", "duration=0.2", "--out", "out", *options)
    assert code == 0, printed
    theirs = socfmu.load_result(folder / "out")
    ours = socfmu.run("chb-table1", changes={"duration": 0.2}, out=tmp_path / "linux", report=False)
    for name in ("soc", "p_module", "p_grid"):
        assert np.abs(theirs.trace[name] - ours.trace[name]).max() < 1e-8 * np.abs(ours.trace[name]).max(), name
    assert theirs.complete and "chb-table1 with chb_mpc" in theirs.report.read_text("utf-8")


def test_a_step_that_crashes_gets_a_message(on_windows, plant, tmp_path):
    with zipfile.ZipFile(plant) as bundle:
        files = {name: bundle.read(name) for name in bundle.namelist()}
    (name,) = (name for name in files if name.endswith(".dll"))
    library = pefile.PE(data=files[name])
    (step,) = (each for each in library.DIRECTORY_ENTRY_EXPORT.symbols if each.name == b"fmi2DoStep")
    library.set_bytes_at_rva(step.address, bytes.fromhex("a3 0800000000000000"))  # Writes to address 8.
    (tmp_path / "rig.fmu").write_bytes(archive(files | {name: bytes(library.write())}))
    code, printed = on_windows(tmp_path, "run", "chb-table1", "--plant", "rig.fmu")
    assert code == 1 and "rig.fmu failed at 0 s: it crashed" in printed and "Traceback" not in printed, printed
