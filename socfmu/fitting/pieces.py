"""Prepares logs for the fit: finds the current's sign, and cuts each log where charge passed unrecorded."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.linalg.lapack import dtbtrs

from socfmu.common.arrays import Floats
from socfmu.data.log import Log
from socfmu.fmu_src.errors import SocfmuError
from socfmu.plant_models.battery import SECONDS_PER_HOUR

MIN_ROWS = 30
RESTING = 0.01
"""Of the largest current."""
MAX_PIECES = 200


class FitError(SocfmuError):
    """The logs cannot determine the cell's model."""


@dataclass(frozen=True)
class Piece:
    """Rows between which the charge can be counted. Positive current charges."""

    name: str
    time: Floats
    current: Floats
    voltage: Floats
    """NaN where the reading dropped out."""

    def flowing(self, lateness: float) -> Floats:
        """The current between each row and the one before: the earlier row's at 0, and the later row's at 1."""
        return np.concatenate([[0.0], self.current[:-1] + lateness * np.diff(self.current)])

    def charge(self, lateness: float = 0.5) -> Floats:
        """In A.h since the first row."""
        return np.cumsum(self.flowing(lateness) * np.diff(self.time, prepend=self.time[0])) / SECONDS_PER_HOUR

    def lagged(self, tau: float, lateness: float, settled: float) -> Floats:
        """The current in the RC branch's resistor, which starts at this part of the first row's current."""
        kept = np.exp(-np.diff(self.time, prepend=self.time[0]) / tau)
        # The recursion over uneven steps is a system of equations with two diagonals.
        diagonals = np.array([np.ones_like(kept), -np.roll(kept, -1)], order="F")
        driven = (1.0 - kept) * self.flowing(lateness)
        driven[0] = settled * self.current[0]
        lagged: Floats = dtbtrs(diagonals, driven, uplo="L", diag="U")[0]
        return lagged


def pieces_of(name: str, log: Log, series: int, notes: list[str]) -> list[Piece]:
    voltage = log.voltage / series
    typical = float(np.median(voltage))
    if typical <= 0.0:
        raise FitError(f"{name} has a voltage of {typical * series:.3g} V. Check the column, and its sign.")
    sound = (0.4 * typical < voltage) & (voltage < 2.0 * typical)
    if sound.sum() < MIN_ROWS or log.time[-1] == log.time[0]:
        raise FitError(f"{name} is too short: it needs {MIN_ROWS} rows or more, at different times.")
    if not log.current.any():
        raise FitError(f"{name} has no current. Log the cell while it is charged or discharged.")
    if not sound.all():
        notes.append(f"{name}: {np.count_nonzero(~sound)} voltages are far from all others, and are left out.")
    sign = _sign(name, log.current[sound], voltage[sound])
    notes.append(f"{name}: the voltage shows that positive current {'charges' if sign > 0 else 'discharges'}.")
    edges = [0, *_gaps(log), len(voltage)]
    if len(edges) > MAX_PIECES:
        raise FitError(f"{name} has {len(edges) - 2} gaps in which charge is missing. Use a part with fewer gaps.")
    if len(edges) > 2:
        gaps = f"{len(edges) - 2} gap(s) under load, the first at {log.time[edges[1] - 1]:.6g} s"
        notes.append(f"{name} has {gaps}. The SoC after a gap is found from the voltage.")
    whole = log.time, sign * log.current, np.where(sound, voltage, np.nan)
    return [
        Piece(f"{name} from {log.time[start]:.6g} s" if start else name, *(column[start:end] for column in whole))
        for start, end in pairwise(edges)
        if start == 0 or sound[start:end].sum() >= MIN_ROWS
    ]


def _sign(name: str, current: Floats, voltage: Floats) -> float:
    """Charging lifts the voltage. Changes are first taken over three rows, since a BMS may log the two a row apart."""
    for rows in (3, 1):
        steps, responses = current[rows:] - current[:-rows], voltage[rows:] - voltage[:-rows]
        # Each change votes, a large one most. One wild reading makes two changes, so the third largest is the limit.
        votes = np.sign(steps * responses) * np.minimum(steps**2, np.sort(steps**2)[-3])
        by_chance = float(np.linalg.norm(votes))
        if abs(votes.sum()) > min(5.0 * by_chance, 0.6 * np.abs(votes).sum()):
            return float(np.sign(votes.sum()))
    raise FitError(
        f"{name} has no change of current that the voltage answers, so it shows neither the resistance nor the "
        "current's sign. It needs pulses, rests or a changing load, and a current with its sign."
    )


def _gaps(log: Log) -> list[int]:
    """The rows that follow a long silence. A cycler is also silent during a rest or a steady current."""
    steps, least = np.diff(log.time), RESTING * np.abs(log.current).max()
    charges = np.maximum(np.abs(log.current[1:]), np.abs(log.current[:-1])) * steps
    silent = (steps > 20.0 * np.quantile(steps[steps > 0.0], 0.95)) & (charges > least * steps)
    span = np.ptp(np.cumsum(np.where(silent, 0.0, log.current[1:] * steps)))
    return [int(row) + 1 for row in np.flatnonzero(silent & (charges > 0.01 * span))]
