"""The members of each block: those that it declares, and the attributes that it assigns, which become states."""

import ast
import functools
from dataclasses import replace

from socfmu.fmu_src.block import Field
from socfmu.fmu_src.translate.rewrite.things import (
    NOTHING,
    Complex,
    Number,
    Part,
    Thing,
    Vector,
    leaves,
    shape,
    stored,
    widest,
)
from socfmu.fmu_src.translate.source import Source
from socfmu.fmu_src.translate.values import FLOAT, SCALAR_OF, Array, Scalar, Struct, member_type

_KIND_OF = {scalar: kind for kind, scalar in SCALAR_OF.items() if isinstance(kind, type)}
_NOWHERE = ast.Constant(0)


class Restart(Exception):
    """A member's type has changed, which any function may depend on. Rewrite them all anew."""


def _declared(struct: Struct, member: Field) -> Thing:
    kind = member_type(struct, replace(member, kind=float) if member.kind is complex else member)
    item = kind.item if isinstance(kind, Array) else kind
    assert isinstance(item, Struct | Scalar)
    sample: Thing = Part(_NOWHERE, item) if isinstance(item, Struct) else Number(_NOWHERE, item)
    if member.kind is complex:
        sample = Complex(Number(_NOWHERE, FLOAT), Number(_NOWHERE, FLOAT))
    return stored(sample, kind.length, "list", ()) if isinstance(kind, Array) else sample


class States:
    def __init__(self) -> None:
        self._samples: dict[Struct, dict[str, Thing]] = {}
        self._defaults: dict[tuple[Struct, str], Thing] = {}
        self.optional: set[tuple[Struct, str]] = set()
        """Attributes that are None at times."""
        self.refused: set[str] = set()
        """Attributes whose assignment was refused."""
        self.source = functools.cache(Source)
        self.is_starting = True
        self.has_flags = False
        self.inversions: list[tuple[str, int]] = []
        """Where the user inverts an int that only the run knows: it might be an IntFlag."""

    def sample(self, struct: Struct, name: str) -> Thing | None:
        samples = self._samples.setdefault(struct, {})
        if name not in samples and name in struct.block.fields:
            samples[name] = _declared(struct, struct.block.fields[name])
        return samples.get(name)

    def learn(self, struct: Struct, name: str, sample: Thing) -> None:
        old = self.sample(struct, name)
        self._samples[struct][name] = sample
        if old is not None and shape(old) != shape(sample):
            raise Restart

    def learn_default(self, struct: Struct, name: str, constant: Thing) -> None:
        """What was taken for a constant of the class is the first value of a state."""
        self._defaults[struct, name] = constant
        self.learn(struct, name, constant)
        raise Restart

    def admit(self, struct: Struct, name: str, thing: Thing) -> Thing | None:
        """The sample of an undeclared attribute, widened to hold this thing if it can be."""
        old = self.sample(struct, name)
        if isinstance(old, Vector) and isinstance(thing, Vector):
            thing = replace(thing, length=old.length, count=old.count)
        if isinstance(old, Number | Complex) and isinstance(thing, Vector) and thing.flavour == "array":
            old = stored(old, thing.length, "array", ())  # `self.x = 0`, and later `self.x += array`
        sample = thing if old is None else widest(old, thing)
        if sample is not None:
            self.learn(struct, name, sample)
        return sample

    def fields(self, struct: Struct) -> dict[str, Field]:
        """The members as C holds them: one for each number of a complex number or a tuple."""
        declared = struct.block.fields
        fields = {name: member for name, member in declared.items() if member.kind is not complex}
        for name in [*declared, *self._samples.get(struct, {})]:
            sample = self.sample(struct, name)
            if name in fields or sample is None:
                continue
            length = sample.length if isinstance(sample, Vector) else None
            member = declared.get(name, Field("state"))
            defaults = [leaf.constant or 0 for leaf in leaves(self._defaults.get((struct, name), NOTHING)).values()]
            defaults = [*(defaults or [member.default.real]), member.default.imag]
            for k, (end, leaf) in enumerate(leaves(sample.item if isinstance(sample, Vector) else sample).items()):
                kind, core_name = _KIND_OF[leaf.type], member_name(name, end)
                default = kind(defaults[min(k, len(defaults) - 1)])
                fields[core_name] = replace(member, name=core_name, kind=kind, length=length, default=default)
            if isinstance(sample, Vector) and sample.count:
                fields[f"{name}.count"] = Field("state", name=f"{name}.count", kind=int)
        for name in sorted(name for owner, name in self.optional if owner == struct):
            is_set = (struct, name) in self._defaults
            fields[f"{name}.is_set"] = Field("state", is_set, name=f"{name}.is_set", kind=bool)
        return fields


def member_name(name: str, end: str) -> str:
    """The name in C of one number of a member. One with an ending is no name that Python has."""
    return f"{name}.{end[1:]}" if end else name
