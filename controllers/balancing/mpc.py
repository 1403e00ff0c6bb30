"""Model predictive control of the modules of one arm.

G. Liang et al., "Model Predictive Control for Inter-Submodule State-of-Charge Balancing in Cascaded H-Bridge
Converter-Based Battery Energy Storage Systems", 2023. Equation numbers are the paper's.
"""

from socfmu.controllers.arm import Arm
from socfmu.controllers.balancing.arm_balancer import ArmBalancer


class ArmMpc(ArmBalancer):
    """Chooses the powers that leave the least SoC imbalance one `allocation_time` from now (equations 13 to 15)."""

    def pose(self, arm: Arm, total: float) -> None:
        """Equation 27, written as the distance from its unconstrained solution in the metric of H."""
        t_d = self.allocation_time
        alpha_sum, soc_bal = self.balance_point(arm)
        soc_bal_next = soc_bal + total * t_d / alpha_sum  # equation 21
        for i in range(self.n):
            soc = arm.soc[i] if arm.soc_known else soc_bal
            self.allocator.problem.wish[i] = self.alpha[i] / t_d * (soc_bal_next - soc)  # equation 30
            self.allocator.problem.slope[i] = (self.alpha[i] / alpha_sum) ** 2  # equation 24, inverted and scaled
