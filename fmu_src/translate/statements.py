"""Translates statements and control flow, each to a list of lines of C."""

import ast
from dataclasses import replace

from socfmu.fmu_src.translate import text, values
from socfmu.fmu_src.translate.assignments import Assignments
from socfmu.fmu_src.translate.expressions import Expressions
from socfmu.fmu_src.translate.scope import Scope, merge
from socfmu.fmu_src.translate.source import stored_names
from socfmu.fmu_src.translate.values import (
    INT,
    NONE,
    Binding,
    Tuple,
    Type,
    Value,
    as_float,
    literal,
)

MAX_MESSAGE_VALUES = values.MAX_MESSAGE_VALUES
_MAX_MESSAGE_LETTERS = 1000
"""C99 promises string literals of 4095 bytes only."""
_UNWATCHED_TURNS = 10_000
"""A loop known to take no more turns, inner loops included, is not counted as it runs: the loop around it pays."""


def indented(lines: list[str]) -> list[str]:
    return [f"    {line}" if line else "" for line in lines]


class Statements:
    def __init__(self, scope: Scope, returns: Type) -> None:
        self.scope = scope
        self.returns = returns
        self.expressions = Expressions(scope)
        self.assignments = Assignments(self.expressions)
        self.refuse = scope.refuse
        self.reachable = True
        self._has_break = False

    def body(self, nodes: list[ast.stmt]) -> list[str]:
        return [line for node in nodes if self.reachable for line in self._statement(node)]

    def return_nothing(self) -> str:
        """The return by which a function leaves after a fault."""
        if isinstance(self.returns, Tuple):
            return f"return {self.scope.program.c_type(self.returns)}_of({', '.join('0' * len(self.returns.items))});"
        return "return;" if self.returns is NONE else "return 0;"

    def _statement(self, node: ast.stmt) -> list[str]:
        self.scope.line = getattr(node, "lineno", self.scope.line)
        match node:
            case ast.Expr():
                value = self.expressions.value(node.value)
                return [f"{value.code};" if value.type is NONE else f"(void){value.within(Binding.UNARY)};"]
            case ast.Assign():
                return self.assignments.assign(node.targets, node.value)
            case ast.AnnAssign():
                return self.assignments.annotated(node)
            case ast.AugAssign():
                return self.assignments.augmented(node)
            case ast.If():
                return self._if(node)
            case ast.For():
                return self._for(node)
            case ast.While():
                return self._while(node)
            case ast.Break() | ast.Continue():
                self._has_break |= isinstance(node, ast.Break)
                return self._leave(["break;" if isinstance(node, ast.Break) else "continue;"])
            case ast.Return():
                return self._leave([self._return(node)])
            case ast.Raise():
                return self._leave(self._raise(node))
        raise AssertionError(f"{ast.dump(node)} is not in the core")

    def _leave(self, lines: list[str]) -> list[str]:
        self.reachable = False
        return lines

    def _if(self, node: ast.If) -> list[str]:
        test, before = self.expressions.condition(node.test), self.scope.known
        branches, outcomes = [], []
        for nodes in (node.body, node.orelse):
            self.scope.known, self.reachable = dict(before), True
            branches.append(self.body(nodes))
            outcomes.append(self.scope.known if self.reachable else None)
        after = merge(*outcomes)
        self.scope.known, self.reachable = after or {}, after is not None
        lines, otherwise = [f"if ({test.code}) {{", *indented(branches[0])], branches[1]
        if len(node.orelse) == 1 and isinstance(node.orelse[0], ast.If):
            return [*lines, f"}} else {otherwise[0]}", *otherwise[1:]]
        return [*lines, *(["} else {", *indented(otherwise)] if otherwise else []), "}"]

    def _enter_loop(self, node: ast.For | ast.While) -> dict[str, Value]:
        """Forget the bounds of what the loop changes, and return what will still be known after it."""
        stored = stored_names(node)
        self.scope.known = {
            name: self.scope.variable(name, value.type) if name in stored else value
            for name, value in self.scope.known.items()
        }
        return dict(self.scope.known)

    def _loop_body(self, node: ast.For | ast.While, after: dict[str, Value], endless: bool = False) -> list[str]:
        outer_break, self._has_break = self._has_break, False
        lines = self.body(node.body)
        self.scope.known, self.reachable = after, self._has_break or not endless
        self._has_break = outer_break
        return lines

    def _watch(self, node: ast.For | ast.While) -> str:
        """The test that charges one turn of the loop just translated to the budget of the tick."""
        return f"py_turn({1 + self.scope.turns}, {self.scope.site(node)})"

    def _while(self, node: ast.While) -> list[str]:
        after = self._enter_loop(node)
        outer_turns, self.scope.turns = self.scope.turns, 0
        test = self.expressions.condition(node.test)
        body = self._loop_body(node, after, endless=bool(test.constant))
        head = f"while ({test.within(Binding.COMPARISON)} && {self._watch(node)}) {{"
        self.scope.turns = outer_turns
        lines = [head, *indented(body), "}"]
        return lines if self.reachable else [*lines, self.return_nothing()]

    def _for(self, node: ast.For) -> list[str]:
        """`for k in range(start, stop, step)`, whose body leaves k alone."""
        assert isinstance(node.iter, ast.Call)
        assert isinstance(node.target, ast.Name)
        setup: list[str] = []
        start, stop, stride = map(self.expressions.number, node.iter.args)
        limit, step = node.iter.args[1], stride.low
        if stop.constant is None and (not isinstance(limit, ast.Name) or limit.id in stored_names(node)):
            assignment, stop = self.scope.temporary(stop)  # Python evaluates it once.
            setup.append(f"{assignment};")
        self.assignments.store(node.target, literal(0))
        after = self._enter_loop(node)
        counter = self.scope.variable(node.target.id, INT)
        bounds = (start.low, stop.high - 1) if step > 0 else (stop.low + 1, start.high)
        counter = replace(counter, low=min(bounds), high=max(bounds)) if bounds[0] <= bounds[1] else counter
        self.scope.known[node.target.id] = counter
        outer_turns, self.scope.turns = self.scope.turns, 0
        lines = self._loop_body(node, after)
        k = counter.code
        advance = {1: f"{k}++", -1: f"{k}--"}.get(step, f"{k} += {step}")
        test = f"{k} {'<' if step > 0 else '>'} {stop.within(Binding.SUM)}"
        turns = max(bounds[1] - bounds[0] + 1, 0) * (1 + self.scope.turns)
        if turns > _UNWATCHED_TURNS:
            test, turns = f"{test} && {self._watch(node)}", 0
        self.scope.turns = outer_turns + turns
        begin = "" if start.code == k else f"{k} = {start.code}"
        return [*setup, f"for ({begin}; {test}; {advance}) {{", *indented(lines), "}"]

    def _return(self, node: ast.Return) -> str:
        if node.value is None:
            return "return;"
        if isinstance(node.value, ast.Tuple):
            items = ", ".join(self.expressions.number(item).code for item in node.value.elts)
            return f"return {self.scope.program.c_type(self.returns)}_of({items});"
        return (
            f"return {self.scope.converted(node, self.expressions.value(node.value), self.returns, 'The result').code};"
        )

    def _raise(self, node: ast.Raise) -> list[str]:
        assert isinstance(node.exc, ast.Call)
        assert isinstance(node.exc.args[0], ast.JoinedStr)
        template, codes = "", []
        for piece in node.exc.args[0].values:
            if isinstance(piece, ast.FormattedValue):
                template += "\x01"
                codes.append(as_float(self.expressions.number(piece.value)).code)
            elif isinstance(piece, ast.Constant):
                template += str(piece.value).replace("\x01", " ").replace("\x00", " ")
        numbers = ", ".join(codes + ["0.0"] * (MAX_MESSAGE_VALUES - len(codes)))
        quoted = text.string(template[:_MAX_MESSAGE_LETTERS])
        return [f"py_raise({quoted}, {numbers}, {self.scope.site(node)});", self.return_nothing()]
