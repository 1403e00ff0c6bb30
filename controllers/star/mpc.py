"""Balances a whole three-phase converter: by zero-sequence voltage between the phases, and by MPC within each."""

import math

from socfmu.controllers.arm import Arm
from socfmu.controllers.balancing.margins import power_margin_parameter
from socfmu.controllers.chb.mpc import ChbMpc
from socfmu.controllers.numerics import LARGEST_MEASUREMENT, clip
from socfmu.controllers.star.between_phases import StarOptimal
from socfmu.controllers.star.injection import zero_sequence_range
from socfmu.controllers.star.unrest import Unrest
from socfmu.fmu_src.block import Parameter, Part

RESERVE = 0.02
"""The part of a phase's power range that the injection leaves unused, so that its modules can still differ."""
RESPONSE_PERIODS = 0.5
"""Module powers are corrected this slowly, since a slow carrier cannot follow an index that changes fast."""
FOREWARNING = 3.0
"""A change of a phase's apparent power that has just begun is taken to grow this many times."""
USABLE_REACH = 0.9
"""A limit must not depend on the very last of what injection can move."""
TIGHT = 0.8
"""A limit is tight if it allows less power for each volt than this part of the phase's mean."""
NEARLY_IDLE = 0.1
"""Below this part of DC voltage times current, the direction of the power is open."""


def _even_part(arm: Arm, limits: list[float]) -> float:
    """The part of its DC voltage that an arm makes if each module's index is scaled down to its limit."""
    per_volt = TIGHT * abs(sum(limits)) / arm.total_voltage if arm.total_voltage > 0.0 else 0.0
    if per_volt == 0.0:
        return 1.0
    lost = 0.0
    for k in range(arm.n):
        lost += max(arm.voltage[k] - abs(limits[k]) / per_volt, 0.0)
    return 1.0 - lost / arm.total_voltage


