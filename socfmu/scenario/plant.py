"""The `[plant]` of a scenario, with its data files."""

from collections.abc import Mapping
from pathlib import Path

from socfmu.fmu_src.errors import SocfmuError
from socfmu.plant_models.base import Plant
from socfmu.registry.batteries import PRESET_KEYS
from socfmu.registry.blocks import make_block, parameters_of
from socfmu.scenario import plausibility
from socfmu.scenario.data_files import plant_values
from socfmu.scenario.errors import under
from socfmu.scenario.format import Scenario


def plant_of(
    scenario: Scenario, kind: type[Plant], sizes: Mapping[str, int], notes: list[str]
) -> tuple[Plant, list[str]]:
    """The plant, initialised; and those of its parameters that the scenario sets."""
    with under(scenario):
        plausibility.check_count(kind, sizes)
        plain = make_block(kind, sizes)
        assert isinstance(plain, Plant)
    with under(scenario, "[plant]"):
        values = plant_values(scenario, plain, notes)
        plausibility.check_keys(kind, values)
        plant = make_block(kind, {**values, **sizes})
        assert isinstance(plant, Plant)
        plant.initialize()
    keys = {key.partition("[")[0] for key in (*values, *(PRESET_KEYS if "chemistry" in values else ()))}
    return plant, [name for name in parameters_of(plant) if name in keys]


def plant_file_of(scenario: Scenario) -> Path | None:
    """The user's FMU, if one stands in for our plant."""
    for name, options in scenario.fmu.items():
        with under(scenario, f"[fmu.{name}]"):
            if name != "plant" and options.file:
                raise SocfmuError('Only [fmu.plant] takes a file. Write name = "my.fmu" under [controller].')
    file = scenario.fmu["plant"].file if "plant" in scenario.fmu else None
    return Path(file) if file else None
