"""Finds what a call or an attribute means: a handler, a formula, or a function of the user's."""

import ast
import functools
import inspect
import sys
from collections import deque
from collections.abc import Hashable, Mapping
from typing import Any, NoReturn

import numpy as np

from socfmu.fmu_src.block import Block
from socfmu.fmu_src.translate.rewrite import (
    arithmetic,
    arrays,
    comprehensions,
    indexing,
    matrices,
    members,
    resizing,
    scalars,
    sequences,
    vectors,
)
from socfmu.fmu_src.translate.rewrite.constants import constant
from socfmu.fmu_src.translate.rewrite.formulas import FORMULAS, ITEMWISE
from socfmu.fmu_src.translate.rewrite.frame import Frame
from socfmu.fmu_src.translate.rewrite.things import (
    NOTHING,
    Complex,
    Group,
    Method,
    Number,
    Part,
    Static,
    Thing,
    Vector,
    View,
    as_numpy,
    describe,
)
from socfmu.fmu_src.translate.source import MISSING


def _member(frame: Frame, owner: Thing, name: Thing) -> tuple[Part, str]:
    if not (isinstance(owner, Part) and isinstance(name, Static) and isinstance(name.value, str)):
        frame.refuse("This takes a block, and a name that is known at build time.", "Write the attribute out.")
    return owner, name.value


def _setattr(frame: Frame, owner: Thing, name: Thing, thing: Thing) -> Thing:
    members.write(frame, *_member(frame, owner, name), thing)
    return NOTHING


_HANDLERS: dict[object, arithmetic.Handler] = {
    **arithmetic.HANDLERS,
    **sequences.HANDLERS,
    **resizing.HANDLERS,
    **arrays.HANDLERS,
    getattr: lambda frame, owner, name: members.read(frame, *_member(frame, owner, name)),
    setattr: _setattr,
    Block.check_parameters: lambda frame, owner: NOTHING,  # The runtime checks the ranges.
    complex.conjugate: arithmetic.conjugate,
    np.generic.item: lambda frame, x: as_numpy(x, False),
}
_MENDS: dict[object, str] = {
    print: "An FMU does not print. Declare an Output() and set it, to see the value in a run's results.",
    hasattr: "Assign the attribute in `start`.",
    isinstance: "Types are fixed at build time. Write the one case that occurs.",
    dict: "Use one array for each quantity.",
    set: "Use a list of bools.",
}


def is_library(function: object) -> bool:
    return isinstance(function, Hashable) and (function in _HANDLERS or function in FORMULAS or function in ITEMWISE)


def refuse_call(frame: Frame, function: object, label: str) -> NoReturn:
    mend = "docs/subset.md lists the functions that there are. Write this one out with them."
    if isinstance(function, type) and issubclass(function, Block):
        mend = f"Declare the block in the class, as in `name: {function.__name__} = Part()`."
    elif isinstance(function, type) and function.__module__.partition(".")[0] not in (
        *sys.stdlib_module_names,
        "numpy",
    ):
        mend = "Derive the class from Block, and declare it in yours with Part()."
    elif hasattr(function, "__wrapped__") and not getattr(function, "__module__", "").startswith("numpy"):
        mend = "Call the function without its decorator."
    frame.refuse(
        f"`{label}` is outside the subset.", _MENDS.get(function, mend) if isinstance(function, Hashable) else mend
    )


def bound(
    frame: Frame, signature: inspect.Signature, label: str, arguments: tuple[Thing, ...], keywords: Mapping[str, Thing]
) -> dict[str, Thing]:
    """The thing for each parameter."""
    given = _fitted(frame, signature, label, arguments, keywords)
    return {
        name: given[name] if name in given else constant(frame, parameter.default, "")
        for name, parameter in signature.parameters.items()
    }


def _fitted(
    frame: Frame, signature: inspect.Signature, label: str, arguments: tuple[Any, ...], keywords: Mapping[str, Thing]
) -> Mapping[str, Thing]:
    try:
        return signature.bind(*arguments, **keywords).arguments
    except TypeError as error:
        mend = "Check its arguments. Of a library's function, the subset lacks some options."
        frame.refuse(f"This call does not fit {label}: {error}.", mend)


_signature = functools.cache(inspect.signature)


