"""A string of banks (Bani Ahmad et al. 2019, figure 1), with its two current loops."""

from socfmu.fmu_src.block import Block, Part, Size, State
from socfmu.plant_models.battery import Battery
from socfmu.plant_models.commutation import Commutation
from socfmu.plant_models.diodes import String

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


class CellString(String):
    """To the grid, the string is a source `emf` behind a `resistance` for a whole sample.

    For each sample a plant switches the `banks` and calls `begin`, then `conduct` for each stretch of time, then
    `finish`. A bank in an illegal state is cut off, and opens the balancing loop, as its protection would.
    With blocked gates the plant calls `block` in place of `begin`, and `rectify` before each stretch.
    """

    cells: int = Size(2, "Cells in each module")
    modules: int = Size(6, "Modules")
    n: int = Size("modules * cells", "Cells")

    sample_time: float = State("s")
    r_switch: float = State("Ohm")
    r_balance: float = State("Ohm")

    banks: list[Bank] = Part(length="modules")
    batteries: list[Battery] = Part(length="n")
    commutation: Commutation = Part(n="n")
    inserted: list[bool] = State(length="n")
    fault: int = State(description="Flags of all illegal states in this sample")
    culprit: int = State(description="The first bank at fault, counted from 1; otherwise 0")

    i_start: float = State("A", "The grid current as the sample starts. The plant sets it before `begin`")
    index: float = State("1", "The part of the grid current that goes through the cells: 1, unless blocked")
    late: list[float] = State("1", "What the dead time adds to each cell's mean level", length="n")
    i_balance: float = State("A", "From the giving to the receiving cells")
    p_balance: float = State("W", "Heat in the balancing loop")
    cell_charge: float = State("A.s", "As `charge`, of the current through the cells")
    cell_square: float = State("A2.s")
    heat: float = State("J", "In the grid's loop since the sample began")
    current: list[float] = State("A", "Of each cell, mean over the last sample", length="n")
    power: list[float] = State("W", length="n")

    def begin(self, insert: list[float], bypass: list[float], first: int) -> None:
        """`first` is the place of this string's first cell in the converter's flat arrays."""
        self._check(insert, first)
        self._clear()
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
        if self.commutation.active:
            self._commutate()

    def block(self, bypass: list[float], first: int) -> None:
        """The balancing loop is open. The diodes of the H-bridges, SW_At and the L-bridges lead to every cell."""
        self._clear()
        self.commutation.block()
        self.i_balance = self.p_balance = self.emf_all = self.resistance_all = 0.0
        for bank in self.banks:
            bank.facing_grid, bank.facing_balance = 1.0, 0.0
        for k, battery in enumerate(self.batteries):
            self.inserted[k] = bypass[first + k] < 0.5
            self.late[k] = 0.0
            if self.inserted[k]:
                self.emf_all += battery.emf
                self.resistance_all += battery.resistance

    def rectify(self, index: float) -> None:
        self.index = index
        self.emf = index * self.emf_all
        self.resistance = (3 * self.modules + self.n) * self.r_switch + abs(index) * self.resistance_all

    def conduct(self, current: float, duration: float) -> None:
        charge, square = current * duration, current * current * duration
        self.charge += charge
        self.square += square
        self.cell_charge += self.index * charge
        self.cell_square += abs(self.index) * square
        self.heat += self.resistance * square

    def finish(self) -> float:
        """Give each cell its share of the sample, and return the heat in the string."""
        heat = self.heat + self.p_balance * self.sample_time
        i_grid, square_grid = self.cell_charge / self.sample_time, self.cell_square / self.sample_time
        for module, bank in enumerate(self.banks):
            current = bank.facing_grid * i_grid + bank.facing_balance * self.i_balance
            square = square_grid if bank.facing_grid != 0.0 else current * current
            for k in range(module * self.cells, (module + 1) * self.cells):
                battery = self.batteries[k]
                self.current[k] = current if self.inserted[k] else 0.0
                self.power[k] = battery.emf * current + battery.resistance * square if self.inserted[k] else 0.0
                if self.commutation.active:
                    self._add_commutation(k, i_grid)
                heat += battery.take(self.current[k] * self.sample_time)
        return heat + self.e_switching

    def stored(self) -> float:
        energy = 0.0
        for battery in self.batteries:
            energy += battery.stored()
        return energy

    def _clear(self) -> None:
        self.charge = self.square = self.cell_charge = self.cell_square = 0.0
        self.emf = self.heat = self.e_switching = 0.0
        self.index = 1.0

    def _commutate(self) -> None:
        """The steps of each cell's level in the grid's loop, with their dead time spread over the sample."""
        direction = float(self.i_start > 0.0) - float(self.i_start < 0.0)
        for k, battery in enumerate(self.batteries):
            level = self.banks[k // self.cells].facing_grid * self.inserted[k]
            self.late[k] = self.commutation.command_mean(k, level, 0.0, self.i_start, direction) - level
            self.emf += self.late[k] * battery.emf

    def _add_commutation(self, k: int, i_grid: float) -> None:
        lost = self.commutation.take_lost(k)
        extra = self.late[k] * i_grid - lost / self.sample_time
        self.current[k] += extra
        self.power[k] += self.batteries[k].emf * extra
        self.e_switching += self.batteries[k].emf * lost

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
