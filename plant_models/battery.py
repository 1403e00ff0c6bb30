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

    soc: float = State("1", "It may leave 0 to 1, which shows an overcharge; the voltage then stays at the curve's end")
    segment: int = State(description="Where on the curve the SoC last was")
    v_open: float = State("V")
    v_rc: float = State("V")
    emf: float = State("V")
    chemical: float = State("J", "Energy stored since the start")

    def setup(self, sample_time: float, capacity: float, v_nominal: float, resistance: float, soc: float) -> None:
        self.sample_time = sample_time
        self.capacity = SECONDS_PER_HOUR * capacity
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

    def take(self, charge: float) -> float:
        """Take a sample's charge, and return the heat in the RC branch. `look_up` must follow."""
        self.soc += charge / self.capacity
        self.chemical += self.v_open * charge
        if self.r_rc == 0.0:
            return 0.0
        heat = self.v_rc * self.v_rc / self.r_rc * self.sample_time
        self.v_rc += self.relaxation * (self.r_rc * charge / self.sample_time - self.v_rc)
        return heat

    def look_up(self, ocv_soc: list[float], ocv: list[float]) -> None:
        """Update the voltages from the curve, which gives the open-circuit voltage per unit of nominal."""
        soc = min(max(self.soc, ocv_soc[0]), ocv_soc[-1])
        k = self.segment
        while soc > ocv_soc[k + 1]:
            k += 1
        while soc < ocv_soc[k]:
            k -= 1
        self.segment = k
        along = (soc - ocv_soc[k]) / (ocv_soc[k + 1] - ocv_soc[k])
        self.v_open = self.v_nominal * (ocv[k] + along * (ocv[k + 1] - ocv[k]))
        self.emf = self.v_open + self.v_rc

    def stored(self) -> float:
        return self.chemical + 0.5 * self.c_rc * self.v_rc * self.v_rc
