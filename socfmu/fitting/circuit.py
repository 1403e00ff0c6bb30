"""Least squares for v = ocv(charge) + r_series * i + r_rc * (i lagged by tau_rc).

With the time constant and each piece's first charge given, the rest is linear and no term of it is negative.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import optimize, sparse

from socfmu.common.arrays import Floats
from socfmu.fitting.pieces import FitError, Piece
from socfmu.plant_models.battery import SECONDS_PER_HOUR

MAX_ROWS = 50_000
"""A longer log counts its charge on every row, and fits the voltage on a sample of them."""
KNOTS = np.concatenate([[0.0, 0.005, 0.0125], np.linspace(0.025, 0.975, 39), [0.9875, 0.995, 1.0]])
"""Where the curve has its points, as fractions of the charge that the logs span."""
LEAST_SMOOTHING, SMOOTHING_BY_ERROR = 0.1, 600.0
"""What a bend of the curve weighs against one row's error. The worse the model follows, the less detail it gets."""
LONGEST_TAU = 3000.0
MIN_OVERLAP = 0.05


@dataclass(frozen=True)
class Circuit:
    knots: Floats
    """A.h from the first piece's first row."""
    ocv: Floats
    r_series: float
    r_rc: float
    errors: Floats
    """The model's voltage less the measured one, on the fitted rows."""

    @property
    def rms(self) -> float:
        return float(np.sqrt(np.mean(np.square(self.errors))))


@dataclass(frozen=True)
class Rows:
    """The fitted rows of one piece."""

    hours: Floats
    charge: Floats
    current: Floats
    lagged: Floats
    voltage: Floats


@dataclass(frozen=True)
class Trial:
    """The values that enter the voltage in no linear way."""

    pieces: Sequence[Piece]
    starts: Sequence[float]
    """The charge at each piece's first row, in A.h."""
    tau: float = 60.0
    lateness: float = 0.5
    settled: float = 0.0
    """Logs that begin under load: 0 if the load begins with them, 1 if it has lasted long."""
    offset: float = 0.0
    """Of the current sensor, in A."""
    trust: Floats | None = None
    smoothing: float = LEAST_SMOOTHING

    @cached_property
    def rows(self) -> list[Rows]:
        share = MAX_ROWS / sum(len(piece.time) for piece in self.pieces)
        rows = []
        for piece in self.pieces:
            kept = np.isfinite(piece.voltage) & (np.random.default_rng(0).random(len(piece.time)) < share)
            piece = replace(piece, current=piece.current - self.offset)
            hours = (piece.time - piece.time[0]) / SECONDS_PER_HOUR
            columns = (
                hours,
                piece.charge(self.lateness),
                piece.current,
                piece.lagged(self.tau, self.lateness, self.settled),
            )
            rows.append(Rows(*(column[kept] for column in (*columns, piece.voltage))))
        return rows

    def column(self, name: str) -> Floats:
        return np.concatenate([getattr(rows, name) for rows in self.rows])

    @property
    def charge(self) -> Floats:
        return np.concatenate([rows.charge + start for rows, start in zip(self.rows, self.starts, strict=True)])

    @cached_property
    def circuit(self) -> Circuit:
        current, lagged, voltage = map(self.column, ("current", "lagged", "voltage"))
        return _solved(self.charge, current, lagged, voltage, self.trust, self.smoothing)


def curve_terms(charge: Floats) -> tuple[Floats, sparse.csr_array]:
    """The knots, and the weight of each in each row."""
    knots = charge.min() + np.ptp(charge) * KNOTS
    place = np.interp(charge, knots, np.arange(len(knots)))
    below = np.minimum(place.astype(int), len(knots) - 2)
    weights = np.column_stack([below + 1 - place, place - below]).ravel()
    columns = np.column_stack([below, below + 1]).ravel()
    return knots, sparse.csr_array((weights, columns, 2 * np.arange(len(charge) + 1)), (len(charge), len(knots)))


