"""Keeps the PLL in step with the grid through a sag. docs/grid-control.md gives the reasons."""

import math

from socfmu.controllers.filters import PeriodClock
from socfmu.controllers.grid.pll import Pll
from socfmu.controllers.numerics import clip
from socfmu.fmu_src.block import Block, Part, State

SAG_BELOW = 0.7
"""No load within the grid's power limit draws the voltage further down."""
JUMP_ABOVE = 0.88
"""With this much of the amplitude left, the phase has jumped, and the PLL must follow."""
FASTEST_CREEP = 0.01
"""In a sag, the PLL strays from the remembered frequency by at most this fraction."""
FURTHEST_CREEP = 0.2
"""And by at most this many radians, unless its error is below IN_STEP."""
IN_STEP = 0.06
STEADY = 0.002
"""The PLL's frequency is worth remembering if it changes by less than this fraction in a period."""
LONGEST_SAG = 50
"""Grid periods. A sag then counts as the normal state, and a PLL that is out of step locks on afresh."""
NORMAL_PERIODS = 3000.0
"""Grid codes measure a sag from the voltage's mean over a minute."""


class RideThrough(Block):
    """In a deep sag on a weak grid, most of the measured voltage is the drop of the converter's own current.

    A PLL that follows it chases its own tail. So in a sag it keeps the frequency of before, and its angle only creeps.
    """

    clock: PeriodClock = Part()
    v_normal: float = State("V", "The amplitude's mean over a minute")
    v_before: float = State("V", "The same, or less once a lasting sag has become the normal state")
    omega_before: float = State("rad/s")
    omega_recent: float = State("rad/s", "At the end of the last period. It counts once the next has confirmed it")
    pull: float = State("1", "The way that active current turns the voltage, 1 or -1; 0 if the current is reactive")
    across: float = State("V", "The voltage at right angles to the PLL's angle")
    in_sag: bool = State()
    disturbed: bool = State(description="There was a sag in this period")
    periods: int = State(description="In a row with a sag")
    crept: float = State("rad", "In those periods")

    def setup(self, sample_time: float, f_grid: float) -> None:
        self.clock.setup(sample_time, 1.0 / f_grid)
        self.omega_before = self.omega_recent = math.tau * f_grid

    def update(self, pll: Pll, v: complex, least_amplitude: float) -> None:
        """In place of `pll.update`."""
        # As a sag sets in, the vector may pass through zero, so only the smooth amplitude shows a lost grid.
        if self.in_sag and pll.locked and pll.smooth_amplitude > least_amplitude:
            self._creep(pll, v)
        else:
            pll.update(v.real, v.imag, least_amplitude)
        if not pll.locked:
            self.periods, self.crept = 0, 0.0
            return
        if self.v_normal == 0.0:
            self.v_normal = pll.amplitude
        self.v_before = min(max(self.v_before, pll.smooth_amplitude), self.v_normal)
        # Active current through an inductive grid changes the voltage across the PLL's angle, but not that along it.
        seen = v * pll.phase.conjugate()
        self.across = seen.imag
        self.in_sag = seen.real < SAG_BELOW * self.v_before and pll.amplitude < JUMP_ABOVE * self.v_normal
        self.disturbed = self.disturbed or self.in_sag
        if self.clock.update():
            self._end_period(pll)

    def depth(self, pll: Pll) -> float:
        """The fraction of the normal voltage that is missing."""
        return 1.0 - pll.smooth_amplitude / self.v_normal

    def _creep(self, pll: Pll, v: complex) -> None:
        step = FASTEST_CREEP * pll.nominal * pll.sample_time
        if abs(self.across) < IN_STEP * pll.amplitude:
            pll.creep(v, self.omega_before, -step, step)
        elif self.across * self.pull < 0.0 and pll.amplitude > 0.5 * SAG_BELOW * self.v_normal:
            # Our own current cannot have turned the voltage this way, so the grid has.
            pll.creep(v, self.omega_before, -1.0, 1.0)
        else:
            lowest = clip(-FURTHEST_CREEP - self.crept, -step, 0.0)
            highest = clip(FURTHEST_CREEP - self.crept, 0.0, step)
            self.crept += pll.creep(v, self.omega_before, lowest, highest)

    def _end_period(self, pll: Pll) -> None:
        # A voltage far above the mean was still coming up when the PLL first locked.
        self.v_normal += (pll.smooth_amplitude - self.v_normal) / (50.0 if self.depth(pll) < -0.25 else NORMAL_PERIODS)
        if self.disturbed:
            self.periods += 1
        else:
            self.periods, self.crept = 0, 0.0
            if abs(pll.omega - self.omega_recent) < STEADY * pll.nominal:
                self.omega_before += 0.25 * (self.omega_recent - self.omega_before)
        self.omega_recent = pll.omega
        self.disturbed = False
        if self.periods >= LONGEST_SAG:
            self.v_before = 0.0
            if abs(self.across) > IN_STEP * pll.amplitude:
                pll.unlock()
