"""The PI-based method that Liang et al. 2023 compare with (their reference 10, as section I describes it)."""

import math

from socfmu.controllers.balancing.water_fill import WaterFill
from socfmu.controllers.chb.base import ChbController
from socfmu.controllers.filters import DELAY, ArmCurrent
from socfmu.controllers.numerics import clip
from socfmu.fmu_src.block import Parameter, Part, State


class ChbPi(ChbController):
    """A PI controller for each module adds a voltage in phase with the current. It knows no power or SoC limit.

    A comparison in G. Liang et al., "Model Predictive Control for Inter-Submodule State-of-Charge Balancing in
    Cascaded H-Bridge Converter-Based Battery Energy Storage Systems", 2023, figure 5(c). The paper gives no gains.
    The integral gain follows from k_p, the capacity and the current, so that the damping holds at any load.
    """

    k_p: float = Parameter(60.0, "1", "Added modulation amplitude for each unit of SoC error", minimum=0.0, maximum=1e6)
    damping: float = Parameter(1.0, "1", "Damping ratio, which sets the integral gain", minimum=0.1, maximum=1e6)

    current: ArmCurrent = Part()
    voltages: WaterFill = Part(n="cells")
    integral: list[float] = State("1", length="cells")
    running: bool = State()

    def start(self) -> None:
        super().start()
        self.current.setup(self.sample_time, 1.0 / self.f_grid, self.i_min)
        self.voltages.setup()

    def balance(self, v_ref: float, i_arm: float, p_ref: float) -> None:
        arm = self.arm
        self.current.update(i_arm)
        if not (self.enabled and arm.soc_known and arm.total_voltage > 0.0):
            self.running = False
            super().balance(v_ref, i_arm, p_ref)
            return

        per_peak = 1.0 / (math.sqrt(2.0) * self.current.rms)
        in_phase = self.current.ahead(DELAY) * per_peak
        watts_per_volt = self.current.squares.value * per_peak
        mean_soc = arm.mean_soc()
        added = 0.0
        for k in range(self.cells):
            voltage = arm.voltage[k]
            amplitude = voltage * self._pi(k, mean_soc - arm.soc[k], watts_per_volt) if voltage > 0.0 else 0.0
            self.voltages.wish[k] = amplitude * in_phase
            self.voltages.slope[k] = voltage
            self.voltages.low[k] = -voltage
            self.voltages.high[k] = voltage
            self.p_cmd[k] = amplitude * watts_per_volt
            added += self.p_cmd[k]
        self.running = True
        # This adds each module's share of v_ref, and hands what a saturated module cannot make to the others.
        self.voltages.solve(0, self.cells, v_ref)
        arm.modulate(self.voltages.value)
        per_volt = (p_ref - added) / arm.total_voltage
        for k in range(self.cells):
            self.p_cmd[k] += per_volt * arm.voltage[k]
        self.offer()

    def _pi(self, k: int, error: float, watts_per_volt: float) -> float:
        """The amplitude that module k adds, as a fraction of its DC voltage."""
        proportional = self.k_p * error
        if not self.running or self.arm.service_changed:
            # This start cancels the controller's zero, so that the SoCs meet without overshoot.
            self.integral[k] = -0.5 * proportional
        # The integral gain is k_p times the crossover frequency, over 4 damping^2.
        gain = (
            self.k_p * self.arm.voltage[k] * self.sample_time / (4.0 * self.damping * self.damping * self.arm.energy(k))
        )
        self.integral[k] += proportional * gain * watts_per_volt
        output = clip(proportional + self.integral[k], -1.0, 1.0)
        self.integral[k] = output - proportional
        return output
