"""Refuses logs that leave the model open, and says what they lack."""

from collections.abc import Sequence

import numpy as np

from socfmu.fitting.circuit import Trial, curve_terms
from socfmu.fitting.pieces import FitError, Piece

LONGEST_STEP = 120.0
"""Seconds between rows. The RC branch of most cells has settled by then."""
STRETCHES, VARIED_STRETCHES = 10, 3


def row_time(pieces: Sequence[Piece]) -> float:
    """The typical time between the rows that follow a change of current."""
    steps = np.concatenate([np.diff(piece.time)[1:] for piece in pieces])
    changes = np.concatenate([np.abs(np.diff(piece.current))[:-1] for piece in pieces])
    after = steps[(changes >= 0.1 * changes.max()) & (steps > 0.0)]
    typical = float(np.median(after if len(after) else steps[steps > 0.0]))
    if typical > LONGEST_STEP:
        raise FitError(
            f"The rows are {typical:.3g} s apart, which hides the RC branch. Log every 10 s or faster; "
            f"{LONGEST_STEP:g} s is the limit."
        )
    return typical


def check_variety(trial: Trial) -> None:
    """Where one current goes with each SoC, its drop cannot be told from the curve."""
    charge, current = trial.charge, trial.column("current")
    if np.ptp(charge) == 0.0:
        raise FitError("No charge passes in the log. Log the cell while it is charged or discharged.")
    weights = curve_terms(charge)[1]
    rest = current - weights @ np.linalg.lstsq((weights.T @ weights).toarray(), weights.T @ current)[0]
    stretch = np.minimum(STRETCHES * (charge - charge.min()) / np.ptp(charge), STRETCHES - 1).astype(int)
    squares, counts = np.bincount(stretch, rest**2), np.bincount(stretch)
    if np.count_nonzero(squares > 0.03**2 * np.mean(current**2) * counts) < VARIED_STRETCHES:
        raise FitError(
            "The log has only one current at most states of charge, so the resistance cannot be told from the OCV "
            "curve. Add pulses or rests along the way, or a log at another current."
        )


def check_result(trial: Trial) -> None:
    circuit, voltage = trial.circuit, trial.column("voltage")
    if circuit.rms > min(0.5 * np.std(voltage), 0.03 * np.mean(voltage)) or circuit.r_series + circuit.r_rc == 0.0:
        raise FitError(
            f"No model follows this voltage: the best one is {1e3 * circuit.rms:.3g} mV off (rms). Check that the "
            "current has its sign, that both columns are of the same battery, and that no charge is missing."
        )
