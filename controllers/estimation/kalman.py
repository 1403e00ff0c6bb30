"""State of charge, capacity and sensor offset under load."""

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
from socfmu.controllers.estimation.filter import CURVE_ERROR, GAIN, LAG, OFFSET, RESISTANCE, SOC, Filter
from socfmu.controllers.estimation.referee import Referee
from socfmu.controllers.numerics import clip
from socfmu.fmu_src.block import Block, Output, Parameter, Part, State

MISFIT = 1024
MEANINGS = {
    status.BAD_VOLTAGE: "A battery's voltage is no number or far off its curve, so it corrects nothing",
    status.BAD_INPUT: "A current is no number or above c_rate_max, so it is not counted",
    OFF_CURVE: "A battery's voltage lies beyond the ends of its curve, so it corrects nothing",
    MISFIT: "The model does not fit a battery, so its estimate falls back on counting",
}

FIRST_WINDOW, WINDOW_GROWTH = 0.05, 1.1
"""The first window's part of `filter_time`, so that a wrong guess is mended at once; and each next window's factor."""
STAGES = 6
SLOPE_SPAN = 0.035
"""The curve's slope is taken over this much SoC either way, so that its corners do not upset the filter."""
LEAST_DROP = 0.02
"""Per unit at 1C: a model with less resistance can still learn about this much."""
LOST = 0.1
"""A deviation of the SoC that is too large for the curve to be taken as straight."""

# The model's errors as standard deviations. Those of the curve stay for a while; the others are new after NOISE_HOURS.
CURVE_BY_TOLERANCE, CURVE_IN_SOC = 0.28, 0.007
NOISE_BY_TOLERANCE, NOISE_BY_DROP, NOISE_IN_SOC_AT_1C, NOISE_HOURS = 1.1, 0.2, 0.14, 10.0 / SECONDS_PER_HOUR
# The residual at which the model is rejected, in the same terms; and the states at which it is.
LIMIT_BY_TOLERANCE, LIMIT_IN_SOC, LIMIT_AT_KNEE, LIMIT_BY_DROP = 1.8, 0.05, 0.13, 0.1
LIMIT_APART = 0.06
LEAST_RESISTANCE, MOST_RESISTANCE, CAPACITY_DEVIATIONS = 0.55, 3.5, 3.0
LARGEST_STRAIN = 5.0
DOUBTED_DEVIATION = 0.05


class Tally(Block):
    """One battery's sums over the present window, and what turns them into its SoC.

    All but the charge are sums of small differences, which single precision keeps well enough.
    """

    i_max: float = State("A")
    v_min: float = State("V")
    v_max: float = State("V")

    offset: float = State("A")
    charge: float = State("A", "Sum of the currents less that offset")
    charge_lost: float = State("A", "To rounding")
    v_before: float = State("V", "Near the last window's mean")
    voltage: float = State("V", "Sum of the voltages less that")
    i_rc: float = State("A", "In the RC branch's resistor, when the window began")
    i_rc_change: float = State("A", "Since then")
    began: int = State(description="The clock of the round before, when the window began")
    uncounted: int = State(description="Ticks with a bad current")
    unheard: int = State(description="Other ticks with a bad voltage")

    soc: float = State("1", "When the window began")
    soc_per_ampere: float = State("1/A", "In one tick")
    i_slow: float = State("1/h")
    off_curve: int = State(description="1 if the last window's voltage was")
    misfit: int = State(description="1 if the model is doubted")


