"""Parameter grids and Monte Carlo runs."""
