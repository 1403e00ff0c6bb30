"""Small matrices, such as Clarke's and Park's: a group of rows, which are NumPy vectors."""

from dataclasses import replace
from typing import TypeGuard

import numpy as np

from socfmu.fmu_src.translate.rewrite import vectors
from socfmu.fmu_src.translate.rewrite.frame import Frame
from socfmu.fmu_src.translate.rewrite.things import Group, Thing, literal


def is_matrix(thing: Thing) -> TypeGuard[Group]:
    return isinstance(thing, Group) and thing.flavour == "array"


def from_rows(frame: Frame, rows: Group, dtype: Thing) -> Group:
    return Group(tuple(vectors.settled(frame, frame.apply(np.array, row, dtype)) for row in rows.items), "array")


def transposed(frame: Frame, matrix: Group) -> Group:
    rows = [vectors.as_vector(frame, row) for row in matrix.items]
    columns = (Group(tuple(row.at(literal(k)) for row in rows)) for k in range(rows[0].length))
    twins = frozenset().union(*(row.stores for row in rows))
    return Group(tuple(replace(vectors.collect(frame, column, "array"), twins=twins) for column in columns), "array")


def product(frame: Frame, left: Thing, right: Thing) -> Thing:
    """left @ right, of which at least one is a matrix."""
    if is_matrix(left) and is_matrix(right):
        columns = transposed(frame, right)
        return Group(tuple(product(frame, columns, row) for row in left.items), "array")
    matrix, vector = (left, right) if is_matrix(left) else (transposed(frame, right), left)  # type: ignore[arg-type]
    vector = vectors.steady(frame, vector)
    return vectors.collect(frame, Group(tuple(frame.apply(np.dot, row, vector) for row in matrix.items)), "array")