class SocKalman(Estimator):
    """An extended Kalman filter for each battery's state of charge, capacity and current offset. It needs no rest.

    It counts charge at every tick. Once in `filter_time` it corrects each battery in turn, from the means of current
    and voltage since the last time; the model is linear in the current, so ripple cancels in those. Where the model
    does not fit, it says so in `status` and falls back on counting.
    """

    STATUS_MEANINGS = MEANINGS

    soc_deviation: list[float] = Output("1", "Standard deviation of soc", minimum=0.0, maximum=0.5, length="cells")
    capacity_estimate: list[float] = Output("A.h", "Estimated capacity", minimum=0.0, length="cells")
    i_offset: list[float] = Output("A", "What the current sensor is estimated to read at no current", length="cells")

    c_rate_max: float = C_RATE_MAX
    v_tolerance: float = V_TOLERANCE
    soc_start_deviation: float = Parameter(0.2, "1", "Standard deviation of soc_start", minimum=0.0, maximum=0.3)
    capacity_deviation: float = Parameter(
        0.15, "1", "Standard deviation of capacity, as a part of it; 0 fixes it", minimum=0.0, maximum=0.5
    )
    c_rate_offset: float = Parameter(
        0.01, "1/h", "Standard deviation of the current sensor's offset, per capacity", minimum=0.0, maximum=1.0
    )
    filter_time: float = Parameter(20.0, "s", "Time between two corrections of a battery", minimum=1e-3, maximum=600.0)
    tau_diffusion: float = Parameter(300.0, "s", "Time constant of the slow polarisation", minimum=1e-3, maximum=1e9)

    tallies: list[Tally] = Part(length="cells")
    filters: list[Filter] = Part(length="cells")
    referees: list[Referee] = Part(length="cells")
    tolerance: float = State("1")
    has_curve: bool = State()
    off_curves: int = State(description="Batteries with that flag")
    misfits: int = State(description="The same")

    window: float = State("1", "The present round's part of filter_time")
    round_ticks: int = State(description="In which each battery has its turn")
    clock: int = State(description="Ticks into the round")
    last_round: int = State(description="The ticks that the round before took")
    turn: int = State(description="The battery whose turn it is, or is next")
    stage: int = State(description="Of its turn, which is spread over ticks")

    # What one stage hands to the next: means over the window, per unit.
    hours: float = State("h", "In which the voltage was heard; 0 if it is not to be used")
    change: float = State("1", "Of the SoC")
    current: float = State("1/h")
    lagging: float = State("1/h", "The slow current")
    drop: float = State("1", "Of the resistances, which the filter scales")
    pseudo_ocv: float = State("1")
    residual: float = State("1", "That less the curve's")
    off_curve: bool = State()
    steepest: float = State("1", "Slope that the filter may take")

    def start(self) -> None:
        super().start()
        self.tolerance = max(self.v_tolerance, 1e-4)
        self.has_curve = self.ocv[self.last] > self.ocv[0]
        self._begin_round(FIRST_WINDOW)
        for k in range(self.cells):
            tally, referee = self.tallies[k], self.referees[k]
            tally.i_max, tally.v_before = self.c_rate_max * self.capacity[k], self.v_nominal[k]
            tally.v_min = self.v_nominal[k] * self.ocv[0] / PLAUSIBLE
            tally.v_max = self.v_nominal[k] * self.ocv[self.last] * PLAUSIBLE
            referee.soc, referee.soc_deviation = self.soc_start[k], self.soc_start_deviation
            referee.gain, referee.gain_deviation = 1.0, self.capacity_deviation
            referee.offset_deviation = self.c_rate_offset
            referee.restart(self.filters[k], self.soc_start_deviation)
            self._publish(k)

    def tick(self) -> None:
        flags, relaxation = 0, self.relaxation
        for k in range(self.cells):
            tally, current, voltage = self.tallies[k], self.i_bat[k], self.v_bat[k]
            if not abs(current) <= tally.i_max:
                flags |= status.BAD_INPUT
                tally.uncounted += 1
                continue
            tally.charge, tally.charge_lost = added(tally.charge, tally.charge_lost, current - tally.offset)
            self.soc[k] = clip(tally.soc + tally.soc_per_ampere * tally.charge, 0.0, 1.0)
            tally.i_rc_change += relaxation * (current - tally.i_rc - tally.i_rc_change)
            if tally.v_min < voltage < tally.v_max:
                tally.voltage += voltage - tally.v_before
            elif self.has_curve:
                flags |= status.BAD_VOLTAGE
                tally.unheard += 1
                # The drops of all counted ticks are taken out at the window's end.
                tally.voltage += self.r_battery[k] * current + self.r_rc[k] * (tally.i_rc + tally.i_rc_change)
        self._take_turns()
        self.status = flags | (OFF_CURVE if self.off_curves else 0) | (MISFIT if self.misfits else 0)

    def _begin_round(self, window: float) -> None:
        self.window = min(window, 1.0)
        self.round_ticks = round(clip(self.window * self.filter_time / (self.speed_up * self.sample_time), 1.0, 1e9))
        self.last_round = self.clock
        self.clock = self.turn = 0

    def _take_turns(self) -> None:
        """Turns lie evenly in the round. Each takes a tick for a stage, unless the round has too few ticks for that."""
        self.clock += 1
        hurried = self.round_ticks <= STAGES * self.cells
        while self.turn < self.cells and self.turn * float(self.round_ticks) < self.clock * float(self.cells):
            self._take_stage(self.turn)
            self.stage = (self.stage + 1) % STAGES
            self.turn += 1 if self.stage == 0 else 0
            if not hurried:
                break
        if self.turn == self.cells and self.clock >= self.round_ticks:
            self._begin_round(self.window * WINDOW_GROWTH)

    def _take_stage(self, k: int) -> None:
        if self.stage == 0:
            self._predict(k)
        elif self.stage == STAGES - 1:
            self._publish(k)
        elif self.hours == 0.0:
            return
        elif self.stage == 1:
            self._locate(k)
        elif self.stage == 2:
            self._linearise(k)
        elif self.stage == 3:
            self._correct(k)
        else:
            self._judge(k)

    def _predict(self, k: int) -> None:
        """End the battery's window, and begin its next."""
        tally, filter, tick = self.tallies[k], self.filters[k], self.speed_up * self.sample_time
        counted = self.last_round - tally.began + self.clock - tally.uncounted
        heard, amperes = counted - tally.unheard, tally.offset + tally.charge / max(counted, 1)
        hours, uncounted = counted * tick / SECONDS_PER_HOUR, tally.uncounted * tick / SECONDS_PER_HOUR
        self.change = filter.count(amperes / self.capacity[k], hours, uncounted)
        self.referees[k].count(amperes / self.capacity[k], hours, uncounted)
        self.current = amperes / self.capacity[k] - filter.x[OFFSET]
        step = (self.current - tally.i_slow) * -math.expm1(-counted * tick / self.tau_diffusion)
        self.lagging = tally.i_slow + 0.5 * step
        tally.i_slow += step
        self.hours, self.off_curve = 0.0, False
        if self.has_curve and 2 * heard > counted + tally.uncounted:
            self.hours = heard * tick / SECONDS_PER_HOUR
            # The RC branch's mean follows from its change, by its own equation.
            unsettled = self.r_rc[k] * tally.i_rc_change * (1.0 / self.relaxation - 0.5) / counted
            drop = (self.r_battery[k] + self.r_rc[k]) * amperes - unsettled
            pseudo_ocv = tally.v_before + (tally.voltage - counted * drop) / heard
            tally.v_before = pseudo_ocv + drop
            self.pseudo_ocv = pseudo_ocv / self.v_nominal[k]
            self.drop = max(self._drop_at_1c(k), LEAST_DROP) * self.current - unsettled / self.v_nominal[k]
        tally.soc, tally.offset, tally.began = self.soc[k], self.i_offset[k], self.clock
        tally.i_rc += tally.i_rc_change
        tally.uncounted = tally.unheard = 0
        tally.charge = tally.charge_lost = tally.voltage = tally.i_rc_change = 0.0

    def _drop_at_1c(self, k: int) -> float:
        return (self.r_battery[k] + self.r_rc[k]) * self.capacity[k] / self.v_nominal[k]

    def _surface(self, k: int, soc: float = 0.0) -> float:
        """The SoC that sets the voltage, in the middle of the window."""
        surface = soc - 0.5 * self.change + self.filters[k].x[LAG] * self.lagging
        return clip(surface, self.ocv_soc[0], self.ocv_soc[self.last])

    def _locate(self, k: int) -> None:
        """A lost filter is moved into the range of SoC that the voltage allows, and gets that range's mean slope.

        The slope at a wrong guess on a knee would make it certain of that guess.
        """
        filter = self.filters[k]
        self.pseudo_ocv += self._drop_at_1c(k) * filter.x[OFFSET] - filter.x[RESISTANCE] * self.drop
        margin = 2.0 * self.tolerance + 0.5 * abs(self.drop)
        self.off_curve = not self.ocv[0] - 3.0 * margin <= self.pseudo_ocv <= self.ocv[self.last] + 3.0 * margin
        self.steepest = math.inf
        if filter.deviation(SOC) > LOST and not self.off_curve:
            low, high = self.soc_at(self.pseudo_ocv - margin), self.soc_at(self.pseudo_ocv + margin)
            surface = self._surface(k, filter.x[SOC])
            if not low <= surface <= high:
                filter.x[SOC] = clip(filter.x[SOC] + 0.5 * (low + high) - surface, 0.0, 1.0)
            self.steepest = 2.0 * margin / max(high - low, 1e-6)
        self.residual = self.pseudo_ocv - self.ocv_at(self._surface(k, filter.x[SOC]))

    def _linearise(self, k: int) -> None:
        filter = self.filters[k]
        surface = self._surface(k, filter.x[SOC])
        low, high = max(surface - SLOPE_SPAN, self.ocv_soc[0]), min(surface + SLOPE_SPAN, self.ocv_soc[self.last])
        slope = min((self.ocv_at(high) - self.ocv_at(low)) / (high - low), self.steepest)
        filter.h[SOC], filter.h[OFFSET], filter.h[RESISTANCE] = slope, -self._drop_at_1c(k), self.drop
        filter.h[LAG], filter.h[CURVE_ERROR] = slope * self.lagging, 1.0
        filter.move_along_curve(abs(self.change), _squares(CURVE_BY_TOLERANCE * self.tolerance, CURVE_IN_SOC * slope))

    def _correct(self, k: int) -> None:
        filter = self.filters[k]
        by_drop = NOISE_BY_DROP * max(self._drop_at_1c(k), LEAST_DROP) * self.current
        by_lag = NOISE_IN_SOC_AT_1C * filter.h[SOC] * filter.x[GAIN] * self.current
        noise = _squares(NOISE_BY_TOLERANCE * self.tolerance, by_drop, by_lag)
        if not self.off_curve:
            filter.correct(self.residual - filter.x[CURVE_ERROR], noise * NOISE_HOURS / self.hours)

    def _judge(self, k: int) -> None:
        filter, referee = self.filters[k], self.referees[k]
        slope, resistance, gain = filter.h[SOC], 1.0 + filter.x[RESISTANCE], filter.x[GAIN]
        in_soc = max(LIMIT_IN_SOC, LIMIT_AT_KNEE * slope * gain)
        limit = math.sqrt(_squares(LIMIT_BY_TOLERANCE * self.tolerance, in_soc * slope, LIMIT_BY_DROP * self.drop))
        unlikely = max(gain, 1.0 / gain) / (1.2 + CAPACITY_DEVIATIONS * self.capacity_deviation)
        if self._drop_at_1c(k) > 0.0:
            unlikely = max(unlikely, LEAST_RESISTANCE / resistance, resistance / MOST_RESISTANCE)
        strain = abs(self.residual) / limit
        if self.ocv[0] < self.pseudo_ocv < self.ocv[self.last]:
            # Near a knee, a large residual may stand for little SoC.
            strain = min(strain, abs(self.soc_at(self.pseudo_ocv) - self._surface(k, filter.x[SOC])) / LIMIT_APART)
        strain += LARGEST_STRAIN * max(unlikely - 1.0, 0.0)
        referee.weigh(min(strain, LARGEST_STRAIN), self.hours)
        referee.compare(abs(self.change), self.residual, self.pseudo_ocv - self.ocv_at(self._surface(k, referee.soc)))

    def _publish(self, k: int) -> None:
        tally, filter, referee = self.tallies[k], self.filters[k], self.referees[k]
        if self.hours > 0.0:
            referee.decide(filter, abs(self.change))
        self.off_curves += int(self.off_curve) - tally.off_curve
        self.misfits += int(referee.distrust > 0.0) - tally.misfit
        tally.off_curve, tally.misfit = int(self.off_curve), int(referee.distrust > 0.0)
        deviation = filter.deviation(SOC)
        if referee.distrust > 0.0:
            deviation = max(DOUBTED_DEVIATION, referee.soc_deviation, 0.5 * abs(filter.x[SOC] - referee.soc))
        self.soc_deviation[k] = min(deviation, 0.5)
        self.capacity_estimate[k] = self.capacity[k] / referee.blended(filter.x[GAIN], referee.gain)
        self.i_offset[k] = self.capacity[k] * referee.blended(filter.x[OFFSET], referee.offset)
        tally.soc = referee.blended(filter.x[SOC], referee.soc)
        tally.soc_per_ampere = self.speed_up * self.sample_time / (SECONDS_PER_HOUR * self.capacity_estimate[k])
        self.soc[k] = clip(tally.soc + tally.soc_per_ampere * tally.charge, 0.0, 1.0)


def _squares(a: float, b: float, c: float = 0.0) -> float:
    return a * a + b * b + c * c
