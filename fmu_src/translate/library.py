"""The built-in and `math` functions of the subset."""

import ast
import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial, reduce
from typing import Any

import numpy as np

from socfmu.fmu_src.translate.operators import checked, infix
from socfmu.fmu_src.translate.scope import Scope
from socfmu.fmu_src.translate.values import (
    BOOL,
    FLOAT,
    INT,
    Array,
    Binding,
    Scalar,
    Value,
    as_bool,
    as_float,
    as_int,
    constant_of,
    derived,
    literal,
    promoted,
)

Handler = Callable[[Scope, ast.Call, list[Value]], Value]


def _math(pattern: str, scope: Scope, node: ast.Call, values: list[Value]) -> Value:
    values = [as_float(value) for value in values]
    site = scope.site(node) if "{site}" in pattern else ""
    code = pattern.format(", ".join(value.code for value in values), site=site)
    return derived(code, BOOL if pattern.startswith("py_is") else FLOAT, *values)


def _divide(scope: Scope, node: ast.Call, values: list[Value]) -> Value:
    code = infix(as_float(values[0]), "/", as_float(values[1]), Binding.PRODUCT)
    return derived(code, FLOAT, *values, binding=Binding.PRODUCT)


def _to_int(helper: str, scope: Scope, node: ast.Call, values: list[Value]) -> Value:
    (value,) = values
    return derived(checked(scope, node, helper, value), INT, value) if value.type is FLOAT else as_int(value)


def _convert(convert: Callable[[Value], Value], scope: Scope, node: ast.Call, values: list[Value]) -> Value:
    return convert(*values)


def _abs(scope: Scope, node: ast.Call, values: list[Value]) -> Value:
    (value,) = promoted(*values)
    if value.type is FLOAT:
        return derived(f"fabs({value.code})", FLOAT, value)
    return derived(f"py_int_abs({value.code})", INT, value, bounds=(0, max(-value.low, value.high)))


def _len(scope: Scope, node: ast.Call, values: list[Value]) -> Value:
    assert isinstance(values[0].type, Array)
    return constant_of(values[0], literal(values[0].type.length))


def _over_array(name: str, scope: Scope, node: ast.Call, values: list[Value]) -> Value:
    kind = values[0].type
    assert isinstance(kind, Array)
    scope.turns += kind.length
    site = f", {scope.site(node)}" if name == "sum" and kind.item is INT else ""
    code = f"py_{'int_' if kind.item is INT else ''}{name}_of({values[0].code}, {kind.length}{site})"
    return Value(code, kind.item, reads=True, writes=values[0].writes)


def _extreme(name: str, scope: Scope, node: ast.Call, values: list[Value]) -> Value:
    if len(values) < 2:
        return _over_array(name, scope, node, values)
    pick = min if name == "min" else max

    def pair(a: Value, b: Value) -> Value:
        code = f"py_{'int_' if a.type is INT else ''}{name}({a.code}, {b.code})"
        return derived(code, a.type, a, b, bounds=(pick(a.low, b.low), pick(a.high, b.high)))

    return reduce(pair, promoted(*values))


def index_below(index: int, length: int) -> int:
    """An index that the rewriting has kept from 0 to below `length`, so that it needs no check."""
    return index


def magnitude(real: float, imaginary: float) -> float:
    return math.hypot(real, imaginary)


def binary_exponent(x: float) -> int:
    return math.frexp(x)[1]


_MAY_RAISE = "acos acosh asin asinh atanh cos cosh exp exp2 expm1 log log10 log1p log2 sin sinh tan"
_OF_ONE: dict[Any, str] = {
    **{getattr(math, name): f"py_math({name}, {{}}, {{site}})" for name in _MAY_RAISE.split()},
    **{getattr(math, name): f"{name}({{}})" for name in ("atan", "cbrt", "erf", "erfc", "fabs", "tanh")},
    math.gamma: "py_math(tgamma, {}, {site})",
    math.lgamma: "py_math(lgamma, {}, {site})",
    math.sqrt: "py_sqrt({}, {site})",
}
_OF_TWO: dict[Any, str] = {
    **{getattr(math, name): f"{name}({{}})" for name in ("atan2", "copysign", "hypot", "nextafter")},
    magnitude: "py_magnitude({})",
    math.fmod: "py_fmod({}, {site})",
    math.ldexp: "py_ldexp({}, {site})",
    math.pow: "py_power({}, {site})",
    math.remainder: "py_remainder({}, {site})",
}
_TESTS: dict[Any, str] = {getattr(math, name): f"py_{name}({{}})" for name in ("isfinite", "isinf", "isnan")}
_TO_INT: dict[Any, str] = {math.ceil: "py_ceil", math.floor: "py_floor", math.trunc: "py_truncate"}

_ELEMENTARY = """
    arccos arccosh arcsin arcsinh arctan arctan2 arctanh cbrt ceil copysign cos cosh exp exp2 expm1 fabs floor fmod
    hypot log log10 log1p log2 rint sin sinh sqrt tan tanh trunc
"""
ELEMENTARY: dict[Any, str] = {getattr(np, name): name.replace("arc", "a") for name in _ELEMENTARY.split()}
"""NumPy's functions give NaN or infinity where those of `math` raise."""
_UNCHECKED = {
    **ELEMENTARY,
    np.ceil: "py_up",
    np.floor: "py_down",
    np.floor_divide: "py_floored_quotient",
    np.power: "pow",
    np.remainder: "py_floored_rest",
}

SIGNATURES: dict[Any, tuple[int, Scalar]] = {
    **dict.fromkeys(_OF_ONE, (1, FLOAT)),
    **dict.fromkeys(_OF_TWO, (2, FLOAT)),
    **dict.fromkeys(_TESTS, (1, BOOL)),
    **dict.fromkeys(_TO_INT, (1, INT)),
}
"""How many numbers each function of `math` takes, and what it gives."""

FUNCTIONS: dict[object, Handler] = {
    abs: _abs,
    binary_exponent: lambda scope, node, values: derived(f"py_exponent({as_float(values[0]).code})", INT, *values),
    bool: partial(_convert, as_bool),
    float: partial(_convert, as_float),
    index_below: lambda scope, node, values: replace(values[0], low=0, high=max(values[1].high - 1, 0)),
    int: partial(_to_int, "py_truncate"),
    len: _len,
    max: partial(_extreme, "max"),
    min: partial(_extreme, "min"),
    round: partial(_to_int, "py_round"),
    sum: partial(_over_array, "sum"),
    np.divide: _divide,
    **{function: partial(_to_int, helper) for function, helper in _TO_INT.items()},
    **{function: partial(_math, pattern) for function, pattern in (_OF_ONE | _OF_TWO | _TESTS).items()},
    **{function: partial(_math, f"{name}({{}})") for function, name in _UNCHECKED.items()},
}
