import os
import re
import subprocess
import sys
import zipfile
from pathlib import Path

import fmpy
import pytest
from fmu.probes import Probe, Tally

from socfmu.fmu_src import compiler
from socfmu.fmu_src.block import Late, Output
from socfmu.fmu_src.errors import SocfmuError
from socfmu.fmu_src.export import BACKENDS, export
from socfmu.fmu_src.files import cache_folder
from socfmu.version import VERSION
from support.tools import tool

REBUILD = """
import sys
from fmu.probes import Probe
from socfmu.fmu_src.export import export
export(Probe(), "probe", sys.argv[1])
export(Probe(), "probe_python", sys.argv[1], backend="python")
"""


def output_of(*command):
    return subprocess.run([tool(command[0]), *command[1:]], capture_output=True, text=True, check=True).stdout


def test_a_native_fmu_holds_one_source_one_binary_and_no_resources(native_probe):
    (binary,) = fmpy.supported_platforms(str(native_probe))[1:]
    with zipfile.ZipFile(native_probe) as bundle:
        names = bundle.namelist()
    assert names == [
        f"binaries/{binary}/probe{fmpy.sharedLibraryExtension}",
        *("documentation/index.html", "model.png", "modelDescription.xml", "sources/probe.c"),
    ]


def test_another_process_cache_and_folder_give_the_same_bytes(native_probe, python_probe, tmp_path):
    environment = {
        "ZIG_GLOBAL_CACHE_DIR": str(cache_folder() / "zig"),  # Spares building Zig's own libraries again.
        **os.environ,
        "SOCFMU_CACHE": str(tmp_path / "other cache"),
        "PYTHONPATH": str(Path(__file__).parents[1]),
        "PYTHONHASHSEED": "random",
    }
    subprocess.run([sys.executable, "-c", REBUILD, "new/out"], env=environment, cwd=tmp_path, check=True)
    assert len(list((tmp_path / "other cache").glob(f"*{fmpy.sharedLibraryExtension}"))) == 2
    for path in (native_probe, python_probe):
        assert (tmp_path / "new/out" / path.name).read_bytes() == path.read_bytes()


def test_a_second_build_runs_no_compiler_and_ignores_what_a_run_left_in_the_block(native_probe, tmp_path, monkeypatch):
    monkeypatch.setattr(compiler, "_run", lambda *arguments: pytest.fail("compiled again"))
    used = Probe()
    used.step(u=4)
    assert export(used, "probe", tmp_path).read_bytes() == native_probe.read_bytes()


def test_sizes_and_parameters_become_the_defaults_under_a_new_guid(load, native_probe, tmp_path):
    host = load(export(Probe(cells=3, gain=4), "probe", tmp_path))
    assert (host["gain"], host["v[3]"]) == (4, 0)
    assert host.description.guid != load(native_probe).description.guid


@pytest.mark.skipif(sys.platform != "linux", reason="reads an ELF file")
def test_the_binary_needs_only_an_old_glibc_and_exports_just_the_fmi_functions(probe, tmp_path):
    (binary,) = Path(fmpy.extract(str(probe), str(tmp_path))).glob("binaries/*/*.so")
    needed = set(re.findall(r"NEEDED.*\[(.+?)\.so", output_of("readelf", "-d", binary)))
    assert needed - {"libc", "libm"} <= ({"libdl"} if "python" in probe.name else set())
    versions = re.findall(r"GLIBC_(\d+)\.(\d+)", output_of("readelf", "-V", binary))
    assert max((int(major), int(minor)) for major, minor in versions) <= (2, 17)
    standard = set(re.findall(r"#define (\w+) +fmi2FullName", (compiler.fmi_headers() / "fmi2Functions.h").read_text()))
    assert len(standard) == 44
    assert set(output_of("nm", "-D", "--defined-only", "--format=just-symbols", binary).split()) == standard


@pytest.mark.parametrize("backend", BACKENDS)
def test_another_compiler_builds_a_working_fmu(load, tmp_path, backend):
    tool("gcc")
    host = load(export(Probe(), "probe", tmp_path, backend=backend, cc="gcc")).initialize()
    assert host.step(u=3)["total"] == 6


