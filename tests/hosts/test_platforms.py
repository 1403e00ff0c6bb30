"""One FMU with every platform's binary: Windows runs under Wine and aarch64 under QEMU; macOS is only read."""

import hashlib
import logging
import os
import re
import shutil
import struct
import subprocess
import sys
import zipfile
from pathlib import Path

import fmpy
import pefile
import pytest
from fmu.probes import Probe
from hosts.traces import BLOCKS, HOST_SOURCE, SAMPLES, STEPPER_SOURCE, Mathematics, assert_alike, play, python_trace
from hypothesis import given
from hypothesis import strategies as st
from macholib import mach_o
from macholib.MachO import MachO

import socfmu
from socfmu.check.binaries import linkage
from socfmu.fmu_src import compiler, platforms, windows_link
from socfmu.fmu_src.binary_formats import built_for
from socfmu.fmu_src.export import export
from socfmu.fmu_src.platforms import LINUX, LINUX_ARM, MACOS, WINDOWS, platforms_named
from support.tools import tool

pytestmark = pytest.mark.skipif(platforms.host_platform() != LINUX, reason="runs Wine and QEMU on x86-64 Linux")

FMI_FUNCTIONS = set(
    re.findall(r"#define (\w+) +fmi2FullName", (compiler.fmi_headers() / "fmi2Functions.h").read_text())
)
FOLDERS = {WINDOWS: "win64", LINUX: "linux64", LINUX_ARM: "aarch64-linux"}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("platforms")


@pytest.fixture(scope="module")
def wine(folder):
    """The environment of a fresh Wine, without the parts that it would offer to download."""
    environment = {
        **os.environ,
        "WINEPREFIX": str(folder / "wine"),
        "WINEDEBUG": "-all",
        "WINEDLLOVERRIDES": "mscoree,mshtml,winemenubuilder.exe=",
        "DISPLAY": "",
    }
    server = tool("wineserver")
    yield environment
    subprocess.run([server, "--kill"], env=environment, check=False)
    shutil.rmtree(folder / "wine", ignore_errors=True)


@pytest.fixture(scope="module")
def programs(folder):
    """trace_host.c for each platform, beside the runner's stepper."""
    for platform in FOLDERS:
        stepper = f"stepper-{platform.name}{platform.suffix}"
        shutil.copy(compiler.shared_library("stepper", STEPPER_SOURCE.read_text(), platform), folder / stepper)
        flags = ["-O1", "-I", str(compiler.fmi_headers()), f'-DSTEPPER="./{stepper}"']
        if platform == WINDOWS:
            options = ["-entry:entry", "-subsystem:console", "-out:windows.exe"]
            commands = windows_link.link_commands(compiler.zig(), str(HOST_SOURCE), flags, options, folder)
        else:
            target = ["-target", f"{platform.processors[0]}-{platform.zig_system}", "-rtlib=none"]
            commands = [[compiler.zig(), "cc", *target, *flags, str(HOST_SOURCE), "-o", platform.name, "-ldl"]]
        for command in commands:
            compiler._run(command, folder, "trace_host")
    return folder


def played(command, name, fmu, platform, **options):
    folder = fmu.parent
    fmpy.extract(fmu, folder / fmu.stem)
    library = f"./{fmu.stem}/binaries/{FOLDERS[platform]}/{fmu.stem}{platform.suffix}"
    return play(command, folder, name, library, fmpy.read_model_description(fmu).guid, **options)


@pytest.fixture(scope="module", params=BLOCKS)
def on_linux(request, programs):
    name, three = request.param, "windows,linux,aarch64"
    if name in SAMPLES:
        fmu = socfmu.build(name.removesuffix("_grid"), grid_control=True, platform=three, out=programs)
    else:
        fmu = export(BLOCKS[name](), name, programs, platform=three)
    code, trace, message = played(["./linux"], name, fmu, LINUX)
    assert code == 0 and message.startswith("sample_time = -1.25e-10 is out of range")
    assert_alike(trace, python_trace(name)[1])
    return name, fmu, trace, message


def test_windows_gives_the_trace_and_the_message_of_linux(wine, on_linux):
    name, fmu, expected, expected_message = on_linux
    code, trace, message = played([tool("wine"), "./windows.exe"], name, fmu, WINDOWS, env=wine)
    assert (code, message) == (0, expected_message)
    assert_alike(trace, expected)


@pytest.mark.parametrize("platform", [WINDOWS, MACOS], ids=lambda platform: platform.name)
def test_the_pacer_of_realtime_runs_builds_without_a_c_runtime(platform, caplog):
    library = compiler.shared_library("pacer", STEPPER_SOURCE.with_name("pacer.c").read_text(), platform)
    assert built_for(library.read_bytes())[0] == platform.system
    assert "C runtime" not in caplog.text


def test_aarch64_gives_the_trace_and_the_message_of_linux(on_linux):
    name, fmu, expected, expected_message = on_linux
    command = [tool("qemu-aarch64"), "-L", "/usr/aarch64-linux-gnu", "./linux-aarch64"]
    code, trace, message = played(command, name, fmu, LINUX_ARM)
    assert (code, message) == (0, expected_message)
    assert_alike(trace, expected)


