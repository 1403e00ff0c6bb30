"""What a run records and analyses: its family's choice, what every family gets, and what the scenario asks for."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from socfmu.fmu_src.block import VALUE_REFUSED
from socfmu.fmu_src.errors import SocfmuError, unknown_name
from socfmu.fmu_src.manual import REFUSAL_MEANING
from socfmu.metrics import estimation
from socfmu.metrics.analysis import Analysis, Metric
from socfmu.metrics.energy import SwitchingLoss
from socfmu.metrics.flags import Flags
from socfmu.metrics.health import Delivery, Finite, GridCurrent
from socfmu.metrics.sharing import Sharing
from socfmu.metrics.shortest_time import ShortestTime
from socfmu.metrics.usable_energy import UsableEnergy
from socfmu.plant_models.battery import SECONDS_PER_HOUR
from socfmu.registry.blocks import parameters_of
from socfmu.registry.building import status_flags
from socfmu.scenario.errors import under
from socfmu.simulation.loop import Loop
from socfmu.simulation.recorder import Column
from socfmu.studies.own_builds import OwnBuild
from socfmu.studies.own_fmus import OwnFmu
from socfmu.studies.prepared import Setup

_OWNERS = ("controller", "plant", "input", "estimator", "current_control", "measured")
"""A name in `record` without its owner is looked for in this order."""


def analyses_of(setup: Setup, loop: Loop) -> list[Analysis]:
    """Those for which the loop has the signals. The shortest time is known only for our plant at a steady power."""
    candidates = [*setup.family.analyses(setup), *_common_analyses(setup)]
    if setup.plant_file or setup.scenario.data.power:
        candidates = [each for each in candidates if not isinstance(each, ShortestTime)]
    return [each for each in candidates if all(signal in loop.columns for signal in each.signals)]


def _common_analyses(setup: Setup) -> list[Analysis]:
    plant, limits, clock = setup.plant, parameters_of(setup.nominal), (setup.period, setup.sample_time)
    voltage = np.array(plant.v_nominal)
    energy = SECONDS_PER_HOUR * np.array(plant.capacity) * voltage
    conductance = voltage**2 / np.maximum(np.add(plant.r_battery, plant.r_rc), 1e-30)
    rated = float(np.mean(limits.get("p_max", 0.0)))
    window = limits.get("soc_min", 0.0), limits.get("soc_max", 1.0)
    current = "plant.i_phase" if "i_phase" in plant.fields else "plant.i_arm"
    return [
        UsableEnergy(plant.soc, energy, np.array(setup.start_value("bypass")) < 0.5, *window),
        Sharing(energy, conductance, rated, *clock, getattr(plant, "speed_up", 1.0)),
        GridCurrent(current, limits["i_max"], *clock),
        Delivery(0.002 * plant.v_rms * limits["i_max"], *clock),
        *([SwitchingLoss()] if plant.t_switch > 0.0 else []),
        Finite(bool(setup.plant_file)),
        estimation.EstimateError(),
        estimation.CapacityError(plant.capacity),
        estimation.EstimatorFlags(status_flags(setup.estimator or plant), setup.sample_time),
        Flags({**setup.family.flags, VALUE_REFUSED: REFUSAL_MEANING}, setup.sample_time, setup.period),
    ]


def is_averaged(setup: Setup) -> bool:
    return bool(getattr(setup.plant, "averaged", 0))


def metrics_of(setup: Setup, analyses: Sequence[Analysis]) -> list[Metric]:
    """Every figure that the run can know, and last those that sum them up."""
    metrics = [metric for analysis in analyses for metric in analysis.metrics()]
    if is_averaged(setup):
        metrics = [replace(each, value=None, label="") if each.needs_switching else each for each in metrics]
    problems = [metric.problem for metric in metrics if metric.problem]
    return [
        *metrics,
        Metric("limits_kept", not any(metric.alarming for metric in metrics)),
        Metric("problems", problems),
    ]


def recorded_signals(setup: Setup, parts: Mapping[str, OwnBuild | OwnFmu]) -> list[Column]:
    """A column for each name in the scenario's `record`. One that the trace has already gets its owner's in front."""
    inputs = setup.nominal.fields | setup.plant.fields
    units = {f"input.{name}": inputs[name].unit if name in inputs else "" for name in setup.schedules}
    units |= {f"measured.{name}": setup.plant.fields[name].unit for name in setup.scenario.sensors}
    for owner, part in parts.items():
        outputs = part.block.declared("output") if isinstance(part, OwnBuild) else part.outputs.values()
        units |= {f"{owner}.{each.name}": each.unit for each in outputs if not each.name.endswith("_scope")}
    columns, taken = [], {"time", *(column.name for column in usual_columns(setup))}
    for name in dict.fromkeys(setup.scenario.record or ()):
        signal = next((each for each in (name, *(f"{owner}.{name}" for owner in _OWNERS)) if each in units), None)
        if signal is None:
            with under(setup.scenario, "record"):
                raise SocfmuError(unknown_name("signal", name, units))
        unit = units[signal] if units[signal].replace(".", "").replace("/", "").isalpha() else ""
        columns.append(Column(re.sub(r"\W", "_", signal if name in taken else name), unit, signal, "last"))
    return columns


def usual_columns(setup: Setup) -> list[Column]:
    return [*setup.family.columns(setup), *estimation.COLUMNS, Column("i_bat", "A", "plant.i_bat", "mean")]
