"""Figures of merit, gathered chunk by chunk so that memory does not grow with the length of a run."""
