"""A Python function's syntax tree, the names that it can see, and errors that point into its file."""

import ast
import builtins
import inspect
from pathlib import Path
from types import FunctionType
from typing import Any, NoReturn

from socfmu.fmu_src.errors import SocfmuError

MISSING: Any = object()


class TranslationError(SocfmuError):
    """Code that is outside the subset."""

    def __init__(self, file: str, line: int, problem: str, mend: str) -> None:
        super().__init__(
            f"{file}:{line}: {problem} {mend}\nTo keep the code as it is, build a Python FMU with --backend python."
        )
        self.file = file
        self.line = line


class Source:
    def __init__(self, function: FunctionType) -> None:
        self.function = function
        self.file = function.__code__.co_filename
        self.file_name = Path(self.file).name
        first_line = function.__code__.co_firstlineno
        try:
            code = "".join(inspect.getsourcelines(function.__code__)[0])
            # Wrapping keeps a method's indentation, which dedenting breaks where a string spans lines.
            tree: Any = ast.parse(f"if True:\n{code}" if code[0].isspace() else f"\n{code}").body[0]
        except (OSError, SyntaxError):
            problem = f"The source of {function.__name__} cannot be read."
            raise TranslationError(self.file, first_line, problem, "Define it with def in a .py file.") from None
        ast.increment_lineno(tree, first_line - 2)
        tree = tree.body[0] if isinstance(tree, ast.If) else tree
        if not isinstance(tree, ast.FunctionDef):
            self.refuse(tree, "Only plain functions can be translated.", "Define it with def.")
        self.tree: ast.FunctionDef = tree

    def refuse(self, node: ast.AST, problem: str, mend: str) -> NoReturn:
        raise TranslationError(self.file, getattr(node, "lineno", 0), problem, mend)

    def is_local(self, name: str) -> bool:
        code = self.function.__code__
        return name in code.co_varnames or name in code.co_cellvars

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
