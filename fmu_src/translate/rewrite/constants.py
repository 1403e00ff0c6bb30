"""Objects at module or class level, read at translation."""

from dataclasses import replace
from enum import Enum, Flag
from typing import Any

import numpy as np

from socfmu.fmu_src.translate.rewrite.frame import Frame
from socfmu.fmu_src.translate.rewrite.things import (
    NOTHING,
    Complex,
    Flavour,
    Group,
    Number,
    Static,
    Store,
    Thing,
    as_numpy,
    leaves,
    literal,
    stored,
)
from socfmu.fmu_src.translate.source import known
from socfmu.fmu_src.translate.values import INT_LIMIT

_NUMBER = int | float | complex | np.bool_ | np.number


def constant(frame: Frame, value: Any, label: str = "") -> Thing:
    if isinstance(value, np.ndarray | np.bool_ | np.number):
        if value.dtype not in (np.float64, np.int64, np.bool_, np.complex128):
            frame.refuse(f"`{label}` holds {value.dtype}, which rounds in its own way.", "Use dtype=float or int.")
        if value.ndim > 1:
            return Group(tuple(constant(frame, row, label) for row in np.asarray(value)), "array")
        return (
            _table(frame, value.tolist(), label, "array")
            if value.ndim
            else as_numpy(constant(frame, value.item(), label))
        )
    if isinstance(value, int) and abs(value) > INT_LIMIT:
        frame.refuse("An int must lie within 2**53 of zero.", "Use a float.")
    if isinstance(value, int | float):
        frame.states.has_flags |= isinstance(value, Flag)
        return literal(value, label)
    if isinstance(value, complex):
        return Complex(literal(value.real, label and f"{label}.real"), literal(value.imag, label and f"{label}.imag"))
    if isinstance(value, Enum):
        frame.refuse(f"`{label}` is not a number.", f"Derive {type(value).__name__} from IntEnum, and compare with ==.")
    if isinstance(value, tuple | list | range) and not hasattr(value, "_fields"):
        flavour: Flavour = "list" if isinstance(value, list) else "tuple"
        if value and all(isinstance(item, _NUMBER) for item in value):
            return _table(frame, list(value), label, flavour)
        return Group(tuple(constant(frame, item, label) for item in value), flavour)
    return NOTHING if value is None else Static(value)


def _table(frame: Frame, items: list[Any], label: str, flavour: Flavour) -> Thing:
    plain = [item.item() if isinstance(item, np.generic) else item for item in items]
    kind: Any = next((k for k in (complex, float) if any(isinstance(item, k) for item in plain)), int)
    kind = bool if all(isinstance(item, bool) for item in plain) else kind
    constant(frame, max((abs(item) for item in plain if isinstance(item, int)), default=0))
    frame.states.has_flags |= any(isinstance(item, Flag) for item in items)
    sample = constant(frame, kind(0))
    columns = [[kind(item).real for item in plain], [kind(item).imag for item in plain]]
    columns[0] = plain if kind is bool else columns[0]
    arrays = tuple(known(column, label + end) for end, column in zip(leaves(sample), columns, strict=False))
    table = stored(sample, len(items), flavour, arrays, stores=frozenset([Store("constant", label)]))

    def at(index: Number) -> Thing:
        if index.constant not in range(-len(items), len(items)):
            return table.at(index)
        item = constant(frame, items[index.constant], f"{label}[{index.constant}]")
        return as_numpy(item) if flavour == "array" else item

    return replace(table, at=at)
