"""Zero-sequence injection of any waveform.

At each instant the voltage may lie anywhere in the range that keeps all three phases within m_max. Of all waveforms in
that range that move a given power, the one with the least RMS value is a sinusoid cut off at the range:

    v_zero = clip(sum of weight_k * i_k, lowest, highest),

with the weights as Lagrange multipliers. Small weights give the sinusoid of Wu and Ren. Large ones push the voltage to
whichever end has the sign of the sum, which moves the most power. The weights, as a vector u, are found by gradient
steps on a table of the range, and the sinusoid's steepness is the slew rate.
"""

from socfmu.controllers.balancing.water_fill import WaterFill
from socfmu.controllers.filters import PeriodClock
from socfmu.controllers.grid.three_phase import clarke, inverse_clarke
from socfmu.controllers.numerics import LARGEST_MEASUREMENT, clip
from socfmu.controllers.star.injection import LANDING_PERIODS, Injection, nearest
from socfmu.controllers.star.phasors import length, within
from socfmu.controllers.star.reach import POINTS, Reach
from socfmu.fmu_src.block import Part, State

TABLES_PER_PERIOD = 8
STEPS_PER_PERIOD = 100
LEAD = 0.03
"""The power aimed at leads the power moved by at most this fraction of the DC voltage, so that it keeps direction."""
TYPICAL_REACH = 1.0 / 3.0
"""Roughly the u that the fullest injection is worth, as a fraction of the DC voltage."""
LARGEST_WEIGHT = 4.0
"""As a multiple of the DC voltage. The waveform is square by then, and a larger u would only be slow to come back."""


class AnyWaveformInjection(Injection):
    """Moves as much power as the modulation allows straight towards balance, and lands without overshoot.

    Each phase is also given power in proportion to its energy, so that unequal phases stay level.
    """

    slew_max: float = State("V/s")
    landing_time: float = State("s", "The shortest time constant with which an imbalance decays")
    threshold: float = State("1", "Below about this shortfall the injection fades, whatever the capacity")
    p_lowest: list[float] = State("W", "Limits of each phase's power", default=-LARGEST_MEASUREMENT, length=3)
    p_highest: list[float] = State("W", default=LARGEST_MEASUREMENT, length=3)
    caution: float = State("W", "The distance that each phase's power is to keep from them")
    usable: list[float] = State("1", "The part of a phase's DC voltage that injection may use", default=1.0, length=3)

    reach: Reach = Part()
    table_clock: PeriodClock = Part()
    step_clock: PeriodClock = Part()
    steps_per_tick: int = State()
    points_per_tick: int = State(description="Of the table")
    powers: WaterFill = Part(n=3)
    u_alpha: float = State("V", "The sinusoid before it is cut off")
    u_beta: float = State("V")
    moved_alpha: float = State("V", "What it moves")
    moved_beta: float = State("V")

    def setup(self, sample_time: float, f_grid: float, m_max: float, i_min: float) -> None:
        super().setup(sample_time, f_grid, m_max, i_min)
        self.table_clock.setup(sample_time, self.period / TABLES_PER_PERIOD)
        self.step_clock.setup(sample_time, self.period / STEPS_PER_PERIOD)
        self.steps_per_tick = max(round(STEPS_PER_PERIOD * sample_time / self.period), 1)
        self.points_per_tick = max(round(POINTS * self.table_clock.stride), 1)
        self.powers.setup()

    def wish(self) -> float:
        if self.table_clock.update():
            self._set_reach()
        self.reach.renew(self.phasors, self.points_per_tick)
        if self.step_clock.update():
            for _ in range(self.steps_per_tick):
                self._improve_weights()
        if self.strength == 0.0:
            self.u_alpha = 0.0
            self.u_beta = 0.0
        sinusoid, _imaginary = self.phasors.sinusoid(self.u_alpha, self.u_beta)
        lowest, highest = self.reach.range_at(self.phasors, 1.0, 0.0, min(self.usable) < 1.0)
        step = self.slew_max * self.sample_time
        return clip(nearest(sinusoid, lowest, highest), self.v_zero - step, self.v_zero + step)

    def can_move(self, u_alpha: float, u_beta: float) -> bool:
        needed = length(u_alpha, u_beta)
        if needed < 1e-9:
            return True
        scale = self._largest_weight() / needed
        alpha, beta = self.reach.moved_by(scale * u_alpha, scale * u_beta)
        return alpha * u_alpha + beta * u_beta >= needed * needed

    def phase_power(self, k: int) -> float:
        """The mean power that phase k takes with the present injection."""
        a, b, c = inverse_clarke(self.moved_alpha, self.moved_beta)
        return self.phasors.power[k] + 0.5 * self.phasors.current * (a if k == 0 else b if k == 1 else c)

    def _set_reach(self) -> None:
        v_usable = [0.0] * 3
        for k in range(3):
            needed = min(self.phasors.amplitude(k) / self.m_max, self.v_steady[k])
            v_usable[k] = max(self.usable[k] * self.v_steady[k], needed)
        self.reach.set_limits(self.phasors, v_usable, self.m_max, self.slew_max)

    def _mean_voltage(self) -> float:
        return (self.v_steady[0] + self.v_steady[1] + self.v_steady[2]) / 3.0

    def _largest_weight(self) -> float:
        return min(self.reach.slope, LARGEST_WEIGHT * self._mean_voltage())

    def _improve_weights(self) -> None:
        """One step. Cutting off only ever moves less than the sinusoid would, so a whole step cannot overshoot."""
        self.moved_alpha, self.moved_beta = self.reach.moved_by(self.u_alpha, self.u_beta)
        if self.energy[0] + self.energy[1] + self.energy[2] == 0.0:
            return
        self._choose_powers()
        aim_alpha, aim_beta = self.phasors.vector_for(self.powers.value)
        self.u_alpha, self.u_beta = within(
            self.u_alpha + aim_alpha - self.moved_alpha,
            self.u_beta + aim_beta - self.moved_beta,
            self.strength * self._largest_weight(),
        )

    def _choose_powers(self) -> None:
        """Each phase's share of the power, plus what it lacks times a rate, within its limits."""
        powers = self.powers
        total = self.phasors.total_power()
        energy = self.energy[0] + self.energy[1] + self.energy[2]
        lack = [0.0] * 3
        for k in range(3):
            powers.wish[k] = total * (self.energy[k] / energy)
            lack[k] = self.energy[k] * self.shortfall[k]
        rate = self._rate(lack)
        for k in range(3):
            powers.wish[k] += rate * lack[k]
            powers.slope[k] = 1.0
            powers.low[k] = min(self.p_lowest[k] + self.caution, 0.0)
            powers.high[k] = max(self.p_highest[k] - self.caution, 0.0)
        powers.solve(0, 3, total)

    def _rate(self, lack: list[float]) -> float:
        """The fraction of the lacking energy to make up in a second. `powers.wish` holds the shares."""
        lack_alpha, lack_beta = clarke(lack[0], lack[1], lack[2])
        size = length(lack_alpha, lack_beta)
        if size < 1e-12:
            return 0.0
        share_alpha, share_beta = self.phasors.vector_for(self.powers.wish)
        achieved = ((self.moved_alpha - share_alpha) * lack_alpha + (self.moved_beta - share_beta) * lack_beta) / size
        u = min(
            max(achieved, 0.0) + LEAD * self._mean_voltage(),
            TYPICAL_REACH * self._mean_voltage() * self.largest_shortfall() / self.threshold,
        )
        return min(0.5 * u * self.phasors.current / size, 1.0 / max(self.landing_time, LANDING_PERIODS * self.period))
