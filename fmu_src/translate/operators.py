"""Arithmetic with Python's meaning. Whatever would raise in Python becomes a checked helper of support.c."""

import ast
import operator
from collections.abc import Callable
from dataclasses import replace

from socfmu.fmu_src.translate.scope import Scope
from socfmu.fmu_src.translate.values import (
    BOOL,
    FLOAT,
    INT,
    INT_LIMIT,
    Binding,
    Value,
    as_float,
    as_int,
    derived,
    literal,
    promoted,
)

_PLAIN: dict[type, tuple[str, Binding, Callable[[int, int], int]]] = {
    ast.Add: ("+", Binding.SUM, operator.add),
    ast.Sub: ("-", Binding.SUM, operator.sub),
    ast.Mult: ("*", Binding.PRODUCT, operator.mul),
}
_BITWISE: dict[type, str] = {ast.BitAnd: "&", ast.BitOr: "|", ast.BitXor: "^"}
_C_INT_LIMIT = 2**31 - 1


def infix(left: Value, symbol: str, right: Value, binding: Binding) -> str:
    return f"{left.within(binding)} {symbol} {right.within(Binding(binding + 1))}"


def checked(scope: Scope, node: ast.AST, helper: str, *operands: Value) -> str:
    return f"{helper}({', '.join(value.code for value in operands)}, {scope.site(node)})"


def binary(scope: Scope, node: ast.AST, op: ast.operator, left: Value, right: Value) -> Value:
    if type(op) in _BITWISE:
        return _bitwise(scope, node, _BITWISE[type(op)], left, right)
    left, right = promoted(left, right)
    match op:
        case ast.Add() | ast.Sub() | ast.Mult():
            return _plain(scope, node, op, left, right)
        case ast.Div():
            left, right = as_float(left), as_float(right)
            if right.constant:
                return derived(infix(left, "/", right, Binding.PRODUCT), FLOAT, left, binding=Binding.PRODUCT)
            return derived(checked(scope, node, "py_divide", left, right), FLOAT, left, right)
        case ast.FloorDiv() | ast.Mod():
            return _floored(scope, node, isinstance(op, ast.Mod), left, right)
        case ast.Pow():
            return _power(scope, node, left, right)
    raise AssertionError(f"{op} is not in the core")


def unary(scope: Scope, node: ast.UnaryOp, value: Value) -> Value:
    (value,) = promoted(value)
    if isinstance(node.op, ast.UAdd):
        return value
    if isinstance(node.op, ast.Invert):
        return _plain(scope, node, ast.Sub(), literal(-1), value)
    if value.constant is not None:
        return literal(-value.constant)
    code = f"-{value.within(Binding.ATOM)}"
    return derived(code, value.type, value, binding=Binding.UNARY, bounds=(-value.high, -value.low))


def _plain(scope: Scope, node: ast.AST, op: ast.operator, left: Value, right: Value) -> Value:
    symbol, binding, apply = _PLAIN[type(op)]
    if left.type is FLOAT:
        return derived(infix(left, symbol, right, binding), FLOAT, left, right, binding=binding)
    corners = [apply(a, b) for a in (left.low, left.high) for b in (right.low, right.high)]
    reach = max(abs(corner) for corner in corners)
    if reach > scope.program.int_limit:
        helper = {"+": "py_add", "-": "py_subtract", "*": "py_multiply"}[symbol]
        return derived(checked(scope, node, helper, left, right), INT, left, right)
    if left.constant is not None and right.constant is not None:
        return literal(corners[0])
    code = infix(_wide(left) if reach > _C_INT_LIMIT else left, symbol, right, binding)
    return derived(code, INT, left, right, binding=binding, bounds=(min(corners), max(corners)))


def _floored(scope: Scope, node: ast.AST, remainder: bool, left: Value, right: Value) -> Value:
    name = "modulo" if remainder else "floor_divide"
    if left.type is FLOAT:
        return derived(checked(scope, node, f"py_{name}", left, right), FLOAT, left, right)
    if right.low <= 0:
        return derived(checked(scope, node, f"py_int_{name}", left, right), INT, left, right)
    if left.constant is not None and right.constant is not None:
        return literal(left.low % right.low if remainder else left.low // right.low)
    quotients = [a // b for a in (left.low, left.high) for b in (right.low, right.high)]
    bounds = (0, right.high - 1) if remainder else (min(quotients), max(quotients))
    if left.low < 0:
        return derived(checked(scope, node, f"py_int_{name}", left, right), INT, left, right, bounds=bounds)
    code = infix(left, "%" if remainder else "/", right, Binding.PRODUCT)
    return derived(code, INT, left, right, binding=Binding.PRODUCT, bounds=bounds)


def _power(scope: Scope, node: ast.AST, base: Value, exponent: Value) -> Value:
    if base.type is FLOAT or exponent.high < 0:
        base, exponent = as_float(base), as_float(exponent)
        return derived(checked(scope, node, "py_power", base, exponent), FLOAT, base, exponent)
    if exponent.low < 0:
        scope.refuse(node, "This power may be an int or a float.", "Make the base a float, as in 2.0 ** k.")
    is_constant = base.constant is not None and exponent.constant is not None and exponent.low <= 53
    if is_constant and abs(result := base.low**exponent.low) <= INT_LIMIT:
        return literal(result)
    return derived(checked(scope, node, "py_int_power", base, exponent), INT, base, exponent)


def _wide(value: Value) -> Value:
    """Small literals are plain ints in C, whose arithmetic overflows at 2**31."""
    return replace(value, code=f"(int64_t){value.within(Binding.UNARY)}", binding=Binding.UNARY)


def _bitwise(scope: Scope, node: ast.AST, symbol: str, left: Value, right: Value) -> Value:
    both_bool = left.type is BOOL and right.type is BOOL
    left, right = as_int(left), as_int(right)
    if not both_bool and left.constant is not None and right.constant is not None:
        folded = {"&": left.low & right.low, "|": left.low | right.low, "^": left.low ^ right.low}[symbol]
        if abs(folded) <= INT_LIMIT:
            return literal(folded)
    reach = 1 << max(-left.low, left.high, -right.low, right.high).bit_length()
    left = _wide(left) if _C_INT_LIMIT < reach < INT_LIMIT else left
    code = f"{left.within(Binding.UNARY)} {symbol} {right.within(Binding.UNARY)}"
    if both_bool:
        return derived(f"({code}) != 0", BOOL, left, right, binding=Binding.COMPARISON)
    if symbol == "&" and (masks := [each.high for each in (left, right) if each.low >= 0]):
        return derived(code, INT, left, right, binding=Binding.LOOSE, bounds=(0, min(masks)))
    if reach >= INT_LIMIT:
        return derived(f"py_fit({code}, {scope.site(node)})", INT, left, right)
    bounds = (0 if min(left.low, right.low) >= 0 else -reach, reach - 1)
    return derived(code, INT, left, right, binding=Binding.LOOSE, bounds=bounds)
