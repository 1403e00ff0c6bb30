"""What an expression stands for while it is rewritten. The `code` of a thing is core Python without side effects."""

import ast
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

from socfmu.fmu_src.translate import values
from socfmu.fmu_src.translate.source import Source, known
from socfmu.fmu_src.translate.values import BOOL, FLOAT, INT, INT_LIMIT, Scalar, Struct

UNBOUNDED = INT_LIMIT
"""The length of a range whose end only the run knows."""

Flavour = Literal["list", "tuple", "deque", "array", "either", "iterator"]
"""Which of Python's sequences a vector is. "either" is a list on some paths and a NumPy array on others."""


@dataclass(frozen=True)
class Store:
    """The memory behind an array. That of a member is one store for all blocks of its class."""

    kind: Literal["local", "argument", "member", "constant"]
    name: str
    owner: Struct | None = None


@dataclass(frozen=True, eq=False)
class Number:
    code: ast.expr
    type: Scalar
    numpy: bool = False
    """NumPy's numbers give infinity or NaN where Python's raise, and its bools add as `or`."""
    constant: Any = None


@dataclass(frozen=True, eq=False)
class Complex:
    real: Number
    imag: Number


@dataclass(frozen=True, eq=False)
class Maybe:
    """None on some paths."""

    is_set: Number
    value: "Thing"


@dataclass(frozen=True, eq=False)
class Part:
    """A block."""

    code: ast.expr
    struct: Struct


@dataclass(frozen=True, eq=False)
class Group:
    """A tuple or list whose items are written out."""

    items: tuple["Thing", ...]
    flavour: Flavour = "tuple"


@dataclass(frozen=True, eq=False)
class Vector:
    """A sequence of like items. Unless it has `arrays`, `at` computes them, so that an expression takes one loop."""

    item: "Thing"
    """A sample, of which only the types count."""
    length: int
    flavour: Flavour
    at: Callable[[Number], "Thing"]
    count: Number | None = None
    """The length, where only the run knows it. `length` is then the most that it can be."""
    arrays: tuple[ast.expr, ...] = ()
    """One for each number in an item."""
    stores: frozenset[Store] = frozenset()
    """What it is in, or is computed from."""
    shifted: frozenset[Store] = frozenset()
    """Those of the stores that it reads at other places than the item's own."""
    twins: frozenset[Store] = frozenset()
    """Stores that are the same memory in Python, but not in C."""
    fresh: bool = False
    """Stored by this statement, and without a name so far."""
    span: tuple[Number, Number, int] | None = None
    """The start, stop and step of a range."""
    shortcut: "Stream | None" = None
    """A cheaper way to run through the items at once. The compiler then drops what only `at` needs."""


@dataclass(frozen=True, eq=False)
class Stream:
    """A generator. `each` writes loops around what its argument writes for one item."""

    each: Callable[[Callable[["Thing"], None]], None]
    is_nested: bool = False
    is_whole: Callable[[], bool] = bool
    """After `each`: whether every turn of loops of known lengths gives an item."""


@dataclass(frozen=True, eq=False)
class Static:
    """An object that exists only at translation, such as a function, a module, a string or None."""

    value: Any


@dataclass(frozen=True, eq=False)
class View:
    """The names that a comprehension, a lambda or a formula lays over those of its function."""

    source: Source
    names: Mapping[str, "Thing"]
    formula: str = ""
    """Inside a formula, the user's call that led there."""


@dataclass(frozen=True, eq=False)
class Closure:
    node: ast.Lambda | ast.FunctionDef
    view: View


@dataclass(frozen=True, eq=False)
class Method:
    function: Any
    owner: "Thing"


Thing = Maybe | Method | Number | Complex | Part | Group | Vector | Stream | Static | Closure
NOTHING = Static(None)
EMPTY = Group(())


def literal(value: float, label: str = "") -> Number:
    kind = BOOL if isinstance(value, bool) else INT if isinstance(value, int) else FLOAT
    plain = value if kind is BOOL else int(value) if kind is INT else float(value)
    return Number(known(plain, label) if label else ast.Constant(plain), kind, constant=value)


ZERO, ONE, FALSE, TRUE = literal(0), literal(1), literal(False), literal(True)


def call(function: object, *arguments: ast.expr) -> ast.expr:
    return ast.Call(known(function, getattr(function, "__name__", "function")), list(arguments), [])


def cast(number: Number, kind: Scalar) -> Number:
    if number.type is kind:
        return number
    convert = {FLOAT: float, INT: int, BOOL: bool}[kind]
    if number.constant is not None and abs(number.constant) <= INT_LIMIT:
        return replace(literal(convert(number.constant)), numpy=number.numpy)
    return Number(call(convert, number.code), kind, number.numpy)


def is_flat(thing: Thing) -> bool:
    """Whether it is made of numbers alone."""
    if isinstance(thing, Maybe):
        return is_flat(thing.value)
    return isinstance(thing, Number | Complex) or (isinstance(thing, Group) and all(map(is_flat, thing.items)))


def leaves(thing: Thing) -> dict[str, Number]:
    """The numbers of a flat thing, by the endings of their names."""
    if isinstance(thing, Maybe):
        return {"_is_set": thing.is_set, **leaves(thing.value)}
    if isinstance(thing, Complex):
        return {"_real": thing.real, "_imag": thing.imag}
    if isinstance(thing, Group):
        return {f"_{k}{end}": leaf for k, item in enumerate(thing.items) for end, leaf in leaves(item).items()}
    return {"": thing} if isinstance(thing, Number) else {}


