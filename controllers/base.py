"""The ports and parameters that every controller has."""

from socfmu.controllers import status
from socfmu.controllers.numerics import is_sound
from socfmu.controllers.tracking.tracker import SocTracker
from socfmu.fmu_src.block import Block, Input, Output, Parameter, Part, Size, State

MAX_MODULES = 10_000
MIN_SAMPLES_PER_PERIOD = 10


def check_soc_limits(soc_min: float, soc_max: float) -> None:
    if soc_min >= soc_max:
        raise ValueError(f"soc_min = {soc_min} is out of range: it must be below soc_max = {soc_max}.")


class Sampled(Block):
    """A control block that runs in step with a grid and says in `status` what troubles it."""

    STATUS_MEANINGS = status.MEANINGS

    status: int = Output("1", "Bit flags, 0 when all is well", minimum=0)

    sample_time: float = Parameter(1e-4, "s", "Time between ticks", minimum=1e-7, maximum=0.01)
    f_grid: float = Parameter(50.0, "Hz", "Nominal grid frequency", minimum=1.0, maximum=2000.0)
    blocked: float = Parameter(
        0.0,
        "1",
        "1 says that the gates are blocked: the loops rest, and restart from zero",
        minimum=0.0,
        maximum=1.0,
        tunable=True,
    )

    def start(self) -> None:
        self.require_samples(MIN_SAMPLES_PER_PERIOD)

    def abruptness(self) -> float:
        """The part of a step in the current's angle that comes too fast for the modules to adapt."""
        return 1.0

    def require_samples(self, per_period: int) -> None:
        longest = 1.0 / (per_period * self.f_grid)
        if self.sample_time > longest:
            raise ValueError(
                f"sample_time = {self.sample_time} is out of range: at f_grid = {self.f_grid} Hz it must be at most "
                f"{longest} s, for {per_period} samples in a period."
            )

    def sound(self, measurement: float, substitute: float) -> float:
        """The measurement, or the substitute and a flag if it is no finite number."""
        if is_sound(measurement):
            return measurement
        self.status |= status.BAD_INPUT
        return substitute


class Controller(Sampled):
    """A balancing controller. Each family derives `count` from its own sizes."""

    IS_SHIPPED = True
    """The class is one of ours. Those set only `arm.m`, so their ticks need not look for an index set elsewhere."""

    cells: int = Size(4, "Modules in each arm", maximum=MAX_MODULES)
    count: int = Size("cells", "Modules in the converter")

    soc: list[float] = Input("1", "State of charge of each module", minimum=0.0, maximum=1.0, length="count")
    v_dc: list[float] = Input("V", "DC voltage of each module", length="count")
    bypass: list[float] = Input("1", "1 takes a module out of service", minimum=0.0, maximum=1.0, length="count")
    disable: float = Input("1", "1 stops balancing, but not modulation", minimum=0.0, maximum=1.0)

    capacity: list[float] = Parameter(
        0.7, "A.h", "Capacity of each module", minimum=1e-9, maximum=1e9, length="count", tunable=True
    )
    soc_timeout: float = Parameter(
        5.0, "s", "A SoC that jumps is believed after this; at least twice the BMS's period", minimum=1e-3, maximum=1e6
    )

    enabled: bool = State(description="Whether `disable` allows balancing")
    soc_tracker: SocTracker = Part(n="count")

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if cls.IS_SHIPPED and not cls.__module__.startswith("socfmu.controllers."):
            cls.IS_SHIPPED = False

    def start(self) -> None:
        super().start()
        self.soc_tracker.setup(self.sample_time, self.f_grid, self.soc_timeout)

    def begin_tick(self) -> None:
        """Clear the flags, read `disable`, and move the SoC tracker on."""
        self.status = self.soc_tracker.begin_tick(self.soc)
        self.enabled = self.sound(self.disable, 1.0) < 0.5 and self.blocked < 0.5
