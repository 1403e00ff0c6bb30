"""The C struct of a block, and the code that fills in its defaults."""

import inspect
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from socfmu.fmu_src.block import Block, Field
from socfmu.fmu_src.errors import ParameterError
from socfmu.fmu_src.ports import port_fields
from socfmu.fmu_src.translate import text
from socfmu.fmu_src.translate.scope import Surroundings
from socfmu.fmu_src.translate.statements import indented
from socfmu.fmu_src.translate.values import (
    BOOL,
    INT,
    INT_LIMIT,
    SCALAR_OF,
    Array,
    Scalar,
    Struct,
    Tuple,
    Type,
    has_rows,
    member_type,
)

Fields = Callable[[Struct], dict[str, Field]]
_MOST_ASSIGNMENTS = 64
"""Compilers are slow on thousands of statements."""


def _fits_a_row(struct: Struct, fields: Fields) -> bool:
    kinds = [member_type(struct, member) for member in fields(struct).values()]
    return all(_fits_a_row(each, fields) if isinstance(each, Struct) else isinstance(each, Scalar) for each in kinds)


def laid_out(owner: Struct, member: Field, fields: Fields) -> Type:
    """A member's type in C. Parts that hold arrays stay one after the other, also if they are asked for in columns."""
    kind = member_type(owner, member)
    if isinstance(kind, Struct):
        return replace(kind, rows=owner.rows)
    if member.in_columns and isinstance(kind, Array) and isinstance(kind.item, Struct):
        return replace(kind, item=replace(kind.item, rows=kind.length * _fits_a_row(kind.item, fields)))
    return kind


def _dimension(owner: Struct, kind: Type) -> str:
    if isinstance(kind, Array):
        return f"[{1 if has_rows(kind.item) else kind.length}]"  # as an array, it passes for a pointer like the others
    return f"[{owner.rows}]" if owner.rows and isinstance(kind, Scalar) else ""


def struct_definition(program: Surroundings, name: str, struct: Struct) -> str:
    """Ports and parameters come first, in the order of their value references, so that they copy in one piece."""
    members = []
    hidden = [member for member in program.fields(struct).values() if member.role in ("state", "part")]
    for member in (*port_fields(struct.block), *hidden):
        kind = program.member_type(struct, member)
        unit = f"[{member.unit}]" if member.unit else ""
        note = f" {text.comment(f'{member.description} {unit}')}" if member.description or unit else ""
        # Beside narrower columns, Clang no longer sees that a loop's rows are independent.
        c_type = program.c_type(INT if struct.rows and kind is BOOL else kind)
        members.append(f"{c_type} {text.identifier(member.name)}{_dimension(struct, kind)};{note}")
    docstring = inspect.cleandoc(struct.block.__doc__ or struct.block.__name__)
    return "\n".join(
        [text.comment(docstring), "typedef struct {", *indented(members or ["char unused;"]), f"}} {name};"]
    )


def tuple_definition(name: str, kind: Tuple) -> str:
    items = [f"{item.value} item{index}" for index, item in enumerate(kind.items)]
    values = ", ".join(f"item{index}" for index in range(len(items)))
    return (
        f"typedef struct {{ {'; '.join(items)}; }} {name};\n\n"
        f"static {name} {name}_of({', '.join(items)})\n{{\n    {name} tuple = {{{values}}};\n    return tuple;\n}}"
    )


def _first_values(block: Block, member: Field, is_part: bool) -> list[Any]:
    """Initialisation keeps a block's parameters and inputs, and makes its parts anew, with all that `__init__` sets."""
    name, _, part = member.name.partition(".")
    if name not in block.fields or not (is_part or member.role in ("parameter", "input")):
        return block.first_values(member)
    return [getattr(value, part) if part else value for value in block.values_of(block.fields[name])]


def _defaults(block: Block, path: str, depth: int, fields: Fields, row: str = "") -> list[str]:
    lines, struct = [], Struct(type(block), tuple(block.sizes.items()))
    for member in fields(struct).values():
        if member.role == "size":
            continue
        values = _first_values(block, member, is_part=depth > 0)
        if member.kind is int and max(map(abs, values)) > INT_LIMIT:
            raise ParameterError(f"{member.name} is an int, so it must lie within 2**53 of zero. Use a float.")
        place, k = path + text.identifier(member.name), f"k{depth}"
        item = place if member.length is None else f"{place}[{k}]"
        kind = laid_out(struct, member, fields)
        if isinstance(kind, Array) and has_rows(kind.item):
            body = _defaults(values[0], f"{place}->", depth + 1, fields, f"[{k}]")
        elif member.role == "part":
            body = _defaults(values[0], f"{item}.", depth + 1, fields, row)
        elif len(set(map(repr, values))) > 1:
            lines += _table(place, SCALAR_OF[member.kind].value, [text.number(value) for value in values])
            continue
        else:
            body = [f"{item}{row} = {text.number(values[0])};"] if values[0] or repr(values[0]) == "-0.0" else []
        if body and member.length is not None:
            body = [f"for (int64_t {k} = 0; {k} < {len(values)}; {k}++) {{", *indented(body), "}"]
        lines += body
    return lines


def _table(place: str, kind: str, numbers: list[str]) -> list[str]:
    if len(numbers) <= _MOST_ASSIGNMENTS:
        return [f"{place}[{index}] = {number};" for index, number in enumerate(numbers)]
    rows = [", ".join(numbers[first : first + 8]) + "," for first in range(0, len(numbers), 8)]
    table = [f"static const {kind} values[] = {{", *indented(rows), "};", f"memcpy({place}, values, sizeof values);"]
    return ["{", *indented(table), "}"]


def defaults_function(name: str, block: Block, fields: Fields = lambda struct: struct.block.fields) -> str:
    body = _defaults(block, "self->", 0, fields) or ["(void)self;"]
    head = ["/* Sets every default that is not zero. */", f"static void block_defaults({name} *self)"]
    return "\n".join([*head, "{", *indented(body), "}"])
