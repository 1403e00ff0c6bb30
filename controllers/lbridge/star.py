"""Three strings in star, with the balance between phases that Bani Ahmad et al. 2019 leave to future work."""

from socfmu.controllers.grid.three_phase import read_phases
from socfmu.controllers.lbridge.base import MAX_CELLS, SwitchController
from socfmu.controllers.star import injection
from socfmu.controllers.star.any_waveform import AnyWaveformInjection
from socfmu.fmu_src.block import Input, Output, Parameter, Part, Size, State


class LStarController(SwitchController):
    """Adds a zero-sequence voltage to the three references, and makes each sum with that phase's cells."""

    STATUS_MEANINGS = injection.MEANINGS | SwitchController.STATUS_MEANINGS

    strings: int = Size("3", "Strings in the converter")
    banks: int = Size("3 * modules", "Modules in the converter")
    count: int = Size("3 * modules * cells", "Cells in the converter", maximum=MAX_CELLS)

    v_ref: list[float] = Input("V", "Phase voltages that the current controller asks for", length=3)
    i_phase: list[float] = Input("A", "Phase currents, from the grid into the converter", length=3)

    v_level: list[float] = Output("V", "Voltage of the cells that face the grid, in each phase", length=3)
    i_predicted: list[float] = Output("A", "Balancing current, predicted from the voltages", minimum=0.0, length=3)
    v_zero: float = Output("V", "Zero-sequence voltage added to each phase")

    m_max: float = Parameter(0.99, "1", "Part of a string's voltage that injection may use", minimum=0.1, maximum=1.0)
    i_min: float = Parameter(0.05, "A", "RMS current below which injection fades out", minimum=1e-6, maximum=1e6)
    slew_max: float = Parameter(2e5, "V/s", "Steepest change of the zero-sequence voltage", minimum=1.0, maximum=1e15)
    soc_threshold: float = Parameter(
        1e-3, "1", "A phase's distance from the mean SoC below which the injection fades", minimum=1e-9, maximum=1.0
    )

    injection: AnyWaveformInjection = Part()
    voltages: list[float] = State("V", "v_ref, with stand-ins for what is no number", length=3)
    currents: list[float] = State("A", "The same for i_phase", length=3)

    def start(self) -> None:
        super().start()
        self.injection.setup(self.sample_time, self.f_grid, self.m_max, self.i_min)
        self.injection.slew_max = self.slew_max
        self.injection.threshold = self.soc_threshold

    def take_limits(self) -> None:
        super().take_limits()
        self.injection.soc_min = self.soc_min
        self.injection.soc_max = self.soc_max

    def tick(self) -> None:
        self.measure()
        self.status |= read_phases(self.v_ref, self.i_phase, self.voltages, self.currents)
        self.modulate(self.voltages, self.currents)

    def measure(self) -> None:
        super().measure()
        for k in range(3):
            banks = self.balancers[k].banks
            energy, soc = banks.energy_and_soc()
            self.injection.set_phase(k, soc, energy / self.speed_up, banks.total_voltage)

    def modulate(self, v_ref: list[float], i_phase: list[float]) -> None:
        """The arguments are all finite."""
        soc_known = True
        for balancer in self.balancers:
            soc_known = soc_known and balancer.banks.soc_known
        self.status |= self.injection.update(v_ref, i_phase, self.enabled and soc_known)
        self.v_zero = self.injection.v_zero
        for k in range(3):
            self.v_level[k], self.i_predicted[k] = self.switch(k, v_ref[k] + self.v_zero, i_phase[k])


class LStarCell(LStarController):
    """Cell priority within each of three phases, and zero-sequence injection between them.

    The strings are those of `lbridge_cell`, and the injection is that of `star_optimal`.
    """


class LStarCellSbs(LStarCell):
    """Cell priority and a supplementary circuit within each of three phases, and zero-sequence injection between them.

    The strings are those of `lbridge_cell_sbs`, and the injection is that of `star_optimal`.
    """

    SUPPLEMENTARY = True
