"""The function being rewritten: the statements so far, its variables, and what earlier attempts have learned."""

import ast
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any, NoReturn, TypeVar

from socfmu.fmu_src.translate.rewrite.states import States
from socfmu.fmu_src.translate.rewrite.things import (
    Flavour,
    Group,
    Number,
    Part,
    Store,
    Thing,
    Vector,
    View,
    call,
    leaves,
    literal,
    map_leaves,
    stored,
)
from socfmu.fmu_src.translate.source import Source, TranslationError, known
from socfmu.fmu_src.translate.values import INT, Array

Result = TypeVar("Result")


class Again(Exception):
    """Something was learned that the code so far did not allow for, such as a wider type. Rewrite the function anew."""


class Refused(Exception):
    """This code cannot be rewritten because of a refusal that is already listed."""


@dataclass
class Facts:
    """What a function's next attempt knows from the start, by the names of its variables."""

    least: dict[str, Thing] = field(default_factory=dict)
    """A sample of the type that a name must be able to hold."""
    copies: set[str] = field(default_factory=set)
    """Names that hold a copy of their array, not a pointer to it."""
    loose: set[str] = field(default_factory=set)
    """Names that are read after their loop, and so cannot be its counter."""


@dataclass(frozen=True)
class Bundle:
    """A variable that holds a tuple. Its items are the variables `name.0`, `name.1` and so on."""

    length: int
    flavour: Flavour


@dataclass(frozen=True)
class Unusable:
    """A variable that must not be read as things stand. `learn` tells whether another attempt will do better."""

    problem: str = ""
    mend: str = ""
    learn: Callable[[], bool] = bool


Variables = dict[str, Thing | Bundle | Unusable]


@dataclass
class Effects:
    """What a function does to memory that outlasts it."""

    writes: bool = False
    changed: set[Store] = field(default_factory=set)
    """Arrays whose items it sets."""
    replaced: set[Store] = field(default_factory=set)
    """Members to which it assigns another array."""
    kept: dict[tuple[Store, Store], tuple[str, int]] = field(default_factory=dict)
    """The file and line where it assigns an array that outlasts it to a member."""


