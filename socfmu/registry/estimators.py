"""The estimators, by name."""

from collections.abc import Mapping
from typing import Any

from socfmu.controllers.estimation.base import Estimator
from socfmu.controllers.estimation.estimator import SocEstimator
from socfmu.controllers.estimation.kalman import SocKalman

ESTIMATOR = "soc_estimator"
"""The one that a scenario runs unless it names another."""
ESTIMATORS: dict[str, type[Estimator]] = {ESTIMATOR: SocEstimator, "soc_kalman": SocKalman}


def preset_notes(kind: type, values: Mapping[str, Any]) -> list[str]:
    """The warning for an estimator that cannot notice when a preset is not the user's cell."""
    if not issubclass(kind, SocEstimator) or str(values.get("chemistry", "constant")).lower() == "constant":
        return []
    if "ocv" in values:
        return []
    return [
        f"{ESTIMATOR} believes the preset's curve. A real cell can be 0.1 V off it, which draws a correct estimate "
        "many points wrong without a flag. Fit your cell with `socfmu fit`, or use soc_kalman, which notices a misfit."
    ]
