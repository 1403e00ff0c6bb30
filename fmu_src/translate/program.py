"""Gathers the structs, tables and functions that a block reaches into one C text.

A function is translated once for each set of array lengths and block sizes that it is called with, so that every
length is a constant in C.
"""

import ast
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from importlib import resources
from types import FunctionType

from socfmu.fmu_src.block import Block, Field, evaluate_size
from socfmu.fmu_src.translate import structs, text
from socfmu.fmu_src.translate.functions import Function, annotations, translate_function, without_prose
from socfmu.fmu_src.translate.scope import Scope
from socfmu.fmu_src.translate.source import Source
from socfmu.fmu_src.translate.values import (
    FLOAT,
    INT,
    NONE,
    NUMBERS,
    SCALAR_OF,
    Array,
    Scalar,
    Struct,
    Tuple,
    Type,
    Value,
    derived,
    describe,
)


@dataclass(frozen=True)
class Translation:
    """A block in C.

    `types` defines `py_fault` and the block's struct, named `struct_name`. `functions` defines, all static,
    `block_defaults(self)` for zeroed memory, `block_start(self, fault)` and `block_tick(self, fault)`.
    """

    struct_name: str
    types: str
    functions: str


class Program:
    def __init__(self, prefix: str) -> None:
        self.prefix = prefix
        self.types: list[str] = []
        self.definitions: list[str] = []
        self.table_definitions: dict[str, str] = {}
        self._type_names: dict[Struct | Tuple, str] = {}
        self._tables: dict[tuple[str, str], Value] = {}
        self._functions: dict[tuple[FunctionType, tuple[Type, ...]], Function] = {}
        self._sources: dict[FunctionType, Source] = {}
        self._in_progress: list[FunctionType] = []
        self._names: set[str] = set()

    def unique_name(self, wanted: str) -> str:
        """A name at file level that nothing else has."""
        name, count = wanted, 1
        while name in self._names:
            count += 1
            name = f"{wanted}_{count}"
        self._names.add(name)
        return name

    def c_type(self, kind: Scalar | Struct | Tuple | Array) -> str:
        if isinstance(kind, Scalar):
            return kind.value
        if isinstance(kind, Array):
            return f"{'const ' if kind.read_only else ''}{self.c_type(kind.item)}"
        if kind not in self._type_names:
            if isinstance(kind, Tuple):
                name = "py_" + "_".join(describe(item) for item in kind.items)
                self.definitions.append(structs.tuple_definition(name, kind))
            else:
                name = self.unique_name(self.prefix + _capitalised(kind.block.__name__))
                self.types.append(structs.struct_definition(self, name, kind))
            self._type_names[kind] = name
        return self._type_names[kind]

    def declaration(self, name: str, kind: Type) -> str:
        """A variable or argument: arrays and blocks are pointers."""
        return f"{self.c_type(kind)} {'*' if isinstance(kind, Array | Struct) else ''}{name}"

    def member_type(self, owner: Struct, member: Field) -> Type:
        sizes = dict(owner.sizes)
        item: Scalar | Struct
        if issubclass(member.kind, Block):
            given = {name: evaluate_size(size, sizes) for name, size in member.part_sizes.items()}
            item = Struct(member.kind, tuple(member.kind.resolve_sizes(given).items()))
        else:
            item = SCALAR_OF[member.kind]
        return item if member.length is None else Array(item, evaluate_size(member.length, sizes))

    def table(self, name: str, items: Sequence[float]) -> Value:
        """A module's or class's constant sequence as a read-only array."""
        item = FLOAT if any(isinstance(each, float) for each in items) else INT
        numbers = ", ".join(text.number(float(each) if item is FLOAT else int(each)) for each in items)
        if (name, numbers) not in self._tables:
            c_name = self.unique_name("py_table_" + re.sub(r"\W", "_", name, flags=re.ASCII))
            self.table_definitions[c_name] = f"static const {item.value} {c_name}[{len(items)}] = {{{numbers}}};"
            self._tables[name, numbers] = Value(c_name, Array(item, len(items), read_only=True))
        return self._tables[name, numbers]

    def source(self, function: FunctionType) -> Source:
        if function not in self._sources:
            self._sources[function] = Source(function)
        return self._sources[function]

    def function(self, function: FunctionType, parameters: dict[str, Type]) -> Function:
        key = (function, tuple(parameters.values()))
        if key not in self._functions:
            source = self.source(function)
            owner = function.__qualname__.split(".")[-2:-1] or [source.file_name.removesuffix(".py")]
            words = re.findall(r"[A-Za-z0-9]+", function.__name__) or ["function"]
            name = self.unique_name("_".join([_capitalised(owner[0]), *words]))
            self._in_progress.append(function)
            self._functions[key] = translate_function(self, source, name, parameters)
            self._in_progress.pop()
            self.definitions.append(self._functions[key].code)
        return self._functions[key]

    def call(self, scope: Scope, node: ast.expr, function: FunctionType, arguments: dict[str, Value]) -> Value:
        hints = annotations(self.source(function))
        for name, value in arguments.items():
            if hints.get(name) in (float, int, bool):
                arguments[name] = scope.converted(node, value, SCALAR_OF[hints[name]], f"Argument `{name}`")
            elif value.type is NONE or isinstance(value.type, Tuple):
                scope.refuse(node, f"Argument `{name}` is {describe(value.type)}.", "Pass numbers, arrays or blocks.")
        # A method may run again for a part of another class, but that ends, since parts cannot contain themselves.
        if self._in_progress.count(function) > (8 if "self" in arguments else 0):
            scope.refuse(node, f"{function.__name__} calls itself.", "Write a loop, with an array as its stack.")
        callee = self.function(function, {name: value.type for name, value in arguments.items()})
        scope.can_fault |= callee.can_fault
        scope.writes |= callee.writes
        scope.turns += callee.turns
        codes = [value.argument for value in arguments.values()] + (["fault"] if callee.can_fault else [])
        result = derived(f"{callee.name}({', '.join(codes)})", callee.returns, *arguments.values())
        sees_memory = any(value.type not in NUMBERS for value in arguments.values())
        return replace(
            result, reads=result.reads or sees_memory, writes=result.writes or (sees_memory and callee.writes)
        )

    def entry_point(self, struct: Struct, method: str) -> str:
        function = getattr(struct.block, method)
        callee = self.function(function, {function.__code__.co_varnames[0]: struct})
        call = f"{callee.name}(self, fault);" if callee.can_fault else f"{callee.name}(self);"
        head = f"static void block_{method}({self.c_type(struct)} *self, py_fault *fault)"
        return f"{head}\n{{\n    fault->turns = 0;\n    {call}\n}}"


