"""What every family's grid control shares: its parameters, and the way power references become currents."""

import math

from socfmu.controllers import status
from socfmu.controllers.base import Sampled
from socfmu.controllers.grid.pll import Pll
from socfmu.controllers.grid.ride_through import RideThrough
from socfmu.controllers.numerics import clip, is_sound
from socfmu.fmu_src.block import Input, Parameter, Part, State

MIN_SAMPLES_PER_PERIOD = 20
LEAST_GRID_VOLTAGE = 0.02
"""A grid voltage below this fraction of what the converter can make counts as missing."""
DEAD_BAND = 0.1
"""A sag must be deeper than this for `k_sag` to act."""


class GridControl(Sampled):
    """Draws the active and reactive power asked for, within a current limit."""

    p_ref: float = Input("W", "Active power from the grid; positive charges the batteries")
    q_ref: float = Input("var", "Reactive power from the grid; positive makes the current lag")

    l_filter: float = Parameter(5e-3, "H", "Inductance between converter and grid", minimum=1e-9, maximum=100.0)
    r_filter: float = Parameter(0.05, "Ohm", "Resistance between converter and grid", minimum=0.0, maximum=1e6)
    i_max: float = Parameter(250.0, "A", "Largest peak current to ask for", minimum=0.0, maximum=1e9, tunable=True)
    current_bandwidth: float = Parameter(
        0.0, "Hz", "Of the current loop; 0 is the most that sample_time allows. Lower it for slow PWM", minimum=0.0
    )
    ramp_time: float = Parameter(0.01, "s", "Time constant with which p_ref and q_ref are followed", minimum=0.0)
    k_sag: float = Parameter(
        0.0,
        "1",
        "Reactive current over i_max, for each unit of a sag beyond 0.1; grid codes ask for 2",
        minimum=0.0,
        maximum=6.0,
    )

    pll: Pll = Part()
    ride_through: RideThrough = Part()
    support: float = State("1", "The reactive current that a sag calls for, over i_max")
    p_asked: float = State("W", "Last good p_ref")
    q_asked: float = State("var", "Last good q_ref")
    p_set: float = State("W", "The active power that the current loop aims at")
    q_set: float = State("var")

    def abruptness(self) -> float:
        return 1.0 / (1.0 + (math.tau * self.f_grid * self.ramp_time) ** 2)

    def start_grid_control(self) -> None:
        self.require_samples(MIN_SAMPLES_PER_PERIOD)
        self.pll.setup(self.sample_time, self.f_grid)
        self.ride_through.setup(self.sample_time, self.f_grid)

    def lock_on(self, v: complex, v_most: float) -> None:
        """Follow this vector of the grid voltage. The converter can make `v_most`."""
        self.ride_through.update(self.pll, v, max(LEAST_GRID_VOLTAGE * v_most, 1e-3))

    def controls_harmonics(self) -> bool:
        return True

    def current_limit(self) -> float:
        return self.i_max

    def ramp(self, gap: complex, power_per_ampere: float) -> complex:
        """The part of the way to the power's aim that this tick goes."""
        return self.sample_time / (self.sample_time + self.ramp_time) * gap

    def current_reference(self, phases: int, p_lowest: float, p_highest: float) -> tuple[float, float]:
        """The peak current as a vector d + jq, with d along the grid voltage."""
        self.p_asked = self.sound(self.p_ref, self.p_asked)
        self.q_asked = self.sound(self.q_ref, self.q_asked)
        if not self.pll.locked or self.blocked >= 0.5:
            self.status |= status.CURTAILED if self.pll.locked else status.NO_GRID
            self.p_set = self.q_set = self.support = 0.0
            return 0.0, 0.0
        power_per_ampere = 0.5 * phases * self.pll.smooth_amplitude
        most = power_per_ampere * self.current_limit()
        asked = complex(self.p_asked, self.q_asked)
        aim = _within(complex(clip(asked.real, p_lowest, p_highest), asked.imag), most)
        if aim != asked:
            self.status |= status.CURTAILED
        power = complex(self.p_set, self.q_set)
        power += self.ramp(aim - power, power_per_ampere)
        # The limits apply after the ramp as well, since they can close in faster than it follows.
        power = _within(complex(clip(power.real, p_lowest, p_highest), power.imag), most)
        self.p_set, self.q_set = power.real, power.imag
        q = self._with_support(most) if self.k_sag > 0.0 else self.q_set
        self.ride_through.pull = -math.copysign(1.0, self.p_set) if abs(self.p_set) > abs(q) else 0.0
        return self.p_set / power_per_ampere, -q / power_per_ampere

    def _with_support(self, most: float) -> float:
        """The reactive power, with what holds the voltage up in a sag. That comes first, and `p_set` gives way."""
        wanted = clip(self.k_sag * (self.ride_through.depth(self.pll) - DEAD_BAND), 0.0, 1.0)
        # A weak grid closes a loop around this, so a higher gain must come more slowly.
        self.support += 4.0 / max(self.k_sag, 2.0) * self.f_grid * self.sample_time * (wanted - self.support)
        q = max(self.q_set - self.support * most, -most)
        room = math.sqrt(max(most * most - q * q, 0.0))
        if wanted > 0.0 and abs(self.p_set) > room:
            self.status |= status.CURTAILED
        self.p_set = clip(self.p_set, -room, room)
        return q


def voltage_in_service(v_dc: list[float], bypass: list[float], first: int, count: int) -> float:
    """The most that `count` modules in series can make, from module `first` on."""
    total = 0.0
    for k in range(first, first + count):
        if bypass[k] < 0.5 and is_sound(v_dc[k]):
            total += max(v_dc[k], 0.0)
    return total


def _within(power: complex, most: float) -> complex:
    apparent = abs(power)
    return power * (most / apparent) if apparent > most else power
