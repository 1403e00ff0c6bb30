"""What lies behind one bridge: a battery, directly, across a capacitor or behind a boost stage."""

import math

from socfmu.fmu_src.block import Block, Part, State
from socfmu.plant_models.battery import Battery
from socfmu.plant_models.boost import Boost

SERIES_LIMIT = 0.7


def _relaxed_a_little(x: float) -> float:
    """1 - exp(-x), exact to 1e-10 of that up to `SERIES_LIMIT`: a series for an eighth of x, doubled three times."""
    y = 0.125 * x
    yy = y * y
    relaxed = y * (1.0 - y * (1 / 2) + yy * (1 / 6 - y * (1 / 24) + yy * (1 / 120 - y * (1 / 720))))
    for _ in range(3):
        relaxed *= 2.0 - relaxed
    return relaxed


def _relaxed(x: float) -> float:
    return -math.expm1(-x) if x > SERIES_LIMIT else _relaxed_a_little(x)


class DcSide(Block):
    """For one sample at a time, the bridge sees a source `emf` behind a `resistance`.

    They give the capacitor's mean voltage during the pulses for whatever current comes. That keeps the coupling to the
    AC side implicit, so it is stable for any capacitance and conserves energy.
    """

    battery: Battery = Part()
    boost: Boost = Part()
    has_boost: bool = State()
    sample_time: float = State("s")
    rate: float = State("1/s", "Samples in a second")
    capacitance: float = State("F")
    elastance: float = State("1/F", "0 without a capacitor")
    time_constant: float = State("s", "Of a capacitor directly across the battery; 0 without one")
    decay_rate: float = State("1/s", "Its inverse")
    relaxation: float = State("1", "The part of that capacitor's transient that dies away in a sample")
    mean_decay: float = State("1", "What remains of the transient, as a mean over the sample")
    r_at_once: float = State("Ohm", "What the battery's resistance is to a short pulse")
    r_by_duty: float = State("Ohm", "What it adds to that for a pulse of a whole sample")
    retained: float = State("1", "The part of this sample's charge that is still in the capacitor at its end")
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
        self.rate = 1.0 / self.sample_time
        self.v_capacitor = self.v_dc = self.v_battery = self.battery.emf
        self.time_constant = self.battery.resistance * capacitance
        if self.time_constant > 0.0:
            self.capacitance, self.elastance = capacitance, 1.0 / capacitance
            self.decay_rate = 1.0 / self.time_constant
            samples = self.time_constant / self.sample_time
            self.relaxation = -math.expm1(-1.0 / samples)
            self.mean_decay = samples * self.relaxation
        # A large capacitor spreads a pulse over the sample; without one the battery carries it as it comes.
        direct = 1.0 - self.mean_decay
        self.r_at_once = self.battery.resistance * direct * direct
        self.r_by_duty = self.battery.resistance * direct * self.mean_decay

    def connect_boost(self, capacitance: float, inductance: float, v_ref: float, efficiency: float) -> None:
        self.has_boost = True
        self.sample_time = self.battery.sample_time
        self.rate = 1.0 / self.sample_time
        self.capacitance, self.elastance = capacitance, 1.0 / capacitance
        self.v_capacitor = self.v_dc = v_ref
        self.v_battery = self.battery.emf
        self.boost.setup(self.sample_time, inductance, capacitance, v_ref, efficiency)

    def prepare(self, duty: float) -> None:
        """Set `emf` and `resistance` for a sample in which the bridge conducts for this fraction."""
        if self.has_boost:
            self.duty = duty
            self.boost.advance(self.v_capacitor, self.battery.emf, self.battery.resistance)
            self.emf = self.v_capacitor - 0.5 * self.boost.drawn * self.elastance
            self.resistance = 0.5 * duty * self.sample_time * self.elastance
        else:
            self.prepare_direct(duty)

    def prepare_direct(self, duty: float) -> None:
        """The same without a boost stage. It is short enough for the compiler to put it into its caller's loop."""
        self.duty = duty
        self.emf = self.battery.emf + self.mean_decay * (self.v_capacitor - self.battery.emf)
        self.resistance = self.r_at_once + duty * self.r_by_duty
        self.retained = self.mean_decay

    def follow_pulses(self, on: bool, edge: float, width: float, period: float) -> None:
        """After `prepare`, with a `time_constant`: take account of where in the sample the pulses fall.

        The first edge comes at `edge`. Under a steady current i in the pulses, the capacitor's voltage above the
        battery's is `free` times its first value, plus `forced` times R i. Both are solved from edge to edge.
        """
        free, forced = 1.0, 0.0
        time = time_on = free_integral = forced_integral = 0.0
        while time < self.sample_time:
            duration = min(edge, self.sample_time) - time
            relaxed = _relaxed(duration * self.decay_rate)
            level = float(on)  # a factor, since no processor can guess which way a branch would go
            time_on += level * duration
            free_integral += level * (free * relaxed * self.time_constant)
            forced_integral += level * (duration - (1.0 - forced) * relaxed * self.time_constant)
            free -= free * relaxed
            forced += (level - forced) * relaxed
            time = edge
            on = not on
            edge += width if on else period - width
        self._take_pulses(time_on, free_integral, forced_integral, forced)

    def is_smooth(self) -> bool:
        """Whether it has a capacitor across the battery that loses at most half its transient in a sample."""
        return 0.0 < self.sample_time * self.decay_rate <= SERIES_LIMIT

    def prepare_smooth(self, on: bool, edge: float, width: float, period: float) -> None:
        """`prepare` and `follow_pulses` without a branch, if it `is_smooth` and the period is at least a sample."""
        level, gap = float(on), period - width
        first = min(edge, self.sample_time)
        second = min(edge + (gap if on else width), self.sample_time)
        early = _relaxed_a_little(first * self.decay_rate)
        middle = _relaxed_a_little((second - first) * self.decay_rate)
        late = _relaxed_a_little((self.sample_time - second) * self.decay_rate)
        forced = early - early * middle if on else middle
        time_on = first + (self.sample_time - second) if on else second - first
        free = early + (1.0 - early) * (1.0 - middle) * late if on else (1.0 - early) * middle
        held = early + (1.0 - forced) * late if on else middle
        self.duty = time_on * self.rate
        forced += (level - forced) * late
        self._take_pulses(time_on, free * self.time_constant, time_on - held * self.time_constant, forced)

    def _take_pulses(self, time_on: float, free_integral: float, forced_integral: float, forced: float) -> None:
        """Without a pulse, the values are those of `prepare`."""
        per_time_on, idle = 1.0 / max(time_on, 1e-30), float(time_on <= 0.0)
        free = free_integral * per_time_on + idle * self.mean_decay
        self.emf = self.battery.emf + free * (self.v_capacitor - self.battery.emf)
        self.resistance = self.battery.resistance * forced_integral * per_time_on + idle * self.r_at_once
        self.retained = forced * self.time_constant * per_time_on + idle * self.mean_decay

    def finish(self, charge: float, square: float) -> float:
        """Take the sample's integrals of the current and of its square, and return the heat."""
        battery = self.battery
        emf, resistance, rate = self.emf, self.resistance, self.rate
        self.power = (emf * charge + resistance * square) * rate
        self.v_dc = emf + resistance * charge * rate / max(self.duty, 1e-6)
        before = self.v_capacitor - battery.emf
        kept = self.retained * charge - self.relaxation * self.capacitance * before
        taken = charge - kept
        # The resistor takes what the pulses deliver above the battery's voltage, less what the capacitor keeps.
        heat = resistance * square + (emf - battery.emf) * charge - kept * (before + 0.5 * (kept * self.elastance))
        if self.has_boost:
            kept = charge - self.boost.drawn
            taken = self.boost.mean_current * self.sample_time
            heat = self.boost.heat + battery.resistance * self.boost.mean_current * taken
        self.v_capacitor += kept * self.elastance
        self.i_battery = taken * rate
        self.v_battery = battery.emf + battery.resistance * self.i_battery
        return heat + battery.take(taken)

    def stored(self) -> float:
        energy = self.battery.stored() + 0.5 * self.capacitance * self.v_capacitor * self.v_capacitor
        return energy + self.boost.stored()
