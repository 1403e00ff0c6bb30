"""The built-in functions of numbers, `math`, and NumPy's elementary functions."""

import ast
import cmath
import math
from collections.abc import Callable
from functools import partial, reduce
from typing import Any

import numpy as np

from socfmu.fmu_src.translate import library
from socfmu.fmu_src.translate.rewrite import complexes, indexing, operators, routines, scalars, vectors
from socfmu.fmu_src.translate.rewrite.frame import Frame
from socfmu.fmu_src.translate.rewrite.things import (
    NOTHING,
    ZERO,
    Complex,
    Group,
    Number,
    Static,
    Thing,
    Vector,
    as_numpy,
    call,
    cast,
    describe,
    literal,
)
from socfmu.fmu_src.translate.values import BOOL, FLOAT, INT, Scalar

Handler = Callable[..., Thing]
"""Takes the frame, and the call's arguments as things."""

_MOST_DIGITS = 22
"""10.0 to a higher power is not exact."""


def number(frame: Frame, thing: Thing) -> Number:
    if not isinstance(thing, Number):
        mend = (
            "Use NumPy's function of this name, or a comprehension."
            if isinstance(thing, Vector | Group)
            else "Pass a number."
        )
        mend = "Use `cmath`, or take `.real` or abs()." if isinstance(thing, Complex) else mend
        frame.refuse(f"This takes a real number, not {describe(thing)}.", mend)
    return thing


def core(function: Any, kind: Scalar, count: int, frame: Frame, *arguments: Thing) -> Thing:
    """A function that the C writer has."""
    if len(arguments) != count:
        frame.refuse(f"{function.__name__}() takes {count} number{'s' * (count > 1)} here.", "Check its arguments.")
    numbers = [number(frame, each) for each in arguments]
    with np.errstate(all="ignore"):
        result = scalars.result(frame, call(function, *(each.code for each in numbers)), kind, function, *numbers)
    return as_numpy(result, False)


def _abs(frame: Frame, x: Thing) -> Thing:
    if isinstance(x, Vector) and x.flavour in ("array", "either"):
        return frame.apply(np.absolute, x)
    if isinstance(x, Complex):
        return as_numpy(core(library.magnitude, FLOAT, 2, frame, x.real, x.imag), x.real.numpy)
    x = number(frame, x)
    return (
        x
        if x.numpy and x.type is BOOL
        else as_numpy(core(abs, FLOAT if x.type is FLOAT else INT, 1, frame, x), x.numpy)
    )


def _float(frame: Frame, x: Thing) -> Thing:
    if (
        isinstance(x, Static)
        and isinstance(x.value, str)
        and x.value.lower().lstrip("+-") in ("inf", "infinity", "nan")
    ):
        return literal(float(x.value))
    return as_numpy(cast(number(frame, x), FLOAT), False)


def _complex(frame: Frame, real: Thing = ZERO, imag: Thing = NOTHING) -> Thing:
    if isinstance(real, Complex) and imag is NOTHING:
        return as_numpy(real, False)
    parts = (cast(number(frame, part), FLOAT) for part in (real, literal(0.0) if imag is NOTHING else imag))
    return as_numpy(Complex(*parts), False)


def _round(frame: Frame, x: Thing, ndigits: Thing = NOTHING) -> Thing:
    if ndigits is NOTHING:
        return core(round, INT, 1, frame, x)
    digits = indexing.whole_number(frame, ndigits, "The number of digits").constant
    if number(frame, x).numpy:
        return frame.apply(np.round, x, ndigits)
    if digits not in range(_MOST_DIGITS + 1):
        frame.refuse(f"round() takes a constant of 0 to {_MOST_DIGITS} digits here.", "Write `round(x / step) * step`.")
    return frame.apply(routines.rounded, x, literal(10.0**digits)) if number(frame, x).type is FLOAT else x


def _log(frame: Frame, x: Thing, base: Thing = NOTHING) -> Thing:
    natural = core(math.log, FLOAT, 1, frame, x)
    return natural if base is NOTHING else operators.binary(frame, ast.Div(), natural, _log(frame, base))


def _hypot(frame: Frame, *sides: Thing) -> Thing:
    return reduce(
        partial(core, math.hypot, FLOAT, 2, frame), sides if len(sides) > 1 else (literal(0.0), *sides, literal(0.0))
    )


def _frexp(frame: Frame, x: Thing) -> Thing:
    x = frame.pin(x)
    exponent = frame.pin(core(library.binary_exponent, INT, 1, frame, x), "exponent")
    return Group((core(math.ldexp, FLOAT, 2, frame, x, scalars.unary(frame, ast.USub(), exponent)), exponent))


def _ldexp(frame: Frame, x: Thing, i: Thing) -> Thing:
    return core(math.ldexp, FLOAT, 2, frame, x, indexing.whole_number(frame, i, "The exponent"))


def _elementary(function: Any, frame: Frame, *arguments: Thing) -> Thing:
    def of_items(*items: Thing) -> Thing:
        if isinstance(items[0], Complex) and hasattr(cmath, function.__name__):
            return frame.apply(getattr(cmath, function.__name__), *items)
        if function in (np.floor, np.ceil, np.trunc) and number(frame, items[0]).type is not FLOAT:
            return items[0]
        return core(function, FLOAT, function.nin, frame, *items)

    return vectors.elementwise(frame, of_items, *(arguments or [NOTHING]))


def conjugate(frame: Frame, z: Number | Complex) -> Thing:
    return Complex(z.real, scalars.unary(frame, ast.USub(), z.imag)) if isinstance(z, Complex) else z


def part_of(z: Number | Complex, name: str) -> Thing:
    """`.real` or `.imag`."""
    if isinstance(z, Number) and name == "real":
        return z
    return complexes.as_complex(z).real if name == "real" else complexes.as_complex(z).imag


HANDLERS: dict[object, Handler] = {
    **{function: partial(core, function, kind, count) for function, (count, kind) in library.SIGNATURES.items()},
    **{function: partial(_elementary, function) for function in library.ELEMENTARY},
    abs: _abs,
    bool: lambda frame, x: as_numpy(cast(operators.truth(frame, x), BOOL), False),
    complex: _complex,
    float: _float,
    int: partial(core, int, INT, 1),
    round: _round,
    math.frexp: _frexp,
    math.hypot: _hypot,
    math.ldexp: _ldexp,
    math.log: _log,
}
