"""Switched models of the converters, their batteries and the grid."""
