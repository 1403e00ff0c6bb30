"""From a block declared in Python to an FMU."""
