"""NumPy's functions and methods of whole arrays. Those that are short in terms of these are in formulas.py."""

import ast
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from socfmu.fmu_src.translate.rewrite import (
    formulas,
    indexing,
    matrices,
    operators,
    routines,
    scalars,
    searches,
    sequences,
    sharing,
    vectors,
)
from socfmu.fmu_src.translate.rewrite.arithmetic import Handler, number
from socfmu.fmu_src.translate.rewrite.frame import Frame
from socfmu.fmu_src.translate.rewrite.things import (
    FALSE,
    NOTHING,
    ONE,
    TRUE,
    UNBOUNDED,
    ZERO,
    Complex,
    Group,
    Number,
    Static,
    Stream,
    Thing,
    Vector,
    as_numpy,
    describe,
    literal,
    size,
)
from socfmu.fmu_src.translate.values import BOOL, FLOAT, INT

_POINTS = literal(50)
_DTYPES: dict[object, type] = {np.float64: float, np.int64: int, np.bool_: bool, np.complex128: complex}


def _array_of(frame: Frame, a: Thing) -> Vector:
    if isinstance(a, Stream) or (isinstance(a, Vector) and a.flavour == "iterator"):
        frame.refuse("NumPy does not run through a generator or an iterator.", "Put [ ] or list() around it.")
    vector = vectors.as_vector(frame, a)
    if not isinstance(vector.item, Number | Complex):
        frame.refuse("This takes a NumPy array of one dimension.", "Of a matrix, take one row at a time.")
    return vector


def _type_of(item: Thing) -> Static:
    return Static({FLOAT: float, INT: int, BOOL: bool}[item.type] if isinstance(item, Number) else complex)


def _converted(frame: Frame, item: Thing, dtype: Thing) -> Thing:
    if dtype is NOTHING:
        return as_numpy(item)
    kind = _DTYPES.get(dtype.value, dtype.value) if isinstance(dtype, Static) else None
    if kind not in _DTYPES.values():
        frame.refuse("This dtype is outside the subset.", "Use float, int, bool or complex.")
    return as_numpy(item if kind is _type_of(item).value else frame.apply(kind, item))


def _array(frame: Frame, a: Thing, dtype: Thing = NOTHING) -> Thing:
    if isinstance(a, Number | Complex):
        return _converted(frame, a, dtype)
    if isinstance(a, Group) and a.items and all(isinstance(row, Group | Vector) for row in a.items):
        return matrices.from_rows(frame, a, dtype)
    vector = _array_of(frame, a)
    if vector.fresh and dtype is NOTHING:
        return vectors.collect(frame, vector, "array")
    return vectors.computed(frame, lambda index: _converted(frame, vector.at(index), dtype), vector, flavour="array")


def _asarray(frame: Frame, a: Thing, dtype: Thing = NOTHING) -> Thing:
    copy = _array(frame, a, dtype)
    if isinstance(a, Vector) and isinstance(copy, Vector) and _type_of(a.item).value is _type_of(copy.item).value:
        return (
            a if a.flavour == "array" else replace(copy, twins=sharing.identity(a)) if a.flavour == "either" else copy
        )
    return copy


def _full(frame: Frame, shape: Thing, fill_value: Thing, dtype: Thing = NOTHING) -> Thing:
    if isinstance(shape, Group) and len(shape.items) != 1:
        frame.refuse("Arrays have one dimension here.", "Keep one flat array, indexed as `row * columns + column`.")
    count = frame.pin(indexing.whole_number(frame, shape.items[0] if isinstance(shape, Group) else shape, "A length"))
    frame.fail_if(scalars.compare(frame, ast.Lt(), count, ZERO), "a length is negative")
    item = frame.pin(
        _converted(frame, fill_value if isinstance(fill_value, Complex) else number(frame, fill_value), dtype)
    )
    if count.constant is None:
        return Vector(item, UNBOUNDED, "array", lambda index: item, count)
    return Vector(item, max(count.constant, 0), "array", lambda index: item)


def _full_like(frame: Frame, a: Thing, fill_value: Thing, dtype: Thing = NOTHING) -> Thing:
    vector = _array_of(frame, a)
    item = frame.pin(_converted(frame, fill_value, _type_of(vector.item) if dtype is NOTHING else dtype))
    return Vector(item, vector.length, "array", lambda index: item, vector.count)


