"""Describes a block's class so that another Python process can make it again."""

import hashlib
import importlib
import inspect
import linecache
import re
import sys
import threading
from collections.abc import Mapping
from functools import reduce
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle

from socfmu.fmu_src.block import Block
from socfmu.fmu_src.errors import SocfmuError
from socfmu.fmu_src.loaded_code import EditedSource, definition

Recipe = dict[str, Any]
"""A class's `name`, with the `module` to import, the bundled `file` to run, the `pickle` to load, or the `bases`
to combine."""

BUNDLED_PREFIX = "socfmu_bundled_"
_PYTHON = "{}.{}".format(*sys.version_info)
_LOADING = threading.RLock()


def class_recipe(cls: type) -> tuple[Recipe, dict[str, bytes]]:
    """The recipe, and the user's files that it needs, by path."""
    files: dict[str, bytes] = {}
    return _recipe(cls, files), files


def _recipe(cls: type, files: dict[str, bytes]) -> Recipe:
    namespace = _home(cls)
    if namespace is None and adds_nothing(cls):
        return {"name": cls.__name__, "bases": [_recipe(base, files) for base in cls.__bases__]}
    installed = {"name": cls.__qualname__, "module": cls.__module__}
    if namespace is not None and cls.__module__.partition(".")[0] in ("socfmu", *sys.stdlib_module_names):
        return installed
    path = Path((namespace or {}).get("__file__") or "")
    source = path.read_bytes() if path.is_file() else None
    # A notebook has no file, and a script without a guard would run again inside the host.
    if source is None or (cls.__module__ == "__main__" and b"__name__" not in source):
        return _pickled(cls, files)
    _refuse_if_edited(cls, path)
    # A file that is part of a package cannot run on its own.
    if {"site-packages", "dist-packages"} & set(path.parts) or re.search(rb"^\s*from \.", source, re.MULTILINE):
        return installed
    name = f"blocks/{hashlib.sha256(path.name.encode() + source).hexdigest()[:16]}/{path.name}"
    files[name] = source
    return {"name": cls.__qualname__, "file": name}


def _pickled(cls: type, files: dict[str, bytes]) -> Recipe:
    """The class's compiled code, which only this version of Python runs."""
    try:
        content = cloudpickle.dumps(cls)
    except Exception as error:  # An object's own __reduce__ may raise anything.
        mend = "Define the class at the top level of a .py file."
        raise SocfmuError(f"A Python FMU cannot carry {cls.__name__}: {error}. {mend}") from None
    name = f"blocks/{hashlib.sha256(content).hexdigest()[:16]}/class.pickle"
    files[name] = content
    return {"name": cls.__qualname__, "pickle": name, "python": _PYTHON}


def _refuse_if_edited(cls: type, path: Path) -> None:
    linecache.checkcache(str(path))
    try:
        for method in vars(cls).values():
            if inspect.isfunction(method) and method.__code__.co_filename == str(path):
                definition(method)
    except EditedSource:
        mend = "Import it again, or restart Python."
        raise SocfmuError(f"{path} has changed since Python read {cls.__name__} from it. {mend}") from None


def _home(cls: type) -> Mapping[str, Any] | None:
    """The globals in which the class goes by its name. A file that was run by path may not be in sys.modules."""
    candidates = [getattr(sys.modules.get(cls.__module__), "__dict__", {})]
    candidates += [member.__globals__ for member in vars(cls).values() if inspect.isfunction(member)]
    return next((namespace for namespace in candidates if _look_up(namespace, cls.__qualname__) is cls), None)


def _look_up(namespace: Mapping[str, Any], name: str) -> Any:
    first, *rest = name.split(".")
    return reduce(lambda owner, part: getattr(owner, part, None), rest, namespace.get(first))


def adds_nothing(cls: type) -> bool:
    own = {name: value for name, value in vars(cls).items() if name not in ("fields", "_declared")}
    return all(name.startswith("__") and not callable(value) for name, value in own.items())


def is_users(cls: type[Block]) -> bool:
    """Whether any code of the block or of its parts comes from outside socfmu."""
    homes = {base.__module__.partition(".")[0] for base in cls.__mro__}
    return not homes <= {"socfmu", "builtins"} or any(is_users(part.kind) for part in cls.declared("part"))


def make_class(recipe: Recipe, folder: Path) -> Any:
    """The class again. `folder` holds the bundled files."""
    if "bases" in recipe:
        return type(recipe["name"], tuple(make_class(base, folder) for base in recipe["bases"]), {})
    if "pickle" in recipe:
        if recipe["python"] != _PYTHON:
            problem = f"This FMU was built in a notebook or a script, and needs Python {recipe['python']}."
            raise SocfmuError(f"{problem} Build it from a .py file of its own, for any Python.")
        return cloudpickle.loads((folder / recipe["pickle"]).read_bytes())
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
