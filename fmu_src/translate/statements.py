"""Translates statements and control flow, each to a list of lines of C."""

import ast
from dataclasses import replace

from socfmu.fmu_src.translate import text
from socfmu.fmu_src.translate.assignments import Assignments
from socfmu.fmu_src.translate.expressions import Expressions
from socfmu.fmu_src.translate.scope import Scope, merge
from socfmu.fmu_src.translate.values import (
    FLOAT,
    INT,
    NONE,
    Array,
    Binding,
    Tuple,
    Type,
    Value,
    as_float,
    as_int,
    derived,
    describe,
    literal,
)

MAX_MESSAGE_VALUES = 4
"""As many numbers as a fault record of support.c holds."""
_MAX_MESSAGE_LETTERS = 1000
"""C99 promises string literals of 4095 bytes only."""
_UNWATCHED_TURNS = 10_000
"""A loop known to take no more turns, inner loops included, is not counted as it runs: the loop around it pays."""
_MENDS: dict[type, str] = {
    ast.Try: "Test for the bad case with `if` instead.",
    ast.Global: "Keep the value in the block, with State().",
    ast.Import: "Import at the top of the file.",
    ast.ImportFrom: "Import at the top of the file.",
    ast.FunctionDef: "Define the function at the top level of the file, or as a method.",
    ast.Assert: "Write `if not ...: raise ValueError(...)`.",
    ast.Match: "Write `if` and `elif`.",
}


def indented(lines: list[str]) -> list[str]:
    return [f"    {line}" if line else "" for line in lines]


