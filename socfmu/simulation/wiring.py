"""Connects a scenario's FMUs by the names of their ports."""

from collections.abc import Mapping, Sequence

from socfmu.fmu_src.errors import SocfmuError
from socfmu.simulation.loop import DETAILS, Member, Source, Wire

OPTIONAL_INPUTS = frozenset({"bypass", "disable", "v_bat", "p_ref", "q_ref", "sag", "f_shift"})
"""Inputs that mean "normal" at 0, and so may stay unconnected."""


def connect(members: Sequence[Member], sources: Mapping[str, Source], optional: frozenset[str]) -> None:
    """Wire each input that has no wire yet: to the scenario's input of that name, or else to an output of that name."""
    sizes = {name: source.size for name, source in sources.items()}
    sizes |= {f"{member.name}.{port.name}": port.size for member in members for port in member.fmu.outputs.values()}
    sensed = [name.removeprefix("errors.") for name in sources if name.startswith("errors.")]
    sizes |= {f"measured.{name}": sizes[f"plant.{name}"] for name in sensed}
    for member in members:
        # An estimate stands in for a measurement, and a measurement for the plant's true value.
        owners = dict.fromkeys(["input", "estimator", "measured", *(other.name for other in members)])
        others = [owner for owner in owners if owner != member.name]
        for name, port in member.fmu.inputs.items():
            found = [f"{other}.{name}" for other in others if f"{other}.{name}" in sizes]
            if name == "scope":
                member.wires[name] = Wire(DETAILS)
                continue
            if name not in member.wires and not found:
                if name in OPTIONAL_INPUTS | optional:
                    continue
                mend = "Use an FMU of this scenario's family, or give the input a value under [inputs]."
                raise SocfmuError(f"Nothing in the loop feeds the input {name} of {member.fmu.path.name}. {mend}")
            wire = member.wires.setdefault(name, Wire(found[0] if found else ""))
            if sizes[wire.signal] != port.size:
                raise SocfmuError(
                    f"{member.fmu.path.name} takes {port.size} values for {name}, but the scenario has "
                    f"{sizes[wire.signal]}. Build the FMU with the scenario's --cells."
                )
