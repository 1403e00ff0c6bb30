"""The `[estimator]` of a scenario."""

from socfmu.fmu_src.block import Block
from socfmu.fmu_src.errors import SocfmuError, unknown_name
from socfmu.plant_models.base import Plant
from socfmu.registry.batteries import PRESET_KEYS
from socfmu.registry.blocks import make_block, parameters_of
from socfmu.registry.estimators import ESTIMATOR, ESTIMATORS, preset_notes
from socfmu.scenario import plausibility
from socfmu.scenario.errors import under
from socfmu.scenario.format import Scenario


def estimator_of(scenario: Scenario, plant: Plant, notes: list[str]) -> tuple[str, Block | None]:
    """Its name, and the block if there is one. Where its table is silent, it knows the plant's true value."""
    if scenario.estimator is None:
        return "", None
    table = dict(scenario.estimator)
    name, feed = str(table.pop("name", ESTIMATOR)), table.pop("feed_capacity", False)
    with under(scenario, "[estimator]"):
        if name not in ESTIMATORS:
            raise SocfmuError(unknown_name("estimator", name, ESTIMATORS))
        kind = ESTIMATORS[name]
        if feed not in (True, False):
            raise SocfmuError(f"feed_capacity = {feed!r} is wrong: it should be true or false.")
        if feed and "capacity_estimate" not in kind.fields:
            raise SocfmuError(f'{name} estimates no capacity to feed. Write name = "soc_kalman".')
        for key in (key.partition("[")[0] for key in table):
            if key not in kind.fields and (owners := [n for n, each in ESTIMATORS.items() if key in each.fields]):
                raise SocfmuError(f"{key} belongs to {owners[0]}, not to {name}. Leave it out, or change `name`.")
        plausibility.check_keys(kind, table)
        inherited = set(kind.fields) - set(PRESET_KEYS if "chemistry" in table else ())
        values = {key: value for key, value in parameters_of(plant).items() if key in inherited} | table
        estimator = make_block(kind, values | {"cells": plant.count})
        estimator.initialize()
    notes += preset_notes(kind, table)
    return name, estimator


def fed_parameters(scenario: Scenario) -> dict[str, str]:
    """The controller's parameters that follow an estimate, and the signal of each."""
    return {"capacity": "estimator.capacity_estimate"} if (scenario.estimator or {}).get("feed_capacity") else {}
