"""How unsteady the three currents are: a change of the operating point, and switching ripple."""

from socfmu.controllers.grid.three_phase import space_vector
from socfmu.controllers.star.phasors import Phasors
from socfmu.fmu_src.block import Block, State

QUICK_PERIODS = 0.05
"""A change is the current averaged over this, which takes out the ripple, less the current averaged over a period."""
STEADY = 0.05
"""A smaller change, as a fraction of the current, is noise or unbalance."""
LARGEST_STEP = 0.3
"""More of the current than this in one sample is a surge, and no ripple."""
RIPPLE_PERIODS = 3.0
MEMORY_PERIODS = 100.0
"""Ripple is averaged over the first. It is remembered for the second, since whoever heeds it makes it fall."""


class Unrest(Block):
    """Looks at the current in the frame that turns with the voltage, where a steady one stands still."""

    blend: float = State("1", "One sample, in grid periods")
    last: complex = State("A")
    quick: complex = State("A")
    slow: complex = State("A")
    recent: float = State("A")

    change: float = State("VA", "Of a phase's apparent power, within about the last period")
    ripple: float = State("A", "The current's mean step from one sample to the next")

    def update(self, i_phase: list[float], phasors: Phasors) -> None:
        current = space_vector(i_phase) * phasors.pll.phase.conjugate()
        step = min(abs(current - self.last), LARGEST_STEP * phasors.current) if phasors.pll.locked else 0.0
        self.recent += self.blend * (1.0 / RIPPLE_PERIODS) * (step - self.recent)
        self.ripple = max(self.recent, (1.0 - self.blend * (1.0 / MEMORY_PERIODS)) * self.ripple)
        self.last = current
        self.quick += min(self.blend * (1.0 / QUICK_PERIODS), 1.0) * (current - self.quick)
        self.slow += self.blend * (current - self.slow)
        amperes = abs(self.quick - self.slow) - STEADY * phasors.current
        self.change = max(0.5 * phasors.pll.amplitude * amperes, (1.0 - self.blend) * self.change)