class Frame(ABC):
    def __init__(self, source: Source, facts: Facts, states: States) -> None:
        self.states = states
        self.source = source
        self.facts = facts
        self.view = View(source, {})
        self.variables: Variables = {}
        self.effects = Effects()
        self.refusals: list[TranslationError] = []
        self.line = source.tree.lineno
        self.code: list[ast.stmt] = []
        self.arrays: list[tuple[ast.Name, Array]] = []
        self.names: dict[object, str] = {}
        """The name in C for each variable and type, and for each temporary."""
        self.trips: list[int] = []
        """The most turns of each loop around this point."""
        self.room: dict[str, dict[object, int]] = {}
        """How many items each place adds to each list that grows."""
        self.side_effects = 0
        self.rebindings = 0
        """Counts the side effects that give a name or a member another value, and leave the old one to its users."""
        self.refilled: dict[Store, int] = {}
        """That count, when each store last got another array."""
        self.call_site: object = None

    @abstractmethod
    def value(self, node: ast.expr) -> Thing: ...

    @abstractmethod
    def condition(self, node: ast.expr) -> Number: ...

    @abstractmethod
    def apply(self, function: Any, *arguments: Thing, **keywords: Thing) -> Thing:
        """Call a thing, or a Python function that the subset has."""

    def refuse(self, problem: str, mend: str) -> NoReturn:
        raise TranslationError(self.source.file, self.line, problem, mend)

    def emit(self, statement: ast.stmt) -> None:
        statement.lineno = self.line
        self.code.append(statement)

    def assign(self, place: ast.expr, code: ast.expr) -> None:
        target = ast.Name(place.id, ast.Store()) if isinstance(place, ast.Name) else place
        if isinstance(code, ast.BinOp) and is_same(code.left, place):
            self.emit(ast.AugAssign(target, code.op, code.right))  # type: ignore[arg-type]
        elif not (isinstance(code, ast.Name) and is_same(code, place)):
            self.emit(ast.Assign([target], self.last_use(code)))

    def last_use(self, code: ast.expr) -> ast.expr:
        """The call whose result this is, in place of its temporary, if that was the last thing written."""
        last = self.code[-1] if self.code else None
        if isinstance(last, ast.Assign) and last.targets[0] is code and isinstance(code, ast.Name):
            self.code.pop()
            return last.value
        return code

    def fail_if(self, test: Number, *message: str | Number) -> None:
        if test.constant is None or test.constant:
            pieces = [ast.Constant(p) if isinstance(p, str) else ast.FormattedValue(p.code, -1) for p in message]
            with self.when(test):
                self.emit(ast.Raise(call(ValueError, ast.JoinedStr(list(pieces)))))

    def name(self, wanted: str, key: object = None) -> ast.Name:
        """The variable for this key, or else a new one. Only a key that starts with a local's name can get it."""
        if key not in self.names:
            own = key[0] if isinstance(key, tuple) else None
            taken, name, count = set(self.names.values()), wanted, 1
            while name in taken or (name != own and self.source.is_local(name)):
                count += 1
                name = f"{wanted}_{count}"
            key = name if key is None else key
            self.names[key] = name
        return ast.Name(self.names[key])

    def hold(self, thing: Thing, wanted: str = "") -> Thing:
        """The thing as it is now, whatever is assigned later. Of an array or a block, that is its address."""
        if isinstance(thing, Group):
            return replace(thing, items=tuple(self.hold(item, wanted) for item in thing.items))
        if isinstance(thing, Part):
            return replace(thing, code=self._held(thing.code, wanted or "part"))
        if isinstance(thing, Vector) and thing.arrays and not thing.fresh:
            arrays = tuple(self._held(array, wanted or "items") for array in thing.arrays)
            count = thing.count and self.hold(thing.count, "count")
            more = {"stores": thing.stores, "twins": thing.twins, "count": count}
            return stored(thing.item, thing.length, thing.flavour, arrays, **more)
        ends = iter(leaves(thing))
        return map_leaves(thing, lambda leaf: self._held_number(leaf, wanted, next(ends)))

    def _held_number(self, number: Number, wanted: str, end: str) -> Number:
        if number.constant is not None:
            is_plain = isinstance(number.code, ast.Constant) or hasattr(number.code, "meaning")
            return number if is_plain else replace(literal(number.constant), numpy=number.numpy)
        wanted = wanted or (number.code.attr if isinstance(number.code, ast.Attribute) and not end else "value")
        return replace(number, code=self._held(number.code, wanted + end))

    def _held(self, code: ast.expr, wanted: str) -> ast.expr:
        name = self.name(wanted)
        self.assign(name, code)
        return name

    def pin(self, thing: Any, wanted: str = "", *, members: bool = True) -> Any:
        """The thing in a form that is free to use twice or in a loop. `members=False` is for use at once."""
        if isinstance(thing, Group):
            return replace(thing, items=tuple(self.pin(item, wanted, members=members) for item in thing.items))
        if isinstance(thing, Part | Vector):
            codes = [thing.code] if isinstance(thing, Part) else thing.arrays
            return thing if all(map(is_path, codes)) else self.hold(thing, wanted)
        ends = iter(leaves(thing))

        def pinned(leaf: Number) -> Number:
            end, code = next(ends), leaf.code
            if isinstance(code, ast.Name) or (not members and is_path(code)):
                return (
                    replace(leaf, code=ast.Name(code.id))
                    if isinstance(code, ast.Name) and not hasattr(code, "meaning")
                    else leaf
                )
            return self._held_number(leaf, wanted, end)

        return map_leaves(thing, pinned)

    @contextmanager
    def block(self, code: list[ast.stmt] | None = None) -> Iterator[list[ast.stmt]]:
        """Gathers what is written meanwhile, in a new list or at the end of this one."""
        outer, self.code = self.code, [] if code is None else code
        try:
            yield self.code
        finally:
            self.code = outer

    @contextmanager
    def when(self, test: Number) -> Iterator[None]:
        with self.block() as body:
            yield
        if test.constant is None:
            self.emit(ast.If(test.code, body, []))
        elif test.constant:
            self.code += body

    @contextmanager
    def loop(
        self, start: Number, stop: Number, step: int, trips: int, counter: ast.Name | None = None
    ) -> Iterator[Number]:
        depth = len(self.trips)
        counter = counter or self.name("ijk"[depth] if depth < 3 else "k", (None, depth))
        self.trips.append(trips)
        try:
            with self.block() as body:
                yield Number(counter, INT)
        finally:
            self.trips.pop()
        span = call(range, start.code, stop.code, ast.Constant(step))
        self.emit(ast.For(ast.Name(counter.id, ast.Store()), span, body, []))

    @contextmanager
    def seeing(self, view: View, names: Mapping[str, Thing]) -> Iterator[None]:
        outer, self.view = self.view, replace(view, names={**view.names, **names})
        try:
            yield
        finally:
            self.view = outer

    def checkpoint(self) -> Callable[[], None]:
        """A function that takes back all that is written from now on."""
        code, length, refusals = self.code, len(self.code), len(self.refusals)
        names, arrays, variables = dict(self.names), list(self.arrays), dict(self.variables)

        def take_back() -> None:
            del code[length:], self.refusals[refusals:]
            self.names, self.arrays, self.variables = dict(names), list(arrays), dict(variables)

        return take_back

    def sample(self, make: Callable[[], Result]) -> Result:
        """The result, for its type alone."""
        take_back = self.checkpoint()
        with self.block():
            result = make()
        take_back()
        return result

    def declarations(self) -> Sequence[ast.stmt]:
        return [ast.AnnAssign(name, known(kind, "array"), None, 1) for name, kind in self.arrays]


def is_same(first: ast.expr, second: ast.expr) -> bool:
    if isinstance(first, ast.Name) and isinstance(second, ast.Name):
        return first.id == second.id and not hasattr(first, "meaning")
    return type(first) is type(second) and ast.dump(first) == ast.dump(second)


def is_path(code: ast.expr) -> bool:
    """Whether it is a name, or a member or an item reached without any arithmetic."""
    if isinstance(code, ast.Subscript):
        return isinstance(code.slice, ast.Constant) and is_path(code.value)
    return is_path(code.value) if isinstance(code, ast.Attribute) else isinstance(code, ast.Name)
