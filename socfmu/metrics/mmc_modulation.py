"""The modulation limit of a modular multilevel converter, as linear constraints that no circulating current can beat.

A set of modules can take only so much more than its share of the arm's power, and that grows with the size of the arm's
current (controllers/balancing/disparity.py). At each instant the legs' currents lie in a polygon: they add up to zero,
and keep every arm within its limit. The size of a current is convex, so no waveform does better than one that spends
its time in the polygon's corners. The unknowns are the fractions of time in each corner, at each angle of the period.
"""

from itertools import product

import numpy as np

from socfmu.common.arrays import Floats

LARGEST_SETS = 24
"""Of each order of an arm's modules, at most this many leading sets are constrained. Fewer only lower the bound."""


class Corners:
    """The arguments have a row for each arm and a column for each angle, from zero in even steps."""

    def __init__(self, terminal_current: Floats, voltage: Floats, i_arm_max: float) -> None:
        self.angles = voltage.shape[1]
        by_leg = terminal_current.reshape(3, 2, -1)
        ends = np.array([-i_arm_max - by_leg.min(axis=1), i_arm_max - by_leg.max(axis=1)])
        found = []
        for free, first, second in product(range(3), range(2), range(2)):
            a, b = ends[first, (free + 1) % 3], ends[second, (free + 2) % 3]
            legs = np.roll([-a - b, a, b], free, axis=0)
            inside = ((ends[0] - 1e-9 * i_arm_max <= legs) & (legs <= ends[1] + 1e-9 * i_arm_max)).all(axis=0)
            found.append(np.vstack([np.arange(self.angles), legs])[:, inside])
        corners = np.hstack(found)
        self.angle = corners[0].astype(int)
        self.circulating = corners[1:]
        self.current = terminal_current[:, self.angle] + np.repeat(self.circulating, 2, axis=0)
        self.voltage = voltage[:, self.angle]

    def times(self) -> Floats:
        """For each angle, the row that adds up its fractions."""
        rows: Floats = 1.0 * (np.arange(self.angles)[:, np.newaxis] == self.angle)
        return rows

    def harmonics(self) -> Floats:
        """The rows that give the three legs' DC currents, their phasors' real parts, and the imaginary parts."""
        turn = 2.0 * np.exp(-2j * np.pi * self.angle / self.angles)
        return np.vstack([self.circulating * part / self.angles for part in (1.0, turn.real, turn.imag)])

    def leading_sets(self, arm: int, v_dc: Floats, need: Floats) -> tuple[Floats, Floats]:
        """For the sets that lead in `need` per volt, rows with `above_share @ powers <= headroom @ fractions`."""
        sizes = np.unique(np.linspace(1, len(v_dc) - 1, min(len(v_dc) - 1, LARGEST_SETS)).round())
        members = np.argsort(np.argsort(-need / v_dc)) < sizes[:, np.newaxis]
        x = (members @ v_dc / v_dc.sum())[:, np.newaxis]
        u = np.clip(self.voltage[arm] / v_dc.sum(), 0.0, 1.0)
        u = np.where(self.current[arm] >= 0.0, u, 1.0 - u)
        return members - x, np.abs(self.current[arm]) * v_dc.sum() * np.minimum(x * (1 - u), (1 - x) * u) / self.angles
