"""The power that a zero-sequence voltage of any waveform can move, from a table of its range over half a period."""

import math

from socfmu.controllers.grid.pll import rotated
from socfmu.controllers.numerics import clip
from socfmu.controllers.star.phasors import Phasors
from socfmu.fmu_src.block import Block, State

POINTS = 30
STEP_COSINE = math.cos(math.pi / POINTS)
STEP_SINE = math.sin(math.pi / POINTS)
_THIRD = 2 * POINTS // 3
_COSINES = tuple(math.cos(math.pi * n / POINTS) for n in range(3 * POINTS))
"""From the first point on, and for a period beyond the last."""


class Reach(Block):
    """The other half of the period mirrors the table. Powers are given as the u of the sinusoid that moves as much.

    Point n stands for the positive sequence's angle n pi / POINTS, so the points can be renewed a few at a time.
    """

    v_most: list[float] = State("V", "What each phase can make", length=3)
    slope: float = State("V/rad", "The slew-rate limit")
    knee: list[float] = State("rad", "How far from its peak a phase voltage becomes steeper than that", length=3)
    knee_voltage: list[float] = State("V", length=3)
    steep: list[bool] = State(description="Whether it ever does", length=3)

    lowest: list[float] = State("V", length=POINTS)
    highest: list[float] = State("V", length=POINTS)
    i_alpha: list[float] = State("1", "Current over its amplitude", length=POINTS)
    i_beta: list[float] = State("1", length=POINTS)
    next_point: int = State(description="The one to renew next")
    grid_cosine: float = State("1", "Of its angle", default=1.0)
    grid_sine: float = State("1")

    def tabulate(self, phasors: Phasors, v_dc: list[float], m_max: float, slew_max: float) -> None:
        """Make the whole table at once."""
        self.set_limits(phasors, v_dc, m_max, slew_max)
        self.renew(phasors, POINTS)

    def set_limits(self, phasors: Phasors, v_dc: list[float], m_max: float, slew_max: float) -> None:
        self.slope = slew_max / phasors.pll.omega
        for k in range(3):
            self.v_most[k] = m_max * v_dc[k]
            amplitude = phasors.amplitude(k)
            self.steep[k] = amplitude > self.slope
            if self.steep[k]:
                self.knee[k] = math.asin(self.slope / amplitude)
                self.knee_voltage[k] = amplitude * math.cos(self.knee[k])

    def renew(self, phasors: Phasors, points: int) -> None:
        """Work out the next few points. Where the range is empty, its middle stands for both ends."""
        for _ in range(points):
            n = self.next_point
            cosine, sine = rotated(self.grid_cosine, self.grid_sine, phasors.pll.cosine, -phasors.pll.sine)
            lowest, highest = self.range_at(phasors, cosine, sine, True)
            self.lowest[n] = min(lowest, 0.5 * (lowest + highest))
            self.highest[n] = max(highest, 0.5 * (lowest + highest))
            self.i_alpha[n] = phasors.alpha_real * cosine - phasors.alpha_imaginary * sine
            self.i_beta[n] = phasors.beta_real * cosine - phasors.beta_imaginary * sine
            self.grid_cosine, self.grid_sine = rotated(self.grid_cosine, self.grid_sine, STEP_COSINE, STEP_SINE)
            self.next_point = n + 1
            if self.next_point == POINTS:
                self.next_point, self.grid_cosine, self.grid_sine = 0, 1.0, 0.0

    def range_at(self, phasors: Phasors, cosine: float, sine: float, whole: bool) -> tuple[float, float]:
        """The range at an angle from now, narrowed so that its ends can be followed within the slew-rate limit.

        Unless `whole`, only the narrowing counts: the caller then knows the range itself better than the phasors do.
        """
        lowest = -math.inf
        highest = math.inf
        for k in range(3):
            v, late = rotated(phasors.voltages[k].alpha, phasors.voltages[k].beta, cosine, sine)
            if whole:
                lowest = max(lowest, -self.v_most[k] - v)
                highest = min(highest, self.v_most[k] - v)
            if self.steep[k]:
                # Beyond the knee, the tangent there takes the place of the sinusoid.
                past_crest = abs(math.atan2(late, v)) - self.knee[k]
                past_trough = math.pi - 2.0 * self.knee[k] - past_crest
                margin = self.v_most[k] - self.knee_voltage[k]
                if past_crest > 0.0:
                    highest = min(highest, margin + self.slope * past_crest)
                if past_trough > 0.0:
                    lowest = max(lowest, -margin - self.slope * past_trough)
        return lowest, highest

    def moved_by(self, u_alpha: float, u_beta: float) -> tuple[float, float]:
        """What the sinusoid u moves once it is cut off at the range."""
        alpha = 0.0
        beta = 0.0
        for n in range(POINTS):
            v_zero = clip(u_alpha * self.i_alpha[n] + u_beta * self.i_beta[n], self.lowest[n], self.highest[n])
            alpha += v_zero * self.i_alpha[n]
            beta += v_zero * self.i_beta[n]
        return 2.0 * alpha / POINTS, 2.0 * beta / POINTS

    def in_phase_range(self, k: int) -> tuple[float, float]:
        """The least and the most amplitude that injection can add to phase k, along its positive-sequence voltage."""
        middle = 0.0
        width = 0.0
        first = -k * _THIRD % (2 * POINTS)
        for n in range(POINTS):
            wave = _COSINES[first + n]
            middle += wave * (self.highest[n] + self.lowest[n])
            width += abs(wave) * (self.highest[n] - self.lowest[n])
        return (middle - width) / POINTS, (middle + width) / POINTS
