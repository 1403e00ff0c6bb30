"""Translates expressions."""

import ast
import inspect
from dataclasses import replace
from functools import partial
from types import FunctionType
from typing import Any

from socfmu.fmu_src.errors import unknown_name
from socfmu.fmu_src.translate import library, operators, text
from socfmu.fmu_src.translate.scope import Scope
from socfmu.fmu_src.translate.source import MISSING
from socfmu.fmu_src.translate.values import (
    BOOL,
    FLOAT,
    INT_LIMIT,
    NUMBERS,
    Array,
    Binding,
    Struct,
    Value,
    as_bool,
    as_int,
    constant_of,
    derived,
    describe,
    literal,
    promoted,
)

_COMPARISONS: dict[type, str] = {ast.Eq: "==", ast.NotEq: "!=", ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">="}
_MENDS: dict[type, str] = {
    ast.ListComp: "Declare an array with State(length=...) and fill it in a for loop.",
    ast.GeneratorExp: "Write a for loop.",
    ast.List: "Assign the list to a name of its own first.",
    ast.Tuple: "A tuple can only be returned, or unpacked as in `a, b = b, a`.",
    ast.Dict: "Use one array for each quantity.",
    ast.Lambda: "Define a function with def and call it by name.",
    ast.NamedExpr: "Assign on a line of its own.",
    ast.Slice: "Loop over the indices; only `a[:] = b` copies a whole array.",
}


