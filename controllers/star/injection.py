"""What all ways of balancing three phases by a zero-sequence voltage share. Nothing here knows of modules.

B. Wu and X. Ren, "An Adaptive Rapid Balancing Control for Clustered SoC of Cascaded Battery Energy Storage Converter".
Equation numbers are the paper's.
"""

import math

from socfmu.controllers import status
from socfmu.controllers.filters import PeriodMean
from socfmu.controllers.numerics import clip
from socfmu.controllers.star.phasors import Phasors
from socfmu.fmu_src.block import Block, Part, State

OUT_OF_REACH = 512
MEANINGS = {
    **status.MEANINGS,
    OUT_OF_REACH: "Zero-sequence voltage alone cannot level the phases before one is full or empty",
}

LANDING_PERIODS = 4.0
"""The shortest time constant, in grid periods, at which the loop through the averaged SoC does not overshoot."""
PATIENCE = 3
"""Periods for which the balance must be out of reach, since a step in power misleads the phasors for a while."""
JUMP = 0.1
"""A DC voltage that changes by this fraction has lost or gained a module, and is not ripple."""


def zero_sequence_range(v_ref: list[float], v_dc: list[float], m_max: float) -> tuple[float, float]:
    """Equation 13 at one instant. The lowest value is above the highest if the line voltages cannot be made."""
    lowest = max(-m_max * v_dc[0] - v_ref[0], -m_max * v_dc[1] - v_ref[1], -m_max * v_dc[2] - v_ref[2])
    return lowest, min(m_max * v_dc[0] - v_ref[0], m_max * v_dc[1] - v_ref[1], m_max * v_dc[2] - v_ref[2])


def nearest(value: float, lowest: float, highest: float) -> float:
    """The nearest value in a range, or the middle of one that is empty."""
    return clip(value, lowest, highest) if lowest <= highest else 0.5 * (lowest + highest)


class Injection(Block):
    """Gives the zero-sequence voltage. A strategy overrides `wish` and `can_move`; this class only keeps the range.

    Call `setup` once. At each tick call `set_phase` for each phase, then `update`, and add `v_zero` to each reference.
    All arguments must be finite.
    """

    sample_time: float = State("s")
    period: float = State("s")
    m_max: float = State("1")
    i_min: float = State("A", "RMS current below which balancing fades out")
    soc_min: float = State("1", "Where a phase is empty")
    soc_max: float = State("1", "Where it is full", default=1.0)

    soc: list[float] = State("1", length=3)
    v_dc: list[float] = State("V", "Sum over the modules in service", length=3)
    v_steady: list[float] = State("V", "The same without its ripple", length=3)
    energy: list[float] = State("J", "For each unit of SoC, without ripple", length=3)
    phasors: Phasors = Part()
    shortfall_means: list[PeriodMean] = Part(length=3)
    shortfall: list[float] = State("1", "Equation 6 negated: the mean SoC less the phase's, without ripple", length=3)
    stride: float = State("1", "One sample, in grid periods")
    flowing: bool = State(description="From when the fundamental passes i_min until it falls below half of that")
    has_current: bool = State(description="That, once the phasors are locked")
    strength: float = State("1", "Rises to 1 once balancing is allowed and there is a current")
    periods_out_of_reach: int = State()

    saturated: bool = State(description="No zero-sequence voltage keeps all three phases within m_max")
    v_zero: float = State("V")

    def setup(self, sample_time: float, f_grid: float, m_max: float, i_min: float) -> None:
        self.sample_time = sample_time
        self.period = 1.0 / f_grid
        self.stride = sample_time * f_grid
        self.m_max = m_max
        self.i_min = i_min
        self.phasors.setup(sample_time, f_grid)
        for mean in self.shortfall_means:
            mean.setup(sample_time, self.period)

    def set_phase(self, k: int, soc: float, energy: float, v_dc: float) -> None:
        """The phase's mean SoC, its joules for each unit of SoC, and its DC voltage, over the modules in service."""
        self.soc[k] = soc
        self.v_dc[k] = v_dc
        if abs(v_dc - self.v_steady[k]) > JUMP * self.v_steady[k]:
            self.v_steady[k] = v_dc
            self.energy[k] = energy
        else:
            self.v_steady[k] += self.stride * (v_dc - self.v_steady[k])
            self.energy[k] += self.stride * (energy - self.energy[k])

    def update(self, v_ref: list[float], i_phase: list[float], enabled: bool) -> int:
        """One tick: set `v_zero`, and return status flags. Without balancing it is the least that keeps m_max."""
        self.phasors.update(v_ref, i_phase)
        blend = 4.0 * self.stride
        period_ended = self._follow_shortfalls(blend)
        fade = clip(math.sqrt(2.0) * self.phasors.current / self.i_min - 1.0, 0.0, 1.0)
        self.flowing = fade > 0.0 if self.flowing else fade == 1.0
        self.has_current = self.phasors.pll.locked and self.flowing
        allowed = fade if enabled and self.has_current else 0.0
        self.strength = min(self.strength + blend * (allowed - self.strength), allowed)

        lowest, highest = zero_sequence_range(v_ref, self.v_dc, self.m_max)
        self.saturated = lowest > highest
        self.v_zero = nearest(self.wish(), lowest, highest)

        if allowed < 1.0:
            self.periods_out_of_reach = 0
        elif period_ended:
            u_alpha, u_beta = self.least_injection()
            in_reach = self.can_move(u_alpha, u_beta)
            self.periods_out_of_reach = 0 if in_reach else min(self.periods_out_of_reach + 1, PATIENCE)
        flags = status.SATURATED if self.saturated else 0
        return flags | (OUT_OF_REACH if self.periods_out_of_reach == PATIENCE else 0)

    def wish(self) -> float:
        """The zero-sequence voltage that the strategy would like at this tick."""
        return 0.0

    def can_move(self, u_alpha: float, u_beta: float) -> bool:
        """Whether the strategy can move as much power as the sinusoid u would."""
        return True

    def least_injection(self) -> tuple[float, float]:
        """Equations 15 and 16, as a vector of length U0min: with it, all phases become full or empty together.

        As printed they take the far root for a phase that should get less, so this starts from the paper's premise:
        each phase's power is in proportion to the room that it has left.
        """
        total = self.phasors.total_power()
        power = [0.0] * 3
        room = 0.0
        for k in range(3):
            left = self.soc_max - self.soc[k] if total > 0.0 else self.soc[k] - self.soc_min
            power[k] = self.energy[k] * max(left, 0.0)
            room += power[k]
        if room == 0.0:
            return 0.0, 0.0
        for k in range(3):
            power[k] = total * (power[k] / room)
        return self.phasors.vector_for(power)

    def largest_shortfall(self) -> float:
        """Equation 20, in magnitudes."""
        return max(abs(self.shortfall[0]), abs(self.shortfall[1]), abs(self.shortfall[2]))

    def _follow_shortfalls(self, blend: float) -> bool:
        """Whether a period has ended. Each phase's SoC swings at twice the grid frequency, which the mean removes."""
        energy = 0.0
        stored = 0.0
        for k in range(3):
            energy += self.energy[k]
            stored += self.energy[k] * self.soc[k]
        ended = False
        # Equation 5, weighted so that it is where unequal phases would meet.
        level = stored / energy if energy > 0.0 else 0.0
        for k in range(3):
            mean = self.shortfall_means[k]
            ended = mean.update(level - self.soc[k] if self.energy[k] > 0.0 else 0.0)
            self.shortfall[k] += blend * (mean.value - self.shortfall[k])
        return ended
