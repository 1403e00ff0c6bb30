"""Rewrites statements. A refused one is listed and skipped, so that one build shows all that is wrong."""

import ast
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from socfmu.fmu_src.translate.rewrite import assignments, calls, patterns, scalars, sharing, variables, vectors
from socfmu.fmu_src.translate.rewrite.expressions import Expressions
from socfmu.fmu_src.translate.rewrite.frame import Refused, Unusable, Variables
from socfmu.fmu_src.translate.rewrite.things import (
    NOTHING,
    UNBOUNDED,
    Closure,
    Number,
    Static,
    Store,
    Thing,
    Vector,
    call,
    leaves,
    literal,
    size,
)
from socfmu.fmu_src.translate.source import TranslationError, stored_names
from socfmu.fmu_src.translate.values import BOOL, MAX_MESSAGE_VALUES

_MENDS: dict[type, str] = {
    **dict.fromkeys((ast.Import, ast.ImportFrom), "Import at the top of the file."),
    **dict.fromkeys((ast.Global, ast.Nonlocal), "Keep the value in `self`, or return it."),
    ast.Try: "Test for the bad case with `if` instead.",
    ast.Delete: "Leave it out. To drop the first item of a window, write `a = a[1:] + [x]`.",
}


@dataclass
class _Loop:
    """The variables on each way out of a turn."""

    flag: ast.expr | None
    """For a loop with `else`, the variable that `break` clears."""
    breaks: list[Variables | None] = field(default_factory=list)
    ends: list[Variables | None] = field(default_factory=list)


