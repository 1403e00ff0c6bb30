"""The built-in functions of sequences, and the methods of lists."""

import ast
import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial, reduce
from typing import Any

from socfmu.fmu_src.translate.rewrite import indexing, operators, scalars, searches, vectors
from socfmu.fmu_src.translate.rewrite.arithmetic import Handler
from socfmu.fmu_src.translate.rewrite.frame import Frame
from socfmu.fmu_src.translate.rewrite.things import (
    EMPTY,
    FALSE,
    NOTHING,
    ONE,
    ZERO,
    Flavour,
    Group,
    Number,
    Stream,
    Thing,
    Vector,
    as_numpy,
    call,
    cast,
    describe,
    is_flat,
    literal,
    size,
)
from socfmu.fmu_src.translate.values import BOOL, FLOAT, INT


def _range(frame: Frame, first: Thing, second: Thing = NOTHING, step: Thing = NOTHING) -> Thing:
    ends = (ZERO, first) if second is NOTHING else (first, second)
    start, stop = (indexing.whole_number(frame, end, "An argument of range()") for end in ends)
    return vectors.ranged(frame, start, stop, indexing.step_of(frame, step))


def _len(frame: Frame, items: Thing) -> Thing:
    if isinstance(items, Group):
        return literal(len(items.items))
    if not isinstance(items, Vector):
        frame.refuse(f"This {describe(items)} has no length.", "Pass a list or an array.")
    if items.arrays and not items.count and items.length:
        return Number(call(len, frame.pin(items).arrays[0]), INT, constant=items.length)
    return size(items)


def _side_by_side(frame: Frame, at: Callable[[Number], Thing], columns: list[Vector], **changes: Any) -> Vector:
    """An iterator, which sees what the loop around it does to its arrays."""
    twins = frozenset().union(*(column.twins for column in columns))
    return vectors.computed(frame, at, *columns, flavour="iterator", twins=twins, **changes)


def _zip(frame: Frame, one: Thing, *others: Thing, strict: Thing = FALSE) -> Thing:
    columns = [vectors.steady(frame, each) for each in (one, *others)]
    if operators.truth(frame, strict).constant:
        for column in columns[1:]:
            vectors.require_size(frame, column, columns[0])
    count = reduce(partial(scalars.smaller, frame), map(size, columns))
    return _side_by_side(
        frame,
        lambda index: Group(tuple(column.at(index) for column in columns)),
        columns,
        length=min(column.length for column in columns),
        count=None if count.constant is not None else frame.hold(count, "count"),
    )


def _enumerate(frame: Frame, iterable: Thing, start: Thing = ZERO) -> Thing:
    vector = vectors.steady(frame, iterable)
    first = indexing.whole_number(frame, frame.hold(start, "start"), "The start")
    return _side_by_side(
        frame, lambda index: Group((scalars.offset(frame, first, 1, index), vector.at(index))), [vector]
    )


def _reversed(frame: Frame, items: Thing) -> Thing:
    if isinstance(items, Vector) and items.span and abs(items.span[2]) == 1:
        start, stop, step = items.span
        last, before_first = (scalars.offset(frame, end, -step, ONE) for end in (stop, start))
        return vectors.ranged(frame, last, before_first, -step)
    vector = vectors.steady(frame, items)
    last = frame.pin(scalars.offset(frame, size(vector), -1, ONE), "last")
    return _side_by_side(frame, lambda index: vector.at(scalars.offset(frame, last, -1, index)), [vector], shifts=True)


def _map(frame: Frame, function: Thing, *columns: Thing) -> Thing:
    rows: Any = frame.apply(zip, *columns)

    def each(body: Callable[[Thing], None]) -> None:
        vectors.iterate(frame, rows, lambda row: body(frame.apply(function, *items_of(row))))

    return Stream(each, is_whole=lambda: rows.count is None)


def items_of(row: Thing) -> tuple[Thing, ...]:
    assert isinstance(row, Group)
    return row.items


def _filter(frame: Frame, function: Thing, items: Thing) -> Thing:
    vector = vectors.steady(frame, items)

    def each(body: Callable[[Thing], None]) -> None:
        def turn(item: Thing) -> None:
            item = frame.pin(item, "item")
            with frame.when(operators.truth(frame, _keyed(frame, function, item))):
                body(item)

        vectors.iterate(frame, vector, turn)

    return Stream(each)


def copied(flavour: Flavour, frame: Frame, items: Thing = EMPTY) -> Thing:
    if isinstance(items, Group):
        return replace(items, flavour=flavour)
    vector = vectors.as_vector(frame, items)
    if vector.fresh:
        return vectors.collect(frame, vector, flavour)
    return vectors.computed(frame, vector.at, vector, flavour=flavour)


def _in_core(frame: Frame, function: object, items: Thing) -> Thing | None:
    """The C writer has sum, min and max of a whole array."""
    if isinstance(items, Vector) and items.arrays and items.length and not items.count:
        item = items.item
        if isinstance(item, Number) and item.type is not BOOL:
            return scalars.result(frame, call(function, *items.arrays), item.type, None, item)
    return None


