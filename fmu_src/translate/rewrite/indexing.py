"""Reads and writes `a[k]`, `a[i:j]`, `a[indices]` and `a[mask]`."""

import ast
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from socfmu.fmu_src.translate.rewrite import scalars, sharing, variables, vectors
from socfmu.fmu_src.translate.rewrite.frame import Again, Frame
from socfmu.fmu_src.translate.rewrite.things import (
    NOTHING,
    Group,
    Number,
    Stream,
    Thing,
    Vector,
    as_numpy,
    cast,
    describe,
    holds,
    is_flat,
    literal,
    size,
)
from socfmu.fmu_src.translate.values import BOOL, FLOAT, INT, Scalar


@dataclass(frozen=True)
class Slice:
    start: Thing = NOTHING
    stop: Thing = NOTHING
    step: Thing = NOTHING


def whole_number(frame: Frame, thing: Thing, what: str, kind: Scalar = INT) -> Number:
    if not isinstance(thing, Number) or thing.type is FLOAT:
        frame.refuse(f"{what} must be an int, not {describe(thing)}.", "Convert with int(), or divide with //.")
    return cast(thing, kind)


def step_of(frame: Frame, step: Thing) -> int:
    constant = 1 if step is NOTHING else whole_number(frame, step, "A step").constant
    if not constant:
        frame.refuse("A step must be known at build time, and not be 0.", "Write a while loop.")
    return int(constant)


def _end(frame: Frame, end: Thing, length: Number, default: Number, low: int) -> Number:
    """One end of a slice, counted from the start and kept within the vector."""
    if end is NOTHING:
        return default
    number = frame.pin(whole_number(frame, end, "The end of a slice"))
    counted = _from_start(frame, number, length)
    high = scalars.offset(frame, length, -1, literal(-low))
    pinned: Number = frame.pin(scalars.smaller(frame, scalars.larger(frame, counted, literal(low)), high), "end")
    return pinned


def _from_start(frame: Frame, index: Number, length: Number) -> Number:
    is_negative = scalars.compare(frame, ast.Lt(), index, literal(0))
    from_end = scalars.offset(frame, length, 1, index)
    if is_negative.constant is not None:
        return from_end if is_negative.constant else index
    counted = vectors.chosen(frame, is_negative, ([], from_end), ([], index))
    assert isinstance(counted, Number)
    return counted


