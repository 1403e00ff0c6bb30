"""--format c: one header and one source, for firmware."""

import re
import sys

import numpy as np
import pytest
from fmu.probes import Probe
from fmu.toolchain import LANGUAGES, SANITIZE, STRICT, compile_strictly, run, symbols
from hosts.traces import SAMPLES, assert_alike, members, python_trace

import socfmu
from socfmu.formats.bare_c import write_c
from support.tools import tool

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="uses GCC")

CORTEX_M7 = ["-mcpu=cortex-m7", "-mthumb", "-mfloat-abi=hard", "-mfpu=fpv5-d16"]
PLAYER = """
#include <stdio.h>
#include "{name}.h"
static {name}_block block;
int main(void)
{{
    FILE *in = fopen("inputs.bin", "rb"), *out = fopen("outputs.bin", "wb");
    {name}_init(&block);
    if (!{name}_start(&block, NULL)) return 1;
    while ({reads}) {{
        double status;
        if (!{name}_tick(&block, NULL)) return 2;
        {writes};
        status = (double)block.status;
        fwrite(&status, sizeof status, 1, out);
    }}
    return fclose(in) || fclose(out);
}}
"""
FAULTS = r"""
#include <stdio.h>
#include "probe.h"
#include "other.h"
static probe_block block;
static py_fault fault;
static void show(bool fine)
{
    printf("%s|%g|%g\n", fine ? "fine" : fault.message, fault.values[0], fault.values[1]);
}
int main(void)
{
    other_block other;
    other_init(&other);
    probe_init(&block), block.weight[1] = -2, show(probe_start(&block, &fault));
    probe_init(&block), block.gain = NAN, show(probe_start(&block, &fault));
    probe_init(&block), block.limit = 1, show(probe_start(&block, &fault));
    probe_init(&block), show(probe_start(&block, &fault));
    block.pick = 5, show(probe_tick(&block, &fault));
    return sizeof other.v != 3 * sizeof(double);
}
"""


@pytest.fixture(scope="module", params=SAMPLES)
def source(request, tmp_path_factory):
    path = socfmu.build(
        request.param.removesuffix("_grid"), grid_control=True, format="c", out=tmp_path_factory.mktemp("c")
    )
    assert sorted(file.name for file in path.parent.iterdir()) == [path.name, f"{path.stem}.h"]
    return request.param, path


def test_it_runs_as_the_python_does_under_sanitizers(source):
    name, path = source
    block, (inputs, outputs) = SAMPLES[name](), python_trace(name)
    reads = [f"fread(&block.{each.name}, sizeof block.{each.name}, 1, in)" for each in members(block, "input")]
    writes = [f"fwrite(&block.{each.name}, sizeof block.{each.name}, 1, out)" for each in members(block, "output")[:-1]]
    folder = path.parent
    (folder / "main.c").write_text(PLAYER.format(name=path.stem, reads=" && ".join(reads), writes=", ".join(writes)))
    inputs.tofile(folder / "inputs.bin")
    compile_strictly("C++", "-fsyntax-only", "main.c", path, cwd=folder)
    compile_strictly("C99", *SANITIZE, "main.c", path, "-o", "player", "-lm", cwd=folder)
    run("./player", cwd=folder)
    assert_alike(np.fromfile(folder / "outputs.bin").reshape(outputs.shape), outputs)


def test_it_links_for_a_cortex_m7_with_no_heap_and_no_system(source, tmp_path):
    """Newlib is linked without its system calls, so a need for the heap or for I/O would be an undefined symbol."""
    _, path = source
    gcc = [tool("arm-none-eabi-gcc"), *CORTEX_M7]
    run(*gcc, "-std=c99", *STRICT, "-Os", "-fstack-usage", "-c", path, "-o", "block.o", cwd=tmp_path)
    run(*gcc, "-nostartfiles", f"-Wl,-e,{path.stem}_tick", "block.o", "-lm", "-o", "firmware.elf", cwd=tmp_path)
    own = symbols(tmp_path / "block.o", "arm-none-eabi-nm")
    assert {name for name, kind in own.items() if kind == "T"} == {
        f"{path.stem}_{x}"
        for x in ("init", "start", "tick", "retune")
        if f"{path.stem}_{x}(" in path.with_suffix(".h").read_text()
    }
    assert not [name for name, kind in own.items() if kind in "bBdD"], "mutable globals"
    linked = symbols(tmp_path / "firmware.elf", "arm-none-eabi-nm")
    assert not [name for name in linked if re.search("malloc|calloc|sbrk|printf|fmi2", name)]
    frames = [line.split("\t")[1:] for line in (tmp_path / "block.su").read_text().splitlines()]
    assert all(int(size) <= 1024 and kind == "static" for size, kind in frames)


@pytest.mark.parametrize("language", LANGUAGES)
def test_two_blocks_share_a_program_and_faults_name_their_cause(tmp_path, language):
    sources = [write_c(Probe(), "probe", tmp_path, {}), write_c(Probe(cells=3), "other", tmp_path, {2: "a */ b"})]
    (tmp_path / "main.c").write_text(FAULTS)
    compile_strictly("C99", "-c", *sources, cwd=tmp_path)
    compile_strictly(language, "main.c", "-x", "none", "probe.o", "other.o", "-o", "faults", "-lm", cwd=tmp_path)
    assert run("./faults", cwd=tmp_path).replace("\x01", "_").splitlines() == [
        "weight[_] = _ is out of range: it must be at least 0 A.h|2|-2",
        "gain = _ is out of range: it must be from 0 to 10|nan|nan",
        "limit = _ is not 100%s above gain #r1#|1|0",
        "fine|0|0",
        "index _ is out of range for _ items|5|2",
    ]
