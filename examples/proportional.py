"""The controller of 2_own_controller.py."""

import numpy as np

from socfmu import Parameter
from socfmu.controllers.chb.base import ChbController


class Proportional(ChbController):
    """An emptier module makes more of the voltage while charging, and less while discharging."""

    gain: float = Parameter(10.0, "1", "Added share of the voltage for each unit of SoC", minimum=0.0)

    def balance(self, v_ref, i_arm, p_ref):
        arm = self.arm
        super().balance(v_ref, i_arm, p_ref)  # equal shares of v_ref, in arm.m
        if self.enabled and arm.soc_known and min(arm.voltage) > 0:
            lack = np.mean(arm.soc) - np.array(arm.soc)
            extra = np.sign(p_ref) * self.gain * lack * v_ref / self.cells / arm.voltage
            room = (1 - np.sign(extra) * arm.m) / np.maximum(abs(extra), 1e-9)
            self.m = arm.m + extra * min(1, room.min())  # as much of it as keeps each index within -1 and 1
