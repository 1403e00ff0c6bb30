"""The ports, the battery's model and the sums that both estimators have."""

import math

from socfmu.fmu_src.block import Block, Input, Output, Parameter, Size, State

SECONDS_PER_HOUR = 3600.0
OFF_CURVE = 512
PLAUSIBLE = 1.5
"""A voltage that is off the curve's ends by more than this factor is a sensor's fault."""

C_RATE_MAX = Parameter(1000.0, "1/h", "A larger current per capacity is a fault", minimum=0.0, maximum=1e9)
V_TOLERANCE = Parameter(
    0.005, "1", "Largest error of sensor and curve together, per unit of v_nominal", minimum=0.0, maximum=1.0
)


class Estimator(Block):
    """Each battery's state of charge from its current and voltage."""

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

    last: int = State(description="The curve's last point")
    relaxation: float = State("1", "The part of its way that the RC branch goes in a sample")

    def start(self) -> None:
        while self.last + 1 < self.ocv_points and self.ocv_soc[self.last + 1] > self.ocv_soc[self.last]:
            self.last += 1
        for k in range(1, self.ocv_points):
            if k > self.last and (self.last == 0 or self.ocv_soc[k] != self.ocv_soc[self.last]):
                raise ValueError(f"ocv_soc[{k + 1}] = {self.ocv_soc[k]} is out of order: the points must rise.")
            if k <= self.last and self.ocv[k] < self.ocv[k - 1]:
                raise ValueError(f"ocv[{k + 1}] = {self.ocv[k]} must be at least the point before it.")
        self.relaxation = -math.expm1(-self.speed_up * self.sample_time / self.tau_rc)
        self.soc[:] = self.soc_start

    def ocv_at(self, soc: float) -> float:
        return interpolated(soc, self.ocv_soc, self.ocv, self.last)

    def soc_at(self, ocv: float) -> float:
        return interpolated(ocv, self.ocv, self.ocv_soc, self.last)


def added(total: float, lost: float, step: float) -> tuple[float, float]:
    """Kahan's sum: the new total, and what rounding kept out of it. Single precision would lose a tick's whole step."""
    step += lost
    new = total + step
    return new, step - (new - total)


def interpolated(x: float, xs: list[float], ys: list[float], last: int) -> float:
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