def _stored_names(loop: ast.For | ast.While) -> set[str]:
    return {node.id for node in ast.walk(loop) if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)}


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
        match node:
            case ast.Pass() | ast.Expr(value=ast.Constant()):
                return []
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
            case ast.For(orelse=[_, *_]) | ast.While(orelse=[_, *_]):
                self.refuse(node, "A loop's `else` is outside the subset.", "Set a flag before `break`.")
            case ast.For():
                return self._for(node)
            case ast.While():
                return self._while(node)
            case ast.Break() | ast.Continue():
                self._has_break |= isinstance(node, ast.Break)
                return self._leave([f"{ast.unparse(node)};"])
            case ast.Return():
                return self._leave([self._return(node)])
            case ast.Raise():
                return self._leave(self._raise(node))
        mend = _MENDS.get(type(node), "Use assignments, calls, if, for, while and return.")
        self.refuse(node, f"`{ast.unparse(node).splitlines()[0]}` is outside the subset.", mend)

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
        stored = _stored_names(node)
        loops = [loop for loop in ast.walk(node) if isinstance(loop, ast.For)]
        counters = {n.id for loop in loops for n in ast.walk(loop.target) if isinstance(n, ast.Name)}
        self.scope.known = {
            name: self.scope.variable(name, value.type) if name in stored else value
            for name, value in self.scope.known.items()
            if name not in counters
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
        """`for k in range(...)`, `for x in array` or `for k, x in enumerate(array)`."""
        function = self.scope.source.static(node.iter.func) if isinstance(node.iter, ast.Call) else None
        arguments = node.iter.args if isinstance(node.iter, ast.Call) and not node.iter.keywords else []
        targets = node.target.elts if isinstance(node.target, ast.Tuple) else [node.target]
        names = [target for target in targets if isinstance(target, ast.Name)]
        if not len(targets) == len({name.id for name in names}) == (2 if function is enumerate else 1):
            self.refuse(node, "This loop is outside the subset.", "Write `for k in range(n)` and index the arrays.")
        setup: list[str] = []
        array = None
        if function is range and 1 <= len(arguments) <= 3:
            start, stop, step = self._range(node, arguments, setup)
        else:
            array = self._iterated(arguments[0] if function is enumerate and len(arguments) == 1 else node.iter)
            assert isinstance(array.type, Array)
            start, stop, step = literal(0), literal(array.type.length), 1
            array = self._once(array, setup)
        after = self._enter_loop(node)
        if function in (range, enumerate):
            counter = self._counter(names[0])
        else:
            counter = self.scope.temporary(start)[1]
        bounds = (start.low, stop.high - 1) if step > 0 else (stop.low + 1, start.high)
        counter = replace(counter, low=min(bounds), high=max(bounds)) if bounds[0] <= bounds[1] else counter
        if function in (range, enumerate):
            self.scope.known[names[0].id] = counter
        first = [] if array is None else self.assignments.store(names[-1], self.expressions.item(node, array, counter))
        self.assignments.loop_names += [name.id for name in names]
        outer_turns, self.scope.turns = self.scope.turns, 0
        lines = first + self._loop_body(node, after)
        del self.assignments.loop_names[-len(names) :]
        k = counter.code
        advance = {1: f"{k}++", -1: f"{k}--"}.get(step, f"{k} += {step}")
        test = f"{k} {'<' if step > 0 else '>'} {stop.within(Binding.SUM)}"
        turns = max(bounds[1] - bounds[0] + 1, 0) * (1 + self.scope.turns)
        if turns > _UNWATCHED_TURNS:
            test, turns = f"{test} && {self._watch(node)}", 0
        self.scope.turns = outer_turns + turns
        begin = "" if start.code == k else f"{k} = {start.code}"
        return [*setup, f"for ({begin}; {test}; {advance}) {{", *indented(lines), "}"]

    def _counter(self, name: ast.Name) -> Value:
        if self.scope.types.get(name.id, INT) is not INT:
            self.refuse(name, f"`{name.id}` is not an int elsewhere in this function.", "Count with another name.")
        self.assignments.store(name, literal(0))
        return self.scope.variable(name.id, INT)

    def _iterated(self, node: ast.expr) -> Value:
        array = None if isinstance(node, ast.Call | ast.Tuple | ast.List) else self.expressions.value(node)
        if array is None or not isinstance(array.type, Array):
            self.refuse(node, "A loop runs over range(), an array or enumerate(array).", "Index with range() instead.")
        if isinstance(node, ast.Name) and node.id in self.scope.own_lists:
            self.refuse(node, "A local list cannot be looped over.", f"Write `for k in range(len({node.id}))`.")
        return array

    def _once(self, value: Value, setup: list[str]) -> Value:
        """Python evaluates what a loop runs over once, before the first turn."""
        if value.constant is not None:
            return value
        step, held = self.scope.temporary(value)
        setup.append(f"{step};")
        return held

    def _range(self, node: ast.For, arguments: list[ast.expr], setup: list[str]) -> tuple[Value, Value, int]:
        values = [self.expressions.number(argument) for argument in arguments]
        if any(value.type is FLOAT for value in values):
            self.refuse(node, "range() takes ints.", "Convert with int(), or divide with //.")
        step = values.pop().constant if len(values) == 3 else 1
        if not step:
            self.refuse(node, "The step of range() must be a constant other than 0.", "Write a while loop.")
        start, stop = [literal(0), *map(as_int, values)][-2:]
        if start.writes or stop.writes:
            start = self._once(start, setup)
        limit = arguments[len(values) - 1]
        if not isinstance(limit, ast.Name) or limit.id in _stored_names(node):
            stop = self._once(stop, setup)
        return start, stop, int(step)

    def _return(self, node: ast.Return) -> str:
        if node.value is None or (isinstance(node.value, ast.Constant) and node.value.value is None):
            if self.returns is not NONE:
                self.refuse(node, f"This must return {describe(self.returns)}.", "Return a value.")
            return "return;"
        if isinstance(node.value, ast.Tuple) and isinstance(self.returns, Tuple):
            kind = self.returns
            if len(node.value.elts) != len(kind.items):
                self.refuse(node, f"This must return {describe(kind)}.", "Match the annotation.")
            items = [
                self.scope.converted(item, self.expressions.value(item), item_type, "The result")
                for item, item_type in zip(node.value.elts, kind.items, strict=True)
            ]
            maker = f"{self.scope.program.c_type(kind)}_of"
            value = self.scope.in_order(
                items, lambda *held: derived(f"{maker}({', '.join(item.code for item in held)})", kind, *held)
            )
        else:
            value = self.scope.converted(node, self.expressions.value(node.value), self.returns, "The result")
        return f"{value.code}; return;" if self.returns is NONE else f"return {value.code};"

    def _raise(self, node: ast.Raise) -> list[str]:
        message = node.exc.args[0] if isinstance(node.exc, ast.Call) and len(node.exc.args) == 1 else None
        pieces = message.values if isinstance(message, ast.JoinedStr) else [message]
        template = ""
        values: list[str] = []
        for piece in pieces:
            if isinstance(piece, ast.FormattedValue) and len(values) < MAX_MESSAGE_VALUES:
                template += "\x01"
                values.append(as_float(self.expressions.number(piece.value)).code)
            elif isinstance(piece, ast.Constant) and isinstance(piece.value, str):
                template += piece.value.replace("\x01", " ").replace("\x00", " ")
            else:
                mend = f'Write `raise ValueError(f"...")` with at most {MAX_MESSAGE_VALUES} numbers in the message.'
                self.refuse(node, "This `raise` is outside the subset.", mend)
        numbers = ", ".join(values + ["0.0"] * (MAX_MESSAGE_VALUES - len(values)))
        quoted = text.string(template[:_MAX_MESSAGE_LETTERS])
        return [f"py_raise({quoted}, {numbers}, {self.scope.site(node)});", self.return_nothing()]
