"""Finds a block by its name or file, makes it, and builds it as an FMU."""