def _places(frame: Frame, vector: Vector, key: Slice) -> Vector:
    """The indices that a slice picks."""
    step, length = step_of(frame, key.step), size(vector)
    first, last = literal(0), scalars.offset(frame, length, -1, literal(1))
    start = _end(frame, key.start, length, first if step > 0 else last, -(step < 0))
    stop = _end(frame, key.stop, length, length if step > 0 else literal(-1), -(step < 0))
    count = frame.pin(scalars.steps_between(frame, start, stop, step), "count")
    most = -(-vector.length // abs(step)) if count.constant is None else count.constant

    def at(index: Number) -> Number:
        return scalars.offset(frame, start, step, index)

    return Vector(Number(start.code, INT), most, "tuple", at, count if count.constant is None else None)


def checked(frame: Frame, vector: Vector, index: Thing) -> Number:
    """The index to use. That of a whole stored array is checked by the C writer."""
    number = whole_number(frame, index, "An index")
    if vector.arrays and not vector.count and vector.length:
        return number
    number, length = frame.pin(number, "index"), size(vector)
    below = scalars.compare(frame, ast.Lt(), number, scalars.unary(frame, ast.USub(), length))
    outside = scalars.join(ast.Or(), below, scalars.compare(frame, ast.GtE(), number, length))
    frame.fail_if(outside, "index ", number, " is out of range for ", length, " items")
    pinned: Number = frame.pin(_from_start(frame, number, length), "index")
    return pinned


def _index_array(frame: Frame, vector: Vector, key: Thing) -> Vector:
    if vector.flavour not in ("array", "either"):
        frame.refuse("A list takes one index or a slice.", "Make it a NumPy array first: `np.array(a)[indices]`.")
    if isinstance(key, Group) and key.flavour == "tuple":
        frame.refuse("Arrays have one dimension here.", "Index a flat array with `row * columns + column`.")
    return vectors.as_vector(frame, key)


def _is_mask(vector: Vector) -> bool:
    return isinstance(vector.item, Number) and vector.item.type is BOOL and vector.length > 0


def _true_places(frame: Frame, mask: Vector, at: Callable[[Number], Thing]) -> Stream:
    def each(body: Callable[[Thing], None]) -> None:
        def visit(index: Number) -> None:
            with frame.when(whole_number(frame, frame.apply(bool, mask.at(index)), "A mask", BOOL)):
                body(at(index))

        vectors.loop_over(frame, mask, visit)

    return Stream(each)


def where_true(frame: Frame, mask: Vector) -> Vector:
    return vectors.collect(frame, _true_places(frame, mask, lambda index: index), "array")


def gather(frame: Frame, vector: Vector, places: Vector, **changes: object) -> Vector:
    """The items at places that are known to be good."""

    def at(index: Number) -> Thing:
        place = whole_number(frame, places.at(index), "An index")
        place = place if len(vector.arrays) == 1 else frame.pin(place, "index")
        return vector.at(scalars.known_below(place, vector.length) if places.arrays else place)

    return vectors.computed(frame, at, places, vector, shifts=True, **{"flavour": vector.flavour, **changes})


def read(frame: Frame, owner: Thing, key: Thing | Slice) -> Thing:
    if isinstance(owner, Group) and owner.flavour == "array" and isinstance(key, Group) and len(key.items) == 2:
        return read(frame, read(frame, owner, key.items[0]), key.items[1])
    if isinstance(owner, Group) and (found := _written_out(owner, key)):
        return found
    if not isinstance(owner, Vector | Group) or owner.flavour == "iterator":
        frame.refuse(f"This {describe(owner)} cannot be indexed.", "Index a list, a tuple or an array.")
    if isinstance(owner, Vector) and isinstance(key, Number):
        return owner.at(checked(frame, owner, key))
    vector = vectors.as_vector(frame, owner)
    if isinstance(key, Slice):
        is_view = vector.flavour in ("array", "either")
        twins = sharing.identity(vector) if is_view else frozenset()
        return gather(frame, vector, _places(frame, vector, key), twins=twins)
    if not isinstance(key, Vector | Group):
        return vector.at(checked(frame, vector, key))
    places = _index_array(frame, vector, key)
    if _is_mask(places):
        vectors.require_size(frame, places, vector)
        shortcut = _true_places(frame, places, lambda index: as_numpy(vector.at(index)))
        return gather(frame, vector, where_true(frame, places), flavour="array", shortcut=shortcut)

    def at(index: Number) -> Thing:
        return vector.at(checked(frame, vector, places.at(index)))

    return vectors.computed(frame, at, places, vector, shifts=True, flavour="array")


def _written_out(group: Group, key: Thing | Slice) -> Thing | None:
    """The item or items of a tuple that a constant picks."""
    parts = [key.start, key.stop, key.step] if isinstance(key, Slice) else [key]
    known: list[Any] = [getattr(part, "constant", None) for part in parts]
    if any(not isinstance(each, int) and part is not NOTHING for each, part in zip(known, parts, strict=True)):
        return None
    if isinstance(key, Slice):
        return replace(group, items=group.items[slice(*known)]) if known[2] != 0 else None
    return group.items[known[0]] if known[0] in range(-len(group.items), len(group.items)) else None


def write(frame: Frame, owner: Thing, key: Thing | Slice, thing: Thing) -> None:
    if not isinstance(owner, Vector):
        frame.refuse(f"The items of {describe(owner)} cannot be set.", "Keep the values in a flat list or a State().")
    if isinstance(key, Number):
        admit(frame, owner, thing)
        if len(owner.arrays) > 1 or owner.count:
            thing, owner = frame.pin(thing), vectors.as_vector(frame, owner)
        return vectors.put(frame, owner, checked(frame, owner, key), thing)
    goal, is_array = vectors.as_vector(frame, owner), owner.flavour in ("array", "either")
    origin = frame.pin(thing) if is_array and not isinstance(thing, Vector | Group) else vectors.as_vector(frame, thing)
    admit(frame, goal, origin.item if isinstance(origin, Vector) else origin)
    if key == Slice() and isinstance(origin, Vector):
        vectors.require_size(frame, origin, goal)
        return vectors.fill(frame, goal, origin)
    places = _places(frame, goal, key) if isinstance(key, Slice) else _index_array(frame, goal, key)
    if not isinstance(key, Slice) and _is_mask(places):
        vectors.require_size(frame, places, goal)
        if not (isinstance(origin, Vector) or vectors.may_overlap(goal.stores, places.shifted)):
            at_once = _true_places(frame, places, lambda index: index)
            return at_once.each(lambda index: vectors.put(frame, goal, checked(frame, goal, index), origin))
        places = where_true(frame, places)
    if vectors.may_overlap(goal.stores, places.stores):
        places = vectors.collect(frame, places, "array")
    if isinstance(origin, Vector):
        vectors.require_size(frame, origin, places)
        if vectors.may_overlap(goal.stores, origin.stores):
            origin = vectors.collect(frame, origin, "list")

    def put(index: Number) -> None:
        place = places.at(index)
        place = place if isinstance(key, Slice) else checked(frame, goal, place)
        assert isinstance(place, Number)
        vectors.put(frame, goal, place, origin.at(index) if isinstance(origin, Vector) else origin)

    return vectors.loop_over(frame, places, put)


def admit(frame: Frame, vector: Vector, item: Thing) -> None:
    """Make sure that the vector may be changed, and can hold this item."""
    if not is_flat(vector.item):
        frame.refuse("A part or a row cannot be replaced.", "Set its members or items.")
    sharing.change(frame, vector)
    if holds(vector.item, item):
        return
    mend = "Start it with 0.0 in place of 0, or declare it as list[float]; or convert with int() or round()."
    if vector.flavour == "array":
        mend = "NumPy would cut the value short. Make the array with floats or with dtype=, or convert the value."
    else:
        wider = replace(vector, item=item)
        if any([variables.widen(frame, s.name, vector, wider) for s in vector.stores if s.kind == "local"]):  # noqa: C419
            raise Again
        for store in vector.stores:
            if store.owner and store.name not in store.owner.block.fields:
                frame.states.admit(store.owner, store.name, wider)
    frame.refuse(f"This is a {describe(vector)}, but the value is {describe(item)}.", mend)