def _with_options(frame: Frame, function: Any, arguments: tuple[Thing, ...], keywords: dict[str, Thing]) -> Thing:
    """Takes care of the keywords that many of NumPy's functions share."""
    axis, out, where = (keywords.pop(name, NOTHING) for name in ("axis", "out", "where"))
    if axis is not NOTHING and getattr(axis, "constant", None) not in (0, -1):
        frame.refuse("Arrays have one dimension here.", "Leave `axis` out.")
    if where is not NOTHING and (out is NOTHING or function not in ITEMWISE):
        frame.refuse("`where=` is in the subset together with `out=`.", "Index with the mask, or use np.where().")
    result = call_library(frame, function, arguments, keywords)
    if out is NOTHING:
        return result
    result = result if where is NOTHING else frame.apply(np.where, where, result, out)
    indexing.write(frame, out := vectors.settled(frame, out), indexing.Slice(), result)
    return out


def call_library(frame: Frame, function: Any, arguments: tuple[Thing, ...], keywords: Mapping[str, Thing]) -> Thing:
    label = f"{function.__name__}()"
    if keywords.keys() & {"axis", "out", "where"}:
        return _with_options(frame, function, arguments, dict(keywords))
    if function in ITEMWISE or function in FORMULAS:
        formula = ITEMWISE.get(function) or FORMULAS[function]
        names, source = bound(frame, _signature(formula), label, arguments, keywords), frame.states.source(formula)

        def written_out(*things: Thing) -> Thing:
            return inline(frame, source.tree, View(source, {}, label), dict(zip(names, things, strict=True)))

        return (
            vectors.elementwise(frame, written_out, *names.values())
            if function in ITEMWISE
            else written_out(*names.values())
        )
    _fitted(frame, _signature(_HANDLERS[function]), label, (frame, *arguments), keywords)
    return _HANDLERS[function](frame, *arguments, **keywords)


def inline(frame: Frame, node: ast.FunctionDef | ast.Lambda, view: View, arguments: Mapping[str, Thing]) -> Thing:
    """The value of a lambda or a formula. An argument that it uses more than once is evaluated first."""
    uses = [each.id for each in ast.walk(node) if isinstance(each, ast.Name)]
    names = {name: frame.pin(thing, name) if uses.count(name) > 1 else thing for name, thing in arguments.items()}
    if isinstance(node, ast.Lambda):
        with frame.seeing(view, {name: frame.pin(thing, name) for name, thing in names.items()}):
            return frame.value(node.body)
    for statement in node.body:
        with frame.seeing(view, names):
            match statement:
                case ast.Assign():
                    names |= comprehensions.names_for(frame, statement.targets[0], frame.value(statement.value))
                case ast.Assert(msg=ast.Constant(value=str(message))):
                    frame.fail_if(scalars.unary(frame, ast.Not(), frame.condition(statement.test)), message)
                case ast.Return(value=ast.expr() as result):
                    return frame.value(result)
    raise AssertionError("a formula ends with a return")


def attribute(frame: Frame, owner: Thing, name: str, label: str) -> Thing:
    function: object = None
    mend = "docs/subset.md lists the attributes and methods that there are."
    match owner:
        case Part():
            return members.read(frame, owner, name)
        case Static() if getattr(owner.value, name, MISSING) is not MISSING:
            return constant(frame, getattr(owner.value, name), label)
        case Static():
            frame.refuse(f"`{label}` does not exist.", "Check the spelling.")
        case Number() | Complex() if name in ("real", "imag"):
            return arithmetic.part_of(owner, name)
        case Number() | Complex():
            function = {"conjugate": complex.conjugate, "conj": complex.conjugate, "item": np.generic.item}.get(name)
        case Vector(flavour="array" | "either"):
            if found := arrays.attribute(frame, owner, name):
                return found
            if name in ("copy", "count", "index") and owner.flavour == "either":
                return Method(getattr(list, name), owner)
            methods = [getattr(np.ndarray, name, None), getattr(np, name, None)] if hasattr(np.ndarray, name) else []
            function = next(filter(is_library, methods), None)
        case Group(flavour="array") if name == "T":
            return matrices.transposed(frame, owner)
        case Vector() | Group():
            function = getattr(deque if owner.flavour == "deque" else list, name, None)
            if hasattr(np.ndarray, name) and not function and owner.flavour != "array":
                mend = f"That belongs to NumPy's arrays. Write `np.array(a).{name}`."
    if not is_library(function):
        frame.refuse(f"This {describe(owner)} has no `.{name}` in the subset.", mend)
    return Method(function, owner)
