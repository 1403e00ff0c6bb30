"""Runs a loop in step with the wall clock, through pacer.c."""

import ctypes
import sys
import threading
import time
from collections import deque
from collections.abc import Generator, Iterable
from ctypes import c_double, c_int64, c_void_p
from functools import cache
from importlib import resources
from itertools import cycle

import numpy as np

from socfmu.common.arrays import Floats
from socfmu.fmu_src.compiler import shared_library
from socfmu.fmu_src.platforms import host_platform
from socfmu.simulation import stepper
from socfmu.simulation.loop import DETAILS, LATENCY, Chunk, Loop

BATCH_TIME = 0.1
"""Seconds of ticks in a batch."""
BATCHES = 6
"""So Python may fall half a second behind before a tick has to wait for it."""
_READY, _DONE = 1, 2


class _Batch(ctypes.Structure):
    _fields_ = (
        *((name, c_int64) for name in ("state", "ticks", "done", "width", "with_details")),
        *((name, c_void_p) for name in ("table", "latency")),
    )


class _Pacer(ctypes.Structure):
    _fields_ = (
        *((name, c_void_p) for name in ("run_ticks", "units", "sensors", "counter", "batches", "row")),
        *((name, c_int64) for name in ("unit_count", "sensor_count", "batch_count", "row_width", "details_column")),
        *((name, c_int64) for name in ("failed_unit", "stop")),
        *((name, c_double) for name in ("step", "counts_per_second")),
    )


@cache
def _library() -> ctypes.CDLL:
    code = resources.files(__package__).joinpath("pacer.c").read_text("utf-8")
    loaded = ctypes.CDLL(str(shared_library("pacer", code, host_platform())))
    loaded.store.argtypes = (c_void_p, c_int64)
    loaded.load.restype = c_int64
    return loaded


def _pacer(loop: Loop, batches: ctypes.Array[_Batch], row: Floats) -> _Pacer:
    pacer = _Pacer(
        run_ticks=ctypes.cast(stepper.library().run_ticks, c_void_p),
        units=ctypes.addressof(loop.units),
        unit_count=len(loop.units),
        sensors=ctypes.addressof(loop.sensors),
        sensor_count=len(loop.sensors),
        batches=ctypes.addressof(batches),
        batch_count=len(batches),
        row=row.ctypes.data,
        row_width=loop.width,
        details_column=loop.columns[DETAILS].start,
        step=loop.sample_time,
    )
    if sys.platform == "win32":
        frequency = c_int64()
        ctypes.windll.kernel32.QueryPerformanceFrequency(ctypes.byref(frequency))
        pacer.counter = ctypes.cast(ctypes.windll.kernel32.QueryPerformanceCounter, c_void_p)
        pacer.counts_per_second = frequency.value
    return pacer


def paced_chunks(loop: Loop, stretches: Iterable[tuple[int, bool]]) -> Generator[Chunk, None, None]:
    """The chunks that `Loop.advance` would give, each tick at its time. Close the generator before the FMUs."""
    library, batches, row = _library(), (_Batch * BATCHES)(), loop.present().table.copy()
    pacer, slots, remaining = _pacer(loop, batches, row), cycle(batches), iter(stretches)
    queued: deque[tuple[_Batch, Floats, Floats, Floats]] = deque()
    planned = loop.ticks

    def queue_next() -> None:
        nonlocal planned
        if (stretch := next(remaining, None)) is None:
            return
        (ticks, details), batch = stretch, next(slots)
        # Filling the arrays maps their pages now, not in the middle of a tick.
        table, latency = np.full((ticks + 1, loop.width_with(details)), 0.0), np.full(ticks, np.nan)
        queued.append((batch, loop.prepare(table, planned, details), table, latency))
        planned += ticks
        batch.ticks, batch.width, batch.with_details = ticks, table.shape[1], details
        batch.table, batch.latency = table.ctypes.data, latency.ctypes.data
        library.store(ctypes.byref(batch), _READY)

    for _ in batches:
        queue_next()
    thread = threading.Thread(target=library.run_paced, args=(ctypes.byref(pacer),), name="socfmu-realtime")
    thread.start()
    try:
        while queued and not loop.failed:
            batch, times, table, latency = queued[0]
            while library.load(ctypes.byref(batch)) != _DONE:
                time.sleep(BATCH_TIME / 10)
            table[1:, loop.columns[LATENCY]] = latency[:, np.newaxis]
            chunk = loop.accept(table, times, batch.done, pacer.failed_unit, bool(batch.with_details))
            queued.popleft()
            queue_next()
            yield chunk
    finally:
        library.store(ctypes.byref(pacer, _Pacer.stop.offset), 1)
        thread.join()
