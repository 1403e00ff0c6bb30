"""The single-phase cascaded H-bridge converter of Liang et al. 2023, figure 1."""

from socfmu.fmu_src.block import Input, Output, Part, State
from socfmu.plant_models.base import PwmPlant
from socfmu.plant_models.bridges import Bridges
from socfmu.plant_models.grid import Grid


class ChbPlant(PwmPlant):
    """One switched arm of full bridges with their batteries, on a grid behind a filter inductor.

    The current is integrated from one switching instant to the next by the midpoint rule, which conserves energy.
    """

    m: list[float] = Input("1", "Modulation index of each module", minimum=-1.0, maximum=1.0, length="cells")

    v_grid: float = Output("V", "Grid voltage")
    i_arm: float = Output("A", "Current from the grid into the converter")
    v_arm: float = Output("V", "Converter voltage, mean over the last sample")
    v_scope: list[float] = Output("V", "Converter voltage within the last sample", length="scope_points")
    i_scope: list[float] = Output("A", "Current within the last sample", length="scope_points")

    grid: Grid = Part()
    bridges: Bridges = Part(n="cells")
    scope_point: int = State()

    def start(self) -> None:
        super().start()
        self.grid.setup(self.sample_time, 0.0)
        self.start_bridges(self.bridges, 0, True, 0.0)

    def tick(self) -> None:
        bridges = self.bridges
        self.grid.begin(self.grid_amplitude(), self.grid_frequency())
        bridges.begin(self.m, self.bypass, 0)
        self.scope_point = 0 if self.scope >= 0.5 else self.scope_points
        self.p_grid = 0.0
        self.v_arm = 0.0
        time = 0.0
        while time < self.sample_time:
            end = min(bridges.next_edge, time + self.longest_stretch, self.sample_time)
            self._integrate(time, end)
            time = end
            if bridges.next_edge <= time:
                bridges.switch()

        heat = bridges.finish(self.ocv_soc, self.ocv) + self.r_filter * bridges.square
        self.p_loss = heat / self.sample_time
        self.p_grid /= self.sample_time
        self.v_arm /= self.sample_time
        self.v_grid = self.grid.voltage(self.sample_time)
        self.e_stored = bridges.stored() + 0.5 * self.l_filter * self.i_arm * self.i_arm - self.e_start
        self.show_modules(bridges, 0)

    def _integrate(self, start: float, end: float) -> None:
        """L di/dt = v_grid - emf - R i, over a stretch without switching."""
        bridges = self.bridges
        duration = end - start
        v_grid = self.grid.voltage(0.5 * (start + end))
        resistance = self.r_filter + bridges.resistance
        slope = (v_grid - bridges.emf - resistance * self.i_arm) / (self.l_filter + 0.5 * resistance * duration)
        mean = self.i_arm + 0.5 * slope * duration
        while self.scope_point < self.scope_points and self.scope_time(self.scope_point) < end:
            current = self.i_arm + slope * (self.scope_time(self.scope_point) - start)
            self.i_scope[self.scope_point] = current
            self.v_scope[self.scope_point] = bridges.emf + bridges.resistance * current
            self.scope_point += 1
        self.i_arm += slope * duration
        self.p_grid += v_grid * mean * duration
        self.v_arm += (bridges.emf + bridges.resistance * mean) * duration
        bridges.conduct(mean, duration)
