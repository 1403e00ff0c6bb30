"""The modular multilevel converter of Liang et al. 2018, figure 1. The defaults are its Table 1."""

import math

from socfmu.fmu_src.block import Block, Input, Output, Parameter, Part, Size, State
from socfmu.plant_models.base import PwmPlant
from socfmu.plant_models.bridges import Bridges
from socfmu.plant_models.diodes import Diodes
from socfmu.plant_models.three_phase import ThreePhasePlant


class PhaseLeg(Block):
    """Two arms across the DC link, and the branch from their midpoint to the grid, over one stretch of time."""

    n: int = Size(4, "Modules in each arm")

    upper: Bridges = Part(n="n")
    lower: Bridges = Part(n="n")
    l_arm: float = State("H")
    r_arm: float = State("Ohm")
    l_filter: float = State("H", "With the grid's")
    r_filter: float = State("Ohm")
    i_upper: float = State("A")
    i_lower: float = State("A")

    y_upper: float = State("1/H", "The slope of the upper arm's current for each volt that drives it")
    y_phase: float = State("1/H", "The same for the phase current")
    l_parallel: float = State("H", "Both arms, as the midpoint sees them")
    drive_upper: float = State("V", "What would drive the upper arm's current if the midpoint were at zero")
    v_open: float = State("V", "The midpoint's voltage if the phase current stayed constant")
    drive_phase: float = State("V", "What would drive the phase current if the grid's star point were at zero")
    slope_upper: float = State("A/s")
    slope_lower: float = State("A/s")

    def prepare(self, half_link: float, v_grid: float, duration: float) -> None:
        """Reduce the leg to a source behind an inductance. Voltages count from the middle of the DC link."""
        r_upper = self.r_arm + self.upper.resistance
        r_lower = self.r_arm + self.lower.resistance
        # The midpoint rule adds R h / 2 to each inductance.
        l_upper = self.l_arm + 0.5 * duration * r_upper
        l_lower = self.l_arm + 0.5 * duration * r_lower
        self.drive_upper = half_link - self.upper.emf - r_upper * self.i_upper
        drive_lower = half_link - self.lower.emf - r_lower * self.i_lower
        upper_part = l_lower / (l_upper + l_lower)
        self.y_upper = 1.0 / l_upper
        self.l_parallel = l_upper * upper_part
        self.v_open = upper_part * (self.drive_upper + drive_lower) - drive_lower
        self.y_phase = 1.0 / (self.l_parallel + self.l_filter + 0.5 * duration * self.r_filter)
        self.drive_phase = v_grid - self.r_filter * (self.i_lower - self.i_upper) - self.v_open

    def tilt(self) -> float:
        """The rise of `v_open` for each volt more of `half_link`. It is 0 if the arms' resistances are equal."""
        return 2.0 * self.l_parallel * self.y_upper - 1.0

    def widen(self, rise: float) -> None:
        """As if `prepare` had been given so much more `half_link`."""
        self.drive_upper += rise
        self.v_open += self.tilt() * rise
        self.drive_phase -= self.tilt() * rise

    def solve(self, v_star: float) -> None:
        slope_phase = self.y_phase * (self.drive_phase + v_star)
        self.slope_upper = self.y_upper * (self.drive_upper - self.v_open - self.l_parallel * slope_phase)
        self.slope_lower = self.slope_upper + slope_phase

    def look(self, elapsed: float) -> tuple[float, float]:
        """The converter's AC voltage and the phase current, this long into the stretch."""
        i_upper = self.i_upper + self.slope_upper * elapsed
        i_lower = self.i_lower + self.slope_lower * elapsed
        v_upper = self.upper.emf + self.upper.resistance * i_upper
        v_lower = self.lower.emf + self.lower.resistance * i_lower
        return 0.5 * (v_lower - v_upper), i_lower - i_upper

    def advance(self, duration: float) -> float:
        """Go to the end of the stretch, and return the mean phase current in it."""
        mean_upper = self.i_upper + 0.5 * self.slope_upper * duration
        mean_lower = self.i_lower + 0.5 * self.slope_lower * duration
        self.upper.conduct(mean_upper, duration)
        self.lower.conduct(mean_lower, duration)
        self.i_upper += self.slope_upper * duration
        self.i_lower += self.slope_lower * duration
        return mean_lower - mean_upper

    def stored(self) -> float:
        i_phase = self.i_lower - self.i_upper
        arms = self.l_arm * (self.i_upper * self.i_upper + self.i_lower * self.i_lower)
        return self.upper.stored() + self.lower.stored() + 0.5 * (arms + self.l_filter * i_phase * i_phase)


