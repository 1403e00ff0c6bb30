"""Finds the syntax tree of the very code that Python runs. A file may have been edited since it was imported."""

import ast
import dis
import functools
import linecache
from collections.abc import Iterator
from types import CodeType, FunctionType

Definition = ast.FunctionDef | ast.AsyncFunctionDef


class EditedSource(Exception):
    """The file no longer holds the function as Python has it."""


def _codes_in(code: CodeType) -> Iterator[CodeType]:
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield constant
            yield from _codes_in(constant)


def _as_function(node: ast.Lambda) -> Definition:
    body: list[ast.stmt] = [ast.copy_location(ast.Return(node.body), node.body)]
    return ast.copy_location(ast.FunctionDef("function", node.args, body, [], None), node)


@functools.lru_cache(maxsize=256)
def _definitions(text: str) -> list[tuple[CodeType, Definition]]:
    """Each function that the text would give now, with its tree."""
    try:
        module = ast.parse(text)
        codes = list(_codes_in(compile(module, "", "exec", ast.PyCF_ALLOW_TOP_LEVEL_AWAIT, dont_inherit=True)))
    except (SyntaxError, ValueError):
        return []
    trees: dict[tuple[str, int], list[Definition]] = {}
    statements: list[ast.AST] = [module]
    for node in ast.walk(module) if "lambda" in text else statements:
        if isinstance(node, ast.Lambda):
            trees.setdefault(("<lambda>", node.lineno), []).append(_as_function(node))
        elif isinstance(node, Definition):
            trees[node.name, min(each.lineno for each in (node, *node.decorator_list))] = [node]
        statements += [child for child in ast.iter_child_nodes(node) if not isinstance(child, ast.expr)]
    # Of two lambdas on one line, the code does not tell which it is.
    return [(code, found[0]) for code in codes if len(found := trees.get((code.co_name, code.co_firstlineno), [])) == 1]


def _meaning(code: CodeType) -> list[object]:
    """What the code does, without its place in the file. A notebook compiles each statement alone, and then calls
    a module's function with other instructions, so those are made alike."""
    steps = [step for step in dis.get_instructions(code) if step.opname not in ("PUSH_NULL", "NOP", "EXTENDED_ARG")]
    offsets = [step.offset for step in steps]
    meaning: list[object] = [code.co_varnames, code.co_argcount, code.co_kwonlyargcount]
    for step in steps:
        argument = _meaning(step.argval) if isinstance(step.argval, CodeType) else repr(step.argval)
        if step.opcode in dis.hasjrel:
            argument = str(sum(offset < step.argval for offset in offsets))
        meaning.append((step.opname.replace("LOAD_METHOD", "LOAD_ATTR"), argument))
    return meaning


def _matching(code: CodeType, text: str) -> Definition | None:
    namesakes = [pair for pair in _definitions(text) if pair[0].co_qualname == code.co_qualname]
    namesakes.sort(key=lambda pair: abs(pair[0].co_firstlineno - code.co_firstlineno))
    # pytest compiles the asserts of a test's file in its own way.
    is_rewritten = any(name.startswith("@py") for name in code.co_names)
    return next(
        (tree for now, tree in namesakes if is_rewritten or now == code or _meaning(now) == _meaning(code)), None
    )


def definition(function: FunctionType) -> Definition | None:
    """The function's tree, or None if it has no source."""
    code, text = function.__code__, ""
    for _ in ("as remembered", "as it is now"):
        text = "".join(linecache.getlines(code.co_filename, function.__globals__))
        if tree := _matching(code, text):
            return tree
        linecache.checkcache(code.co_filename)
    if text and code.co_name != "<lambda>":
        raise EditedSource
    return None
