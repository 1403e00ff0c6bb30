"""Translates the expressions of the core. A call with side effects is never part of a larger one."""

import ast
from dataclasses import replace
from typing import Any

from socfmu.fmu_src.translate import library, operators, text
from socfmu.fmu_src.translate.scope import Scope
from socfmu.fmu_src.translate.source import MISSING, Rewritten
from socfmu.fmu_src.translate.values import (
    BOOL,
    NUMBERS,
    Array,
    Binding,
    Struct,
    Value,
    as_bool,
    as_int,
    constant_of,
    derived,
    has_rows,
    literal,
    promoted,
)

_COMPARISONS: dict[type, str] = {ast.Eq: "==", ast.NotEq: "!=", ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">="}


class Expressions:
    def __init__(self, scope: Scope) -> None:
        self.scope = scope
        self.refuse = scope.refuse

    def value(self, node: ast.expr) -> Value:
        if (outer := self.scope.source.static(node)) is not MISSING:
            return self.constant(node, outer, getattr(node, "id", ""))
        match node:
            case ast.Constant():
                return self.constant(node, node.value, "")
            case ast.Name():
                return self._name(node)
            case ast.Attribute():
                return self._attribute(node)
            case ast.Subscript():
                return self.item(node, self.value(node.value), self.number(node.slice))
            case ast.BinOp():
                return operators.binary(self.scope, node, node.op, self.number(node.left), self.number(node.right))
            case ast.UnaryOp(op=ast.Not()):
                operand = self.condition(node.operand)
                return derived(f"!{operand.within(Binding.ATOM)}", BOOL, operand, binding=Binding.UNARY)
            case ast.UnaryOp():
                return operators.unary(self.scope, node, self.number(node.operand))
            case ast.BoolOp():
                return self.condition(node)
            case ast.Compare(ops=[op], comparators=[right]):
                return _compared(_COMPARISONS[type(op)], self.number(node.left), self.number(right))
            case ast.IfExp():
                return self._choice(node)
            case ast.Call():
                return self._call(node)
        raise AssertionError(f"{ast.dump(node)} is not in the core")

    def number(self, node: ast.expr) -> Value:
        value = self.value(node)
        assert value.type in NUMBERS
        return value

    def condition(self, node: ast.expr) -> Value:
        if isinstance(node, ast.BoolOp):
            return _joined(node, [self.condition(operand) for operand in node.values])
        return as_bool(self.number(node))

    def constant(self, node: ast.AST, value: Any, name: str) -> Value:
        """A number, or a table of numbers, that is known at translation."""
        return self.scope.program.table(name, value) if isinstance(value, list) else literal(value, name)

    def item(self, node: ast.AST, array: Value, index: Value) -> Value:
        assert isinstance(array.type, Array)
        index, length = as_int(index), array.type.length
        if index.constant is not None and -length <= index.low < 0:
            position = str(length + index.low)
        elif index.low >= 0 and index.high < length:
            position = index.code
        else:
            position = f"py_index({index.code}, {length}, {self.scope.site(node)})"
        if has_rows(array.type.item):
            return replace(derived(array.code, array.type.item, array, index), is_pointer=True, row=position)
        value = derived(f"{array.code}[{position}]", array.type.item, array, index)
        return replace(value, reads=value.reads or value.type in NUMBERS)

    def _name(self, node: ast.Name) -> Value:
        kind = self.scope.types.get(node.id)
        # A loop that a fault cuts short leaves a number at 0, which is harmless, but a pointer at NULL.
        if node.id not in self.scope.known and kind not in NUMBERS:
            self.refuse(node, f"`{node.id}` may have no value here.", "Assign it before the loop.")
        return self.scope.known.get(node.id) or self.scope.variable(node.id, self.scope.types[node.id])

    def _attribute(self, node: ast.Attribute) -> Value:
        owner = self.value(node.value)
        struct = owner.type
        assert isinstance(struct, Struct)
        member = self.scope.program.fields(struct)[node.attr]
        if member.role == "size":
            return constant_of(owner, literal(dict(struct.sizes)[node.attr], node.attr))
        code = f"{owner.code}{'->' if owner.is_pointer else '.'}{text.identifier(node.attr)}"
        value = derived(code, self.scope.program.member_type(struct, member), owner)
        if owner.row:
            value = (
                replace(value, row=owner.row) if has_rows(value.type) else replace(value, code=f"{code}[{owner.row}]")
            )
        return replace(value, reads=value.reads or value.type in NUMBERS)

    def _choice(self, node: ast.IfExp) -> Value:
        test, yes, no = self.condition(node.test), self.number(node.body), self.number(node.orelse)
        if yes.type != no.type:
            yes, no = promoted(yes, no)
        code = f"{test.within(Binding.LOGIC)} ? {yes.within(Binding.LOGIC)} : {no.within(Binding.LOGIC)}"
        bounds = (min(yes.low, no.low), max(yes.high, no.high))
        return derived(code, yes.type, test, yes, no, binding=Binding.LOOSE, bounds=bounds)

    def _call(self, node: ast.Call) -> Value:
        function, values = self.scope.source.static(node.func), [self.value(each) for each in node.args]
        if isinstance(function, Rewritten):
            return self.scope.program.call(
                self.scope, node, function, dict(zip(function.parameters, values, strict=True))
            )
        return library.FUNCTIONS[function](self.scope, node, values)


def _joined(node: ast.BoolOp, operands: list[Value]) -> Value:
    symbol = " && " if isinstance(node.op, ast.And) else " || "
    code = symbol.join(operand.within(Binding.COMPARISON) for operand in operands)
    return derived(code, BOOL, *operands, binding=Binding.LOGIC)


def _compared(symbol: str, left: Value, right: Value) -> Value:
    left, right = promoted(left, right)
    code = f"{left.within(Binding.SUM)} {symbol} {right.within(Binding.SUM)}"
    return derived(code, BOOL, left, right, binding=Binding.COMPARISON)
