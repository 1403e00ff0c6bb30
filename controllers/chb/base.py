"""The ports that all controllers of one cascaded H-bridge arm share."""

from socfmu.controllers import status
from socfmu.controllers.arm import Arm
from socfmu.controllers.balancing.carriers import SHIFT_MEANING, Carriers
from socfmu.controllers.base import Controller
from socfmu.controllers.numerics import LARGEST_MEASUREMENT
from socfmu.fmu_src.block import Input, Late, Output, Parameter, Part, State


class ChbController(Controller):
    """Shares one arm's voltage among its full bridges. A strategy overrides `balance`."""

    MOVES_CARRIERS = False
    """Equal indices need no shift. Any other `balance` gets one, unless its class sets this too."""

    v_ref: float = Input("V", "Arm voltage that the current controller asks for")
    i_arm: float = Input("A", "Arm current; positive charges the batteries while the arm voltage is positive")
    p_ref: float = Input("W", "Active power; positive charges the batteries")
    v_bat: list[float] = Input("V", "Battery voltage behind a DC-DC stage; 0 is the same as v_dc", length="cells")

    m: list[float] = Output("1", "Modulation index of each module", minimum=-1.0, maximum=1.0, length="cells")
    p_cmd: list[float] = Output("W", "Mean power that each module is meant to take", length="cells")
    carrier_shift: list[float] = Late(Output("1", SHIFT_MEANING, minimum=0.0, maximum=1.0, length="cells"))

    p_max: list[float] = Parameter(
        33e3, "W", "Highest mean power", minimum=0.0, maximum=1e12, length="cells", tunable=True
    )
    p_min: list[float] = Parameter(
        -33e3, "W", "Lowest mean power", minimum=-1e12, maximum=0.0, length="cells", tunable=True
    )
    efficiency: list[float] = Parameter(
        1.0, "1", "Of the conversion between arm and battery, either way", minimum=0.1, maximum=1.0, length="cells"
    )
    allocation_time: float = Parameter(0.05, "s", "Time between power distributions", minimum=1e-7, maximum=3600.0)
    soc_min: float = Parameter(0.1, "1", "No module is discharged below this", minimum=0.0, maximum=1.0, tunable=True)
    soc_max: float = Parameter(0.9, "1", "No module is charged above this", minimum=0.0, maximum=1.0, tunable=True)
    i_min: float = Parameter(0.05, "A", "RMS current below which balancing fades out", minimum=1e-6, maximum=1e6)

    arm: Arm = Part(n="cells")
    carriers: Carriers = Part(n="cells")
    p_asked: float = State("W", "Last good p_ref")
    sets_m: bool = State(description="The strategy has set `m` itself")
    has_shown: bool = State()

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        strategy = next(base for base in cls.__mro__ if "balance" in vars(base))
        if not cls.MOVES_CARRIERS and "MOVES_CARRIERS" not in vars(strategy):
            cls.MOVES_CARRIERS = True

    def start(self) -> None:
        super().start()
        self.carriers.setup(self.sample_time, 1.0 / self.f_grid)
        self.arm.stage_efficiency[:] = self.efficiency
        self.take_limits()

    def retune(self) -> None:
        super().retune()
        self.take_limits()

    def take_limits(self) -> None:
        """Hand the tunable parameters to the parts: at the start, and whenever they change."""
        self.arm.setup(self.capacity, 0)

    def tick(self) -> None:
        self.measure()
        self.p_asked = self.sound(self.p_ref, self.p_asked)
        v_ref = self.sound(self.v_ref, 0.0)
        self.modulate(v_ref, self.sound(self.i_arm, 0.0), self.p_asked)

    def measure(self) -> None:
        self.begin_tick()
        self.soc_tracker.count(self.arm, self.m, self.i_arm, 0)
        self.status |= self.soc_tracker.read(self.arm, self.soc, self.v_dc, self.bypass, 0)
        for k in range(self.cells):
            self.arm.v_battery[k] = self.sound(self.v_bat[k], self.arm.v_battery[k])

    def modulate(self, v_ref: float, i_arm: float, p_ref: float) -> None:
        reachable = self.arm.reachable(v_ref)
        if reachable != v_ref:
            self.status |= status.SATURATED
        self.arm.current = i_arm
        self.share_out(reachable, i_arm, p_ref)
        if self.MOVES_CARRIERS:
            self.carriers.update(self.arm, i_arm, self.carrier_shift, 0)

    def share_out(self, v_ref: float, i_arm: float, p_ref: float) -> None:
        """Run `balance`, and make `m` and `arm.m` agree."""
        if self.IS_SHIPPED:
            self.balance(v_ref, i_arm, p_ref)
            self.m[:] = self.arm.m
            self.arm.m_shown[:] = self.arm.m
            return
        self.arm.mark(self.m, 0)
        self.balance(v_ref, i_arm, p_ref)
        self.sets_m = self.arm.show(self.m, 0) or self.sets_m
        self.has_shown = True

    def offer(self) -> None:
        """Ends a `balance` that a subclass may build on. One that never sets `m` finds the last tick's there."""
        if not self.IS_SHIPPED and (self.sets_m or not self.has_shown):
            self.arm.show(self.m, 0)
            self.arm.mark(self.m, 0)

    def balance(self, v_ref: float, i_arm: float, p_ref: float) -> None:
        """Set `m` or `arm.m` so that the module voltages add up to `v_ref`, and `p_cmd`. The arguments are finite."""
        self.arm.share_equally(v_ref)
        per_volt = p_ref / self.arm.total_voltage if self.arm.total_voltage > 0.0 else 0.0
        for k in range(self.cells):
            self.p_cmd[k] = per_volt * self.arm.voltage[k]
        self.offer()

    def power_range(self, v_peak: float) -> tuple[float, float]:
        """The lowest and highest arm power that the strategy can share out, for grid control to stay within."""
        return -LARGEST_MEASUREMENT, LARGEST_MEASUREMENT
