"""Operators on any things: finds what each means for numbers, lists and NumPy's arrays."""

import ast
from dataclasses import replace
from functools import partial
from typing import Any, NoReturn

import numpy as np

from socfmu.fmu_src.translate.rewrite import complexes, indexing, matrices, scalars, vectors
from socfmu.fmu_src.translate.rewrite.frame import Frame
from socfmu.fmu_src.translate.rewrite.things import (
    NOTHING,
    UNBOUNDED,
    Complex,
    Group,
    Maybe,
    Number,
    Static,
    Thing,
    Vector,
    cast,
    describe,
    is_flat,
    literal,
    size,
)
from socfmu.fmu_src.translate.values import BOOL, FLOAT


def _flavour(thing: Thing) -> str:
    return thing.flavour if isinstance(thing, Vector | Group) else ""


def _refuse(frame: Frame, *operands: Thing) -> NoReturn:
    mend = "Use numbers."
    if any(map(_flavour, operands)):
        mend = "Python does no arithmetic on lists. Write `np.array(a)` for the list, or a comprehension."
    frame.refuse(f"This operator does not take {' and '.join(map(describe, operands))}.", mend)


def binary(frame: Frame, op: ast.operator, left: Thing, right: Thing) -> Thing:
    if isinstance(left, Number) and isinstance(right, Number):
        return scalars.binary(frame, op, left, right)
    if isinstance(left, Number | Complex) and isinstance(right, Number | Complex):
        return complexes.binary(frame, op, left, right)
    if matrices.is_matrix(left) and isinstance(right, Number | Complex):
        right = frame.pin(right)
        return replace(left, items=tuple(binary(frame, op, row, right) for row in left.items))
    if matrices.is_matrix(right) and isinstance(left, Number | Complex):
        left = frame.pin(left)
        return replace(right, items=tuple(binary(frame, op, left, row) for row in right.items))
    flavours = {_flavour(left), _flavour(right)}
    times = right if _flavour(left) else left
    joins = isinstance(op, ast.Add) and "" not in flavours
    repeats = isinstance(op, ast.Mult) and isinstance(times, Number) and times.type is not FLOAT
    if "array" not in flavours and (joins or repeats):
        if flavours - {""} not in ({"list"}, {"tuple"}):
            problem = "This joins or repeats a list, but adds or multiplies a NumPy array, and here it may be either."
            frame.refuse(problem, "Put np.array() or list() around it.")
        if repeats:
            return _repeated(frame, left if _flavour(left) else right, times)
        return vectors.concatenate(frame, [left, right], "list" if "list" in flavours else "tuple")
    if not flavours & {"array", "either"} and not (
        isinstance(times, Number) and times.numpy and not isinstance(op, ast.Mult)
    ):
        _refuse(frame, left, right)
    if isinstance(op, ast.MatMult):
        return frame.apply(np.dot, left, right)
    return vectors.elementwise(frame, partial(binary, frame, op), left, right)


def _repeated(frame: Frame, items: Thing, times: Thing) -> Vector:
    if isinstance(items, Group) and len(items.items) == 1 and is_flat(items.items[0]):
        only = items.items[0]
        items = Vector(only, 1, items.flavour, lambda index: only)
    vector = vectors.as_vector(frame, items)
    number = frame.pin(scalars.larger(frame, indexing.whole_number(frame, times, "The factor"), literal(0)), "count")
    total = scalars.binary(frame, ast.Mult(), size(vector), number)
    count = None if total.constant is not None else frame.pin(total, "count")
    length = UNBOUNDED if count else total.constant
    if vector.length == 1 and not vector.count:
        item = frame.pin(vector.at(literal(0)))
        return Vector(item, length, vector.flavour, lambda index: item, count)

    def at(index: Number) -> Thing:
        return vector.at(frame.pin(scalars.binary(frame, ast.Mod(), index, size(vector))))

    return vectors.computed(frame, at, vector, shifts=True, length=length, count=count)


