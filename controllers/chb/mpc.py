"""The method that Liang et al. 2023 propose. Its equations are in balancing/mpc.py, since other families use them."""

from socfmu.controllers.balancing.mpc import ArmMpc
from socfmu.controllers.chb.constrained import ChbConstrained
from socfmu.fmu_src.block import Part


class ChbMpc(ChbConstrained):
    """Constrained model predictive control: the fastest balancing within the power and SoC limits.

    G. Liang et al., "Model Predictive Control for Inter-Submodule State-of-Charge Balancing in Cascaded H-Bridge
    Converter-Based Battery Energy Storage Systems", 2023, section III. The quadratic program is solved exactly, in
    bounded time.
    """

    balancer: ArmMpc = Part(n="cells")
