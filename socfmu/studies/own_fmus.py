"""Loads a user's FMU as the plant or the controller, once its ports are known to fit."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from socfmu.fmu_src.block import Block, Field
from socfmu.fmu_src.errors import SocfmuError, unknown_name
from socfmu.registry.blocks import parameters_of
from socfmu.simulation.instance import FmuInstance
from socfmu.simulation.options import FmuOptions
from socfmu.simulation.ports import Port, ports_of, runnable_description
from socfmu.studies.prepared import Setup

_SCALES = {
    ("1", "%"): 100.0,
    ("A.h", "C"): 3600.0,
    ("A.h", "A.s"): 3600.0,
    ("A.h", "mAh"): 1000.0,
    **{
        (unit, prefix + unit): scale
        for unit in ("V", "A", "W", "var", "Ohm", "H", "F", "s", "Hz")
        for prefix, scale in (("u", 1e6), ("m", 1e3), ("k", 1e-3), ("M", 1e-6))
    },
}
"""By our unit and an FMU's: its value for one unit of ours."""


class OwnFmu:
    """`role` is "plant" or "controller". All that the model description can show to be wrong is refused here."""

    def __init__(self, setup: Setup, role: str, file: Path) -> None:
        self.setup, self.role, self.file = setup, role, file
        self.description = runnable_description(file)
        self.is_ours = str(self.description.generationTool).startswith("socfmu")
        table = file.stem if role == "controller" and file.stem in setup.scenario.fmu else role
        applies = table != "controller" or not self.is_ours
        self.options = setup.scenario.fmu.get(table, FmuOptions()) if applies else FmuOptions()
        self.table = f"[fmu.{table}.ports]"
        family = setup.family
        pattern = setup.plant if role == "plant" else setup.controller("", family.base)
        self._patterns: list[Block] = [pattern] if role == "plant" else [pattern, setup.nominal]
        try:
            self.inputs, self.outputs, self.parameters = (
                ports_of(self.description, causality, self.options.ports)
                for causality in ("input", "output", "parameter")
            )
            self._check_mapping()
        except SocfmuError as error:
            raise SocfmuError(f"{file.name}, [fmu.{table}]: {error}") from None
        self.values = self._values()
        self._check_shapes()
        if role == "plant":
            self._require(self.outputs, ["soc"], "output")
            self._require(self.inputs, setup.drives()[:1], "input")
        else:
            self._require(self.outputs, setup.drives()[:1], "output")

    def load(self, instance: Callable[..., FmuInstance] = FmuInstance) -> FmuInstance:
        return instance(self.file, self.values, self.options)

    def statement(self) -> str:
        """Which of the scenario's values reach the FMU."""
        given = dict.fromkeys(key.partition("[")[0] for key in self.values)
        text = f"{self.file.name} takes from the scenario: {', '.join(given) or 'no parameter'}."
        lost = [key for key in self.setup.plant_keys if key not in given] if self.role == "plant" else []
        return text + (f" It has no {', '.join(lost)}, so these must describe it as it is." if lost else "")

    def _values(self) -> dict[str, Any]:
        setup = self.setup
        if self.role == "plant":
            given = {*setup.plant_keys, *(("sample_time", "f_grid") if self.is_ours else ())}
            values = {key: value for key, value in parameters_of(setup.plant).items() if key in given}
            values = {key: value for key, value in values.items() if key in self.parameters}
        else:
            known = [
                name for name in setup.family.controllers if str(self.description.modelName).startswith(f"{name}_")
            ]
            name = self.file.stem if self.file.stem in setup.scenario.controller else max(known, key=len, default="")
            values = setup.controller_values(name, list(self.parameters))
        fixed = set(self.options.values)
        values = {key: value for key, value in values.items() if key not in fixed}
        for key, value in values.items():
            # An FMU whose modules are all alike may have one parameter for them.
            if key in self.parameters and isinstance(value, list) and len(set(value)) == 1:
                values[key] = value[0]
        return values

    def _declared(self, name: str) -> tuple[Block, Field] | None:
        for block in (*self._patterns, self.setup.plant):
            if name in block.fields and block.fields[name].role in ("input", "output", "parameter"):
                return block, block.fields[name]
        return None

    def _check_mapping(self) -> None:
        blocks = (*self._patterns, self.setup.plant)
        known = [member.name for block in blocks for member in block.declared("input", "output", "parameter")]
        for name in self.options.ports:
            if name not in known and name not in self.parameters:
                raise SocfmuError(f"{unknown_name('port', name, dict.fromkeys(known))} Our name goes left of the =.")

    def _check_shapes(self) -> None:
        used = {name: port for name, port in self.parameters.items() if name in self.values}
        for name, port in (self.inputs | self.outputs | used).items():
            if (declared := self._declared(name)) is None or name.endswith("_scope"):
                continue
            block, member = declared
            size = block.length_of(member)
            if port.size != size and not (name in used and not isinstance(self.values[name], list)):
                mend = "Build the FMU with the scenario's --cells" if self.is_ours else "Set `cells` to fit the FMU"
                raise SocfmuError(
                    f"{self.file.name} {'gives' if name in self.outputs else 'takes'} {port.size} values for {name}, "
                    f"but the scenario has {size}. {mend}, or map the port under {self.table}."
                )
            scale = _SCALES.get((member.unit, port.unit))
            if scale and abs(port.scale) == 1.0:
                raise SocfmuError(
                    f"{self.file.name} has {name} in {port.unit}, where socfmu has "
                    f"{'a fraction' if member.unit == '1' else member.unit}. "
                    f"Give it scale = {scale:g} under {self.table}."
                )

    def _require(self, ports: Mapping[str, Port], names: list[str], causality: str) -> None:
        for name in names:
            if name not in ports:
                raise SocfmuError(missing_port(self.file, causality, name, ports, self.table))


def missing_port(file: Path, causality: str, name: str, ports: Mapping[str, Port], table: str) -> str:
    offered = ", ".join(list(ports)[:30]) + (", ..." if len(ports) > 30 else "")
    return (
        f"{file.name} has no {causality} {name}; its {causality}s are: {offered or 'none'}. Use an FMU of this "
        f'scenario\'s family, or map the port under {table}, as in {name} = "its name".'
    )
