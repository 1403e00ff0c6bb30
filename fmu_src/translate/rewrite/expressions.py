"""Rewrites expressions. Whatever needs a statement or has a side effect is written first, in Python's order."""

import ast
import inspect
from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from types import FunctionType
from typing import Any

from socfmu.fmu_src.translate.rewrite import (
    calls,
    comprehensions,
    functions,
    indexing,
    members,
    operators,
    scalars,
    sharing,
    variables,
    vectors,
)
from socfmu.fmu_src.translate.rewrite.constants import constant
from socfmu.fmu_src.translate.rewrite.frame import Frame, Refused, Unusable
from socfmu.fmu_src.translate.rewrite.things import (
    NOTHING,
    Closure,
    Group,
    Maybe,
    Method,
    Number,
    Part,
    Static,
    Store,
    Thing,
    Vector,
    cast,
    is_flat,
    literal,
)
from socfmu.fmu_src.translate.source import MISSING, Source
from socfmu.fmu_src.translate.values import BOOL

_MENDS: dict[type, str] = {
    **dict.fromkeys((ast.Dict, ast.DictComp), "Use one array for each quantity."),
    **dict.fromkeys((ast.Set, ast.SetComp), "Use a tuple, or a list of bools."),
    ast.JoinedStr: "Text belongs in the message of `raise` or `assert`.",
    ast.Yield: "Return a list.",
}


