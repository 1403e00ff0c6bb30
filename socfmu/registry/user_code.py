"""Finds a user's block: in a Python file, or as a class that is at hand."""

import linecache
import re
import sys
import traceback
from pathlib import Path
from types import FunctionType, ModuleType
from typing import TypeVar

from socfmu.fmu_src.block import Block
from socfmu.fmu_src.errors import SocfmuError, unknown_name

_REFERENCE = re.compile(r"(.*\.py)(?::(\w+))?", re.IGNORECASE | re.DOTALL)
_loaded: dict[str, Path] = {}
_classes: dict[str, type[Block]] = {}

Given = TypeVar("Given")


def as_reference(given: type[Block] | Given) -> str | Given:
    """A name for a class, which then serves wherever FILE.py does. Anything else stays as it is."""
    if isinstance(given, Block):
        name = type(given).__name__
        raise SocfmuError(f"Give the class {name}, not {name}(). Its parameters go in `changes` or `parameters`.")
    if not isinstance(given, type):
        return given
    if not issubclass(given, Block):
        raise SocfmuError(f"{given.__name__} is no block. Derive it from a family's controller, or from Block.")
    reference = f"class {given.__name__}"
    _classes[reference] = given
    return reference


def is_python_file(name: str | Path) -> bool:
    """Whether this has the form FILE.py or FILE.py:CLASS, or stands for a class."""
    return name in _classes or _REFERENCE.fullmatch(str(name)) is not None


def is_file_name(controller: str | Path) -> bool:
    return isinstance(controller, Path) or is_python_file(controller) or controller.lower().endswith(".fmu")


def split_reference(name: str | Path) -> tuple[Path, str]:
    """The file, and the class if one is named."""
    if block := _classes.get(str(name)):
        methods = [each for base in block.__mro__ for each in vars(base).values() if isinstance(each, FunctionType)]
        return Path(methods[0].__code__.co_filename), block.__name__
    found = _REFERENCE.fullmatch(str(name))
    assert found
    return Path(found[1]), found[2] or ""


def block_name(name: str | Path) -> str:
    """What a block's FMU and results are called: its class's name or its file's stem, as an identifier."""
    if not is_python_file(name):
        return str(name)
    path, wanted = split_reference(name)
    plain = re.sub(r"\W+", "_", wanted if name in _classes else f"{path.stem} {wanted}", flags=re.ASCII).strip("_")[:64]
    return plain if plain[:1].isalpha() else f"block_{plain}".rstrip("_")


def load_block(name: str | Path) -> type[Block]:
    """The named class, or else the file's one block that is neither a base nor a part of another."""
    if name in _classes:
        return _classes[name]
    path, wanted = split_reference(name)
    module = _imported(path)
    blocks = {
        label: value
        for label, value in vars(module).items()
        if isinstance(value, type) and issubclass(value, Block) and value.__module__ == module.__name__
    }
    if wanted:
        if wanted not in blocks:
            raise SocfmuError(f"{path}: {unknown_name('block', wanted, blocks)}")
        return blocks[wanted]
    used = {base for block in blocks.values() for base in block.__mro__[1:]}
    used |= {part.kind for block in blocks.values() for part in block.declared("part")}
    outermost = list(dict.fromkeys(block for block in blocks.values() if block not in used))
    if not outermost:
        raise SocfmuError(f"{path} defines no block. `socfmu new FAMILY` writes a file to start from.")
    if len(outermost) > 1:
        names = [block.__name__ for block in outermost]
        raise SocfmuError(f"{path} defines {' and '.join(names)}. Name one, as in {path}:{names[-1]}.")
    return outermost[0]


def located(error: BaseException, path: Path) -> str:
    """An exception of the user's code, after the innermost line of `path` that led to it."""
    if isinstance(error, SyntaxError):
        return f"{error.filename or path}:{error.lineno}: {error.msg}."
    frames = traceback.extract_tb(error.__traceback__)
    lines = [f":{frame.lineno}" for frame in frames if Path(frame.filename) in (path, path.resolve())]
    kind = "" if isinstance(error, SocfmuError) else f"{type(error).__name__}: "
    return f"{path}{lines[-1] if lines else ''}: {kind}{error}"


def _module_name(path: Path) -> str:
    """The file's own name, unless that would hide another module, as `signal.py` would."""
    name = block_name(path)
    while name not in _loaded and (name in sys.modules or name in sys.stdlib_module_names):
        name += "_"
    return name


def _imported(path: Path) -> ModuleType:
    """Read afresh each time and without cached bytecode, so that an edit always counts."""
    try:
        source = path.read_bytes()
    except FileNotFoundError:
        raise SocfmuError(f"There is no file {path}. Check the path.") from None
    except OSError as error:
        raise SocfmuError(f"Cannot read {path}: {error.strerror}.") from None
    file = path.resolve()
    module = ModuleType(_module_name(path))
    module.__file__ = str(file)
    sys.modules[module.__name__] = module
    _loaded[module.__name__] = file
    linecache.cache.pop(str(file), None)
    if str(file.parent) not in sys.path:
        sys.path.append(str(file.parent))  # for the modules beside it; last, so that they hide no installed one
    try:
        exec(compile(source, file, "exec", dont_inherit=True), vars(module))
    except (Exception, SystemExit) as error:
        del sys.modules[module.__name__]
        raise SocfmuError(located(error, path)) from None
    return module
