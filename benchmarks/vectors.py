"""Vector expressions against the loops that a person would write for them, both translated and compiled."""

import math
import time
from collections.abc import Iterator

import numpy as np

from benchmarks.compiled import Compiled
from benchmarks.rows import Row
from socfmu import Block, Input, Output, Parameter, Size

SIZES = (4, 24, 400)
ITEMS = 400_000
"""In each timing."""


class Pairs(Block):
    """Each case as vectors, and then by hand."""

    n: int = Size(4)
    gain: float = Parameter(3.0, "1", "")
    a: list[float] = Input("1", "", length="n")
    b: list[float] = Input("1", "", length="n")
    y: list[float] = Output("1", "", length="n")

    def scaled_sum(self) -> None:
        self.y[:] = self.gain * np.array(self.a) + self.b

    def scaled_sum_by_hand(self) -> None:
        for k in range(self.n):
            self.y[k] = self.gain * self.a[k] + self.b[k]

    def dot(self) -> None:
        self.y[0] = np.dot(self.a, self.b)

    def dot_by_hand(self) -> None:
        total = 0.0
        for k in range(self.n):
            total += self.a[k] * self.b[k]
        self.y[0] = total

    def shares(self) -> None:
        soc = np.array(self.a)
        share = 1 + self.gain * (soc.mean() - soc)
        self.y[:] = np.clip(share / share.sum() / self.b, -1, 1)

    def shares_by_hand(self) -> None:
        mean, total = sum(self.a) / self.n, 0.0
        for k in range(self.n):
            self.y[k] = 1 + self.gain * (mean - self.a[k])
            total += self.y[k]
        for k in range(self.n):
            self.y[k] = min(max(self.y[k] / total / self.b[k], -1), 1)

    def masked(self) -> None:
        a = np.array(self.a)
        self.y[:] = np.where(a > 0.5, np.sqrt(a), 0) - a[np.array(self.b) > 0.5].sum()

    def masked_by_hand(self) -> None:
        total = 0.0
        for k in range(self.n):
            if self.b[k] > 0.5:
                total += self.a[k]
        for k in range(self.n):
            self.y[k] = (math.sqrt(self.a[k]) if self.a[k] > 0.5 else 0) - total

    def largest(self) -> None:
        self.y[0] = np.max(np.abs(np.array(self.a) - self.b))

    def largest_by_hand(self) -> None:
        most = 0.0
        for k in range(self.n):
            most = max(most, abs(self.a[k] - self.b[k]))
        self.y[0] = most

    def comprehension(self) -> None:
        self.y[:] = [max(a - b, 0) * self.gain for a, b in zip(self.a, self.b, strict=True)]

    def comprehension_by_hand(self) -> None:
        for k in range(self.n):
            self.y[k] = max(self.a[k] - self.b[k], 0) * self.gain


CASES = [name for name in vars(Pairs) if f"{name}_by_hand" in vars(Pairs)]


def compiled(method: str, n: int) -> Compiled:
    block = Compiled(type("Case", (Pairs,), {"tick": getattr(Pairs, method)})(n=n), {})
    block.ports["a"][:], block.ports["b"][:] = np.random.default_rng(0).uniform(0.1, 0.9, (2, n))
    return block


def _seconds(block: Compiled, ticks: int) -> float:
    began = time.process_time()
    block.tick(ticks)
    return time.process_time() - began


def against_loops() -> Iterator[Row]:
    for case in CASES:
        ratios = []
        for n in SIZES:
            pair = [compiled(method, n) for method in (case, f"{case}_by_hand")]
            vector, loop = np.min([[_seconds(block, ITEMS // n) for block in pair] for _ in range(15)], axis=0)
            np.testing.assert_allclose(pair[0].ports["y"], pair[1].ports["y"], rtol=1e-12)
            ratios.append(vector / loop)
        detail = ", ".join(f"{ratio:.2f} for {n} items" for ratio, n in zip(ratios, SIZES, strict=True))
        yield Row(f"Vector expression / loop by hand, `{case}`", max(ratios), detail, at_most=1.2)
