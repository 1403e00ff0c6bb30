"""The chb family: one arm of a cascaded H-bridge converter."""

from collections.abc import Mapping, Sequence

import numpy as np

from socfmu.common.arrays import Floats
from socfmu.controllers.chb.base import ChbController
from socfmu.families import common_parts as common
from socfmu.families.base import Family
from socfmu.metrics.analysis import Analysis
from socfmu.metrics.balance import Balance, SocRange
from socfmu.metrics.energy import Energy
from socfmu.metrics.panels import Panel, numbered
from socfmu.metrics.power_limits import PowerLimits
from socfmu.metrics.shortest_time import ArmAtWork, ShortestTime, shortest_time
from socfmu.metrics.waveform import Waveform
from socfmu.plant_models.battery import SECONDS_PER_HOUR
from socfmu.plant_models.chb import ChbPlant
from socfmu.scenario.system import System
from socfmu.simulation.recorder import Column


def _blocks(setup: System) -> tuple[ChbPlant, ChbController]:
    assert isinstance(setup.plant, ChbPlant) and isinstance(setup.nominal, ChbController)
    return setup.plant, setup.nominal


def arm_at_work(setup: System) -> ArmAtWork:
    """The arm at the scenario's first operating point, with the plant's true values."""
    plant, limits = _blocks(setup)
    (p_ref,), (q_ref,), (sag,) = (setup.start_value(name) for name in ("p_ref", "q_ref", "sag"))
    v_grid = np.sqrt(2.0) * plant.v_rms * (1.0 - sag)
    current = 2.0 * complex(p_ref, -q_ref) / v_grid if v_grid else 0j
    impedance = complex(plant.r_filter + plant.bridges.r_switches, 2.0 * np.pi * plant.f_grid * plant.l_filter)
    turn = np.exp(2j * np.pi * (np.arange(720) + 0.5) / 720)
    efficiency = plant.eta_boost ** np.sign(p_ref) if plant.v_boost > 0.0 else 1.0
    emf = np.maximum(plant.v_bat, 1e-9)
    v_battery = np.maximum(emf + np.array(plant.r_battery) * efficiency * p_ref / emf.sum(), 0.5 * emf)
    alpha = SECONDS_PER_HOUR * np.array(plant.capacity) * v_battery / efficiency
    serving = np.array(setup.start_value("bypass")) < 0.5
    soc, alpha, v_dc, p_min, p_max = (
        np.array(values)[serving] for values in (plant.soc, alpha, plant.v_dc, limits.p_min, limits.p_max)
    )
    return ArmAtWork(
        soc, alpha, v_dc, p_min, p_max, ((v_grid - impedance * current) * turn).real, (current * turn).real
    )


def _columns(setup: System) -> Sequence[Column]:
    return [
        *common.COLUMNS,
        Column("p_cmd", "W", "controller.p_cmd", "mean"),
        Column("i_rms", "A", "plant.i_arm", "rms"),
    ]


def _analyses(setup: System) -> Sequence[Analysis]:
    plant, limits = _blocks(setup)
    arm, threshold = arm_at_work(setup), setup.scenario.threshold
    return [
        Balance(threshold),
        ShortestTime(shortest_time(arm, threshold), shortest_time(arm), common.steady_until(setup)),
        PowerLimits(limits.p_min, limits.p_max, setup.period, setup.sample_time),
        SocRange(plant.soc, limits.soc_min, limits.soc_max),
        Waveform(setup.sample_time, plant.f_grid, least_current=0.002 * common.short_circuit_current(setup)),
        Energy(setup.sample_time),
    ]


def _panels(setup: System, trace: Mapping[str, Floats]) -> Sequence[Panel]:
    plant, limits = _blocks(setup)
    names = numbered("module", plant.count)
    return [
        common.soc_panel(trace),
        common.power_panel("Module power", trace["time"], trace["p_module"], names, [*limits.p_min, *limits.p_max]),
        common.deviation_panel(setup, trace),
        common.spread_panel({"": trace}, setup.scenario.threshold),
    ]


FAMILY = Family.of(
    "chb",
    columns=_columns,
    analyses=_analyses,
    panels=_panels,
)