class Expressions(Frame):
    @abstractmethod
    def callee(self, source: Source, arguments: dict[str, Thing]) -> calls.Callee: ...

    def value(self, node: ast.expr) -> Thing:
        thing = self.optional(node)
        return self.given(thing, node) if isinstance(thing, Maybe) else thing

    def given(self, thing: Maybe, node: ast.expr) -> Thing:
        self.fail_if(scalars.unary(self, ast.Not(), thing.is_set), f"{ast.unparse(node)} is None")
        return thing.value

    def copied(self, node: ast.expr) -> Thing:
        """What an assignment or a return passes on, which may be None in place of a number."""
        thing = self.optional(node)
        return self.given(thing, node) if isinstance(thing, Maybe) and not is_flat(thing) else thing

    def optional(self, node: ast.expr) -> Thing:
        """The value, which may be None."""
        outer = self.line
        self.line = outer if self.view.formula else node.lineno
        thing = self._value(node)
        self.line = outer
        return thing

    def _value(self, node: ast.expr) -> Thing:
        match node:
            case ast.Constant():
                return constant(self, node.value)
            case ast.Name():
                return self._name(node.id)
            case ast.Attribute(value=ast.Call(func=ast.Name(id="super"))):
                return self._inherited(node)
            case ast.Attribute():
                owner = self.value(node.value)
                label = ast.unparse(node) if isinstance(owner, Static) else ""
                return functions.attribute(self, owner, self.view.source.mangled(node.attr), label)
            case ast.Subscript():
                return self._subscript(node)
            case ast.BinOp():
                return operators.binary(self, node.op, *self.operands([node.left, node.right]))
            case ast.UnaryOp(op=ast.Not()):
                return scalars.unary(self, node.op, self.condition(node.operand))
            case ast.UnaryOp():
                result = operators.unary(self, node.op, self.value(node.operand))
                is_open = isinstance(result, Number) and result.constant is None and not result.numpy
                if isinstance(node.op, ast.Invert) and is_open and self.source.is_users:
                    self.states.inversions.append((self.source.file, self.line))
                return result
            case ast.BoolOp():
                return self._short_circuit(node.op, node.values, self.value)
            case ast.Compare(ops=[ast.Is() | ast.IsNot() as op], comparators=[right]):
                return operators.compare(self, op, self.optional(node.left), self.value(right))
            case ast.Compare():
                return self._comparison(self.value(node.left), node.ops, node.comparators)
            case ast.IfExp():
                test = self.condition(node.test)
                return self._either(node, test, lambda: self.value(node.body), lambda: self.value(node.orelse))
            case ast.Call():
                return self._call(node)
            case ast.Tuple():
                return Group(tuple(self._spread(node.elts)))
            case ast.List() if any(isinstance(item, ast.Starred) for item in node.elts):
                things = self.operands([item.value if isinstance(item, ast.Starred) else item for item in node.elts])
                rows = [
                    row if isinstance(item, ast.Starred) else Group((row,))
                    for item, row in zip(node.elts, things, strict=True)
                ]
                return vectors.concatenate(self, rows, "list")
            case ast.List():
                return Group(tuple(self.operands(node.elts)), "list")
            case ast.ListComp():
                return comprehensions.listed(self, node)
            case ast.GeneratorExp():
                return comprehensions.generator(self, node)
            case ast.Lambda():
                return Closure(node, self.view)
            case ast.NamedExpr():
                variables.bind(self, node.target.id, self.value(node.value))
                self.rebindings += 1
                self.refilled[Store("local", node.target.id)] = self.rebindings
                self.side_effects += 1
                return variables.read(self, node.target.id)
        self.refuse(
            f"`{ast.unparse(node)}` is outside the subset.", _MENDS.get(type(node), "Use numbers, arrays and calls.")
        )

    def condition(self, node: ast.expr) -> Number:
        if isinstance(node, ast.BoolOp):
            return operators.truth(
                self, self._short_circuit(node.op, node.values, lambda each: cast(self.condition(each), BOOL))
            )
        return operators.truth(self, self.optional(node))

    def operands(self, nodes: Sequence[ast.expr | None], *before: Thing) -> list[Thing]:
        """The values from left to right, after those `before`. Each is held if a later one has a side effect."""
        things, marks = list(before), [(len(self.code), self.side_effects, self.rebindings)] * len(before)
        for node in nodes:
            try:
                things.append(NOTHING if node is None else self.value(node))
            except Refused:
                self.operands(nodes[len(things) - len(before) + 1 :])  # The rest may hold a refusal of its own.
                raise
            marks.append((len(self.code), self.side_effects, self.rebindings))
        effects = self.side_effects
        for k, (position, effects_then, rebindings) in reversed(list(enumerate(marks))):
            if effects_then != effects:
                with self.block() as held:
                    things[k] = self._kept(things[k], rebindings)
                self.code[position:position] = held
        return things

    def _kept(self, thing: Thing, rebindings: int) -> Thing:
        is_rebound = rebindings != self.rebindings
        if isinstance(thing, Group):
            return replace(thing, items=tuple(self._kept(item, rebindings) for item in thing.items))
        if not isinstance(thing, Vector):
            return self.hold(thing) if is_rebound else self.pin(thing)
        if thing.arrays and any(self.refilled.get(store, 0) > rebindings for store in thing.stores):
            return sharing.detached(self, thing)
        return self.hold(thing) if is_rebound and thing.arrays and not thing.count else vectors.steady(self, thing)

    def _spread(self, nodes: Sequence[ast.expr], *before: Thing) -> list[Thing]:
        """The operands, with the items of each `*sequence` in its place."""
        things = self.operands([node.value if isinstance(node, ast.Starred) else node for node in nodes], *before)
        spread = things[: len(before)]
        for node, thing in zip(nodes, things[len(before) :], strict=True):
            if not isinstance(node, ast.Starred):
                spread.append(thing)
                continue
            whole = thing if isinstance(thing, Group) else vectors.as_vector(self, thing)
            if isinstance(whole, Vector) and whole.count:
                self.refuse("* takes a sequence whose length is known at build time.", "Pass the sequence itself.")
            spread += whole.items if isinstance(whole, Group) else [whole.at(literal(k)) for k in range(whole.length)]
        return spread

    def _name(self, name: str) -> Thing:
        view = self.view
        if name in view.names:
            return view.names[name]
        if not view.formula and (view.source.is_local(name) or "@" in name):
            return variables.read(self, name)
        if (outer := view.source.outer(name)) is MISSING:
            self.refuse(f"`{name}` is not defined.", "Import it, or check the spelling.")
        return constant(self, outer, name)

    def _inherited(self, node: ast.Attribute) -> Thing:
        assert isinstance(node.value, ast.Call)
        names = self.source.tree.args.args
        after, owner = self.operands(node.value.args) or (
            Static(self.source.outer("__class__")),
            self._name(names[0].arg),
        )
        if not (isinstance(after, Static) and isinstance(owner, Part) and after.value in owner.struct.block.__mro__):
            self.refuse("super() works in the methods of a block.", "Call the function by its name.")
        return members.read(self, owner, node.attr, after.value)

    def key(self, node: ast.expr, *before: Thing) -> tuple[list[Thing], Thing | indexing.Slice]:
        """The things before it as they were, and the index or slice."""
        if isinstance(node, ast.Slice):
            *earlier, start, stop, step = self.operands([node.lower, node.upper, node.step], *before)
            return earlier, indexing.Slice(start, stop, step)
        *earlier, index = self.operands([node], *before)
        return earlier, index

    def _subscript(self, node: ast.Subscript) -> Thing:
        (owner,), key = self.key(node.slice, self.value(node.value))
        if isinstance(owner, Static) and isinstance(owner.value, Mapping):
            entry = key.value if isinstance(key, Static) else key.constant if isinstance(key, Number) else None
            if entry not in owner.value:
                self.refuse("A dict takes a key that it has, and that is known at build time.", "Use a list.")
            return constant(self, owner.value[entry], ast.unparse(node))
        return indexing.read(self, owner, key)

    def _comparison(self, left: Thing, ops: list[ast.cmpop], nodes: list[ast.expr]) -> Thing:
        left, right = self.operands(nodes[:1], left)
        if len(ops) == 1:
            return operators.compare(self, ops[0], left, right)
        right = self.pin(right)
        first = operators.test(self, ops[0], left, right)
        return self._joined(nodes[0], ast.And(), first, lambda: self._comparison(right, ops[1:], nodes[1:]))

    def _short_circuit(self, op: ast.boolop, nodes: list[ast.expr], value: Callable[[ast.expr], Thing]) -> Thing:
        first = value(nodes[0])
        return (
            self._joined(nodes[0], op, first, lambda: self._short_circuit(op, nodes[1:], value)) if nodes[1:] else first
        )

    def _joined(self, node: ast.expr, op: ast.boolop, first: Thing, rest: Callable[[], Thing]) -> Thing:
        """`first and rest()`, or `first or rest()`."""
        is_and = isinstance(op, ast.And)
        if isinstance(first, Number) and first.type is BOOL and first.constant is None:
            take_back, effects = self.checkpoint(), self.side_effects
            with self.block() as code:
                second = rest()
            if not code and effects == self.side_effects and isinstance(second, Number) and second.type is BOOL:
                return scalars.join(op, first, second)
            take_back()
            test, first = first, replace(literal(not is_and), numpy=first.numpy)
        else:
            first = self.pin(first)
            test = operators.truth(self, first)
        return self._either(node, test, *((rest, lambda: first) if is_and else (lambda: first, rest)))

    def _either(self, node: ast.expr, test: Number, yes: Callable[[], Thing], no: Callable[[], Thing]) -> Thing:
        if test.constant is not None:
            return yes() if test.constant else no()
        name, before = f"choice@{node.lineno}:{node.col_offset}:{id(node)}", self.variables
        branches, outcomes = [], []
        for make in (yes, no):
            self.variables = dict(before)
            with self.block() as code:
                thing = make()
            branches.append((code, thing))
            outcomes.append(self.variables)
        is_plain = all(is_flat(thing) and getattr(thing, "flavour", "") != "list" for _, thing in branches)
        for k, (code, thing) in enumerate([] if is_plain else branches):
            self.variables = outcomes[k]
            with self.block(code):
                variables.bind(self, name, thing)
            outcomes[k] = self.variables
        # A number that := gives in one branch is for code that tests the same condition.
        news = {key: each for outcome in outcomes for key, each in outcome.items() if isinstance(each, Number)}
        self.variables = {key: replace(each, constant=None) for key, each in news.items()}
        self.variables |= variables.merge(self, *outcomes) or {}
        if is_plain:
            return vectors.chosen(self, test, *branches)
        self.emit(ast.If(test.code, branches[0][0], branches[1][0]))
        if isinstance(found := self.variables[name], Unusable):
            self.variables[name] = replace(found, problem=found.problem.replace("`choice`", "This"))
        result = variables.read(self, name)
        variables.forget(self, name)
        return result

    def _call(self, node: ast.Call) -> Thing:
        function = self.value(node.func)
        if isinstance(function, Static) and not self._is_callable(function.value):
            functions.refuse_call(self, function.value, ast.unparse(node.func))
        names = [
            keyword.arg or self.refuse("** is outside the subset.", "Name each argument.") for keyword in node.keywords
        ]
        owner = [function.owner] if isinstance(function, Method) else []
        things = self._spread([*node.args, *(keyword.value for keyword in node.keywords)], *owner)
        arguments, keywords = things[: len(things) - len(names)], things[len(things) - len(names) :]
        self.call_site = node
        target = function.function if isinstance(function, Method) else function
        return self.apply(target, *arguments, **dict(zip(names, keywords, strict=True)))

    @staticmethod
    def _is_callable(function: object) -> bool:
        function = function.__func__ if inspect.ismethod(function) and isinstance(function.__self__, type) else function
        return functions.is_library(function) or (
            isinstance(function, FunctionType) and not hasattr(function, "__wrapped__")
        )

    def apply(self, function: Any, *arguments: Thing, **keywords: Thing) -> Thing:
        if isinstance(function, Method):
            return self.apply(function.function, function.owner, *arguments, **keywords)
        if isinstance(function, Part):
            return self.apply(members.read(self, function, "__call__"), *arguments, **keywords)
        if isinstance(function, Closure):
            return self._call_closure(function, arguments, keywords)
        function = function.value if isinstance(function, Static) else function
        if not self._is_callable(function):
            functions.refuse_call(self, function, getattr(function, "__name__", "This call"))
        if inspect.ismethod(function):
            return self.apply(function.__func__, Static(function.__self__), *arguments, **keywords)
        if functions.is_library(function):
            return functions.call_library(self, function, arguments, keywords)
        source = self.states.source(function)
        if source.tree.args.vararg or source.tree.args.kwarg:
            self.refuse(
                f"{function.__name__} takes *args or **kwargs, which are outside the subset.", "Name each argument."
            )
        return self._invoke(source, functions.bound(self, source.signature, function.__name__, arguments, keywords))

    def _call_closure(self, closure: Closure, arguments: tuple[Thing, ...], keywords: Mapping[str, Thing]) -> Thing:
        node = closure.node
        if node.args.defaults or node.args.vararg or node.args.kwarg or node.args.kwonlyargs or node.args.posonlyargs:
            self.refuse("A lambda or an inner function takes plain arguments only.", "Define it at the top level.")
        parameters = [inspect.Parameter(each.arg, inspect.Parameter.POSITIONAL_OR_KEYWORD) for each in node.args.args]
        given = functions.bound(self, inspect.Signature(parameters), "the function", arguments, keywords)
        if isinstance(node, ast.Lambda):
            return functions.inline(self, node, closure.view, given)
        source, captured = self.source.inner(node)
        return self._invoke(source, given | {name: variables.read(self, name) for name in captured})

    def _invoke(self, source: Source, arguments: dict[str, Thing]) -> Thing:
        hints = source.hints()
        for name, thing in arguments.items():
            arguments[name] = calls.passable(self, variables.as_hinted(thing, hints.get(name)))
        return calls.invoke(self, self.callee(source, arguments), arguments)
