"""The ports and parameters that every plant has. The defaults are the simulation of Liang et al. 2023, Table I."""

import math

from socfmu.fmu_src.block import Block, Input, Late, Output, Parameter, Size, State
from socfmu.plant_models.battery import Battery
from socfmu.plant_models.bridges import Bridges, place
from socfmu.plant_models.chemistries import CHEMISTRIES

MAX_MODULES = 10_000
MAX_PULSES_PER_SAMPLE = 1000.0
HIGHEST_HARMONIC = 25
STRETCHES_PER_PERIOD = 200
"""The circuit is integrated from one switching instant to the next, but in no fewer stretches than this."""
_IDEAL = CHEMISTRIES["constant"]


def limited(value: float, low: float, high: float) -> float:
    """An input within its range; NaN counts as unconnected."""
    return 0.0 if math.isnan(value) else min(max(value, low), high)


class Plant(Block):
    """Batteries on a grid. Each family derives `count` from its own sizes and adds its converter."""

    cells: int = Size(4, "Modules in each arm", maximum=MAX_MODULES)
    count: int = Size("cells", "Modules in the converter")
    ocv_points: int = Size(len(_IDEAL.ocv_soc), "Points of the open-circuit voltage curve", minimum=2, maximum=10_000)
    scope_points: int = Size(1, "Points within a sample in the outputs that end in _scope", maximum=1000)

    bypass: list[float] = Input("1", "1 takes a module out of service", minimum=0.0, maximum=1.0, length="count")
    sag: float = Input("1", "Fraction of the grid voltage that is missing", minimum=-1.0, maximum=1.0)
    f_shift: float = Input("Hz", "Grid frequency less f_grid")
    scope: float = Input("1", "1 fills the outputs that end in _scope", minimum=0.0, maximum=1.0)
    phase_jump: float = Late(Input("rad", "Angle by which the grid is ahead", minimum=-math.pi, maximum=math.pi))
    gates_blocked: float = Late(
        Input("1", "1 turns all switches off, so only diodes conduct", minimum=0.0, maximum=1.0)
    )

    soc: list[float] = Output("1", "State of charge", length="count")
    v_dc: list[float] = Output(
        "V", "DC voltage of each module, mean over its pulses in the last sample", length="count"
    )
    v_bat: list[float] = Output("V", "Battery voltage, mean over the last sample", length="count")
    i_bat: list[float] = Output("A", "Charging current, mean over the last sample", length="count")
    p_module: list[float] = Output("W", "Power into each module, mean over the last sample", length="count")
    p_grid: float = Output("W", "Power from the grid, mean over the last sample")
    p_loss: float = Output("W", "All heat, mean over the last sample")
    e_stored: float = Output("J", "Energy added to batteries, capacitors and inductors since the start")
    p_switching: float = Late(Output("W", "The part of p_loss that is switching loss"))

    sample_time: float = Parameter(1e-4, "s", "Time between ticks", minimum=1e-9, maximum=0.01)
    f_grid: float = Parameter(50.0, "Hz", "Nominal grid frequency", minimum=1.0, maximum=2000.0)
    v_rms: float = Parameter(1100.0, "V", "RMS grid voltage, from phase to neutral", minimum=0.0, maximum=1e8)
    l_filter: float = Parameter(5e-3, "H", "Inductance between converter and grid", minimum=1e-9, maximum=100.0)
    r_filter: float = Parameter(0.05, "Ohm", "Resistance between converter and grid", minimum=0.0, maximum=1e6)
    r_switch: float = Parameter(2e-3, "Ohm", "Resistance of one conducting switch", minimum=0.0, maximum=1e3)
    l_grid: float = Parameter(
        0.0, "H", "Inductance of the grid, behind the connection point", minimum=0.0, maximum=100.0
    )
    r_grid: float = Parameter(
        0.0, "Ohm", "Resistance of the grid, behind the connection point", minimum=0.0, maximum=1e6
    )
    harmonics: list[float] = Parameter(
        0.0,
        "1",
        "Of the grid's source, by order, over its fundamental",
        minimum=-1.0,
        maximum=1.0,
        length=HIGHEST_HARMONIC,
    )
    dead_time: float = Parameter(0.0, "s", "Both switches of a leg are off for this long at each edge", minimum=0.0)
    t_switch: float = Parameter(0.0, "s", "Switching loss: (E_on + E_off + E_rr) / (V I) of a datasheet", minimum=0.0)
    blocked_until: float = Parameter(0.0, "s", "The gates are blocked from the start until this time", minimum=0.0)
    soc_start: list[float] = Parameter(0.5, "1", "Initial state of charge", minimum=0.0, maximum=1.0, length="count")
    capacity: list[float] = Parameter(0.7, "A.h", "Capacity of each battery", minimum=1e-9, maximum=1e9, length="count")
    v_nominal: list[float] = Parameter(500.0, "V", "Nominal battery voltage", minimum=1e-3, maximum=1e6, length="count")
    r_battery: list[float] = Parameter(0.05, "Ohm", "Series resistance", minimum=0.0, maximum=1e6, length="count")
    r_rc: list[float] = Parameter(0.0, "Ohm", "Of the RC branch; 0 is none", minimum=0.0, maximum=1e6, length="count")
    tau_rc: float = Parameter(30.0, "s", "Time constant of the RC branch", minimum=1e-6, maximum=1e9)
    ocv: list[float] = Parameter(
        1.0, "1", "Open-circuit voltage per unit of v_nominal", minimum=0.0, maximum=100.0, length="ocv_points"
    )
    ocv_soc: list[float] = Parameter(
        _IDEAL.ocv_soc,
        "1",
        "The rising states of charge that ocv is for",
        minimum=0.0,
        maximum=1.0,
        length="ocv_points",
    )

    longest_stretch: float = State("s")
    e_start: float = State("J", "What capacitors and inductors hold at the start")
    l_path: float = State("H", "Of filter and grid together")
    r_path: float = State("Ohm")
    highest_harmonic: int = State(description="The highest order that is not zero; 1 without harmonics")
    blocked_samples: int = State(description="What remains of blocked_until")
    diodes_only: bool = State(description="The gates are blocked in this sample")

    def start(self) -> None:
        if self.sample_time * self.f_grid > 0.1:
            raise ValueError(f"sample_time = {self.sample_time} is out of range: at most {0.1 / self.f_grid} s.")
        for k in range(1, self.ocv_points):
            if self.ocv_soc[k] <= self.ocv_soc[k - 1]:
                raise ValueError(f"ocv_soc[{k + 1}] = {self.ocv_soc[k]} must be above the point before it.")
        stretches = math.ceil(self.sample_time * self.f_grid * STRETCHES_PER_PERIOD - 1e-6)
        self.longest_stretch = self.sample_time / max(stretches, 1) * (1.0 + 1e-9)
        self.l_path = self.l_filter + self.l_grid
        self.r_path = self.r_filter + self.r_grid
        if self.harmonics[0] != 0.0:
            raise ValueError(f"harmonics[1] = {self.harmonics[0]} must be 0. The fifth, for example, is harmonics[5].")
        for order in range(1, HIGHEST_HARMONIC + 1):
            if order == 1 or self.harmonics[order - 1] != 0.0:
                self.highest_harmonic = order
        self.check_commutation(self.sample_time)
        self.blocked_samples = math.ceil(min(self.blocked_until / self.sample_time - 1e-6, 1e15))

    def check_commutation(self, interval: float) -> None:
        """Refuse switches that are too slow to change in each such interval."""
        longest = 0.25 * interval
        if self.dead_time > longest:
            raise ValueError(f"dead_time = {self.dead_time} is out of range: at most {longest} s. Write 2 us as 2e-6.")
        if self.t_switch > longest:
            raise ValueError(f"t_switch = {self.t_switch} is out of range: at most {longest} s. Write 1 us as 1e-6.")

    def begin_gates(self) -> None:
        self.diodes_only = self.gates_blocked >= 0.5 or self.blocked_samples > 0
        self.blocked_samples = max(self.blocked_samples - 1, 0)
        self.p_switching = 0.0

    def start_battery(self, battery: Battery, k: int) -> None:
        battery.setup(self.sample_time, self.capacity[k], self.v_nominal[k], self.r_battery[k], self.soc_start[k])
        battery.setup_rc(self.r_rc[k], self.tau_rc)
        battery.look_up(self.ocv_soc, self.ocv)

    def grid_amplitude(self) -> float:
        return math.sqrt(2.0) * self.v_rms * (1.0 - limited(self.sag, -1.0, 1.0))

    def grid_frequency(self) -> float:
        return self.f_grid + limited(self.f_shift, -0.5 * self.f_grid, 0.5 * self.f_grid)

    def grid_jump(self) -> float:
        return limited(self.phase_jump, -math.pi, math.pi)

    def grid_drop(self, current: float, slope: float) -> float:
        """The voltage across the grid's impedance."""
        return self.r_grid * current + self.l_grid * slope

    def sensed_drop(self, before: float, current: float, omega: float) -> float:
        """The same as a sensor gives it at the end of a sample: without the ripple within that, and without lag.

        The mean slope is half a sample old, and a sinusoid's slope changes by -omega^2 times the current.
        """
        slope = (current - before) / self.sample_time - 0.5 * self.sample_time * omega * omega * current
        return self.grid_drop(current, slope)

    def scope_time(self, point: int) -> float:
        """When a point of the scope is taken, from the start of the sample."""
        return (point + 0.5) * self.sample_time / self.scope_points


