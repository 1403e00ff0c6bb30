"""Many short runs of one set of FMUs: each is built once, nothing is written, and every tick is kept."""

import tempfile
import threading
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from socfmu.common.arrays import Floats
from socfmu.scenario.loading import load_scenario
from socfmu.simulation.loop import Chunk
from socfmu.studies.assembly import assembled, choose, plan
from socfmu.studies.driver import drive
from socfmu.studies.own_builds import OwnBuild
from socfmu.studies.prepared import Setup

KEPT = (
    *(f"controller.{name}" for name in ("status", "insert")),
    *(f"plant.{name}" for name in ("soc", "p_module", "p_grid", "p_loss", "i_balance")),
)
_folder = tempfile.TemporaryDirectory(prefix="socfmu-")
_built: dict[str, Path] = {}


@dataclass(frozen=True)
class Run:
    setup: Setup = field(repr=False)
    time: Floats = field(repr=False)
    """Real time, also in a run that is sped up."""
    ticks: dict[str, Floats] = field(repr=False)

    def between(self, signal: str, start: float, end: float = np.inf) -> Floats:
        return self.ticks[signal][(self.time > start + 1e-9) & (self.time <= end + 1e-9)]

    def means(self, signal: str) -> Floats:
        """Over each grid period, which must hold a whole number of samples."""
        values, samples = self.ticks[signal], round(self.setup.period / self.setup.sample_time)
        return values[: len(values) // samples * samples].reshape(-1, samples, values.shape[1]).mean(axis=1)

    def flagged(self, bit: int) -> Floats:
        """The times at which `status` has this bit."""
        return self.time[self.ticks["controller.status"][:, 0].astype(int) & bit != 0]

    def balancing_time(self, threshold: float) -> float:
        """From when the spread stays below the threshold."""
        last = np.flatnonzero(np.ptp(self.ticks["plant.soc"], axis=1) >= threshold)[-1]
        return float(self.time[last + 1]) if last + 1 < len(self.time) else np.inf


def closed_loop(scenario: str, changes: Mapping[str, Any], controller: str | Path | None = None) -> Run:
    setup, folder = Setup(load_scenario(scenario, changes), [controller]), Path(_folder.name)
    choice = choose(setup, controller)
    for part in plan(setup, choice).values():
        if isinstance(part, OwnBuild) and part.key not in _built:
            _built[part.key] = part.build(Path(tempfile.mkdtemp(dir=folder)))
    pieces = defaultdict(list)

    def keep(chunk: Chunk) -> None:
        for signal in KEPT:
            if signal in chunk:
                pieces[signal].append(chunk[signal].copy())

    with assembled(setup, choice, folder, _built) as loop:
        drive(setup, loop, [keep], lambda _: None, threading.Event())
        assert loop.failed is None, loop.failed.fmu.message
    time = setup.clock.real(setup.sample_time * np.arange(1, setup.ticks + 1))
    return Run(setup, time, {signal: np.vstack(parts) for signal, parts in pieces.items()})