class StarMpc(StarOptimal):
    """Levels all modules within their power and SoC limits: star_optimal between the phases, chb_mpc within each.

    The zero-sequence voltage gives no phase more power than its modules can take. Within a phase, the method is that of
    G. Liang et al., "Model Predictive Control for Inter-Submodule State-of-Charge Balancing in Cascaded H-Bridge
    Converter-Based Battery Energy Storage Systems", 2023.
    """

    allocation_time: float = Parameter(0.05, "s", "Time between power distributions", minimum=1e-7, maximum=3600.0)
    power_margin: float = power_margin_parameter(0.03)
    jump_margin: float = Parameter(
        0.15, "1", "Part of a reactive power kept from the limits, in case its angle jumps", minimum=0.0, maximum=1.0
    )

    phases: list[ChbMpc] = Part(length=3, cells="cells")  # type: ignore[assignment]
    unrest: Unrest = Part()

    def start(self) -> None:
        super().start()
        self.unrest.blend = self.sample_time * self.f_grid

    def start_phase(self, k: int) -> None:
        phase = self.phases[k]
        phase.allocation_time = self.allocation_time
        phase.power_margin = self.power_margin
        phase.jump_margin = self.jump_margin  # also behind a ramp, since injection is slow to turn with the current
        super().start_phase(k)
        phase.balancer.power.response_time = max(phase.balancer.power.response_time, RESPONSE_PERIODS / self.f_grid)
        phase.balancer.turns, phase.balancer.until_turn = 3, k

    def pass_limits(self, k: int) -> None:
        super().pass_limits(k)
        phase = self.phases[k]
        phase.soc_min = self.injection.soc_min = self.soc_min
        phase.soc_max = self.injection.soc_max = self.soc_max
        for j in range(self.cells):
            phase.p_max[j] = self.p_max[k * self.cells + j]
            phase.p_min[j] = self.p_min[k * self.cells + j]

    def modulate(self, v_ref: list[float], i_phase: list[float]) -> None:
        self.unrest.update(i_phase, self.injection.phasors)
        self.injection.caution = self.unrest.change
        for k in range(3):
            self._brief(k)
            self.phases[k].enabled = self.enabled  # the limits hold without a current too
            lowest, highest = self.phases[k].power_range(self.injection.phasors.amplitude(k))
            self.injection.p_lowest[k] = (1.0 - RESERVE) * lowest
            self.injection.p_highest[k] = (1.0 - RESERVE) * highest
            if self.phases[k].balancer.limits_are_new:
                self.injection.usable[k] = self._usable(self.phases[k]) if self.enabled else 1.0
        before = self.v_zero
        super().modulate(v_ref, i_phase)
        if any(phase.balancer.power.forced != 0.0 for phase in self.phases) and not self.injection.saturated:
            self._relieve(v_ref, before)

    def phase_power(self, k: int) -> float:
        return self.injection.phase_power(k)

    def power_range(self) -> tuple[float, float]:
        return -self._most_power(self.injection.p_lowest, -1.0), self._most_power(self.injection.p_highest, 1.0)

    def _brief(self, k: int) -> None:
        """Tell phase k what it cannot see by itself."""
        balancer, power = self.phases[k].balancer, self.injection.phase_power(k)
        balancer.v_injected, balancer.p_injected = self.v_zero, power - self.injection.phasors.power[k]
        balancer.ripple = self.unrest.ripple
        balancer.power.expect(FOREWARNING * self.unrest.change)

    def _relieve(self, v_ref: list[float], before: float) -> None:
        """Injection follows a change of power only within periods. Until then, it yields to the modules' limits."""
        lowest, highest = -math.inf, math.inf
        for k in range(3):
            least, most = self.phases[k].balancer.power.leeway(v_ref[k] + self.v_zero)
            lowest, highest = max(lowest, least), min(highest, most)
        # Where no change suits all three phases, the least that suits some is taken.
        change = clip(0.0, min(lowest, highest), max(lowest, highest))
        step = self.slew_max * self.sample_time
        wish = clip(self.v_zero + change, before - step, before + step)
        lowest, highest = zero_sequence_range(v_ref, self.injection.v_dc, self.m_max)
        change = clip(wish, lowest, highest) - self.v_zero
        self.v_zero = self.injection.v_zero = self.v_zero + change
        for k in range(3):
            phase = self.phases[k]
            if phase.arm.total_voltage > 0.0:
                phase.balancer.power.shift(phase.arm, change)
                phase.arm.show(phase.m, 0)
                for j in range(self.cells):
                    self.m[k * self.cells + j] = phase.arm.m[j]

    def _usable(self, phase: ChbMpc) -> float:
        """A phase at its full voltage needs all its modules, and so forces power on one whose limit is tight."""
        arm, limits = phase.arm, phase.balancer.allocator.problem
        total = self.injection.phasors.total_power()
        apparent = arm.total_voltage * self.injection.phasors.current
        usable = 1.0
        if total > -NEARLY_IDLE * apparent:
            usable = _even_part(arm, limits.high)
        if total < NEARLY_IDLE * apparent or not self.injection.has_current:
            usable = min(usable, _even_part(arm, limits.low))
        return usable

    def _most_power(self, limits: list[float], sign: float) -> float:
        """Injection can relieve one phase, or two, of only so much of its third, and that bounds the total."""
        allowed = [max(sign * limits[0], 0.0), max(sign * limits[1], 0.0), max(sign * limits[2], 0.0)]
        total = allowed[0] + allowed[1] + allowed[2]
        most = min(total, LARGEST_MEASUREMENT)
        amplitude = self.injection.phasors.pll.amplitude
        for k in range(3):
            least_added, most_added = self.injection.reach.in_phase_range(k)
            unused = 0.5 * (1.0 - USABLE_REACH) * (most_added - least_added)
            alone = amplitude + least_added + unused
            others = 2.0 * amplitude - most_added + unused
            if alone * most > 3.0 * amplitude * allowed[k]:
                most = 3.0 * amplitude * allowed[k] / alone
            if others * most > 3.0 * amplitude * (total - allowed[k]) and others > 0.0:
                most = 3.0 * amplitude * (total - allowed[k]) / others
        return most
