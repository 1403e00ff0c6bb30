"""Stops a run in which the user's plant contradicts itself or runs away, and names the likely cause."""

import numpy as np

from socfmu.common.arrays import Floats
from socfmu.simulation.loop import Chunk, Loop
from socfmu.studies.prepared import Setup

BLOCKS_PER_PERIOD = 8
"""Sums over so long a time hide the switching, and keep the shape of the current."""
FURTHEST_SOC = 0.5
"""Beyond 0 and 1. No store gets so far by being overcharged."""


class PlantWatch:
    """A module's battery takes about its drive times the arm's current, so its SoC must move with that product."""

    def __init__(self, setup: Setup, loop: Loop) -> None:
        self._loop = loop
        self._drive = setup.drives()[0]
        self._current = next((name for name in ("i_arm", "i_phase") if f"plant.{name}" in loop.columns), "")
        (self._plant,) = (member for member in loop.members if member.name == "plant")
        wires = self._plant.wires
        self._drives = [wires[name].signal for name in (self._drive, "polarity") if name in wires]
        self._block = max(round(setup.period / setup.sample_time / BLOCKS_PER_PERIOD), 1)
        self._soc = loop.present()["plant.soc"].copy()
        self._charges: list[Floats] = []
        self._rises: list[Floats] = []

    def observe(self, chunk: Chunk) -> None:
        soc = chunk["plant.soc"]
        if self._loop.failed is None and self._current and self._drives and self._moves_backwards(chunk):
            self._stop(
                f"its soc falls while {self._drive} times {self._current} should charge it, or rises while that should "
                f"discharge it. Most likely {self._current} has the wrong sign. "
                f"Give it scale = -1 under [fmu.plant.ports]. Else check the signs of {self._drive} and soc."
            )
        if self._loop.failed is None and not np.abs(soc[-1] - 0.5).max() < 0.5 + FURTHEST_SOC:
            self._stop(
                f"its soc has reached {soc[-1, np.abs(soc[-1] - 0.5).argmax()]:.3g}. Check the sign and the unit of "
                "each port and of capacity, and that [plant] gives the FMU's own l_filter and v_rms."
            )

    def _stop(self, cause: str) -> None:
        self._loop.failed, self._plant.fmu.complaint = self._plant, cause

    def _moves_backwards(self, chunk: Chunk) -> bool:
        soc = chunk["plant.soc"]
        flow = np.ones(soc.shape)
        for signal in (f"plant.{self._current}", *self._drives):
            flow *= np.repeat(chunk[signal], soc.shape[1] // chunk[signal].shape[1], axis=1)
        starts = np.arange(0, len(soc), self._block)
        ends = soc[[*(starts[1:] - 1), -1]]
        self._charges.append(np.add.reduceat(flow, starts))
        self._rises.append(np.diff(ends, axis=0, prepend=self._soc))
        self._soc = ends[-1:]
        if sum(map(len, self._charges)) < 2 * BLOCKS_PER_PERIOD:
            return False
        charge, rise = np.vstack(self._charges), np.vstack(self._rises)
        self._charges, self._rises = [], []
        known = np.isfinite(charge + rise).all(axis=1)
        charge, rise = charge[known], rise[known]
        # Both tests must fail: a load on the DC side can turn the mean round, and a filter there the ripple.
        mean_is_against = (
            charge.sum(axis=0) @ rise.sum(axis=0) < 0.0
            and np.abs(charge.sum(axis=0)).sum() > 0.2 * np.abs(charge).sum()
        )
        return bool(mean_is_against and (charge * rise).sum() < -0.9 * np.linalg.norm(charge) * np.linalg.norm(rise))
