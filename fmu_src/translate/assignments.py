"""Translates assignments, each to a list of C statements."""

import ast
import re
from dataclasses import replace
from functools import partial

from socfmu.fmu_src.translate import operators, text
from socfmu.fmu_src.translate.expressions import Expressions
from socfmu.fmu_src.translate.values import (
    NONE,
    NUMBERS,
    SCALAR_OF,
    Array,
    Scalar,
    Struct,
    Tuple,
    Value,
    as_float,
    derived,
    describe,
    literal,
    promoted,
)

MAX_LOCAL_LIST = 64
"""Local lists live on the host's stack, which may be small."""


class Assignments:
    def __init__(self, expressions: Expressions) -> None:
        self.expressions = expressions
        self.scope = expressions.scope
        self.refuse = expressions.refuse
        self.loop_names: list[str] = []

    def assign(self, targets: list[ast.expr], source: ast.expr) -> list[str]:
        target = targets[0]
        if len(targets) > 1:
            step, held = self.scope.temporary(self.expressions.number(source))
            return [f"{step};", *(line for each in targets for line in self.store(each, held))]
        if isinstance(target, ast.Tuple):
            return self._unpack(target, source)
        if isinstance(target, ast.Subscript) and ast.unparse(target.slice) == ":":
            return self._copy(target, source)
        if isinstance(target, ast.Name) and (items := self._list_items(source)) is not None:
            return self._new_list(target, *items)
        return self.store(target, self.expressions.value(source))

    def annotated(self, node: ast.AnnAssign) -> list[str]:
        annotation = self.scope.source.static(node.annotation)
        if isinstance(node.target, ast.Name) and annotation in (float, int, bool):
            self._declare(node.target.id, SCALAR_OF[annotation])
        is_float_list = isinstance(node.target, ast.Name) and ast.unparse(node.annotation) == "list[float]"
        if is_float_list and node.value and (found := self._list_items(node.value)):
            assert isinstance(node.target, ast.Name)
            return self._new_list(node.target, [as_float(item) for item in found[0]], found[1])
        return self.assign([node.target], node.value) if node.value else []

    def augmented(self, node: ast.AugAssign) -> list[str]:
        combine = partial(operators.binary, self.scope, node, node.op)
        if isinstance(node.target, ast.Name):
            old, change = self.expressions.number(node.target), self.expressions.number(node.value)
            return _compound(self.store(node.target, combine(old, change)), old.code)
        place, change = self._place(node.target), self.expressions.number(node.value)
        lines = []
        if place.writes or " = " in place.code or (change.writes and "[" in place.code):
            # Python finds the item once, before it evaluates the change.
            assert isinstance(place.type, Scalar)
            step, address = self.scope.temporary(Value(f"&{place.code}", Array(place.type, 1)))
            lines.append(f"{step};")
            place = replace(place, code=f"{address.code}[0]", writes=False)
        value = self.scope.in_order([place, change], combine)
        value = self.scope.converted(node, value, place.type, f"`{ast.unparse(node.target)}`")
        return lines + _compound(self._write(place, value), place.code)

    def store(self, target: ast.expr, value: Value) -> list[str]:
        if isinstance(target, ast.Name):
            return self._store_local(target, value)
        place = self._place(target)
        return self._write(place, self.scope.converted(target, value, place.type, f"`{ast.unparse(target)}`"))

    def _write(self, place: Value, value: Value) -> list[str]:
        if place.writes or (value.writes and "[" in place.code):
            step, value = self.scope.temporary(value)
            return [f"{step};", f"{place.code} = {value.code};"]
        return [f"{place.code} = {value.code};"]

    def _place(self, target: ast.expr) -> Value:
        """A number in an array or a block that may be written."""
        if not isinstance(target, ast.Attribute | ast.Subscript):
            self.refuse(target, "This cannot be assigned to.", "Assign to a name, a member or an item.")
        place, owner = self.expressions.value(target), self.expressions.value(target.value).type
        if place.type not in NUMBERS:
            self.refuse(target, "An array or a part cannot be replaced.", "Copy an array with `a[:] = b`.")
        if isinstance(target, ast.Attribute):
            member = owner.block.fields.get(target.attr) if isinstance(owner, Struct) else None
            is_constant = member is None or member.role == "size"
        else:
            is_constant = isinstance(owner, Array) and owner.read_only
        if is_constant:
            self.refuse(target, f"`{ast.unparse(target)}` is a constant.", "Declare it with State() to change it.")
        self.scope.writes = True
        return place

    def _declare(self, name: str, kind: Scalar | Struct | Array) -> None:
        if name not in self.scope.types:
            self.scope.types[name] = kind
            self.scope.declare(text.identifier(name), kind)

    def _store_local(self, target: ast.Name, value: Value) -> list[str]:
        name = target.id
        if name in self.loop_names:
            self.refuse(target, f"`{name}` belongs to the loop around this line.", "Use another name, or `while`.")
        if value.type is NONE or isinstance(value.type, Tuple):
            mend = "Return a value." if value.type is NONE else "Unpack it, as in `a, b = f()`."
            self.refuse(target, f"`{name}` cannot hold {describe(value.type)}.", mend)
        self._refuse_alias(target, text.identifier(name), value.code)
        self._declare(name, value.type)
        value = self.scope.converted(target, value, self.scope.types[name], f"`{name}`")
        variable = self.scope.variable(name, value.type)
        self.scope.known[name] = replace(variable, low=value.low, high=value.high)
        return [] if variable.code == value.argument else [f"{variable.code} = {value.argument};"]

    def _refuse_alias(self, node: ast.expr, *codes: str) -> None:
        """A local list is refilled in place, which a second name for it would see."""
        if any(text.identifier(name) in codes for name in self.scope.own_lists):
            self.refuse(node, "A local list keeps its one name.", "Copy the items with `a[:] = b`.")

    def _unpack(self, target: ast.Tuple, source: ast.expr) -> list[str]:
        if isinstance(source, ast.Tuple):
            items = [self.expressions.value(item) for item in source.elts]
            self._refuse_alias(source, *(item.code for item in items))
            pairs = [self.scope.temporary(item) for item in items]
            steps, values = [step for step, _ in pairs], [held for _, held in pairs]
        else:
            whole = self.expressions.value(source)
            if not isinstance(whole.type, Tuple):
                self.refuse(source, f"A {describe(whole.type)} cannot be unpacked.", "Index its items instead.")
            step, held = self.scope.temporary(whole)
            steps = [step]
            values = [derived(f"{held.code}.item{index}", kind) for index, kind in enumerate(whole.type.items)]
        if len(values) != len(target.elts):
            self.refuse(target, f"{len(values)} values go to {len(target.elts)} names.", "Give each value a name.")
        stores = [line for each, value in zip(target.elts, values, strict=True) for line in self.store(each, value)]
        return [f"{step};" for step in steps] + stores

    def _copy(self, target: ast.Subscript, source: ast.expr) -> list[str]:
        origin, goal = self.expressions.value(source), self.expressions.value(target.value)
        kind = goal.type
        fits = isinstance(origin.type, Array) and replace(origin.type, read_only=False) == kind
        if not (fits and isinstance(kind, Array) and isinstance(kind.item, Scalar)) or origin.writes or goal.writes:
            self.refuse(target, "`a[:] = b` needs two arrays of numbers of one type and length.", "Write a for loop.")
        self.scope.writes = True
        self.scope.turns += kind.length
        return [f"memmove({goal.code}, {origin.code}, {kind.length} * sizeof({kind.item.value}));"]

    def _list_items(self, source: ast.expr) -> tuple[list[Value], int] | None:
        """The items of `[a, b]` or `[a] * n`, and how often they repeat."""
        repeats = literal(1)
        if isinstance(source, ast.BinOp) and isinstance(source.op, ast.Mult) and isinstance(source.left, ast.List):
            repeats, source = self.expressions.number(source.right), source.left
        if not isinstance(source, ast.List):
            return None
        if not isinstance(repeats.constant, int) or not 1 <= len(source.elts) * repeats.constant <= MAX_LOCAL_LIST:
            problem = f"A local list has a fixed length of 1 to {MAX_LOCAL_LIST}."
            self.refuse(source, problem, "Declare it in the class with State(length=...).")
        return [self.expressions.number(item) for item in source.elts], repeats.constant

    def _new_list(self, target: ast.Name, items: list[Value], repeats: int) -> list[str]:
        if len({item.type for item in items}) > 1:
            items = promoted(*items)
        item_type = items[0].type
        assert isinstance(item_type, Scalar)
        name, kind = text.identifier(target.id), Array(item_type, len(items) * repeats)
        if target.id not in self.scope.types:
            self.scope.types[target.id] = kind
            self.scope.own_lists.add(target.id)
            self.scope.declarations.append(f"{item_type.value} {name}[{kind.length}] = {{0}};")
        if target.id not in self.scope.own_lists or self.scope.types[target.id] != kind:
            self.refuse(target, f"`{target.id}` holds something else already.", "Give this list a name of its own.")
        lines = []
        for index, item in enumerate(items):
            # An item may read the list that it replaces, so all are evaluated before any is stored.
            if item.constant is None and (repeats > 1 or target.id in self.scope.known):
                step, items[index] = self.scope.temporary(item)
                lines.append(f"{step};")
        self.scope.known[target.id] = self.scope.variable(target.id, kind)
        return lines + [f"{name}[{index}] = {item.code};" for index, item in enumerate(items * repeats)]


def _compound(lines: list[str], place: str) -> list[str]:
    """Write `x = x + y` as the author did: `x += y`."""
    return [re.sub(rf"^({re.escape(place)}) = \1 ([-+*/|&^]) ", r"\1 \2= ", line) for line in lines]