class PwmPlant(Plant):
    """A plant whose modules are bridges under phase-shifted PWM."""

    carrier_shift: list[float] = Late(
        Input("1", "Lead of each carrier over its place in the even spread, in pulse periods", length="count")
    )

    f_carrier: float = Parameter(10e3, "Hz", "Carrier frequency", minimum=1.0, maximum=1e8)
    averaged: int = Parameter(0, "1", "1 replaces the switching by its mean", minimum=0, maximum=1)
    c_dc: float = Parameter(0.0, "F", "DC capacitor of each module; 0 is none", minimum=0.0, maximum=1e4)
    v_boost: float = Parameter(
        0.0, "V", "Capacitor voltage that a boost stage holds; 0 connects the batteries directly", minimum=0.0
    )
    l_boost: float = Parameter(0.95e-3, "H", "Inductance of the boost stage", minimum=1e-9, maximum=100.0)
    eta_boost: float = Parameter(0.95, "1", "Efficiency of the boost stage, either way", minimum=0.1, maximum=1.0)

    def start_bridges(self, bridges: Bridges, first: int, full: bool, carrier_phase: float) -> None:
        """`first` is the place of the string's first module in the flat arrays."""
        if self.f_carrier * self.sample_time > MAX_PULSES_PER_SAMPLE:
            highest = MAX_PULSES_PER_SAMPLE / self.sample_time
            raise ValueError(f"f_carrier = {self.f_carrier} is out of range: at most {highest} Hz at this sample_time.")
        if self.v_boost > 0.0 and self.c_dc == 0.0:
            raise ValueError(f"c_dc = 0 is out of range: with v_boost = {self.v_boost} V it must be above 0 F.")
        bridges.setup(self.sample_time, self.f_carrier, carrier_phase, full, self.r_switch)
        bridges.averaged = self.averaged == 1
        for k in range(bridges.n):
            module = bridges.modules[k]
            self.start_battery(module.battery, first + k)
            if self.v_boost == 0.0:
                module.connect_directly(self.c_dc)
            elif self.v_boost > module.battery.emf:
                module.connect_boost(self.c_dc, self.l_boost, self.v_boost, self.eta_boost)
            else:
                raise ValueError(
                    f"v_boost = {self.v_boost} is out of range: it must be above the battery's {module.battery.emf} V."
                )
        self.check_commutation(bridges.pwm.pulse_period)
        bridges.setup_commutation(self.dead_time, self.t_switch, self.least_inductance())
        self.e_start += bridges.stored()
        self.show_modules(bridges, first)

    def least_inductance(self) -> float:
        """In the path of a string's current."""
        return self.l_path

    def begin_bridges(self, bridges: Bridges, m: list[float], first: int, current: float) -> None:
        if self.diodes_only:
            bridges.block(self.bypass, first)
            return
        if not bridges.averaged:
            first = place(first, bridges.n, m)
            for k in range(bridges.n):
                bridges.lead[k] = limited(self.carrier_shift[first + k], -1e6, 1e6)
        bridges.begin(m, self.bypass, first, current)

    def finish_bridges(self, bridges: Bridges, first: int) -> float:
        """End the sample and show the modules. Returns the heat in the string."""
        heat = bridges.finish(self.ocv_soc, self.ocv)
        self.p_switching += bridges.e_switching / self.sample_time
        self.show_modules(bridges, first)
        return heat

    def show_modules(self, bridges: Bridges, first: int) -> None:
        first = place(first, bridges.n, self.soc)
        for k in range(bridges.n):
            module = bridges.modules[k]
            self.soc[first + k] = module.battery.soc
            self.v_dc[first + k] = module.v_dc
            self.v_bat[first + k] = module.v_battery
            self.i_bat[first + k] = module.i_battery
            self.p_module[first + k] = module.power