class Statements(Expressions):
    reachable = True
    result: Thing | None = None
    result_twins = frozenset[Store]()
    _loop = _Loop(None)

    def body(self, nodes: list[ast.stmt]) -> None:
        for node in nodes:
            if self.reachable:
                self.line = node.lineno
                if not self.attempt(partial(self._statement, node)):
                    self._skip(node)

    def attempt(self, write: Callable[[], object]) -> bool:
        try:
            write()
        except TranslationError as refusal:
            self.refusals.append(refusal)
        except Refused:
            pass
        else:
            return True
        return False

    def _skip(self, node: ast.stmt) -> None:
        """What a refused statement assigns draws no further refusals. The statements inside it are still looked at."""
        self.variables |= dict.fromkeys(stored_names(node), Unusable())
        stores = [
            each for each in ast.walk(node) if isinstance(each, ast.Attribute) and isinstance(each.ctx, ast.Store)
        ]
        self.states.refused |= {each.attr for each in stores}
        outer, self._loop = self._loop, _Loop(None)
        if isinstance(node, ast.If | ast.For | ast.While | ast.Try | ast.With):
            for nodes in (node.body, getattr(node, "orelse", [])):
                before = dict(self.variables)
                self.body(nodes)
                self.variables, self.reachable = before, True
        self._loop, self.reachable = outer, not isinstance(node, ast.Return | ast.Raise)

    def _statement(self, node: ast.stmt) -> None:
        match node:
            case ast.Pass() | ast.Expr(value=ast.Constant()):
                pass
            case ast.Expr():
                for leaf in leaves(self.optional(node.value)).values():
                    if not isinstance(code := self.last_use(leaf.code), ast.Name):
                        self.emit(ast.Expr(code))
            case ast.Assign():
                assignments.assign(self, node.targets, self.copied(node.value))
            case ast.AnnAssign():
                assignments.annotated(self, node)
            case ast.AugAssign():
                assignments.augmented(self, node)
            case ast.If():
                self._branch(self.condition(node.test), lambda: self.body(node.body), lambda: self.body(node.orelse))
            case ast.Match():
                variables.bind(self, f"subject@{id(node)}", self.value(node.subject))
                self.body(patterns.as_ifs(self, f"subject@{id(node)}", node.cases))
            case ast.For() | ast.While():
                self._loop_with_else(node)
            case ast.Break() | ast.Continue():
                if isinstance(node, ast.Break) and self._loop.flag:
                    self.assign(self._loop.flag, ast.Constant(False))
                (self._loop.breaks if isinstance(node, ast.Break) else self._loop.ends).append(dict(self.variables))
                self._leave(type(node)())
            case ast.Return():
                self.give_back(NOTHING if node.value is None else self.copied(node.value))
            case ast.Raise():
                message = node.exc.args[0] if isinstance(node.exc, ast.Call) and node.exc.args else None
                name = ast.unparse(node.exc.func if isinstance(node.exc, ast.Call) else node.exc or node)
                self._raise(message, name)
            case ast.Assert():
                fails = scalars.unary(self, ast.Not(), self.condition(node.test))
                self._branch(
                    fails, lambda: self._raise(node.msg, f"assert {ast.unparse(node.test)} failed"), lambda: None
                )
            case ast.FunctionDef(decorator_list=[]):
                variables.bind(self, node.name, Closure(node, self.view))
            case ast.With(items=[ast.withitem(ast.Call() as manager, None)]) if self._is_errstate(manager):
                self.body(node.body)
            case _:
                mend = _MENDS.get(type(node), "Use assignments, calls, if, for, while and return.")
                self.refuse(f"`{ast.unparse(node).splitlines()[0]}` is outside the subset.", mend)

    def _is_errstate(self, manager: ast.Call) -> bool:
        """NumPy's warnings may be silenced: the C gives none."""
        modes = {ast.unparse(keyword.value) for keyword in manager.keywords}
        return self.source.static(manager.func) is np.errstate and modes <= {"'ignore'", "'warn'"}

    def give_back(self, thing: Thing) -> None:
        self.result, twins = calls.give_back(self, thing, self.result)
        self.result_twins |= twins
        self.reachable = False

    def _leave(self, statement: ast.stmt) -> None:
        self.emit(statement)
        self.reachable = False

    def _raise(self, message: ast.expr | None, otherwise: str) -> None:
        parts = message.values if isinstance(message, ast.JoinedStr) else [message] if message else []
        things = self.operands([part.value if isinstance(part, ast.FormattedValue) else part for part in parts])
        pieces: list[ast.expr] = []
        for thing in things or [Static(otherwise)]:
            if isinstance(thing, Static):
                pieces.append(ast.Constant(str(thing.value)))
            elif (
                isinstance(thing, Number)
                and sum(isinstance(p, ast.FormattedValue) for p in pieces) < MAX_MESSAGE_VALUES
            ):
                pieces.append(ast.FormattedValue(thing.code, -1))
            else:
                mend = f'Write f"..." with at most {MAX_MESSAGE_VALUES} numbers in the message, and no arrays.'
                self.refuse("This message is outside the subset.", mend)
        self._leave(ast.Raise(call(ValueError, ast.JoinedStr(pieces))))

    def _go_on(self, *paths: Variables | None) -> None:
        after = variables.merge(self, *paths)
        self.variables, self.reachable = dict(after or {}), after is not None

    def _here(self) -> Variables | None:
        return dict(self.variables) if self.reachable else None

    def _branch(self, test: Number, yes: Callable[[], None], no: Callable[[], None]) -> None:
        if test.constant is not None:
            return yes() if test.constant else no()
        code, before, line = self.last_use(test.code), self._here(), self.line
        bodies, outcomes = [], []
        for write in (yes, no):
            self._go_on(before)
            with self.block() as body:
                write()
            bodies.append(body)
            outcomes.append(self._here())
        self.line = line
        self.emit(ast.If(code, bodies[0], bodies[1]))
        return self._go_on(*outcomes)

    def _loop_with_else(self, node: ast.For | ast.While) -> None:
        flag = self.name("finished") if node.orelse else None
        if flag:
            self.assign(flag, ast.Constant(True))
        outer = self._loop
        try:
            finished = self._for(node, flag) if isinstance(node, ast.For) else self._while(node, flag)
        finally:
            inner, self._loop = self._loop, outer
        self._go_on(finished)
        if flag:
            with self.when(Number(flag, BOOL)):
                self.body(node.orelse)
        self._go_on(self._here(), *inner.breaks)

    def _turns(self, node: ast.For | ast.While, flag: ast.expr | None, write: Callable[[], None]) -> Variables:
        """Write the loop until the variables at the start of a turn allow for all that a turn does. Returns those."""
        stored = stored_names(node)
        entry: Variables = {
            name: replace(each, constant=None)
            if name.partition(".")[0] in stored and isinstance(each, Number)
            else each
            for name, each in self.variables.items()
        }
        take_back = self.checkpoint()
        while True:
            self._loop = _Loop(flag)
            self._go_on(entry)
            self.line = node.lineno
            write()
            again = variables.merge(self, entry, *self._loop.ends) or {}
            if again.keys() == entry.keys() and all(again[name] is each for name, each in entry.items()):
                return entry
            entry = again
            take_back()

    def _turn(self, node: ast.For | ast.While) -> None:
        self.body(node.body)
        self._loop.ends.append(self._here())
        self.line = node.lineno

    def _while(self, node: ast.While, flag: ast.expr | None) -> Variables | None:
        finished: list[Variables | None] = []

        def write() -> None:
            self.trips.append(UNBOUNDED)
            try:
                with self.block() as body:
                    test = self.condition(node.test)
                    finished.append(None if test.constant else self._here())
                    head = test.code if test.constant is None else ast.Constant(bool(test.constant))
                    if body:
                        with self.when(scalars.unary(self, ast.Not(), test)):
                            self.emit(ast.Break())
                        head = ast.Constant(True)
                    self._turn(node)
            finally:
                self.trips.pop()
            self.emit(ast.While(head, body, []))

        self._turns(node, flag, write)
        return finished[-1]

    def _for(self, node: ast.For, flag: ast.expr | None) -> Variables | None:
        items, changed = self.value(node.iter), {name for each in node.body for name in stored_names(each)}
        vector = items if isinstance(items, Vector) and items.span else vectors.steady(self, items)
        if isinstance(node.iter, ast.Name) and node.iter.id in changed:
            vector = vectors.as_vector(self, self.hold(vector))
        elif not vector.arrays and not vector.span:
            self._refuse_rebinding(node, changed)
        name = self._counter_name(node, vector, changed)
        watched = f"loop@{id(node)}"
        self.variables[watched] = vector
        gone = Unusable(
            f"`{name}` may have no value here.",
            "Assign it before the loop.",
            partial(sharing.learn, self.facts.loose, name),
        )
        self.variables |= {name: gone} if name else {}

        def write() -> None:
            counter = variables.places_for(self, name, literal(0))[0] if name else None
            with self.loop(*(vector.span or vectors.indices(self, vector)), vector.length, counter) as index:
                assignments.store(self, node.target, index if vector.span else vector.at(index))
                self._turn(node)

        entry = self._turns(node, flag, write)
        if isinstance(entry[watched], Unusable):
            self._refuse_change()
        ends = self._loop.ends if size(vector).constant else [entry]
        finished = variables.merge(self, *ends)
        for path in filter(None, (finished, *self._loop.breaks)):
            del path[watched]
            path |= {name: gone} if name else {}
        return finished

    def _refuse_rebinding(self, node: ast.For, changed: set[str]) -> None:
        for each in ast.walk(node.iter):
            if isinstance(each, ast.Name) and each.id in changed and isinstance(self.variables.get(each.id), Vector):
                self._refuse_change()

    def _refuse_change(self) -> None:
        self.refuse("This loop changes the array that it runs over.", "Loop over a copy, as in `for x in list(a)`.")

    def _counter_name(self, node: ast.For, vector: Vector, changed: set[str]) -> str:
        """The user's variable that can be the loop's own counter, if there is one."""
        match node:
            case ast.For(target=ast.Name(id=name)) if vector.span:
                pass
            case ast.For(
                target=ast.Tuple(elts=[ast.Name(id=name), other]), iter=ast.Call(args=[_], keywords=[]) as made
            ):
                if self.source.static(made.func) is not enumerate or name in stored_names(other):
                    return ""
            case _:
                return ""
        return "" if name in changed or name in self.facts.loose else name
