"""Reads and assigns the attributes of blocks."""

import ast
import inspect
from dataclasses import replace
from types import FunctionType

import numpy as np

from socfmu.fmu_src.block import Block
from socfmu.fmu_src.errors import unknown_name
from socfmu.fmu_src.translate.rewrite import scalars, sharing, vectors
from socfmu.fmu_src.translate.rewrite.constants import constant
from socfmu.fmu_src.translate.rewrite.frame import Frame, Refused
from socfmu.fmu_src.translate.rewrite.states import Restart, member_name
from socfmu.fmu_src.translate.rewrite.things import (
    NOTHING,
    Complex,
    Group,
    Maybe,
    Method,
    Number,
    Part,
    Static,
    Store,
    Thing,
    Vector,
    describe,
    holds,
    is_flat,
    leaves,
    like,
    literal,
    size,
    stored,
    widened,
)
from socfmu.fmu_src.translate.source import MISSING
from socfmu.fmu_src.translate.values import BOOL, INT, Struct

_DECLARE = "Declare the block in the class, as in `pi: MyPi = Part()`."


def _place(frame: Frame, owner: Part, name: str, sample: Thing) -> Thing:
    def member(end: str) -> ast.expr:
        return ast.Attribute(owner.code, member_name(name, end), lineno=frame.line)

    if not isinstance(sample, Vector):
        return like(sample, map(member, leaves(sample) or [""]))
    arrays, stores = tuple(map(member, leaves(sample.item) or [""])), frozenset([Store("member", name, owner.struct)])
    count = sample.count and Number(member("_count"), INT)
    return stored(sample.item, sample.length, sample.flavour, arrays, stores=stores, count=count)


def _is_set(owner: Part, name: str) -> Number:
    return Number(ast.Attribute(owner.code, member_name(name, "_is_set")), BOOL)


def _refuse_if_set_in_init(frame: Frame, struct: Struct, name: str) -> None:
    if struct.block.__init__ is not Block.__init__ and name in vars(struct.block(**dict(struct.sizes))):
        problem = f"`{name}` is set in `__init__`, which an FMU does not run."
        frame.refuse(problem, "Set it in `start`, after `super().start()`: there the host's parameters are known.")


def read(frame: Frame, owner: Part, name: str, after: type | None = None) -> Thing:
    """With `after`, what super() finds in a method of that class."""
    struct = owner.struct
    if after is None and (sample := frame.states.sample(struct, name)):
        place = _place(frame, frame.pin(owner) if name in dict(struct.sizes) else owner, name, sample)
        if (struct, name) in frame.states.optional:
            return Maybe(_is_set(owner, name), place)
        return replace(place, constant=dict(struct.sizes).get(name)) if isinstance(place, Number) else place
    if (struct, name) in frame.states.optional:
        return NOTHING
    _refuse_if_set_in_init(frame, struct, name)
    bases = struct.block.__mro__[struct.block.__mro__.index(after) + 1 if after else 0 :]
    found = next((vars(base)[name] for base in bases if name in vars(base)), MISSING)
    if found is MISSING:
        if name in frame.states.refused:
            raise Refused
        methods = [key for key, value in inspect.getmembers(struct.block) if callable(value) and key[0] != "_"]
        problem = unknown_name(f"member of {struct.block.__name__}", name, [*struct.block.fields, *methods])
        frame.refuse(problem, f"To add a state, assign `self.{name}` in `start`.")
    if isinstance(found, property):
        return frame.apply(found.fget, owner)
    if isinstance(found, staticmethod):
        return Static(found.__func__)
    if isinstance(found, classmethod):
        return Method(found.__func__, Static(struct.block))
    if isinstance(found, FunctionType):
        return Method(found, owner)
    frame.pin(owner)  # Reaching it may be a fault.
    return constant(frame, found, name)


def write(frame: Frame, owner: Part, name: str, thing: Thing) -> None:
    struct, states = owner.struct, frame.states
    member, found = struct.block.fields.get(name), inspect.getattr_static(struct.block, name, MISSING)
    if isinstance(found, property) and found.fset and not member:
        frame.apply(found.fset, owner, thing)
        return
    if member and member.role in ("size", "part"):
        frame.refuse(f"`{name}` is a {member.role}, which cannot be replaced.", "Declare a State() for what changes.")
    frame.effects.writes = True
    frame.side_effects += 1
    if not member and (thing is NOTHING or isinstance(thing, Maybe) or found is None):
        if (struct, name) not in states.optional:
            states.optional.add((struct, name))
            raise Restart
    if (struct, name) in states.optional:
        owner, thing = frame.pin(owner), frame.hold(thing)
        is_set = thing.is_set if isinstance(thing, Maybe) else literal(thing is not NOTHING)
        if thing is not NOTHING:
            _write_value(frame, owner, name, thing.value if isinstance(thing, Maybe) else thing)
        return frame.assign(_is_set(owner, name).code, is_set.code)
    return _write_value(frame, owner, name, thing)


