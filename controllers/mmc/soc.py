"""The three-level balancing of Liang et al. 2018, section 3."""

from socfmu.controllers.arm import Arm
from socfmu.controllers.balancing.water_fill import WaterFill
from socfmu.controllers.mmc import flags
from socfmu.controllers.mmc.base import MmcController
from socfmu.fmu_src.block import Parameter, Part, State

IDLE = 0.01
"""Balancing within an arm fades out where its power is below this fraction of its DC voltage times its RMS current."""
LEAST_CURRENT = 1e-3
"""The fraction of i_arm_max below which a current counts as noise."""


class MmcSoc(MmcController):
    """Proportional SoC feedback between phases, between arms and between modules. It ignores capacities.

    H. Liang et al., "State-of-Charge Balancing Control of a Modular Multilevel Converter with an Integrated Battery
    Energy Storage", 2018, figure 11. Unequal capacities leave it with a standing error. The paper gives no gains.
    """

    k_phase: float = Parameter(1.8e6, "W", "Power into a phase for each unit of SoC", minimum=0.0, maximum=1e15)
    k_arm: float = Parameter(4.5e5, "W", "Power from arm to arm for each unit of SoC", minimum=0.0, maximum=1e15)
    k_module: float = Parameter(4e5, "W", "Power into a module for each unit of SoC", minimum=0.0, maximum=1e15)

    serving: list[float] = State("1", "Modules in service in each arm", length=6)
    size: list[float] = State(description="The sum of their weights", length=6)
    arm_soc: list[float] = State("1", "Their mean SoC", length=6)
    ratio: list[float] = State("1", "Equation 21: each module's share of its arm's voltage", length="count")
    fill: WaterFill = Part(n="cells")
    drifting: list[bool] = State(description="A module cannot make its ratio even without feedback", length=6)
    has_ratios: list[bool] = State(length=6)

    def start(self) -> None:
        super().start()
        self.fill.setup()

    def weight(self, arm: Arm, i: int) -> float:
        """A module's claim on the battery power before any feedback. Equation 11 gives all the same."""
        return 1.0 if arm.voltage[i] > 0.0 else 0.0

    def plan(self) -> None:
        if self.plan_due:
            for a in range(6):
                self._survey(a)
            self._balance_arms()

    def share(self, a: int, v_arm: float) -> None:
        arm, fill = self.arms[a], self.fill
        if not (self.enabled and self.meters[a].v_peak > 0.0 and arm.total_voltage > 0.0):
            self.has_ratios[a] = False
            super().share(a, v_arm)
            return
        if self.meters[a].is_new or arm.service_changed or not self.has_ratios[a]:
            self._balance_modules(a)
        # The ratios fit the last period's peak. Should the voltage pass it, the others make up for a full module.
        fits = True
        for i in range(self.cells):
            fill.value[i] = self.ratio[a * self.cells + i] * v_arm
            fits = fits and fill.value[i] <= arm.voltage[i]
        if not fits:
            fill.wish[:] = fill.value
            fill.slope[:] = arm.voltage
            fill.high[:] = arm.voltage
            fill.solve(0, self.cells, v_arm)
        if self.drifting[a]:
            self.status |= flags.DRIFTING
        arm.modulate(fill.value)
        self.offer(a)

    def _survey(self, a: int) -> None:
        arm = self.arms[a]
        self.serving[a] = self.size[a] = self.arm_soc[a] = 0.0
        for i in range(self.cells):
            if arm.voltage[i] > 0.0:
                self.serving[a] += 1.0
                self.size[a] += self.weight(arm, i)
                self.arm_soc[a] += arm.soc[i]
        self.arm_soc[a] /= max(self.serving[a], 1.0)

    def _balance_arms(self) -> None:
        """Figures 3 and 5."""
        if min(self.size) <= 0.0:
            # An arm without modules can make no voltage, so there is nothing to steer with.
            for a in range(6):
                self.wanted[a] = 0.0
            return
        feedback = 1.0 if self.soc_known else 0.0
        phase_soc = [0.0] * 3
        for k in range(3):
            u, d = 2 * k, 2 * k + 1
            stored = self.serving[u] * self.arm_soc[u] + self.serving[d] * self.arm_soc[d]
            phase_soc[k] = stored / (self.serving[u] + self.serving[d])
        p_battery = self.total_power()  # equation 10
        for k in range(3):
            u, d = 2 * k, 2 * k + 1
            size = self.size[u] + self.size[d]
            p_ph = size / sum(self.size) * p_battery  # equation 13
            p_delta = feedback * self.k_phase * (sum(phase_soc) / 3.0 - phase_soc[k])  # equation 14
            p_phase = p_ph + p_delta  # equation 12
            p_difference = (self.size[u] - self.size[d]) / size * p_phase  # equation 17, with the phase's own power
            p_shift = feedback * self.k_arm * (self.arm_soc[d] - self.arm_soc[u]) + 0.5 * p_difference  # equation 16
            self.wanted[u] = 0.5 * p_phase + p_shift - self.natural_power(u)
            self.wanted[d] = 0.5 * p_phase - p_shift - self.natural_power(d)

    def _balance_modules(self, a: int) -> None:
        """Figure 6."""
        arm, meter, fill = self.arms[a], self.meters[a], self.fill
        self._survey(a)
        p_arm = self.arm_power(a)
        idle = arm.total_voltage * max(IDLE * meter.i_rms, LEAST_CURRENT * self.i_arm_max)
        # 1 / p_arm, which also supplies the sign S_arm, except that it goes smoothly through zero.
        per_watt = p_arm / max(p_arm * p_arm, idle * idle) if arm.soc_known else 0.0
        v_peak = min(meter.v_peak, arm.total_voltage)
        self.drifting[a] = False
        for i in range(self.cells):
            p_delta = self.k_module * (self.arm_soc[a] - arm.soc[i])  # equation 19
            fill.wish[i] = self.weight(arm, i) / self.size[a] + p_delta * per_watt  # equations 18, 20 and 21
            fill.slope[i] = self.weight(arm, i)
            fill.high[i] = arm.voltage[i] / v_peak  # in place of equation 22
            if self.weight(arm, i) / self.size[a] > fill.high[i] + 1e-9:
                self.drifting[a] = True
        fill.solve(0, self.cells, 1.0)
        for i in range(self.cells):
            self.ratio[a * self.cells + i] = fill.value[i]
        self.has_ratios[a] = True
