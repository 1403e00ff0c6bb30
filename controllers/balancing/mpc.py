"""Model predictive control of the modules of one arm.

G. Liang et al., "Model Predictive Control for Inter-Submodule State-of-Charge Balancing in Cascaded H-Bridge
Converter-Based Battery Energy Storage Systems", 2023. Equation numbers are the paper's.
"""

from socfmu.controllers.arm import Arm
from socfmu.controllers.balancing.arm_balancer import ArmBalancer
from socfmu.fmu_src.block import State

LEAST_SPAN = 2e-4
"""The horizon is at least the time in which full power moves this much SoC. The paper's law is dead-beat, so its gain
grows with the capacity, and the little power that switching ripple moves unseen would set large batteries swinging."""
BEARABLE_RIPPLE = 0.8
"""Unequal indices cause ripple, and the last module below its limit takes up the ripple of the whole arm's power. Once
that is more than this part of a module's limit, the two would feed each other, so the span grows by the rest."""


class ArmMpc(ArmBalancer):
    """Chooses the powers that leave the least SoC imbalance one `allocation_time` from now (equations 13 to 15)."""

    ripple: float = State("A", "The mean step of the current's ripple in a sample, if the caller knows it")

    def pose(self, arm: Arm, total: float) -> None:
        """Equation 27, written as the distance from its unconstrained solution in the metric of H."""
        alpha_sum, soc_bal = self.balance_point(arm)
        allowed = 0.5 * (sum(self.p_max) - sum(self.p_min))
        full_power = min(allowed, arm.total_voltage * self.current.rms)
        t_d = self.allocation_time
        if full_power > 0.0:
            ripple = self.ripple * arm.total_voltage * self.n / allowed * min(abs(total) / allowed, 1.0)
            span = LEAST_SPAN + max(ripple - BEARABLE_RIPPLE, 0.0)
            t_d = max(t_d, span * alpha_sum / full_power)
        soc_bal_next = soc_bal + total * t_d / alpha_sum  # equation 21
        for i in range(self.n):
            soc = arm.soc[i] if arm.soc_known else soc_bal
            self.allocator.problem.wish[i] = self.alpha[i] / t_d * (soc_bal_next - soc)  # equation 30
            self.allocator.problem.slope[i] = (self.alpha[i] / alpha_sum) ** 2  # equation 24, inverted and scaled
