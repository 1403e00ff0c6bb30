"""Drives a loop to the end of its scenario, handing each chunk to its observers."""

import math
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace
from functools import partial

from socfmu.fmu_src.python_interrupt import stop_stuck_blocks
from socfmu.metrics.balance import Settling
from socfmu.scenario.clock import Clock
from socfmu.simulation.apart import ApartLoop
from socfmu.simulation.loop import Chunk, Loop
from socfmu.simulation.pacer import BATCH_TIME, paced_chunks
from socfmu.simulation.second_core import SecondCore
from socfmu.studies.plant_watch import PlantWatch
from socfmu.studies.prepared import Setup

VALUES_PER_CHUNK = 1_000_000
"""Enough to hide the cost of NumPy's calls, and still within the processor's last cache."""
MOST_TICKS_PER_CHUNK = 4000
PYTHON_TICKS_PER_CHUNK = 500
"""A Python FMU is slow, and progress and Ctrl-C act between chunks."""
DETAIL_PERIODS = 4


@contextmanager
def deferred_interrupt() -> Iterator[threading.Event]:
    """Turns the first Ctrl-C into an event, so that a run ends at a chunk's end with all that it has computed."""
    pressed, over = threading.Event(), threading.Event()
    previous = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or previous in (None, signal.SIG_IGN):
        yield pressed
        return

    def defer(*_: object) -> None:
        pressed.set()
        threading.Thread(target=stop_stuck_blocks, args=(over,), daemon=True).start()
        signal.signal(signal.SIGINT, previous)

    signal.signal(signal.SIGINT, defer)
    try:
        yield pressed
    finally:
        over.set()
        signal.signal(signal.SIGINT, previous)


def _detail_ticks(setup: Setup) -> int:
    return math.ceil(DETAIL_PERIODS * setup.period / setup.sample_time - 1e-6)


def _stretches(setup: Setup, longest: int, settling: Settling | None) -> Iterator[tuple[int, bool]]:
    """The length of each chunk, and whether the scope is on: for a few periods early in the run, and at its end."""
    window = _detail_ticks(setup)
    early = round(min(setup.scenario.detail_time, setup.scenario.duration) / setup.sample_time)
    # A chunk has one speed, so one ends with the clock's lead-in.
    lead_in = round(setup.clock.lead_in / setup.sample_time) if setup.clock.factor > 1.0 else 0
    tick = 0
    while True:
        last = round(min(setup.ticks, settling.end() / setup.sample_time if settling else math.inf)) - window
        if tick >= last:
            yield min(window, setup.ticks - tick), True
            return
        if tick == early <= last - window:
            ticks, details = window, True
        else:
            ticks, details = min(longest, *(mark - tick for mark in (lead_in, early, last) if mark > tick)), False
        # Balance is noticed only at a chunk's end, which must not lie past the run's.
        if settling and settling.may_end_soon(ticks / max(tick, 1)) and not details:
            ticks = min(ticks, round(settling.overrun(tick * setup.sample_time) / setup.sample_time) - window)
        yield ticks, details
        tick += ticks


def _in_real_time(chunk: Chunk, clock: Clock) -> Chunk:
    if clock.factor == 1.0:
        return chunk
    speed_up = clock.factor if chunk.time[-1] > clock.lead_in + 0.5 * clock.sample_time else 1.0
    return replace(chunk, time=clock.real(chunk.time), speed_up=speed_up, circuit_time=chunk.time)


def drive(
    setup: Setup,
    loop: Loop,
    observers: Sequence[Callable[[Chunk], None]],
    progress: Callable[[float], None],
    stop: threading.Event,
    realtime: bool = False,
) -> bool:
    """Run until the end, until `stop` is set or until a member fails, and return whether it was the end.

    `realtime` paces it to the wall clock.
    """
    longest = min(max(VALUES_PER_CHUNK // loop.width, 16), MOST_TICKS_PER_CHUNK)
    if any(member.fmu.description.coSimulation.needsExecutionTool for member in loop.members):
        longest = min(longest, PYTHON_TICKS_PER_CHUNK)
    if realtime:
        longest = min(longest, math.ceil(BATCH_TIME / setup.sample_time))
    else:
        largest = ((longest, False), (_detail_ticks(setup), True))
        loop.reserve(max((min(ticks, setup.ticks) + 1) * loop.width_with(details) for ticks, details in largest))
    settling = Settling(setup.scenario.threshold, setup.period) if setup.scenario.stop_when_balanced else None
    stretches = _stretches(setup, longest, settling)
    paced = loop.paced_chunks if isinstance(loop, ApartLoop) else partial(paced_chunks, loop)
    watch = PlantWatch(setup, loop) if setup.plant_file else None
    second = SecondCore(loop, observers)
    chunks = paced(stretches) if realtime else (second.advance(*stretch) for stretch in stretches)
    with closing(chunks), closing(second):
        for chunk in chunks:
            if len(chunk.time):
                second.hand(_in_real_time(chunk, setup.clock))
                if realtime:
                    second.begin()
                if settling:
                    settling.observe(chunk)
                if watch:
                    watch.observe(chunk)
            progress(max(loop.ticks / setup.ticks, settling.fraction if settling else 0.0))
            if loop.failed or stop.is_set():
                return loop.ticks == setup.ticks and not loop.failed
    if loop.ticks < setup.ticks:
        progress(1.0)
    return True
