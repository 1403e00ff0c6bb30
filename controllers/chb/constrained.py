"""The strategies that command module powers, and so keep power and SoC limits."""

import math

from socfmu.controllers.balancing.arm_balancer import ArmBalancer
from socfmu.controllers.balancing.margins import METERING_ERROR, power_margin_parameter
from socfmu.controllers.balancing.sorting import Sorter
from socfmu.controllers.chb.base import ChbController
from socfmu.controllers.numerics import LARGEST_MEASUREMENT, clip
from socfmu.fmu_src.block import Parameter, Part, State

USABLE_HEADROOM = 0.9
"""The power controller comes close to the disparity limit, but a SoC limit must not depend on reaching it."""
LARGEST_LOSS = 0.1
"""The fraction by which the grid's power may exceed the arm's limit to make up for the filter."""


def largest_power_fraction(w: float, w_arm: float, v_peak: float) -> float:
    """The disparity limit in closed form, for a sinusoidal current in phase with the voltage.

    It is the mean of |i| min(w, |v| + w_arm - w) for modules of voltage w, as a fraction of the arm's power.
    """
    excess = max(2.0 * w - w_arm, 0.0)
    sine = min(excess / v_peak, 1.0)
    cosine = math.sqrt(1.0 - sine * sine)
    lost = excess * (1.0 - cosine) - 0.5 * v_peak * (math.asin(sine) - sine * cosine)
    return 4.0 * (w - lost) / (math.pi * v_peak)


class ChbConstrained(ChbController):
    """Runs an `ArmBalancer`. A strategy redeclares `balancer` with its own class."""

    power_margin: float = power_margin_parameter(0.0)
    jump_margin: float = Parameter(
        0.15, "1", "Part of a reactive power kept from the limits, in case its angle jumps", minimum=0.0, maximum=1.0
    )

    balancer: ArmBalancer = Part(n="cells")
    sorter: Sorter = Part(n="cells")
    order: list[int] = State(length="cells")
    least_power: float = State("W")
    most_power: float = State("W")
    least_is_old: bool = State(description="The limits have changed since")
    most_is_old: bool = State()

    def start(self) -> None:
        super().start()
        self.balancer.setup(self.sample_time, self.f_grid, self.allocation_time, self.i_min)
        self.balancer.jump_margin = self.jump_margin * self.abruptness()
        self.balancer.efficiency[:] = self.efficiency
        for k in range(self.cells):
            self.order[k] = k

    def take_limits(self) -> None:
        self.balancer.power_margin, self.balancer.metering_error = self.power_margin, METERING_ERROR
        self.balancer.set_limits(self.p_min, self.p_max, 0, self.soc_min, self.soc_max)
        super().take_limits()

    def balance(self, v_ref: float, i_arm: float, p_ref: float) -> None:
        self.status |= self.balancer.update(self.arm, v_ref, i_arm, p_ref, self.enabled)
        self.p_cmd[:] = self.balancer.command
        self.offer()

    def power_range(self, v_peak: float) -> tuple[float, float]:
        if self.balancer.limits_are_new:
            self.least_is_old = self.most_is_old = True
        if (self.least_is_old or self.most_is_old) and self.balancer.take_turn():
            self._renew_one_end(clip(v_peak, 1e-6, max(self.arm.total_voltage, 1e-6)))
        if not self.enabled:
            return super().power_range(v_peak)
        # The grid also feeds the filter's loss; but a limit never makes power flow that was not asked for.
        offset = self.balancer.offset
        lowest = clip(self.least_power - offset, (1.0 + LARGEST_LOSS) * self.least_power, 0.0)
        return lowest, clip(self.most_power - offset, 0.0, (1.0 + LARGEST_LOSS) * self.most_power)

    def _renew_one_end(self, v_peak: float) -> None:
        """First the end towards which the power flows."""
        allocator = self.balancer.allocator
        if self.most_is_old and (allocator.total >= 0.0 or not self.least_is_old):
            self.most_power, self.most_is_old = self._most_power(allocator.problem.high, v_peak), False
        else:
            self.least_power, self.least_is_old = -self._most_power(allocator.problem.low, v_peak), False

    def _most_power(self, limits: list[float], v_peak: float) -> float:
        """The modules with the tightest limits must take whatever the others cannot, and that bounds the total."""
        voltage = self.arm.voltage
        for k in range(self.cells):
            self.sorter.key[k] = abs(limits[k]) / voltage[k] if voltage[k] > 0.0 else 0.0
        self.sorter.sort(self.order, 0, self.cells)
        most = LARGEST_MEASUREMENT
        allowed = 0.0
        others = self.arm.total_voltage
        for k in self.order:
            allowed += abs(limits[k])
            others -= voltage[k]
            share = others / self.arm.total_voltage if others > 0.0 else 0.0
            headroom = largest_power_fraction(others, self.arm.total_voltage, v_peak) - share
            forced = 1.0 - share - USABLE_HEADROOM * headroom
            if forced > 1e-9:
                most = min(most, allowed / forced)
        return most
