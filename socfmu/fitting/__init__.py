"""Fits a cell's model to logs of time, current and voltage."""
