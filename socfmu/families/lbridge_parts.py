"""The columns, figures and plots that the families made of L-bridge strings share."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from socfmu.common.arrays import Floats
from socfmu.controllers.lbridge.base import SwitchController
from socfmu.families import common_parts as common
from socfmu.metrics.analysis import Analysis
from socfmu.metrics.balance import SocRange, spread
from socfmu.metrics.battery_time import BatteryBalance, BatteryEnergy, SpeedUp
from socfmu.metrics.lbridge_circuit import BalancingLoop, IllegalStates, SwitchCount
from socfmu.metrics.panels import Panel, numbered
from socfmu.metrics.voltage_levels import VoltageLevels
from socfmu.metrics.waveform import Waveform
from socfmu.plant_models.battery import SECONDS_PER_HOUR
from socfmu.plant_models.lbridge_base import SwitchPlant
from socfmu.scenario.system import System
from socfmu.simulation.loop import Chunk
from socfmu.simulation.recorder import Column

COLUMNS = (
    *common.COLUMNS,
    Column("i_balance", "A", "plant.i_balance", "peak"),
    Column("p_balance", "W", "plant.p_balance", "mean"),
)


def plant_of(setup: System) -> SwitchPlant:
    assert isinstance(setup.plant, SwitchPlant)
    return setup.plant


def group_soc(soc: Floats, weights: Floats, groups: int) -> Floats:
    """The weighted mean SoC of each of so many equal runs of cells; NaN for one without weight."""
    stored, size = (values.reshape(len(values), groups, -1) for values in (soc * weights, weights))
    ones = np.ones(stored.shape[2])
    with np.errstate(invalid="ignore"):
        mean: Floats = (stored @ ones) / (size @ ones)
    return mean


def group_spread(setup: System, groups: int) -> Callable[[Chunk], Floats]:
    """The spread among modules or phases, by their cells in service."""
    capacity = np.array(plant_of(setup).capacity)

    def measure(chunk: Chunk) -> Floats:
        serving = chunk["input.bypass"] < 0.5
        soc = group_soc(chunk["plant.soc"], capacity * (serving[:1] if serving.all() else serving), groups)
        return spread(soc, ~np.isnan(soc))[:, np.newaxis]

    return measure


def analyses(setup: System, **groups: int) -> list[Analysis]:
    """`groups` are what is compared besides cells and modules, and how many there are of each."""
    plant, limits, threshold = plant_of(setup), setup.nominal, setup.scenario.threshold
    assert isinstance(limits, SwitchController)
    pack_energy = SECONDS_PER_HOUR * float(np.dot(plant.capacity, plant.v_nominal))
    return [
        SpeedUp(plant.speed_up * (setup.clock.factor if plant.speed_up == 1 else 1)),
        BatteryBalance(plant.speed_up, threshold),
        *(
            BatteryBalance(plant.speed_up, threshold, group_spread(setup, count), name)
            for name, count in {"modules": plant.banks, **groups}.items()
        ),
        BalancingLoop(plant.speed_up * setup.sample_time, limits.i_balance_max, pack_energy),
        BatteryEnergy(plant.speed_up, setup.sample_time),
        SocRange(plant.soc, limits.soc_min, limits.soc_max),
        IllegalStates(setup.sample_time),
        SwitchCount(plant.cells, plant.banks),
        VoltageLevels(1.0, 2 * plant.modules * plant.cells + 1),
        Waveform(setup.sample_time, plant.f_grid, plant.strings, 0.002 * common.short_circuit_current(setup)),
    ]


def group_panel(setup: System, trace: Mapping[str, Floats], what: str, names: Sequence[str]) -> Panel:
    soc = group_soc(trace["soc"], np.array([plant_of(setup).capacity]), len(names))
    return Panel(f"State of charge of each {what}", "%", trace["time"], 100 * soc, names)


def panels(setup: System, trace: Mapping[str, Floats], own: Sequence[Panel], strings: Sequence[str]) -> list[Panel]:
    """With a family's `own` among them."""
    plant = plant_of(setup)
    cells, threshold = numbered("cell", plant.count), setup.scenario.threshold
    apart = np.flatnonzero(trace["spread"][:, 0] >= threshold)
    # The supplementary circuit may be done within a sliver of the run, so the details end soon after balance.
    early = {name: rows[: 3 * apart[-1] // 2 + 10] for name, rows in trace.items()} if len(apart) else trace
    powers = np.hstack([early["p_grid"], early["p_balance"]])
    shown = [
        replace(common.soc_panel(trace), title="State of charge of each cell", names=cells),
        *own,
        replace(common.deviation_panel(setup, early), names=cells),
        replace(common.spread_panel({"": early}, threshold), x=early["time"]),
    ]
    if trace["i_balance"].any():
        shown.append(Panel("Balancing current, peak", "A", early["time"], early["i_balance"], strings))
        shown.append(common.power_panel("Power", early["time"], powers, ["from the grid", "burnt in balancing"]))
    return shown
