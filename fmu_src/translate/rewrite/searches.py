"""Loops that boil a sequence down to one thing: a sum, the best item, the first that fits, or its order."""

import ast
from collections.abc import Callable
from dataclasses import replace

from socfmu.fmu_src.translate.rewrite import operators, routines, scalars, vectors
from socfmu.fmu_src.translate.rewrite.frame import Frame
from socfmu.fmu_src.translate.rewrite.things import (
    Complex,
    Group,
    Number,
    Stream,
    Thing,
    Vector,
    describe,
    is_flat,
    leaves,
    like,
    literal,
    map_leaves,
    widened,
    widest,
)
from socfmu.fmu_src.translate.values import BOOL, INT


def _variable(frame: Frame, sample: Thing | None, name: str) -> Thing:
    if sample is None or not is_flat(sample):
        frame.refuse("This works on numbers, or on tuples of numbers, of one kind.", "Write a for loop.")
    return like(sample, (frame.name(name + end) for end in leaves(sample)))


def _set(frame: Frame, variable: Thing, thing: Thing) -> None:
    for place, leaf in zip(leaves(variable).values(), leaves(widened(thing, variable)).values(), strict=True):
        frame.assign(place.code, leaf.code)


def _zero(sample: Thing) -> Thing:
    return map_leaves(sample, lambda leaf: literal(False))


def fold(frame: Frame, op: ast.Add | ast.Mult, items: Thing, start: Thing) -> Thing:
    totals: list[Thing] = []

    def add(item: Thing) -> None:
        if not isinstance(item, Number | Complex):
            frame.refuse(f"This adds or multiplies numbers, not {describe(item)}.", "Write a for loop.")
        sample = frame.sample(lambda: operators.binary(frame, op, start, item))
        totals.append(_variable(frame, sample, "total"))
        after = operators.binary(frame, op, totals[0], item)
        _set(frame, totals[0], frame.hold(after) if isinstance(op, ast.Mult) and isinstance(after, Complex) else after)

    with frame.block() as loop:
        vectors.iterate(frame, getattr(items, "shortcut", None) or items, add)
    if not totals:
        return start
    _set(frame, totals[0], start)
    frame.code += loop
    return totals[0]


def first(
    frame: Frame, items: Thing, fits: Callable[[Thing], Number], default: Thing | None = None
) -> tuple[Number, Thing]:
    """Whether an item fits, and the first that does, if there is a default for it."""
    if isinstance(items, Stream) and items.is_nested:
        items = vectors.as_vector(frame, items)
    found, kept = Number(frame.name("found"), BOOL), [default or Group(())]

    def look(item: Thing) -> None:
        item = frame.pin(item) if default else item
        with frame.when(fits(item)):
            frame.assign(found.code, ast.Constant(True))
            if default:
                kept[0] = _variable(frame, item if default is ANYTHING else widest(item, default), "first")
                _set(frame, kept[0], item)
            frame.emit(ast.Break())

    with frame.block() as loop:
        vectors.iterate(frame, items, look)
    frame.assign(found.code, ast.Constant(False))
    if default and kept[0] is not default:
        _set(frame, kept[0], _zero(kept[0]) if default is ANYTHING else default)
    frame.code += loop
    return found, kept[0]


ANYTHING = literal(0)
"""As a default: the caller faults if nothing is found."""


def best(
    frame: Frame,
    items: Thing,
    entry: Callable[[Thing], Group],
    beats: Callable[[Thing, Thing], Number],
    default: Thing | None = None,
) -> Thing:
    """`entry` gives an item's rank, and then what to keep of it if not the rank. The first of the best is kept."""
    vector = None if isinstance(items, Stream) else vectors.as_vector(frame, items)
    is_whole = vector is not None and vector.count is None and vector.length > 0
    found, leaders = Number(frame.name("found"), BOOL), list[Group]()

    def look(item: Thing) -> None:
        rival = frame.pin(entry(item), "item")
        leader = (
            _variable(frame, rival, "best")
            if len(rival.items) > 1
            else Group((_variable(frame, rival.items[0], "best"),))
        )
        assert isinstance(leader, Group)
        leaders.append(leader)
        wins = beats(rival.items[0], leader.items[0])
        with frame.when(wins if is_whole else scalars.join(ast.Or(), scalars.unary(frame, ast.Not(), found), wins)):
            _set(frame, leader, rival)
            if not is_whole:
                frame.assign(found.code, ast.Constant(True))

    with frame.block() as loop:
        if vector and is_whole:
            with frame.loop(literal(1), literal(vector.length), 1, vector.length) as index:
                look(vector.at(index))
        else:
            vectors.iterate(frame, (vector.shortcut or vector) if vector else items, look)
    _set(frame, leaders[0], entry(vector.at(literal(0))) if vector and is_whole else _zero(leaders[0]))
    if not is_whole:
        frame.assign(found.code, ast.Constant(False))
    frame.code += loop
    if is_whole or default is None:
        frame.fail_if(literal(False) if is_whole else scalars.unary(frame, ast.Not(), found), "the sequence is empty")
        return leaders[0].items[-1]
    return vectors.chosen(frame, found, ([], leaders[0].items[-1]), ([], default))


def numbered(frame: Frame, vector: Vector) -> Vector:
    """Pairs of an item and its index."""
    return vectors.computed(frame, lambda index: Group((vector.at(index), index)), vector, flavour="iterator")


def order_of(frame: Frame, keys: Vector, descending: Thing) -> Vector:
    """The indices of the keys in sorted order."""
    if isinstance(keys.item, Complex) or not is_flat(keys.item):
        frame.refuse(f"This {describe(keys.item)} has no order.", "Give a key, as in `key=abs`.")
    order = vectors.allocate(frame, Number(ast.Constant(0), INT), keys.length, "list", "order")
    frame.apply(routines.ranking, keys if keys.arrays else vectors.collect(frame, keys, "list"), descending, order)
    return replace(order, count=keys.count)
