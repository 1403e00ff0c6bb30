"""Operators on single numbers. They stay as they are, but gain a type, a known value and NumPy's meaning."""

import ast
import operator
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from socfmu.fmu_src.translate.library import index_below
from socfmu.fmu_src.translate.rewrite.frame import Frame, is_path, is_same
from socfmu.fmu_src.translate.rewrite.things import Number, call, cast, literal
from socfmu.fmu_src.translate.values import BOOL, FLOAT, INT, INT_LIMIT, Scalar

OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
    ast.Pow: lambda base, exponent: base**exponent if abs(exponent) < 1100 else None,
    ast.BitAnd: operator.and_,
    ast.BitOr: operator.or_,
    ast.BitXor: operator.xor,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.UAdd: operator.pos,
    ast.USub: operator.neg,
    ast.Invert: operator.invert,
}
_BITWISE = ast.BitAnd | ast.BitOr | ast.BitXor
_UNCHECKED = {ast.Div: np.divide, ast.FloorDiv: np.floor_divide, ast.Mod: np.remainder, ast.Pow: np.power}


def result(
    frame: Frame, code: ast.expr, kind: Scalar, function: Callable[..., Any] | None, *operands: Number
) -> Number:
    """An operation's result, with its value if `function` can work that out now."""
    code.lineno = frame.line
    constant = None
    if function and all(operand.constant is not None for operand in operands):
        try:
            constant = function(*(operand.constant for operand in operands))
        except (ArithmeticError, ValueError):
            pass  # The C reports it, if the run gets there.
    if not isinstance(constant, int | float) or (kind is not FLOAT and abs(constant) > INT_LIMIT):
        constant = None
    elif kind is FLOAT:
        constant = float(constant)
    return Number(code, kind, any(operand.numpy for operand in operands), constant)


def binary(frame: Frame, op: ast.operator, left: Number, right: Number) -> Number:
    kinds, numpy = {left.type, right.type}, left.numpy or right.numpy
    if isinstance(op, ast.MatMult):
        frame.refuse("@ takes two arrays.", "Multiply numbers with *.")
    if FLOAT in kinds and isinstance(op, _BITWISE | ast.LShift | ast.RShift):
        frame.refuse("This operator takes ints or bools.", "Write ** for a power, or convert with int().")
    if isinstance(op, ast.LShift | ast.RShift):
        right = frame.pin(right)
        frame.fail_if(compare(frame, ast.Lt(), right, literal(0)), "negative shift count")
        power = binary(frame, ast.Pow(), literal(2), larger(frame, right, literal(0)))
        return binary(frame, ast.Mult() if isinstance(op, ast.LShift) else ast.FloorDiv(), left, power)
    if numpy and kinds == {BOOL}:
        if isinstance(op, ast.Sub):
            frame.refuse("NumPy does not subtract bools.", "Convert one side first, as in `1.0 * a - b`.")
        op = ast.BitOr() if isinstance(op, ast.Add) else ast.BitAnd() if isinstance(op, ast.Mult) else op
    is_fraction = isinstance(op, ast.Div) or (isinstance(op, ast.Pow) and (right.constant or 0) < 0)
    kind = FLOAT if FLOAT in kinds or is_fraction else BOOL if kinds == {BOOL} and isinstance(op, _BITWISE) else INT
    code: ast.expr = ast.BinOp(left.code, op, right.code)
    if numpy and kind is FLOAT and type(op) in _UNCHECKED:
        code = call(_UNCHECKED[type(op)], left.code, right.code)
    elif isinstance(op, ast.Pow) and kind is FLOAT:
        code = ast.BinOp(cast(left, FLOAT).code, op, right.code)
    return result(frame, code, kind, OPERATORS[type(op)], left, right)


def unary(frame: Frame, op: ast.unaryop, number: Number) -> Number:
    if isinstance(op, ast.Not) or (isinstance(op, ast.Invert) and number.numpy and number.type is BOOL):
        negated = result(frame, ast.UnaryOp(ast.Not(), number.code), BOOL, operator.not_, number)
        return replace(negated, numpy=isinstance(op, ast.Invert))
    if isinstance(op, ast.Invert) and number.type is FLOAT:
        frame.refuse("~ takes an int.", "Convert with int().")
    kind = FLOAT if number.type is FLOAT else INT
    changed = result(frame, ast.UnaryOp(op, number.code), kind, OPERATORS[type(op)], number)
    # ~ on an IntFlag keeps to the flag's own bits, which only Python knows.
    return literal(changed.constant) if isinstance(op, ast.Invert) and changed.constant is not None else changed


def compare(frame: Frame, op: ast.cmpop, left: Number, right: Number) -> Number:
    if left.type is not FLOAT and is_path(left.code) and is_same(left.code, right.code):
        return replace(literal(OPERATORS[type(op)](0, 0)), numpy=left.numpy)  # Compilers warn of such a test.
    return result(frame, ast.Compare(left.code, [op], [right.code]), BOOL, OPERATORS[type(op)], left, right)


def join(op: ast.boolop, *tests: Number) -> Number:
    """`and` or `or` of bools."""
    decisive, open_tests = isinstance(op, ast.Or), []
    for test in tests:
        if test.constant is None or bool(test.constant) == decisive:
            open_tests.append(test)
        if test.constant is not None and bool(test.constant) == decisive:
            break
    if len(open_tests) < 2:
        return open_tests[0] if open_tests else literal(not decisive)
    codes: list[ast.expr] = []
    for code in (test.code for test in open_tests):
        codes += code.values if isinstance(code, ast.BoolOp) and type(code.op) is type(op) else [code]
    return Number(ast.BoolOp(op, codes), BOOL, all(test.numpy for test in tests))


def larger(frame: Frame, first: Number, second: Number) -> Number:
    return result(frame, call(max, first.code, second.code), INT, max, first, second)


def smaller(frame: Frame, first: Number, second: Number) -> Number:
    return result(frame, call(min, first.code, second.code), INT, min, first, second)


def known_below(index: Number, length: int) -> Number:
    return replace(index, code=call(index_below, index.code, ast.Constant(length)))


def offset(frame: Frame, start: Number, step: int, index: Number) -> Number:
    """start + step * index, for ints, as a person would write it."""
    if abs(step) != 1:
        index = binary(frame, ast.Mult(), literal(abs(step)), index)
    if index.constant == 0 or (start.constant == 0 and step > 0):
        return start if index.constant == 0 else index
    total = binary(frame, ast.Add() if step > 0 else ast.Sub(), start, index)
    return total if total.constant is None else literal(total.constant)


def steps_between(frame: Frame, start: Number, stop: Number, step: int) -> Number:
    """len(range(start, stop, step))."""
    distance = offset(frame, stop, -1, start) if step > 0 else offset(frame, start, -1, stop)
    if abs(step) > 1:
        distance = offset(frame, distance, 1, literal(abs(step) - 1))
        distance = binary(frame, ast.FloorDiv(), distance, literal(abs(step)))
    return larger(frame, distance, literal(0))
