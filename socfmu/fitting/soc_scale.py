"""From charge to state of charge: where full and empty lie, and the curve beyond the logs."""

from dataclasses import dataclass

import numpy as np

from socfmu.common.arrays import Floats
from socfmu.fitting.circuit import Trial
from socfmu.fitting.pieces import FitError
from socfmu.plant_models.chemistries import CHEMISTRIES, Chemistry

OVERSHOOT = 0.03
"""How far the count may pass full or empty."""
NEAR_END = 0.015
NARROWEST = 0.1
LEAST_RISE = 1e-5
"""Volts from point to point, so that the curve still rises as it is written."""


@dataclass(frozen=True)
class Scale:
    capacity: float
    soc_start: float

    def soc(self, charge: Floats) -> Floats:
        return self.soc_start + charge / self.capacity


def _ocv(preset: Chemistry, soc: Floats | float) -> Floats:
    return np.asarray(np.interp(soc, preset.ocv_soc, preset.ocv_cell))


def _ends(trial: Trial) -> tuple[bool, bool]:
    """Whether the logs reach empty and full, by the voltages of the preset that they resemble."""
    circuit = trial.circuit
    middle = float(np.median(circuit.ocv))
    preset = min(CHEMISTRIES.values(), key=lambda each: abs(_ocv(each, 0.5) - middle))
    if abs(middle / _ocv(preset, 0.5) - 1.0) > 0.09:
        return False, False
    # Without the RC branch: a cell is empty when it reaches its limit under load.
    behind = trial.column("voltage") - circuit.r_series * trial.column("current")
    lowest = min(circuit.ocv[0], behind[trial.charge <= circuit.knots[2]].min())
    return bool(lowest <= _ocv(preset, 0.05)), bool(circuit.ocv[-1] >= _ocv(preset, 0.98))


def scale_of(trial: Trial, capacity: float | None, soc_start: float | None, notes: list[str]) -> Scale:
    """What is not given follows from the ends that the logs reach."""
    (low, high), (v_low, v_high) = trial.circuit.knots[[0, -1]].tolist(), trial.circuit.ocv[[0, -1]]
    facts = f"The log spans {high - low:.4g} A.h, from {v_low:.4g} V to {v_high:.4g} V at rest"
    empty, full = (True, True) if capacity and high - low > 0.97 * capacity else _ends(trial)
    known = [(0.0, soc_start, "")] if soc_start is not None else []
    known += [(high, 1.0, f"{v_high:.4g} V is taken as full")] if full else []
    known += [(low, 0.0, f"{v_low:.4g} V is taken as empty")] if empty else []
    used = known[:1]
    if capacity is None and known:
        used.append(max(known, key=lambda each: abs(each[1] - known[0][1])))
        if abs(used[1][1] - used[0][1]) >= 0.3:
            capacity = (used[1][0] - used[0][0]) / (used[1][1] - used[0][1])
    if not known or capacity is None or capacity <= 0.0:
        missing = ["--capacity"] * (not capacity or capacity < 0.0) + ["--soc-start"] * (not known)
        pack = " For a log of several cells in series, give --series." if v_low > 5.0 else ""
        raise FitError(f"{facts}, and does not go from full to empty. Give {' and '.join(missing)}.{pack}")
    scale = Scale(capacity, used[0][1] - used[0][0] / capacity)
    lowest, highest = scale.soc(np.array([low, high]))
    reach = f"With a capacity of {capacity:.4g} A.h, that is from {100 * lowest:.0f} % to {100 * highest:.0f} %"
    if lowest < -OVERSHOOT or highest > 1.0 + OVERSHOOT:
        raise FitError(f"{facts}. {reach}. Check --capacity, --soc-start and the current's unit, or leave them out.")
    if highest - lowest < NARROWEST:
        raise FitError(f"{facts}. {reach}. An OCV curve needs a log of {100 * NARROWEST:.0f} points or more.")
    if taken := [words for _, _, words in used if words]:
        notes.append(f"An OCV of {' and '.join(taken)}. If that is wrong, give --capacity and --soc-start.")
    return scale


def whole_curve(soc: Floats, ocv: Floats, notes: list[str]) -> tuple[Floats, Floats]:
    """From 0 to 1. Beyond the logs it takes the shape of the preset that it resembles, or else goes on straight."""

    def scaled(preset: Chemistry) -> float:
        cells = float(np.mean(ocv / _ocv(preset, soc)))
        return cells if cells > 2.5 else 1.0

    def distance(preset: Chemistry) -> float:
        return float(np.sqrt(np.mean(np.square(scaled(preset) * _ocv(preset, soc) / ocv - 1.0))))

    name = min((name for name, each in CHEMISTRIES.items() if each.r_series), key=lambda n: distance(CHEMISTRIES[n]))
    preset = CHEMISTRIES[name]
    grid = np.array(preset.ocv_soc)
    if distance(preset) < 0.05:
        shape, how = scaled(preset) * _ocv(preset, grid), f"has the shape of the {name} preset"
    else:
        shape, how = grid * (ocv[-1] - ocv[0]) / (soc[-1] - soc[0]), "goes on in a straight line"
    inside = soc[(soc > 0.002) & (soc < 0.998)]
    points = np.unique(np.concatenate([grid[grid < inside[0] - 0.001], inside, grid[grid > inside[-1] + 0.001]]))
    beyond = np.interp(points, grid, shape) - np.interp(np.clip(points, soc[0], soc[-1]), grid, shape)
    # So near to an end, the log has met the cell's limit, and the gap is an error of the count.
    beyond[np.where(points < soc[0], soc[0], 1.0 - soc[-1]) < NEAR_END] = 0.0
    if soc[0] >= NEAR_END or soc[-1] <= 1.0 - NEAR_END:
        covered = f"{100 * max(soc[0], 0.0):.0f} % to {100 * min(soc[-1], 1.0):.0f} %"
        notes.append(f"Outside {covered} the curve is not measured: it {how}.")
    ramp = LEAST_RISE * np.arange(len(points))
    return points, np.maximum.accumulate(np.maximum(np.interp(points, soc, ocv) + beyond, 0.1 * ocv[0]) - ramp) + ramp
