"""Three cascaded H-bridge arms in star: Wu and Ren, figure 1. The defaults are their Table 1, with our resistances."""

from socfmu.fmu_src.block import Input, Output, Parameter, Part, Size, State
from socfmu.plant_models.base import MAX_MODULES, PwmPlant
from socfmu.plant_models.bridges import Bridges
from socfmu.plant_models.diodes import Diodes, String
from socfmu.plant_models.three_phase import ThreePhasePlant


class StarCircuit(ThreePhasePlant):
    """Three strings with a floating star point, each a source `emf` behind a `resistance` for a stretch of time.

    A tick calls `begin_circuit`, then `integrate` for each stretch, then `finish_circuit`.
    """

    i_phase: list[float] = Output("A", "Phase currents, from the grid into the converter", length=3)
    v_phase: list[float] = Output("V", "Voltage of each string, mean over the last sample", length=3)
    v_star: float = Output("V", "From the star point to the grid's neutral, mean over the last sample")
    v_scope: list[float] = Output("V", "String voltages within the last sample", length="3 * scope_points")
    i_scope: list[float] = Output("A", "Currents within the last sample", length="3 * scope_points")

    emf: list[float] = State("V", length=3)
    resistance: list[float] = State("Ohm", length=3)
    i_mean: list[float] = State("A", "Over the last stretch", length=3)
    scope_point: int = State()
    diodes: Diodes = Part(n=3)

    def start(self) -> None:
        super().start()
        for k in range(9):
            self.diodes.admittance[k] = (float(k // 3 == k % 3) - 1.0 / 3.0) / self.l_path

    def begin_circuit(self) -> None:
        self.begin_grid()
        self.begin_gates()
        self.scope_point = 0 if self.scope >= 0.5 else self.scope_points
        self.p_grid = 0.0
        self.v_star = 0.0
        for k in range(3):
            self.v_phase[k] = 0.0

    def rectify(self, first: String, second: String, third: String, start: float, end: float) -> None:
        """Find `diodes.index` for the three blocked strings in this stretch."""
        v_source = [0.0] * 3
        self.source_voltages(0.5 * (start + end), v_source)
        self.diodes.load(0, first, self.i_phase[0], v_source[0] - self.r_path * self.i_phase[0])
        self.diodes.load(1, second, self.i_phase[1], v_source[1] - self.r_path * self.i_phase[1])
        self.diodes.load(2, third, self.i_phase[2], v_source[2] - self.r_path * self.i_phase[2])
        self.diodes.solve(end - start)

    def integrate(self, start: float, end: float) -> None:
        """L di/dt = v_grid - emf - R i - v_star by the midpoint rule, with the v_star that keeps the sum at zero."""
        duration = end - start
        v_grid = [0.0] * 3
        drive = [0.0] * 3
        inertia = [0.0] * 3
        self.source_voltages(0.5 * (start + end), v_grid)
        for k in range(3):
            resistance = self.r_path + self.resistance[k]
            drive[k] = v_grid[k] - (self.emf[k] + resistance * self.i_phase[k])
            inertia[k] = self.l_path + 0.5 * resistance * duration
        # With v_star eliminated, there is one division, and it need not wait for the voltages.
        a, b, c = inertia[0], inertia[1], inertia[2]
        scale = 1.0 / (a * b + (a + b) * c)
        slope = [0.0] * 3
        slope[0] = ((drive[0] - drive[1]) * c + (drive[0] - drive[2]) * b) * scale
        slope[1] = ((drive[1] - drive[0]) * c + (drive[1] - drive[2]) * a) * scale
        slope[2] = -slope[0] - slope[1]
        self.v_star += (drive[0] - a * slope[0]) * duration

        while self.scope_point < self.scope_points and self.scope_time(self.scope_point) < end:
            for k in range(3):
                current = self.i_phase[k] + slope[k] * (self.scope_time(self.scope_point) - start)
                self.i_scope[k * self.scope_points + self.scope_point] = current
                self.v_scope[k * self.scope_points + self.scope_point] = self.emf[k] + self.resistance[k] * current
            self.scope_point += 1
        for k in range(3):
            self.i_mean[k] = self.i_phase[k] + slope[k] * (0.5 * duration)
            self.i_phase[k] += slope[k] * duration
            self.v_phase[k] += (self.emf[k] + self.resistance[k] * self.i_mean[k]) * duration
        if self.r_grid > 0.0 or self.l_grid > 0.0:
            for k in range(3):
                v_grid[k] -= self.grid_drop(self.i_mean[k], slope[k])
        self.p_grid += (v_grid[0] * self.i_mean[0] + v_grid[1] * self.i_mean[1] + v_grid[2] * self.i_mean[2]) * duration

    def finish_circuit(self, heat: float, stored: float) -> None:
        """Takes the sample's heat, the filter's included, and the energy in the strings."""
        self.p_loss = heat / self.sample_time
        self.p_grid /= self.sample_time
        self.v_star /= self.sample_time
        self.e_stored = stored - self.e_start
        for k in range(3):
            self.v_phase[k] /= self.sample_time
            self.e_stored += 0.5 * self.l_filter * self.i_phase[k] * self.i_phase[k]
        self.show_connection(self.i_phase)


class StarPlant(StarCircuit, PwmPlant):
    """Three switched arms of full bridges in star, with batteries and DC capacitors, on a grid behind inductors.

    The star point floats. The three phases share their carriers, which keeps most of the ripple out of the currents.
    """

    cells: int = Size(3, "Modules in each phase", maximum=MAX_MODULES)
    count: int = Size("3 * cells", "Modules in the converter")

    m: list[float] = Input("1", "Modulation index of each module", minimum=-1.0, maximum=1.0, length="count")

    v_rms: float = Parameter(220.0, "V", "RMS grid voltage, from phase to neutral", minimum=0.0, maximum=1e8)
    l_filter: float = Parameter(1e-3, "H", "Inductance between converter and grid", minimum=1e-9, maximum=100.0)
    r_filter: float = Parameter(0.005, "Ohm", "Resistance between converter and grid", minimum=0.0, maximum=1e6)
    r_switch: float = Parameter(1e-3, "Ohm", "Resistance of one conducting switch", minimum=0.0, maximum=1e3)
    capacity: list[float] = Parameter(3.0, "A.h", "Capacity of each battery", minimum=1e-9, maximum=1e9, length="count")
    v_nominal: list[float] = Parameter(120.0, "V", "Nominal battery voltage", minimum=1e-3, maximum=1e6, length="count")
    r_battery: list[float] = Parameter(0.01, "Ohm", "Series resistance", minimum=0.0, maximum=1e6, length="count")
    f_carrier: float = Parameter(1e3, "Hz", "Carrier frequency", minimum=1.0, maximum=1e8)
    c_dc: float = Parameter(3e-3, "F", "DC capacitor of each module; 0 is none", minimum=0.0, maximum=1e4)

    arms: list[Bridges] = Part(length=3, n="cells")

    def start(self) -> None:
        super().start()
        for k in range(3):
            self.start_bridges(self.arms[k], k * self.cells, True, 0.0)

    def tick(self) -> None:
        arms = self.arms
        self.begin_circuit()
        for k in range(3):
            self.begin_bridges(arms[k], self.m, k * self.cells, self.i_phase[k])
        time = 0.0
        while time < self.sample_time:
            end = min(time + self.longest_stretch, self.sample_time)
            if self.diodes_only:
                self.rectify(arms[0], arms[1], arms[2], time, end)
                for k in range(3):
                    arms[k].rectify(self.diodes.index[k])
            for k in range(3):
                end = min(end, arms[k].next_edge)
                self.emf[k] = arms[k].emf
                self.resistance[k] = arms[k].resistance
            self.integrate(time, end)
            for k in range(3):
                arms[k].conduct(self.i_mean[k], end - time)
            # Picked without a branch, since no processor can guess whose edge is next.
            second = int(arms[1].next_edge < arms[0].next_edge)
            due = max(second, 2 * (arms[2].next_edge < min(arms[0].next_edge, arms[1].next_edge)))
            if arms[due].next_edge <= end:
                arms[due].switch(self.i_phase[due])
            time = end

        heat = 0.0
        stored = 0.0
        for k in range(3):
            heat += self.finish_bridges(arms[k], k * self.cells) + self.r_filter * arms[k].square
            stored += arms[k].stored()
        self.finish_circuit(heat, stored)
