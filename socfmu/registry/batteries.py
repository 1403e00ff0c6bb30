"""Turns the name of a chemistry into the battery parameters of a plant or of the estimator."""

from collections.abc import Mapping
from typing import Any, TypeVar

from socfmu.controllers.estimation.base import Estimator
from socfmu.fmu_src.errors import ParameterError, unknown_name
from socfmu.plant_models.base import Plant
from socfmu.plant_models.chemistries import CHEMISTRIES

PRESET_KEYS = ("ocv", "ocv_soc", "r_battery", "r_rc", "tau_rc")
"""The parameters that a chemistry sets."""

WithBatteries = TypeVar("WithBatteries", bound=Plant | Estimator)


def with_batteries(kind: type[WithBatteries], values: Mapping[str, Any]) -> WithBatteries:
    """A block from sizes and parameters, among which `chemistry` names a preset for those that are not given."""
    given = dict(values)
    name = given.pop("chemistry", None)
    for key in ("ocv_soc", "ocv"):
        if isinstance(given.get(key), list | tuple):
            given.setdefault("ocv_points", len(given[key]))
    if "ocv_soc" not in given and isinstance(given.get("ocv"), list | tuple):
        raise ParameterError("ocv is a list, so ocv_soc must list the states of charge that its values are for.")
    block = kind(**given)
    if name is None:
        return block
    name = str(name).lower()
    if name not in CHEMISTRIES:
        raise ParameterError(unknown_name("chemistry", name, CHEMISTRIES))
    block.check_parameters()
    cell = CHEMISTRIES[name]
    cells_per_ampere_hour = [
        voltage / cell.cell_voltage / capacity
        for voltage, capacity in zip(block.v_nominal, block.capacity, strict=True)
    ]
    preset: dict[str, Any] = {
        "r_battery": [cell.r_series * scale for scale in cells_per_ampere_hour],
        "r_rc": [cell.r_rc * scale for scale in cells_per_ampere_hour],
        "tau_rc": cell.tau_rc,
    }
    if "ocv_soc" not in given:
        preset |= {"ocv_soc": cell.ocv_soc, "ocv": [voltage / cell.cell_voltage for voltage in cell.ocv_cell]}
    return kind(**(preset | given))