class MmcPlant(ThreePhasePlant, PwmPlant):
    """Six switched arms of half bridges with their batteries, on a three-wire grid, with or without a stiff DC link.

    The currents are integrated from one switching instant to the next by the midpoint rule, which conserves energy.
    """

    count: int = Size("6 * cells", "Modules in the converter")

    m: list[float] = Input("1", "Modulation index of each module", minimum=0.0, maximum=1.0, length="count")

    i_arm: list[float] = Output("A", "Arm currents, from the positive rail towards the negative", length=6)
    v_link: float = Output("V", "Voltage between the rails, mean over the last sample")
    i_link: float = Output("A", "Current from the DC link into the converter, mean over the last sample")
    p_link: float = Output("W", "Power from the DC link, mean over the last sample")
    i_phase: list[float] = Output("A", "Currents from the grid into the converter", length=3)
    v_scope: list[float] = Output(
        "V", "Half the lower arm's voltage less the upper's within the last sample, by phase", length="3 * scope_points"
    )
    i_scope: list[float] = Output("A", "Phase currents within the last sample, by phase", length="3 * scope_points")

    v_source: float = Parameter(750.0, "V", "Voltage of the DC link", minimum=0.0, maximum=1e8)
    l_arm: float = Parameter(1e-3, "H", "Inductance of each arm", minimum=1e-9, maximum=100.0)
    r_arm: float = Parameter(0.1, "Ohm", "Resistance of each arm", minimum=0.0, maximum=1e6)
    oversampled: int = Parameter(
        0, "1", "1 takes the ripple at multiples of the sample rate out of i_arm, lest it alias", minimum=0, maximum=1
    )
    floating: int = Parameter(
        0, "1", "1 removes the DC link: the arms set the rails, and v_source is only their start", minimum=0, maximum=1
    )
    v_rms: float = Parameter(
        311.0 / math.sqrt(2.0), "V", "RMS grid voltage, from phase to neutral", minimum=0.0, maximum=1e8
    )
    l_filter: float = Parameter(1.5e-3, "H", "Inductance between converter and grid", minimum=1e-9, maximum=100.0)
    r_filter: float = Parameter(0.0, "Ohm", "Resistance between converter and grid", minimum=0.0, maximum=1e6)
    capacity: list[float] = Parameter(
        10.0, "A.h", "Capacity of each battery", minimum=1e-9, maximum=1e9, length="count"
    )
    v_nominal: list[float] = Parameter(250.0, "V", "Nominal battery voltage", minimum=1e-3, maximum=1e6, length="count")
    f_carrier: float = Parameter(5e3, "Hz", "Carrier frequency", minimum=1.0, maximum=1e8)
    c_dc: float = Parameter(2.2e-3, "F", "DC capacitor of each module; 0 is none", minimum=0.0, maximum=1e4)

    legs: list[PhaseLeg] = Part(n="cells", length=3)
    v_phases: list[float] = State("V", "The grid's voltages in the middle of the stretch", length=3)
    i_before: list[float] = State("A", "The arm currents at the start of the sample", length=6)
    scope_point: int = State()
    diodes: Diodes = Part(n=6)
    grid_square: float = State("A2.s", "Integral of the squared phase currents since the sample began")

    def start(self) -> None:
        super().start()
        # For 2N + 1 levels the lower arm must switch halfway between the upper arm's instants. Its duty cycle is the
        # complement, which is worth half a carrier period: that does it for an odd N, and nothing for an even one.
        interleave = 0.5 / self.cells if self.cells % 2 == 0 else 0.0
        for k in range(3):
            leg = self.legs[k]
            leg.l_arm, leg.r_arm, leg.l_filter, leg.r_filter = self.l_arm, self.r_arm, self.l_path, self.r_path
            self.start_bridges(leg.upper, 2 * k * self.cells, False, 0.0)
            self.start_bridges(leg.lower, (2 * k + 1) * self.cells, False, interleave)
        self.v_link = self.v_source
        self._start_diodes()

    def least_inductance(self) -> float:
        return self.l_arm

    def tick(self) -> None:
        self.begin_grid()
        self.begin_gates()
        for k, leg in enumerate(self.legs):
            self.begin_bridges(leg.upper, self.m, 2 * k * self.cells, leg.i_upper)
            self.begin_bridges(leg.lower, self.m, (2 * k + 1) * self.cells, leg.i_lower)
        self.scope_point = 0 if self.scope >= 0.5 else self.scope_points
        self.p_grid = 0.0
        self.grid_square = 0.0
        self.v_link = 0.0
        time = 0.0
        while time < self.sample_time:
            end = min(self._switch_until(time), time + self.longest_stretch, self.sample_time)
            self._integrate(time, end)
            time = end
        self._finish()

    def _switch_until(self, time: float) -> float:
        """Pass the edges up to this time, and return the time of the next."""
        next_edge = math.inf
        for leg in self.legs:
            while leg.upper.next_edge <= time:
                leg.upper.switch(leg.i_upper)
            while leg.lower.next_edge <= time:
                leg.lower.switch(leg.i_lower)
            next_edge = min(next_edge, leg.upper.next_edge, leg.lower.next_edge)
        return next_edge

    def _integrate(self, start: float, end: float) -> None:
        """Equation 4, over a stretch without switching. The grid's star point floats, so its currents sum to zero."""
        duration = end - start
        self.source_voltages(0.5 * (start + end), self.v_phases)
        if self.diodes_only:
            self._rectify(duration)
        for k, leg in enumerate(self.legs):
            leg.prepare(0.5 * self.v_source, self.v_phases[k], duration)
        if self.floating == 1:
            self.v_link += (self.v_source + 2.0 * self._float_rails()) * duration
        slopes = admittance = 0.0
        for leg in self.legs:
            slopes += leg.y_phase * leg.drive_phase
            admittance += leg.y_phase
        v_star = -slopes / admittance
        for leg in self.legs:
            leg.solve(v_star)
        while self.scope_point < self.scope_points and self.scope_time(self.scope_point) < end:
            for k in range(3):
                place = k * self.scope_points + self.scope_point
                self.v_scope[place], self.i_scope[place] = self.legs[k].look(self.scope_time(self.scope_point) - start)
            self.scope_point += 1
        for k, leg in enumerate(self.legs):
            mean = leg.advance(duration)
            v_grid = self.v_phases[k] - self.grid_drop(mean, leg.slope_lower - leg.slope_upper)
            self.p_grid += v_grid * mean * duration
            self.grid_square += mean * mean * duration

    def _float_rails(self) -> float:
        """Move each rail outwards until no current leaves it, and return by how much.

        The slopes of the phase currents must sum to zero, and so must those of the arms' means. That gives two linear
        equations in the rise and the voltage of the grid's star point.
        """
        phases = admittance = coupling = arms = stiffness = 0.0
        for leg in self.legs:
            tilt = leg.tilt()
            phases += leg.y_phase * leg.drive_phase
            admittance += leg.y_phase
            coupling += tilt * leg.y_phase
            arms += leg.y_upper * (leg.drive_upper - leg.v_open) - 0.5 * tilt * leg.y_phase * leg.drive_phase
            stiffness += leg.y_upper * (1.0 - tilt) + 0.5 * tilt * tilt * leg.y_phase
        rise = (2.0 * admittance * arms + coupling * phases) / (coupling * coupling - 2.0 * admittance * stiffness)
        for leg in self.legs:
            leg.widen(rise)
        return rise

    def _start_diodes(self) -> None:
        """An arm carries its leg's circulating current, less or plus half the phase current (equation 4)."""
        self.diodes.lowest = 0.0
        for arm in range(6):
            for other in range(6):
                same_leg = float(arm // 2 == other // 2)
                circulating = (same_leg - self.floating / 3.0) / (2.0 * self.l_arm)
                phase = (same_leg - 1.0 / 3.0) / (4.0 * self.l_path + 2.0 * self.l_arm)
                self.diodes.admittance[6 * arm + other] = circulating + (phase if arm % 2 == other % 2 else -phase)
            self.diodes.index[arm] = min(3.0 * self.v_source / max(sum(self.v_dc), 1e-9), 1.0)

    def _rectify(self, duration: float) -> None:
        half_link = 0.5 * self.v_source
        for k, leg in enumerate(self.legs):
            v_phase = self.v_phases[k] - self.r_path * (leg.i_lower - leg.i_upper)
            self.diodes.load(2 * k, leg.upper, leg.i_upper, half_link - v_phase - self.r_arm * leg.i_upper)
            self.diodes.load(2 * k + 1, leg.lower, leg.i_lower, half_link + v_phase - self.r_arm * leg.i_lower)
        self.diodes.solve(duration)
        for k, leg in enumerate(self.legs):
            leg.upper.rectify(self.diodes.index[2 * k])
            leg.lower.rectify(self.diodes.index[2 * k + 1])

    def _finish(self) -> None:
        heat = self.r_filter * self.grid_square
        charge = 0.0
        self.e_stored = -self.e_start
        for k in range(3):
            leg = self.legs[k]
            heat += self._finish_arm(leg.upper, 2 * k, leg.i_upper)
            heat += self._finish_arm(leg.lower, 2 * k + 1, leg.i_lower)
            charge += leg.upper.charge
            self.i_phase[k] = leg.i_lower - leg.i_upper
            self.e_stored += leg.stored() - 0.5 * self.l_grid * self.i_phase[k] * self.i_phase[k]
        self.p_loss = heat / self.sample_time
        self.p_grid /= self.sample_time
        self.v_link = self.v_link / self.sample_time if self.floating == 1 else self.v_source
        self.i_link = 0.0 if self.floating == 1 else charge / self.sample_time
        self.p_link = self.v_source * self.i_link
        self.show_connection(self.i_phase)

    def _finish_arm(self, bridges: Bridges, arm: int, current: float) -> float:
        """Show the arm's current and modules, and return its heat."""
        # The sample's mean, carried on to its end: blind to whatever repeats in each sample, and without lag.
        smooth = bridges.charge / self.sample_time + 0.5 * (current - self.i_before[arm])
        self.i_arm[arm] = smooth if self.oversampled == 1 else current
        self.i_before[arm] = current
        return self.finish_bridges(bridges, arm * self.cells) + self.r_arm * bridges.square
