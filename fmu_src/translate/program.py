"""Gathers the structs, tables and functions that a block reaches into one C text.

A function is translated once for each set of array lengths and block sizes that it is called with, so that every
length is a constant in C.
"""

import ast
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from importlib import resources
from types import FunctionType

from socfmu.fmu_src.block import Block, Field
from socfmu.fmu_src.translate import memory, structs, text
from socfmu.fmu_src.translate.functions import Function, translate_function, without_prose
from socfmu.fmu_src.translate.rewrite.program import rewrite
from socfmu.fmu_src.translate.scope import Scope
from socfmu.fmu_src.translate.source import Rewritten, Source
from socfmu.fmu_src.translate.values import (
    INT_LIMIT,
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
    def __init__(self, prefix: str, int_limit: int = INT_LIMIT) -> None:
        self.int_limit = int_limit
        self.prefix = prefix
        self.types: list[str] = []
        self.definitions: list[str] = []
        self.table_definitions: dict[str, str] = {}
        self.type_names: dict[Struct | Tuple, str] = {}
        self._tables: dict[tuple[str, str], Value] = {}
        self.functions: dict[tuple[Rewritten, tuple[Type, ...]], Function] = {}
        self._member_types: dict[tuple[Struct, str], Type] = {}
        self.entries: dict[str, Rewritten] = {}
        self.fields: Callable[[Struct], dict[str, Field]] = lambda struct: struct.block.fields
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
        if kind not in self.type_names:
            if isinstance(kind, Tuple):
                name = "py_" + "_".join(describe(item) for item in kind.items)
                self.definitions.append(structs.tuple_definition(name, kind))
            else:
                name = self.unique_name(self.prefix + _capitalised(kind.block.__name__))
                self.types.append(structs.struct_definition(self, name, kind))
            self.type_names[kind] = name
        return self.type_names[kind]

    def declaration(self, name: str, kind: Type) -> str:
        """A variable or argument: arrays and blocks are pointers."""
        return f"{self.c_type(kind)} {'*' if isinstance(kind, Array | Struct) else ''}{name}"

    def member_type(self, owner: Struct, member: Field) -> Type:
        if (owner, member.name) not in self._member_types:
            self._member_types[owner, member.name] = structs.laid_out(owner, member, self.fields)
        return self._member_types[owner, member.name]

    def table(self, name: str, items: Sequence[float]) -> Value:
        """A module's or class's constant sequence as a read-only array."""
        item, numbers = SCALAR_OF[type(items[0])], ", ".join(map(text.number, items))
        if (name, numbers) not in self._tables:
            c_name = self.unique_name("py_table_" + re.sub(r"\W", "_", name, flags=re.ASCII))
            self.table_definitions[c_name] = f"static const {item.value} {c_name}[{len(items)}] = {{{numbers}}};"
            self._tables[name, numbers] = Value(c_name, Array(item, len(items), read_only=True))
        return self._tables[name, numbers]

    def source(self, function: FunctionType) -> Source:
        return Source(function)

    def function(self, function: Rewritten, parameters: dict[str, Type]) -> Function:
        key = (function, tuple(parameters.values()))
        if key not in self.functions:
            owner = function.function.__qualname__.replace(".<locals>", "").split(".")[-2:-1] or [
                function.file_name.removesuffix(".py")
            ]
            words = re.findall(r"[A-Za-z0-9]+", function.tree.name) or ["function"]
            name = self.unique_name("_".join([_capitalised(owner[0]), *words]))
            self.functions[key] = translate_function(self, function, name, parameters)
            self.definitions.append(self.functions[key].code)
        return self.functions[key]

    def call(self, scope: Scope, node: ast.expr, function: Rewritten, arguments: dict[str, Value]) -> Value:
        callee = self.function(function, {name: value.type for name, value in arguments.items()})
        scope.can_fault |= callee.can_fault
        scope.writes |= callee.writes
        scope.turns += callee.turns
        codes = [code for value in arguments.values() for code in value.arguments] + ["fault"] * callee.can_fault
        result = derived(f"{callee.name}({', '.join(codes)})", callee.returns, *arguments.values())
        sees_memory = any(value.type not in NUMBERS for value in arguments.values())
        return replace(
            result, reads=result.reads or sees_memory, writes=result.writes or (sees_memory and callee.writes)
        )

    def entry_point(self, struct: Struct, method: str) -> str:
        """Where new parameters arrive, the block's own `check_parameters` comes first."""
        lines = [
            f"static void block_{method}({self.c_type(struct)} *self, py_fault *fault)",
            "{",
            "    fault->turns = 0;",
        ]
        names = [method] if method == "tick" else ["check_parameters", method]
        for function in (self.entries[name] for name in names if name in self.entries):
            callee = self.function(function, {function.parameters[0]: struct})
            lines.append(f"    {callee.name}(self, fault);" if callee.can_fault else f"    {callee.name}(self);")
        return "\n".join([*lines, "}"])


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


def translate(block: Block, prefix: str = "", int_limit: int = INT_LIMIT) -> Translation:
    """Translate a block at its sizes, with its present parameters as defaults.

    `prefix` starts each struct's name. A sum or product of ints that may pass `int_limit` is checked as it runs.
    """
    key = memory.key_of(block, prefix, int_limit)
    if isinstance(remembered := memory.recall(key), Translation):
        return remembered
    program = Program(prefix, int_limit)
    struct = Struct(type(block), tuple(block.sizes.items()))
    methods = ["start", "tick", *["retune"] * any(member.tunable for member in block.fields.values())]
    checks = ["check_parameters"] * (struct.block.check_parameters is not Block.check_parameters)
    program.entries, fields = rewrite(struct, methods + checks)
    program.fields = lambda each: fields(replace(each, rows=0))
    struct_name = program.c_type(struct)
    entries = [program.entry_point(struct, method) for method in methods]
    code = "\n\n".join([*program.definitions, structs.defaults_function(struct_name, block, program.fields), *entries])
    # A table of which only the length was taken would draw a warning.
    used = set(re.findall(r"\bpy_\w+", without_prose(code)))
    code = "\n\n".join([*(table for name, table in program.table_definitions.items() if name in used), code])
    head, helpers = _support(used)
    translation = Translation(struct_name, "\n\n".join([head.strip(), *program.types]), f"{helpers}\n\n{code}\n")
    classes = [kind.block for kind in program.type_names if isinstance(kind, Struct)]
    memory.keep(key, translation, [source.function for source, _ in program.functions], classes)
    return translation
