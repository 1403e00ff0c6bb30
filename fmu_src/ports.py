"""What a host sees of a block: its inputs, outputs and parameters, one scalar variable for each value."""

from dataclasses import dataclass
from itertools import pairwise

from socfmu.fmu_src.block import Block, Field, Role
from socfmu.fmu_src.errors import ParameterError, SocfmuError

PORT_ROLES: tuple[Role, ...] = ("input", "output", "parameter")
PORT_GROUPS = ("input", "tunable_input", "output", "parameter")
MAX_INTEGER = 2**31 - 1

MODELICA_KEYWORDS = """
    algorithm annotation block connect connector constant constrainedby der discrete each elseif elsewhen encapsulated
    end enumeration equation expandable extends external false final flow function impure initial inner input loop model
    operator outer output package parameter partial protected public pure record redeclare replaceable stream then time
    true type when within
""".split()
# OpenModelica declares these beside the FMU's variables.
_IMPORTER_NAMES = """
    callEventUpdate debugLogging flowTime fmi2me fmi_x fmi_x_new fmi_z fmuWorkingDir logLevel newStatesAvailable
    nextEventTime
"""
OPENMODELICA_NAMES = frozenset([*MODELICA_KEYWORDS, *_IMPORTER_NAMES.split()])
"""A variable of such a name breaks OpenModelica's importFMU."""


@dataclass(frozen=True)
class Variable:
    name: str
    reference: int
    member: Field
    start: float


def port_group(member: Field) -> str:
    return "tunable_input" if member.is_tunable_input else member.role


def port_fields(block: type[Block]) -> list[Field]:
    """In the order of value references. Parameters come last, so that ports match throughout a family."""
    members = block.declared(*PORT_ROLES)
    return sorted(members, key=lambda member: (PORT_GROUPS.index(port_group(member)), member.kind is int))


def listing_order(member: Field) -> tuple[int, bool]:
    """Hosts draw ports in the order of the model description, so there a late Real follows the Integers too."""
    return PORT_GROUPS.index(port_group(member)), member.late


def variables(block: Block) -> list[Variable]:
    values = [
        (label, member, value)
        for member in port_fields(type(block))
        for label, value in zip(block.labels_of(member), block.values_of(member), strict=True)
    ]
    return [Variable(label, reference, member, value) for reference, (label, member, value) in enumerate(values)]


def port_layout(block: Block) -> list[str]:
    """Two blocks with the same layout have the same value references."""
    return [
        f"{member.role} {member.kind.__name__} {member.name}[{block.length_of(member)}]"
        for member in port_fields(type(block))
    ]


def check_exportable(block: Block) -> None:
    """Refuse a block that would make an FMU which some host cannot use."""
    title = type(block).__name__
    clock = block.fields.get("sample_time")
    if clock is None or (clock.role, clock.kind, clock.length) != ("parameter", float, None):
        mend = 'Add `sample_time: float = Parameter(1e-4, "s", "Time between ticks", minimum=1e-9)`.'
        raise SocfmuError(f"{title} has no parameter sample_time. {mend}")
    members = port_fields(type(block))
    for member in members:
        if member.name in OPENMODELICA_NAMES or not member.name.isascii():
            raise SocfmuError(f"{title}.{member.name}: OpenModelica cannot import a variable of this name. Rename it.")
    for before, array in pairwise(sorted(members, key=listing_order)):
        if array.length is not None and before.name.startswith(array.name):
            problem = f"Simulink's FMI Kit would take {before.name} for a part of the array {array.name}"
            raise SocfmuError(f"{title}: {problem}. Declare {before.name} after {array.name}.")
    block.check_parameters()
    if not vars(block)["sample_time"] > 0:
        raise ParameterError(f"sample_time = {vars(block)['sample_time']:g} must be above 0 s.")
    for variable in variables(block):
        if variable.member.kind is int and abs(variable.start) > MAX_INTEGER:
            raise ParameterError(f"{variable.name} = {variable.start} is too large for FMI's Integer. Make it a float.")
