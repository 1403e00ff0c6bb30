"""Makes input ports of tunable parameters, for hosts that wire signals."""

from collections.abc import Iterable
from dataclasses import replace

from socfmu.fmu_src.block import Block
from socfmu.fmu_src.errors import SocfmuError, unknown_name


def class_with_inputs(cls: type[Block], names: Iterable[str]) -> type[Block]:
    """A subclass in which these parameters are inputs, after all others and in the order of their declaration."""
    wanted = list(names)
    tunable = [member for member in cls.declared("parameter") if member.tunable]
    known = [member.name for member in tunable]
    for name in wanted:
        if name in cls.fields and name not in known:
            problem = "is an input already" if cls.fields[name].role == "input" else "is no tunable parameter"
            raise SocfmuError(f"{name} {problem}. These can become inputs: {', '.join(known) or 'none'}.")
        if name not in known:
            raise SocfmuError(unknown_name("tunable parameter", name, known))
    members = {member.name: replace(member, role="input", late=True) for member in tunable if member.name in wanted}
    annotations = {
        name: member.kind if member.length is None else list[member.kind]  # type: ignore[name-defined]
        for name, member in members.items()
    }
    namespace = {"__doc__": cls.__doc__, "__module__": cls.__module__, "__annotations__": annotations, **members}
    return type(cls.__name__, (cls,), namespace) if members else cls


def with_inputs(block: Block, names: Iterable[str]) -> Block:
    """The same block with these parameters as inputs, which start at their present values."""
    return class_with_inputs(type(block), names)(**block.sizes, **parameter_values(block))


def input_names(cls: type[Block]) -> list[str]:
    """The parameters that have become inputs."""
    return [member.name for member in cls.declared("input") if member.tunable]


def parameter_values(block: Block) -> dict[str, object]:
    return {member.name: getattr(block, member.name) for member in block.all_parameters()}
