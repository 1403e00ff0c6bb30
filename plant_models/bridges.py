"""A series string of bridges, each with its DC side."""

import math

from socfmu.fmu_src.block import InColumns, Part, Size, State
from socfmu.plant_models.commutation import Commutation
from socfmu.plant_models.dc_side import DcSide
from socfmu.plant_models.diodes import String
from socfmu.plant_models.pwm import NEVER, Pwm

FEWEST_PULSES = 0.1
"""In a sample. With fewer, it is quicker to pick out the modules that switch than to treat all alike in vector code."""


def place(first: int, n: int, flat: list[float]) -> int:
    """`first`, which is in range anyway. Told so, the compiler drops the check of each index from there on."""
    return min(max(first, 0), len(flat) - n)


class Bridges(String):
    """Between two switching instants the string is a source `emf` behind a `resistance`.

    For each sample a plant calls `begin`; then `conduct` for each stretch of time, with `switch` whenever it reaches
    `next_edge`; then `finish`. The work for an edge grows with the logarithm of the number of modules.
    With blocked gates it calls `block` in place of `begin`, and `rectify` before each stretch.
    """

    HAS_OUR_MODULES = True
    """Others get no short cuts, which would pass over their own `prepare` or `look_up`."""

    n: int = Size(4, "Modules")

    modules: list[DcSide] = InColumns(Part(length="n"))
    pwm: Pwm = Part(n="n")
    commutation: Commutation = Part(n="n")
    averaged: bool = State()
    blocked: bool = State(description="The gates were off in the last sample")
    is_direct: bool = State(description="All modules may take `prepare_direct`")
    is_smooth: bool = State(
        description="All modules may take `prepare_smooth`, and enough of them switch for it to pay"
    )
    m_min: float = State("1", "-1 for full bridges, 0 for half bridges")
    r_switches: float = State("Ohm", "Of all the switches that conduct")
    i_undecided: float = State("A", "Averaged: what the dead time alone does to the current in a sample", default=1.0)

    next_edge: float = State("s", "From the start of the sample")
    lead: list[float] = State("1", "Of each carrier over its place in the even spread, in pulse periods", length="n")
    lead_before: list[float] = State("1", "As it was when `shift` was set", length="n")
    serves: list[float] = State("1", "Likewise: 1 for a module in service", length="n")
    shift: list[float] = State("1", "Of each carrier: its place and its lead", length="n")
    sign: list[float] = State("1", "Of each module's pulses in this sample; blocked, 1 in service", length="n")
    level: list[float] = State("1", "Each module's present voltage over its DC voltage", length="n")
    module_charge: list[float] = State("A.s", "Each module's charge so far, less `level * charge`", length="n")
    module_square: list[float] = State("A2.s", "The same for the square of its current", length="n")

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        cls.HAS_OUR_MODULES = cls.fields["modules"].kind is DcSide

    def setup(self, sample_time: float, f_carrier: float, phase: float, full: bool, r_switch: float) -> None:
        """`phase` shifts all carriers by this fraction of a pulse period; `full` is False for half bridges."""
        self.m_min = -1.0 if full else 0.0
        self.r_switches = r_switch * (2 * self.n if full else self.n)
        self.pwm.setup(sample_time, 2.0 * f_carrier if full else f_carrier, phase)

    def setup_commutation(self, dead_time: float, t_switch: float, inductance: float) -> None:
        """Call this once the modules are connected. `inductance` is the least in the current's path."""
        self.commutation.setup(self.pwm.sample_time, dead_time, t_switch)
        self.i_undecided = 1e-12
        self.is_direct, self.is_smooth = self.HAS_OUR_MODULES, FEWEST_PULSES <= self.pwm.pulses <= 1.0
        for module in self.modules:
            self.i_undecided += module.v_dc * dead_time * self.pwm.pulses / inductance
            self.is_direct &= not module.has_boost
            self.is_smooth &= self.is_direct and module.is_smooth()

    def begin(self, m: list[float], bypass: list[float], first: int, current: float = 0.0) -> None:
        """`first` is the place of this string's first module in the converter's flat arrays."""
        self.charge = self.square = 0.0
        if self.blocked:
            # No switch has to turn off first, so these first steps have no dead time.
            self.blocked, current = False, 0.0
        if self.averaged:
            self._begin_averaged(m, bypass, first, current)
        else:
            self._begin_switched(m, bypass, first, current)

    def block(self, bypass: list[float], first: int) -> None:
        self.charge = self.square = self.emf = self.emf_all = self.resistance_all = 0.0
        self.resistance = self.r_switches
        for k, module in enumerate(self.modules):
            self.sign[k] = float(bypass[first + k] < 0.5)
            self.level[k] = 0.0
            module.prepare(self.sign[k])
            self.emf_all += self.sign[k] * module.emf
            self.resistance_all += self.sign[k] * module.resistance
        self.blocked = True
        self.commutation.block()
        self.pwm.advance()
        self.next_edge = NEVER

    def rectify(self, index: float) -> None:
        for k in range(self.n):
            self._set_level(k, self.sign[k] * index)

    def conduct(self, current: float, duration: float) -> None:
        self.charge += current * duration
        self.square += current * current * duration

    def switch(self, current: float = 0.0) -> None:
        commutation = self.commutation
        if commutation.waiting > 0 and commutation.next_due() <= self.next_edge:
            k, level = commutation.catch_up()
        else:
            k = self.pwm.switch()
            level = self.sign[k] * self.pwm.on[k]
            if commutation.active:
                level = commutation.command(k, level, self.next_edge, current)
        self._set_level(k, self._possible(level))
        self.next_edge = min(self.pwm.next_edge(), commutation.next_due())

    def finish(self, ocv_soc: list[float], ocv: list[float]) -> float:
        """Give each module its share of the sample, and return the heat in the string."""
        charge, square = self.charge, self.square
        if self.commutation.active:
            self._draw_switching_loss()
        heat = self.r_switches * square + self.e_switching
        strays = 0
        for k, module in enumerate(self.modules):
            level = self.level[k]
            heat += module.finish(self.module_charge[k] + level * charge, self.module_square[k] + abs(level) * square)
            strays |= not module.battery.follow_segment()
            self.module_charge[k] = self.module_square[k] = 0.0
        if not self.HAS_OUR_MODULES:
            for module in self.modules:
                module.battery.look_up(ocv_soc, ocv)
        elif strays:
            for module in self.modules:
                module.battery.follow(ocv_soc, ocv)
        return heat

    def stored(self) -> float:
        energy = 0.0
        for module in self.modules:
            energy += module.stored()
        return energy

    def _begin_averaged(self, m: list[float], bypass: list[float], first: int, current: float) -> None:
        self._read_levels(m, bypass, first)
        direction = min(max(current / self.i_undecided, -1.0), 1.0)
        for k in range(self.n if self.commutation.active else 0):
            pulses = self.pwm.pulses if 0.0 < abs(self.level[k]) < 1.0 else 0.0
            self.level[k] = self._possible(self.commutation.command_mean(k, self.level[k], pulses, current, direction))
        if self.is_direct:
            for k, module in enumerate(self.modules):
                module.prepare_direct(abs(self.level[k]))
        else:
            for k, module in enumerate(self.modules):
                module.prepare(abs(self.level[k]))
        self._add_up()
        self.next_edge = NEVER

    def _begin_switched(self, m: list[float], bypass: list[float], first: int, current: float) -> None:
        pwm, first = self.pwm, place(first, self.n, m)
        self._spread_carriers(bypass, first)
        self._read_levels(m, bypass, first)
        for k in range(self.n):
            pwm.duty[k], self.sign[k] = abs(self.level[k]), math.copysign(1.0, self.level[k])
        pwm.load_all(self.shift)
        pwm.begin()
        for k in range(self.n):
            self.level[k] = self.sign[k] * pwm.on[k]
        for k in range(self.n if self.commutation.active else 0):
            self.level[k] = self._possible(self.commutation.command(k, self.level[k], 0.0, current))
        if self.is_smooth:
            period = pwm.pulse_period  # Read within the loop, this or `pwm.on` would keep it from being vector code.
            for k, module in enumerate(self.modules):
                module.prepare_smooth(pwm.since_rise[k] < pwm.duty[k], pwm.edge[k], pwm.duty[k] * period, period)
        else:
            self._prepare_pulses()
        self._add_up()
        self.next_edge = min(pwm.next_edge(), self.commutation.next_due())

    def _read_levels(self, m: list[float], bypass: list[float], first: int) -> None:
        first = place(first, self.n, m)
        for k in range(self.n):
            level = self._possible(m[first + k])
            self.level[k] = level if bypass[first + k] < 0.5 else 0.0

    def _spread_carriers(self, bypass: list[float], first: int) -> None:
        """They spread evenly over the modules in service, and each then takes its lead."""
        changed = 0
        for k in range(self.n):
            serves = float(bypass[first + k] < 0.5)
            changed |= (serves != self.serves[k]) | (self.lead[k] != self.lead_before[k])
            self.serves[k] = serves
        if changed:
            spacing, rank = 1.0 / max(sum(self.serves), 1.0), 0.0
            for k in range(self.n):
                self.shift[k] = rank * spacing + self.lead[k] - math.floor(self.lead[k])
                rank += self.serves[k]
            self.lead_before[:] = self.lead

    def _prepare_pulses(self) -> None:
        pwm = self.pwm
        for k in range(self.n if self.is_direct else 0):
            self.modules[k].prepare_direct(float(pwm.on[k]))
        for k, module in enumerate(self.modules):
            has_edge = pwm.edge[k] < pwm.sample_time
            if has_edge or not self.is_direct:
                module.prepare(pwm.mean(k) if has_edge else float(pwm.on[k]))
            if has_edge and module.time_constant > 0.0:
                module.follow_pulses(pwm.on[k], pwm.edge[k], pwm.duty[k] * pwm.pulse_period, pwm.pulse_period)

    def _add_up(self) -> None:
        emf, resistance = 0.0, self.r_switches
        for k, module in enumerate(self.modules):
            emf += self.level[k] * module.emf
            resistance += abs(self.level[k]) * module.resistance
        self.emf, self.resistance = emf, resistance

    def _possible(self, level: float) -> float:
        possible = min(max(level, self.m_min), 1.0)
        return 0.0 if math.isnan(level) else possible

    def _set_level(self, k: int, level: float) -> None:
        rise, growth = level - self.level[k], abs(level) - abs(self.level[k])
        self.level[k] = level
        self.emf += rise * self.modules[k].emf
        self.resistance += growth * self.modules[k].resistance
        self.module_charge[k] -= rise * self.charge
        self.module_square[k] -= growth * self.square

    def _draw_switching_loss(self) -> None:
        self.e_switching = 0.0
        i_rms = math.sqrt(self.square / self.pwm.sample_time)
        for k, module in enumerate(self.modules):
            lost = self.commutation.take_lost(k)
            self.module_charge[k] -= lost
            self.e_switching += module.emf * lost
            # v_dc divides the charge by the duty, which knows of neither loss nor dead time.
            if i_rms > 0.0:
                charge = self.module_charge[k] + self.level[k] * self.charge
                module.duty = max(module.duty, abs(charge) / (i_rms * self.pwm.sample_time))
        self.commutation.next_sample()