def _solved(
    charge: Floats,
    current: Floats,
    lagged: Floats,
    voltage: Floats,
    trust: Floats | None = None,
    smoothing: float = LEAST_SMOOTHING,
) -> Circuit:
    """`trust` weighs the rows."""
    knots, weights = curve_terms(charge)
    count, scale = len(knots), float(np.abs(current).max())
    drops = np.column_stack([current, lagged]) / scale
    bends = smoothing * np.diff(np.diff(np.eye(count), axis=0) / np.diff(KNOTS)[:, np.newaxis], axis=0) / count
    by_knot, by_drop = (weights.T, drops.T) if trust is None else (weights.T * trust, drops.T * trust)
    mixed = by_knot @ drops
    normal = np.block([[(by_knot @ weights).toarray() + bends.T @ bends, mixed], [mixed.T, by_drop @ drops]])
    # The unknowns are the curve's rises, so that it cannot fall.
    summed = np.eye(count + 2)
    summed[:count, :count] = np.tri(count)
    root = np.linalg.cholesky(summed.T @ normal @ summed + 1e-8 * np.eye(count + 2))
    target = summed.T @ np.concatenate([by_knot @ voltage, by_drop @ voltage])
    values = summed @ optimize.nnls(root.T, np.linalg.solve(root, target), maxiter=100 * count)[0]
    errors = weights @ values[:count] + drops @ values[count:] - voltage
    return Circuit(knots, values[:count], float(values[-2] / scale), float(values[-1] / scale), errors)


def best_trial(pieces: Sequence[Piece], starts: Sequence[float | None], shortest_tau: float) -> Trial:
    """A start that is None is found from the voltage."""
    known = [k for k, start in enumerate(starts) if start is not None]
    trial = _placed(pieces, starts, shortest_tau)
    trial = _with_tau(trial, shortest_tau)
    # A cycler's row ends a stretch of its current, and a logger's may begin one. Uneven steps tell which.
    if any(np.ptp(np.diff(piece.time)) > 0.5 * np.median(np.diff(piece.time)) for piece in pieces):
        for lateness in (1.0, 0.0):
            other = replace(trial, lateness=lateness)
            trial = other if other.circuit.rms < 0.99 * trial.circuit.rms else trial
    trial = min((trial, replace(trial, settled=0.5), replace(trial, settled=1.0)), key=lambda each: each.circuit.rms)
    trial = _refined(trial, known, with_offset=False)
    span = np.ptp(trial.charge)
    if any(np.abs(np.diff(rows.charge)).sum() > 2.0 * span for rows in trial.rows):
        other = _with_tau(_refined(trial, known, with_offset=True), shortest_tau)
        is_slight = abs(other.offset) * trial.column("hours").max() < 0.02 * span
        is_sure = is_slight or any(map(_repeats, trial.rows))
        if is_sure and other.circuit.rms < 0.95 * _with_tau(trial, shortest_tau).circuit.rms:
            trial = _refined(other, known, with_offset=True)
    smoothing = SMOOTHING_BY_ERROR * trial.circuit.rms / float(np.mean(trial.circuit.ocv))
    return _robust(_with_tau(replace(trial, smoothing=max(smoothing, LEAST_SMOOTHING)), shortest_tau))


def _repeats(rows: Rows) -> bool:
    """Whether a piece passes its charges twice in one direction. Else a sensor's offset looks like slow relaxation."""
    level = rows.charge - np.polyval(np.polyfit(rows.hours, rows.charge, 1), rows.hours)
    side = np.round(2.0 * (level - level.min()) / max(float(np.ptp(level)), 1e-30))
    return bool(np.count_nonzero(np.diff(side[side != 1.0])) >= 4)


def _robust(plain: Trial) -> Trial:
    """With Huber's weights, as far as they cost little in rms error.

    A cell sags much further near empty than elsewhere. Plain least squares lets those few rows set the resistances.
    """
    trial, errors = plain, np.abs(plain.circuit.errors)
    for limit in (32.0, 16.0, 8.0, 4.0, 4.0):
        far = limit * float(np.median(errors)) + 1e-9
        other = replace(plain, trust=far / np.maximum(errors, far))
        if other.circuit.rms > 1.12 * plain.circuit.rms:
            break
        trial, errors = other, np.abs(other.circuit.errors)
    return trial


def _with_tau(trial: Trial, shortest: float) -> Trial:
    def error(log_tau: float) -> float:
        return replace(trial, tau=float(np.exp(log_tau))).circuit.rms

    longest = min(max(float(np.ptp(piece.time)) for piece in trial.pieces) / 10.0, LONGEST_TAU)
    grid = np.linspace(np.log(shortest), np.log(max(longest, 2.0 * shortest)), 9)
    best = int(np.argmin([error(each) for each in grid]))
    bounds = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
    return replace(trial, tau=float(np.exp(optimize.minimize_scalar(error, bounds=bounds, options={"xatol": 2e-3}).x)))


