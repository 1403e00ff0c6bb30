"""A hundred million ticks of one controller of each family."""

import ctypes
import mmap
from collections.abc import Iterator
from pathlib import Path
from types import SimpleNamespace
from typing import Any
from unittest import mock

import numpy as np
from fmpy import calloc, fmi2

from benchmarks.replay import Recording, host, loaded, record
from benchmarks.rows import Row
from benchmarks.scaling import scaled
from socfmu import FmuInstance

TICKS = 100_000_000
WARM_UP = 123_457
CONTROLLERS = ("chb_mpc", "star_mpc", "mmc_mpc", "lbridge_cell_sbs")


def _state_words(fmu: FmuInstance) -> np.ndarray:
    state = fmu.slave.getFMUstate()
    data = fmu.slave.serializeFMUstate(state)
    fmu.slave.freeFMUstate(state)
    return np.frombuffer(data[: len(data) // 8 * 8], np.int64)


def _resident_bytes() -> int:
    return int(Path("/proc/self/statm").read_text().split()[1]) * mmap.PAGESIZE


def _endure(recording: Recording) -> Row:
    allocations = []

    def allocate(count: int, size: int) -> Any:
        allocations.append(count * size)
        return calloc(count, size)

    callbacks = SimpleNamespace(
        allocateMemory=fmi2.fmi2CallbackAllocateMemoryTYPE(allocate), freeMemory=fmi2.defaultCallbacks.freeMemory
    )
    with mock.patch.object(fmi2, "defaultCallbacks", callbacks), loaded(recording) as (fmu, replay):
        time = ctypes.c_double()
        assert host().endure(replay, ctypes.c_int64(WARM_UP), ctypes.byref(time)) == 0, fmu.message
        # The runtime's tick count is the last word of the saved state that holds this number.
        counter = np.flatnonzero(_state_words(fmu) == WARM_UP)[-1]
        allocated, resident = len(allocations), _resident_bytes()
        assert allocated > 0, "allocations are not being counted"
        assert host().endure(replay, ctypes.c_int64(TICKS - WARM_UP), ctypes.byref(time)) == 0, fmu.message
        allocated, grown = len(allocations) - allocated, max(_resident_bytes() - resident, 0)
        lost = abs(int(_state_words(fmu)[counter]) - TICKS)
        drift = time.value / fmu.get("sample_time") - TICKS
    detail = f"{lost} ticks, {allocated} allocations, {grown} bytes; the host's time drifted by {drift:.2g} samples"
    return Row(
        f"`{recording.name}`, 10^8 ticks: ticks lost + allocations + growth",
        lost + allocated + grown,
        detail,
        at_most=0,
    )


def endurance() -> Iterator[Row]:
    for name in CONTROLLERS:
        setup = scaled(name.partition("_")[0], 1)
        yield _endure(record(setup, name, round(1.0 / setup.sample_time)))
