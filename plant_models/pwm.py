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

    sample_time: float = State("s")
    pulse_period: float = State("s")
    phase: float = State("1", "Of the first channel at the start of the sample, in pulse periods")
    duty: list[float] = State("1", length="n")
    on: list[bool] = State(length="n")
    edge: list[float] = State("s", "Each channel's next edge, from the start of the sample", length="n")
    heap: list[int] = State(description="The channels, as a binary heap by next edge", length="n")

    def setup(self, sample_time: float, pulse_rate: float, phase: float) -> None:
        self.sample_time = sample_time
        self.pulse_period = 1.0 / pulse_rate
        self.phase = phase
        for k in range(self.n):
            self.heap[k] = k

    def load(self, k: int, duty: float, shift: float) -> float:
        """Give channel k its duty cycle and carrier shift, and return the fraction of this sample that it is on."""
        self.duty[k] = duty
        if duty == 0.0 or duty == 1.0:
            self.on[k] = duty == 1.0
            self.edge[k] = NEVER
            return duty
        since_rise = _fraction(self.phase + shift + 0.5 + 0.5 * duty)
        self.on[k] = since_rise < duty
        self.edge[k] = ((duty if self.on[k] else 1.0) - since_rise) * self.pulse_period
        pulses = self.sample_time / self.pulse_period
        at_end = since_rise + pulses
        return (math.floor(at_end) * duty + min(_fraction(at_end), duty) - min(since_rise, duty)) / pulses

    def begin(self) -> None:
        """Call this once all channels are loaded."""
        for position in range(self.n // 2 - 1, -1, -1):
            self._sink(position)
        self.phase = _fraction(self.phase + self.sample_time / self.pulse_period)

    def next_edge(self) -> float:
        return self.edge[self.heap[0]]

    def switch(self) -> int:
        """Pass the next edge, and return its channel."""
        k = self.heap[0]
        self.on[k] = not self.on[k]
        self.edge[k] += (self.duty[k] if self.on[k] else 1.0 - self.duty[k]) * self.pulse_period
        self._sink(0)
        return k

    def _sink(self, position: int) -> None:
        k = self.heap[position]
        edge = self.edge[k]
        child = 2 * position + 1
        while child < self.n:
            if child + 1 < self.n and self.edge[self.heap[child + 1]] < self.edge[self.heap[child]]:
                child += 1
            if edge <= self.edge[self.heap[child]]:
                break
            self.heap[position] = self.heap[child]
            position = child
            child = 2 * position + 1
        self.heap[position] = k


def _fraction(value: float) -> float:
    return value - math.floor(value)
