"""Instructions in a tick, with 12 modules in an arm and grid control."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from benchmarks.firmware.chip import Chip
from benchmarks.firmware.closed_loop import closed_loop
from benchmarks.rows import Row
from benchmarks.scaling import COARSE, scaled
from socfmu.scenario.loading import load_scenario
from socfmu.studies.prepared import Setup

SECONDS = 5.0


def twelve_modules(name: str, coarse: bool = False) -> Setup:
    family = name.partition("_")[0]
    setup = scaled(family, 12 / scaled(family, 1).scenario.cells)
    return Setup(load_scenario(setup.scenario, COARSE)) if coarse else setup


def chip_for(setup: Setup, name: str, processor: str, precision: str) -> Chip:
    block = setup.controller(name, setup.family.with_grid_control(setup.family.controllers[name]))
    return Chip(block, processor, precision)


def counted(name: str, processor: str, precision: str, coarse: bool, seconds: float, most: float) -> Row:
    setup = twelve_modules(name, coarse)
    chip = chip_for(setup, name, processor, precision)
    counts, worst, profile = [], 0, Counter[str]()
    for instructions, _ in closed_loop(setup, name, chip, round(seconds / setup.sample_time)):
        counts.append(instructions)
        if instructions > worst:
            worst, profile = instructions, chip.profile()
    largest = ", ".join(f"{function} {count:,}" for function, count in profile.most_common(3))
    measure = f"`{name}`, {processor}, {precision}, {'coarse' if coarse else 'exact'} SoC: instructions, worst tick"
    return Row(measure, worst, f"mean {np.mean(counts):,.0f}; in the worst {largest}", at_most=most)


def instructions() -> Iterator[Row]:
    for name, processor, most in (("chb_mpc", "Cortex-M4F", 12_000), ("star_mpc", "Cortex-M7", 36_000)):
        yield from (counted(name, processor, "single", coarse, SECONDS, most) for coarse in (False, True))
        yield counted(name, processor, "double", False, 1.0, np.inf)
