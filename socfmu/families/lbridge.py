"""The lbridge family: one string of modules whose cells each have an L-bridge."""

from collections.abc import Mapping, Sequence

from socfmu.controllers.lbridge.base import LBridgeController
from socfmu.controllers.lbridge.grid import LBridgeCurrentControl, LBridgeGridControlled
from socfmu.controllers.lbridge.strategies import LBridgeCell, LBridgeCellSbs, LBridgeModule, LBridgeModuleSbs
from socfmu.controllers.lbridge.string import MEANINGS
from socfmu.families import lbridge_parts as parts
from socfmu.family import Family
from socfmu.plant_models.lbridge import LBridgePlant
from socfmu.report.panels import Panel, numbered
from socfmu.setup import Setup
from socfmu.simulation.loop import Floats
from socfmu.simulation.recorder import Column


def _columns(setup: Setup) -> Sequence[Column]:
    return [*parts.COLUMNS, Column("i_rms", "A", "plant.i_arm", "rms")]


def _panels(setup: Setup, trace: Mapping[str, Floats]) -> Sequence[Panel]:
    modules = parts.group_panel(setup, trace, "module", numbered("module", parts.plant_of(setup).banks))
    return parts.panels(setup, trace, [modules], [""])


FAMILY = Family(
    name="lbridge",
    title="One string of L-bridge cells, with a supplementary balancing circuit",
    base=LBridgeController,
    controllers={
        "lbridge_cell": LBridgeCell,
        "lbridge_module": LBridgeModule,
        "lbridge_cell_sbs": LBridgeCellSbs,
        "lbridge_module_sbs": LBridgeModuleSbs,
    },
    plant=LBridgePlant,
    grid_control=LBridgeGridControlled,
    current_control=LBridgeCurrentControl,
    columns=_columns,
    analyses=parts.analyses,
    panels=_panels,
    flags=MEANINGS,
)
