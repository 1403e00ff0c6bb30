"""The `[plant]` of a scenario, with its data files."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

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
        notes += _preset_notes(scenario, plant, values)
    keys = {key.partition("[")[0] for key in (*values, *(PRESET_KEYS if "chemistry" in values else ()))}
    return plant, [name for name in parameters_of(plant) if name in keys]


def _preset_notes(scenario: Scenario, plant: Plant, values: Mapping[str, Any]) -> list[str]:
    """A resistance that was copied or inherited from another battery would hide the chemistry's."""
    chemistry = str(values.get("chemistry", "constant")).lower()
    keys = [key for key in ("r_battery", "r_rc", "tau_rc") if key in scenario.plant]
    if chemistry == "constant" or not keys:
        return []
    nameplate = {key: getattr(plant, key) for key in ("v_nominal", "capacity")}
    preset = make_block(
        type(plant),
        {**plant.sizes, "ocv_points": type(plant).fields["ocv_points"].default, **nameplate, "chemistry": chemistry},
    )
    return [
        f"[plant] sets {key} = {np.mean(getattr(plant, key)):.3g} {plant.fields[key].unit}, where the chemistry "
        f"{chemistry} would give {np.mean(getattr(preset, key)):.3g}. Leave {key} out to use the chemistry's."
        for key in keys
        if not np.allclose(getattr(plant, key), getattr(preset, key), rtol=0.01, atol=0.0)
    ]


def plant_file_of(scenario: Scenario) -> Path | None:
    """The user's FMU, if one stands in for our plant."""
    for name, options in scenario.fmu.items():
        with under(scenario, f"[fmu.{name}]"):
            if name != "plant" and options.file:
                raise SocfmuError('Only [fmu.plant] takes a file. Write name = "my.fmu" under [controller].')
    file = scenario.fmu["plant"].file if "plant" in scenario.fmu else None
    return Path(file) if file else None
