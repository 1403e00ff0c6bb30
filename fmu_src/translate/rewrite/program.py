"""Rewrites all that a block's entry points reach: each function once for each set of types that it is called with."""

import ast
import functools
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

from socfmu.fmu_src.block import Block, Field
from socfmu.fmu_src.translate.rewrite import calls, variables
from socfmu.fmu_src.translate.rewrite.calls import RESULT, Callee
from socfmu.fmu_src.translate.rewrite.frame import Again, Facts, Refused
from socfmu.fmu_src.translate.rewrite.statements import Statements
from socfmu.fmu_src.translate.rewrite.states import Restart, States
from socfmu.fmu_src.translate.rewrite.things import NOTHING, Number, Part, Thing, Vector, shape
from socfmu.fmu_src.translate.source import Rewritten, Source, TranslationError
from socfmu.fmu_src.translate.values import NONE, Struct, Tuple, Type

_MOST_ATTEMPTS = 100
_MOST_STACK_ITEMS = 32_768
_FIXED_METHODS = ("initialize", "__getattribute__", "__setattr__")


class _Function(Statements):
    def __init__(self, program: "_Program", source: Source, facts: Facts) -> None:
        super().__init__(source, facts, program.states)
        self.program = program
        self.stacks: dict[Rewritten, int] = {}

    def callee(self, source: Source, arguments: dict[str, Thing]) -> Callee:
        # A method may run again for a part of another class, but that ends, since parts cannot contain themselves.
        if self.program.in_progress.count(source.tree) > (8 if "self" in arguments else 0):
            self.refuse(f"{source.tree.name} calls itself.", "Write a loop, with an array as its stack.")
        unknown = {name: replace(a, constant=None) if isinstance(a, Number) else a for name, a in arguments.items()}
        callee = self.program.function(source, unknown)
        if callee.refusals and any(isinstance(a, Number) and a.constant is not None for a in arguments.values()):
            callee = self.program.function(source, arguments)  # An argument may be the length of an array.
        if not callee.refusals:
            self.stacks[callee.core] = callee.stack
            return callee
        for refusal in callee.refusals:
            if self.source.is_users and refusal.file not in self.program.users_files:
                if not source.function.__module__.startswith("socfmu."):
                    mend = "Write it out in the subset; docs/subset.md lists the functions that there are."
                    self.refuse(f"`{source.function.__module__}.{source.tree.name}` is outside the subset.", mend)
                problem = f"This does not fit {source.tree.name}(): {refusal.problem}"
                refusal = TranslationError(self.source.file, self.line, problem, refusal.mend)
            self.refusals.append(refusal)
        raise Refused

    def rewritten(self, arguments: dict[str, Thing]) -> Callee:
        tree, parameters = self.source.tree, list[ast.expr]()
        if self.attempt(lambda: parameters.extend(calls.receive(self, arguments))):
            self.body(tree.body)
        if self.reachable and not self.refusals:
            self.line = tree.lineno
            if self.attempt(partial(self.give_back, NOTHING)) and self.result is NOTHING:
                self.code.pop()
        result = self.result or self.facts.least.get(RESULT, NOTHING)
        for name, piece in calls.pieces(RESULT, result):
            parameters += calls.result_arrays(self, name, piece) if isinstance(piece, Vector) else []
        kinds = tuple(number.type for number in calls.returned_numbers(result))
        returns: Type = Tuple(kinds) if len(kinds) > 1 else kinds[0] if kinds else NONE
        names = [name.id for name in parameters if isinstance(name, ast.Name)]
        core = Rewritten(self.source, names, [*self.declarations(), *self.code], returns)
        stack = sum(kind.length for _, kind in self.arrays) + sum(self.stacks.values())
        if stack > _MOST_STACK_ITEMS:
            problem = f"The lists and arrays that {tree.name} makes need {stack // 128} kB of the host's stack."
            mend = (
                f"The limit is {_MOST_STACK_ITEMS // 128} kB. Assign the large ones in `start`, and fill them in loops."
            )
            self.refusals.append(TranslationError(self.source.file, tree.lineno, problem, mend))
        return Callee(core, result, self.result_twins, self.effects, self.refusals, stack)


