"""Records what a controller reads in a closed loop, and replays it to the FMU from C."""

import ctypes
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from ctypes import c_double, c_int64, c_void_p
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from socfmu import FmuInstance
from socfmu.common.arrays import Floats
from socfmu.fmu_src.block import Block
from socfmu.fmu_src.compiler import shared_library
from socfmu.fmu_src.platforms import host_platform
from socfmu.registry.blocks import parameters_of
from socfmu.registry.building import build_block
from socfmu.simulation.loop import Chunk
from socfmu.studies.assembly import Choice, assembled
from socfmu.studies.prepared import Setup

RUNS = 5
_CALLS = ("SetReal", "GetReal", "GetInteger", "DoStep")


class _Replay(ctypes.Structure):
    _fields_ = (
        *((name, c_void_p) for name in ("component", *_CALLS, "inputs", "outputs", "rows", "row", "results")),
        *((name, c_int64) for name in ("input_count", "output_count", "row_count", "status")),
        ("sample_time", c_double),
    )


@cache
def host() -> ctypes.CDLL:
    code = Path(__file__).with_name("host.c").read_text("utf-8")
    library = ctypes.CDLL(str(shared_library("benchmark_host", code, host_platform())))
    library.time_traffic.restype = library.time_clock.restype = c_double
    return library


@dataclass(frozen=True)
class Recording:
    """The controller that takes v_ref, and all its inputs at each tick."""

    name: str
    block: Block
    rows: Floats


@dataclass(frozen=True)
class Timing:
    """Seconds. Each tick counts with its best of five runs, which leaves out the machine's interruptions."""

    mean: float
    worst: float
    traffic: float
    """With the references backwards, so that the FMU copies value by value."""
    traffic_in_runs: float
    """With them in order, as in the timed ticks."""


def record(setup: Setup, name: str, ticks: int) -> Recording:
    block = setup.family.controllers[name]
    with tempfile.TemporaryDirectory() as folder, assembled(setup, Choice(name, block), Path(folder)) as loop:
        member = next(member for member in loop.members if member.name == "controller")

        def inputs(chunk: Chunk) -> Floats:
            wired = {port: chunk[wire.signal] for port, wire in member.wires.items()}
            shape = len(chunk.time)
            return np.hstack([wired.get(key, np.zeros((shape, port.size))) for key, port in member.fmu.inputs.items()])

        # The last row lacks the voltage that the current loop computes within the tick.
        rows = np.vstack([inputs(loop.present()), inputs(loop.advance(ticks))[:-1]])
        assert loop.failed is None, loop.failed.fmu.message
    return Recording(name, setup.controller(name, block), rows)


@contextmanager
def loaded(recording: Recording, backend: str = "native") -> Iterator[tuple[FmuInstance, object]]:
    """A fresh instance of the FMU, and the struct by which host.c drives it."""
    with tempfile.TemporaryDirectory() as folder:
        plain = type(recording.block)(**recording.block.sizes)
        path = build_block(recording.name, plain, Path(folder), backend=backend)
        with FmuInstance(path, parameters_of(recording.block)) as fmu:
            inputs, outputs = (
                np.array(
                    [each for port in ports.values() if not port.is_integer for each in port.references], np.uint32
                )
                for ports in (fmu.inputs, fmu.outputs)
            )
            arrays = [inputs, outputs, recording.rows, recording.rows[-1].copy(), np.zeros(len(outputs))]
            replay = _Replay(
                fmu.slave.component,
                *(ctypes.cast(getattr(fmu.slave.dll, f"fmi2{call}"), c_void_p) for call in _CALLS),
                *(array.ctypes.data for array in arrays),
                *(len(inputs), len(outputs), len(recording.rows), fmu.outputs["status"].references[0]),
                fmu.get("sample_time"),
            )
            yield fmu, ctypes.byref(replay)


def timed(recording: Recording, backend: str = "native") -> Timing:
    seconds = np.zeros((RUNS, len(recording.rows)))
    with loaded(recording, backend) as (fmu, replay):
        start = fmu.slave.getFMUstate()
        for run in seconds:
            fmu.slave.setFMUstate(start)
            assert host().time_ticks(replay, c_void_p(run.ctypes.data)) == 0, fmu.message
        fmu.slave.freeFMUstate(start)
        repeats = c_int64(max(2_000_000 // recording.rows.shape[1], 50))
        singly, in_runs = (min(host().time_traffic(replay, repeats, each) for _ in range(RUNS)) for each in (1, 0))
    best = seconds.min(axis=0) - min(host().time_clock(c_int64(20_000)) for _ in range(RUNS))
    return Timing(float(best.mean()), float(best.max()), singly, in_runs)
