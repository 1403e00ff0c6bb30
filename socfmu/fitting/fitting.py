"""From logs to a cell file."""

import math
from collections.abc import Mapping, Sequence
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from socfmu.common.staging import check_free
from socfmu.data.cell import FORMAT, Cell, Origin, cell_text
from socfmu.data.log import read_log
from socfmu.data.options import LogFile, file_options
from socfmu.fitting import checks
from socfmu.fitting.circuit import Trial, best_trial
from socfmu.fitting.pieces import FitError, Piece, pieces_of
from socfmu.fitting.result import Fit, fit_page
from socfmu.fitting.soc_scale import scale_of, whole_curve
from socfmu.fmu_src.files import write_whole


def fit(
    logs: str | Path | Sequence[str | Path],
    *,
    capacity: float | None = None,
    soc_start: float | Sequence[float] | None = None,
    series: int = 1,
    options: Mapping[str, Any] | None = None,
    out: str | Path | None = None,
) -> Fit:
    """Fit an OCV curve, a series resistance and one RC branch to logs of time, current and voltage.

    `capacity` is in A.h. `soc_start` is the SoC at the first log's first row, or one for each log. Logs that reach full
    and empty need neither. `series` cells share the logged voltage. `options` say how to read the files, as in
    {"units.current": "mA"}. `out` is the cell file to write; a page with the plots goes beside it.
    """
    paths = [Path(logs)] if isinstance(logs, str | Path) else [Path(each) for each in logs]
    socs = [] if soc_start is None else np.ravel(soc_start).tolist()
    _check_arguments(len(paths), capacity, socs, series)
    path, report = _targets(out, paths)
    notes: list[str] = []
    pieces: list[Piece] = []
    starts: list[float | None] = []
    for number, source in enumerate(paths):
        log = read_log(file_options(LogFile, source, options or {}))
        notes.append(log.statement)
        found = pieces_of(source.name, log, series, notes)
        start = (socs[number] - socs[0]) * capacity if capacity and number < len(socs) else None
        pieces += found
        starts += [start if number else 0.0, *[None] * (len(found) - 1)]
    if len(pieces) == 1:
        checks.check_variety(Trial(pieces, [0.0]))
    trial = best_trial(pieces, starts, max(checks.row_time(pieces), 0.1))
    checks.check_variety(trial)
    checks.check_result(trial)
    circuit, scale = trial.circuit, scale_of(trial, capacity, socs[0] if socs else None, notes)
    for piece, given, soc in zip(pieces, starts, scale.soc(np.array(trial.starts)), strict=True):
        notes += [f"By its voltage, {piece.name} starts at {100 * soc:.1f} %."] if given is None else []
    if trial.offset:
        notes.append(f"The current sensor seems to read {trial.offset:.3g} A at rest. That offset is taken out.")
    if series == 1 and circuit.ocv[0] > 5.0:
        notes.append("The voltage is that of several cells, and the file describes them as one. See --series.")
    soc, ocv = whole_curve(scale.soc(circuit.knots), circuit.ocv, notes)
    low, high = np.clip(scale.soc(circuit.knots[[0, -1]]), 0.0, 1.0).tolist()
    cell = Cell(
        format=FORMAT,
        capacity=scale.capacity,
        ocv_soc=soc.tolist(),
        ocv=ocv.tolist(),
        r_series=circuit.r_series,
        r_rc=circuit.r_rc,
        tau_rc=trial.tau,
        fit=Origin(soc_range=[low, high], error_rms=circuit.rms),
    )
    result = Fit(cell, (low, high), circuit.rms, float(np.abs(circuit.errors).max()), notes, path, report)
    if path and report:
        write_whole(report, fit_page(result, trial, scale, [each.name for each in paths]))
        write_whole(path, cell_text(cell))
    return result


def _check_arguments(files: int, capacity: float | None, socs: list[float], series: int) -> None:
    if files == 0:
        raise FitError("There is no log to fit. Name one or more files.")
    if capacity is not None and not (isinstance(capacity, Real) and 0.0 < capacity < math.inf):
        raise FitError(f"--capacity {capacity} is out of range: it must be a number above 0, in A.h.")
    for soc in socs:
        if not (isinstance(soc, Real) and 0.0 <= soc <= 1.0):
            raise FitError(f"--soc-start {soc} is out of range: it is a fraction from 0 to 1, such as 0.8 for 80 %.")
    if len(socs) > 1 and len(socs) != files:
        raise FitError(f"There are {len(socs)} of --soc-start for {files} file(s). Give one, or one for each file.")
    if len(socs) > 1 and capacity is None:
        raise FitError("A --soc-start for each file needs --capacity too.")
    if not isinstance(series, int) or series < 1:
        raise FitError(f"--series {series} is out of range: it must be a whole number from 1 up.")


def _targets(out: str | Path | None, logs: Sequence[Path]) -> tuple[Path | None, Path | None]:
    if out is None:
        return None, None
    path = Path(out)
    if path.suffix.lower() != ".toml":
        raise FitError(f"--out {path} must name a TOML file, as in --out cell.toml.")
    check_free([path, path.with_suffix(".html")], logs)
    return path, path.with_suffix(".html")
