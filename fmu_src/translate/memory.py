"""Remembers the C of socfmu's own blocks, which each run of a study would otherwise translate again."""

import operator
from collections.abc import Iterable, Mapping
from types import FunctionType, ModuleType
from typing import Any

from socfmu.fmu_src.block import Block
from socfmu.fmu_src.class_recipe import adds_nothing, is_users

_MOST_BLOCKS = 256
_Snapshot = list[tuple[Mapping[str, Any], list[Any]]]
_memory: dict[object, tuple[Any, _Snapshot, set[type]]] = {}


def key_of(block: Block, *options: object) -> object:
    """None for a user's block, whose constants may be lists that change in place."""
    cls = type(block)
    if is_users(cls):
        return None
    values = [repr(getattr(block, member.name)) for member in block.declared("size", "parameter", "input")]
    return (cls.__name__, cls.__doc__, cls.__bases__) if adds_nothing(cls) else cls, *values, *options


def recall(key: object) -> Any:
    """What was kept, unless something has been put in place of a function or a constant since."""
    kept, snapshot, _ = _memory.get(key, (None, [], set()))
    is_same = all(len(now) == len(then) and all(map(operator.is_, now.values(), then)) for now, then in snapshot)
    return kept if is_same else None


def keep(key: object, translation: object, functions: Iterable[FunctionType], classes: Iterable[type]) -> None:
    if key is None:
        return
    homes = {id(function.__globals__): function.__globals__ for function in functions}
    modules = {each for home in homes.values() for each in home.values() if isinstance(each, ModuleType)}
    bases = {base for cls in classes for base in cls.__mro__}
    spaces: list[Mapping[str, Any]] = [*homes.values(), *map(vars, modules), *map(vars, bases)]
    if len(_memory) >= _MOST_BLOCKS:
        _memory.clear()
    # The classes are kept too: one that is collected empties its namespace, which would look like a change.
    _memory[key] = translation, [(space, list(space.values())) for space in spaces], bases
