import threading
from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import pytest

from socfmu.metrics.flags import Flags
from socfmu.scenario.loading import load_scenario
from socfmu.studies.assembly import assembled, choose, plan
from socfmu.studies.driver import drive
from socfmu.studies.prepared import Setup

KEPT = (
    "controller.m",
    "controller.v_zero",
    "controller.status",
    "plant.soc",
    "plant.v_dc",
    "plant.v_phase",
    "plant.v_grid",
    "plant.i_phase",
    "plant.p_module",
    "plant.p_grid",
)


@dataclass
class Run:
    summary: dict
    ticks: dict
    time: np.ndarray

    def between(self, name, start, end=np.inf):
        return self.ticks[name][(self.time > start + 1e-9) & (self.time <= end + 1e-9)]

    @property
    def flags(self):
        return {int(bit) for bit in self.summary["status_time"]}


@pytest.fixture(scope="session")
def simulate(fmu_folder):
    """Like socfmu.run, but it builds each FMU once, writes nothing and keeps every tick."""
    built = {}

    def run(controller, changes=None, scenario="star-table1"):
        setup = Setup(load_scenario(scenario, changes))
        choice = choose(setup, controller)
        for part in plan(setup, choice).values():
            if hasattr(part, "key") and part.key not in built:
                built[part.key] = part.build(fmu_folder)
        analyses = [*setup.family.analyses(setup), Flags(setup.family.flags, setup.sample_time)]
        pieces = defaultdict(list)

        def keep(chunk):
            for signal in KEPT:
                pieces[signal.partition(".")[2]].append(chunk[signal].copy())

        with assembled(setup, choice, fmu_folder, built) as loop:
            drive(setup, loop, [keep, *(each.observe for each in analyses)], lambda _: None, threading.Event())
            assert loop.failed is None, loop.failed.fmu.message
        summary = {metric.key: metric.value for analysis in analyses for metric in analysis.metrics()}
        ticks = {name: np.vstack(parts) for name, parts in pieces.items()}
        return Run(summary, ticks, setup.sample_time * np.arange(1, setup.ticks + 1))

    return run
