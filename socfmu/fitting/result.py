"""What a fit gives, and its page."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from socfmu.data.cell import Cell
from socfmu.fitting.circuit import Trial
from socfmu.fitting.soc_scale import Scale
from socfmu.metrics.analysis import Metric, seconds
from socfmu.metrics.panels import Panel
from socfmu.report.html import rendered, table_rows


@dataclass(frozen=True)
class Fit:
    """A cell's model and how well it follows the logs. Errors are in volts, for one cell."""

    cell: Cell
    soc_range: tuple[float, float]
    """What the logs cover."""
    error_rms: float
    error_max: float
    notes: list[str]
    """What was read and assumed."""
    path: Path | None
    report: Path | None

    @property
    def metrics(self) -> list[Metric]:
        cell, (low, high) = self.cell, self.soc_range
        texts = {
            "SoC that the log covers": f"{100 * low:.0f} % to {100 * high:.0f} %",
            "Voltage error, rms": f"{1e3 * self.error_rms:.3g} mV",
            "Voltage error, largest": f"{1e3 * self.error_max:.3g} mV",
            "capacity": f"{cell.capacity:.4g} A.h",
            "r_series": f"{1e3 * cell.r_series:.4g} mOhm",
            "r_rc": f"{1e3 * cell.r_rc:.4g} mOhm",
            "tau_rc": seconds(cell.tau_rc),
        }
        return [Metric("", None, label, text) for label, text in texts.items()]


def fit_page(fit: Fit, trial: Trial, scale: Scale, names: list[str]) -> str:
    ends = np.cumsum([0.0, *(rows.hours[-1] for rows in trial.rows[:-1])])
    hours = np.concatenate([rows.hours + end for rows, end in zip(trial.rows, ends, strict=True)])
    measured, errors, percent = trial.column("voltage"), trial.circuit.errors, 100 * scale.soc(trial.charge)
    soc, ocv = np.array(fit.cell.ocv_soc), np.array(fit.cell.ocv)
    covered = (soc > fit.soc_range[0] - 1e-3) & (soc < fit.soc_range[1] + 1e-3)
    curves = [100 * soc, 100 * soc[covered]], [ocv, ocv[covered]], ["extended", "fitted"]
    time = "time (h)"
    panels = [
        Panel("Voltage", "V", hours, [measured, measured + errors], ["measured", "model"], x_label=time, thin=True),
        Panel("Model less measured voltage", "mV", hours, [1e3 * errors], x_label=time, thin=True),
        Panel("Charging current", "A", hours, [trial.column("current")], x_label=time, thin=True),
        Panel("State of charge", "%", hours, [percent], x_label=time),
        Panel("Open-circuit voltage", "V", *curves, x_label="SoC (%)"),
    ]
    rows = table_rows([fit.metrics])
    return rendered("fit.html", names=names, rows=rows, sections={"Model and log": panels}, assumptions=fit.notes)
