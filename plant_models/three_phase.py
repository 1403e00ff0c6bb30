"""A three-phase grid that can be unbalanced, and the ports that it gives a plant."""

import math

from socfmu.fmu_src.block import Block, Input, Output, Part, State
from socfmu.plant_models.base import Plant, limited
from socfmu.plant_models.grid import Grid, turn


class ThreePhaseGrid(Block):
    """Each phase is a sum of one sine and one cosine. Balanced, phase k is `amplitude * sin(angle - 2 pi k / 3)`."""

    sine: Grid = Part()
    cosine: Grid = Part()
    of_sine: list[float] = State("1", "How much of the sine each phase has", length=3)
    of_cosine: list[float] = State("1", length=3)
    present: list[float] = State("V", "Each phase at the start of the sample", length=3)
    ahead: list[float] = State("V", "And a quarter of a period later", length=3)

    def setup(self, sample_time: float) -> None:
        self.sine.setup(sample_time, 0.0)

    def begin(
        self, amplitude: float, frequency: float, unbalance: float, sag_phase: list[float], jump: float = 0.0
    ) -> None:
        """Start the next sample. `unbalance` adds a negative sequence, in step with phase a."""
        self.sine.begin(amplitude, frequency, jump)
        self.cosine.omega, self.cosine.sine, self.cosine.cosine = self.sine.omega, self.sine.cosine, -self.sine.sine
        cosines = [1.0, -0.5, -0.5]
        sines = [0.0, 0.5 * math.sqrt(3.0), -0.5 * math.sqrt(3.0)]
        for k in range(3):
            remaining = 1.0 - limited(sag_phase[k], -1.0, 1.0)
            self.of_sine[k] = remaining * (unbalance + 1.0) * cosines[k]
            self.of_cosine[k] = remaining * (unbalance - 1.0) * sines[k]
            self.present[k] = self.of_sine[k] * self.sine.sine + self.of_cosine[k] * self.cosine.sine
            self.ahead[k] = self.of_sine[k] * self.sine.cosine + self.of_cosine[k] * self.cosine.cosine

    def voltages(self, time: float, phases: list[float]) -> None:
        """Fill in the three voltages at this time from the start of the sample."""
        cosine, sine = turn(self.sine.omega * time)
        for k in range(3):
            phases[k] = self.present[k] * cosine + self.ahead[k] * sine


class ThreePhasePlant(Plant):
    """A plant on a three-phase grid. Its tick calls `begin_grid` first and `show_connection` last."""

    sag_phase: list[float] = Input(
        "1", "Fraction of each phase's voltage that is missing, on top of sag", minimum=-1.0, maximum=1.0, length=3
    )
    unbalance: float = Input("1", "Negative-sequence grid voltage over the positive", minimum=-1.0, maximum=1.0)

    v_grid: list[float] = Output("V", "Grid voltage of each phase at the connection point, to neutral", length=3)

    grid: ThreePhaseGrid = Part()
    i_grid: list[float] = State("A", "The phase currents at the start of the sample", length=3)

    def start(self) -> None:
        super().start()
        self.grid.setup(self.sample_time)
        self.begin_grid()
        self.source_voltages(0.0, self.v_grid)
        # That was only a look at the first voltages, so the first tick must not move the angle on.
        self.grid.sine.omega = 0.0

    def begin_grid(self) -> None:
        unbalance = limited(self.unbalance, -1.0, 1.0)
        self.grid.begin(self.grid_amplitude(), self.grid_frequency(), unbalance, self.sag_phase, self.grid_jump())

    def source_voltages(self, time: float, phases: list[float]) -> None:
        """Fill in the three voltages behind the grid's impedance, at this time from the start of the sample."""
        self.grid.voltages(time, phases)
        if self.highest_harmonic > 1:
            for k in range(3):
                harmonics = self.grid.sine.harmonics(time, k * math.tau / 3.0, self.harmonics, self.highest_harmonic)
                phases[k] += (1.0 - limited(self.sag_phase[k], -1.0, 1.0)) * harmonics

    def show_grid(self) -> None:
        self.source_voltages(self.sample_time, self.v_grid)

    def show_connection(self, i_phase: list[float]) -> None:
        """As `show_grid`, less what these currents drop on the grid's impedance."""
        self.show_grid()
        for k in range(3):
            self.v_grid[k] -= self.sensed_drop(self.i_grid[k], i_phase[k], self.grid.sine.omega)
            self.i_grid[k] = i_phase[k]
