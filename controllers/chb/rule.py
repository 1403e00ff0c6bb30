"""The constrained rule-based method: Liang et al. 2023, section II-C. Equation numbers are the paper's."""

from socfmu.controllers.arm import Arm
from socfmu.controllers.balancing.arm_balancer import ArmBalancer
from socfmu.controllers.chb.constrained import ChbConstrained
from socfmu.fmu_src.block import Parameter, Part, State

LEAST_POWER_FRACTION = 0.05
"""Equation 11 never ends without active power. So the pace is at least this fraction of voltage times current."""


class ArmRule(ArmBalancer):
    """Gives each module power in proportion to its distance from a target SoC, so that all arrive together."""

    target_charging: float = State("1")
    target_discharging: float = State("1")

    def pose(self, arm: Arm, total: float) -> None:
        alpha_sum, soc_bal = self.balance_point(arm)
        distance = self.target_charging - soc_bal if total >= 0.0 else soc_bal - self.target_discharging
        if distance <= 0.0:
            # Past the target equation 11 turns negative and the method would diverge, so it aims at the limit.
            distance = self.soc_max - soc_bal if total >= 0.0 else soc_bal - self.soc_min
        pace = max(abs(total), LEAST_POWER_FRACTION * arm.total_voltage * self.current.rms)
        t_bal = max(alpha_sum * distance / pace, self.allocation_time)  # equation 11

        problem = self.allocator.problem
        for i in range(self.n):
            lack = soc_bal - arm.soc[i] if arm.soc_known else 0.0
            problem.wish[i] = self.alpha[i] * (total / alpha_sum + lack / t_bal)  # equation 10, with 11 put in
            problem.slope[i] = 1.0
        # Figure 2. The allocator changes the result only if it breaks the disparity limit, and then by the least.
        self.fit_to_limits(arm, problem.wish, total)


class ChbRule(ChbConstrained):
    """Rule-based power distribution: within the limits, but level only on reaching a target SoC.

    The benchmark of G. Liang et al., "Model Predictive Control for Inter-Submodule State-of-Charge Balancing in
    Cascaded H-Bridge Converter-Based Battery Energy Storage Systems", 2023, section II-C.
    """

    target_charging: float = Parameter(0.8, "1", "SoC at which charging modules meet", minimum=0.0, maximum=1.0)
    target_discharging: float = Parameter(0.2, "1", "SoC at which discharging modules meet", minimum=0.0, maximum=1.0)

    balancer: ArmRule = Part(n="cells")

    def start(self) -> None:
        super().start()
        self.balancer.target_charging = self.target_charging
        self.balancer.target_discharging = self.target_discharging
