"""The cost of soc_kalman's tick against soc_estimator's, in instructions of an emulated Cortex-M7."""

from collections.abc import Iterator

import numpy as np

from benchmarks.firmware.chip import Chip
from benchmarks.rows import Row
from socfmu.registry.blocks import make_block
from socfmu.registry.estimators import ESTIMATORS

RACKS = {"chemistry": "lfp", "capacity": 280.0, "v_nominal": 768.0}


def _instructions(name: str, cells: int, sample_time: float, current: float) -> list[int]:
    """Of each tick, for one round of the filter. A round of 0.1 s stands for the 20 s of a short tick."""
    values = {"filter_time": 0.1 if sample_time < 0.01 else 20.0} if name == "soc_kalman" else {}
    block = make_block(ESTIMATORS[name], {"cells": cells, "sample_time": sample_time, **RACKS, **values})
    chip = Chip(block, "Cortex-M7", "single")
    chip.call("start")
    chip.ports["i_bat"][:], chip.ports["v_bat"][:] = current, 780.0 + 0.1 * current
    ticks = round(values.get("filter_time", 0.0) / sample_time) or 20
    return [chip.call("tick") for _ in range(8 * ticks)][-ticks:]


def estimator_cost() -> Iterator[Row]:
    for cells, sample_time in ((12, 1e-4), (144, 1e-4), (12, 1.0)):
        plain, kalman = (_instructions(name, cells, sample_time, 140.0) for name in ("soc_estimator", "soc_kalman"))
        resting = max(_instructions("soc_estimator", cells, sample_time, 0.0))
        title = f"`soc_kalman` / `soc_estimator`, {cells} batteries, {sample_time:g} s: mean tick under load"
        counts = f"{np.mean(kalman):,.0f} / {np.mean(plain):,.0f} instructions"
        worst = f"worst {max(kalman):,}, where `soc_estimator` takes {resting:,} at rest"
        yield Row(title, float(np.mean(kalman) / np.mean(plain)), f"{counts}; {worst}", at_most=2)
