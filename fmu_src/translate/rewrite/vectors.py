"""Loops over vectors, and the arrays that hold their items."""

import ast
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import reduce
from math import prod

from socfmu.fmu_src.translate.rewrite import scalars
from socfmu.fmu_src.translate.rewrite.frame import Frame
from socfmu.fmu_src.translate.rewrite.redirect import redirected
from socfmu.fmu_src.translate.rewrite.things import (
    NO_ITEM,
    UNBOUNDED,
    Flavour,
    Group,
    Number,
    Part,
    Store,
    Stream,
    Thing,
    Vector,
    as_numpy,
    describe,
    is_flat,
    leaves,
    like,
    literal,
    shape,
    size,
    stored,
    widened,
    widest,
)
from socfmu.fmu_src.translate.values import INT, MAX_LOCAL_LIST, Array


def as_vector(frame: Frame, thing: Thing) -> Vector:
    """Any sequence, ready to be indexed in a loop."""
    if isinstance(thing, Stream):
        return collect(frame, thing, "iterator")
    if isinstance(thing, Group):
        return _from_items(frame, thing)
    if not isinstance(thing, Vector):
        frame.refuse(f"This is {describe(thing)}, where a list or an array is needed.", "Check the expression.")
    pinned: Vector = frame.pin(thing)
    return pinned


def common_sample(items: Sequence[Thing]) -> Thing | None:
    samples: list[Thing | None] = [*items]
    return reduce(lambda a, b: a and b and widest(a, b), samples) if items else NO_ITEM


def _from_items(frame: Frame, group: Group) -> Vector:
    sample = common_sample(group.items)
    if sample is None:
        frame.refuse(f"The items of this {describe(group)} are not of one kind.", "Unpack it, as in `a, b = pair`.")
    if isinstance(sample, Group) and sample.flavour == "tuple" and not is_flat(sample):
        rows = [row.items for row in group.items if isinstance(row, Group)]
        columns = [as_vector(frame, Group(column)) for column in zip(*rows, strict=True)]
        return computed(frame, lambda k: Group(tuple(each.at(k) for each in columns)), *columns, flavour=group.flavour)
    if not is_flat(sample):
        return _switch(frame, group, sample)
    vector = allocate(frame, sample, len(group.items), group.flavour)
    for position, item in enumerate(group.items):
        put(frame, vector, literal(position), item)
    return vector


def _switch(frame: Frame, group: Group, sample: Thing) -> Vector:
    """Arrays or blocks in a tuple stay where they are; an index picks the address of one."""
    items = [frame.pin(as_vector(frame, item) if isinstance(sample, Vector) else item) for item in group.items]
    items = [settled(frame, item) for item in items]
    if len({shape(item, exact=False) for item in items}) > 1 or not all(map(_addresses, items)):
        mend = "Give them one type and length, or write a line for each."
        frame.refuse(f"The items of this {describe(group)} cannot be picked by an index.", mend)
    stores = frozenset[Store]().union(*(item.stores for item in items if isinstance(item, Vector)))
    twins = frozenset[Store]().union(*(item.twins for item in items if isinstance(item, Vector)))

    def picked(pointers: list[ast.expr]) -> Thing:
        if isinstance(sample, Vector):
            return stored(sample.item, sample.length, sample.flavour, tuple(pointers), stores=stores, twins=twins)
        return like(sample, iter(pointers))

    def at(index: Number) -> Thing:
        index = frame.pin(index)
        pointers: list[ast.expr] = [frame.name("row") for _ in _addresses(items[0])]
        for position, item in enumerate(items):
            with frame.when(scalars.compare(frame, ast.Eq(), index, literal(position)) if position else literal(True)):
                for pointer, address in zip(pointers, _addresses(item), strict=True):
                    frame.assign(pointer, address)
        return picked(pointers)

    return Vector(picked([*_addresses(items[0])]), len(items), group.flavour, at, stores=stores, shifted=stores)


def _addresses(thing: Thing) -> Sequence[ast.expr]:
    if isinstance(thing, Vector) and not thing.count:
        return thing.arrays
    return [thing.code] if isinstance(thing, Part) else []


def allocate(
    frame: Frame, item: Thing, length: int, flavour: Flavour, wanted: str = "items", key: object = None
) -> Vector:
    """Room for a vector in local arrays: those for `key`, or else new ones."""
    if not is_flat(item):
        mend = "Keep one flat array, indexed as `row * columns + column`, or an array of parts."
        frame.refuse(f"A new list holds numbers or tuples of numbers, not {describe(item)}.", mend)
    if length > MAX_LOCAL_LIST:
        problem = f"A new list or array needs a length of at most {MAX_LOCAL_LIST} that is known at build time."
        frame.refuse(problem, "Take the length from a Size, or fill a State(length=...) in a for loop.")
    arrays = []
    for end, leaf in leaves(item).items():
        full_key = None if key is None else (wanted + end, key)
        is_new = full_key not in frame.names
        arrays.append(frame.name(wanted + end, full_key))
        if is_new:
            frame.arrays.append((arrays[-1], Array(leaf.type, max(length, 1))))
    stores = frozenset([Store("local", arrays[0].id)])
    return stored(item, length, flavour, tuple(arrays), stores=stores, fresh=key is None)


