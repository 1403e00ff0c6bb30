"""Lists and deques whose length changes. Each has room for the most items that it can get, and a count."""

import ast
from collections import deque
from dataclasses import replace
from functools import partial
from math import prod

from socfmu.fmu_src.translate.rewrite import indexing, scalars, sharing, variables, vectors
from socfmu.fmu_src.translate.rewrite.arithmetic import Handler
from socfmu.fmu_src.translate.rewrite.frame import Again, Frame
from socfmu.fmu_src.translate.rewrite.things import (
    EMPTY,
    NOTHING,
    ONE,
    UNBOUNDED,
    ZERO,
    Number,
    Thing,
    Vector,
    describe,
    holds,
    is_flat,
    literal,
    size,
)

_WINDOW = "For a window, assign `collections.deque(maxlen=n)` in `start`; or write `a = a[1:] + [x]`."


def _resizable(frame: Frame, items: Thing, new: Thing | None = None) -> Vector:
    """The list, with a count, and with room for the `new` item if that can be told."""
    is_list = isinstance(items, Vector) and items.flavour in ("list", "deque") and items.arrays and not items.fresh
    if not (is_list and isinstance(items, Vector) and len(items.stores) == 1 and is_flat(new or items.item)):
        frame.refuse("Only a list of numbers that has a name can change its length.", _WINDOW)
    (store,) = items.stores
    if any(key.startswith("loop@") and store in getattr(each, "stores", ()) for key, each in frame.variables.items()):
        frame.refuse("This changes the length of the list that the loop runs over.", "Loop over a copy, `list(a)`.")
    frame.rebindings += 1
    if store.kind == "local":
        return _local(frame, store.name, new)
    if store.owner and store.name not in store.owner.block.fields and not items.count and new is None:
        # It is a window, which may take its new item before it drops the oldest.
        frame.states.learn(store.owner, store.name, replace(items, length=items.length + 1, count=ZERO))
    if not isinstance(size(items).code, ast.Attribute):
        frame.refuse(f"`{store.name}` keeps its length.", _WINDOW)
    indexing.admit(frame, items, new or items.item)
    return items


def _local(frame: Frame, name: str, new: Thing | None) -> Vector:
    """A list has room for an item from each turn of the loops around each place that adds one."""
    vector = variables.read(frame, name)
    assert isinstance(vector, Vector)
    length = vector.length
    if new and vector.flavour == "list":
        if prod(frame.trips) >= UNBOUNDED:
            frame.refuse("A list cannot grow in a loop of unknown length.", "Loop over a fixed range, and `break`.")
        frame.room[name][frame.call_site] = prod(frame.trips)
        length = sum(frame.room[name].values())
    needed = replace(vector, item=new or vector.item, length=length, count=ZERO)
    if not holds(vector, needed):
        if variables.widen(frame, name, vector, needed):
            raise Again
        frame.refuse(f"`{name}` is a {describe(vector)}, but this is {describe(needed.item)}.", "Keep one kind in it.")
    sharing.change(frame, vector)
    return vector


def _count(frame: Frame, vector: Vector, change: int) -> None:
    frame.assign(size(vector).code, scalars.offset(frame, size(vector), change, ONE).code)


def _close_gap(frame: Frame, vector: Vector, place: Number) -> None:
    _count(frame, vector, -1)
    with frame.loop(place, scalars.smaller(frame, size(vector), literal(vector.length - 1)), 1, vector.length) as k:
        vectors.put(frame, vector, k, vector.at(scalars.offset(frame, k, 1, ONE)))


def _add(at_front: bool, frame: Frame, items: Thing, item: Thing) -> Thing:
    vector, item = _resizable(frame, items, item), frame.hold(item, "item")
    is_full = scalars.compare(frame, ast.Eq(), size(vector), literal(vector.length))
    if vector.flavour == "deque":
        with frame.when(is_full):
            _count(frame, vector, -1) if at_front else _close_gap(frame, vector, ZERO)
    elif not isinstance(size(vector).code, ast.Name):
        frame.fail_if(is_full, f"the list has room for {vector.length} items")
    if at_front:
        with frame.loop(scalars.smaller(frame, size(vector), literal(vector.length - 1)), ZERO, -1, vector.length) as k:
            vectors.put(frame, vector, k, vector.at(scalars.offset(frame, k, -1, ONE)))
    vectors.put(frame, vector, ZERO if at_front else size(vector), item)
    _count(frame, vector, 1)
    return NOTHING


def _insert(frame: Frame, items: Thing, index: Thing, item: Thing) -> Thing:
    if indexing.whole_number(frame, index, "An index").constant != 0 or getattr(items, "flavour", "") != "list":
        frame.refuse("`insert` puts an item at the front of a list only.", "Write `a = a[:k] + [x] + a[k:]`.")
    return _add(True, frame, items, item)


def _pop(frame: Frame, items: Thing, index: Thing | None = None) -> Thing:
    vector = _resizable(frame, items)
    place = indexing.whole_number(frame, frame.hold(indexing.checked(frame, vector, index or literal(-1))), "An index")
    item = frame.hold(vector.at(place), "item")
    _close_gap(frame, vector, place) if index else _count(frame, vector, -1)
    return item


def _remove(frame: Frame, items: Thing, item: Thing) -> Thing:
    _pop(frame, items, frame.apply(list.index, items, item))
    return NOTHING


def extend(frame: Frame, items: Thing, more: Thing) -> Thing:
    place = frame.call_site

    def add(item: Thing) -> None:
        frame.call_site = place
        _add(False, frame, items, item)

    vectors.iterate(frame, more, add)
    return NOTHING


def _deque(frame: Frame, iterable: Thing = EMPTY, maxlen: Thing = NOTHING) -> Thing:
    length, first = getattr(maxlen, "constant", None), vectors.as_vector(frame, iterable)
    if not isinstance(length, int) or length < max(first.length, 1):
        mend = "Give `maxlen` as a number or a Size, and no more first items than that."
        frame.refuse("A deque needs a `maxlen` that is known at build time.", mend)
    return replace(first, length=length, flavour="deque", count=size(first), arrays=(), fresh=False, span=None)


HANDLERS: dict[object, Handler] = {
    **dict.fromkeys((list.append, deque.append), partial(_add, False)),
    **dict.fromkeys((list.extend, deque.extend), extend),
    **dict.fromkeys((list.pop, deque.pop), _pop),
    **dict.fromkeys((list.remove, deque.remove), _remove),
    list.insert: _insert,
    deque: _deque,
    deque.appendleft: partial(_add, True),
    deque.popleft: partial(_pop, index=ZERO),
}
