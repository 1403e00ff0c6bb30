"""Estimators of the state of charge."""
