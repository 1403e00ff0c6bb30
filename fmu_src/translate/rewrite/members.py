"""Reads and assigns the attributes of blocks."""

import ast
import inspect
from dataclasses import replace
from types import FunctionType

from socfmu.fmu_src.block import Block
from socfmu.fmu_src.errors import unknown_name
from socfmu.fmu_src.translate.rewrite import sharing, vectors
from socfmu.fmu_src.translate.rewrite.constants import constant
from socfmu.fmu_src.translate.rewrite.frame import Frame, Refused
from socfmu.fmu_src.translate.rewrite.states import member_name
from socfmu.fmu_src.translate.rewrite.things import (
    Group,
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
    stored,
    widened,
)
from socfmu.fmu_src.translate.source import MISSING
from socfmu.fmu_src.translate.values import BOOL, INT, Struct

_DECLARE = "Declare it in the class, as in `pi: MyPi = Part()` for a block or `x: float = State()` for a number."


def _place(frame: Frame, owner: Part, name: str, sample: Thing) -> Thing:
    item = sample.item if isinstance(sample, Vector) else sample
    codes = []
    for end in leaves(item) or [""]:
        codes.append(ast.Attribute(owner.code, member_name(name, end), lineno=frame.line))
    if isinstance(sample, Vector):
        stores = frozenset([Store("member", name, owner.struct)])
        return stored(item, sample.length, sample.flavour, tuple(codes), stores=stores)
    return like(sample, iter(codes))


def _refuse_if_set_in_init(frame: Frame, struct: Struct, name: str) -> None:
    if struct.block.__init__ is not Block.__init__ and name in vars(struct.block(**dict(struct.sizes))):
        problem = f"`{name}` is set in `__init__`, which an FMU does not run."
        frame.refuse(problem, "Set it in `start`, after `super().start()`: there the host's parameters are known.")


def read(frame: Frame, owner: Part, name: str, after: type | None = None) -> Thing:
    """With `after`, what super() finds in a method of that class."""
    struct = owner.struct
    if after is None and (sample := frame.states.sample(struct, name)):
        place = _place(frame, frame.pin(owner) if name in dict(struct.sizes) else owner, name, sample)
        return replace(place, constant=dict(struct.sizes).get(name)) if isinstance(place, Number) else place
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
    sample = states.sample(struct, name)
    if isinstance(thing, Group) and (thing.flavour == "list" or isinstance(sample, Vector)):
        thing = vectors.as_vector(frame, thing)
    if not member:
        sample = _inferred(frame, struct, name, thing, found)
    assert sample is not None
    frame.effects.writes = True
    frame.side_effects += 1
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


def _inferred(frame: Frame, struct: Struct, name: str, thing: Thing, found: object) -> Thing:
    """The sample of an attribute that is not declared."""
    states = frame.states
    old = states.sample(struct, name)
    if old is None:
        _refuse_if_set_in_init(frame, struct, name)
        if not is_flat(thing.item if isinstance(thing, Vector) else thing) or not leaves(
            thing.item if isinstance(thing, Vector) else thing
        ):
            mend = "In place of None, start from a number, and keep a flag such as `self.first = True`."
            is_none = isinstance(thing, Static) and thing.value is None
            frame.refuse(f"`{name}` cannot hold {describe(thing)}.", mend if is_none else _DECLARE)
        if isinstance(thing, Vector) and (thing.count or not thing.length):
            problem = f"The length of `{name}` must be known at build time, and stays."
            frame.refuse(problem, "Start it at its full length, as in `[0.0] * self.cells`.")
        if found is not MISSING:
            default = constant(frame, found, name)
            if is_flat(default):
                states.learn_default(struct, name, default)
            if not states.is_starting:
                frame.refuse(f"`{name}` belongs to the class.", "Assign it in `start`, or declare it with State().")
            states.learn_default(struct, name, thing)
    if old is None and isinstance(thing, Vector):
        thing = stored(thing.item, thing.length, thing.flavour, ())
    return states.admit(struct, name, thing) or old or thing


def _write_vector(frame: Frame, place: Thing, origin: Vector) -> None:
    goal, origin = vectors.as_vector(frame, place), vectors.as_vector(frame, origin)
    (member,) = goal.stores
    vectors.require_size(frame, origin, goal)
    vectors.fill(frame, goal, origin)
    if origin.arrays and origin.stores == goal.stores and isinstance(origin.arrays[0], ast.Name):
        return  # It gets back its own array.
    sharing.note_refill(frame, member)
    sharing.note_sharing(frame, sharing.identity(origin), member)