def test_other_defaults_are_written_into_each_library_that_is_not_signed(tmp_path, monkeypatch):
    three = "windows,linux,aarch64"
    export(Mathematics(), "mathematics", tmp_path, platform=three)
    monkeypatch.setattr(compiler, "_run", lambda *arguments: pytest.fail("compiled again"))
    fmu = export(Mathematics(sample_time=1 / 7), "mathematics", tmp_path, platform=three)
    stamp = struct.pack("<d", 1 / 7) + fmpy.read_model_description(fmu).guid.encode()
    libraries = Path(fmpy.extract(fmu, tmp_path / "unpacked")).glob("binaries/*/*")
    assert [library.read_bytes().count(stamp) for library in libraries] == [1, 1, 1]


def test_a_python_fmu_loads_on_windows_and_says_what_it_lacks(programs, wine):
    """Its paths take more than a page of stack, so this also runs the stack probe."""
    fmu = export(Mathematics(), "in_python", programs, backend="python", platform="windows")
    code, _, message = played([tool("wine"), "./windows.exe"], "mathematics", fmu, WINDOWS, env=wine)
    assert code == 3 and "resources cannot be read at file:///nowhere" in message


@pytest.fixture(scope="module")
def everywhere(folder):
    return Path(fmpy.extract(socfmu.build("chb_pi", platform="all", out=folder), folder / "everywhere"))


def test_all_means_windows_linux_and_macos(everywhere):
    assert {"c-code", "darwin64", "linux64", "win64"} <= set(fmpy.supported_platforms(everywhere))
    assert {path.parent.name: built_for(path.read_bytes()) for path in everywhere.glob("binaries/*/*")} == {
        "win64": ("Windows", ("x86_64",)),
        "linux64": ("Linux", ("x86_64",)),
        "darwin64": ("macOS", ("x86_64", "aarch64")),
        "aarch64-darwin": ("macOS", ("x86_64", "aarch64")),
    }


def test_the_dll_needs_only_parts_of_windows(everywhere):
    path = everywhere / "binaries/win64/chb_pi_4.dll"
    links = linkage(path.read_bytes())
    assert links.exports == FMI_FUNCTIONS
    assert links.libraries and all(name.startswith("api-ms-win-crt-") for name in links.libraries)
    with pefile.PE(str(path)) as dll:
        assert dll.is_dll() and dll.FILE_HEADER.TimeDateStamp == 0
        assert dll.OPTIONAL_HEADER.IMAGE_DLLCHARACTERISTICS_DYNAMIC_BASE


def test_each_import_is_in_the_library_where_mingw_lists_it():
    lists = compiler.package_folder("ziglang") / "lib/libc/mingw/lib-common"
    for library, functions in windows_link.IMPORTS.items():
        text = "".join(path.read_text() for path in lists.glob(f"{library}{'crt' * (library == 'ntdll')}.def*"))
        assert set(functions.split()) <= set(re.findall(r"\w+", text)), library


def test_the_universal_library_has_both_processors_and_a_valid_signature(everywhere):
    path = everywhere / "binaries/darwin64/chb_pi_4.dylib"
    headers = {mach_o.CPU_TYPE_NAMES[each.header.cputype]: each for each in MachO(str(path)).headers}
    assert set(headers) == {"x86_64", "ARM64"}
    for processor, header in headers.items():
        binary = path.read_bytes()[header.offset : header.offset + header.size]
        commands = {load.cmd: command for load, command, _ in header.commands}
        assert header.offset % 2**14 == 0 and header.filetype == "dylib"
        assert [name for *_, name in header.walkRelocatables()] == ["/usr/lib/libSystem.B.dylib"]
        assert all(f"_{name}\0".encode() in binary for name in FMI_FUNCTIONS)
        if processor == "ARM64":
            # Apple silicon loads only code whose pages match the hashes in its signature.
            blob = binary[commands[mach_o.LC_CODE_SIGNATURE].dataoff :]
            directory = blob[struct.unpack_from(">I", blob, 16)[0] :]
            hashes, _, _, count, limit, _, _, _, page_bits = struct.unpack_from(">5I4B", directory, 16)
            pages = [binary[start : min(start + 2**page_bits, limit)] for start in range(0, limit, 2**page_bits)]
            assert directory[hashes : hashes + 32 * count] == b"".join(hashlib.sha256(x).digest() for x in pages) != b""


def test_each_platform_gives_the_same_bytes_again_without_zigs_runtime(tmp_path, monkeypatch, caplog):
    first = export(Probe(), "probe", tmp_path / "first", platform="windows,macos")
    monkeypatch.setenv("SOCFMU_CACHE", str(tmp_path / "a cache \u00e9"))
    monkeypatch.delenv("ZIG_GLOBAL_CACHE_DIR", raising=False)
    assert export(Probe(), "probe", tmp_path, platform=["darwin64", "win64"]).read_bytes() == first.read_bytes()
    assert "runtime" not in caplog.text and not [*tmp_path.rglob("*mingw*"), *tmp_path.rglob("*compiler_rt*")]