def _refined(trial: Trial, known: Sequence[int], with_offset: bool) -> Trial:
    """With the best starts for the other pieces, and the best offset if asked."""
    free = [k for k in range(len(trial.pieces)) if k not in known]
    if not free and not with_offset:
        return trial
    span, hours = float(np.ptp(trial.charge)), trial.column("hours")
    current, lagged, voltage, charge = (*map(trial.column, ("current", "lagged", "voltage")), trial.charge)
    owner = np.repeat(np.arange(len(trial.rows)), [len(rows.hours) for rows in trial.rows])

    def changes(steps: Floats) -> tuple[Floats, float]:
        shifts = np.zeros(len(trial.pieces))
        shifts[free] = span * steps[: len(free)]
        return shifts, float(span * steps[-1] / hours.max()) if with_offset else 0.0

    def errors(steps: Floats) -> Floats:
        shifts, offset = changes(steps - 1.0)
        return _solved(charge + shifts[owner] - offset * hours, current - offset, lagged - offset, voltage).errors

    # Around 1, since SciPy takes its differences and its first step in proportion to the values.
    first = np.ones(len(free) + with_offset)
    shifts, offset = changes(optimize.least_squares(errors, first, diff_step=1e-4, ftol=1e-4, max_nfev=20).x - 1.0)
    return replace(trial, starts=(trial.starts + shifts).tolist(), offset=trial.offset + offset)


def _placed(pieces: Sequence[Piece], starts: Sequence[float | None], shortest_tau: float) -> Trial:
    """Lays the pieces one by one against the curve of those before, the widest first."""
    placed = {k: start for k, start in enumerate(starts) if start is not None}
    if len(placed) < len(pieces):
        widest = max(range(len(pieces)), key=lambda k: float(np.ptp(pieces[k].charge())))
        placed = placed if len(placed) > 1 else {widest: 0.0}
        tau = _with_tau(Trial([pieces[k] for k in placed], list(placed.values())), shortest_tau).tau
        rows = Trial(pieces, [0.0] * len(pieces), tau).rows
    while len(placed) < len(pieces):
        circuit = Trial([pieces[k] for k in placed], list(placed.values()), tau).circuit
        fits = {k: _slid(rows[k], circuit) for k in range(len(pieces)) if k not in placed}
        chosen = max(fits, key=lambda k: fits[k][1])
        if fits[chosen][1] < MIN_OVERLAP:
            raise FitError(
                f"{pieces[chosen].name} shares no range of voltage with the rest, so its SoC is unknown. Give "
                "--capacity, and --soc-start once for each file."
            )
        placed[chosen] = fits[chosen][0]
    shift = (starts[0] or 0.0) - placed[0]
    return Trial(pieces, [placed[k] + shift for k in range(len(pieces))])


def _slid(rows: Rows, circuit: Circuit) -> tuple[float, float]:
    """The start at which these rows suit the curve best, and the part of the shorter that they share."""
    some = slice(None, None, 1 + len(rows.charge) // 1000)
    open_circuit = (rows.voltage - circuit.r_series * rows.current - circuit.r_rc * rows.lagged)[some]
    starts = np.linspace(circuit.knots[0] - rows.charge.max(), circuit.knots[-1] - rows.charge.min(), 401)
    charge = starts[:, np.newaxis] + rows.charge[some]
    errors = np.interp(charge, circuit.knots, circuit.ocv) - open_circuit
    below, above = charge < circuit.knots[0], charge > circuit.knots[-1]
    # Beyond its ends the curve is known only to rise. A row there costs a typical error, or all would slide off.
    beyond = np.abs(np.where(below, np.minimum(errors, 0.0), np.maximum(errors, 0.0))) + 2.0 * circuit.rms
    best = int(np.argmin(np.where(below | above, beyond, np.abs(errors)).mean(axis=1)))
    shared = np.ptp(np.clip(charge[best], circuit.knots[0], circuit.knots[-1]))
    return float(starts[best]), float(shared / max(min(np.ptp(charge[best]), np.ptp(circuit.knots)), 1e-30))
