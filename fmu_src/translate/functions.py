"""Translates one Python function, for one set of argument types, to a C function."""

import ast
import re
import typing
from dataclasses import dataclass
from typing import Any

from socfmu.fmu_src.translate import text
from socfmu.fmu_src.translate.scope import Scope, Surroundings
from socfmu.fmu_src.translate.source import Source
from socfmu.fmu_src.translate.statements import Statements, indented
from socfmu.fmu_src.translate.values import NONE, SCALAR_OF, Tuple, Type

_COMMENT_OR_STRING = re.compile(r'/\*.*?\*/|"[^"]*"', re.DOTALL)


@dataclass(frozen=True)
class Function:
    name: str
    returns: Type
    can_fault: bool
    writes: bool
    turns: int
    code: str


def without_prose(code: str) -> str:
    return _COMMENT_OR_STRING.sub("", code)


def annotations(source: Source) -> dict[str, Any]:
    try:
        return typing.get_type_hints(source.function)
    except NameError as error:
        source.refuse(source.tree, f"An annotation cannot be resolved: {error}.", "Import the type.")


def _return_type(source: Source) -> Type:
    hint = annotations(source).get("return", type(None))
    items = typing.get_args(hint) if typing.get_origin(hint) is tuple else ()
    if items and all(item in (float, int, bool) for item in items):
        return Tuple(tuple(SCALAR_OF[item] for item in items))
    if hint not in (float, int, bool, type(None)):
        mend = "To give back an array, take it as an argument and fill it."
        source.refuse(source.tree, "A function returns float, int, bool, a tuple of them, or None.", mend)
    return SCALAR_OF.get(hint, NONE)


def translate_function(program: Surroundings, source: Source, name: str, parameters: dict[str, Type]) -> Function:
    tree = source.tree
    if tree.args.vararg or tree.args.kwarg:
        source.refuse(tree, "*args and **kwargs are outside the subset.", "Name each argument.")
    scope, returns = Scope(program, source), _return_type(source)
    scope.types.update(parameters)
    scope.known.update({key: scope.variable(key, kind) for key, kind in parameters.items()})
    statements = Statements(scope, returns)
    body = statements.body(tree.body)
    if statements.reachable and returns is not NONE:
        source.refuse(tree, f"{tree.name} can end without returning a value.", "Add a final return.")

    head = [program.declaration(text.identifier(key), kind) for key, kind in parameters.items()]
    head += ["py_fault *fault"] if scope.can_fault else []
    preamble = [f"static const char source[] = {text.string(source.file_name)};"] if scope.has_checks else []
    preamble += scope.declarations + _silence_unused([*map(text.identifier, scope.types), *scope.temporaries], body)
    docstring = ast.get_docstring(tree)
    lines = [
        *([text.comment(docstring)] if docstring else []),
        f"static {program.c_type(returns)} {name}({', '.join(head) or 'void'})",
        "{",
        *indented(preamble + ([""] if preamble and body else []) + body),
        "}",
    ]
    return Function(name, returns, scope.can_fault, scope.writes, scope.turns, "\n".join(lines))


def _silence_unused(names: list[str], body: list[str]) -> list[str]:
    """Python allows a name that is never read; C compilers warn of it."""
    code = without_prose("\n".join(body))
    read = re.sub(
        r"^ *(\w+)(\[.*?\])? [-+*/|&^]?= (\1 )?", lambda found: f"{found[2] or ''} ", code, flags=re.MULTILINE
    )
    read = re.sub(r"\bpy_\d+ = ", "", read)
    words = set(re.findall(r"(?<![\w.])(?<!->)\w+", read))
    return [f"(void){name};" for name in names if name not in words]
