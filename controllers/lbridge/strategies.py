"""The four strategies of Table 6.

A. Bani Ahmad, C. A. Ooi, D. Ishak and J. Teh, "State-of-Charge Balancing Control for ON/OFF-Line Internal Cells Using
Hybrid Modular Multi-Level Converter and Parallel Modular Dual L-Bridge in a Grid-Scale Battery Energy Storage System",
IEEE Access 7, 2019, doi:10.1109/ACCESS.2018.2885083. The main strategy is in main_strategy.py, the supplementary one
with equations 4 and 5 in supplementary.py, and Table 1 in base.py.
"""

from socfmu.controllers.lbridge.base import LBridgeController


class LBridgeCell(LBridgeController):
    """Cell priority: the emptiest cells charge first, and the fullest discharge first.

    Bani Ahmad et al. 2019, doi:10.1109/ACCESS.2018.2885083, CPMBS (figure 4). It needs grid current to balance.
    """


class LBridgeModule(LBridgeController):
    """Module priority: modules go by their mean SoC, and the cells within each by their own.

    Bani Ahmad et al. 2019, doi:10.1109/ACCESS.2018.2885083, MPMBS (figure 5). It needs grid current to balance.
    """

    MODULE_PRIORITY = True


class LBridgeCellSbs(LBridgeCell):
    """Cell priority, while idle full cells feed idle empty ones through a resistor, also off line.

    Bani Ahmad et al. 2019, doi:10.1109/ACCESS.2018.2885083, CPMBS with SBS (figures 4 and 8).
    """

    SUPPLEMENTARY = True


class LBridgeModuleSbs(LBridgeModule):
    """Module priority, while idle full cells feed idle empty ones through a resistor, also off line.

    Bani Ahmad et al. 2019, doi:10.1109/ACCESS.2018.2885083, MPMBS with SBS (figures 5 and 8).
    """

    SUPPLEMENTARY = True
