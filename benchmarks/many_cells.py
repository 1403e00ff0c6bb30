"""The L-bridge controller on thousands of cells."""

import time
from collections.abc import Iterator

import numpy as np

from benchmarks.compiled import Compiled
from benchmarks.replay import record, timed
from benchmarks.rows import Row, duration
from benchmarks.scaling import scaled
from socfmu.families.lookup import family
from socfmu.registry.blocks import parameters_of

NAME = "lbridge_cell_sbs"
TICKS = 2000
NEAR_LINEAR = 1.5
"""The most by which the cost of one cell may grow."""


def _as_block(cells: int) -> tuple[float, int]:
    """The mean tick and the bytes of the controller, in a loop with the plant, both compiled without an FMU."""
    small, lbridge = scaled("lbridge", 1), family("lbridge")
    factor, sizes = cells / small.plant.count, {"modules": cells // 2, "cells": 2}
    form = lbridge.with_grid_control(lbridge.controllers[NAME])

    def grown(values: dict[str, object]) -> dict[str, object]:
        uniform = {key: value[0] for key, value in values.items() if np.size(value) == small.plant.count}
        return (
            values | uniform | {key: values[key] * factor for key in ("v_rms", "l_filter", "r_filter") if key in values}
        )

    soc = np.random.default_rng(1).uniform(0.2, 0.65, cells)
    plant = Compiled(lbridge.plant(**sizes), grown(parameters_of(small.plant)) | {"soc_start": soc})
    controller = Compiled(form(**sizes), grown(parameters_of(small.controller(NAME, form))))
    controller.ports["p_ref"][:] = small.start_value("p_ref")[0] * factor
    measured = [port.name for port in form.declared("input") if port.name in plant.ports]
    driven = [port.name for port in lbridge.plant.declared("input") if port.name in controller.ports]
    spent = 0.0
    for _ in range(TICKS):
        for name in measured:
            controller.ports[name][:] = plant.ports[name]
        for name in driven:
            plant.ports[name][:] = controller.ports[name]
        start = time.perf_counter()
        controller.tick()
        spent += time.perf_counter() - start
        plant.tick()
    assert np.mean(plant.ports["soc"] != soc) > 0.5, "the loop did not run"
    return spent / TICKS, controller.bytes


def many_cells() -> Iterator[Row]:
    setup = scaled("lbridge", 4000 / 12)
    timing = timed(record(setup, NAME, TICKS))
    times = f"{duration(timing.mean)} / {duration(timing.traffic)}"
    yield Row(f"`{NAME}`, 4,000 cells: mean tick / port traffic", timing.mean / timing.traffic, times, at_most=5)
    sizes = {cells: _as_block(cells) for cells in (3000, 30_000, 300_000)}
    many_time, many_bytes = sizes[300_000]
    for cells in (3000, 30_000):
        label, few_time = f"`{NAME}` as a block, 300,000 / {cells:,} cells", sizes[cells][0]
        times = f"{duration(many_time)} / {duration(few_time)}"
        yield Row(f"{label}: mean tick", many_time / few_time, times, at_most=NEAR_LINEAR * 300_000 / cells)
    label = f"`{NAME}` as a block, 300,000 / 3,000 cells: memory"
    yield Row(label, many_bytes / sizes[3000][1], f"{many_bytes / 1e6:.3g} MB", at_most=NEAR_LINEAR * 100)
