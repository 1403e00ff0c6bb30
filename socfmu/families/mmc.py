"""The mmc family: a modular multilevel converter with a battery in each half-bridge module."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from socfmu.common.arrays import Floats
from socfmu.controllers.mmc.base import MmcController
from socfmu.families import common_parts as common
from socfmu.families.base import Family
from socfmu.metrics.analysis import Analysis
from socfmu.metrics.arm_currents import ArmCurrents, balancing_currents
from socfmu.metrics.balance import Balance, SocRange
from socfmu.metrics.energy import Energy
from socfmu.metrics.link_ripple import LinkRipple
from socfmu.metrics.mmc_shortest_time import MmcAtWork, shortest_time
from socfmu.metrics.mmc_spreads import LevelSpreads, arm_differences, arm_means, phase_means
from socfmu.metrics.panels import Panel, numbered
from socfmu.metrics.phases import PHASE_NAMES
from socfmu.metrics.power_limits import PowerLimits
from socfmu.metrics.sequences import ThreePhaseWaveform
from socfmu.metrics.shortest_time import ShortestTime
from socfmu.metrics.voltage_levels import VoltageLevels
from socfmu.plant_models.battery import SECONDS_PER_HOUR
from socfmu.plant_models.mmc import MmcPlant
from socfmu.scenario.system import System
from socfmu.simulation.recorder import Column

ARMS = tuple(f"{phase} {side}" for phase in "abc" for side in ("upper", "lower"))


def _blocks(setup: System) -> tuple[MmcPlant, MmcController]:
    assert isinstance(setup.plant, MmcPlant) and isinstance(setup.nominal, MmcController)
    return setup.plant, setup.nominal


def _serving(setup: System) -> np.ndarray:
    return np.array(setup.start_value("bypass")) < 0.5


def _arm_resistance(plant: MmcPlant) -> float:
    return plant.r_arm + plant.legs[0].upper.r_switches


def mmc_at_work(setup: System) -> MmcAtWork:
    """The converter at the scenario's first operating point, with the plant's true values."""
    plant, limits = _blocks(setup)
    (p_ref,), (q_ref,), (p_dc,), (sag,) = (setup.start_value(name) for name in ("p_ref", "q_ref", "p_dc", "sag"))
    v_grid = math.sqrt(2.0) * plant.v_rms * (1.0 - sag)
    i_grid = complex(p_ref, -q_ref) / (1.5 * v_grid) if v_grid else 0j
    v_link, p_dc = (limits.v_float, 0.0) if limits.v_float else (plant.v_source, p_dc)
    i_link = p_dc / v_link if v_link else 0.0
    omega = math.tau * plant.f_grid
    z_arm = complex(_arm_resistance(plant), omega * plant.l_arm)
    v_converter = v_grid - (complex(plant.r_filter, omega * plant.l_filter) + 0.5 * z_arm) * i_grid
    total = 1.5 * (v_converter * i_grid.conjugate()).real + p_dc - 2.0 / 3.0 * z_arm.real * i_link**2
    energy = SECONDS_PER_HOUR * np.array(plant.capacity) * np.maximum(plant.v_bat, 1e-9)
    arm = np.arange(plant.count) // plant.cells
    arm, soc, energy, p_min, p_max, v_dc = (
        np.array(values)[_serving(setup)]
        for values in (arm, plant.soc, energy, limits.p_min, limits.p_max, np.maximum(plant.v_dc, 1e-9))
    )
    e = v_converter - 0.5 * z_arm.conjugate() * i_grid
    return MmcAtWork(
        arm, soc, energy, p_min, p_max, total, v_link, i_link, e, i_grid, limits.i_arm_max, v_dc, v_converter
    )


def _columns(setup: System) -> Sequence[Column]:
    return [
        *common.COLUMNS,
        Column("arm_soc", "", arm_means, "last"),
        Column("p_link", "W", "plant.p_link", "mean"),
        Column("i_link", "A", "plant.i_link", "mean"),
        Column("i_rms", "A", "plant.i_phase", "rms"),
        Column("i_arm_peak", "A", "plant.i_arm", "peak"),
        Column("i_balancing_rms", "A", balancing_currents, "rms"),
        Column("v_link", "V", "plant.v_link", "mean"),
    ]


def _analyses(setup: System) -> Sequence[Analysis]:
    plant, limits = _blocks(setup)
    mmc, threshold = mmc_at_work(setup), setup.scenario.threshold
    least_current = 0.002 * common.short_circuit_current(setup)
    return [
        Balance(threshold),
        ShortestTime(shortest_time(mmc, threshold), shortest_time(mmc), common.steady_until(setup)),
        LevelSpreads(),
        PowerLimits(limits.p_min, limits.p_max, setup.period, setup.sample_time),
        SocRange(plant.soc, limits.soc_min, limits.soc_max),
        ArmCurrents(limits.i_arm_max, _arm_resistance(plant), setup.sample_time),
        Energy(setup.sample_time, ("plant.p_grid", "plant.p_link")),
        LinkRipple(plant.f_grid, least_current),
        ThreePhaseWaveform(setup.sample_time, plant.f_grid, least_current),
        *([] if plant.averaged else [VoltageLevels(0.5, 2 * plant.cells + 1)]),
    ]


def _panels(setup: System, trace: Mapping[str, Floats]) -> Sequence[Panel]:
    plant, limits = _blocks(setup)
    time, arms = trace["time"], 100 * trace["arm_soc"]
    phases = phase_means(arms)
    names = numbered("module", plant.count)
    return [
        common.soc_panel(trace),
        common.power_panel("Module power", time, trace["p_module"], names, [*limits.p_min, *limits.p_max]),
        common.deviation_panel(setup, trace),
        common.spread_panel({"": trace}, setup.scenario.threshold),
        Panel(
            "Each phase's SoC less the mean", "points", time, phases - phases.mean(axis=1, keepdims=True), PHASE_NAMES
        ),
        Panel("Upper arm's SoC less the lower's", "points", time, arm_differences(arms), PHASE_NAMES),
        Panel("Peak arm current", "A", time[1:], trace["i_arm_peak"][1:], ARMS, [limits.i_arm_max]),
        Panel("Balancing current, RMS", "A", time, trace["i_balancing_rms"], PHASE_NAMES),
    ]


FAMILY = Family.of(
    "mmc",
    columns=_columns,
    analyses=_analyses,
    panels=_panels,
    optional_inputs=frozenset({"p_ac", "p_dc", "sag_phase", "unbalance"}),
)
