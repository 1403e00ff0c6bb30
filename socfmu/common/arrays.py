"""The arrays that pass between floors."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]


def column_sums(rows: Floats) -> Floats:
    """On a few columns of a wide table, a product with ones is several times as fast as `sum`."""
    sums: Floats = np.ones(len(rows)) @ rows
    return sums
