"""Whole runs: against ngspice, Pulsim and the wall clock, and their memory."""

import json
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.circuits import peer
from benchmarks.circuits.timing import MAX_STEP, chb_table1
from benchmarks.rows import Row, duration

# The peak that the kernel reports to a parent includes the parent's own memory, so the child reads its own.
_MEASURED_COMMAND = """
import atexit, runpy
atexit.register(lambda: print(open("/proc/self/status").read()))
runpy.run_module("socfmu", run_name="__main__")
"""


def _run(scenario: str, *changes: str) -> tuple[float, float]:
    """Wall time for each simulated second, and the peak memory in MB of the whole command, report included."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-c", _MEASURED_COMMAND, "run", scenario, "--out", folder]
        command += [word for change in changes for word in ("--set", change)]
        printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
        summary = json.loads(Path(folder, "summary.json").read_bytes())
    (kibibytes,) = re.findall(r"VmHWM:\s*(\d+)", printed)
    return summary["wall_time"] / summary["simulated_time"], int(kibibytes) * 1024 / 1e6


def against_ngspice() -> Iterator[Row]:
    ours = min(_run("chb-table1")[0] for _ in range(3))
    theirs = chb_table1(0.2).seconds / 0.2
    yield Row("`chb-table1`, switched: ngspice / socfmu", theirs / ours, f"{duration(theirs)} / {duration(ours)}", 300)
    # Pulsim counts with the faster of its event-driven engine and its fixed steps, those as long as ngspice's.
    pulsim = min(peer.chb_table1(0.2, *engine).seconds for engine in (("dsed", None), ("pwl", MAX_STEP))) / 0.2
    yield Row("`chb-table1`, switched: Pulsim / socfmu", pulsim / ours, f"{duration(pulsim)} / {duration(ours)}")
    yield Row("`chb-table1`, switched: real time / socfmu", 1 / ours, at_least=10)


def long_runs() -> Iterator[Row]:
    # The first run compiles, and a compiler's memory is not the run's. The batteries of the long one hold its charge.
    _run("mmc-charge", "duration=1")
    pace, memory = _run("mmc-charge")
    _, long_memory = _run("mmc-charge", "duration=2400", "plant.capacity=100")
    yield Row("`mmc-charge`, switched, 240 s: real time / socfmu", 1 / pace, duration(240 * pace), at_least=10)
    yield Row("`mmc-charge`: peak memory in MB", memory, at_most=300)
    yield Row("`mmc-charge`: peak memory, 2,400 s / 240 s", long_memory / memory, f"{long_memory:.0f} MB", at_most=1.05)
