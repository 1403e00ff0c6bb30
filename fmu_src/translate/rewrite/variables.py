"""Local variables. A name gets one C variable for each type that it has, and is widened where two paths meet."""

import ast
import re
import typing
from dataclasses import replace
from functools import partial

from socfmu.fmu_src.translate.rewrite import sharing, vectors
from socfmu.fmu_src.translate.rewrite.frame import Again, Bundle, Frame, Refused, Unusable, Variables
from socfmu.fmu_src.translate.rewrite.things import (
    NOTHING,
    Closure,
    Complex,
    Group,
    Maybe,
    Method,
    Number,
    Part,
    Static,
    Store,
    Stream,
    Thing,
    Vector,
    describe,
    is_flat,
    leaves,
    like,
    literal,
    shape,
    size,
    stored,
    widened,
    widest,
)
from socfmu.fmu_src.translate.values import FLOAT, INT, SCALAR_OF


def read(frame: Frame, name: str) -> Thing:
    found = frame.variables.get(name)
    if found is None:
        frame.refuse(f"`{name}` may have no value here.", "Assign it before the `if` or the loop.")
    if isinstance(found, Bundle):
        return Group(tuple(read(frame, f"{name}.{k}") for k in range(found.length)), found.flavour)
    if isinstance(found, Unusable):
        if found.learn():
            raise Again
        if not found.problem:
            raise Refused
        frame.refuse(found.problem, found.mend)
    return found


def widen(frame: Frame, name: str, *samples: Thing) -> bool:
    """Learn that the name must hold all of these, and tell whether that is news."""
    least = frame.facts.least.get(name)
    wider = vectors.common_sample([*samples, *([least] if least else [])])
    if wider is None or (least is not None and shape(wider) == shape(least)):
        return False
    frame.facts.least[name] = wider
    return True


def _spelled(name: str) -> str:
    """Hidden variables are told apart after an @."""
    return re.sub(r"@[^.]*", "", name).replace(".", "_")


def bind(frame: Frame, name: str, thing: Thing) -> None:
    if isinstance(thing, Group):
        sample = vectors.common_sample(thing.items)
        if thing.flavour != "list" or sample is None or not is_flat(sample) or _has_lists(sample):
            return _bind_items(frame, name, thing)
        thing = vectors.as_vector(frame, thing)
    if isinstance(thing, Stream) or (isinstance(thing, Vector) and thing.flavour == "iterator"):
        frame.refuse(f"`{_spelled(name)}` cannot hold an iterator.", "Put list() around it.")
    if isinstance(thing, Vector):
        return _bind_vector(frame, name, thing)
    if isinstance(thing, Method):
        frame.refuse(f"`{_spelled(name)}` cannot hold a method.", "Call it, or write a lambda that does.")
    if not isinstance(thing, Static | Closure) or (thing is NOTHING and isinstance(frame.facts.least.get(name), Maybe)):
        thing = _assigned(frame, name, thing)
    frame.variables[name] = thing
    return None


def _has_lists(sample: Thing) -> bool:
    return isinstance(sample, Group) and (sample.flavour == "list" or any(map(_has_lists, sample.items)))


def _bind_items(frame: Frame, name: str, group: Group) -> None:
    if not is_flat(group):
        group = replace(group, items=tuple(_apart_from(frame, name, item) for item in group.items))
    if name in frame.variables:  # The items may read the tuple that they replace.
        bind(frame, f"{name}@new", group)
        held = read(frame, f"{name}@new")
        assert isinstance(held, Group)
        group = held
        forget(frame, f"{name}@new")
    for position, item in enumerate(group.items):
        bind(frame, f"{name}.{position}", item)
    frame.variables[name] = Bundle(len(group.items), group.flavour)


def _apart_from(frame: Frame, name: str, item: Thing) -> Thing:
    """The item, safe from the filling of the arrays of this tuple."""
    if isinstance(item, Group):
        return replace(item, items=tuple(_apart_from(frame, name, each) for each in item.items))
    if isinstance(item, Vector) and any(store.name.startswith(f"{name}.") for store in item.stores):
        return sharing.detached(frame, item)
    pinned: Thing = frame.pin(vectors.settled(frame, item))
    return pinned


def forget(frame: Frame, name: str) -> None:
    frame.variables = {key: each for key, each in frame.variables.items() if key.partition(".")[0] != name}


def _assigned(frame: Frame, name: str, thing: Thing) -> Thing:
    least, present = frame.facts.least.get(name), frame.variables.get(name)
    if least is None and isinstance(present, Number) and present.type is FLOAT:
        least = present
    thing = widened(thing, (least and widest(thing, least)) or thing)
    codes = {"": thing.code} if isinstance(thing, Part) else {end: leaf.code for end, leaf in leaves(thing).items()}
    places = places_for(frame, name, thing)
    for k, (end, leaf) in enumerate(leaves(thing).items()):
        if any(mentions(leaf.code, place.id) for place in places[:k]):
            codes[end] = leaves(frame.hold(leaf, end[1:]))[""].code
    for place, code in zip(places, codes.values(), strict=True):
        frame.assign(place, code)
    if isinstance(thing, Number):
        return replace(thing, code=places[0])
    return like(thing, iter(places))


def places_for(frame: Frame, name: str, thing: Thing) -> list[ast.Name]:
    return [frame.name(_spelled(name) + end, (name + end, shape(thing, exact=False))) for end in leaves(thing) or [""]]


