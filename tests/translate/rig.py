"""The block on which the cases of these tests run. Its outputs are all that a case can change."""

from socfmu.fmu_src.block import Block, InColumns, Input, Output, Part, Size, State

GAINS = (0.5, -2, 4.0)
ORDER = [2, 0, 3, 1]
LIMIT = 3


class Cell(Block):
    width: int = Size(2)
    level: list[float] = State(length="width", default=1.5)
    calls: int = State()

    SCALE = 2.0

    @property
    def top(self) -> float:
        return max(self.level)

    @staticmethod
    def half(x: float) -> float:
        return x / 2

    def add(self, x: float, gain: float = 1) -> float:
        self.calls += 1
        self.level[self.calls % self.width] += gain * x
        return self.level[0]


class LeakyCell(Cell):
    def add(self, x: float, gain: float = 1) -> float:
        return 0.5 * super().add(x, gain=gain)


class Meter(Block):
    scale: int = Size(2)
    total: float = State(default=0.25)
    is_used: bool = State()

    def add(self, x: float) -> float:
        self.total += self.scale * x if self.is_used else x
        self.is_used = True
        return self.total


class Row(Block):
    meter: Meter = Part(scale=3)
    follower: int = State(default=1)
    is_open: bool = State(default=True)


class Rig(Block):
    count: int = Size(4)
    which: int = Input("1", "The case to run")
    x: float = Input("1", "")
    y: float = Input("1", "")
    i: int = Input("1", "")
    j: int = Input("1", "")
    r: float = Output("1", "")
    a: list[float] = Output("1", "", length="count")
    c: int = Output("1", "")
    n: list[int] = Output("1", "", length="count")
    flag: bool = State()
    cells: list[Cell] = Part(length=3, width="count - 1")
    leaky: LeakyCell = Part()
    meter: Meter = Part(scale=3)
    rows: list[Row] = InColumns(Part(length=4))
    no_rows: list[Cell] = InColumns(Part(length=2))

    def start(self) -> None:
        self.a[0], self.a[1], self.a[2], self.a[3] = self.x, 2.5, self.y, -0.5
        self.n[0], self.n[1], self.n[2], self.n[3] = 3, self.i, -1, self.j

    def bump(self) -> int:
        """Changes what the expression around the call may read, which shows the order of evaluation."""
        self.c = (self.c + 1) % 3
        self.a[self.c] += 1.0
        return self.c
