"""Drives the probe from host.c."""

import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import fmpy
import pytest
from fmu.probes import Probe
from fmu.toolchain import SANITIZE, run

from socfmu.fmu_src.compiler import fmi_headers
from socfmu.fmu_src.export import export
from socfmu.fmu_src.ports import variables
from support.tools import tool

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="uses GCC's sanitizers and dlopen")

SCENARIOS = [
    *("steps", "events", "guid_is_checked", "arguments_are_copied", "null_callbacks", "null_arguments"),
    *("no_memory", "faults", "saved_states"),
]


def compile_host(folder, *options):
    names = {port.name.replace("[", "").replace("]", ""): port.reference for port in variables(Probe())}
    macros = [f"-DVR_{name}={reference}" for name, reference in names.items()]
    source, program = Path(__file__).with_name("host.c"), folder / "host"
    run(tool("gcc"), "-std=c99", "-I", fmi_headers(), *macros, source, *options, "-o", program, "-lm", "-ldl")
    return program


def unpack(path, folder):
    """The host's arguments for this FMU."""
    fmpy.extract(str(path), str(folder))
    guid = fmpy.read_model_description(str(path), validate=False).guid
    return [guid, (folder / "resources").as_uri(), next(folder.glob("binaries/*/*.so"))]


@pytest.fixture(scope="module")
def linked(native_probe, tmp_path_factory):
    folder = tmp_path_factory.mktemp("linked")
    arguments = unpack(native_probe, folder)
    return [compile_host(folder, "-DLINKED", *SANITIZE, folder / "sources/probe.c"), *arguments]


@pytest.fixture(scope="module")
def loader(tmp_path_factory):
    return compile_host(tmp_path_factory.mktemp("loader"), "-O1")


@pytest.fixture
def with_python():
    """The environment in which a C host finds this Python."""
    library = Path(sysconfig.get_config_var("LIBDIR"), sysconfig.get_config_var("INSTSONAME"))
    if ".so" not in library.suffixes or not library.exists():
        pytest.skip("this Python has no shared library")
    return {**os.environ, "SOCFMU_LIBPYTHON": str(library), "PATH": str(Path(sys.executable).parent)}


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_the_source_under_sanitizers(linked, scenario):
    assert run(*linked, scenario).split() == [scenario]


def test_the_shipped_binary_needs_no_other_file_and_loses_no_tick_in_an_hour(loader, native_probe, tmp_path):
    guid, resources, binary = unpack(native_probe, tmp_path / "gone")
    alone = shutil.copy(binary, tmp_path)
    shutil.rmtree(tmp_path / "gone")
    assert run(loader, guid, resources, alone, *SCENARIOS, "hour", env={}).split() == [*SCENARIOS, "hour"]


def test_a_python_fmu_under_sanitizers_in_a_host_without_python(with_python, tmp_path):
    path = export(Probe(), "probe", tmp_path, backend="python", cc=" ".join([tool("gcc"), *SANITIZE, "-O0"]))
    command = [compile_host(tmp_path, *SANITIZE), *unpack(path, tmp_path / "a folder \u00e9#"), *SCENARIOS]
    # Python is never shut down, which looks like a leak.
    assert run(*command, env={**with_python, "ASAN_OPTIONS": "detect_leaks=0"}).split() == SCENARIOS


@pytest.mark.parametrize("start", ["file:", "file://localhost"])
def test_a_python_fmu_reads_each_form_of_resource_location(loader, python_probe, with_python, tmp_path, start):
    guid, _, binary = unpack(python_probe, tmp_path)
    assert run(loader, guid, f"{start}{tmp_path}/resources/", binary, "steps", env=with_python) == "steps\n"


def test_a_python_fmu_says_what_it_lacks(loader, python_probe, with_python, tmp_path):
    def failure(environment):
        done = subprocess.run([loader, *arguments, "steps"], capture_output=True, text=True, env=environment)
        assert done.returncode == 1
        return done.stderr

    arguments = unpack(python_probe, tmp_path)
    assert "Set SOCFMU_LIBPYTHON" in failure({})
    (tmp_path / "socfmu.py").touch()  # Hides the installed package.
    assert "needs socfmu" in failure({**with_python, "PYTHONPATH": str(tmp_path)})
    (tmp_path / "resources/slavemodule.txt").unlink()
    assert "resources cannot be read" in failure(with_python)
