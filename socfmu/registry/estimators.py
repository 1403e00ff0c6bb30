"""The estimators, by name."""

from socfmu.controllers.estimation.estimator import SocEstimator
from socfmu.fmu_src.block import Block

ESTIMATOR = "soc_estimator"
"""The one that a scenario runs unless it names another."""
ESTIMATORS: dict[str, type[Block]] = {ESTIMATOR: SocEstimator}
