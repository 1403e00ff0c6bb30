"""Faults are reported and harm nothing, and the C is clean for other people's compilers."""

import ctypes
import os
import random
import subprocess

import pytest
from translate.bench import FLOATS, HEAD, INTS, SIGNATURE, Bench, Outcome
from translate.expressions import NAMES

from socfmu.fmu_src.compiler import package_folder
from socfmu.fmu_src.files import cache_folder
from support.tools import tool

STRICT = ["-Wall", "-Wextra", "-pedantic", "-Werror"]
# Random programs compare `p < p`; a compiler is right to remark on that.
POINTLESS = ["-Wno-tautological-compare"]


def run(command, **options):
    result = subprocess.run(command, capture_output=True, **options)
    assert result.returncode == 0, result.stderr.decode(errors="replace")[:4000]
    return result


@pytest.mark.parametrize("language", ["c99", "c++11"])
@pytest.mark.parametrize("compiler", ["gcc", "zig"])
def test_compiles_without_warnings(bench, generated, wide, tmp_path, compiler, language):
    is_c = language == "c99"
    if compiler == "gcc":
        command = [tool("gcc" if is_c else "g++"), "-fsyntax-only" if not is_c else "-c"]
    else:
        command = [package_folder("ziglang") / "zig", "cc" if is_c else "c++", "-c", "-O0", "-fno-sanitize=all", "-g0"]
    environment = {"ZIG_GLOBAL_CACHE_DIR": str(cache_folder() / "zig"), **os.environ}
    for each, extra in ((bench, []), (generated, POINTLESS), (wide, [])):
        source = tmp_path / f"{each.path.stem}.{'c' if is_c else 'cpp'}"
        source.write_text(each.code)
        result = run([*command, f"-std={language}", *STRICT, *extra, source], cwd=tmp_path, env=environment)
        assert not result.stderr


def sanitized(bench, calls, folder):
    (folder / "bench.c").write_text(bench.code)
    checks = ["-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"]
    flags = ["-std=c99", "-ffp-contract=off", "-DWITH_MAIN", *checks]
    run([tool("gcc"), *flags, "bench.c", "-o", "bench", "-lm"], cwd=folder)
    records = b"".join(bytes(bench.record(name, *values)) for name, values in calls)
    result = run([folder / "bench"], input=records, env={**os.environ, "ASAN_OPTIONS": "detect_leaks=0"})
    assert not result.stderr
    return (Outcome * (len(result.stdout) // ctypes.sizeof(Outcome))).from_buffer_copy(result.stdout)


@pytest.mark.parametrize("fixture", ["bench", "generated"])
def test_under_the_sanitizers(request, fixture, tmp_path):
    bench, pick = request.getfixturevalue(fixture), random.Random(1).choice
    calls = [
        (name, (pick(FLOATS), pick(FLOATS), pick(INTS), pick(INTS)))
        for name in bench.names
        for _ in range(30 if name.startswith("case") else 1)
    ]
    for (name, values), outcome in zip(calls, sanitized(bench, calls, tmp_path), strict=True):
        if name.startswith("case"):
            bench.check(name, values, outcome, tolerance=1e-13)
        else:
            assert outcome.message == b"a loop does not end"


@pytest.mark.parametrize(
    ("expression", "inputs", "message", "values"),
    [
        ("self.a[i]", (0, 0, 2**40, 0), "index \x01 is out of range for \x01 items", [2**40, 4]),
        ("i // j", (0, 0, 1, 0), "division by zero", []),
        ("x % y", (1, -0.0, 0, 0), "division by zero", []),
        ("i * j", (0, 0, 2**32, 2**32), "an integer exceeds 2**53", []),
        ("math.sqrt(x)", (-2, 0, 0, 0), "square root of \x01", [-2]),
        ("round(x)", (1e300, 0, 0, 0), "\x01 cannot become an integer", [1e300]),
    ],
)
def test_fault_says_what_went_wrong(bench, expression, inputs, message, values):
    outcome = bench.run(NAMES[expression], *inputs)
    assert (outcome.message.decode(), outcome.values[: len(values)]) == (message, values)


def test_rewritten_code_under_the_sanitizers(wide, tmp_path):
    """Its indices go unchecked where it knows them. Faults and wild numbers must not upset that."""
    pick = random.Random(2).choice
    calls = [(name, (pick(FLOATS), pick(FLOATS), pick(INTS), pick(INTS))) for name in wide.names for _ in range(30)]
    assert len(sanitized(wide, calls, tmp_path)) == len(calls)


def test_raise_carries_its_numbers(bench):
    outcome = bench.run("case_tuples", 0.25, 0, 7, 0)
    assert (outcome.message, outcome.values[:2]) == (b"\x01 is not allowed beside \x01", [7, 0.25])


@pytest.mark.parametrize("kind", ["while", "continue", "range", "nest_of_short_loops", "callee"])
def test_endless_loop_is_a_fault_at_the_loop(bench, kind):
    outcome = bench.run(f"endless_{kind}", 0, 0, 0, 0)
    assert (outcome.message, outcome.file) == (b"a loop does not end", b"statements.py")
    assert bench.source.splitlines()[outcome.line - 1].split()[0] in ("for", "while")


def test_default_budget_counts_the_short_loops_of_callees(tmp_path):
    source = f"""{HEAD}
def idle():
    for k in range(9999):
        pass

def endless_calls{SIGNATURE}:
    while True:
        idle()
        self.c += 1
"""
    outcome = Bench(tmp_path / "budget.py", source, budget=None).run("endless_calls", 0, 0, 0, 0)
    assert outcome.message == b"a loop does not end"
    assert outcome.outputs[5] == 10**9 // 10_000