def mentions(code: ast.expr, name: str) -> bool:
    return any(isinstance(node, ast.Name) and node.id == name for node in ast.walk(code))


def _bind_vector(frame: Frame, name: str, vector: Vector) -> None:
    least = frame.facts.least.get(name)
    sample = (least and widest(vector, least)) or vector
    assert isinstance(sample, Vector)
    same_type = shape(sample, exact=False) == shape(vector, exact=False)
    if vector.arrays and same_type and not (vector.fresh or vector.count or name in frame.facts.copies):
        return _point(frame, name, vector, sample)
    frame.room.setdefault(name, {})[None] = max(vector.length, frame.room.get(name, {}).get(None, 0))
    own, key = Store("local", name), (name, shape(sample, exact=False))
    count = frame.pin(size(vector), "count")
    is_read = any(isinstance(each, Vector) and own in each.stores for each in frame.variables.values())
    if vector.fresh and same_type and not is_read and _adopted(frame, name, key, vector):
        goal = stored(sample.item, sample.length, sample.flavour, vector.arrays)
    else:
        goal = vectors.allocate(frame, sample.item, sample.length, sample.flavour, _spelled(name), key)
        vectors.fill(frame, replace(goal, stores=frozenset([own])), vector)
    sharing.note_refill(frame, own)
    goal = replace(goal, stores=frozenset([own]), twins=sharing.identity(vector) - {own})
    if sample.count:
        goal = replace(goal, count=Number(frame.name(f"{_spelled(name)}_count", (None, "count", key)), INT))
        frame.assign(size(goal).code, count.code)
    frame.variables[name] = goal
    return None


def _adopted(frame: Frame, name: str, key: object, vector: Vector) -> bool:
    """Give a temporary array the variable's name, if that has no array yet."""
    keys = [(_spelled(name) + end, key) for end in leaves(vector.item)]
    if keys[0] in frame.names:
        return False
    for array, full_key in zip(vector.arrays, keys, strict=True):
        assert isinstance(array, ast.Name)
        array.id = frame.name(full_key[0], full_key).id
    return True


def _point(frame: Frame, name: str, vector: Vector, sample: Vector) -> None:
    pointers = pointers_for(frame, name, vector)
    for place, array in zip(pointers, vector.arrays, strict=True):
        frame.assign(place, array)
    more = {"stores": vector.stores, "twins": vector.twins}
    frame.variables[name] = stored(vector.item, vector.length, sample.flavour, pointers, **more)


def pointers_for(frame: Frame, name: str, vector: Vector) -> tuple[ast.expr, ...]:
    key = (shape(vector, exact=False), any(store.kind == "constant" for store in vector.stores))
    return tuple(frame.name(_spelled(name) + end, (name + end, "pointer", key)) for end in leaves(vector.item) or [""])


def merge(frame: Frame, *paths: Variables | None) -> Variables | None:
    """What holds where paths meet. None is a path that never gets there. An entry that stays is the same object."""
    merged = None
    for path in (path for path in paths if path is not None):
        merged = {
            name: each if each is path[name] else _merged(frame, name, each, path[name])
            for name, each in (path if merged is None else merged).items()
            if name in path
        }
    return merged


def _merged(
    frame: Frame, name: str, a: Thing | Bundle | Unusable, b: Thing | Bundle | Unusable
) -> Thing | Bundle | Unusable:
    if isinstance(a, Unusable) or isinstance(b, Unusable):
        return a if isinstance(a, Unusable) else b
    if isinstance(a, Bundle) or isinstance(b, Bundle):
        return a if a == b else Unusable(f"`{_spelled(name)}` is not the same kind of tuple on all paths.", "Keep one.")
    both = widest(a, b)
    if both is None or shape(a, exact=False) != shape(b, exact=False):
        problem = f"`{_spelled(name)}` is {describe(a)} on one path to here, and {describe(b)} on another."
        mend = "Give it one type on all paths. Only a number can be None on some."
        return Unusable(problem, mend, partial(widen, frame, name, a, b))
    if isinstance(a, Vector) and isinstance(b, Vector) and isinstance(both, Vector):
        if [*map(ast.dump, a.arrays)] != [*map(ast.dump, b.arrays)]:
            problem = f"`{_spelled(name)}` is another array on each path to here."
            return Unusable(problem, sharing.COPY, partial(sharing.learn, frame.facts.copies, name))
        if shape(both) == shape(a) and b.stores <= a.stores and b.twins <= a.twins:
            return a
        more = {"stores": a.stores | b.stores, "twins": a.twins | b.twins, "count": a.count}
        return stored(both.item, a.length, both.flavour, a.arrays, **more)
    keeps_value = not isinstance(a, Number) or a.constant is None or repr(a.constant) == repr(leaves(b)[""].constant)
    return a if keeps_value and shape(both) == shape(a) else both


def hinted(hint: object) -> Thing | None:
    """A sample of the type that an annotation names."""
    if typing.get_origin(hint) is tuple:
        items = [hinted(item) for item in typing.get_args(hint)]
        return None if None in items else Group(tuple(filter(None, items)))
    if hint is complex:
        return Complex(literal(0.0), literal(0.0))
    return Number(ast.Constant(0), SCALAR_OF[hint]) if hint in (float, int, bool) else None


def as_hinted(thing: Thing, hint: object) -> Thing:
    """The thing in the annotation's type, if that is the wider. Python itself pays no heed to annotations."""
    sample = hinted(hint)
    return widened(thing, (sample and widest(thing, sample)) or thing)
