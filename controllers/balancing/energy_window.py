"""Each module's energy over the last grid period, which is what its power limits bound."""

import math

from socfmu.fmu_src.block import Block, Size, State

SNAPSHOTS = 64
_LAST = SNAPSHOTS - 1
"""As a mask, it shows the compiler that an index is in range, so that loops over the modules become vector code."""


class EnergyWindow(Block):
    """Running energy totals and a ring of their past values, one every `stride` samples.

    The totals start again at each lap of the ring, or single precision would soon be unable to add to them.
    """

    n: int = Size(4, "Modules")

    total: list[float] = State("J", length="n")
    past: list[float] = State("J", length=f"{SNAPSHOTS} * n")
    lap: list[float] = State("J", "The totals at the end of the last lap", length="n")
    samples_per_period: float = State()
    stride: int = State()
    position: int = State(description="Samples into the ring")
    newest: int = State(description="The last snapshot")
    earlier: int = State(description="The two snapshots around the window's start")
    later: int = State()
    blend: float = State()
    in_last_lap: float = State("1", "The weight of those of the two that are from the last lap")

    def setup(self, sample_time: float, period: float) -> None:
        self.samples_per_period = period / sample_time
        self.stride = math.ceil(self.samples_per_period / (SNAPSHOTS - 2))

    def advance(self, lookahead: int) -> bool:
        """Move on a sample, once `total` includes it, and say whether a snapshot was due.

        The window then ends `lookahead` samples from now.
        """
        self.position += 1
        due = self.position == (self.newest + 1) * self.stride
        if due:
            self._take_snapshot()
        self.aim(lookahead)
        return due

    def aim(self, lookahead: int) -> None:
        """Let the window end this many samples from now."""
        start = (self.position + lookahead - self.samples_per_period) / self.stride + SNAPSHOTS
        snapshot = int(start)
        self.blend = start - snapshot
        self.earlier = snapshot & _LAST
        self.later = (snapshot + 1) & _LAST
        self.in_last_lap = (1.0 - self.blend) * (self.earlier > self.newest) + self.blend * (self.later > self.newest)

    def so_far(self, k: int) -> float:
        """The energy that module k has taken since the window began."""
        earlier = self.past[(self.earlier & _LAST) * self.n + k]
        later = self.past[(self.later & _LAST) * self.n + k]
        return self.total[k] + self.in_last_lap * self.lap[k] - earlier - self.blend * (later - earlier)

    def all_so_far(self, energies: list[float]) -> None:
        first, second = (self.earlier & _LAST) * self.n, (self.later & _LAST) * self.n
        blend, in_last_lap = self.blend, self.in_last_lap
        for k in range(self.n):
            earlier, later = self.past[first + k], self.past[second + k]
            energies[k] = self.total[k] + in_last_lap * self.lap[k] - earlier - blend * (later - earlier)

    def _take_snapshot(self) -> None:
        newest = self.newest = (self.newest + 1) & _LAST
        if newest == 0:
            self.position = 0
            for k in range(self.n):
                self.lap[k], self.total[k] = self.total[k], 0.0
        for k in range(self.n):
            self.past[newest * self.n + k] = self.total[k]
