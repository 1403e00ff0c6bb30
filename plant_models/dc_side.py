"""What lies behind one bridge: a battery, directly, across a capacitor or behind a boost stage."""

import math

from socfmu.fmu_src.block import Block, Part, State
from socfmu.plant_models.battery import Battery
from socfmu.plant_models.boost import Boost


class DcSide(Block):
    """For one sample at a time, the bridge sees a source `emf` behind a `resistance`.

    They give the capacitor's mean voltage over the sample for whatever current comes. That keeps the coupling to the
    AC side implicit, so it is stable for any capacitance and conserves energy.
    """

    battery: Battery = Part()
    boost: Boost = Part()
    has_boost: bool = State()
    sample_time: float = State("s")
    capacitance: float = State("F")
    decay: float = State("1", "What remains of the capacitor's transient after a sample")
    mean_decay: float = State("1", "Its mean over the sample")
    v_capacitor: float = State("V")

    emf: float = State("V")
    resistance: float = State("Ohm")
    duty: float = State("1")
    v_dc: float = State("V", "Mean while the bridge conducted in the last sample: what a pulse is worth")
    v_battery: float = State("V", "Mean over the last sample, as are the two below")
    i_battery: float = State("A")
    power: float = State("W", "From the bridge")

    def connect_directly(self, capacitance: float) -> None:
        """Call this or `connect_boost` once the battery is set up."""
        self.sample_time = self.battery.sample_time
        self.v_capacitor = self.v_dc = self.v_battery = self.battery.emf
        samples = self.battery.resistance * capacitance / self.sample_time
        if samples > 0.0:
            self.capacitance = capacitance
            self.decay = math.exp(-1.0 / samples)
            self.mean_decay = -samples * math.expm1(-1.0 / samples)

    def connect_boost(self, capacitance: float, inductance: float, v_ref: float, efficiency: float) -> None:
        self.has_boost = True
        self.sample_time = self.battery.sample_time
        self.capacitance = capacitance
        self.v_capacitor = self.v_dc = v_ref
        self.v_battery = self.battery.emf
        self.boost.setup(self.sample_time, inductance, capacitance, v_ref, efficiency)

    def prepare(self, duty: float) -> None:
        """Set `emf` and `resistance` for a sample in which the bridge conducts for this fraction."""
        battery = self.battery
        self.duty = duty
        if self.has_boost:
            self.boost.advance(self.v_capacitor, battery.emf, battery.resistance)
            self.emf = self.v_capacitor - 0.5 * self.boost.drawn / self.capacitance
            self.resistance = 0.5 * duty * self.sample_time / self.capacitance
        else:
            # A large capacitor spreads a pulse over the sample; without one the battery carries it as it comes.
            direct = 1.0 - self.mean_decay
            self.emf = battery.emf + self.mean_decay * (self.v_capacitor - battery.emf)
            self.resistance = battery.resistance * direct * (duty + (1.0 - duty) * direct)

    def finish(self, charge: float, square: float) -> float:
        """Take the sample's integrals of the current and of its square, and return the heat."""
        battery = self.battery
        current = charge / self.sample_time
        self.power = (self.emf * charge + self.resistance * square) / self.sample_time
        self.v_dc = self.emf + self.resistance * current / max(self.duty, 1e-6)
        if self.has_boost:
            self.v_capacitor += (charge - self.boost.drawn) / self.capacitance
            self.i_battery = self.boost.mean_current
            self.v_battery = battery.emf + battery.resistance * self.i_battery
            heat = self.boost.heat + battery.resistance * self.i_battery * self.i_battery * self.sample_time
        else:
            settled = battery.resistance * current
            transient = self.v_capacitor - battery.emf - settled
            self.v_battery = battery.emf + settled + self.mean_decay * transient
            self.v_capacitor = battery.emf + settled + self.decay * transient
            self.i_battery = current
            heat = self.resistance * square
            if self.capacitance > 0.0:
                self.i_battery += self.mean_decay * transient / battery.resistance
                # The integral of (settled + transient * exp(-t / RC))^2 / R, less the part counted above.
                heat += self.mean_decay * (settled + 2.0 * transient) * charge
                heat += 0.5 * self.capacitance * (1.0 - self.decay * self.decay) * transient * transient
        return heat + battery.take(self.i_battery * self.sample_time)

    def stored(self) -> float:
        capacitor = 0.5 * self.capacitance * self.v_capacitor * self.v_capacitor
        return self.battery.stored() + self.boost.stored() + capacitor
