"""A series string of bridges, each with its DC side."""

import math

from socfmu.fmu_src.block import Block, Part, Size, State
from socfmu.plant_models.dc_side import DcSide
from socfmu.plant_models.pwm import NEVER, Pwm


class Bridges(Block):
    """Between two switching instants the string is a source `emf` behind a `resistance`.

    For each sample a plant calls `begin`; then `conduct` for each stretch of time, with `switch` whenever it reaches
    `next_edge`; then `finish`. The work for an edge does not grow with the number of modules, apart from the heap.
    """

    n: int = Size(4, "Modules")

    modules: list[DcSide] = Part(length="n")
    pwm: Pwm = Part(n="n")
    averaged: bool = State()
    m_min: float = State("1", "-1 for full bridges, 0 for half bridges")
    r_switches: float = State("Ohm", "Of all the switches that conduct")

    emf: float = State("V")
    resistance: float = State("Ohm")
    next_edge: float = State("s", "From the start of the sample")
    level: list[float] = State("1", "A conducting module's sign; averaged, its modulation index", length="n")
    charge: float = State("A.s", "Integral of the current since the sample began")
    square: float = State("A2.s", "Integral of its square")
    module_charge: list[float] = State("A.s", "The same while the module conducts", length="n")
    module_square: list[float] = State("A2.s", length="n")

    def setup(self, sample_time: float, f_carrier: float, phase: float, full: bool, r_switch: float) -> None:
        """`phase` shifts all carriers by this fraction of a pulse period; `full` is False for half bridges."""
        self.m_min = -1.0 if full else 0.0
        self.r_switches = r_switch * (2 * self.n if full else self.n)
        self.pwm.setup(sample_time, 2.0 * f_carrier if full else f_carrier, phase)

    def begin(self, m: list[float], bypass: list[float], first: int) -> None:
        """`first` is the place of this string's first module in the converter's flat arrays."""
        serving = 0
        for k in range(self.n):
            if bypass[first + k] < 0.5:
                serving += 1
        self.emf = 0.0
        self.resistance = self.r_switches
        self.charge = 0.0
        self.square = 0.0
        rank = 0
        for k in range(self.n):
            index = 0.0
            shift = 0.0
            if bypass[first + k] < 0.5:
                # The carriers spread evenly over the modules in service.
                shift = rank / serving
                rank += 1
                index = 0.0 if math.isnan(m[first + k]) else min(max(m[first + k], self.m_min), 1.0)
            if self.averaged:
                self.level[k] = index
                self.modules[k].prepare(abs(index))
            else:
                self.level[k] = 1.0 if index >= 0.0 else -1.0
                self._load_pulses(k, abs(index), shift)
            self.module_charge[k] = 0.0
            self.module_square[k] = 0.0
            if self.averaged or self.pwm.on[k]:
                self._connect(k, 1.0)
        self.pwm.begin()
        self.next_edge = NEVER if self.averaged else self.pwm.next_edge()

    def conduct(self, current: float, duration: float) -> None:
        self.charge += current * duration
        self.square += current * current * duration

    def switch(self) -> None:
        k = self.pwm.switch()
        self._connect(k, 1.0 if self.pwm.on[k] else -1.0)
        self.next_edge = self.pwm.next_edge()

    def finish(self, ocv_soc: list[float], ocv: list[float]) -> float:
        """Give each module its share of the sample, and return the heat in the string."""
        heat = self.r_switches * self.square
        for k in range(self.n):
            if self.averaged or self.pwm.on[k]:
                self._connect(k, -1.0)
            module = self.modules[k]
            heat += module.finish(self.level[k] * self.module_charge[k], abs(self.level[k]) * self.module_square[k])
            module.battery.look_up(ocv_soc, ocv)
        return heat

    def stored(self) -> float:
        energy = 0.0
        for module in self.modules:
            energy += module.stored()
        return energy

    def _load_pulses(self, k: int, duty: float, shift: float) -> None:
        module, pwm = self.modules[k], self.pwm
        module.prepare(pwm.load(k, duty, shift))
        if module.time_constant > 0.0 and pwm.edge[k] < pwm.sample_time:
            module.follow_pulses(pwm.on[k], pwm.edge[k], duty * pwm.pulse_period, pwm.pulse_period)

    def _connect(self, k: int, direction: float) -> None:
        """Put module k into the current's path (1), or take it out (-1)."""
        self.emf += direction * self.level[k] * self.modules[k].emf
        self.resistance += direction * abs(self.level[k]) * self.modules[k].resistance
        self.module_charge[k] -= direction * self.charge
        self.module_square[k] -= direction * self.square
