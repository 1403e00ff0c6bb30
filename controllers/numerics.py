"""Small functions that controllers share."""

LARGEST_MEASUREMENT = 1e12
"""Anything larger is a fault, and could overflow when squared and summed."""


def clip(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


def is_sound(measurement: float) -> bool:
    """False for NaN, infinity and absurd sizes."""
    return abs(measurement) <= LARGEST_MEASUREMENT


def smallest_in_common(a: float, b: float, c: float) -> float:
    """The one nearest zero if all three have one sign, otherwise zero."""
    return max(min(a, b, c), 0.0) + min(max(a, b, c), 0.0)


def in_range(first: int, n: int, size: int) -> int:
    """`first`, where n items fit into `size` anyway. Told so, the compiler drops the check of each index from there."""
    return min(max(first, 0), size - n)
