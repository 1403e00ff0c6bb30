"""State of charge from each battery's current and voltage."""

import math

from socfmu.controllers import status
from socfmu.controllers.numerics import clip
from socfmu.fmu_src.block import Block, Input, Output, Parameter, Size, State

SECONDS_PER_HOUR = 3600.0
OFF_CURVE = 512
PLAUSIBLE = 1.5
"""A resting voltage that is off the curve's ends by more than this factor is a sensor's fault."""

MEANINGS = {
    status.BAD_VOLTAGE: "A resting battery's voltage is no number or far off its curve, so it corrects nothing",
    status.BAD_INPUT: "A current is no number or above c_rate_max, so it is not counted",
    OFF_CURVE: "A resting battery's voltage lies beyond the ends of its curve, so it corrects nothing",
}


class SocEstimator(Block):
    """Coulomb counting, corrected by the pseudo-open-circuit voltage while a battery rests.

    A. Bani Ahmad et al., IEEE Access 7, 2019, doi:10.1109/ACCESS.2018.2885083, equation 1 and section V. A voltage
    that is known to within `v_tolerance` fits a range of SoC, and the estimate is drawn only as far as that range.
    Where the curve is flat, as LFP's is, the range is wide and the count stands.
    """

    STATUS_MEANINGS = MEANINGS

    cells: int = Size(12, "Batteries in all", maximum=1_000_000)
    ocv_points: int = Size(15, "Points of the open-circuit voltage curve", minimum=2, maximum=10_000)

    i_bat: list[float] = Input("A", "Charging current, mean over the last sample", length="cells")
    v_bat: list[float] = Input("V", "Battery voltage, mean over the last sample", length="cells")

    soc: list[float] = Output("1", "Estimated state of charge", minimum=0.0, maximum=1.0, length="cells")
    status: int = Output("1", "Bit flags, 0 when all is well", minimum=0)

    sample_time: float = Parameter(1e-4, "s", "Time between ticks", minimum=1e-9, maximum=3600.0)
    capacity: list[float] = Parameter(
        2.25, "A.h", "Capacity of each battery", minimum=1e-9, maximum=1e9, length="cells"
    )
    soc_start: list[float] = Parameter(0.5, "1", "Initial guess", minimum=0.0, maximum=1.0, length="cells")
    v_nominal: list[float] = Parameter(3.6, "V", "Nominal battery voltage", minimum=1e-3, maximum=1e6, length="cells")
    ocv: list[float] = Parameter(
        1.0,
        "1",
        "Open-circuit voltage per unit of v_nominal; a flat curve leaves plain Coulomb counting",
        minimum=0.0,
        maximum=100.0,
        length="ocv_points",
    )
    ocv_soc: list[float] = Parameter(
        (0.0, 1.0),
        "1",
        "The rising states of charge that ocv is for; the curve ends where they stop rising",
        minimum=0.0,
        maximum=1.0,
        length="ocv_points",
    )
    r_battery: list[float] = Parameter(0.0, "Ohm", "Series resistance", minimum=0.0, maximum=1e6, length="cells")
    r_rc: list[float] = Parameter(0.0, "Ohm", "Of the RC branch; 0 is none", minimum=0.0, maximum=1e6, length="cells")
    tau_rc: float = Parameter(30.0, "s", "Time constant of the RC branch", minimum=1e-6, maximum=1e9)
    speed_up: float = Parameter(1.0, "1", "Seconds that pass for the batteries in one second", minimum=1.0, maximum=1e6)
    c_rate_rest: float = Parameter(0.05, "1/h", "A battery rests below this current per capacity", minimum=0.0)
    c_rate_max: float = Parameter(1000.0, "1/h", "A larger current per capacity is a fault", minimum=0.0, maximum=1e9)
    rest_time: float = Parameter(1e-3, "s", "Rest before the voltage counts; not sped up", minimum=0.0)
    correction_time: float = Parameter(10.0, "s", "Time constant of the correction, in time at rest", minimum=1e-9)
    v_tolerance: float = Parameter(
        0.005, "1", "Largest error of sensor and curve together, per unit of v_nominal", minimum=0.0, maximum=1.0
    )

    last: int = State(description="The curve's last point")
    relaxation: float = State("1", "The part of its way that the RC branch goes in a sample")
    blend: float = State("1", "The same for the correction")
    rested: list[float] = State("s", length="cells")
    v_rc: list[float] = State("V", length="cells")
    mismatch: list[float] = State("1", "Pseudo-open-circuit voltage less the estimate's, filtered", length="cells")

    def start(self) -> None:
        while self.last + 1 < self.ocv_points and self.ocv_soc[self.last + 1] > self.ocv_soc[self.last]:
            self.last += 1
        for k in range(1, self.ocv_points):
            if k > self.last and (self.last == 0 or self.ocv_soc[k] != self.ocv_soc[self.last]):
                raise ValueError(f"ocv_soc[{k + 1}] = {self.ocv_soc[k]} is out of order: the points must rise.")
            if k <= self.last and self.ocv[k] < self.ocv[k - 1]:
                raise ValueError(f"ocv[{k + 1}] = {self.ocv[k]} must be at least the point before it.")
        self.relaxation = -math.expm1(-self.speed_up * self.sample_time / self.tau_rc)
        self.blend = -math.expm1(-self.speed_up * self.sample_time / self.correction_time)
        self.soc[:] = self.soc_start

    def tick(self) -> None:
        self.status = 0
        hours = self.speed_up * self.sample_time / SECONDS_PER_HOUR
        for k in range(self.cells):
            current = self.i_bat[k]
            c_rate = current / self.capacity[k]
            if not abs(c_rate) <= self.c_rate_max:
                self.status |= status.BAD_INPUT
                self.rested[k] = 0.0
                continue
            self.rested[k] = self.rested[k] + self.sample_time if abs(c_rate) <= self.c_rate_rest else 0.0
            if self.rested[k] > self.rest_time and self.ocv[self.last] > self.ocv[0]:
                self._correct(k, (self.v_bat[k] - self.r_battery[k] * current - self.v_rc[k]) / self.v_nominal[k])
            self.soc[k] = clip(self.soc[k] + c_rate * hours, 0.0, 1.0)  # equation 1
            self.v_rc[k] += self.relaxation * (self.r_rc[k] * current - self.v_rc[k])

    def _correct(self, k: int, pseudo_ocv: float) -> None:
        lowest, highest = self.ocv[0], self.ocv[self.last]
        if not lowest / PLAUSIBLE < pseudo_ocv < highest * PLAUSIBLE:
            self.status |= status.BAD_VOLTAGE
            return
        expected = _interpolated(self.soc[k], self.ocv_soc, self.ocv, self.last)
        # Filtered first, so that noise does not reach past the tolerance.
        self.mismatch[k] += self.blend * (pseudo_ocv - expected - self.mismatch[k])
        if abs(self.mismatch[k]) <= self.v_tolerance:
            return
        nearest = expected + self.mismatch[k] - math.copysign(self.v_tolerance, self.mismatch[k])
        if not lowest <= nearest <= highest:
            self.status |= OFF_CURVE
            return
        self.soc[k] += self.blend * (_interpolated(nearest, self.ocv, self.ocv_soc, self.last) - self.soc[k])
        self.mismatch[k] -= _interpolated(self.soc[k], self.ocv_soc, self.ocv, self.last) - expected


def _interpolated(x: float, xs: list[float], ys: list[float], last: int) -> float:
    """Along straight lines through the points up to `last`, and level beyond them. `xs` never falls."""
    if x <= xs[0] or x >= xs[last]:
        return ys[0] if x <= xs[0] else ys[last]
    low, high = 0, last
    while high - low > 1:
        middle = (low + high) // 2
        if xs[middle] <= x:
            low = middle
        else:
            high = middle
    return ys[low] + (x - xs[low]) / (xs[high] - xs[low]) * (ys[high] - ys[low])