def put(frame: Frame, vector: Vector, index: Number, item: Thing) -> None:
    numbers = list(leaves(widened(item, vector.item)).values())
    if len(numbers) > 1:
        index, numbers = frame.pin(index), [frame.pin(number) for number in numbers]
    for array, number in zip(vector.arrays, numbers, strict=True):
        frame.assign(ast.Subscript(array, index.code), number.code)


def indices(frame: Frame, vector: Vector) -> tuple[Number, Number, int]:
    stop = size(vector)
    if vector.count and vector.length <= MAX_LOCAL_LIST:
        stop = scalars.smaller(frame, stop, literal(vector.length))  # which spares the checks of the index
    return literal(0), stop, 1


def loop_over(frame: Frame, vector: Vector, body: Callable[[Number], None]) -> None:
    with frame.loop(*indices(frame, vector), vector.length) as index:
        body(index)


def iterate(frame: Frame, items: Thing, body: Callable[[Thing], None]) -> None:
    if isinstance(items, Stream):
        return items.each(body)
    vector = as_vector(frame, items)
    if vector.span:
        with frame.loop(*vector.span, vector.length) as number:
            return body(number)
    return loop_over(frame, vector, lambda index: body(vector.at(index)))


def collect(frame: Frame, items: Thing, flavour: Flavour) -> Vector:
    """The items in new arrays."""
    if isinstance(items, Stream):
        return _gathered(frame, items, flavour)
    vector = as_vector(frame, items)
    if vector.fresh:
        return stored(
            vector.item, vector.length, flavour, vector.arrays, stores=vector.stores, count=vector.count, fresh=True
        )
    goal = allocate(frame, vector.item, vector.length, flavour)
    fill(frame, goal, vector)
    return replace(goal, count=vector.count)


def _gathered(frame: Frame, stream: Stream, flavour: Flavour) -> Vector:
    count, depth = Number(frame.name("count"), INT), len(frame.trips)
    frame.assign(count.code, ast.Constant(0))
    goals = []

    def add(item: Thing) -> None:
        goals.append(allocate(frame, item, prod(frame.trips[depth:]), flavour))
        place = scalars.known_below(count, goals[0].length)
        put(frame, goals[0], place, item)
        frame.assign(count.code, scalars.offset(frame, place, 1, literal(1)).code)

    stream.each(add)
    if not goals:  # Its filter is never true.
        return allocate(frame, NO_ITEM, 0, flavour)
    return replace(goals[0], count=None if stream.is_whole() else count)


def settled(frame: Frame, thing: Thing) -> Thing:
    """A vector that is computed from arrays, stored: Python computes it before anything can change them."""
    if not isinstance(thing, Vector) or thing.arrays or thing.flavour == "iterator" or not is_flat(thing.item):
        return thing
    return thing if thing.span else replace(collect(frame, thing, thing.flavour), twins=thing.twins)


def may_overlap(first: frozenset[Store], second: frozenset[Store]) -> bool:
    """An argument may be any member, or any other argument."""
    kinds = [{store.kind for store in stores} & {"argument", "member"} for stores in (first, second)]
    return bool(first & second) or (all(kinds) and "argument" in kinds[0] | kinds[1])


def fill(frame: Frame, goal: Vector, origin: Vector) -> None:
    """Copy the items to the start of a stored vector."""
    same_arrays = shape(goal.item, exact=False) == shape(origin.item, exact=False) and goal.length == origin.length
    if origin.arrays and same_arrays:
        if origin.fresh and len(origin.arrays) == 1 and redirected(frame, origin.arrays[0], goal.arrays[0]):
            return None
        for array, items in zip(goal.arrays, origin.arrays, strict=True):
            frame.assign(ast.Subscript(array, ast.Slice()), items)
    elif origin.length and size(origin).constant != 0:
        if may_overlap(goal.stores, origin.shifted):
            return fill(frame, goal, collect(frame, origin, "list"))
        loop_over(frame, origin, lambda index: put(frame, goal, index, origin.at(index)))
    return None


def computed(
    frame: Frame, at: Callable[[Number], Thing], like: Vector, *others: Vector, shifts: bool = False, **changes: object
) -> Vector:
    """A vector whose items `at` computes from these vectors; with `shifts`, from other places than the item's own."""
    sources = (like, *others)
    stores = frozenset[Store]().union(*(each.stores for each in sources))
    shifted = stores if shifts else frozenset[Store]().union(*(each.shifted for each in sources))
    numpy = changes.get("flavour", like.flavour) == "array"
    line = frame.line

    def item(index: Number) -> Thing:
        outer, frame.line = frame.line, line
        result = at(index)
        frame.line = outer
        return as_numpy(result) if numpy else result

    sample = frame.sample(lambda: item(Number(ast.Name("index"), INT)))
    vector = Vector(sample, like.length, like.flavour, item, like.count, stores=stores, shifted=shifted)
    return replace(vector, **changes)  # type: ignore[arg-type]


