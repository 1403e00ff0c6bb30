"""In Python, assigning an array shares it. In C, a name or a member has its own memory, which is filled.

The two agree until one of the sharers is changed. So each change marks the variables that it has parted from their
Python value; reading one of those makes it a copy in the next attempt if that helps, and is refused if not.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial

from socfmu.fmu_src.translate.rewrite import vectors
from socfmu.fmu_src.translate.rewrite.frame import Frame, Unusable
from socfmu.fmu_src.translate.rewrite.things import Store, Vector

COPY = "Assign a copy, with `.copy()`, or write the items with `a[:] = b`."


def identity(vector: Vector) -> frozenset[Store]:
    """The stores that are this very array in Python."""
    return vector.twins | (vector.stores if vector.arrays and not vector.fresh else frozenset())


def detached(frame: Frame, vector: Vector) -> Vector:
    """A copy in C of what stays the same array in Python."""
    return replace(vectors.collect(frame, vector, vector.flavour), twins=identity(vector))


def _named(frame: Frame) -> Iterator[tuple[str, Vector]]:
    return ((name, each) for name, each in list(frame.variables.items()) if isinstance(each, Vector))


def learn(known: set[str], name: str) -> bool:
    is_new = name not in known
    known.add(name)
    return is_new


def change(frame: Frame, vector: Vector) -> None:
    """Items of this vector are about to be set."""
    if not vector.arrays or (vector.fresh and vector.twins):
        frame.refuse("This array is a temporary one.", "Index the array itself, as in `a[k + 1] = x` or `a[1:] = b`.")
    if vector.flavour == "tuple" or any(store.kind == "constant" for store in vector.stores | vector.twins):
        frame.refuse("This is a constant or a tuple.", "Make a list of it, or declare it with State() to change it.")
    for twin in vector.twins:
        if twin.kind != "local":
            frame.refuse(f"In Python this would also change `{twin.name}`, which is the same array.", COPY)
    note_change(frame, vector.stores)
    for name, other in _named(frame):
        if vector.twins & (other.stores | other.twins) and other.stores != vector.stores:
            frame.variables[name] = _parted(name)


def note_change(frame: Frame, stores: Iterable[Store]) -> None:
    for store in stores:
        frame.side_effects += 1
        if store.kind != "local":
            frame.effects.writes = True
            frame.effects.changed.add(store)
        for name, other in _named(frame):
            if store in other.twins:
                frame.variables[name] = _parted(name)


def _parted(name: str) -> Unusable:
    return Unusable(f"In Python `{name}` shares its items with an array that has been changed since.", COPY)


def note_refill(frame: Frame, store: Store, *, surely: bool = True) -> None:
    """The name or member that owns this store gets another array, while its other names keep the old one."""
    if store.kind == "member":
        frame.effects.writes = True
        frame.effects.replaced.add(store)
        frame.rebindings = frame.refilled[store] = frame.rebindings + 1
    for name, other in _named(frame):
        if store in other.stores:
            problem = f"`{name}` is the array that `{store.name}` held before."
            frame.variables[name] = Unusable(problem, COPY, partial(learn, frame.facts.copies, name))
        elif surely and store in other.twins:
            frame.variables[name] = replace(other, twins=other.twins - {store})


def note_sharing(frame: Frame, stores: frozenset[Store], member: Store) -> None:
    """In Python, the member now is the array that these stores are."""
    for store in stores - {member}:
        if store.kind != "local":
            frame.effects.kept.setdefault((store, member), (frame.source.file, frame.line))
    for name, other in _named(frame):
        if stores & (other.stores | other.twins) and member not in other.stores:
            frame.variables[name] = replace(other, twins=other.twins | {member})