def test_a_build_that_needs_zigs_runtime_says_so_first(monkeypatch, caplog):
    run_command = compiler._run

    def spare_the_slow_build(command, folder, name):
        if "-shared" in command:
            raise KeyboardInterrupt
        run_command(command, folder, name)

    monkeypatch.setattr(compiler, "_run", spare_the_slow_build)
    with pytest.raises(KeyboardInterrupt):
        compiler.shared_library("root", "double fdim(double, double); __declspec(dllexport) void *f = fdim;", WINDOWS)
    assert "root needs Zig's C runtime for Windows" in caplog.text and "minutes" in caplog.text


def test_a_slow_compiler_says_what_it_is_doing(monkeypatch, caplog, tmp_path):
    monkeypatch.setattr(compiler, "_PATIENCE", 0)
    with caplog.at_level(logging.WARNING):
        compiler._run([sys.executable, "-c", "pass"], tmp_path, "probe for macOS")
    assert "Still compiling probe for macOS" in caplog.text


@pytest.mark.parametrize(
    ("names", "folders"),
    [
        ("aarch64", {"linux-aarch64": "linux64"}),
        ("linux, Linux-aarch64", {"linux": "linux64", "linux-aarch64": "aarch64-linux"}),
        (["host", "win64,windows"], {"windows": "win64", "linux": "linux64"}),
        ("none", {}),
    ],
)
def test_platforms_by_name(names, folders):
    assert {each.name: each.folder for each in platforms_named(names)} == folders


@pytest.mark.parametrize(
    ("system", "machine", "python", "expected"),
    [
        ("Windows", "AMD64", "win-amd64", WINDOWS),
        ("Windows", "ARM64", "win-amd64", WINDOWS),
        ("Windows", "ARM64", "win-arm64", None),
        ("Darwin", "arm64", "", MACOS),
        ("Linux", "aarch64", "", LINUX_ARM),
        ("FreeBSD", "amd64", "", None),
    ],
)
def test_every_machine_builds_the_same_platforms_for_all(monkeypatch, system, machine, python, expected):
    monkeypatch.setattr(platforms.platform, "system", lambda: system)
    monkeypatch.setattr(platforms.platform, "machine", lambda: machine)
    monkeypatch.setattr(platforms.sysconfig, "get_platform", lambda: python)
    assert platforms_named("all") == [WINDOWS, LINUX, MACOS]
    if expected is None:
        with pytest.raises(socfmu.SocfmuError, match="Use 64-bit Python"):
            platforms_named("host")
    else:
        assert platforms_named("host") == [expected]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"platform": "widows"}, "Did you mean 'windows'"),
        ({"platform": "all", "cc": "gcc"}, "--cc builds for one platform"),
        ({"platform": "windows", "cc": "gcc -fPIC"}, "builds for Linux x86_64, not for --platform windows"),
        ({"platform": "macos", "backend": "python"}, "needs --platform windows or linux"),
        ({"platform": "none", "backend": "python"}, "needs --platform windows or linux"),
    ],
)
def test_a_platform_that_cannot_be_built_is_a_clear_error(tmp_path, options, words):
    with pytest.raises(socfmu.SocfmuError, match=words):
        export(Probe(), "probe", tmp_path, **options)
    assert list(tmp_path.iterdir()) == []


def test_all_says_that_a_python_fmu_lacks_macos(tmp_path, caplog):
    with zipfile.ZipFile(export(Probe(), "probe_python", tmp_path, backend="python", platform="all")) as bundle:
        assert {"resources/pythonfmu-export.dll", "binaries/win64/probe_python.dll"} <= set(bundle.namelist())
    assert "no macOS binary" in caplog.text


@given(st.sampled_from([b"", b"MZ", b"\x7fELF", b"\xca\xfe\xba\xbe", b"\xcf\xfa\xed\xfe"]), st.binary(max_size=100))
def test_any_bytes_can_be_asked_what_they_are_built_for(start, rest):
    assert built_for(start + rest)[0] in ("", "Windows", "Linux", "macOS")


def test_the_package_assumes_no_posix():
    posix = re.compile(
        r"shell=True|os\.(fork|system|popen|killpg|setsid|getuid)|preexec_fn|SIGKILL|SIGALRM|[\"']fork[\"']"
        r"|(?<!== \"linux\":\n {8})import (fcntl|pwd|resource|termios)\b"
        r"|[\"']/(tmp|usr|bin|dev|etc)\b|\.(read_text\(\)|write_text\([^,]*\)$)",
        re.MULTILINE,
    )
    packages = ("socfmu", "socfmu.fmu_src", "socfmu.controllers", "socfmu.plant_models")
    files = [path for name in packages for path in compiler.package_folder(name).rglob("*.py")]
    assert len(files) > 100
    assert {path.name: found[0] for path in files if (found := posix.search(path.read_text("utf-8")))} == {}
