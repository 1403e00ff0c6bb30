"""Complex arithmetic, on pairs of floats. A part that is known to be 0 or 1 costs nothing."""

import ast
from dataclasses import replace

from socfmu.fmu_src.translate.rewrite import routines, scalars
from socfmu.fmu_src.translate.rewrite.frame import Frame
from socfmu.fmu_src.translate.rewrite.things import Complex, Group, Number, Thing, as_numpy, cast, literal
from socfmu.fmu_src.translate.values import FLOAT

_MOST_FACTORS = 100
"""Up to this whole power, CPython multiplies."""


def as_complex(number: Number | Complex) -> Complex:
    if isinstance(number, Complex):
        return number
    return Complex(cast(number, FLOAT), replace(literal(0.0), numpy=number.numpy))


def binary(frame: Frame, op: ast.operator, left: Number | Complex, right: Number | Complex) -> Thing:
    a, b = as_complex(left), as_complex(right)
    result: Thing
    match op:
        case ast.Add() | ast.Sub():
            result = Complex(_sum(frame, op, a.real, b.real), _sum(frame, op, a.imag, b.imag))
        case ast.Mult():
            result = _product(frame, a, b)
        case ast.Div():
            result = _quotient(frame, a, b)
        case ast.Pow() if isinstance(right, Number) and right.constant in range(-_MOST_FACTORS, _MOST_FACTORS + 1):
            result = _whole_power(frame, a, abs(int(right.constant)))
            result = _quotient(frame, as_complex(literal(1)), result) if right.constant < 0 else result
        case ast.Pow():
            result = _paired(frame.apply(routines.complex_power, a.real, a.imag, b.real, b.imag))
        case _:
            frame.refuse("Complex numbers have + - * / and ** only.", "Take `.real`, `.imag` or abs() first.")
    return as_numpy(result, a.real.numpy or b.real.numpy)


def _paired(parts: Thing) -> Complex:
    assert isinstance(parts, Group)
    real, imag = parts.items
    assert isinstance(real, Number)
    assert isinstance(imag, Number)
    return Complex(real, imag)


def _sum(frame: Frame, op: ast.operator, left: Number, right: Number) -> Number:
    if right.constant == 0:
        return left
    if left.constant == 0:
        return right if isinstance(op, ast.Add) else scalars.unary(frame, ast.USub(), right)
    return scalars.binary(frame, op, left, right)


def _times(frame: Frame, left: Number, right: Number) -> Number:
    if 0 in (left.constant, right.constant):
        return literal(0.0)
    if 1 in (left.constant, right.constant):
        return right if left.constant == 1 else left
    return scalars.binary(frame, ast.Mult(), left, right)


def _reusable(frame: Frame, number: Complex, other: Complex) -> Complex:
    """Each part meets each part of the other number that is not zero."""
    if 0 in (other.real.constant, other.imag.constant):
        return number
    pinned: Complex = frame.pin(number, "z", members=False)
    return pinned


def _product(frame: Frame, a: Complex, b: Complex) -> Complex:
    a, b = _reusable(frame, a, b), _reusable(frame, b, a)
    real = _sum(frame, ast.Sub(), _times(frame, a.real, b.real), _times(frame, a.imag, b.imag))
    return Complex(real, _sum(frame, ast.Add(), _times(frame, a.real, b.imag), _times(frame, a.imag, b.real)))


def _quotient(frame: Frame, a: Complex, b: Complex) -> Complex:
    b = frame.pin(b, "divisor", members=False)
    if b.imag.constant == 0:
        return Complex(*(scalars.binary(frame, ast.Div(), part, b.real) for part in (a.real, a.imag)))
    if not (a.real.numpy or b.real.numpy):
        zeros = [scalars.compare(frame, ast.Eq(), part, literal(0.0)) for part in (b.real, b.imag)]
        frame.fail_if(scalars.join(ast.And(), *zeros), "division by zero")
    return _paired(frame.apply(routines.complex_quotient, a.real, a.imag, b.real, b.imag))


def _whole_power(frame: Frame, base: Complex, exponent: int) -> Complex:
    result = as_complex(literal(1))
    while exponent:
        base = frame.pin(base, "z", members=False)
        if exponent % 2:
            result = _product(frame, result, base)
        if exponent := exponent // 2:
            base = _product(frame, base, base)
    return result
