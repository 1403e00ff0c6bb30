"""One string of modules on a single-phase grid."""

from socfmu.fmu_src.block import Output, Part, State
from socfmu.plant_models.base import Plant
from socfmu.plant_models.diodes import Diodes, String
from socfmu.plant_models.grid import Grid


class SinglePhaseCircuit(Plant):
    """A tick calls `begin_circuit`, then `integrate` for each stretch, then `finish_circuit`."""

    v_grid: float = Output("V", "Grid voltage at the connection point")
    i_arm: float = Output("A", "Current from the grid into the converter")
    v_arm: float = Output("V", "Converter voltage, mean over the last sample")
    # Each plant declares these two in its own place among its outputs.
    v_scope: list[float]
    i_scope: list[float]

    grid: Grid = Part()
    diodes: Diodes = Part(n=1)
    scope_point: int = State()
    i_before: float = State("A", "At the start of the sample")

    def start(self) -> None:
        super().start()
        self.grid.setup(self.sample_time, 0.0)
        self.diodes.admittance[0] = 1.0 / self.l_path
        self.grid.begin(self.grid_amplitude(), 0.0, self.grid_jump())
        self.v_grid = self._source(0.0)

    def begin_circuit(self) -> None:
        self.grid.begin(self.grid_amplitude(), self.grid_frequency(), self.grid_jump())
        self.begin_gates()
        self.scope_point = 0 if self.scope >= 0.5 else self.scope_points
        self.i_before = self.i_arm
        self.p_grid = 0.0
        self.v_arm = 0.0

    def rectified(self, string: String, start: float, end: float) -> float:
        """The index that the diodes of the blocked string make in this stretch."""
        self.diodes.load(0, string, self.i_arm, self._source(0.5 * (start + end)) - self.r_path * self.i_arm)
        self.diodes.solve(end - start)
        return self.diodes.index[0]

    def integrate(self, string: String, start: float, end: float) -> float:
        """L di/dt = v_source - emf - R i by the midpoint rule, over a stretch without switching. Returns the mean."""
        duration = end - start
        v_source = self._source(0.5 * (start + end))
        resistance = self.r_path + string.resistance
        slope = (v_source - string.emf - resistance * self.i_arm) / (self.l_path + 0.5 * resistance * duration)
        mean = self.i_arm + 0.5 * slope * duration
        while self.scope_point < self.scope_points and self.scope_time(self.scope_point) < end:
            current = self.i_arm + slope * (self.scope_time(self.scope_point) - start)
            self.i_scope[self.scope_point] = current
            self.v_scope[self.scope_point] = string.emf + string.resistance * current
            self.scope_point += 1
        self.i_arm += slope * duration
        self.p_grid += (v_source - self.grid_drop(mean, slope)) * mean * duration
        self.v_arm += (string.emf + string.resistance * mean) * duration
        return mean

    def finish_circuit(self, heat: float, stored: float) -> None:
        """Takes the sample's heat, the filter's included, and the energy in the string."""
        self.p_loss = heat / self.sample_time
        self.p_grid /= self.sample_time
        self.v_arm /= self.sample_time
        self.v_grid = self._source(self.sample_time) - self.sensed_drop(self.i_before, self.i_arm, self.grid.omega)
        self.e_stored = stored + 0.5 * self.l_filter * self.i_arm * self.i_arm - self.e_start

    def _source(self, time: float) -> float:
        if self.highest_harmonic > 1:
            return self.grid.voltage(time) + self.grid.harmonics(time, 0.0, self.harmonics, self.highest_harmonic)
        return self.grid.voltage(time)
