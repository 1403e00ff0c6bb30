"""Blocks whose outputs show what the runtime did to them."""

from socfmu.fmu_src.block import Block, Input, Output, Parameter, Part, Size, State


class Tally(Block):
    """Sums what it is given."""

    total: float = State()

    def add(self, value: float) -> float:
        self.total += value
        return self.total


class Probe(Block):
    """Shows how often it has ticked, and the inputs that its last tick saw."""

    cells: int = Size(2)
    sample_time: float = Parameter(1e-4, "s", "Time between ticks", minimum=0)
    gain: float = Parameter(2.0, "1", "Scales the first output", minimum=0, maximum=10)
    limit: float = Parameter(20.0, "1", "Must exceed the gain")
    weight: list[float] = Parameter([0.1, 1 / 3], "A.h", "Unused", minimum=0, length="cells")
    first: int = Parameter(0, "1", "Where the count starts", minimum=0)
    u: float = Input("V", "Seen and summed")
    v: list[float] = Input("A", "Divides 1 where it is negative", length="cells")
    pick: int = Input("1", "Index into v")
    seen: float = Output("V", "u at the last tick; the gain before the first")
    total: float = Output("V", "Sum of gain * u")
    picked: float = Output("A", "v[pick]")
    count: int = Output("1", "Ticks so far")
    status: int = Output("1", "Flags")
    hidden: int = State()
    tallies: list[Tally] = Part(length=2)

    def start(self) -> None:
        if self.limit <= self.gain:
            raise ValueError(f"limit = {self.limit} is not 100%s above gain #r1#")
        self.seen = self.gain
        self.hidden = self.first
        self.count = self.first

    def tick(self) -> None:
        self.hidden += 1
        self.count = self.hidden
        self.seen = self.u
        self.total = self.tallies[1].add(self.gain * self.u)
        self.picked = self.v[self.pick]  # index fault
        if self.picked < 0:
            self.picked = 1 / (self.picked + 1)  # division fault
