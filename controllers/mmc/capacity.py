"""The method that Liang et al. 2018 propose. Its equations are in soc.py; only the weights differ."""

from socfmu.controllers.arm import Arm
from socfmu.controllers.mmc.soc import MmcSoc


class MmcCapacity(MmcSoc):
    """Three-level SoC feedback, with the power shared by capacity, so that unequal batteries stay level.

    H. Liang et al., "State-of-Charge Balancing Control of a Modular Multilevel Converter with an Integrated Battery
    Energy Storage", 2018, figures 12 and 13. The paper gives no gains.
    """

    def weight(self, arm: Arm, i: int) -> float:
        """The C of equations 13, 17 and 20, times the voltage (equation 9) in case the batteries differ in that too."""
        return arm.energy(i)
