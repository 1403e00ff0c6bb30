"""Parts that follow the grid and control its current."""
