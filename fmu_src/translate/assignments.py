"""Translates assignments, each to a list of C statements."""

import ast
import re
from dataclasses import replace

from socfmu.fmu_src.translate import operators, text, values
from socfmu.fmu_src.translate.expressions import Expressions
from socfmu.fmu_src.translate.values import (
    FLOAT,
    INT,
    Array,
    Scalar,
    Tuple,
    Value,
    derived,
)

MAX_LOCAL_LIST = values.MAX_LOCAL_LIST


class Assignments:
    def __init__(self, expressions: Expressions) -> None:
        self.expressions = expressions
        self.scope = expressions.scope
        self.refuse = expressions.refuse

    def assign(self, targets: list[ast.expr], source: ast.expr) -> list[str]:
        (target,), value = targets, self.expressions.value(source)
        if isinstance(target, ast.Tuple):
            return self._unpack(target, value)
        if isinstance(target, ast.Subscript) and isinstance(target.slice, ast.Slice):
            return self._copy(self.expressions.value(target.value), value)
        return self.store(target, value)

    def annotated(self, node: ast.AnnAssign) -> list[str]:
        """Declares a local array. Ints and bools start at 0, since a fault may leave them unset to serve as indices."""
        assert isinstance(node.target, ast.Name)
        name, kind = node.target.id, self.scope.source.static(node.annotation)
        self.scope.types[name], self.scope.known[name] = kind, self.scope.variable(name, kind)
        zeros = "" if kind.item is FLOAT else " = {0}"
        self.scope.declarations.append(f"{kind.item.value} {text.identifier(name)}[{kind.length}]{zeros};")
        return []

    def augmented(self, node: ast.AugAssign) -> list[str]:
        old = self.expressions.number(node.target)
        new = operators.binary(self.scope, node, node.op, old, self.expressions.number(node.value))
        return _compound(self.store(node.target, new), old.code)

    def store(self, target: ast.expr, value: Value) -> list[str]:
        if isinstance(target, ast.Name):
            return self._store_local(target, value)
        place, self.scope.writes = self.expressions.value(target), True
        value = self.scope.converted(target, value, place.type, "The member or item")
        if value.writes and "[" in place.code:  # The call may change the index.
            step, value = self.scope.temporary(value)
            return [f"{step};", f"{place.code} = {value.code};"]
        return [f"{place.code} = {value.code};"]

    def _store_local(self, target: ast.Name, value: Value) -> list[str]:
        name = target.id
        if name not in self.scope.types:
            self.scope.types[name] = value.type
            self.scope.declare(text.identifier(name), value.type)
        value = self.scope.converted(target, value, self.scope.types[name], f"`{name}`")
        variable = self.scope.variable(name, value.type)
        self.scope.known[name] = replace(variable, low=value.low, high=value.high)
        if variable.code not in value.row:
            return [f"{place} = {code};" for place, code in zip(variable.arguments, value.arguments, strict=True)]
        step, row = self.scope.temporary(Value(value.row, INT))  # It reads the block that the name stands for now.
        return [f"{step};", f"{variable.code} = {value.argument};", f"{variable.row} = {row.code};"]

    def _unpack(self, target: ast.Tuple, whole: Value) -> list[str]:
        assert isinstance(whole.type, Tuple)
        step, held = self.scope.temporary(whole)
        items = [derived(f"{held.code}.item{index}", kind) for index, kind in enumerate(whole.type.items)]
        return [f"{step};", *(line for pair in zip(target.elts, items, strict=True) for line in self.store(*pair))]

    def _copy(self, goal: Value, origin: Value) -> list[str]:
        kind = goal.type
        assert isinstance(kind, Array)
        assert isinstance(kind.item, Scalar)
        self.scope.writes = True
        self.scope.turns += kind.length
        return [f"memmove({goal.code}, {origin.code}, {kind.length} * sizeof({kind.item.value}));"]


def _compound(lines: list[str], place: str) -> list[str]:
    """Write `x = x + y` as the author did: `x += y`."""
    return [re.sub(rf"^({re.escape(place)}) = \1 ([-+*/|&^]) ", r"\1 \2= ", line) for line in lines]
