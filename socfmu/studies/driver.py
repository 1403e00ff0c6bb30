"""Drives a loop to the end of its scenario, handing each chunk to its observers."""

import math
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager

from socfmu.simulation.loop import Chunk, Loop
from socfmu.simulation.pacer import BATCH_TIME, paced_chunks
from socfmu.studies.prepared import Setup

VALUES_PER_CHUNK = 250_000
"""Small enough to stay in the processor's cache while the analyses pass over it."""
PYTHON_TICKS_PER_CHUNK = 500
"""A Python FMU is slow, and progress and Ctrl-C act between chunks."""
DETAIL_PERIODS = 4


@contextmanager
def deferred_interrupt() -> Iterator[threading.Event]:
    """Turns the first Ctrl-C into an event, so that a run ends at a chunk's end with all that it has computed."""
    pressed = threading.Event()
    previous = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or previous in (None, signal.SIG_IGN):
        yield pressed
        return

    def defer(*_: object) -> None:
        pressed.set()
        signal.signal(signal.SIGINT, previous)

    signal.signal(signal.SIGINT, defer)
    try:
        yield pressed
    finally:
        signal.signal(signal.SIGINT, previous)


def _stretches(setup: Setup, longest: int) -> Iterator[tuple[int, bool]]:
    """The length of each chunk, and whether the scope is on: for a few periods early in the run, and at its end."""
    window = math.ceil(DETAIL_PERIODS * setup.period / setup.sample_time - 1e-6)
    last = max(setup.ticks - window, 0)
    early = round(min(setup.scenario.detail_time, setup.scenario.duration) / setup.sample_time)
    tick = 0
    for start in [early, last] if early + window <= last else [last]:
        for first in range(tick, start, longest):
            yield min(longest, start - first), False
        tick = min(start + window, setup.ticks)
        yield tick - start, True


def drive(
    setup: Setup,
    loop: Loop,
    observers: Sequence[Callable[[Chunk], None]],
    progress: Callable[[float], None],
    stop: threading.Event,
    realtime: bool = False,
) -> None:
    """Run until the end, until `stop` is set or until a member fails. `realtime` paces it to the wall clock."""
    longest = max(VALUES_PER_CHUNK // loop.width, 16)
    if any(member.fmu.description.coSimulation.needsExecutionTool for member in loop.members):
        longest = min(longest, PYTHON_TICKS_PER_CHUNK)
    if realtime:
        chunks = paced_chunks(loop, _stretches(setup, min(longest, math.ceil(BATCH_TIME / setup.sample_time))))
    else:
        chunks = (loop.advance(ticks, details) for ticks, details in _stretches(setup, longest))
    with closing(chunks):
        for chunk in chunks:
            if len(chunk.time):
                for observe in observers:
                    observe(chunk)
            progress(loop.ticks / setup.ticks)
            if loop.failed or stop.is_set():
                return
