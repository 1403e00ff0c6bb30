"""Describes a block's class so that another Python process can make it again."""

import hashlib
import importlib
import inspect
import re
import sys
import threading
from collections.abc import Mapping
from functools import reduce
from pathlib import Path
from types import ModuleType
from typing import Any

from socfmu.fmu_src.errors import SocfmuError

Recipe = dict[str, Any]
"""A class's `name`, with the `module` to import, the bundled `file` to run, or the `bases` to combine."""

BUNDLED_PREFIX = "socfmu_bundled_"
_LOADING = threading.RLock()


def class_recipe(cls: type) -> tuple[Recipe, dict[str, bytes]]:
    """The recipe, and the user's files that it needs, by path."""
    files: dict[str, bytes] = {}
    return _recipe(cls, files), files


def _recipe(cls: type, files: dict[str, bytes]) -> Recipe:
    namespace = _home(cls)
    if namespace is None and _adds_nothing(cls):
        return {"name": cls.__name__, "bases": [_recipe(base, files) for base in cls.__bases__]}
    installed = {"name": cls.__qualname__, "module": cls.__module__}
    if namespace is not None and cls.__module__.partition(".")[0] in ("socfmu", *sys.stdlib_module_names):
        return installed
    path = Path((namespace or {}).get("__file__") or "")
    if not path.is_file():
        raise SocfmuError(f"A Python FMU cannot carry {cls.__name__}. Define the class at the top level of a .py file.")
    source = path.read_bytes()
    # A file that is part of a package cannot run on its own.
    if {"site-packages", "dist-packages"} & set(path.parts) or re.search(rb"^\s*from \.", source, re.MULTILINE):
        return installed
    name = f"blocks/{hashlib.sha256(path.name.encode() + source).hexdigest()[:16]}/{path.name}"
    files[name] = source
    return {"name": cls.__qualname__, "file": name}


def _home(cls: type) -> Mapping[str, Any] | None:
    """The globals in which the class goes by its name. A file that was run by path may not be in sys.modules."""
    candidates = [getattr(sys.modules.get(cls.__module__), "__dict__", {})]
    candidates += [member.__globals__ for member in vars(cls).values() if inspect.isfunction(member)]
    return next((namespace for namespace in candidates if _look_up(namespace, cls.__qualname__) is cls), None)


def _look_up(namespace: Mapping[str, Any], name: str) -> Any:
    first, *rest = name.split(".")
    return reduce(lambda owner, part: getattr(owner, part, None), rest, namespace.get(first))


def _adds_nothing(cls: type) -> bool:
    own = {name: value for name, value in vars(cls).items() if name not in ("fields", "_declared")}
    return all(name.startswith("__") and not callable(value) for name, value in own.items())


def make_class(recipe: Recipe, folder: Path) -> Any:
    """The class again. `folder` holds the bundled files."""
    if "bases" in recipe:
        return type(recipe["name"], tuple(make_class(base, folder) for base in recipe["bases"]), {})
    module = _run_file(folder / recipe["file"]) if "file" in recipe else importlib.import_module(recipe["module"])
    return reduce(getattr, recipe["name"].split("."), module)


def _run_file(path: Path) -> ModuleType:
    """The module is named by the file's digest, so two FMUs share it only if they carry the same file."""
    name = BUNDLED_PREFIX + path.parent.name
    with _LOADING:
        if name not in sys.modules:
            module = sys.modules[name] = ModuleType(name)
            module.__file__ = str(path)
            try:
                exec(compile(path.read_bytes(), path, "exec"), vars(module))
            except BaseException:
                del sys.modules[name]
                raise
        return sys.modules[name]
