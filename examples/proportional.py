"""The controller of 2_own_controller.py."""

import math

from socfmu import Parameter, Part
from socfmu.controllers.balancing.water_fill import WaterFill
from socfmu.controllers.chb.base import ChbController


class Proportional(ChbController):
    """An emptier module makes more of the voltage while charging, and less while discharging."""

    gain: float = Parameter(10.0, "1", "Added share of the voltage for each unit of SoC", minimum=0.0)

    voltages: WaterFill = Part(n="cells")

    def start(self) -> None:
        super().start()
        self.voltages.setup()

    def balance(self, v_ref: float, i_arm: float, p_ref: float) -> None:
        arm = self.arm
        gain = math.copysign(self.gain, p_ref) if self.enabled and arm.soc_known else 0.0
        mean_soc = arm.mean_soc()
        for k in range(self.cells):
            self.voltages.wish[k] = gain * (mean_soc - arm.soc[k]) * v_ref / self.cells
            self.voltages.slope[k] = self.voltages.high[k] = arm.voltage[k]
            self.voltages.low[k] = -arm.voltage[k]
        self.voltages.solve(0, self.cells, v_ref)
        arm.modulate(self.voltages.value)