def _arange(frame: Frame, *ends: Thing, dtype: Thing = NOTHING) -> Thing:
    numbers = [number(frame, end) for end in ends]
    if all(each.type is not FLOAT for each in numbers):
        return _array(frame, frame.apply(range, *frame.pin(Group(ends)).items), dtype)
    if (
        any(each.constant is None for each in numbers)
        or len(numbers) > 3
        or (len(numbers) == 3 and not numbers[2].constant)
    ):
        problem = "The length of np.arange() must be known at build time."
        frame.refuse(problem, "Write `start + step * np.arange(n)`, or use np.linspace().")
    start, stop, step = [*[0.0][len(numbers) - 1 :], *(each.constant for each in numbers), 1.0][:3]
    indices = _array(frame, frame.apply(range, literal(int(np.ceil((stop - start) / step)))))
    steps = operators.binary(frame, ast.Mult(), indices, literal(float((start + step) - start)))
    return _array(frame, operators.binary(frame, ast.Add(), literal(start), steps), dtype)


def _linspace(frame: Frame, start: Thing, stop: Thing, num: Thing = _POINTS, endpoint: Thing = TRUE) -> Thing:
    start, stop, closed = frame.pin(start), frame.pin(stop), number(frame, endpoint).constant
    count = indexing.whole_number(frame, num, "The number of points").constant
    if count is None or closed is None:
        frame.refuse("The number of points must be known at build time.", "Take it from a Size.")
    width = operators.binary(frame, ast.Sub(), stop, start)
    step = frame.pin(operators.binary(frame, ast.Div(), width, literal(max(count - closed, 1))), "step")

    def at(index: Number) -> Thing:
        point = operators.binary(frame, ast.Add(), operators.binary(frame, ast.Mult(), index, step), start)
        is_last = scalars.compare(frame, ast.Eq(), index, literal(count - 1))
        return vectors.chosen(frame, is_last, ([], stop), ([], point)) if closed and count > 1 else point

    return vectors.computed(frame, at, vectors.ranged(frame, ZERO, literal(count), 1), flavour="array")


def _sum(frame: Frame, a: Thing) -> Thing:
    return as_numpy(a if isinstance(a, Number | Complex) else sequences.total(frame, _array_of(frame, a)))


def _dot(frame: Frame, a: Thing, b: Thing) -> Thing:
    if matrices.is_matrix(a) or matrices.is_matrix(b):
        return matrices.product(frame, a, b)
    left, right = _array_of(frame, a), _array_of(frame, b)
    vectors.require_size(frame, left, right)
    products = frame.apply(np.multiply, left, right)
    return frame.apply(np.any if _type_of(_array_of(frame, products).item).value is bool else np.sum, products)


def _beats(frame: Frame, op: ast.cmpop, rival: Thing, leader: Thing) -> Number:
    """The first NaN wins."""
    rival, leader = number(frame, rival), number(frame, leader)
    if rival.type is not FLOAT:
        return scalars.compare(frame, op, rival, leader)
    loses = scalars.compare(frame, ast.GtE() if isinstance(op, ast.Lt) else ast.LtE(), rival, leader)
    return scalars.join(
        ast.And(), scalars.unary(frame, ast.Not(), loses), scalars.compare(frame, ast.Eq(), leader, leader)
    )


def _extreme(op: ast.cmpop, frame: Frame, a: Thing) -> Thing:
    """A NaN is noted on the side, which leaves the loop without a branch."""
    vector = _array_of(frame, a)
    if vector.count or number(frame, vector.item).type is not FLOAT:
        return as_numpy(searches.best(frame, vector, lambda item: Group((item,)), partial(_beats, frame, op)))
    has_nan = Number(frame.name("has_nan"), BOOL)
    frame.assign(has_nan.code, FALSE.code)

    def beats(rival: Thing, leader: Thing) -> Number:
        with frame.when(operators.test(frame, ast.NotEq(), rival, rival)):
            frame.assign(has_nan.code, TRUE.code)
        return operators.test(frame, op, rival, leader)

    best = number(frame, searches.best(frame, vector, lambda item: Group((item,)), beats))
    return as_numpy(vectors.chosen(frame, has_nan, ([], literal(np.nan)), ([], best)))


def _arg_extreme(op: ast.cmpop, frame: Frame, a: Thing) -> Thing:
    pairs: Any = searches.numbered(frame, _array_of(frame, a))
    return as_numpy(
        searches.best(frame, pairs, lambda pair: Group(sequences.items_of(pair)), partial(_beats, frame, op))
    )


def _argsort(frame: Frame, a: Thing, *, kind: Thing = NOTHING, stable: Thing = NOTHING) -> Thing:
    return vectors.collect(frame, searches.order_of(frame, _array_of(frame, a), FALSE), "array")


def _sort(frame: Frame, a: Thing, *, kind: Thing = NOTHING, stable: Thing = NOTHING) -> Thing:
    return _array(frame, frame.apply(sorted, _array_of(frame, a)))


