"""A bidirectional boost converter between a battery and its module's capacitor, averaged over its own switching."""

import math

from socfmu.fmu_src.block import Block, State

VOLTAGE_LOOP = math.tau * 15.0
"""Natural frequency in rad/s: low enough that the capacitor takes most of the ripple at twice the grid frequency."""
CURRENT_LOOP = 0.25
"""The part of its error that the current loop removes in a sample."""


class Boost(Block):
    """Holds the capacitor at its reference by a PI loop on its energy, over a proportional loop on the current."""

    sample_time: float = State("s")
    inductance: float = State("H")
    capacitance: float = State("F")
    v_reference: float = State("V")
    efficiency: float = State("1")

    integral: float = State("W")
    current: float = State("A", "Into the battery, at the end of the sample")
    mean_current: float = State("A", "Over the sample")
    drawn: float = State("A.s", "From the capacitor in the sample")
    heat: float = State("J", "Lost in the stage in the sample")

    def setup(self, sample_time: float, inductance: float, capacitance: float, v_ref: float, efficiency: float) -> None:
        self.sample_time = sample_time
        self.inductance = inductance
        self.capacitance = capacitance
        self.v_reference = v_ref
        self.efficiency = efficiency

    def advance(self, v_capacitor: float, emf: float, resistance: float) -> None:
        """One sample, for a battery of this voltage and resistance."""
        surplus = 0.5 * self.capacitance * (v_capacitor * v_capacitor - self.v_reference * self.v_reference)
        wanted = (2.0 * VOLTAGE_LOOP * surplus + self.integral) / max(emf, 1e-3 * self.v_reference)
        reactance = self.inductance / self.sample_time
        v_asked = emf + resistance * self.current + CURRENT_LOOP * (reactance + resistance) * (wanted - self.current)
        v_switch = min(max(v_asked, 0.0), max(v_capacitor, 0.0))
        if v_switch == v_asked:
            self.integral += VOLTAGE_LOOP * VOLTAGE_LOOP * surplus * self.sample_time
        self.mean_current = (2.0 * reactance * self.current + v_switch - emf) / (2.0 * reactance + resistance)
        self.current = 2.0 * self.mean_current - self.current
        delivered = v_switch * self.mean_current * self.sample_time
        taken = delivered / self.efficiency if delivered > 0.0 else delivered * self.efficiency
        self.heat = taken - delivered
        self.drawn = taken / v_capacitor if v_capacitor > 0.0 else 0.0

    def stored(self) -> float:
        return 0.5 * self.inductance * self.current * self.current
