"""A string of banks (Bani Ahmad et al. 2019, figure 1), with its two current loops."""

from socfmu.fmu_src.block import Block, Part, Size, State
from socfmu.plant_models.battery import Battery

NO_LEVEL = 512
TWO_GROUPS = 1024
MODULE_SHORTED = 2048
GRID_PATH_OPEN = 4096
STRING_SHORTED = 8192

MEANINGS = {
    NO_LEVEL: "a switch signal is not one of its levels",
    TWO_GROUPS: "a module is joined to more than one string",
    MODULE_SHORTED: "a terminal switch and its centre switch short a module",
    GRID_PATH_OPEN: "an H-bridge leads the grid current to an open SW_At",
    STRING_SHORTED: "the balancing loop is closed with cells on one side only",
}

LEVEL_TOLERANCE = 0.1
LEAST_RESISTANCE = 1e-9


def _is_level(signal: float, lowest: float) -> bool:
    return abs(signal) <= LEVEL_TOLERANCE or min(abs(signal - 1.0), abs(signal - lowest)) <= LEVEL_TOLERANCE


class Bank(Block):
    """What one bank's switches, as in Table 1, make of its module."""

    fault: int = State(description="Flags of an illegal state")
    facing_grid: float = State("1", "The module's sign in the grid's loop, or 0")
    facing_balance: float = State("1", "The same in the balancing loop: -1 gives, 1 receives")
    passes: bool = State(description="The balancing current can get through both of its strings")

    def switch(self, a: float, at: float, bt: float, bc: float, ct: float, cc: float) -> None:
        self.fault = 0
        on_level = _is_level(at, 0.0) and _is_level(bt, 0.0) and _is_level(bc, 0.0) and _is_level(ct, 0.0)
        if not (on_level and _is_level(cc, 0.0) and _is_level(a, -1.0)):
            self.fault |= NO_LEVEL
        if int(at > 0.5) + int(bt > 0.5) + int(ct > 0.5) > 1:
            self.fault |= TWO_GROUPS
        if (bt > 0.5 and bc > 0.5) or (ct > 0.5 and cc > 0.5):
            self.fault |= MODULE_SHORTED
        if abs(a) > 0.5 and not at > 0.5:
            self.fault |= GRID_PATH_OPEN
        self.facing_grid = float(a > 0.5) - float(a < -0.5)
        self.facing_balance = float(ct > 0.5) - float(bt > 0.5)
        self.passes = (bt > 0.5 or bc > 0.5) and (ct > 0.5 or cc > 0.5)


class CellString(Block):
    """To the grid, the string is a source `emf` behind a `resistance` for a whole sample.

    For each sample a plant switches the `banks` and calls `begin`, then `conduct` for each stretch of time, then
    `finish`. A bank in an illegal state is cut off, and opens the balancing loop, as its protection would.
    """

    cells: int = Size(2, "Cells in each module")
    modules: int = Size(6, "Modules")
    n: int = Size("modules * cells", "Cells")

    sample_time: float = State("s")
    r_switch: float = State("Ohm")
    r_balance: float = State("Ohm")

    banks: list[Bank] = Part(length="modules")
    batteries: list[Battery] = Part(length="n")
    inserted: list[bool] = State(length="n")
    fault: int = State(description="Flags of all illegal states in this sample")
    culprit: int = State(description="The first bank at fault, counted from 1; otherwise 0")

    emf: float = State("V")
    resistance: float = State("Ohm")
    i_balance: float = State("A", "From the giving to the receiving cells")
    p_balance: float = State("W", "Heat in the balancing loop")
    charge: float = State("A.s", "Integral of the grid current since the sample began")
    square: float = State("A2.s", "Integral of its square")
    current: list[float] = State("A", "Of each cell, mean over the last sample", length="n")
    power: list[float] = State("W", length="n")

    def begin(self, insert: list[float], bypass: list[float], first: int) -> None:
        """`first` is the place of this string's first cell in the converter's flat arrays."""
        self._check(insert, first)
        self.charge = self.square = self.emf = 0.0
        # Each bank has two H-bridge switches in the grid's loop, and one switch in each string of the other.
        self.resistance = r_loop = 2 * self.modules * self.r_switch
        v_loop = 0.0
        closed = self.fault == 0
        for module, bank in enumerate(self.banks):
            emf = 0.0
            resistance = self.cells * self.r_switch
            for k in range(module * self.cells, (module + 1) * self.cells):
                self.inserted[k] = insert[first + k] > 0.5 and bypass[first + k] < 0.5
                if self.inserted[k]:
                    emf += self.batteries[k].emf
                    resistance += self.batteries[k].resistance
            self.emf += bank.facing_grid * emf
            self.resistance += abs(bank.facing_grid) * (resistance + self.r_switch)
            v_loop -= bank.facing_balance * emf
            r_loop += abs(bank.facing_balance) * resistance
            closed = closed and bank.passes
        self.i_balance = v_loop / max(r_loop + self.r_balance, LEAST_RESISTANCE) if closed else 0.0  # equation 4
        self.p_balance = v_loop * self.i_balance

    def conduct(self, current: float, duration: float) -> None:
        self.charge += current * duration
        self.square += current * current * duration

    def finish(self) -> float:
        """Give each cell its share of the sample, and return the heat in the string."""
        heat = self.resistance * self.square + self.p_balance * self.sample_time
        i_grid, square_grid = self.charge / self.sample_time, self.square / self.sample_time
        for module, bank in enumerate(self.banks):
            current = bank.facing_grid * i_grid + bank.facing_balance * self.i_balance
            square = square_grid if bank.facing_grid != 0.0 else current * current
            for k in range(module * self.cells, (module + 1) * self.cells):
                battery = self.batteries[k]
                self.current[k] = current if self.inserted[k] else 0.0
                self.power[k] = battery.emf * current + battery.resistance * square if self.inserted[k] else 0.0
                heat += battery.take(self.current[k] * self.sample_time)
        return heat

    def stored(self) -> float:
        energy = 0.0
        for battery in self.batteries:
            energy += battery.stored()
        return energy

    def _check(self, insert: list[float], first: int) -> None:
        self.fault = self.culprit = 0
        giver = receiver = 0
        closed = True
        for module, bank in enumerate(self.banks):
            for k in range(first + module * self.cells, first + (module + 1) * self.cells):
                if not _is_level(insert[k], 0.0):
                    bank.fault |= NO_LEVEL
                elif insert[k] > 0.5 and bank.facing_balance < 0.0:
                    giver = module + 1
                elif insert[k] > 0.5 and bank.facing_balance > 0.0:
                    receiver = module + 1
            if bank.fault != 0:
                self.culprit = module + 1 if self.fault == 0 else self.culprit
                self.fault |= bank.fault
                bank.facing_grid = bank.facing_balance = 0.0
            closed = closed and bank.passes
        if self.fault == 0 and closed and (giver == 0) != (receiver == 0):
            self.fault = STRING_SHORTED
            self.culprit = giver + receiver