@pytest.mark.parametrize(
    ("cc", "words"),
    [
        ("no-such-compiler", "'no-such-compiler' was not found.*leave --cc out"),
        ('"unclosed', "was not found"),
        ("false", "Compiling probe for .* failed"),
        ("true", "wrote no library"),
    ],
)
def test_a_bad_compiler_is_a_clear_error(tmp_path, cc, words):
    if cc in ("true", "false"):
        tool(cc)
    with pytest.raises(SocfmuError, match=words):
        export(Probe(), "probe", tmp_path, cc=cc)
    assert list(tmp_path.iterdir()) == []


def test_an_unwritable_output_is_a_clear_error_and_leaves_nothing(tmp_path):
    (tmp_path / "file").touch()
    (tmp_path / "probe.fmu").mkdir()
    for folder, words in (("file", "a file has that name"), ("file/below", "Cannot create"), (".", "Cannot write")):
        with pytest.raises(SocfmuError, match=f"{words}.*Choose another"):
            export(Probe(), "probe", tmp_path / folder)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["file", "probe.fmu"]


def test_an_unusable_cache_is_a_clear_error(tmp_path, monkeypatch):
    def refuse(**options):
        raise PermissionError(13, "Permission denied")

    (tmp_path / "file").touch()
    monkeypatch.setattr(compiler.tempfile, "TemporaryDirectory", refuse)  # Permissions do not stop root.
    for cache in ("file", "read-only"):
        monkeypatch.setenv("SOCFMU_CACHE", str(tmp_path / cache))
        with pytest.raises(SocfmuError, match="Set SOCFMU_CACHE"):
            export(Probe(), "probe", tmp_path)


@pytest.mark.parametrize(
    ("block", "identifier", "backend", "words"),
    [
        (Probe(), "../probe", "native", "cannot name an FMU"),
        (Probe(), "p" * 300, "native", "cannot name an FMU"),
        (Probe(), "probe", "pyton", "Did you mean 'python'"),
        (Tally(), "tally", "native", "no parameter sample_time"),
        (Probe(gain=11), "probe", "native", "gain = 11 is out of range"),
        (Probe(limit=1), "probe", "python", "cannot start: limit = 1"),
        (Probe(sample_time=0), "probe", "native", "sample_time = 0 must be above 0"),
        (Probe(first=2**31), "probe", "native", "first = 2147483648 is too large"),
    ],
    ids=lambda value: str(value)[:20] if isinstance(value, str) else type(value).__name__,
)
def test_what_would_fail_in_a_host_is_refused_at_the_build(tmp_path, block, identifier, backend, words):
    with pytest.raises(SocfmuError, match=words):
        export(block, identifier, tmp_path, backend=backend)


@pytest.mark.parametrize("backend", BACKENDS)
def test_other_defaults_need_no_compiler_and_are_those_of_the_description(load, tmp_path, monkeypatch, backend):
    name = "probe" if backend == "native" else "probe_python"
    first = load(export(Probe(), name, tmp_path / "first", backend=backend))
    monkeypatch.setattr(compiler, "_run", lambda *arguments: pytest.fail("compiled again"))
    values = {"gain": 0.0, "weight[1]": 5e-324, "weight[2]": 1 / 7, "first": 2**31 - 9, "sample_time": 1 / 6000}
    host = load(export(Probe(**values), name, tmp_path, backend=backend))
    assert host.description.guid != first.description.guid
    assert host.initialize(gain=3).step(1 / 6000, u=1)["count"] == 2**31 - 8
    host.fmi.reset()
    assert (
        {name: host[name] for name in values} == {name: float(host.variables[name].start) for name in values} == values
    )


def test_a_python_fmu_lists_what_the_host_needs(python_probe):
    with zipfile.ZipFile(python_probe) as bundle:
        assert f"socfmu {VERSION}" in bundle.read("documentation/externalDependencies.txt").decode()


def test_a_late_real_output_is_listed_after_the_integers(tmp_path):
    class Newer(Probe):
        more: float = Late(Output("1", "Added in a later release"))

    description = fmpy.read_model_description(export(Newer(), "newer", tmp_path, platform="none"))
    assert [each.variable.name for each in description.outputs] == [
        "seen",
        "total",
        "picked",
        "count",
        "status",
        "more",
    ]
