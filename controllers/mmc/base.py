"""The ports that all controllers of the modular multilevel converter share, and their way to the arm voltages."""

import math

from socfmu.controllers import status
from socfmu.controllers.arm import DEAD_VOLTAGE, Arm
from socfmu.controllers.balancing.carriers import SHIFT_MEANING, Carriers
from socfmu.controllers.base import Controller
from socfmu.controllers.grid.grid_control import LEAST_GRID_VOLTAGE, MIN_SAMPLES_PER_PERIOD
from socfmu.controllers.mmc import flags
from socfmu.controllers.mmc.ac_side import AcSide
from socfmu.controllers.mmc.circulation import LEADS, Circulation
from socfmu.controllers.mmc.currents import Currents
from socfmu.controllers.mmc.leg import Leg
from socfmu.controllers.mmc.meter import ArmMeter
from socfmu.controllers.mmc.stirring import Stirring
from socfmu.controllers.numerics import LARGEST_MEASUREMENT, clip
from socfmu.fmu_src.block import Input, Late, Output, Parameter, Part, Size, State

LEAST_LINK_VOLTAGE = 0.05
"""A DC link below this fraction of an arm's module voltages counts as dead."""
LEAST_ROOM = 0.005
"""Balancing may use this fraction of the link's voltage even in an arm that has none to spare."""
WILD_CURRENT = 100.0
"""A reading of this many times i_arm_max is a sensor's fault, and moves no charge."""
IDLE_CURRENT = 0.25
"""The fraction of i_arm_max that counts as the mean current to balance with, even when the terminals carry none."""


