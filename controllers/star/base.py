"""The ports that all controllers of three arms in star share. The defaults are those of Wu and Ren, Table 1."""

from socfmu.controllers.balancing.carriers import SHIFT_MEANING
from socfmu.controllers.base import MAX_MODULES, Controller
from socfmu.controllers.chb.base import ChbController
from socfmu.controllers.grid.three_phase import read_phases
from socfmu.controllers.numerics import LARGEST_MEASUREMENT, clip
from socfmu.controllers.star.injection import MEANINGS, Injection
from socfmu.fmu_src.block import Input, Late, Output, Parameter, Part, Size, State

LEAST_RIPPLE = 0.1
"""This part of a current's amplitude always counts as ripple."""
RIPPLE_CREST = 4.0
RIPPLE_PERIODS = 5.0
"""So does that many times the mean ripple over this many periods, since ripple does not shrink with the load."""


class StarController(Controller):
    """Adds a zero-sequence voltage to the three references, and shares each sum among that phase's modules.

    A strategy redeclares `injection`, and `phases` if it also balances within them.
    """

    STATUS_MEANINGS = MEANINGS

    cells: int = Size(3, "Modules in each phase", maximum=MAX_MODULES)
    count: int = Size("3 * cells", "Modules in the converter")

    v_ref: list[float] = Input("V", "Phase voltages that the current controller asks for", length=3)
    i_phase: list[float] = Input("A", "Phase currents, from the grid into the converter", length=3)

    m: list[float] = Output("1", "Modulation index of each module", minimum=-1.0, maximum=1.0, length="count")
    v_zero: float = Output("V", "Zero-sequence voltage added to each phase")
    carrier_shift: list[float] = Late(Output("1", SHIFT_MEANING, minimum=0.0, maximum=1.0, length="count"))

    capacity: list[float] = Parameter(
        3.0, "A.h", "Capacity of each module", minimum=1e-9, maximum=1e9, length="count", tunable=True
    )
    m_max: float = Parameter(0.99, "1", "Largest modulation index", minimum=0.1, maximum=1.0)
    i_min: float = Parameter(1.0, "A", "RMS current below which balancing fades out", minimum=1e-6, maximum=1e6)
    p_max: list[float] = Parameter(
        5e3, "W", "Highest mean power; only star_mpc keeps it", minimum=0.0, maximum=1e12, length="count", tunable=True
    )
    p_min: list[float] = Parameter(
        -5e3, "W", "Lowest mean power; only star_mpc keeps it", minimum=-1e12, maximum=0.0, length="count", tunable=True
    )
    soc_min: float = Parameter(
        0.1, "1", "star_mpc discharges no module below this", minimum=0.0, maximum=1.0, tunable=True
    )
    soc_max: float = Parameter(
        0.9, "1", "star_mpc charges no module above this", minimum=0.0, maximum=1.0, tunable=True
    )

    phases: list[ChbController] = Part(length=3, cells="cells")
    injection: Injection = Part()
    soc_known: bool = State()
    mean_ripple: float = State("A")
    voltages: list[float] = State("V", "v_ref, with stand-ins for what is no number", length=3)
    currents: list[float] = State("A", "The same for i_phase", length=3)

    def start(self) -> None:
        super().start()
        self.injection.setup(self.sample_time, self.f_grid, self.m_max, self.i_min)
        for k in range(3):
            self.start_phase(k)

    def start_phase(self, k: int) -> None:
        phase = self.phases[k]
        phase.sample_time = self.sample_time
        phase.f_grid = self.f_grid
        phase.i_min = self.i_min
        self.pass_limits(k)
        phase.start()
        phase.arm.m_min = -self.m_max
        phase.arm.m_max = self.m_max

    def retune(self) -> None:
        super().retune()
        for k in range(3):
            self.pass_limits(k)
            self.phases[k].retune()

    def pass_limits(self, k: int) -> None:
        """Hand the tunable parameters to phase k: at the start, and whenever they change."""
        for j in range(self.cells):
            self.phases[k].capacity[j] = self.capacity[k * self.cells + j]

    def tick(self) -> None:
        self.measure()
        self.status |= read_phases(self.v_ref, self.i_phase, self.voltages, self.currents)
        self.modulate(self.voltages, self.currents)
        self.show()

    def measure(self) -> None:
        self.begin_tick()
        self.soc_known = True
        for k in range(3):
            arm = self.phases[k].arm
            self.soc_tracker.count(arm, self.m, self.i_phase[k], k * self.cells)
            self.status |= self.soc_tracker.read(arm, self.soc, self.v_dc, self.bypass, k * self.cells)
            self.soc_known = self.soc_known and arm.soc_known
            energy, soc = arm.energy_and_soc()
            self.injection.set_phase(k, soc, energy, arm.total_voltage)

    def modulate(self, v_ref: list[float], i_phase: list[float]) -> None:
        """The arguments are all finite."""
        self.status |= self.injection.update(v_ref, i_phase, self.enabled and self.soc_known)
        self.v_zero = self.injection.v_zero
        fundamentals = [self.injection.phasors.fundamental(k) for k in range(3)]
        ripple = self._largest_ripple(i_phase, fundamentals)
        for k in range(3):
            phase = self.phases[k]
            phase.status = 0
            phase.arm.current = i_phase[k]
            # Unequal indices cause ripple, which must not pass for a current to balance with.
            phase.enabled = self.enabled and self.injection.flowing
            current = clip(fundamentals[k], i_phase[k] - ripple, i_phase[k] + ripple)
            phase.share_out(phase.arm.reachable(v_ref[k] + self.v_zero), current, self.phase_power(k))
            if phase.MOVES_CARRIERS:
                phase.carriers.update(phase.arm, current, self.carrier_shift, k * self.cells)
            self.status |= phase.status
            for j in range(self.cells):
                self.m[k * self.cells + j] = phase.arm.m[j]

    def _largest_ripple(self, i_phase: list[float], fundamentals: list[float]) -> float:
        """A current that is further from its fundamental has changed, and the filter lags."""
        now = sum(abs(i_phase[k] - fundamentals[k]) for k in range(3)) * (1.0 / 3.0)
        self.mean_ripple += self.sample_time * self.f_grid * (1.0 / RIPPLE_PERIODS) * (now - self.mean_ripple)
        return self.i_min + max(LEAST_RIPPLE * self.injection.phasors.current, RIPPLE_CREST * self.mean_ripple)

    def show(self) -> None:
        """After `modulate`: an index that a strategy has set in a phase's `arm.m` since then goes out too."""
        if self.IS_SHIPPED:
            return
        for k in range(3):
            arm = self.phases[k].arm
            for j in range(self.cells):
                inner, outer = arm.m[j], self.m[k * self.cells + j]
                self.m[k * self.cells + j] = arm.m[j] = index = inner if inner != arm.m_shown[j] else outer
                arm.m_shown[j] = index

    def phase_power(self, k: int) -> float:
        """The mean power that phase k is about to take, for a strategy that shares it out."""
        return 0.0

    def power_range(self) -> tuple[float, float]:
        """The lowest and highest power that the strategy can share out, for grid control to stay within."""
        return -LARGEST_MEASUREMENT, LARGEST_MEASUREMENT
