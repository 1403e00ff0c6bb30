"""State of charge by counting, corrected at rest."""

import math

from socfmu.controllers import status
from socfmu.controllers.estimation.base import (
    C_RATE_MAX,
    OFF_CURVE,
    PLAUSIBLE,
    SECONDS_PER_HOUR,
    V_TOLERANCE,
    Estimator,
    added,
)
from socfmu.controllers.numerics import clip
from socfmu.fmu_src.block import Parameter, State

MEANINGS = {
    status.BAD_VOLTAGE: "A resting battery's voltage is no number or far off its curve, so it corrects nothing",
    status.BAD_INPUT: "A current is no number or above c_rate_max, so it is not counted",
    OFF_CURVE: "A resting battery's voltage lies beyond the ends of its curve, so it corrects nothing",
}


class SocEstimator(Estimator):
    """Coulomb counting, corrected by the pseudo-open-circuit voltage while a battery rests.

    A. Bani Ahmad et al., IEEE Access 7, 2019, doi:10.1109/ACCESS.2018.2885083, equation 1 and section V. A voltage
    that is known to within `v_tolerance` fits a range of SoC, and the estimate is drawn only as far as that range.
    Where the curve is flat, as LFP's is, the range is wide and the count stands.

    It believes its curve. A preset is not your cell, and can draw a correct estimate many points wrong. Fit the cell,
    or use soc_kalman.
    """

    STATUS_MEANINGS = MEANINGS

    c_rate_rest: float = Parameter(0.05, "1/h", "A battery rests below this current per capacity", minimum=0.0)
    c_rate_max: float = C_RATE_MAX
    rest_time: float = Parameter(1e-3, "s", "Rest before the voltage counts; not sped up", minimum=0.0)
    correction_time: float = Parameter(10.0, "s", "Time constant of the correction, in time at rest", minimum=1e-9)
    v_tolerance: float = V_TOLERANCE

    blend: float = State("1", "The part of its way that the correction goes in a sample")
    rested: list[float] = State("s", length="cells")
    v_rc: list[float] = State("V", length="cells")
    mismatch: list[float] = State("1", "Pseudo-open-circuit voltage less the estimate's, filtered", length="cells")
    soc_lost: list[float] = State("1", "To rounding, as the next two", length="cells")
    rested_lost: list[float] = State("s", length="cells")
    v_rc_lost: list[float] = State("V", length="cells")

    def start(self) -> None:
        super().start()
        self.blend = -math.expm1(-self.speed_up * self.sample_time / self.correction_time)

    def tick(self) -> None:
        self.status = 0
        hours = self.speed_up * self.sample_time / SECONDS_PER_HOUR
        for k in range(self.cells):
            current = self.i_bat[k]
            c_rate = current / self.capacity[k]
            if not abs(c_rate) <= self.c_rate_max:
                self.status |= status.BAD_INPUT
                self.rested[k] = self.rested_lost[k] = 0.0
                continue
            if abs(c_rate) <= self.c_rate_rest:
                self.rested[k], self.rested_lost[k] = added(self.rested[k], self.rested_lost[k], self.sample_time)
            else:
                self.rested[k] = self.rested_lost[k] = 0.0
            if self.rested[k] > self.rest_time and self.ocv[self.last] > self.ocv[0]:
                self._correct(k, (self.v_bat[k] - self.r_battery[k] * current - self.v_rc[k]) / self.v_nominal[k])
            soc, self.soc_lost[k] = added(self.soc[k], self.soc_lost[k], c_rate * hours)  # equation 1
            self.soc[k] = clip(soc, 0.0, 1.0)
            step = self.relaxation * (self.r_rc[k] * current - self.v_rc[k])
            self.v_rc[k], self.v_rc_lost[k] = added(self.v_rc[k], self.v_rc_lost[k], step)

    def _correct(self, k: int, pseudo_ocv: float) -> None:
        lowest, highest = self.ocv[0], self.ocv[self.last]
        if not lowest / PLAUSIBLE < pseudo_ocv < highest * PLAUSIBLE:
            self.status |= status.BAD_VOLTAGE
            return
        expected = self.ocv_at(self.soc[k])
        # Filtered first, so that noise does not reach past the tolerance.
        self.mismatch[k] += self.blend * (pseudo_ocv - expected - self.mismatch[k])
        if abs(self.mismatch[k]) <= self.v_tolerance:
            return
        nearest = expected + self.mismatch[k] - math.copysign(self.v_tolerance, self.mismatch[k])
        if not lowest <= nearest <= highest:
            self.status |= OFF_CURVE
            return
        step = self.blend * (self.soc_at(nearest) - self.soc[k])
        self.soc[k], self.soc_lost[k] = added(self.soc[k], self.soc_lost[k], step)
        self.mismatch[k] -= self.ocv_at(self.soc[k]) - expected
