"""A converter with blocked gates, in which only the diodes conduct."""

from socfmu.fmu_src.block import Block, Size, State

MOST_SWEEPS = 1000
TOLERANCE = 1e-12


class String(Block):
    """Modules in series. To the circuit they are a source `emf` behind a `resistance`, for a stretch of time."""

    emf: float = State("V")
    resistance: float = State("Ohm")
    charge: float = State("A.s", "Integral of the current since the sample began")
    square: float = State("A2.s", "Integral of its square")
    emf_all: float = State("V", "With blocked gates: of all modules in service, whose diodes put them in together")
    resistance_all: float = State("Ohm")
    e_switching: float = State("J", "Switching loss in the last sample")


class Diodes(Block):
    """Finds the voltages of n blocked strings, as an index of the most that each can make.

    A string that conducts opposes its current with all that it has. Any other takes the voltage that leaves its current
    at zero by the end of the stretch. For inductors with di/dt = admittance (source - voltage), those conditions are a
    linear complementarity problem, which projected Gauss-Seidel sweeps solve.
    """

    n: int = Size(1, "Strings")

    lowest: float = State("1", "-1 for full bridges, 0 for half bridges", default=-1.0)
    admittance: list[float] = State("1/H", "A matrix, row by row", length="n * n")
    current: list[float] = State("A", length="n")
    source: list[float] = State("V", "What drives each string's current, after the resistors", length="n")
    highest: list[float] = State("V", length="n")
    index: list[float] = State("1", length="n")

    def load(self, k: int, string: String, current: float, source: float) -> None:
        self.current[k] = current
        self.source[k] = source
        self.highest[k] = string.emf_all + string.resistance_all * abs(current)

    def solve(self, duration: float) -> None:
        n = self.n
        for _ in range(MOST_SWEEPS):
            moved = 0.0
            for k in range(n):
                if self.highest[k] <= 0.0:
                    continue
                surplus = self.current[k] / duration
                for other in range(n):
                    across = self.source[other] - self.index[other] * self.highest[other]
                    surplus += self.admittance[k * n + other] * across
                index = self.index[k] + surplus / (self.admittance[k * n + k] * self.highest[k])
                index = min(max(index, self.lowest), 1.0)
                moved = max(moved, abs(index - self.index[k]))
                self.index[k] = index
            if moved < TOLERANCE:
                break
