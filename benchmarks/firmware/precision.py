"""Balancing times in single precision against double, with batteries of 280 A.h and no speed-up."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.firmware.stand_in import single_fmu
from benchmarks.rows import Row
from benchmarks.scaling import scaled
from socfmu.families.lookup import families
from socfmu.metrics.balance import module_spread
from socfmu.registry.families import needs_python
from socfmu.scenario.loading import load_scenario
from socfmu.studies.assembly import Choice, assembled, choose
from socfmu.studies.prepared import Setup

STORES = {
    "chb": ("chb-rack", 1),
    "star": ("star-10kv", 4 / 14),
    "mmc": ("mmc-10kv", 4 / 24),
    "lbridge": ("lbridge-lfp", 4 / 16),
    "lstar": ("lbridge-lfp", 4 / 16),
}
"""Each family's shipped store, and the part of its modules and its voltage that is kept, to save time."""
LEFT = 0.4
"""The part of the first spread that counts as balanced."""
SCATTERED_STARTS = (0.99, 0.995, 1.0, 1.005, 1.01)
"""Level modules swap places on the least difference, so `lbridge_module`'s time scatters by 1 % in either precision."""


def store(name: str, spread: float, coarse: bool = False) -> Setup:
    """The shipped store of this controller's family, with its first SoCs scaled to lie within `spread`."""
    family = name.partition("_")[0]
    shipped, factor = STORES[family]
    scenario = scaled(family, factor, shipped).scenario
    soc = np.array(scenario.plant["soc_start"])
    changes: dict[str, Any] = {"plant.capacity": 280.0, "plant.averaged": 1, "controller.name": name}
    if family == "star" and name != "star_mpc":  # These level the phases alone.
        soc = np.repeat(soc.reshape(3, -1).mean(axis=1), len(soc) // 3)
    if family == "lstar":
        soc = np.hstack([soc + step for step in (-0.004, 0.0, 0.004)])
        changes |= {"family": family, "rated_power": 3 * 2500.0, "inputs.p_ref": 3 * 2500.0}
    if family in ("lbridge", "lstar"):
        del changes["plant.averaged"]
        changes["controller.soc_tolerance"] = spread / 10
    changes["plant.soc_start"] = (0.6 + (soc - soc.mean()) * spread / np.ptp(soc)).tolist()
    scenario = load_scenario(scenario, changes)
    return Setup(scenario if coarse else scenario.model_copy(update={"sensors": {}}))


def levelled(setup: Setup, choice: Choice, folder: Path, goal: float, longest: float) -> tuple[float, float]:
    """The time at which the spread falls below this part of the first, or else `longest`; and the part that is left."""
    with assembled(setup, choice, folder) as loop:
        first = module_spread(loop.present()).item()
        while True:
            chunk = loop.advance(1000)
            assert loop.failed is None, loop.failed.fmu.message
            left = module_spread(chunk.rows([-1])).item() / first
            if left < goal:
                return float(chunk.time[np.argmax(module_spread(chunk) < goal * first)]), goal
            if chunk.time[-1] >= longest:
                return float(chunk.time[-1]), left


def _times(name: str, spread: float, longest: float, coarse: bool) -> tuple[float, float, float]:
    """In double and in single precision, and the part of the spread that is left."""
    setup = store(name, spread, coarse)
    choice = choose(setup, name)
    assert choice.block is not None
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        double, left = levelled(setup, choice, folder, LEFT, longest)
        file = single_fmu(setup.controller(name, choice.block), folder)
        return double, levelled(setup, Choice(name, file=file), folder, left, 2 * double)[0], left


def compared(name: str, spread: float, longest: float, coarse: bool = False) -> Row:
    """A slow controller is timed to the spread that it reaches in double precision after `longest` seconds."""
    starts = SCATTERED_STARTS if name == "lbridge_module" and not coarse else (1.0,)
    double, single, left = np.mean([_times(name, each * spread, longest, coarse) for each in starts], axis=0)
    measure = f"`{name}`, {'coarse' if coarse else 'exact'} SoC: balancing time, single off double in %"
    detail = f"{single:.1f} s / {double:.1f} s, from {100 * spread:g} points to {100 * spread * left:.3g}"
    return Row(measure, 100 * abs(single / double - 1), detail, at_most=2)


def native_controllers() -> list[str]:
    return [name for family in families() for name, block in family.controllers.items() if not needs_python(block)]


def single_precision() -> Iterator[Row]:
    for name in native_controllers():
        yield compared(name, 0.002, 180.0)
        yield compared(name, 0.02, 300.0, coarse=True)
