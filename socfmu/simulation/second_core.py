"""A second thread, which analyses one chunk while the next is computed, and then helps to compute that."""

import ctypes
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor

from socfmu.simulation import stepper
from socfmu.simulation.loop import Chunk, Loop

LONGEST_REST = 64
"""Chunks. A thread that has no core of its own holds the loop up, so it stays away for twice as long each time."""


class SecondCore:
    """It helps only with a member that is `shared`. The results are the same either way."""

    def __init__(self, loop: Loop, observers: Sequence[Callable[[Chunk], None]]) -> None:
        self._loop, self._observers = loop, observers
        self._thread = ThreadPoolExecutor(1, "socfmu-analyses")
        self._work = self._thread.submit(lambda: None)
        self._waiting: list[Chunk] = []
        self._rest = self._next_rest = 0

    def hand(self, chunk: Chunk) -> None:
        """Returns once the chunk before it is done with."""
        self._work.result()
        self._waiting.append(chunk)

    def begin(self, offer: stepper.Offer | None = None) -> None:
        if self._waiting:
            self._work = self._thread.submit(self._analyse, self._waiting.pop(), offer)

    def advance(self, ticks: int, details: bool) -> Chunk:
        """As the loop's. The analyses begin with the compiled code, since they would hold up the Python before it."""
        units = [unit for member, unit in zip(self._loop.members, self._loop.units, strict=True) if member.shared]
        self._rest -= 1
        if not units or self._rest >= 0:
            return self._loop.advance(ticks, details, self.begin)
        offer = stepper.Offer()
        units[0].offer = ctypes.addressof(offer)
        try:
            return self._loop.advance(ticks, details, lambda: self.begin(offer))
        finally:
            offer.fed, units[0].offer = stepper.WITHDRAWN, None
            self._rest = self._next_rest if offer.stalled else 0
            self._next_rest = min(2 * self._next_rest + 1, LONGEST_REST) if offer.stalled else self._next_rest // 2

    def close(self) -> None:
        with self._thread:
            self.begin()
            self._work.result()

    def _analyse(self, chunk: Chunk, offer: stepper.Offer | None) -> None:
        for observe in self._observers:
            observe(chunk)
        if offer:
            stepper.library().take_offer(offer)
