"""Drives the probe from host.c, and compiles its source as real-time targets do."""

import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import fmpy
import pytest
from fmu.probes import Probe

from socfmu.fmu_src.c_source import c_source
from socfmu.fmu_src.compiler import fmi_headers
from socfmu.fmu_src.export import export
from socfmu.fmu_src.ports import variables
from support.tools import tool

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="uses GCC's sanitizers and dlopen")

SANITIZE = ["-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"]
STRICT = ["-Wall", "-Wextra", "-Wvla", "-pedantic", "-Werror"]
SCENARIOS = [
    *("steps", "events", "guid_is_checked", "arguments_are_copied", "null_callbacks", "null_arguments"),
    *("no_memory", "faults", "saved_states"),
]
TWO_MODELS = """
#include <stddef.h>
#define DECLARE(model) void *model##_fmi2Instantiate(const char *, int, const char *, const char *, void *, int, int);
DECLARE(one) DECLARE(two)
int main(int count, char **guids)
{
    return !(count == 3 && one_fmi2Instantiate("a", 1, guids[1], NULL, NULL, 0, 0) &&
             two_fmi2Instantiate("b", 1, guids[2], NULL, NULL, 0, 0) &&
             !one_fmi2Instantiate("c", 1, guids[2], NULL, NULL, 0, 0));
}
"""


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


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


@pytest.fixture
def standard_headers(tmp_path):
    """FMPy's headers, with the function prefix that it took out of them."""
    for header in fmi_headers().glob("fmi2*.h"):
        shutil.copy(header, tmp_path)
    header, dropped = tmp_path / "fmi2Functions.h", "#define fmi2FullName(name) name"
    assert dropped in header.read_text()
    restored = """
#ifdef FMI2_FUNCTION_PREFIX
#define JOIN(a, b) a##b
#define JOINED(a, b) JOIN(a, b)
#define fmi2FullName(name) JOINED(FMI2_FUNCTION_PREFIX, name)
#else
#define fmi2FullName(name) name
#endif
"""
    header.write_text(header.read_text().replace(dropped, restored))
    return tmp_path


def test_two_sources_compile_strictly_as_c_and_cpp_and_link_into_one_program(standard_headers):
    folder, guids = standard_headers, []
    for name, cells, compiler in (("one", 2, ["gcc", "-std=c99"]), ("two", 3, ["g++", "-x", "c++", "-std=c++11"])):
        source = c_source(Probe(cells=cells), name)
        guids.append(source.guid)
        (folder / f"{name}.c").write_text(source.code)
        run(tool(compiler[0]), *compiler[1:], *STRICT, "-fno-pie", "-c", f"{name}.c", cwd=folder)
        symbols = [line.split()[-2:] for line in run(tool("nm"), f"{name}.o", cwd=folder).splitlines()]
        visible = [symbol for kind, symbol in symbols if kind.isupper() and kind != "U"]
        assert len(visible) == 44 and all(symbol.startswith(f"{name}_fmi2") for symbol in visible)
        assert not [symbol for kind, symbol in symbols if kind in "bBdD"], "mutable globals"
        assert not {symbol for _, symbol in symbols} & {"fopen", "printf", "puts", "fprintf", "exit", "abort"}
    (folder / "main.c").write_text(TWO_MODELS)
    run(tool("g++"), "-no-pie", "one.o", "two.o", "-x", "c", "main.c", "-o", "both", cwd=folder)
    assert subprocess.run([folder / "both", *guids]).returncode == 0