class Expressions:
    def __init__(self, scope: Scope) -> None:
        self.scope = scope
        self.refuse = scope.refuse

    def value(self, node: ast.expr) -> Value:
        if (outer := self.scope.source.static(node)) is not MISSING:
            return self.constant(node, outer, ast.unparse(node))
        match node:
            case ast.Constant():
                return self.constant(node, node.value, "")
            case ast.Name():
                return self._name(node)
            case ast.Attribute():
                return self._attribute(node)
            case ast.Subscript():
                operands = [self.value(node.value), self.number(node.slice)]
                return self.scope.in_order(operands, partial(self.item, node), is_place=True)
            case ast.BinOp():
                operands = [self.number(node.left), self.number(node.right)]
                return self.scope.in_order(operands, partial(operators.binary, self.scope, node, node.op))
            case ast.UnaryOp(op=ast.Not()):
                operand = self.condition(node.operand)
                return derived(f"!{operand.within(Binding.ATOM)}", BOOL, operand, binding=Binding.UNARY)
            case ast.UnaryOp():
                return operators.unary(self.scope, node, self.number(node.operand))
            case ast.BoolOp():
                operands = [self.value(operand) for operand in node.values]
                if any(operand.type is not BOOL for operand in operands):
                    self.refuse(node, "`and` and `or` give a value only for bools.", "Write `a if a != 0 else b`.")
                return _joined(node, operands)
            case ast.Compare():
                return self._comparison(node)
            case ast.IfExp():
                return self._choice(node)
            case ast.Call():
                return self._call(node)
        mend = _MENDS.get(type(node), "Use numbers, arrays and calls.")
        self.refuse(node, f"`{ast.unparse(node)}` is outside the subset.", mend)

    def number(self, node: ast.expr) -> Value:
        value = self.value(node)
        if value.type not in NUMBERS:
            problem = f"`{ast.unparse(node)}` is {describe(value.type)}, not a number."
            self.refuse(node, problem, "Work on one item at a time, in a for loop.")
        return value

    def condition(self, node: ast.expr) -> Value:
        if isinstance(node, ast.BoolOp):
            return _joined(node, [self.condition(operand) for operand in node.values])
        return as_bool(self.number(node))

    def constant(self, node: ast.AST, value: Any, name: str) -> Value:
        """A number, or a table of numbers, that is known at translation."""
        items = value if isinstance(value, tuple | list) else [value]
        if not items or not all(isinstance(item, int | float) for item in items):
            problem = f"`{name or repr(value)}` is a {type(value).__name__}."
            self.refuse(node, problem, "The subset has floats, ints, bools and arrays of them.")
        if any(isinstance(item, int) and abs(item) > INT_LIMIT for item in items):
            self.refuse(node, "An int must lie within 2**53 of zero.", "Use a float.")
        return self.scope.program.table(name, items) if items is value else literal(value, name)

    def item(self, node: ast.AST, array: Value, index: Value) -> Value:
        if not isinstance(array.type, Array):
            self.refuse(node, f"A {describe(array.type)} cannot be indexed.", "Index an array, or unpack a tuple.")
        if index.type is FLOAT:
            self.refuse(node, "An index must be an int.", "Convert with int(), or divide with //.")
        index, length = as_int(index), array.type.length
        if index.constant is not None and -length <= index.low < 0:
            position = str(length + index.low)
        elif index.low >= 0 and index.high < length:
            position = index.code
        else:
            position = f"py_index({index.code}, {length}, {self.scope.site(node)})"
        value = derived(f"{array.code}[{position}]", array.type.item, array, index)
        return replace(value, reads=value.reads or value.type in NUMBERS)

    def _name(self, node: ast.Name) -> Value:
        if not self.scope.source.is_local(node.id):
            self.refuse(node, f"`{node.id}` is not defined.", "Import it, or check the spelling.")
        if node.id not in self.scope.known:
            mend = "Assign it before the `if` or the loop. A loop's variable ends with its loop."
            self.refuse(node, f"`{node.id}` may have no value here.", mend)
        return self.scope.known[node.id]

    def _block(self, node: ast.Attribute) -> tuple[Value, Struct]:
        owner_node = node.value
        if self.scope.source.static(owner_node) is not MISSING:
            self.refuse(node, f"`{ast.unparse(node)}` is outside the subset.", "Use blocks, functions and `math`.")
        owner = self.value(owner_node)
        if not isinstance(owner.type, Struct):
            problem = f"A {describe(owner.type)} has no `.{node.attr}` in the subset."
            self.refuse(node, problem, "Arrays have a fixed length and no methods: write a for loop.")
        return owner, owner.type

    def _attribute(self, node: ast.Attribute) -> Value:
        owner, struct = self._block(node)
        member = struct.block.fields.get(node.attr)
        if member is None:
            found = inspect.getattr_static(struct.block, node.attr, MISSING)
            if isinstance(found, property):
                return self._invoke(node, found.fget, [owner], [])
            if found is MISSING:
                problem = unknown_name(f"member of {struct.block.__name__}", node.attr, struct.block.fields)
                self.refuse(node, problem, f"To add it, declare `{node.attr}: float = State()` in the class.")
            return constant_of(owner, self.constant(node, found, node.attr))
        if member.role == "size":
            return constant_of(owner, literal(dict(struct.sizes)[node.attr], node.attr))
        code = f"{owner.code}{'->' if owner.is_pointer else '.'}{text.identifier(node.attr)}"
        value = derived(code, self.scope.program.member_type(struct, member), owner)
        return replace(value, reads=value.reads or value.type in NUMBERS)

    def _comparison(self, node: ast.Compare) -> Value:
        left = self.number(node.left)
        links = []
        for position, (op, right_node) in enumerate(zip(node.ops, node.comparators, strict=True)):
            if type(op) not in _COMPARISONS:
                self.refuse(node, "`is` and `in` are outside the subset.", "Compare with ==, in a loop if need be.")
            right = following = self.number(right_node)
            is_shared = position < len(node.ops) - 1
            if is_shared and right.constant is None and not isinstance(right_node, ast.Name):
                assignment, following = self.scope.temporary(right)
                right = replace(right, code=f"({assignment})", binding=Binding.ATOM)
            links.append(self.scope.in_order([left, right], partial(_compared, _COMPARISONS[type(op)])))
            left = following
        if len(links) == 1:
            return links[0]
        return derived(" && ".join(link.code for link in links), BOOL, *links, binding=Binding.LOGIC)

    def _choice(self, node: ast.IfExp) -> Value:
        test, yes, no = self.condition(node.test), self.number(node.body), self.number(node.orelse)
        if yes.type != no.type:
            yes, no = promoted(yes, no)
        code = f"{test.within(Binding.LOGIC)} ? {yes.within(Binding.LOGIC)} : {no.within(Binding.LOGIC)}"
        bounds = (min(yes.low, no.low), max(yes.high, no.high))
        return derived(code, yes.type, test, yes, no, binding=Binding.LOOSE, bounds=bounds)

    def _call(self, node: ast.Call) -> Value:
        function, receiver = self._callee(node)
        handler = library.FUNCTIONS.get(function) if callable(function) else None
        if handler is None and (not isinstance(function, FunctionType) or hasattr(function, "__wrapped__")):
            mend = "Call your own functions, `math`, abs, min, max, sum, len, round, int, float or bool."
            self.refuse(node, f"`{ast.unparse(node.func)}` is outside the subset.", mend)
        keywords = [keyword.arg or "" for keyword in node.keywords]
        if "" in keywords or (keywords and handler):
            self.refuse(node, "These keyword arguments are outside the subset.", "Pass the arguments by position.")
        values = receiver + [self.value(each) for each in (*node.args, *(keyword.value for keyword in node.keywords))]
        if handler:
            return self.scope.in_order(values, lambda *held: handler(self.scope, node, list(held)))
        return self._invoke(node, function, values, keywords)

    def _callee(self, node: ast.Call) -> tuple[Any, list[Value]]:
        """The Python function that a call reaches, and the block that it is a method of."""
        source = self.scope.source
        if (function := source.static(node.func)) is not MISSING:
            return function, []
        if not isinstance(node.func, ast.Attribute):
            return self.value(node.func), []
        if ast.unparse(node.func.value) == "super()":
            owner = self.scope.known[source.tree.args.args[0].arg]
            assert isinstance(owner.type, Struct)
            ancestry = owner.type.block.__mro__
            bases = ancestry[ancestry.index(source.outer("__class__")) + 1 :]
        else:
            owner, struct = self._block(node.func)
            bases = struct.block.__mro__
        function = next((vars(base)[node.func.attr] for base in bases if node.func.attr in vars(base)), MISSING)
        if function is MISSING:
            self.refuse(node, f"{describe(owner.type)} has no method `{node.func.attr}`.", "Check the spelling.")
        return (function.__func__, []) if isinstance(function, staticmethod) else (function, [owner])

    def _invoke(self, node: ast.expr, function: Any, values: list[Value], keywords: list[str]) -> Value:
        def build(*held: Value) -> Value:
            positional = len(held) - len(keywords)
            signature = inspect.signature(function)
            try:
                bound = signature.bind(*held[:positional], **dict(zip(keywords, held[positional:], strict=True)))
            except TypeError as error:
                self.refuse(node, f"This call does not fit {function.__name__}: {error}.", "Check its arguments.")
            arguments = {
                name: bound.arguments[name] if name in bound.arguments else self.constant(node, parameter.default, "")
                for name, parameter in signature.parameters.items()
                if parameter.kind not in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)
            }
            return self.scope.program.call(self.scope, node, function, arguments)

        return self.scope.in_order(values, build)


def _joined(node: ast.BoolOp, operands: list[Value]) -> Value:
    symbol = " && " if isinstance(node.op, ast.And) else " || "
    code = symbol.join(operand.within(Binding.COMPARISON) for operand in operands)
    return derived(code, BOOL, *operands, binding=Binding.LOGIC)


def _compared(symbol: str, left: Value, right: Value) -> Value:
    left, right = promoted(left, right)
    code = f"{left.within(Binding.SUM)} {symbol} {right.within(Binding.SUM)}"
    return derived(code, BOOL, left, right, binding=Binding.COMPARISON)
