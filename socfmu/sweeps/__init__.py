"""Parameter grids and Monte Carlo runs."""

from socfmu.sweeps.study import Sweep, sweep

__all__ = ["Sweep", "sweep"]