def require_size(frame: Frame, vector: Vector, wanted: Vector) -> None:
    """Refuse vectors of different lengths, now or in the run."""
    if not (vector.count or wanted.count) and vector.length != wanted.length:
        frame.refuse(f"{vector.length} items do not fit {wanted.length}.", "Give both one length.")
    differs = scalars.compare(frame, ast.NotEq(), size(vector), size(wanted))
    if ast.dump(size(vector).code) != ast.dump(size(wanted).code):
        frame.fail_if(differs, size(vector), " items do not fit ", size(wanted))


def elementwise(frame: Frame, function: Callable[..., Thing], *operands: Thing) -> Thing:
    """NumPy's broadcasting: the function of the numbers, or a vector of it for each item."""
    if not any(isinstance(operand, Vector | Group) for operand in operands):
        return as_numpy(function(*map(as_numpy, operands)))
    ready = [as_vector(frame, each) if isinstance(each, Vector | Group) else frame.pin(each) for each in operands]
    vectors = [each for each in ready if isinstance(each, Vector)]
    if any(isinstance(each.item, Vector | Group | Part) for each in vectors):
        frame.refuse("This takes a NumPy array of one dimension.", "Of a matrix, take one row at a time.")
    # An array of one item counts as a number.
    wide = [each for each in vectors if each.count or each.length != 1] or vectors
    ready = [frame.pin(each.at(literal(0))) if each in vectors and each not in wide else each for each in ready]
    shortest = min(wide, key=lambda each: (each.length, each.count is not None))
    for each in wide:
        require_size(frame, each, shortest)

    def at(index: Number) -> Thing:
        return function(*(as_numpy(each.at(index) if isinstance(each, Vector) else each) for each in ready))

    count = shortest.count if all(each.count for each in wide) else None
    return computed(frame, at, shortest, *wide, flavour="array", count=count)


def chosen(frame: Frame, test: Number, *branches: tuple[list[ast.stmt], Thing]) -> Thing:
    """The result of the branch that the test picks, each given as its statements and its value."""
    (first, a), (second, b) = branches
    sample = widest(a, b)
    if sample is None or not is_flat(sample):
        frame.refuse(f"This is {describe(a)} or {describe(b)}, which no one type holds.", "Write `if` and `else`.")
    if isinstance(a, Number) and isinstance(b, Number) and not first and not second:
        return like(sample, iter([ast.IfExp(test.code, a.code, b.code)]))
    names = [frame.name(f"choice{end}") for end in leaves(sample)]
    for code, thing in branches:
        with frame.block(code):
            for name, leaf in zip(names, leaves(widened(thing, sample)).values(), strict=True):
                frame.assign(name, leaf.code)
    frame.emit(ast.If(test.code, first, second))
    return like(sample, iter(names))


def concatenate(frame: Frame, pieces: Sequence[Thing], flavour: Flavour) -> Vector:
    vectors = [as_vector(frame, piece) for piece in pieces]
    sample = common_sample([each.item for each in vectors if each.length])
    if sample is None:
        frame.refuse("These lists hold different kinds of items.", "Join lists of numbers.")
    goal, start = allocate(frame, sample, sum(each.length for each in vectors), flavour), literal(0)
    for each in vectors:

        def copy(index: Number, each: Vector = each, start: Number = start) -> None:
            put(frame, goal, scalars.offset(frame, start, 1, index), each.at(index))

        if each.length:
            loop_over(frame, each, copy)
        start = frame.pin(scalars.offset(frame, start, 1, size(each)), "count")
    return replace(goal, count=start if any(each.count for each in vectors) else None)


def ranged(frame: Frame, start: Number, stop: Number, step: int) -> Vector:
    count = scalars.steps_between(frame, start, stop, step)
    length = UNBOUNDED if count.constant is None else count.constant

    def at(index: Number) -> Number:
        return scalars.offset(frame, start, step, index)

    sample = Number(start.code, INT)
    return Vector(sample, length, "tuple", at, count if count.constant is None else None, span=(start, stop, step))


def steady(frame: Frame, items: Thing) -> Vector:
    """A sequence to loop over while other code runs, which may change what it was computed from."""
    vector = settled(frame, as_vector(frame, items))
    assert isinstance(vector, Vector)
    if not vector.span:
        return vector
    start, stop = (frame.hold(end, "end") for end in vector.span[:2])
    assert isinstance(start, Number)
    assert isinstance(stop, Number)
    return ranged(frame, start, stop, vector.span[2])
