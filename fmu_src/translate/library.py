"""The built-in and `math` functions of the subset."""

import ast
import math
from collections.abc import Callable
from functools import partial, reduce

from socfmu.fmu_src.translate.operators import checked
from socfmu.fmu_src.translate.scope import Scope
from socfmu.fmu_src.translate.values import (
    BOOL,
    FLOAT,
    INT,
    NUMBERS,
    Array,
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


def _numbers(scope: Scope, node: ast.Call, values: list[Value], count: int) -> list[Value]:
    if len(values) != count or any(value.type not in NUMBERS for value in values):
        wanted = "one number" if count == 1 else f"{count} numbers"
        scope.refuse(node, f"In the subset, {ast.unparse(node.func)}() takes {wanted}.", "Write the rest out.")
    return values


def _math(pattern: str, count: int, scope: Scope, node: ast.Call, values: list[Value]) -> Value:
    values = [as_float(value) for value in _numbers(scope, node, values, count)]
    site = scope.site(node) if "{site}" in pattern else ""
    code = pattern.format(", ".join(value.code for value in values), site=site)
    return derived(code, BOOL if pattern.startswith("py_is") else FLOAT, *values)


def _to_int(helper: str, scope: Scope, node: ast.Call, values: list[Value]) -> Value:
    (value,) = _numbers(scope, node, values, 1)
    return derived(checked(scope, node, helper, value), INT, value) if value.type is FLOAT else as_int(value)


def _convert(convert: Callable[[Value], Value], scope: Scope, node: ast.Call, values: list[Value]) -> Value:
    return convert(*_numbers(scope, node, values, 1))


def _abs(scope: Scope, node: ast.Call, values: list[Value]) -> Value:
    (value,) = promoted(*_numbers(scope, node, values, 1))
    if value.type is FLOAT:
        return derived(f"fabs({value.code})", FLOAT, value)
    return derived(f"py_int_abs({value.code})", INT, value, bounds=(0, max(-value.low, value.high)))


def _len(scope: Scope, node: ast.Call, values: list[Value]) -> Value:
    if len(values) != 1 or not isinstance(values[0].type, Array):
        scope.refuse(node, "len() takes one array.", "Pass a declared array or a list argument.")
    return constant_of(values[0], literal(values[0].type.length))


def _over_array(name: str, scope: Scope, node: ast.Call, values: list[Value]) -> Value:
    kind = values[0].type if len(values) == 1 else None
    if not isinstance(kind, Array) or kind.item not in (FLOAT, INT):
        scope.refuse(node, f"{name}() takes one array of floats or ints here.", "Write a for loop instead.")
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

    return reduce(pair, promoted(*_numbers(scope, node, values, len(values))))


_MAY_RAISE = "acos asin cos cosh exp expm1 log log10 log1p log2 sin sinh tan"

FUNCTIONS: dict[object, Handler] = {
    abs: _abs,
    bool: partial(_convert, as_bool),
    float: partial(_convert, as_float),
    int: partial(_to_int, "py_truncate"),
    len: _len,
    max: partial(_extreme, "max"),
    min: partial(_extreme, "min"),
    round: partial(_to_int, "py_round"),
    sum: partial(_over_array, "sum"),
    math.atan: partial(_math, "atan({})", 1),
    math.atan2: partial(_math, "atan2({})", 2),
    math.ceil: partial(_to_int, "py_ceil"),
    math.copysign: partial(_math, "copysign({})", 2),
    math.fabs: partial(_math, "fabs({})", 1),
    math.floor: partial(_to_int, "py_floor"),
    math.fmod: partial(_math, "py_fmod({}, {site})", 2),
    math.hypot: partial(_math, "hypot({})", 2),
    math.isfinite: partial(_math, "py_isfinite({})", 1),
    math.isinf: partial(_math, "py_isinf({})", 1),
    math.isnan: partial(_math, "py_isnan({})", 1),
    math.pow: partial(_math, "py_power({}, {site})", 2),
    math.sqrt: partial(_math, "py_sqrt({}, {site})", 1),
    math.tanh: partial(_math, "tanh({})", 1),
    math.trunc: partial(_to_int, "py_truncate"),
    **{getattr(math, name): partial(_math, f"py_math({name}, {{}}, {{site}})", 1) for name in _MAY_RAISE.split()},
}
