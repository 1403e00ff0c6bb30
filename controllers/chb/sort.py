"""The sorting-based method that Liang et al. 2023 compare with (their reference 18, as section I describes it)."""

import math

from socfmu.controllers.balancing.sorting import Sorter
from socfmu.controllers.chb.base import ChbController
from socfmu.controllers.filters import DELAY, ArmCurrent, PeriodMean
from socfmu.fmu_src.block import Part, State


class ChbSort(ChbController):
    """Inserts the emptiest modules first while the arm charges, the fullest first otherwise. It knows no limit.

    A comparison in G. Liang et al., "Model Predictive Control for Inter-Submodule State-of-Charge Balancing in
    Cascaded H-Bridge Converter-Based Battery Energy Storage Systems", 2023, figure 5(d). As in level-shifted PWM, one
    module at a time switches. It commands no powers, so p_cmd is what each module took in the last grid period.
    """

    MOVES_CARRIERS = False  # a module that switches alone has no ripple to cancel

    current: ArmCurrent = Part()
    sorter: Sorter = Part(n="cells")
    order: list[int] = State(description="The modules by rising SoC", length="cells")
    taken: list[PeriodMean] = Part(length="cells")

    def start(self) -> None:
        super().start()
        self.current.setup(self.sample_time, 1.0 / self.f_grid, self.i_min)
        for k in range(self.cells):
            self.order[k] = k
            self.taken[k].setup(self.sample_time, 1.0 / self.f_grid)

    def balance(self, v_ref: float, i_arm: float, p_ref: float) -> None:
        self.current.update(i_arm)
        coming = self.current.ahead(DELAY)
        if self.enabled and self.arm.soc_known and self.current.rms > self.i_min:
            self._insert(v_ref, v_ref * coming >= 0.0)
        else:
            self.arm.share_equally(v_ref)
        clock = self.taken[0].clock
        ended = clock.update()
        for k in range(self.cells):
            self.taken[k].add(self.arm.m[k] * self.arm.voltage[k] * coming, clock, ended)
            self.p_cmd[k] = self.taken[k].value if self.arm.voltage[k] > 0.0 else 0.0
        self.offer()

    def _insert(self, v_ref: float, charging: bool) -> None:
        self.sorter.key[:] = self.arm.soc
        self.sorter.sort(self.order, 0, self.cells)
        missing = abs(v_ref)
        for position in range(self.cells):
            k = self.order[position if charging else self.cells - 1 - position]
            voltage = min(missing, self.arm.voltage[k])
            self.arm.m[k] = math.copysign(voltage / self.arm.voltage[k], v_ref) if voltage > 0.0 else 0.0
            missing -= voltage
