"""Connects a scenario's FMUs by the names of their ports."""

from collections.abc import Mapping, Sequence

from socfmu.fmu_src.errors import SocfmuError
from socfmu.simulation.loop import DETAILS, Member, Source, Wire

OPTIONAL_INPUTS = frozenset(
    {"bypass", "disable", "v_bat", "p_ref", "q_ref", "sag", "f_shift", "phase_jump", "gates_blocked", "carrier_shift"}
)
"""Inputs that mean "normal" at 0, and so may stay unconnected."""


def connect(members: Sequence[Member], sources: Mapping[str, Source], optional: frozenset[str]) -> None:
    """Wire each input that has no wire yet: to the scenario's input of that name, or else to an output of that name."""
    sizes = {name: source.size for name, source in sources.items()}
    sizes |= {f"{member.name}.{port.name}": port.size for member in members for port in member.fmu.outputs.values()}
    for name in (name.removeprefix("errors.") for name in sources if name.startswith("errors.")):
        if f"plant.{name}" not in sizes:
            raise SocfmuError(f"[sensors.{name}]: the plant has no output {name}. Map it under [fmu.plant.ports].")
        sizes[f"measured.{name}"] = sizes[f"plant.{name}"]
    # An estimate stands in for a measurement, and a measurement for the plant's true value.
    owners = dict.fromkeys(["input", "estimator", "measured", "current_control", "plant", *(m.name for m in members)])
    for member in members:
        for name, port in member.fmu.inputs.items():
            found = [f"{owner}.{name}" for owner in owners if owner != member.name and f"{owner}.{name}" in sizes]
            if member.fmu.fixed.issuperset(port.variables):
                continue
            if name == "scope":
                member.wires[name] = Wire(DETAILS)
                continue
            if name not in member.wires and not found:
                if name in OPTIONAL_INPUTS | optional and member.name != "estimator":
                    continue
                raise SocfmuError(_unfed(member, name))
            wire = member.wires.setdefault(name, Wire(found[0] if found else ""))
            if sizes[wire.signal] != port.size:
                raise SocfmuError(
                    f"{member.fmu.path.name} takes {port.size} values for {name}, but the scenario has "
                    f"{sizes[wire.signal]}. Build the FMU with the scenario's --cells."
                )


def _unfed(member: Member, name: str) -> str:
    partner = "controller" if member.name == "plant" else "plant"
    mend = f"Map the {partner}'s output to it under [fmu.{partner}.ports]"
    if member.name in ("plant", "controller"):
        mend += f", map it under [fmu.{member.name}.ports], or give it a constant under [fmu.{member.name}.values]"
    return f"Nothing in the loop feeds the input {name} of {member.fmu.path.name}. {mend}."
