"""Calls of the user's functions. Complex numbers and tuples travel as single numbers, and results as filled arrays."""

import ast
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

from socfmu.fmu_src.translate.rewrite import sharing, variables, vectors
from socfmu.fmu_src.translate.rewrite.frame import Again, Effects, Frame
from socfmu.fmu_src.translate.rewrite.things import (
    NOTHING,
    Closure,
    Group,
    Method,
    Number,
    Part,
    Static,
    Store,
    Stream,
    Thing,
    Vector,
    describe,
    is_flat,
    leaves,
    like,
    shape,
    size,
    stored,
    widened,
    widest,
)
from socfmu.fmu_src.translate.source import Rewritten, TranslationError, known
from socfmu.fmu_src.translate.values import INT

RESULT = "return"
"""The name under which the type of a function's result is learned."""


@dataclass(frozen=True)
class Callee:
    core: Rewritten
    result: Thing
    twins: frozenset[Store]
    """What the arrays that it returns may be, in Python."""
    effects: Effects
    refusals: list[TranslationError]
    stack: int
    """How many items its local arrays hold, with those of all that it calls."""


def passable(frame: Frame, thing: Thing, *, store: bool = True) -> Thing:
    """The thing in the form in which it enters or leaves a function."""
    if isinstance(thing, Group):
        sample = vectors.common_sample(thing.items)
        if thing.flavour == "tuple" or sample is None or not is_flat(sample):
            return replace(thing, items=tuple(passable(frame, item, store=store) for item in thing.items))
    if isinstance(thing, Group | Stream):
        thing = vectors.as_vector(frame, thing)
    if isinstance(thing, Vector):
        flavour = "tuple" if thing.flavour == "iterator" else thing.flavour
        if store and not thing.arrays:
            return sharing.detached(frame, replace(thing, flavour=flavour))
        return replace(thing, flavour=flavour)
    if isinstance(thing, Closure | Method):
        frame.refuse("A lambda or a method cannot be passed on.", "Pass a function from the top level of the file.")
    return thing


def pieces(name: str, thing: Thing) -> Iterator[tuple[str, Thing]]:
    """The items of tuples one by one, each under the name of its variable."""
    if isinstance(thing, Group):
        for position, item in enumerate(thing.items):
            yield from pieces(f"{name}.{position}", item)
    else:
        yield name, thing


def _regrouped(sample: Thing, items: Iterator[Thing]) -> Thing:
    if isinstance(sample, Group):
        return replace(sample, items=tuple(_regrouped(item, items) for item in sample.items))
    return next(items)


def _codes(thing: Thing) -> list[ast.expr]:
    if isinstance(thing, Vector):
        return [*thing.arrays, *([thing.count.code] if thing.count else [])]
    return [thing.code] if isinstance(thing, Part) else [leaf.code for leaf in leaves(thing).values()]


def is_constant(thing: Thing) -> bool:
    return isinstance(thing, Vector) and any(store.kind == "constant" for store in thing.stores) and bool(thing.arrays)


def receive(frame: Frame, arguments: Mapping[str, Thing]) -> list[ast.expr]:
    """Give the function its variables, and return its parameters in the core."""
    received = {
        name: _regrouped(thing, (_received(frame, *piece) for piece in pieces(name, thing)))
        for name, thing in arguments.items()
    }
    for name, thing in received.items():
        variables.bind(frame, name, thing)
    return [code for name, thing in received.items() for _, piece in pieces(name, thing) for code in _codes(piece)]


def _received(frame: Frame, name: str, thing: Thing) -> Thing:
    if isinstance(thing, Static):
        return thing
    if not isinstance(thing, Vector):
        received = like(thing, iter(variables.places_for(frame, name, thing)))
        return replace(received, constant=thing.constant) if isinstance(thing, Number) else received
    stores = frozenset([Store("constant" if is_constant(thing) else "argument", name)])
    count = thing.count and Number(frame.name("count"), INT)
    return stored(
        thing.item, thing.length, thing.flavour, variables.pointers_for(frame, name, thing), stores=stores, count=count
    )


def result_arrays(frame: Frame, name: str, sample: Vector) -> tuple[ast.expr, ...]:
    return tuple(frame.name(f"result{end}", (None, name, end)) for end in leaves(sample.item))


