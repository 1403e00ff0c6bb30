"""Each module's energy over the last grid period, which is what its power limits bound."""

import math

from socfmu.fmu_src.block import Block, Size, State

SNAPSHOTS = 64


class EnergyWindow(Block):
    """Running energy totals and a ring of their past values, one every `stride` samples."""

    n: int = Size(4, "Modules")

    total: list[float] = State("J", length="n")
    past: list[float] = State("J", length=f"{SNAPSHOTS} * n")
    samples_per_period: float = State()
    stride: int = State()
    position: int = State(description="Samples into the ring")
    earlier: int = State(description="Where the two snapshots around the window's start lie in `past`")
    later: int = State()
    blend: float = State()

    def setup(self, sample_time: float, period: float) -> None:
        self.samples_per_period = period / sample_time
        self.stride = math.ceil(self.samples_per_period / (SNAPSHOTS - 2))

    def advance(self, lookahead: int) -> bool:
        """Move on a sample, once `total` includes it, and say whether a snapshot was due.

        The window then ends `lookahead` samples from now.
        """
        self.position = (self.position + 1) % (SNAPSHOTS * self.stride)
        due = self.position % self.stride == 0
        if due:
            first = self.position // self.stride * self.n
            for k in range(self.n):
                self.past[first + k] = self.total[k]
        start = (self.position + lookahead - self.samples_per_period) / self.stride + SNAPSHOTS
        snapshot = int(start)
        self.blend = start - snapshot
        self.earlier = snapshot % SNAPSHOTS * self.n
        self.later = (snapshot + 1) % SNAPSHOTS * self.n
        return due

    def so_far(self, k: int) -> float:
        """The energy that module k has taken since the window began."""
        earlier = self.past[self.earlier + k]
        return self.total[k] - earlier - self.blend * (self.past[self.later + k] - earlier)
