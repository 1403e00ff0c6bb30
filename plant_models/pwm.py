"""Phase-shifted pulse-width modulation, with the switching instants computed rather than searched for."""

import math

from socfmu.fmu_src.block import Block, Size, State

NEVER = math.inf


class Pwm(Block):
    """Gives the edges of n pulse trains within a sample, in order of time.

    A duty cycle compared with a triangular carrier is a pulse centred in each carrier period. A full bridge with
    unipolar PWM makes two such pulses in a carrier period, a half bridge one. The duty cycles change at each sample.
    """

    n: int = Size(4, "Channels")
    depth: int = Size("(n - 1).bit_length()", "Of a binary tree with a leaf for each", minimum=0)
    leaves: int = Size("2**depth")

    sample_time: float = State("s")
    pulse_period: float = State("s")
    pulses: float = State("1", "Pulse periods in a sample")
    phase: float = State("1", "Of the first channel at the start of the sample, in pulse periods")
    duty: list[float] = State("1", length="n")
    on: list[bool] = State(length="n")
    edge: list[float] = State("s", "Each channel's next edge, from the start of the sample", length="n")
    since_rise: list[float] = State("1", "Pulse periods from its last rising edge to the sample's start", length="n")
    earliest: list[float] = State("s", "The first edge below each node, from 1", default=NEVER, length="2 * leaves")
    whose: list[int] = State(description="The channel of that edge", length="2 * leaves")

    @property
    def heap(self) -> list[int]:
        """The channels by their next edge."""
        return sorted(range(self.n), key=lambda k: self.edge[k])

    def setup(self, sample_time: float, pulse_rate: float, phase: float) -> None:
        self.sample_time = sample_time
        self.pulse_period = 1.0 / pulse_rate
        self.pulses = sample_time / self.pulse_period
        self.phase = phase
        for k in range(self.n):
            self.whose[self.leaves + k] = k

    def load(self, k: int, duty: float, shift: float) -> float:
        """Give channel k its duty cycle and carrier shift, and return the fraction of this sample that it is on."""
        self.duty[k] = duty
        self._place(k, _fraction(shift))
        return self.mean(k) if self.edge[k] < self.sample_time else float(self.on[k])

    def load_all(self, shifts: list[float]) -> None:
        """As `load` for each channel's `duty`. Shifts run from 0 to 2."""
        for k in range(self.n):
            self._place(k, shifts[k])

    def mean(self, k: int) -> float:
        """Before the first `switch`: the fraction of this sample that channel k is on."""
        duty, since_rise = self.duty[k], self.since_rise[k]
        at_end = since_rise + self.pulses
        whole = math.floor(at_end)
        return (whole * duty + min(at_end - whole, duty) - min(since_rise, duty)) / self.pulses

    def begin(self) -> None:
        """Call this once all channels are loaded."""
        for k in range(self.n):
            self.earliest[self.leaves + k] = self.edge[k]
        for node in range(self.leaves - 1, 0, -1):
            self.earliest[node] = min(self.earliest[2 * node], self.earliest[2 * node + 1])
            self.whose[node] = self.whose[2 * node + (self.earliest[2 * node + 1] < self.earliest[2 * node])]
        self.advance()

    def advance(self) -> None:
        """Move the carriers on to the next sample."""
        self.phase = _fraction(self.phase + self.pulses)

    def next_edge(self) -> float:
        return self.earliest[1]

    def switch(self) -> int:
        """Pass the next edge, and return its channel. Unlike a heap, the tree has no branch to guess wrongly."""
        k = self.whose[1]
        self.on[k] = on = not self.on[k]
        self.edge[k] += abs(float(not on) - self.duty[k]) * self.pulse_period
        node, edge = self.leaves + k, self.edge[k]
        self.earliest[node] = edge
        for _ in range(self.depth):
            # The masks change nothing, but spare the C code its checks.
            other = (node ^ 1) & (2 * self.leaves - 1)
            winner = other ^ (edge <= self.earliest[other])
            edge = min(edge, self.earliest[other])
            node = (node & (2 * self.leaves - 1)) // 2
            self.earliest[node], self.whose[node] = edge, self.whose[winner & (2 * self.leaves - 1)]
        return k

    def _place(self, k: int, shift: float) -> None:
        """Find the channel's state and first edge, without a branch, so that a loop over this becomes vector code."""
        duty = self.duty[k]
        since_rise = self.phase + shift + 0.5 + 0.5 * duty
        since_rise -= 2.0 if since_rise >= 2.0 else 0.0
        since_rise -= 1.0 if since_rise >= 1.0 else 0.0
        on = since_rise < duty
        edge = ((duty if on else 1.0) - since_rise) * self.pulse_period
        self.on[k], self.edge[k] = on, edge if 0.0 < duty < 1.0 else NEVER
        self.since_rise[k] = since_rise


def _fraction(value: float) -> float:
    return value - math.floor(value)
