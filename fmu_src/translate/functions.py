"""Translates one Python function, for one set of argument types, to a C function."""

import ast
import re
from dataclasses import dataclass
from typing import Any

from socfmu.fmu_src.translate import text
from socfmu.fmu_src.translate.scope import Scope, Surroundings, row_of
from socfmu.fmu_src.translate.source import Rewritten, Source
from socfmu.fmu_src.translate.statements import Statements, indented
from socfmu.fmu_src.translate.values import NONE, Type, has_rows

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
    return source.hints()


def translate_function(program: Surroundings, source: Rewritten, name: str, parameters: dict[str, Type]) -> Function:
    scope, returns = Scope(program, source), source.returns
    scope.types.update(parameters)
    scope.known.update({key: scope.variable(key, kind) for key, kind in parameters.items()})
    statements = Statements(scope, returns)
    body = statements.body(source.body)
    body += [statements.return_nothing()] if statements.reachable and returns is not NONE else []

    head = []
    for key, kind in parameters.items():
        head += [program.declaration(text.identifier(key), kind)]
        head += [f"int64_t {row_of(text.identifier(key))}"] * has_rows(kind)
    head += ["py_fault *fault"] if scope.can_fault else []
    preamble = [f"static const char source[] = {text.string(source.file_name)};"] if scope.has_checks else []
    variables = [name for key, kind in scope.types.items() for name in scope.variable(key, kind).arguments]
    preamble += scope.declarations + _silence_unused([*variables, *scope.temporaries], body)
    docstring = ast.get_docstring(source.tree)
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
