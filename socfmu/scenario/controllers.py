"""The `[controller]` of a scenario: the values that it gives to each controller."""

import difflib
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

from socfmu.fmu_src.block import Block
from socfmu.fmu_src.errors import SocfmuError, unknown_name
from socfmu.plant_models.base import Plant
from socfmu.registry.blocks import find_block, make_block, parameters_of
from socfmu.registry.families import FamilyBlocks
from socfmu.registry.user_code import located, split_reference
from socfmu.scenario import plausibility
from socfmu.scenario.errors import misplaced, under
from socfmu.scenario.format import Scenario, ScenarioError
from socfmu.scenario.ratings import derived_values
from socfmu.simulation.ports import ports_of, read_description


def _settable(block: type[Block]) -> list[str]:
    return [member.name for member in block.declared("size", "parameter") if not isinstance(member.default, str)]


class Controllers:
    """Makes any controller of a family, or a user's, as the scenario wants it."""

    def __init__(self, scenario: Scenario, family: FamilyBlocks, sizes: Mapping[str, int], plant: Plant) -> None:
        self.scenario, self.family, self.sizes, self.plant = scenario, family, dict(sizes), plant
        self.default = str(scenario.controller.get("name", next(iter(family.controllers))))
        self._shared = {key: value for key, value in scenario.controller.items() if not isinstance(value, dict)}
        self._shared.pop("name", None)
        self._own = {key: value for key, value in scenario.controller.items() if isinstance(value, dict)}
        self._forms: dict[str, type[Block]] = {}
        self._sources: dict[type[Block], Path] = {}

    def own_form(self, file: str | Path) -> type[Block]:
        """The controller in a user's Python file, as it runs: with grid control, if it is of the family."""
        if str(file) not in self._forms:
            owner, block = find_block(file)
            if issubclass(block, Plant) or (owner is not None and owner.name != self.family.name):
                what = "a plant" if owner is None or issubclass(block, Plant) else f"a {owner.name} controller"
                raise SocfmuError(
                    f"{file} holds {what}, but {self.scenario.name} needs a {self.family.name} controller."
                )
            lacks_grid = owner is not None and not issubclass(block, owner.grid_control)
            self._forms[str(file)] = self.family.with_grid_control(block) if lacks_grid else block
            self._sources[self._forms[str(file)]] = split_reference(file)[0]
        return self._forms[str(file)]

    def values(self, name: str, parameters: list[str]) -> dict[str, Any]:
        """What the scenario says of these parameters. Where it is silent, the nameplate or the plant's value holds."""
        own = self._own.get(name, {})
        values = parameters_of(self.plant) | self.derived(name, parameters) | self.given(name)
        return {key: value for key, value in values.items() if key.partition("[")[0] in parameters or key in own}

    def given(self, name: str) -> dict[str, Any]:
        return self._shared | self._own.get(name, {})

    def derived(self, name: str, parameters: Collection[str]) -> dict[str, Any]:
        """Those of these parameters that follow from `rated_power`."""
        with under(self.scenario):
            values = derived_values(self.plant, self.scenario.rated_power, self.given(name))
        return {key: value for key, value in values.items() if key in parameters}

    def make(self, name: str, block: type[Block]) -> Block:
        """A controller of this class, with the scenario's sizes and parameters."""
        values = self.values(name, _settable(block))
        offered = self.sizes | {"ocv_points": self.plant.ocv_points}
        with under(self.scenario, "[controller]"):
            plausibility.check_keys(block, values)
            controller = make_block(
                block, {size: offered[size] for size in offered if size in _settable(block)} | values
            )
            try:
                controller.initialize()
            except Exception as error:
                if block not in self._sources or isinstance(error, SocfmuError | ValueError):
                    raise
                raise ScenarioError(located(error, self._sources[block])) from None
        return controller

    def check_keys(self, users: dict[str, type[Block]], fmus: Sequence[Path], notes: list[str]) -> None:
        """Refuses a key or a table that none of our controllers, the users' classes or their FMUs knows."""
        ours = {name: self.family.with_grid_control(block) for name, block in self.family.controllers.items()}
        forms = ours | users
        known = {name for form in forms.values() for name in _settable(form)} - set(self.sizes)
        known |= {name for file in fmus for name in ports_of(read_description(file), "parameter")}
        known |= {name for options in self.scenario.fmu.values() for name in options.ports}
        with under(self.scenario, "[controller]"):
            for key in self._shared:
                if key.partition("[")[0] not in known:
                    raise SocfmuError(misplaced(key) or unknown_name("parameter", key, sorted({"name", *known})))
            for name in self._own:
                if name in forms:
                    self.make(name, forms[name])
                elif name not in [file.stem for file in fmus]:
                    if name.startswith(f"{self.family.name}_") or difflib.get_close_matches(name, ours, cutoff=0.75):
                        raise SocfmuError(unknown_name("controller", name, forms))
                    notes.append(f"[controller.{name}] is for a controller that does not run, and is not used.")
