"""Comprehensions and generator expressions become loops."""

import ast
from collections.abc import Callable
from dataclasses import replace

from socfmu.fmu_src.translate.rewrite import indexing, vectors
from socfmu.fmu_src.translate.rewrite.frame import Frame
from socfmu.fmu_src.translate.rewrite.things import Group, Number, Stream, Thing, Vector, describe, literal, size


def unpacked(frame: Frame, targets: list[ast.expr], thing: Thing) -> list[Thing]:
    """The thing for each target of `a, b, *rest = thing`."""
    if not isinstance(thing, Group | Vector | Stream):
        frame.refuse(f"This {describe(thing)} cannot be unpacked.", "Unpack a tuple, a list or an array.")
    whole = thing if isinstance(thing, Group) else vectors.as_vector(frame, thing)
    length = len(whole.items) if isinstance(whole, Group) else size(whole).constant
    stars = [k for k, target in enumerate(targets) if isinstance(target, ast.Starred)]
    if length is None and not stars and isinstance(whole, Vector):
        vectors.require_size(frame, whole, replace(whole, length=len(targets), count=None))
    elif length is not None and (length < len(targets) - 1 if stars else length != len(targets)):
        frame.refuse(f"{length} values go to {len(targets)} names.", "Give each value a name.")
    whole = replace(whole, flavour="list")
    items = []
    for k in range(len(targets)):
        from_end = k - len(targets)
        key: Thing | indexing.Slice = literal(from_end if stars and k > stars[0] else k)
        if k in stars:
            key = indexing.Slice(literal(k), *([literal(from_end + 1)] if from_end < -1 else []))
        items.append(indexing.read(frame, whole, key))
    return items


def names_for(frame: Frame, target: ast.expr, thing: Thing) -> dict[str, Thing]:
    if isinstance(target, ast.Name):
        return {target.id: thing if target.id == "_" else frame.pin(vectors.settled(frame, thing), target.id)}
    if not isinstance(target, ast.Tuple | ast.List):
        frame.refuse(f"`{ast.unparse(target)}` cannot be the variable of a comprehension.", "Use plain names.")
    pairs = zip(target.elts, unpacked(frame, target.elts, thing), strict=True)
    return {name: item for each, part in pairs for name, item in names_for(frame, each, part).items()}


def generator(frame: Frame, node: ast.GeneratorExp | ast.ListComp) -> Stream:
    view, is_whole = frame.view, [not any(clause.ifs for clause in node.generators)]

    def each(body: Callable[[Thing], None]) -> None:
        consumer = frame.view

        def clause(depth: int) -> None:
            if depth == len(node.generators):
                item = frame.value(node.elt)
                with frame.seeing(consumer, {}):
                    return body(item)
            items = vectors.steady(frame, frame.value(node.generators[depth].iter))
            is_whole.append(items.count is None)
            return vectors.iterate(frame, items, lambda item: turn(depth, item))

        def turn(depth: int, item: Thing) -> None:
            with frame.seeing(frame.view, names_for(frame, node.generators[depth].target, item)):
                filtered(depth, node.generators[depth].ifs)

        def filtered(depth: int, tests: list[ast.expr]) -> None:
            if not tests:
                return clause(depth + 1)
            with frame.when(frame.condition(tests[0])):
                return filtered(depth, tests[1:])

        with frame.seeing(view, {}):
            _without_walrus(frame, node, lambda: clause(0))

    return Stream(each, len(node.generators) > 1, lambda: all(is_whole))


def listed(frame: Frame, node: ast.ListComp) -> Vector:
    clause, *others = node.generators
    if others or clause.ifs:
        return vectors.collect(frame, generator(frame, node), "list")
    items, goals = vectors.steady(frame, frame.value(clause.iter)), []

    def turn(index: Number) -> None:
        with frame.seeing(frame.view, names_for(frame, clause.target, items.at(index))):
            item = frame.value(node.elt)
        goals.append(vectors.allocate(frame, item, items.length, "list"))
        vectors.put(frame, goals[0], index, item)

    count = items.count and frame.pin(items.count, "count")
    _without_walrus(frame, node, lambda: vectors.loop_over(frame, items, turn))
    return replace(goals[0], count=count)


def _without_walrus(frame: Frame, node: ast.expr, write: Callable[[], None]) -> None:
    """A name that `:=` assigns in a comprehension lives for one turn."""
    names = [each.target.id for each in ast.walk(node) if isinstance(each, ast.NamedExpr)]
    for name in names:
        if name in frame.variables:
            frame.refuse(f"In a comprehension, := cannot change `{name}`.", "Use a new name, or write a for loop.")
    write()
    for name in names:
        frame.variables.pop(name, None)