def map_leaves(thing: Thing, change: Callable[[Number], Number]) -> Thing:
    if isinstance(thing, Maybe):
        return Maybe(change(thing.is_set), map_leaves(thing.value, change))
    if isinstance(thing, Complex):
        return Complex(change(thing.real), change(thing.imag))
    if isinstance(thing, Group):
        return replace(thing, items=tuple(map_leaves(item, change) for item in thing.items))
    return change(thing) if isinstance(thing, Number) else thing


def like(sample: Thing, codes: Iterator[ast.expr]) -> Thing:
    """A thing of the sample's types in these variables or places."""
    if isinstance(sample, Part):
        return Part(next(codes), sample.struct)
    return map_leaves(sample, lambda leaf: Number(next(codes), leaf.type, leaf.numpy))


def as_numpy(thing: Thing, numpy: bool = True) -> Thing:
    return map_leaves(thing, lambda leaf: replace(leaf, numpy=numpy))


def stored(item: Thing, length: int, flavour: Flavour, arrays: tuple[ast.expr, ...], **more: Any) -> Vector:
    def at(index: Number) -> Thing:
        return like(sample, (ast.Subscript(array, index.code) for array in arrays))

    sample = as_numpy(item) if flavour == "array" else item
    return Vector(sample, length, flavour, at, arrays=arrays, **more)


def size(vector: Vector) -> Number:
    return vector.count or literal(vector.length)


def widest(first: Thing, second: Thing) -> Thing | None:
    """A sample of the type that can hold both."""
    match first, second:
        case Number(), Number():
            kind = next(kind for kind in (FLOAT, INT, BOOL) if kind in (first.type, second.type))
            return Number(first.code, kind, first.numpy and second.numpy)
        case Complex(), Number() | Complex():
            return as_numpy(first, all(leaf.numpy for leaf in (first.real, *leaves(second).values())))
        case Number(), Complex():
            return widest(second, first)
        case (Maybe(), _) | (_, Maybe()) | (Static(None), Number() | Complex()) | (Number() | Complex(), Static(None)):
            given = [each.value if isinstance(each, Maybe) else each for each in (first, second) if each is not NOTHING]
            value = widest(given[0], given[-1])
            return value and Maybe(FALSE, value)
        case Group(), Group() if len(first.items) == len(second.items):
            items = [widest(*pair) for pair in zip(first.items, second.items, strict=True)]
            return None if None in items else replace(first, items=tuple(filter(None, items)))
        case Vector(), Vector():
            filled = [each.item for each in (first, second) if _has_items(each)] or [first.item]
            item = widest(filled[0], filled[-1])
            count = first.count or second.count or (None if first.length == second.length else literal(0))
            flavour = first.flavour
            if flavour != second.flavour:
                flavour = "either" if {"array", "either"} & {flavour, second.flavour} else "list"
            length = max(first.length, second.length)
            return item and replace(first, item=item, length=length, count=count, flavour=flavour)
    return first if isinstance(first, Part | Static) and shape(first) == shape(second) else None


NO_ITEM = Number(ast.Constant(False), BOOL)
"""The sample of an empty list, which takes the type of whatever it is given."""


def _has_items(vector: Vector) -> bool:
    return vector.length > 0 and vector.item is not NO_ITEM


def widened(thing: Thing, sample: Thing) -> Thing:
    """A flat thing in the types of a sample that can hold it."""
    match thing, sample:
        case Number(), Number():
            return cast(thing, sample.type)
        case Number(), Complex():
            return Complex(cast(thing, FLOAT), replace(literal(0.0), numpy=thing.numpy))
        case Maybe(), Maybe():
            return Maybe(thing.is_set, widened(thing.value, sample.value))
        case Static(), Maybe():
            return Maybe(FALSE, map_leaves(sample.value, lambda leaf: cast(FALSE, leaf.type)))
        case _, Maybe():
            return Maybe(TRUE, widened(thing, sample.value))
        case Group(), Group():
            return replace(thing, items=tuple(map(widened, thing.items, sample.items)))
    return thing


def shape(thing: Thing, exact: bool = True) -> object:
    """A key that is the same for things of one type: in Python if `exact`, else in C."""
    match thing:
        case Number():
            return thing.type, exact and thing.numpy
        case Complex():
            return complex, exact and thing.real.numpy
        case Maybe():
            return Maybe, shape(thing.value, exact)
        case Part():
            return thing.struct
        case Group():
            return tuple(shape(item, exact) for item in thing.items)
        case Vector():
            return Vector, shape(thing.item, exact), thing.length, thing.count is None, exact and thing.flavour
        case Static():
            return Static, thing.value if isinstance(thing.value, str) else id(thing.value)
    return thing


def holds(sample: Thing, thing: Thing) -> bool:
    """Whether a variable of the sample's type can take this thing."""
    both = widest(sample, thing)
    return both is not None and shape(both, exact=False) == shape(sample, exact=False)


def describe(thing: Thing) -> str:
    match thing:
        case Number():
            return values.describe(thing.type)
        case Maybe():
            return f"{describe(thing.value)} or None"
        case Part():
            return values.describe(thing.struct)
        case Group():
            return f"{thing.flavour}[{', '.join(map(describe, thing.items))}]"
        case Vector():
            name = "NumPy array" if thing.flavour == "array" else "list" if thing.flavour == "either" else thing.flavour
            length = "" if thing.length == UNBOUNDED else f"{'up to ' * bool(thing.count)}{thing.length} "
            return f"{name} of {length}{describe(thing.item)}"
        case Static():
            return "None" if thing.value is None else type(thing.value).__name__
    return "complex" if isinstance(thing, Complex) else "generator" if isinstance(thing, Stream) else "function"
