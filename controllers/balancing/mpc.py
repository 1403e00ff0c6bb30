"""Model predictive control of the modules of one arm.

G. Liang et al., "Model Predictive Control for Inter-Submodule State-of-Charge Balancing in Cascaded H-Bridge
Converter-Based Battery Energy Storage Systems", 2023. Equation numbers are the paper's.
"""

from socfmu.controllers.arm import Arm
from socfmu.controllers.balancing.arm_balancer import ArmBalancer

LEAST_SPAN = 2e-4
"""The horizon is at least the time in which full power moves this much SoC. The paper's law is dead-beat, so its gain
grows with the capacity, and the little power that switching ripple moves unseen would set large batteries swinging."""


class ArmMpc(ArmBalancer):
    """Chooses the powers that leave the least SoC imbalance one `allocation_time` from now (equations 13 to 15)."""

    def pose(self, arm: Arm, total: float) -> None:
        """Equation 27, written as the distance from its unconstrained solution in the metric of H."""
        alpha_sum, soc_bal = self.balance_point(arm)
        full_power = min(0.5 * (sum(self.p_max) - sum(self.p_min)), arm.total_voltage * self.current.rms)
        t_d = max(self.allocation_time, LEAST_SPAN * alpha_sum / full_power if full_power > 0.0 else 0.0)
        soc_bal_next = soc_bal + total * t_d / alpha_sum  # equation 21
        for i in range(self.n):
            soc = arm.soc[i] if arm.soc_known else soc_bal
            self.allocator.problem.wish[i] = self.alpha[i] / t_d * (soc_bal_next - soc)  # equation 30
            self.allocator.problem.slope[i] = (self.alpha[i] / alpha_sum) ** 2  # equation 24, inverted and scaled
