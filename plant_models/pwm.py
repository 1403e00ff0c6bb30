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
    pulses: float = State("1", "Pulse periods in a sample")
    phase: float = State("1", "Of the first channel at the start of the sample, in pulse periods")
    duty: list[float] = State("1", length="n")
    on: list[bool] = State(length="n")
    edge: list[float] = State("s", "Each channel's next edge, from the start of the sample", length="n")
    heap: list[int] = State(description="The channels with an edge in this sample, as a binary heap", length="n")
    heap_size: int = State()

    def setup(self, sample_time: float, pulse_rate: float, phase: float) -> None:
        self.sample_time = sample_time
        self.pulse_period = 1.0 / pulse_rate
        self.pulses = sample_time / self.pulse_period
        self.phase = phase

    def load(self, k: int, duty: float, shift: float) -> float:
        """Give channel k its duty cycle and carrier shift, and return the fraction of this sample that it is on."""
        self.duty[k] = duty
        if duty == 0.0 or duty == 1.0:
            self.on[k] = duty == 1.0
            self.edge[k] = NEVER
            return duty
        since_rise = _fraction(self.phase + shift + 0.5 + 0.5 * duty)
        on = since_rise < duty
        edge = ((duty if on else 1.0) - since_rise) * self.pulse_period
        self.on[k], self.edge[k] = on, edge
        if edge >= self.sample_time:
            return float(on)
        at_end = since_rise + self.pulses
        whole = math.floor(at_end)
        return (whole * duty + min(at_end - whole, duty) - min(since_rise, duty)) / self.pulses

    def load_all(self, shifts: list[float]) -> None:
        """As `load` for each channel's `duty`, in vector code, but without the fractions. Shifts run from 0 to 2."""
        for k in range(self.n):
            duty = self.duty[k]
            since_rise = self.phase + shifts[k] + 0.5 + 0.5 * duty
            since_rise -= 2.0 if since_rise >= 2.0 else 0.0
            since_rise -= 1.0 if since_rise >= 1.0 else 0.0
            on = since_rise < duty
            edge = ((duty if on else 1.0) - since_rise) * self.pulse_period
            self.on[k], self.edge[k] = on, edge if 0.0 < duty < 1.0 else NEVER

    def begin(self) -> None:
        """Call this once all channels are loaded."""
        size = 0
        for k in range(self.n):
            self.heap[size] = k
            size += self.edge[k] < self.sample_time
        self.heap_size = size
        for position in range(size // 2 - 1, -1, -1):
            self._sink(position)
        self.advance()

    def advance(self) -> None:
        """Move the carriers on to the next sample."""
        self.phase = _fraction(self.phase + self.pulses)

    def next_edge(self) -> float:
        return self.edge[self.heap[0]] if self.heap_size > 0 else NEVER

    def switch(self) -> int:
        """Pass the next edge, and return its channel."""
        k = self.heap[0]
        self.on[k] = not self.on[k]
        self.edge[k] += (self.duty[k] if self.on[k] else 1.0 - self.duty[k]) * self.pulse_period
        if self.edge[k] >= self.sample_time:
            self.heap_size -= 1
            self.heap[0] = self.heap[self.heap_size]
        if self.heap_size > 1:
            self._sink(0)
        return k

    def _sink(self, position: int) -> None:
        k = self.heap[position]
        edge = self.edge[k]
        child = 2 * position + 1
        while child < self.heap_size:
            if child + 1 < self.heap_size and self.edge[self.heap[child + 1]] < self.edge[self.heap[child]]:
                child += 1
            if edge <= self.edge[self.heap[child]]:
                break
            self.heap[position] = self.heap[child]
            position = child
            child = 2 * position + 1
        self.heap[position] = k


def _fraction(value: float) -> float:
    return value - math.floor(value)
