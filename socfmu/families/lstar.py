"""The lstar family: three strings of L-bridge cells with a floating star point."""

from collections.abc import Mapping, Sequence

import numpy as np

from socfmu.common.arrays import Floats
from socfmu.families import lbridge_parts as parts
from socfmu.families.base import Family
from socfmu.metrics.analysis import Analysis
from socfmu.metrics.panels import Panel
from socfmu.metrics.phases import PHASE_NAMES
from socfmu.scenario.system import System
from socfmu.simulation.recorder import Column


def _columns(setup: System) -> Sequence[Column]:
    return [
        *parts.COLUMNS,
        Column("v_zero_peak", "V", "controller.v_zero", "peak"),
        Column("v_zero_rms", "V", "controller.v_zero", "rms"),
        Column("i_rms", "A", "plant.i_phase", "rms"),
    ]


def _analyses(setup: System) -> Sequence[Analysis]:
    return parts.analyses(setup, phases=3)


def _panels(setup: System, trace: Mapping[str, Floats]) -> Sequence[Panel]:
    own = [parts.group_panel(setup, trace, "phase", PHASE_NAMES)]
    if "v_zero_peak" in trace:
        sizes = np.hstack([trace["v_zero_peak"], trace["v_zero_rms"]])
        own.append(Panel("Zero-sequence voltage", "V", trace["time"], sizes, ["peak", "RMS"]))
    return parts.panels(setup, trace, own, PHASE_NAMES)


FAMILY = Family.of(
    "lstar",
    columns=_columns,
    analyses=_analyses,
    panels=_panels,
    optional_inputs=frozenset({"sag_phase", "unbalance"}),
)
