"""A battery: an open-circuit voltage that depends on SoC, a series resistance and one RC branch."""

import math

from socfmu.fmu_src.block import Block, State

SECONDS_PER_HOUR = 3600.0


class Battery(Block):
    """Its terminal voltage is `emf + resistance * current`, with `emf` held for a sample. Positive current charges."""

    sample_time: float = State("s")
    capacity: float = State("A.s")
    v_nominal: float = State("V")
    resistance: float = State("Ohm")
    r_rc: float = State("Ohm")
    c_rc: float = State("F")
    relaxation: float = State("1", "The part of its way that the RC branch goes in a sample")
    per_capacity: float = State("1/(A.s)")
    rc_gain: float = State("V/(A.s)", "What a sample's charge adds to the RC branch")
    rc_heat: float = State("J/V2", "A sample's heat in the RC branch")

    soc: float = State("1", "It may leave 0 to 1, which shows an overcharge; the voltage then stays at the curve's end")
    segment: int = State(description="Where on the curve the SoC last was")
    soc_low: float = State("1", "The segment's ends")
    soc_high: float = State("1")
    v_low: float = State("V", "The open-circuit voltage at soc_low")
    v_slope: float = State("V")
    v_open: float = State("V")
    v_rc: float = State("V")
    emf: float = State("V")
    chemical: float = State("J", "Energy stored since the start")

    def setup(self, sample_time: float, capacity: float, v_nominal: float, resistance: float, soc: float) -> None:
        self.sample_time = sample_time
        self.capacity = SECONDS_PER_HOUR * capacity
        self.per_capacity = 1.0 / self.capacity
        self.v_nominal = v_nominal
        self.resistance = resistance
        self.soc = soc

    def setup_rc(self, r_rc: float, tau_rc: float) -> None:
        if r_rc > 0.0:
            if tau_rc < 10.0 * self.sample_time:
                raise ValueError(
                    f"tau_rc = {tau_rc} is out of range: it must be at least 10 samples, {10.0 * self.sample_time} s. "
                    "Add so fast a branch to r_battery."
                )
            self.r_rc = r_rc
            self.c_rc = tau_rc / r_rc
            self.relaxation = -math.expm1(-self.sample_time / tau_rc)
            self.rc_gain = self.relaxation * r_rc / self.sample_time
            self.rc_heat = self.sample_time / r_rc

    def take(self, charge: float) -> float:
        """Take a sample's charge, and return the heat in the RC branch. `look_up` must follow."""
        v_rc = self.v_rc
        self.soc += charge * self.per_capacity
        self.chemical += self.v_open * charge
        self.v_rc = v_rc + self.rc_gain * charge - self.relaxation * v_rc
        return self.rc_heat * v_rc * v_rc

    def look_up(self, ocv_soc: list[float], ocv: list[float]) -> None:
        """Update the voltages from the curve, which gives the open-circuit voltage per unit of nominal."""
        soc = min(max(self.soc, ocv_soc[0]), ocv_soc[-1])
        k = self.segment
        while soc > ocv_soc[k + 1]:
            k += 1
        while soc < ocv_soc[k]:
            k -= 1
        self.segment = k
        self.soc_low, self.soc_high = ocv_soc[k], ocv_soc[k + 1]
        self.v_low = self.v_nominal * ocv[k]
        self.v_slope = self.v_nominal * (ocv[k + 1] - ocv[k]) / (self.soc_high - self.soc_low)
        self._set_voltages(soc)

    def follow(self, ocv_soc: list[float], ocv: list[float]) -> None:
        """As `look_up`, but quick while the SoC stays on the same segment of the same curve."""
        if not self.follow_segment():
            self.look_up(ocv_soc, ocv)

    def follow_segment(self) -> bool:
        """Update the voltages along the last segment, without a branch. Returns whether the SoC is still on it."""
        self._set_voltages(self.soc)
        return (self.soc_low <= self.soc) & (self.soc <= self.soc_high)

    def stored(self) -> float:
        return self.chemical + 0.5 * self.c_rc * self.v_rc * self.v_rc

    def _set_voltages(self, soc: float) -> None:
        self.v_open = self.v_low + self.v_slope * (soc - self.soc_low)
        self.emf = self.v_open + self.v_rc
