"""Rewrites assignments."""

import ast
import typing
from dataclasses import replace

from socfmu.fmu_src.translate.rewrite import (
    comprehensions,
    functions,
    indexing,
    members,
    operators,
    resizing,
    variables,
    vectors,
)
from socfmu.fmu_src.translate.rewrite.expressions import Expressions
from socfmu.fmu_src.translate.rewrite.things import Group, Number, Part, Thing, Vector, describe, is_flat, leaves
from socfmu.fmu_src.translate.source import stored_names

_MEMORY = ast.Attribute | ast.Subscript | ast.Call


def assign(frame: Expressions, targets: list[ast.expr], thing: Thing) -> None:
    if len(targets) == 1:
        return store(frame, targets[0], thing)
    name = f"value@{id(targets[0])}"
    variables.bind(frame, name, thing)
    for target in targets:
        store(frame, target, variables.read(frame, name))
    return variables.forget(frame, name)


def store(frame: Expressions, target: ast.expr, thing: Thing) -> None:
    match target:
        case ast.Name():
            variables.bind(frame, target.id, thing)
        case ast.Starred():
            store(frame, target.value, thing)
        case ast.Tuple() | ast.List():
            _unpack(frame, target, thing)
        case ast.Attribute():
            thing, owner = frame.operands([target.value], thing)
            members.write(frame, _block(frame, owner), frame.source.mangled(target.attr), thing)
        case ast.Subscript():
            (thing, owner), key = frame.key(target.slice, *frame.operands([target.value], thing))
            indexing.write(frame, owner, key, thing)


def _block(frame: Expressions, owner: Thing) -> Part:
    if not isinstance(owner, Part):
        frame.refuse(f"The attributes of this {describe(owner)} cannot be set.", "Keep what changes in `self`.")
    return owner


def _paired(frame: Expressions, target: ast.expr, thing: Thing) -> list[tuple[ast.expr, Thing]]:
    """Each of the innermost targets, with what it gets."""
    if not isinstance(target, ast.Tuple | ast.List):
        return [(target, thing)]
    pairs = zip(target.elts, comprehensions.unpacked(frame, target.elts, thing), strict=True)
    return [pair for each, item in pairs for pair in _paired(frame, each, item)]


def _unpack(frame: Expressions, target: ast.Tuple | ast.List, thing: Thing) -> None:
    """All items are evaluated before any is stored."""
    pairs = _paired(frame, target, thing)
    targets, items = [each for each, _ in pairs], [item for _, item in pairs]
    if all(is_flat(item) or isinstance(item, Part) for item in items):
        _name_results(frame, targets, items)
        for each, item in [(each, _guarded(frame, item, targets[:k])) for k, (each, item) in enumerate(pairs)]:
            store(frame, each, item)
        return
    name = f"item@{id(target)}"
    variables.bind(frame, name, Group(tuple(items)))
    for position, each in enumerate(targets):
        store(frame, each, variables.read(frame, f"{name}.{position}"))
    variables.forget(frame, name)


def _guarded(frame: Expressions, item: Thing, earlier: list[ast.expr]) -> Thing:
    """The item, safe from what is stored in the earlier targets."""
    codes = [item.code] if isinstance(item, Part) else [leaf.code for leaf in leaves(item).values()]
    names = tuple(name for each in earlier for name in stored_names(each))
    sets_memory = not all(isinstance(each, ast.Name) for each in earlier)
    for node in (node for code in codes for node in ast.walk(code)):
        # The C variables of a name all start with that name.
        if node.id.startswith(names) if isinstance(node, ast.Name) else sets_memory and isinstance(node, _MEMORY):
            return frame.hold(item)
    return item


def _name_results(frame: Expressions, targets: list[ast.expr], items: list[Thing]) -> None:
    """For `a, b = f()`, let the call put its results right where they go."""
    last = frame.code[-1] if frame.code else None
    results = last.targets[0].elts if isinstance(last, ast.Assign) and isinstance(last.targets[0], ast.Tuple) else []
    names = [target.id for target in targets if isinstance(target, ast.Name)]
    if results == [getattr(item, "code", None) for item in items] and len(set(names)) == len(items):
        for name, result, item in zip(names, results, items, strict=True):
            assert isinstance(result, ast.Name)
            result.id = variables.places_for(frame, name, item)[0].id


def annotated(frame: Expressions, node: ast.AnnAssign) -> None:
    hint = frame.source.annotation(node.annotation)
    thing = None if node.value is None else frame.copied(node.value)
    if isinstance(node.target, ast.Name) and (sample := variables.hinted(hint)):
        variables.widen(frame, node.target.id, sample)
    if thing is None:
        return
    if typing.get_origin(hint) is list and isinstance(thing, Vector | Group) and not getattr(thing, "arrays", ()):
        vector, (item,) = vectors.as_vector(frame, thing), typing.get_args(hint)
        if vector.length:
            thing = vectors.computed(frame, lambda index: variables.as_hinted(vector.at(index), item), vector)
    store(frame, node.target, variables.as_hinted(thing, hint))


def augmented(frame: Expressions, node: ast.AugAssign) -> None:
    target, key = node.target, None
    if isinstance(target, ast.Name):
        old, change = frame.operands([target, node.value])
    elif isinstance(target, ast.Attribute):
        owner: Thing = _block(frame, frame.value(target.value))
        name = frame.source.mangled(target.attr)
        owner, old, change = frame.operands([node.value], owner, functions.attribute(frame, owner, name, ""))
    else:
        (owner,), key = frame.key(target.slice, frame.value(target.value))
        old = indexing.read(frame, owner, key)
        if isinstance(key, indexing.Slice):
            owner, *ends, old, change = frame.operands([node.value], owner, key.start, key.stop, key.step, old)
            key = indexing.Slice(*ends)
        else:
            owner, key, old, change = frame.operands([node.value], owner, key, old)
    is_whole = isinstance(old, Vector) and (key is None or isinstance(key, Number))
    if is_whole and isinstance(old, Vector) and old.flavour == "list" and getattr(change, "flavour", "") != "array":
        if not isinstance(node.op, ast.Add):
            operators.binary(frame, node.op, old, change)
            frame.refuse("*= would repeat this list.", "Write `np.array(a) * 2` to scale it, or `a = a * 2`.")
        frame.call_site = node
        resizing.extend(frame, old, change)
        return
    new = operators.binary(frame, node.op, old, change)
    if is_whole and isinstance(old, Vector) and old.flavour in ("array", "either"):
        indexing.write(frame, replace(old, flavour="array"), indexing.Slice(), new)
    elif key is not None:
        indexing.write(frame, owner, key, new)
    elif isinstance(target, ast.Attribute):
        members.write(frame, _block(frame, owner), name, new)
    else:
        store(frame, target, new)