class _Program:
    def __init__(self, states: States) -> None:
        self.states = states
        self.in_progress: list[ast.FunctionDef] = []
        self.users_files: set[str] = set()
        self._functions: dict[object, Callee] = {}

    def function(self, source: Source, arguments: dict[str, Thing]) -> Callee:
        pieces = [piece for name, thing in arguments.items() for _, piece in calls.pieces(name, thing)]
        details = tuple((calls.is_constant(piece), repr(getattr(piece, "constant", None))) for piece in pieces)
        key = (source.function, source.tree, tuple(map(shape, arguments.values())), details)
        if key not in self._functions:
            self.users_files |= {source.file} if source.is_users else set()
            self.in_progress.append(source.tree)
            try:
                self._functions[key] = self._attempts(source, arguments)
            finally:
                self.in_progress.pop()
        return self._functions[key]

    def _attempts(self, source: Source, arguments: dict[str, Thing]) -> Callee:
        facts = Facts()
        if sample := variables.hinted(source.hints().get("return")):
            facts.least[RESULT] = sample
        for _ in range(_MOST_ATTEMPTS):
            with suppress(Again):
                return _Function(self, source, facts).rewritten(arguments)
        mend = "Keep its length, as in `a = a[1:] + [x]`, or use `append`."
        source.refuse(source.tree, f"A list in {source.tree.name} grows at each turn of a loop.", mend)


def _overrides(block: type[Block]) -> list[TranslationError]:
    """The C has its own way to start a block and to reach its members."""
    refusals = []
    for name in _FIXED_METHODS:
        if (method := getattr(block, name)) is not getattr(Block, name):
            problem = f"{block.__name__} overrides `{name}`, which a native FMU does not run."
            mend = "Move the code to `start`, after `super().start()`." if name == "initialize" else "Use a property."
            refusals.append(
                TranslationError(method.__code__.co_filename, method.__code__.co_firstlineno, problem, mend)
            )
    return refusals


def _whole_program_refusals(states: States, entries: Sequence[Callee]) -> list[TranslationError]:
    changed = set().union(*(entry.effects.changed for entry in entries))
    refusals = []
    for entry in entries:
        for (other, member), place in entry.effects.kept.items():
            if changed & {other, member}:
                problem = (
                    f"In Python this makes `{member.name}` and `{other.name}` one array, and one of them is changed."
                )
                refusals.append(TranslationError(*place, problem, "Assign a copy, with `.copy()`."))
    for place in states.inversions if states.has_flags else []:
        problem = "~ keeps to the bits of an IntFlag, and this int may be one."
        refusals.append(TranslationError(*place, problem, "Invert a flag's name, or write `x ^ ALL` or `-1 - x`."))
    return refusals


def rewrite(
    struct: Struct, methods: Sequence[str]
) -> tuple[dict[str, Rewritten], Callable[[Struct], dict[str, Field]]]:
    """The block's entry points in the core, and the members of each struct. The first of `methods` starts it."""
    states = States()
    while True:
        program, entries = _Program(states), {}
        with suppress(Restart):
            for method in methods:
                states.is_starting = method == methods[0]
                source = Source(getattr(struct.block, method))
                entries[method] = program.function(
                    source, {source.function.__code__.co_varnames[0]: Part(ast.Name("self"), struct)}
                )
            break
    refusals = [*_overrides(struct.block), *(refusal for entry in entries.values() for refusal in entry.refusals)]
    refusals += _whole_program_refusals(states, list(entries.values()))
    for method, entry in entries.items():
        if entry.result is not NOTHING:
            problem = f"`{method}` returns a value, which nothing receives."
            refusals.append(
                TranslationError(
                    entry.core.file, entry.core.tree.lineno, problem, "Set an output, as in `self.y = ...`."
                )
            )
    if refusals:
        raise TranslationError.listing(refusals)
    return {method: entry.core for method, entry in entries.items()}, functools.cache(states.fields)
