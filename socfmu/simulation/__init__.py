"""Steps FMUs together in a closed loop."""