def unary(frame: Frame, op: ast.unaryop, operand: Thing) -> Thing:
    if isinstance(operand, Number):
        return scalars.unary(frame, op, operand)
    if isinstance(operand, Complex) and not isinstance(op, ast.Invert):
        return Complex(scalars.unary(frame, op, operand.real), scalars.unary(frame, op, operand.imag))
    if _flavour(operand) not in ("array", "either"):
        _refuse(frame, operand)
    return vectors.elementwise(frame, partial(unary, frame, op), operand)


def truth(frame: Frame, thing: Thing) -> Number:
    """A number that is true where the thing is."""
    match thing:
        case Number():
            return thing
        case Maybe():
            return scalars.join(ast.And(), thing.is_set, cast(truth(frame, thing.value), BOOL))
        case Complex():
            return scalars.join(ast.Or(), cast(thing.real, BOOL), cast(thing.imag, BOOL))
        case Vector(flavour="list" | "tuple" | "deque"):
            return cast(size(thing), BOOL)
        case Group():
            return literal(bool(thing.items))
        case Static():
            return literal(bool(thing.value))
    frame.refuse(f"This {describe(thing)} is neither true nor false.", "Write any(a), all(a) or len(a) > 0.")


def compare(frame: Frame, op: ast.cmpop, left: Thing, right: Thing) -> Thing:
    if isinstance(op, ast.Is | ast.IsNot | ast.In | ast.NotIn):
        found = _is(frame, left, right) if isinstance(op, ast.Is | ast.IsNot) else _contains(frame, right, left)
        return found if isinstance(op, ast.Is | ast.In) else scalars.unary(frame, ast.Not(), found)
    if isinstance(left, Number) and isinstance(right, Number):
        return scalars.compare(frame, op, left, right)
    flavours = {_flavour(left), _flavour(right)}
    if "array" in flavours or flavours == {"either", ""}:
        return vectors.elementwise(frame, partial(compare, frame, op), left, right)
    is_equality = isinstance(op, ast.Eq | ast.NotEq)
    if isinstance(left, Static) and isinstance(right, Static) and is_equality:
        return literal(bool(scalars.OPERATORS[type(op)](left.value, right.value)))
    if isinstance(left, Number | Complex) and isinstance(right, Number | Complex) and is_equality:
        left, right = (Group((z.real, z.imag)) for z in map(complexes.as_complex, (left, right)))
    if not (isinstance(left, Group) and isinstance(right, Group) and 0 < len(left.items) == len(right.items)):
        mend = "Compare item by item, as in `all(a == b for a, b in zip(x, y))`, or with NumPy arrays."
        frame.refuse(f"This {describe(left)} cannot be compared with {describe(right)}.", mend)
    return _in_order(frame, op, frame.pin(left).items, frame.pin(right).items)


def test(frame: Frame, op: ast.cmpop, left: Thing, right: Thing) -> Number:
    return truth(frame, compare(frame, op, left, right))


def _in_order(frame: Frame, op: ast.cmpop, left: Any, right: Any) -> Number:
    """Tuples compare as their first items that differ."""
    first = test(frame, op, left[0], right[0])
    if len(left) == 1:
        return first
    same, rest = test(frame, ast.Eq(), left[0], right[0]), _in_order(frame, op, left[1:], right[1:])
    return Number(ast.IfExp(same.code, rest.code, first.code), BOOL, first.numpy)


def _is(frame: Frame, left: Thing, right: Thing) -> Number:
    if isinstance(left, Maybe) and right is NOTHING:
        return scalars.unary(frame, ast.Not(), left.is_set)
    statics = [each.value for each in (left, right) if isinstance(each, Static)]
    if not statics:
        frame.refuse("`is` compares with None only.", "Compare with ==.")
    return literal(len(statics) == 2 and statics[0] is statics[1])


def _contains(frame: Frame, items: Thing, item: Thing) -> Number:
    item = frame.pin(item)
    if isinstance(items, Group):
        return scalars.join(ast.Or(), *(test(frame, ast.Eq(), item, each) for each in items.items))
    vector = vectors.as_vector(frame, items)
    matches = vectors.computed(frame, lambda index: compare(frame, ast.Eq(), vector.at(index), item), vector)
    return truth(frame, frame.apply(any, matches))
