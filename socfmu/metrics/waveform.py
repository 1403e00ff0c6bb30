"""The converter's voltage and current at switching detail, and the current's distortion."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from socfmu.common.arrays import Floats
from socfmu.metrics.analysis import Analysis, Metric
from socfmu.metrics.panels import Panel
from socfmu.simulation.loop import Chunk

LEAST_CURRENT = 1e-3
"""Amplitude in A below which distortion has no meaning."""


def fundamental(time: Floats, signal: Floats, frequency: float) -> tuple[np.ndarray, Floats]:
    """For each column: the complex amplitude at this frequency, and the RMS value of all else but the mean."""
    angle = 2.0 * np.pi * frequency * time
    basis = np.column_stack([np.cos(angle), -np.sin(angle), np.ones_like(angle)])
    fit = np.linalg.lstsq(basis, signal, rcond=None)[0]
    return fit[0] + 1j * fit[1], np.sqrt(np.mean((signal - basis @ fit) ** 2, axis=0))


def distortion(time: Floats, current: Floats, frequency: float, least: float = LEAST_CURRENT) -> float | None:
    """The total harmonic distortion of the worst column, switching ripple included."""
    phasors, rest = fundamental(time, current, frequency)
    if not np.abs(phasors).min() > least:
        return None
    return float((rest * np.sqrt(2.0) / np.abs(phasors)).max())


@dataclass(frozen=True)
class Window:
    """A few periods, with one column for each phase."""

    time: Floats
    voltage: Floats
    current: Floats
    frequency: float


class Waveform(Analysis):
    """Keeps the stretches of a run in which the plant's scope was on: one early, one at the end."""

    signals = ("plant.v_scope", "plant.i_scope")

    def __init__(
        self, sample_time: float, f_grid: float, phases: int = 1, least_current: float = LEAST_CURRENT
    ) -> None:
        self.least_current = least_current
        self.sample_time = sample_time
        self.f_grid = f_grid
        self.phases = phases
        self.windows: list[Window] = []

    def observe(self, chunk: Chunk) -> None:
        if not chunk.has_details:
            return
        # The scope lists one phase after the other.
        voltage, current = (
            np.array(chunk[signal]).reshape(len(chunk.time), self.phases, -1).transpose(0, 2, 1)
            for signal in self.signals
        )
        within = (np.arange(voltage.shape[1]) + 0.5) / voltage.shape[1] - 1.0
        time = (chunk.wave_time[:, np.newaxis] + within * self.sample_time).ravel()
        frequency = self.f_grid + float(chunk["input.f_shift"][-1, 0])
        self.windows.append(Window(time, voltage.reshape(-1, self.phases), current.reshape(-1, self.phases), frequency))

    def metrics(self) -> Sequence[Metric]:
        values = [distortion(w.time, w.current, w.frequency, self.least_current) for w in self.windows] or [None]
        early, late = ("no current" if value is None else f"{100 * value:.2f} %" for value in (values[0], values[-1]))
        text = "not measured" if not self.windows else f"{early} / {late}"
        return [
            Metric("current_thd", values[0], "Current THD with ripple, early / at the end", text, needs_switching=True),
            Metric("current_thd_end", values[-1], needs_switching=True),
        ]

    def panels(self) -> Sequence[Panel]:
        if not self.windows:
            return ()
        window = self.windows[0]
        names = ["phase a", "phase b", "phase c"] if self.phases == 3 else [""]
        elapsed = (window.time - window.time[0]) * window.frequency
        shown = elapsed < 1.0
        return [
            Panel(
                f"{what}, one period",
                unit,
                1e3 * window.time[shown],
                values[shown],
                names,
                x_label="time (ms)",
                thin=True,
            )
            for what, unit, values in (
                ("Converter voltage", "V", window.voltage),
                ("Grid current", "A", window.current),
            )
        ]

    def tables(self) -> dict[str, dict[str, Floats]]:
        if not self.windows:
            return {}
        window = self.windows[0]
        columns = {"time (s)": window.time}
        for name, unit, values in (("v_converter", "V", window.voltage), ("i_grid", "A", window.current)):
            for phase in range(self.phases):
                columns[f"{name}{f'[{phase + 1}]' if self.phases > 1 else ''} ({unit})"] = values[:, phase]
        return {"waveform.csv": columns}