def give_back(frame: Frame, thing: Thing, so_far: Thing | None) -> tuple[Thing, frozenset[Store]]:
    """Write a return. Gives the sample of the result, and what its arrays are in Python."""
    thing = passable(frame, thing, store=False)
    least = frame.facts.least.get(RESULT)
    sample = so_far or (least and widest(least, thing)) or thing
    wider = widest(sample, thing)
    if wider is None or shape(wider) != shape(sample):
        if variables.widen(frame, RESULT, sample, thing):
            raise Again
        problem = f"This returns {describe(thing)}, but another path returns {describe(sample)}."
        frame.refuse(problem, "Return one kind of value on all paths, with a final return.")
    numbers, twins = [], frozenset[Store]()
    for (name, kind), (_, piece) in zip(pieces(RESULT, sample), pieces(RESULT, thing), strict=True):
        if isinstance(kind, Vector) and isinstance(piece, Vector) and is_flat(kind.item):
            vectors.fill(
                frame, stored(kind.item, kind.length, "list", result_arrays(frame, name, kind)), frame.pin(piece)
            )
            numbers += [size(piece)] if kind.count else []
            twins |= {store for store in sharing.identity(piece) if store.kind != "local"}
        elif is_flat(piece) or piece is NOTHING:
            numbers += leaves(widened(piece, kind)).values()
        else:
            frame.refuse(f"A function cannot return {describe(piece)}.", "Return numbers, arrays or a tuple of them.")
    codes = [number.code for number in numbers]
    frame.emit(ast.Return(ast.Tuple(codes) if len(codes) > 1 else frame.last_use(codes[0]) if codes else None))
    return sample, twins


def returned_numbers(result: Thing) -> list[Number]:
    numbers: list[Number] = []
    for _, piece in pieces(RESULT, result):
        numbers += (
            [Number(ast.Constant(0), INT)] if isinstance(piece, Vector) and piece.count else leaves(piece).values()
        )
    return numbers


def invoke(frame: Frame, callee: Callee, arguments: Mapping[str, Thing]) -> Thing:
    passed = dict(piece for name, thing in arguments.items() for piece in pieces(name, thing))
    for name, piece in passed.items():
        if isinstance(piece, Vector) and piece.stores & callee.effects.replaced:
            passed[name] = sharing.detached(frame, piece)
    codes = [code for piece in passed.values() for code in _codes(piece)]
    twins = frozenset[Store]().union(*(_outside(store, passed) for store in callee.twins))
    rooms = {
        name: replace(vectors.allocate(frame, piece.item, piece.length, piece.flavour), twins=twins)
        for name, piece in pieces(RESULT, callee.result)
        if isinstance(piece, Vector)
    }
    codes += [array for room in rooms.values() for array in room.arrays]
    call = ast.Call(known(callee.core, callee.core.tree.name), codes, [], lineno=frame.line)
    _note_effects(frame, callee.effects, passed)
    if isinstance(callee.result, Number) and not callee.effects.writes:
        return like(callee.result, iter([call]))
    names = _stored_results(frame, call, callee)
    results: list[Thing] = []
    for name, piece in pieces(RESULT, callee.result):
        if isinstance(piece, Vector):
            results.append(replace(rooms[name], count=piece.count and Number(next(names), INT)))
        else:
            results.append(like(piece, names))
    return _regrouped(callee.result, iter(results))


def _stored_results(frame: Frame, call: ast.Call, callee: Callee) -> Iterator[ast.expr]:
    wanted = callee.core.tree.name.strip("_") or "result"
    names: list[ast.expr] = [ast.Name(frame.name(wanted).id, ast.Store()) for _ in returned_numbers(callee.result)]
    if len(names) == 1 and not isinstance(callee.result, Number):
        frame.assign(names[0], call)
    else:  # The targets are the very nodes of the results, by which `Frame.last_use` knows them.
        frame.emit(ast.Assign([ast.Tuple(names)] if names[1:] else names, call) if names else ast.Expr(call))
    return iter(names)


def _outside(store: Store, passed: Mapping[str, Thing]) -> frozenset[Store]:
    """A store of the callee as the caller knows it."""
    piece = passed.get(store.name)
    return sharing.identity(piece) if store.kind == "argument" and isinstance(piece, Vector) else frozenset([store])


def _note_effects(frame: Frame, effects: Effects, passed: Mapping[str, Thing]) -> None:
    frame.effects.writes |= effects.writes
    frame.side_effects += effects.writes
    for store in effects.replaced:
        sharing.note_refill(frame, store, surely=False)
    for (store, member), place in effects.kept.items():
        if store.kind == "argument":
            sharing.note_sharing(frame, _outside(store, passed), member)
        else:
            frame.effects.kept.setdefault((store, member), place)
    for store in effects.changed:
        piece = passed.get(store.name)
        if store.kind == "argument" and isinstance(piece, Vector):
            sharing.change(frame, piece)
        else:
            sharing.note_change(frame, [store])
