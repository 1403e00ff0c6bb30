"""The sources in an FMU, compiled as Speedgoat, dSPACE and FMPy compile them."""

import os
import sys
from pathlib import Path

import fmpy
import numpy as np
import pytest
from fmpy.build import build_platform_binary
from fmu.hosts import Host
from fmu.toolchain import LANGUAGES, compile_strictly, run, standard_headers, symbols
from hosts.traces import HOST_SOURCE, SAMPLES, STEPPER_SOURCE, assert_alike, members, play, python_trace

import socfmu
from socfmu.fmu_src.c_source import c_source
from socfmu.fmu_src.export import export
from support.blocks import NATIVE
from support.tools import tool

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="uses GCC")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return standard_headers(tmp_path_factory.mktemp("sources"))


# A controller's plain form holds no code that its grid form lacks, but for the family's `tick`.
@pytest.mark.parametrize("name", [name for name in NATIVE if f"{name}_grid" not in NATIVE or f"{name}_grid" in SAMPLES])
def test_every_source_is_strict_c99_and_cpp(folder, name):
    (folder / "source.c").write_text(c_source(NATIVE[name](), name).code)
    for language in LANGUAGES:
        compile_strictly(language, "-fsyntax-only", "source.c", cwd=folder)


@pytest.mark.parametrize(("language", "optimisation"), [("C99", "-O1"), ("C++", "-O0")])
def test_the_sources_of_several_fmus_link_into_one_program_and_run_there(folder, language, optimisation):
    guids = {}
    for name, block in SAMPLES.items():
        fmu = export(block(), name, folder, platform="none")
        description = fmpy.read_model_description(fmpy.extract(fmu, folder / name))
        guids[name] = description.guid
        (source,) = description.buildConfigurations[0].sourceFileSets[0].sourceFiles
        compile_strictly(language, optimisation, "-fno-pie", "-I.", "-c", f"{name}/sources/{source}", cwd=folder)
        found = symbols(folder / f"{name}.o")
        visible = [symbol for symbol, kind in found.items() if kind.isupper() and kind != "U"]
        assert len(visible) == 44 and all(symbol.startswith(f"{name}_fmi2") for symbol in visible)
        assert not [symbol for symbol, kind in found.items() if kind in "bBdD"], "mutable globals"
        assert not set(found) & {"fopen", "printf", "puts", "fprintf", "exit", "abort"}
    models = f"-DMODELS(X)={' '.join(f'X({name})' for name in SAMPLES)}"
    objects = [f"{name}.o" for name in SAMPLES]
    run(tool("gcc"), "-no-pie", "-I.", models, *objects, HOST_SOURCE, STEPPER_SOURCE, "-o", "all", "-lm", cwd=folder)
    for name, guid in guids.items():
        code, trace, message = play(["./all"], folder, name, name, guid)
        assert code == 0 and "sample_time" in message
        assert_alike(trace, python_trace(name)[1])


def test_fmpy_rebuilds_the_binary_from_the_sources(tmp_path, monkeypatch):
    tool("make")
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")  # FMPy's CMake
    fmpy.extract(socfmu.build("chb_mpc", grid_control=True, platform="none", out=tmp_path), tmp_path / "fmu")
    assert fmpy.supported_platforms(tmp_path / "fmu") == ["c-code"]
    build_platform_binary(tmp_path / "fmu", all_warnings=True)
    block, (inputs, outputs) = SAMPLES["chb_mpc_grid"](), python_trace("chb_mpc_grid")
    labels = [label for member in members(block, "input") for label in block.labels_of(member)]
    with Host(tmp_path / "fmu") as host:
        host.initialize()
        ticks = [host.step(**dict(zip(labels, row, strict=True))) for row in inputs]
    trace = [
        [tick[label] for member in members(block, "output") for label in block.labels_of(member)] for tick in ticks
    ]
    assert_alike(np.array(trace), outputs)