def total(frame: Frame, items: Thing, start: Thing = ZERO) -> Thing:
    return (start is ZERO and _in_core(frame, sum, items)) or searches.fold(frame, ast.Add(), items, start)


def _keyed(frame: Frame, key: Thing, item: Thing) -> Thing:
    return item if key is NOTHING else frame.apply(key, item)


def _extreme(
    function: Any, frame: Frame, one: Thing, *others: Thing, key: Thing = NOTHING, default: Thing | None = None
) -> Thing:
    items = Group((one, *others)) if others else one
    numbers = [each for each in items.items if isinstance(each, Number)] if isinstance(items, Group) else []
    if key is NOTHING and len(numbers) > 1 and len(numbers) == len(items_of(items)):
        kind = FLOAT if any(each.type is FLOAT for each in numbers) else INT
        result = scalars.result(frame, call(function, *(each.code for each in numbers)), kind, function, *numbers)
        result = cast(result, BOOL) if all(each.type is BOOL for each in numbers) else result
        return as_numpy(result, all(each.numpy for each in numbers))
    beats = partial(operators.test, frame, ast.Lt() if function is min else ast.Gt())
    if key is NOTHING:
        return _in_core(frame, function, items) or searches.best(
            frame, items, lambda item: Group((item,)), beats, default
        )
    vector = items if isinstance(items, Stream) else vectors.steady(frame, items)
    if isinstance(vector, Stream) or is_flat(vector.item):

        def entry(item: Thing) -> Group:
            item = frame.pin(item, "item")
            return Group((frame.apply(key, item), item))

        return searches.best(frame, vector, entry, beats, default)
    pairs = searches.numbered(frame, vector)
    index = searches.best(
        frame, pairs, lambda pair: Group((frame.apply(key, items_of(pair)[0]), items_of(pair)[1])), beats
    )
    return indexing.read(frame, vector, index)


def _any(frame: Frame, items: Thing) -> Thing:
    return searches.first(frame, items, partial(operators.truth, frame))[0]


def _all(frame: Frame, items: Thing) -> Thing:
    found, _ = searches.first(frame, items, lambda item: scalars.unary(frame, ast.Not(), operators.truth(frame, item)))
    return scalars.unary(frame, ast.Not(), found)


def _next(frame: Frame, items: Thing, default: Thing = searches.ANYTHING) -> Thing:
    found, item = searches.first(frame, items, lambda item: literal(True), default)
    if default is searches.ANYTHING:
        frame.fail_if(scalars.unary(frame, ast.Not(), found), "there is no next item")
    return item


def _sorted(frame: Frame, items: Thing, *, key: Thing = NOTHING, reverse: Thing = FALSE) -> Thing:
    vector = keys = vectors.steady(frame, items)
    if key is not NOTHING:
        ranks = vectors.computed(frame, lambda index: frame.apply(key, vector.at(index)), vector, flavour="list")
        keys = vectors.collect(frame, ranks, "list")
    order = searches.order_of(frame, keys, frame.apply(bool, reverse))
    is_indices = vector.span and vector.span[0].constant == 0 and vector.span[2] == 1
    return order if is_indices else indexing.gather(frame, vector, order, flavour="list")


def _index(frame: Frame, items: Thing, wanted: Thing) -> Thing:
    wanted, pairs = frame.pin(wanted, "wanted"), searches.numbered(frame, vectors.as_vector(frame, items))
    found, pair = searches.first(
        frame, pairs, lambda p: operators.test(frame, ast.Eq(), items_of(p)[0], wanted), searches.ANYTHING
    )
    frame.fail_if(scalars.unary(frame, ast.Not(), found), "the value is not in the list")
    return items_of(pair)[1]


def _count(frame: Frame, items: Thing, wanted: Thing) -> Thing:
    wanted, vector = frame.pin(wanted, "wanted"), vectors.as_vector(frame, items)
    matches = vectors.computed(frame, lambda k: operators.test(frame, ast.Eq(), vector.at(k), wanted), vector)
    return as_numpy(total(frame, matches), False)


def in_place(function: object, frame: Frame, items: Thing, *arguments: Thing, **keywords: Thing) -> Thing:
    indexing.write(frame, items, indexing.Slice(), frame.apply(function, items, *arguments, **keywords))
    return NOTHING


HANDLERS: dict[object, Handler] = {
    all: _all,
    any: _any,
    enumerate: _enumerate,
    filter: _filter,
    len: _len,
    list: partial(copied, "list"),
    map: _map,
    max: partial(_extreme, max),
    min: partial(_extreme, min),
    next: _next,
    range: _range,
    reversed: _reversed,
    sorted: _sorted,
    sum: total,
    tuple: partial(copied, "tuple"),
    zip: _zip,
    math.prod: lambda frame, items, start=ONE: searches.fold(frame, ast.Mult(), items, start),
    list.__getitem__: indexing.read,
    list.copy: lambda frame, items: copied(items.flavour, frame, items),
    list.count: _count,
    list.index: _index,
    list.reverse: partial(in_place, reversed),
    list.sort: partial(in_place, sorted),
}
