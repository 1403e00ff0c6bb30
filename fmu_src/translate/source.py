"""A Python function's syntax tree, the names that it can see, and errors that point into its file."""

import ast
import builtins
import copy
import functools
import inspect
import sysconfig
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from types import FunctionType
from typing import Any, NoReturn

from socfmu.fmu_src.errors import SocfmuError
from socfmu.fmu_src.loaded_code import EditedSource, definition
from socfmu.fmu_src.translate.values import Type

MISSING: Any = object()
_LIBRARIES = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))


class TranslationError(SocfmuError):
    """Code that is outside the subset. `file` and `line` are those of the first refusal."""

    def __init__(self, file: str, line: int, problem: str, mend: str, others: Sequence[str] = ()) -> None:
        self.file, self.line, self.problem, self.mend = file, line, problem, mend
        self.refusal = f"{file}:{line}: {problem} {mend}"
        way_out = "To keep the code as it is, build a Python FMU with --backend python."
        super().__init__("\n".join([self.refusal, *others, way_out]))

    @classmethod
    def listing(cls, errors: Iterable["TranslationError"]) -> "TranslationError":
        """One error that lists them all, each line once."""
        first, *others = sorted(
            {(e.file, e.line): e for e in reversed([*errors])}.values(), key=lambda e: (e.file, e.line)
        )
        return cls(first.file, first.line, first.problem, first.mend, [other.refusal for other in others])


def known(meaning: object, label: str) -> ast.Name:
    """A name that stands for this object, whatever it is called."""
    name = ast.Name(label)
    name.meaning = meaning  # type: ignore[attr-defined]
    return name


def _in_scope(node: ast.AST) -> Iterator[ast.AST]:
    """The nodes that can bind a name of the function that this one is in."""
    yield node
    if not isinstance(node, ast.FunctionDef | ast.Lambda):
        for child in ast.iter_child_nodes(node):
            if not (isinstance(node, ast.comprehension) and child is node.target):
                yield from _in_scope(child)


@functools.lru_cache(maxsize=4096)
def stored_names(statement: ast.AST) -> frozenset[str]:
    names = set()
    for node in _in_scope(statement):
        if isinstance(node, ast.Name) and isinstance(getattr(node, "ctx", None), ast.Store):
            names.add(node.id)
        elif isinstance(node, ast.FunctionDef | ast.alias):
            names.add(getattr(node, "asname", None) or node.name)
    return frozenset(names)


def _own_names(tree: ast.FunctionDef) -> set[str]:
    arguments = {node.arg for node in ast.walk(tree.args) if isinstance(node, ast.arg)}
    return arguments.union(*map(stored_names, tree.body))


class Source:
    def __init__(self, function: FunctionType) -> None:
        self.function = function
        self.file = function.__code__.co_filename
        self.file_name = Path(self.file).name
        self.is_users = not (self.file.startswith(_LIBRARIES) or str(function.__module__).startswith("socfmu."))
        name, first_line = function.__name__, function.__code__.co_firstlineno
        try:
            tree = definition(function)
        except EditedSource:
            problem = f"This file has changed since Python read {name} from it."
            raise TranslationError(self.file, first_line, problem, "Import it again, or restart Python.") from None
        if tree is None:
            problem = f"The source of {name} cannot be read."
            raise TranslationError(self.file, first_line, problem, "Define it with def in a .py file or a notebook.")
        if not isinstance(tree, ast.FunctionDef):
            self.refuse(tree, "Only plain functions can be translated.", "Define it with def.")
        self.tree: ast.FunctionDef = tree
        self.signature = inspect.signature(function)
        self._locals = _own_names(tree)

    def refuse(self, node: ast.AST, problem: str, mend: str) -> NoReturn:
        raise TranslationError(self.file, getattr(node, "lineno", 0), problem, mend)

    def is_local(self, name: str) -> bool:
        return name in self._locals

    def outer(self, name: str) -> Any:
        """What a name that is not local stands for, or MISSING."""
        function = self.function
        if name in function.__code__.co_freevars and function.__closure__:
            return function.__closure__[function.__code__.co_freevars.index(name)].cell_contents
        return function.__globals__.get(name, getattr(builtins, name, MISSING))

    def static(self, node: ast.expr) -> Any:
        """The object that `name` or `module.name` stands for at translation, or MISSING."""
        if isinstance(node, ast.Name) and not self.is_local(node.id):
            return self.outer(node.id)
        if isinstance(node, ast.Attribute):
            owner = self.static(node.value)
            if inspect.ismodule(owner) or inspect.isclass(owner):
                return getattr(owner, node.attr, MISSING)
        return MISSING

    def annotation(self, node: ast.expr | None) -> Any:
        """The type that an annotation names, if it is made of those that the subset has."""
        match node:
            case ast.Constant(value=str(name)):
                return getattr(builtins, name, None)
            case ast.Subscript() if (container := self.static(node.value)) in (list, tuple):
                items = node.slice.elts if isinstance(node.slice, ast.Tuple) else [node.slice]
                return container[tuple(map(self.annotation, items))]
        return None if node is None else self.static(node)

    def hints(self) -> dict[str, Any]:
        arguments = self.tree.args
        named = {each.arg: each.annotation for each in (*arguments.posonlyargs, *arguments.args, *arguments.kwonlyargs)}
        return {name: self.annotation(node) for name, node in {**named, "return": self.tree.returns}.items()}

    def mangled(self, attribute: str) -> str:
        """Python's name for `__private` in a class."""
        owner = self.function.__qualname__.split(".")[-2:-1]
        is_private = owner and attribute.startswith("__") and not attribute.endswith("__")
        return f"_{owner[0].lstrip('_')}{attribute}" if is_private else attribute

    def inner(self, tree: ast.FunctionDef) -> tuple["Source", list[str]]:
        """A function defined in this one, and the variables of this one that it reads."""
        own = _own_names(tree)
        used = {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)}
        source = copy.copy(self)
        source.tree, source._locals = tree, own | (used & self._locals)
        return source, sorted((used & self._locals) - own)


class Rewritten(Source):
    """A function in the core. All its names are local, but for those made by `known`."""

    def __init__(self, source: Source, parameters: list[str], body: list[ast.stmt], returns: Type) -> None:
        vars(self).update(vars(source))
        self.parameters = parameters
        self.body = body
        self.returns = returns

    def static(self, node: ast.expr) -> Any:
        return getattr(node, "meaning", MISSING)
