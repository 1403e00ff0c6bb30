"""The `[estimator]` of a scenario."""

from socfmu.controllers.estimation.estimator import SocEstimator
from socfmu.fmu_src.block import Block
from socfmu.plant_models.base import Plant
from socfmu.registry.batteries import PRESET_KEYS
from socfmu.registry.blocks import make_block, parameters_of
from socfmu.registry.estimators import ESTIMATOR
from socfmu.scenario import plausibility
from socfmu.scenario.errors import under
from socfmu.scenario.format import Scenario


def estimator_of(scenario: Scenario, plant: Plant) -> tuple[str, Block | None]:
    """Its name, and the block if there is one. Where its table is silent, it knows the plant's true value."""
    table = scenario.estimator
    if table is None:
        return "", None
    inherited = set(SocEstimator.fields) - set(PRESET_KEYS if "chemistry" in table else ())
    values = {key: value for key, value in parameters_of(plant).items() if key in inherited} | table
    with under(scenario, "[estimator]"):
        plausibility.check_keys(SocEstimator, table)
        estimator = make_block(SocEstimator, values | {"cells": plant.count})
        estimator.initialize()
    return ESTIMATOR, estimator
