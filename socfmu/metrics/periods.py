"""Means over whole grid periods, one after the other."""

import numpy as np

from socfmu.common.arrays import Floats, column_sums

START_PERIODS = 4
"""In these the PLL locks and the power rises, so nothing in them counts as a problem."""


class PeriodMeans:
    """Takes signals in chunks of any length."""

    def __init__(self, period: float, sample_time: float) -> None:
        self.samples = period / sample_time
        self.count = 0
        """Of the periods that have ended."""
        self._ticks = 0
        self._partial: Floats | float = 0.0

    def update(self, values: Floats) -> Floats:
        """A row for each period that ends within these ticks. A sample that straddles two is split between them."""
        rows, first = [], 0
        while (end := (self.count + 1) * self.samples - self._ticks) <= len(values) + 1e-6:
            whole = min(int(end + 1e-6), len(values))
            straddling = (end - whole) * values[whole] if whole < len(values) else 0.0 * values[0]
            rows.append((self._partial + column_sums(values[first:whole]) + straddling) / self.samples)
            self._partial, first, self.count = -straddling, whole, self.count + 1
        self._partial = self._partial + column_sums(values[first:])
        self._ticks += len(values)
        return np.array(rows).reshape(len(rows), values.shape[1])

    def after_start(self, rows: Floats) -> Floats:
        """Those of the rows that `update` has just returned."""
        return rows[max(START_PERIODS - (self.count - len(rows)), 0) :]
