"""Closes a scenario's loop and drives it, with the recorder and the analyses looking on."""

import logging
import math
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from socfmu.common.arrays import Floats
from socfmu.fmu_src.errors import SocfmuError
from socfmu.metrics.analysis import Analysis
from socfmu.metrics.latency import Latency
from socfmu.simulation.loop import Loop
from socfmu.simulation.recorder import MAX_PLOTTED_ROWS, Recorder
from socfmu.studies.assembly import Choice, assembled
from socfmu.studies.driver import deferred_interrupt, drive
from socfmu.studies.observers import analyses_of, usual_columns
from socfmu.studies.prepared import Setup

log = logging.getLogger("socfmu")

MOST_OVERRUN = 2000
"""A run that never balances writes at most this many times the rows that were expected."""

Progress = Callable[[str, float], None]
"""Called with the controller's name and the fraction done."""


@dataclass(frozen=True)
class Simulated:
    """What a run has computed, be it to its end or not."""

    complete: bool
    reached: float
    """In real time."""
    wall_time: float
    trace: dict[str, Floats]
    analyses: Sequence[Analysis]
    parameters: Mapping[str, Mapping[str, Any]]
    """Of each FMU, as read back from it."""
    notes: list[str]
    failure: SocfmuError | None
    is_thinned: bool


def simulate(setup: Setup, choice: Choice, folder: Path, progress: Progress | None, realtime: bool) -> Simulated:
    """Leaves the FMUs and trace.csv in `folder`."""
    tell: Callable[[float], None] = partial(progress, choice.name) if progress else lambda fraction: None
    with assembled(setup, choice, folder, tuned=True) as loop, deferred_interrupt() as interrupted:
        state(loop.notes)
        tell(0.0)
        analyses = analyses_of(setup, loop) + ([Latency(setup.sample_time)] if realtime else [])
        with (folder / "trace.csv").open("w", encoding="utf-8", newline="") as file:
            recorded = [*usual_columns(setup), *choice.recorded]
            recorder = Recorder(file, recorded, loop.present(), _ticks_per_row(setup), _expected_ticks(setup))
            started = time.perf_counter()
            complete = drive(
                setup, loop, [recorder.observe, *(each.observe for each in analyses)], tell, interrupted, realtime
            )
            elapsed = time.perf_counter() - started
            trace = recorder.finish()
        failure = failure_of(loop)
        if failure and loop.ticks == 0:
            raise failure
        parameters = {member.name: member.fmu.parameter_values | member.real_values for member in loop.members}
    notes = [*setup.notes, *choice.notes, *loop.notes]
    reached = float(setup.clock.real(np.array(loop.ticks * setup.sample_time)))
    return Simulated(complete, reached, elapsed, trace, analyses, parameters, notes, failure, recorder.is_thinned)


def state(assumptions: Iterable[str]) -> None:
    for assumption in assumptions:
        log.warning("Note: %s", assumption)


def failure_of(loop: Loop) -> SocfmuError | None:
    return loop.failed.fmu.failure(f"failed at {loop.ticks * loop.sample_time:.6g} s") if loop.failed else None


def _expected_ticks(setup: Setup) -> int:
    """A run that stops when balanced may end long before its duration."""
    if not setup.scenario.stop_when_balanced:
        return setup.ticks
    expected: int = round(setup.clock.circuit(2.0 * setup.pace.balancing_time()) / setup.sample_time)
    return min(max(expected, setup.ticks // MOST_OVERRUN, 1), setup.ticks)


def _ticks_per_row(setup: Setup) -> int:
    """Whole grid periods unless the scenario says otherwise, so that mean powers show no ripple."""
    periods = math.ceil(_expected_ticks(setup) * setup.sample_time / setup.period / MAX_PLOTTED_ROWS - 1e-6)
    wanted = setup.scenario.record_interval
    interval = setup.clock.row_time(wanted) if wanted else max(periods, 1) * setup.period
    return min(max(round(interval / setup.sample_time), 1), 2 * setup.ticks)