class MmcController(Controller):
    """Controls the circulating currents, and shares each arm's voltage among its half bridges (figure 7).

    A strategy overrides `plan`, which moves power between the arms, and `share`, which moves it within one.
    """

    STATUS_MEANINGS = flags.MEANINGS

    count: int = Size("6 * cells", "Modules in the converter")

    v_ref: list[float] = Input("V", "AC voltage of each phase that the current controller asks for", length=3)
    i_arm: list[float] = Input("A", "Arm currents, from the positive rail towards the negative", length=6)
    v_link: float = Input("V", "DC link voltage")
    p_ac: float = Input("W", "Active power from the grid into the converter")
    p_dc: float = Input("W", "Power to take from the DC link into the converter")

    m: list[float] = Output("1", "Modulation index of each module", minimum=0.0, maximum=1.0, length="count")
    i_circ_ref: list[float] = Output("A", "Reference of each leg's circulating current", length=3)
    carrier_shift: list[float] = Late(Output("1", SHIFT_MEANING, minimum=0.0, maximum=1.0, length="count"))

    capacity: list[float] = Parameter(
        10.0, "A.h", "Capacity of each module", minimum=1e-9, maximum=1e9, length="count", tunable=True
    )
    l_arm: float = Parameter(1e-3, "H", "Inductance of each arm", minimum=1e-9, maximum=100.0)
    r_arm: float = Parameter(0.1, "Ohm", "Resistance of each arm", minimum=0.0, maximum=1e6)
    i_arm_max: float = Parameter(
        160.0, "A", "Largest peak arm current to ask for", minimum=1e-6, maximum=1e9, tunable=True
    )
    circulating_bandwidth: float = Parameter(
        0.0, "Hz", "Of the circulating-current loops; 0 is the most that sample_time allows", minimum=0.0
    )
    p_max: list[float] = Parameter(
        7.5e3, "W", "Highest mean power (mmc_mpc)", minimum=0.0, maximum=1e12, length="count", tunable=True
    )
    p_min: list[float] = Parameter(
        -7.5e3, "W", "Lowest mean power (mmc_mpc)", minimum=-1e12, maximum=0.0, length="count", tunable=True
    )
    soc_min: float = Parameter(
        0.1, "1", "No module is discharged below this (mmc_mpc)", minimum=0.0, maximum=1.0, tunable=True
    )
    soc_max: float = Parameter(
        0.9, "1", "No module is charged above this (mmc_mpc)", minimum=0.0, maximum=1.0, tunable=True
    )
    v_float: float = Parameter(
        0.0,
        "V",
        "Without a DC link, the voltage to hold the rails at; 0 if a link holds them",
        minimum=0.0,
        maximum=1e8,
    )

    arms: list[Arm] = Part(n="cells", length=6)
    meters: list[ArmMeter] = Part(n="cells", length=6)
    carriers: list[Carriers] = Part(n="cells", length=6)
    legs: list[Leg] = Part(length=3)
    currents: Currents = Part()
    ac: AcSide = Part()
    circulation: Circulation = Part()
    stirring: Stirring = Part()

    v_most: float = State("V", "The module voltages of an arm, summed: the mean of the six")
    v_phase: list[float] = State("V", "v_ref, made finite", length=3)
    v_rails: float = State("V", "The link voltage that the legs hold off")
    last_link: float = State("V", "Last good v_link; 0 if there was none")
    link_alive: bool = State()
    last_p_ac: float = State("W", "Last good p_ac")
    p_ac_set: float = State("W", "The same, within what the arms could carry")
    p_dc_asked: float = State("W", "Last good p_dc")
    p_dc_set: float = State("W", "The part of it that the limits allow")
    sets_m: bool = State(description="The strategy has set `m` itself")
    has_shown: bool = State()
    soc_known: bool = State(description="Every module in service has a good state of charge")
    plan_due: bool = State(default=True, description="A period has ended, or a module left or joined")
    wanted: list[float] = State("W", "The transfer: each arm's power less its `natural_power`", length=6)
    q_wanted: float = State("var", "Reactive power of the circulating currents that moves nothing, alike in all legs")

    def start(self) -> None:
        self.require_samples(MIN_SAMPLES_PER_PERIOD)
        super().start()
        self.ac.setup(self.sample_time, self.f_grid, self.l_arm, self.r_arm)
        self.circulation.setup(self.sample_time, self.f_grid, self.i_arm_max)
        self.stirring.setup(self.sample_time, self.f_grid)
        self.currents.floating = self.v_float > 0.0
        for leg in self.legs:
            leg.setup(self.sample_time, self.f_grid, self.l_arm, self.r_arm, self.circulating_bandwidth)
        for a in range(6):
            self.arms[a].m_min = 0.0
            self.meters[a].setup(self.sample_time, 1.0 / self.f_grid, self.i_arm_max)
            self.carriers[a].setup(self.sample_time, 1.0 / self.f_grid)
        # The host applies these until the first tick has acted, and zeros would short the DC link.
        for k in range(self.count):
            self.m[k] = self.arms[k // self.cells].m_shown[k % self.cells] = 0.5
        self.take_limits()

    def retune(self) -> None:
        super().retune()
        self.take_limits()

    def take_limits(self) -> None:
        """Hand the tunable parameters to the parts: at the start, and whenever they change."""
        self.circulation.i_arm_max = self.i_arm_max
        self.soc_tracker.least_current = IDLE_CURRENT * self.i_arm_max
        for a in range(6):
            self.arms[a].setup(self.capacity, a * self.cells)
            self.meters[a].i_arm_max = self.i_arm_max

    def tick(self) -> None:
        self.measure()
        for k in range(3):
            self.v_phase[k] = self.sound(self.v_ref[k], 0.0)
        self.last_p_ac = self.sound(self.p_ac, self.last_p_ac)
        self.modulate(self.last_p_ac)

    def plan(self) -> None:
        """Set `wanted`. It is called at every tick while balancing is enabled; `plan_due` says when to start afresh."""

    def share(self, a: int, v_arm: float) -> None:
        """Set the indices of arm `a`, in `m` or `arms[a].m`, so that its module voltages add up to `v_arm`."""
        self.arms[a].share_equally(v_arm)
        self.offer(a)

    def offer(self, a: int) -> None:
        """Ends a `share` that a subclass may build on. One that never sets `m` finds the last tick's there."""
        if self.sets_m or not self.has_shown:
            self.arms[a].show(self.m, a * self.cells)

    def power_range(self) -> tuple[float, float]:
        """The lowest and highest power from both terminals together that the strategy can share out."""
        return -LARGEST_MEASUREMENT, LARGEST_MEASUREMENT

    def make_room(self, swing: float) -> float:
        """Get ready for each arm's mean power to swing by this much, and return by how much it already may."""
        return math.inf

    def terminal_range(self, other: float) -> tuple[float, float]:
        """What that leaves for one terminal beside the other's power. It never forces power that was not asked for."""
        lowest, highest = self.power_range()
        return min(lowest - other, 0.0), max(highest - other, 0.0)

    def natural_power(self, a: int) -> float:
        """What arm `a` takes without any balancing: its sixth of equation 10, less its losses."""
        return (self.p_ac_set + self.p_dc_set) / 6.0 + self.meters[a].offset

    def total_power(self) -> float:
        total = 0.0
        for a in range(6):
            total += self.natural_power(a)
        return total

    def arm_power(self, a: int) -> float:
        """What arm `a` takes with the present references."""
        moved = self.circulation.transfer
        own = moved[a] if self.ac.usable else 0.5 * (moved[a] + moved[a ^ 1])
        return self.natural_power(a) + self.circulation.scale * own

    def measure(self) -> None:
        self.begin_tick()
        if not self.currents.read(self.i_arm, self.i_circ_ref, self.ac.pll):
            self.status |= status.BAD_INPUT
        self.v_most = 0.0
        self.soc_known = True
        for a in range(6):
            arm = self.arms[a]
            current = self.currents.arm[a] if abs(self.currents.arm[a]) < WILD_CURRENT * self.i_arm_max else 0.0
            self.soc_tracker.count(arm, self.m, current, a * self.cells)
            self.status |= self.soc_tracker.read(arm, self.soc, self.v_dc, self.bypass, a * self.cells)
            self.v_most += arm.total_voltage / 6.0
            self.soc_known = self.soc_known and arm.soc_known
            self.plan_due = self.plan_due or arm.service_changed
        self.p_dc_asked = self.sound(self.p_dc, self.p_dc_asked)
        if self.v_float > 0.0:
            self._float_rails()
        else:
            self._read_link()

    def _float_rails(self) -> None:
        """The legs make the rails' voltage. Were `v_link` their reference, its error would feed on itself."""
        self.v_rails = self.v_float
        self.link_alive = True
        if self.p_dc_asked != 0.0:
            self.p_dc_asked = 0.0
            self.status |= status.CURTAILED

    def _read_link(self) -> None:
        v_link = self.sound(self.v_link, self.last_link)
        self.link_alive = v_link > max(LEAST_LINK_VOLTAGE * self.v_most, DEAD_VOLTAGE)
        if self.link_alive:
            self.last_link = v_link
        else:
            self.status |= flags.DEAD_LINK
        # It may be only the sensor that is dead, and then legs that made no voltage would short the link.
        self.v_rails = self.last_link if self.last_link > 0.0 else self.v_most

    def modulate(self, p_ac: float) -> None:
        """From `v_phase` to the outputs."""
        most = 6.0 * self.v_most * self.i_arm_max
        self.p_ac_set = clip(p_ac, -most, most)
        self.ac.update(self.v_phase, self.currents, max(LEAST_GRID_VOLTAGE * self.v_most, DEAD_VOLTAGE))
        self._serve_link()
        self._circulate()
        self.plan_due = False
        drive = [0.0] * 3
        for k in range(3):
            self.i_circ_ref[k] = self.circulation.current[k]
            error = self.i_circ_ref[k] - self.currents.circulating[k]
            i_upper, i_lower = self.currents.arm[2 * k], self.currents.arm[2 * k + 1]
            self.legs[k].restrain(i_upper, i_lower, self.i_arm_max, self.blocked >= 0.5)
            drive[k] = self.circulation.drive[k] + self.legs[k].control(error, self.v_most, self.ac.pll)
        # Between floating rails, what the three legs ask for alike drives no current, and would only move the rails.
        common = sum(drive) / 3.0 if self.currents.floating else 0.0
        for k in range(3):
            leg = self.legs[k]
            upper_most, lower_most = self.arms[2 * k].total_voltage, self.arms[2 * k + 1].total_voltage
            leg.split(self.v_rails - 2.0 * (drive[k] - common), self.v_phase[k], upper_most, lower_most)
            if leg.saturated:
                self.status |= status.SATURATED
            self._modulate_arm(2 * k, leg.v_upper)
            self._modulate_arm(2 * k + 1, leg.v_lower)
        self.has_shown = True

    def _serve_link(self) -> None:
        """Set the DC current that all legs carry alike. The AC current has first call on `i_arm_max`."""
        currents = self.currents
        half_ac = 0.5 * math.sqrt(currents.alpha * currents.alpha + currents.beta * currents.beta)
        self.circulation.v_link = max(self.v_rails, DEAD_VOLTAGE)
        watts_per_ampere = 3.0 * self.circulation.v_link
        most = watts_per_ampere * max(self.i_arm_max - half_ac, 0.0) if self.link_alive else 0.0
        lowest, highest = self.terminal_range(self.p_ac_set)
        allowed = clip(self.p_dc_asked, max(lowest, -most), min(highest, most))
        if allowed != self.p_dc_asked:
            self.status |= status.CURTAILED
        self.p_dc_set = clip(self.p_dc_set + 2.0 * self.circulation.blend * (allowed - self.p_dc_set), -most, most)
        self.circulation.i_common = self.p_dc_set / watts_per_ampere

    def _circulate(self) -> None:
        circulation = self.circulation
        for a in range(6):
            circulation.v_room[a] = max(self.meters[a].v_room, LEAST_ROOM * circulation.v_link)
        if self.enabled and self.link_alive:
            self.plan()
            if not self.ac.usable:
                self.status |= flags.NO_AC_VOLTAGE
        else:
            for a in range(6):
                self.wanted[a] = 0.0
            self.q_wanted = self.stirring.wanted = 0.0
            if not self.link_alive:
                circulation.stop()
                self.stirring.amplitude = 0.0
        circulation.update(self.wanted, self.q_wanted, self.ac, self.currents)
        if circulation.blocked:
            self.status |= flags.NO_ROOM
        if self.stirring.begin(self.ac, self.i_arm_max):
            self._add_stirring()

    def _add_stirring(self) -> None:
        circulation, stirring = self.circulation, self.stirring
        for a in range(6):
            k = a // 2
            sign = 2.0 * (a % 2) - 1.0
            current = circulation.current[k] + 0.5 * sign * self.currents.phase[k]
            voltage = 0.5 * self.v_rails - circulation.drive[k] + sign * self.v_phase[k]
            stirring.fit(k, current, self.i_arm_max, voltage, self.arms[a].total_voltage)
        for k in range(3):
            circulation.current[k] += stirring.amplitude * stirring.current[k]
            circulation.drive[k] += stirring.amplitude * stirring.drive[k]

    def _modulate_arm(self, a: int, v_arm: float) -> None:
        arm, meter = self.arms[a], self.meters[a]
        k = a // 2
        sign = 2.0 * (a % 2) - 1.0
        # Equation 5, for the circulating current that really flows.
        e = (self.ac.e * LEADS[k]).real
        foreseen = self.p_ac_set / 6.0 + (0.5 * self.v_rails + sign * e) * self.currents.circulating[k]
        # This has no mean, but while the AC current changes, it would pass for a lasting power.
        foreseen += 0.25 * sign * self.v_rails * (self.ac.i * LEADS[k]).real
        current = self.currents.arm[a]
        surplus = meter.charging_voltage(arm) * current - foreseen
        meter.observe(arm, surplus, current, v_arm, 0.5 * self.v_rails + sign * self.v_phase[k])
        self.plan_due = self.plan_due or meter.is_new
        self.share(a, v_arm)
        self.sets_m = arm.show(self.m, a * self.cells) or self.sets_m
        self.carriers[a].update(arm, current, self.carrier_shift, a * self.cells)
