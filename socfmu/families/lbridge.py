"""The lbridge family: one string of modules whose cells each have an L-bridge."""

from collections.abc import Mapping, Sequence

from socfmu.common.arrays import Floats
from socfmu.families import lbridge_parts as parts
from socfmu.families.base import Family
from socfmu.metrics.panels import Panel, numbered
from socfmu.scenario.system import System
from socfmu.simulation.recorder import Column


def _columns(setup: System) -> Sequence[Column]:
    return [*parts.COLUMNS, Column("i_rms", "A", "plant.i_arm", "rms")]


def _panels(setup: System, trace: Mapping[str, Floats]) -> Sequence[Panel]:
    modules = parts.group_panel(setup, trace, "module", numbered("module", parts.plant_of(setup).banks))
    return parts.panels(setup, trace, [modules], [""])


FAMILY = Family.of(
    "lbridge",
    columns=_columns,
    analyses=parts.analyses,
    panels=_panels,
)
