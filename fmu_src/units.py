"""Units in Modelica's spelling, such as "A.h" or "V/A", reduced to SI base units for the model description."""

import math
import re
from collections import Counter

from socfmu.fmu_src.errors import SocfmuError

_UNITS: dict[str, tuple[float, dict[str, int]]] = {
    "1": (1.0, {}),
    **{base: (1.0, {base: 1}) for base in ("kg", "m", "s", "A", "K", "mol", "cd", "rad")},
    "min": (60.0, {"s": 1}),
    "h": (3600.0, {"s": 1}),
    "deg": (math.pi / 180, {"rad": 1}),
    "Hz": (1.0, {"s": -1}),
    "C": (1.0, {"A": 1, "s": 1}),
    "N": (1.0, {"kg": 1, "m": 1, "s": -2}),
    "J": (1.0, {"kg": 1, "m": 2, "s": -2}),
    "W": (1.0, {"kg": 1, "m": 2, "s": -3}),
    "var": (1.0, {"kg": 1, "m": 2, "s": -3}),
    "V": (1.0, {"kg": 1, "m": 2, "s": -3, "A": -1}),
    "Ohm": (1.0, {"kg": 1, "m": 2, "s": -3, "A": -2}),
    "S": (1.0, {"kg": -1, "m": -2, "s": 3, "A": 2}),
    "H": (1.0, {"kg": 1, "m": 2, "s": -2, "A": -2}),
    "F": (1.0, {"kg": -1, "m": -2, "s": 4, "A": 2}),
}


def base_unit(unit: str) -> dict[str, str]:
    """The attributes of the unit's BaseUnit element."""
    factor, exponents = 1.0, Counter[str]()
    numerator, slash, denominator = unit.partition("/")
    sides = [(1, numerator), (-1, denominator.strip("()"))] if slash else [(1, numerator)]
    for sign, side in sides:
        for term in side.split("."):
            found = re.fullmatch(r"(1$|[A-Za-z]+)(-?\d)?", term)
            if found is None or found[1] not in _UNITS:
                mend = f'Combine {", ".join(_UNITS)} as in "A.h", "V/A" or "A2.s"; a plain number has the unit "1".'
                raise SocfmuError(f"Unknown unit {unit!r}. {mend}")
            scale, bases = _UNITS[found[1]]
            power = sign * int(found[2] or 1)
            factor *= scale**power
            exponents.update({base: power * exponent for base, exponent in bases.items()})
    attributes = {base: str(exponent) for base, exponent in exponents.items() if exponent}
    return attributes if factor == 1.0 else {**attributes, "factor": repr(factor)}