def _write_value(frame: Frame, owner: Part, name: str, thing: Thing) -> None:
    struct, states = owner.struct, frame.states
    member, sample = struct.block.fields.get(name), states.sample(struct, name)
    if isinstance(thing, Group) and (thing.flavour == "list" or isinstance(sample, Vector)):
        thing = vectors.as_vector(frame, thing)
    if not member and isinstance(sample, Vector) and sample.flavour == "array" and isinstance(thing, Number | Complex):
        thing = frame.apply(np.full, literal(sample.length), thing)
    sample = sample if member and sample else _inferred(frame, struct, name, thing)
    if isinstance(sample, Vector) and isinstance(thing, Vector) and thing.flavour != "iterator":
        fits = holds(sample.item, thing.item)
        if fits and member and thing.flavour in ("array", "either") and sample.flavour == "list":
            # From now on Python holds a NumPy array there. Only one that `start` assigns is there at every tick.
            flavour = thing.flavour if states.is_starting else "either"
            states.learn(struct, name, stored(sample.item, sample.length, flavour, ()))
        if fits:
            return _write_vector(frame, _place(frame, owner, name, sample), thing)
    if isinstance(sample, Vector) or not holds(sample, thing):
        frame.refuse(f"`{name}` is {describe(sample)}, but this is {describe(thing)}.", _mend(sample, thing))
    thing = widened(thing, sample)
    if len(leaves(thing)) > 1:
        owner, thing = frame.pin(owner), frame.pin(thing, name)
    for place, leaf in zip(leaves(_place(frame, owner, name, sample)).values(), leaves(thing).values(), strict=True):
        frame.assign(place.code, leaf.code)
    return None


def _mend(sample: Thing, thing: Thing) -> str:
    if isinstance(sample, Vector) != isinstance(thing, Vector):
        return "Give an array a list or an array, such as `[x] * n`, and a number a number."
    item = sample.item if isinstance(sample, Vector) else sample
    if isinstance(item, Number) and item.type in (INT, BOOL):
        return (
            "Declare it as float, or convert with int() or round()."
            if item.type is INT
            else "Compare the number, or convert it with bool()."
        )
    return "Keep one type in it. Of a complex number, take `.real` or abs()."


def _inferred(frame: Frame, struct: Struct, name: str, thing: Thing) -> Thing:
    """The sample of an attribute that is not declared."""
    states, old = frame.states, frame.states.sample(struct, name)
    if old is not None:
        return states.admit(struct, name, thing) or old
    _refuse_if_set_in_init(frame, struct, name)
    item = thing.item if isinstance(thing, Vector) else thing
    if not (is_flat(item) and leaves(item)):
        mend = _DECLARE if isinstance(item, Part) else "An attribute holds numbers, or one flat list or array of them."
        mend = "For a mode, use an IntEnum." if isinstance(getattr(thing, "value", None), str) else mend
        frame.refuse(f"`{name}` cannot hold {describe(thing)}.", mend)
    if isinstance(thing, Vector):
        if (thing.count or not thing.length) and thing.flavour != "deque":
            mend = "Start it at its full length, as in `[0.0] * self.cells`, or make it a deque with a `maxlen`."
            frame.refuse(f"The length of `{name}` must be known at build time.", mend)
        thing = replace(stored(thing.item, thing.length, thing.flavour, (), count=thing.count), item=thing.item)
    if (found := inspect.getattr_static(struct.block, name, None)) is not None:
        default = constant(frame, found, name)
        if not (is_flat(default) or states.is_starting):
            frame.refuse(f"`{name}` belongs to the class.", "Assign it in `start`, or declare it with State().")
        states.learn_default(struct, name, default if is_flat(default) else thing)
    states.learn(struct, name, thing)
    return thing


def _write_vector(frame: Frame, place: Thing, origin: Vector) -> None:
    goal, origin = vectors.as_vector(frame, place), vectors.as_vector(frame, origin)
    (member,) = goal.stores
    count = frame.pin(size(origin), "count")
    if goal.count:
        is_too_long = scalars.compare(frame, ast.Gt(), count, literal(goal.length))
        frame.fail_if(is_too_long, f"the list has room for {goal.length} items")
    else:
        vectors.require_size(frame, origin, goal)
    vectors.fill(frame, goal, origin)
    if goal.count:
        frame.assign(goal.count.code, count.code)
    if origin.arrays and origin.stores == goal.stores and isinstance(origin.arrays[0], ast.Name):
        return  # It gets back its own array.
    sharing.note_refill(frame, member)
    sharing.note_sharing(frame, sharing.identity(origin), member)