def _capitalised(name: str) -> str:
    """Names at file level start with a capital, which keeps them apart from libc's and from local variables."""
    words = re.findall(r"[A-Za-z0-9]+", name)
    joined = "".join(word[0].upper() + word[1:] for word in words)
    return joined if joined[:1].isalpha() and not joined.isupper() else f"Block{joined}"


def _support(used: set[str]) -> tuple[str, str]:
    """The head of support.c, and those of its helpers that the code needs: compilers warn of the others."""
    whole = resources.files(__package__).joinpath("support.c").read_text("utf-8")
    head, macros, body = re.split(r"\n/\* (?:Macros|Helpers) \*/\n", whole)
    needed: list[str] = []
    used = set(used)
    for helper in reversed(body.strip().split("\n\n")):
        name, *others = re.findall(r"\b(py_\w+)\(", without_prose(helper))
        if name in used:
            needed.insert(0, helper)
            used.update(others)
    return head, "\n\n".join([macros.strip(), *needed])


def translate(block: Block, prefix: str = "") -> Translation:
    """Translate a block at its sizes, with its present parameters as defaults. `prefix` starts each struct's name."""
    program = Program(prefix)
    struct = Struct(type(block), tuple(block.sizes.items()))
    struct_name = program.c_type(struct)
    entries = [program.entry_point(struct, "start"), program.entry_point(struct, "tick")]
    if any(member.tunable for member in block.fields.values()):
        entries.append(program.entry_point(struct, "retune"))
    code = "\n\n".join([*program.definitions, structs.defaults_function(struct_name, block), *entries])
    # A table of which only the length was taken would draw a warning.
    used = set(re.findall(r"\bpy_\w+", without_prose(code)))
    code = "\n\n".join([*(table for name, table in program.table_definitions.items() if name in used), code])
    head, helpers = _support(used)
    return Translation(struct_name, "\n\n".join([head.strip(), *program.types]), f"{helpers}\n\n{code}\n")
