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


class Window(Block):
    """Shows the tunable values that are in force, and what it has derived from them."""

    sample_time: float = Parameter(1e-4, "s", "Time between ticks", minimum=1e-9)
    low: float = Parameter(0.1, "1", "Below each upper end", minimum=0, tunable=True)
    high: list[float] = Parameter([0.9, 0.8], "1", "Upper ends", maximum=2, length=2, tunable=True)
    level: int = Parameter(1, "1", "Shown", minimum=0, tunable=True)
    u: float = Input("1", "Passed on")
    n: int = Input("1", "Multiplied by 4")
    width: list[float] = Output("1", "From low to each upper end", length=2)
    y: float = Output("1", "u, also at the start")
    shown: int = Output("1", "The level, and 4 n")
    count: int = Output("1", "Ticks so far")
    status: int = Output("1", "Flags")
    derived: list[float] = State(length=2)

    def start(self) -> None:
        self.y = self.u
        self.retune()

    def retune(self) -> None:
        for k in range(2):
            self.derived[k] = self.high[k] - self.low
            if self.derived[k] <= 0:
                raise ValueError(f"low must be below high[{k + 1}]")

    def tick(self) -> None:
        self.count += 1
        self.y = self.u
        self.shown = self.level + 4 * self.n
        for k in range(2):
            self.width[k] = self.derived[k]
