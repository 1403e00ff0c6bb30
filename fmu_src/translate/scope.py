"""What is known while one function is translated: its variables, temporaries and run-time checks."""

import ast
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NoReturn, Protocol

from socfmu.fmu_src.block import Field
from socfmu.fmu_src.translate import text
from socfmu.fmu_src.translate.source import Rewritten, Source, TranslationError
from socfmu.fmu_src.translate.values import (
    BOOL,
    FLOAT,
    INT,
    NUMBERS,
    Array,
    Binding,
    Struct,
    Type,
    Value,
    as_float,
    as_int,
    describe,
    has_rows,
)

Known = dict[str, Value]


def row_of(variable: str) -> str:
    """The name in C of the row that goes with a pointer to a struct of columns."""
    return f"py_of_{variable}_row"


def merge(first: Known | None, second: Known | None) -> Known | None:
    """What holds where two paths meet. None is a path that never gets there."""
    if first is None or second is None:
        return second if first is None else first
    return {
        name: replace(value, low=min(value.low, second[name].low), high=max(value.high, second[name].high))
        for name, value in first.items()
        if name in second
    }


class Surroundings(Protocol):
    """What a function asks of the program that it is part of."""

    int_limit: int
    fields: Callable[[Struct], dict[str, Field]]

    def c_type(self, kind: Type) -> str: ...

    def declaration(self, name: str, kind: Type) -> str: ...

    def member_type(self, owner: Struct, member: Field) -> Type: ...

    def table(self, name: str, items: Sequence[float]) -> Value: ...

    def call(self, scope: "Scope", node: ast.expr, function: Rewritten, arguments: dict[str, Value]) -> Value: ...


class Scope:
    def __init__(self, program: Surroundings, source: Source) -> None:
        self.program = program
        self.source = source
        self.known: Known = {}
        """The variables that are sure to have a value at this point, with their bounds."""
        self.types: dict[str, Type] = {}
        self.line = source.tree.lineno
        self.declarations: list[str] = []
        self.turns = 0
        """The most turns that the code so far takes in loops that do not count their own."""
        self.temporaries: list[str] = []
        self.has_checks = False
        self.can_fault = False
        self.writes = False

    def refuse(self, node: ast.AST, problem: str, mend: str) -> NoReturn:
        raise TranslationError(self.source.file, getattr(node, "lineno", self.line), problem, mend)

    def site(self, node: ast.AST) -> str:
        """The arguments by which a run-time check reports this place."""
        self.has_checks = self.can_fault = True
        return f"AT({getattr(node, 'lineno', self.line)})"

    def declare(self, name: str, kind: Type) -> None:
        zero = "0" if kind in NUMBERS else "NULL" if isinstance(kind, Array | Struct) else ""
        self.declarations.append(self.program.declaration(name, kind) + (f" = {zero};" if zero else ";"))
        self.declarations += [f"int64_t {row_of(name)} = 0;"] * has_rows(kind)

    def temporary(self, value: Value) -> tuple[str, Value]:
        """An assignment that evaluates the value once, and the variable that then holds it."""
        name = f"py_{len(self.temporaries) + 1}"
        self.temporaries.append(name)
        self.declare(name, value.type)
        held = Value(name, value.type, low=value.low, high=value.high, is_pointer=isinstance(value.type, Struct))
        return f"{name} = {value.argument}", held

    def in_order(self, operands: list[Value], build: Callable[..., Value], *, is_place: bool = False) -> Value:
        """Build an expression whose operands are evaluated from left to right, which C does not promise."""
        touching = [value for value in operands if value.reads or value.writes]
        if len(touching) < 2 or not any(value.writes for value in touching):
            return build(*operands)
        steps, held = [], []
        for value in operands:
            if value.reads or value.writes:
                step, value = self.temporary(value)
                steps.append(step)
            held.append(value)
        result = build(*held)
        # In C a comma expression is a value, so a place has to pass through it as an address.
        code = f"(*({', '.join(steps)}, &{result.code}))" if is_place else f"({', '.join(steps)}, {result.code})"
        return replace(result, code=code, binding=Binding.ATOM, reads=True, writes=True, constant=None)

    def variable(self, name: str, kind: Type) -> Value:
        """A variable about whose value nothing is known."""
        code = text.identifier(name)
        value = Value(code, kind, is_pointer=isinstance(kind, Struct), row=row_of(code) * has_rows(kind))
        return replace(value, low=0, high=1) if kind is BOOL else value

    def converted(self, node: ast.AST, value: Value, kind: Type, target: str) -> Value:
        """The value as this type, where Python's numbers allow it without loss."""
        if value.type == kind:
            return value
        if kind is FLOAT and value.type in NUMBERS:
            return as_float(value)
        if kind is INT and value.type is BOOL:
            return as_int(value)
        self.refuse(node, f"{target} is {describe(kind)}, but this is {describe(value.type)}.", "Keep one type.")
