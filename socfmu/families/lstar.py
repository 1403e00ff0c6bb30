"""The lstar family: three strings of L-bridge cells with a floating star point."""

from collections.abc import Mapping, Sequence

import numpy as np

from socfmu.controllers.lbridge import string
from socfmu.controllers.lbridge.star import LStarCell, LStarCellSbs, LStarController
from socfmu.controllers.lbridge.star_grid import LStarCurrentControl, LStarGridControlled
from socfmu.controllers.star import injection
from socfmu.families import lbridge_parts as parts
from socfmu.family import Family
from socfmu.metrics.analysis import Analysis
from socfmu.metrics.phases import PHASE_NAMES
from socfmu.plant_models.lbridge_star import LStarPlant
from socfmu.report.panels import Panel
from socfmu.setup import Setup
from socfmu.simulation.loop import Floats
from socfmu.simulation.recorder import Column


def _columns(setup: Setup) -> Sequence[Column]:
    return [
        *parts.COLUMNS,
        Column("v_zero_peak", "V", "controller.v_zero", "peak"),
        Column("v_zero_rms", "V", "controller.v_zero", "rms"),
        Column("i_rms", "A", "plant.i_phase", "rms"),
    ]


def _analyses(setup: Setup) -> Sequence[Analysis]:
    return parts.analyses(setup, phases=3)


def _panels(setup: Setup, trace: Mapping[str, Floats]) -> Sequence[Panel]:
    own = [parts.group_panel(setup, trace, "phase", PHASE_NAMES)]
    if "v_zero_peak" in trace:
        sizes = np.hstack([trace["v_zero_peak"], trace["v_zero_rms"]])
        own.append(Panel("Zero-sequence voltage", "V", trace["time"], sizes, ["peak", "RMS"]))
    return parts.panels(setup, trace, own, PHASE_NAMES)


FAMILY = Family(
    name="lstar",
    title="Three strings of L-bridge cells in star",
    base=LStarController,
    controllers={"lstar_cell": LStarCell, "lstar_cell_sbs": LStarCellSbs},
    plant=LStarPlant,
    grid_control=LStarGridControlled,
    current_control=LStarCurrentControl,
    columns=_columns,
    analyses=_analyses,
    panels=_panels,
    flags=injection.MEANINGS | string.MEANINGS,
    optional_inputs=frozenset({"sag_phase", "unbalance"}),
)
