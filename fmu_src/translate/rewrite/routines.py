"""Algorithms behind library functions. Each is translated like a user's function, and none of them can fault."""

import math
from typing import Any

import numpy as np


def precedes(a: Any, b: Any) -> Any:
    """The order of sorting, with NaN last."""
    return a < b or (b != b and a == a)


def ranking(keys: Any, descending: bool, order: list[int]) -> None:
    """Fills `order` with the indices of the keys in sorted order. Equal keys keep theirs. Shell's method."""
    for k in range(len(keys)):
        order[k] = k
    gap = 1
    while gap < len(keys) // 9:
        gap = 3 * gap + 1
    while gap > 0:
        for k in range(gap, len(keys)):
            moving = order[k]
            place = k
            while place >= gap:
                other = order[place - gap]
                early, late = keys[other if descending else moving], keys[moving if descending else other]
                if not precedes(early, late) and (other < moving or precedes(late, early)):
                    break
                order[place] = other
                place -= gap
            order[place] = moving
        gap //= 3


def insertion_point(items: Any, x: Any, after_equals: bool) -> int:
    """Where x belongs among sorted items."""
    low, high = 0, len(items)
    while low < high:
        middle = (low + high) // 2
        if not precedes(x, items[middle]) if after_equals else precedes(items[middle], x):
            low = middle + 1
        else:
            high = middle
    return low


def interpolated(x: float, xp: Any, fp: Any, left: float, right: float) -> Any:
    """On the straight lines through the points."""
    if x != x or x < xp[0] or x > xp[-1]:
        return x if x != x else left if x < xp[0] else right
    k = max(insertion_point(xp, x, True) - 1, 0)
    if k == len(xp) - 1 or xp[k] == x:
        return fp[k]
    return np.divide(fp[k + 1] - fp[k], xp[k + 1] - xp[k]) * (x - xp[k]) + fp[k]


def running_sums(items: Any) -> Any:
    """Each item plus all before it."""
    sums = items + 0
    for k in range(1, len(sums)):
        sums[k] += sums[k - 1]
    return sums


def polynomial(coefficients: Any, x: Any) -> Any:
    """Horner's rule, from the highest power."""
    total = 0
    for coefficient in coefficients:
        total = total * x + coefficient
    return total


def compensated_sum(items: Any) -> float:
    """Neumaier's sum, which carries the rounding errors along."""
    total = lost = 0.0
    for item in items:
        after = total + item
        lost += (total - after) + item if abs(total) >= abs(item) else (item - after) + total
        total = after
    return total + lost if math.isfinite(total) else total


def rounded(x: float, scale: float) -> float:
    """To the nearest multiple of 1 / scale. Where the product looks like a tie, its rounding error decides."""
    product = x * scale
    if not abs(product) < 2.0**52:
        return x
    whole = float(np.rint(product))
    if abs(product - whole) == 0.5:
        x_high = x * 134217729.0 - (x * 134217729.0 - x)
        scale_high = scale * 134217729.0 - (scale * 134217729.0 - scale)
        x_low, scale_low = x - x_high, scale - scale_high
        error = x_high * scale_high - product + x_high * scale_low + x_low * scale_high + x_low * scale_low
        if error != 0.0:
            whole = math.copysign(product + math.copysign(0.5, error), x)
    return float(np.divide(whole, scale))


def complex_quotient(a: float, b: float, c: float, d: float) -> tuple[float, float]:
    """(a + jb) / (c + jd) by Smith's method, which does not overflow needlessly."""
    if abs(c) >= abs(d):
        ratio = np.divide(d, c)
        return (a + b * ratio) / (c + d * ratio), (b - a * ratio) / (c + d * ratio)
    ratio = np.divide(c, d)
    return (a * ratio + b) / (c * ratio + d), (b * ratio - a) / (c * ratio + d)


def complex_power(a: float, b: float, c: float, d: float) -> tuple[float, float]:
    """(a + jb) ** (c + jd)."""
    if a == 0.0 and b == 0.0:
        return float(c == 0.0 and d == 0.0), 0.0
    radius, angle = math.hypot(a, b), math.atan2(b, a)
    length, phase = np.power(radius, c) / np.exp(angle * d), angle * c + d * np.log(radius)
    return length * np.cos(phase), length * np.sin(phase)


def complex_root(a: float, b: float) -> complex:
    """The square root of a + jb that lies in the right half-plane."""
    if a == 0.0 and b == 0.0:
        return complex(0.0, b)
    larger = 2.0 * np.sqrt(abs(a) / 8.0 + math.hypot(a / 8.0, b / 8.0))
    smaller = abs(b) / (2.0 * larger)
    return complex(larger, math.copysign(smaller, b)) if a >= 0.0 else complex(smaller, math.copysign(larger, b))
