"""Rows of numbers as CSV text. A JSON writer makes it faster than `%.10g` does."""

import numpy as np
from pydantic_core import to_json

from socfmu.common.arrays import Floats

DIGITS = 10
_EXACT_POWERS = 23
"""A double holds the powers of ten below this exactly."""
_DECADES = np.array([float(f"1e{power}") for power in range(DIGITS - _EXACT_POWERS, DIGITS)])
_SCALES = np.array([float(10**power) for power in range(_EXACT_POWERS, -1, -1)])


def csv_lines(rows: Floats) -> str:
    """Rounded to `DIGITS` significant digits. Numbers below 1e-13 keep all theirs, and large ones their whole part."""
    decade = np.searchsorted(_DECADES, np.abs(rows), "right")
    scale = _SCALES[decade]
    rounded = np.where(decade > 0, np.rint(rows * scale) / scale, rows)
    text = to_json(rounded.tolist(), inf_nan_mode="constants")[2:-2].replace(b"],[", b"\n") + b"\n"
    for json_form, csv_form in ((b".0,", b","), (b".0\n", b"\n"), (b"NaN", b"nan"), (b"Infinity", b"inf")):
        text = text.replace(json_form, csv_form)
    return text.decode()
