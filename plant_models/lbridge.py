"""One phase of the converter of Bani Ahmad et al. 2019, figure 1."""

from socfmu.fmu_src.block import Output, Part
from socfmu.plant_models.grid import Grid
from socfmu.plant_models.lbridge_base import SwitchPlant


class LBridgePlant(SwitchPlant):
    """One switched string of L-bridge cells with its balancing loop, on a grid behind a filter inductor.

    Switches change only between samples. The grid current is integrated by the midpoint rule, which conserves energy.
    """

    v_grid: float = Output("V", "Grid voltage")
    i_arm: float = Output("A", "Current from the grid into the converter")
    v_arm: float = Output("V", "Converter voltage, mean over the last sample")
    i_balance: float = Output("A", "Current from the giving to the receiving cells in the last sample")
    v_scope: list[float] = Output("V", "Converter voltage within the last sample", length="scope_points")
    i_scope: list[float] = Output("A", "Current within the last sample", length="scope_points")

    grid: Grid = Part()

    def start(self) -> None:
        super().start()
        self.grid.setup(self.sample_time, 0.0)

    def tick(self) -> None:
        circuit = self.circuits[0]
        self.grid.begin(self.grid_amplitude(), self.grid_frequency())
        self.begin_strings()
        duration = self.sample_time / self.stretches
        resistance = self.r_filter + circuit.resistance
        point = 0 if self.scope >= 0.5 else self.scope_points
        self.p_grid = 0.0
        for stretch in range(self.stretches):
            # L di/dt = v_grid - emf - R i
            v_grid = self.grid.voltage((stretch + 0.5) * duration)
            slope = (v_grid - circuit.emf - resistance * self.i_arm) / (self.l_filter + 0.5 * resistance * duration)
            while point < self.scope_points and self.scope_time(point) < (stretch + 1) * duration:
                self.i_scope[point] = self.i_arm + slope * (self.scope_time(point) - stretch * duration)
                self.v_scope[point] = circuit.emf + circuit.resistance * self.i_scope[point]
                point += 1
            mean = self.i_arm + 0.5 * slope * duration
            circuit.conduct(mean, duration)
            self.p_grid += v_grid * mean / self.stretches
            self.i_arm += slope * duration

        heat, stored = self.finish_strings()
        self.p_loss = heat / self.sample_time
        self.e_stored = stored + 0.5 * self.l_filter * self.i_arm * self.i_arm
        self.v_grid = self.grid.voltage(self.sample_time)
        self.v_arm = circuit.emf + circuit.resistance * circuit.charge / self.sample_time
        self.i_balance = circuit.i_balance