def _where(frame: Frame, condition: Thing, x: Thing = NOTHING, y: Thing = NOTHING) -> Thing:
    return frame.apply(np.nonzero, condition) if x is NOTHING else frame.apply(formulas.where, condition, x, y)


def _joined(frame: Frame, pieces: Thing) -> Thing:
    if not isinstance(pieces, Group):
        frame.refuse(f"This joins a tuple of arrays, not {describe(pieces)}.", "Write them out, as in `(a, b)`.")
    rows = [Group((each,)) if isinstance(each, Number | Complex) else each for each in pieces.items]
    return vectors.concatenate(frame, [_array_of(frame, row) for row in rows], "array")


def _table(frame: Frame, a: Thing) -> Thing:
    """An array that a routine is called with for each item."""
    vector = _array_of(frame, a)
    return vector if vector.arrays else vectors.collect(frame, vector, "array")


def _for_each(frame: Frame, function: Any, x: Thing) -> Thing:
    """The function reads whole tables, so its results are stored before any of those can change."""
    return vectors.settled(frame, vectors.elementwise(frame, function, x))


def _interp(frame: Frame, x: Thing, xp: Thing, fp: Thing, left: Thing = NOTHING, right: Thing = NOTHING) -> Thing:
    xp, fp = _table(frame, xp), _table(frame, fp)
    vectors.require_size(frame, _array_of(frame, xp), _array_of(frame, fp))
    ends = [
        frame.pin(indexing.read(frame, fp, literal(k)) if end is NOTHING else end)
        for k, end in ((0, left), (-1, right))
    ]
    return _for_each(frame, lambda item: frame.apply(routines.interpolated, item, xp, fp, *ends), x)


def _searchsorted(frame: Frame, a: Thing, v: Thing, side: Thing = NOTHING) -> Thing:
    a, after_equals = _table(frame, a), operators.test(frame, ast.Eq(), side, Static("right"))
    return _for_each(frame, lambda item: frame.apply(routines.insertion_point, a, item, after_equals), v)


def _polyval(frame: Frame, p: Thing, x: Thing) -> Thing:
    return _for_each(frame, partial(frame.apply, routines.polynomial, _table(frame, p)), x)


def _fill(frame: Frame, a: Thing, value: Thing) -> Thing:
    indexing.write(frame, a, indexing.Slice(), value)
    return NOTHING


def _tolist(frame: Frame, a: Thing) -> Thing:
    vector = _array_of(frame, a)
    return vectors.computed(frame, lambda index: as_numpy(vector.at(index), False), vector, flavour="list")


def _truth(function: object, frame: Frame, a: Thing) -> Thing:
    return as_numpy(frame.apply(bool, a) if isinstance(a, Number) else frame.apply(function, _array_of(frame, a)))


def attribute(frame: Frame, vector: Vector, name: str) -> Thing | None:
    if name in ("real", "imag"):
        return replace(_array_of(frame, frame.apply(getattr(np, name), vector)), twins=sharing.identity(vector))
    known: dict[str, Thing] = {"size": size(vector), "shape": Group((size(vector),)), "ndim": ONE, "T": vector}
    return _type_of(vector.item) if name == "dtype" else known.get(name)


HANDLERS: dict[object, Handler] = {
    **{dtype: partial(_array, dtype=Static(dtype)) for dtype in _DTYPES},
    **dict.fromkeys((np.max, np.amax), partial(_extreme, ast.Gt())),
    **dict.fromkeys((np.min, np.amin), partial(_extreme, ast.Lt())),
    **dict.fromkeys((np.dot, np.inner, np.matmul), _dot),
    **dict.fromkeys((np.concatenate, np.hstack), _joined),
    **dict.fromkeys((np.array, np.copy, np.ndarray.astype), _array),
    np.all: partial(_truth, all),
    np.any: partial(_truth, any),
    np.arange: _arange,
    np.argmax: partial(_arg_extreme, ast.Gt()),
    np.argmin: partial(_arg_extreme, ast.Lt()),
    np.argsort: _argsort,
    np.asarray: _asarray,
    np.flatnonzero: lambda frame, a: indexing.where_true(frame, _array_of(frame, a)),
    np.full: _full,
    np.full_like: _full_like,
    np.interp: _interp,
    np.linspace: _linspace,
    np.ndarray.__getitem__: indexing.read,
    np.ndarray.fill: _fill,
    np.ndarray.sort: partial(sequences.in_place, np.sort),
    np.ndarray.tolist: _tolist,
    np.polyval: _polyval,
    np.prod: lambda frame, a: as_numpy(searches.fold(frame, ast.Mult(), _array_of(frame, a), ONE)),
    np.searchsorted: _searchsorted,
    np.sort: _sort,
    np.sum: _sum,
    np.where: _where,
}
