"""The star family: three cascaded H-bridge arms with a floating star point."""

from collections.abc import Mapping, Sequence

import numpy as np

from socfmu.common.arrays import Floats
from socfmu.controllers.star.base import StarController
from socfmu.families import common_parts as common
from socfmu.families.base import Family
from socfmu.families.star_bound import ShortestPhaseTime, phases_at_work
from socfmu.metrics.analysis import Analysis
from socfmu.metrics.balance import Balance, SocRange
from socfmu.metrics.energy import Energy
from socfmu.metrics.panels import Panel, numbered
from socfmu.metrics.phases import PHASE_NAMES, ModulationPeak, PhaseSoc, PowerMoved, phase_modulation, phase_power
from socfmu.metrics.power_limits import PowerLimits
from socfmu.metrics.sequences import ThreePhaseWaveform, ZeroSequence
from socfmu.plant_models.star import StarPlant
from socfmu.scenario.system import System
from socfmu.simulation.recorder import Column


def _blocks(setup: System) -> tuple[StarPlant, StarController]:
    assert isinstance(setup.plant, StarPlant) and isinstance(setup.nominal, StarController)
    return setup.plant, setup.nominal


def _phase_soc(setup: System) -> PhaseSoc:
    return PhaseSoc(np.array(setup.plant.capacity) * setup.plant.v_nominal)


def _columns(setup: System) -> Sequence[Column]:
    return [
        *common.COLUMNS,
        Column("soc_phase", "", _phase_soc(setup), "last"),
        Column("p_phase", "W", phase_power, "mean", "plant.p_module"),
        Column("m_peak", "", phase_modulation, "peak"),
        Column("v_zero_peak", "V", "controller.v_zero", "peak"),
        Column("v_zero_rms", "V", "controller.v_zero", "rms"),
        Column("i_rms", "A", "plant.i_phase", "rms"),
    ]


def _analyses(setup: System) -> Sequence[Analysis]:
    plant, limits = _blocks(setup)
    threshold = setup.scenario.threshold
    return [
        Balance(threshold),
        Balance(threshold, _phase_soc(setup).spread, "phases"),
        ShortestPhaseTime(setup, phases_at_work(setup, plant, limits)),
        PowerMoved(),
        ModulationPeak(limits.m_max),
        ZeroSequence(setup.sample_time, setup.period),
        ThreePhaseWaveform(setup.sample_time, plant.f_grid, 0.002 * common.short_circuit_current(setup)),
        PowerLimits(limits.p_min, limits.p_max, setup.period, setup.sample_time),
        SocRange(plant.soc, limits.soc_min, limits.soc_max),
        Energy(setup.sample_time),
    ]


def _panels(setup: System, trace: Mapping[str, Floats]) -> Sequence[Panel]:
    plant, limits = _blocks(setup)
    time, soc = trace["time"], 100 * trace["soc_phase"]
    panels = [
        Panel("Phase SoC less the mean", "points", time, soc - soc.mean(axis=1, keepdims=True), PHASE_NAMES),
        common.power_panel("Phase power", time, trace["p_phase"], PHASE_NAMES),
        Panel("Phase SoC", "%", time, soc, PHASE_NAMES),
        Panel(
            "Largest modulation index",
            "",
            *common.whole_rows(time[1:], trace["m_peak"][1:]),
            PHASE_NAMES,
            [limits.m_max],
            "m_max",
        ),
    ]
    if "v_zero_peak" in trace:
        sizes = np.hstack([trace["v_zero_peak"], trace["v_zero_rms"]])
        panels.append(Panel("Zero-sequence voltage", "V", *common.whole_rows(time, sizes), ["peak", "RMS"]))
    names = numbered("module", plant.count)
    return [
        *panels,
        common.spread_panel({"": trace}, setup.scenario.threshold),
        common.deviation_panel(setup, trace),
        common.power_panel("Module power", time, trace["p_module"], names, [*limits.p_min, *limits.p_max]),
    ]


FAMILY = Family.of(
    "star",
    columns=_columns,
    analyses=_analyses,
    panels=_panels,
    optional_inputs=frozenset({"sag_phase", "unbalance"}),
)
