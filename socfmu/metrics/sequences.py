"""What zero-sequence injection costs in common-mode voltage, and whether it disturbs the grid."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from socfmu.common.arrays import Floats
from socfmu.metrics.analysis import Analysis, Metric, quantity
from socfmu.metrics.panels import Panel
from socfmu.metrics.phases import PHASE_NAMES, by_phase
from socfmu.metrics.power_limits import SlidingMean
from socfmu.metrics.waveform import Waveform, Window, fundamental
from socfmu.simulation.loop import Chunk

HIGHEST_HARMONIC = 50


def negative_sequence(window: Window, least_current: float) -> float | None:
    """The currents' negative sequence over their positive sequence."""
    phasors, _ = fundamental(window.time, window.current, window.frequency)
    turns = np.exp(2j * np.pi * np.arange(3) / 3)
    positive, negative = abs(phasors @ turns) / 3, abs(phasors @ turns.conj()) / 3
    return float(negative / positive) if positive > least_current else None


def harmonic_distortion(window: Window, least_current: float) -> float | None:
    """The worst phase's THD as grid codes count it: up to HIGHEST_HARMONIC, and so without the switching ripple."""
    step = window.time[1] - window.time[0]
    periods = int(len(window.time) * step * window.frequency + 1e-6)
    if periods == 0:
        return None
    spectrum = np.abs(np.fft.rfft(window.current[: round(periods / window.frequency / step)], axis=0, norm="forward"))
    first = spectrum[periods].copy()
    spectrum[periods] = 0.0
    rest = np.linalg.norm(spectrum[1 : HIGHEST_HARMONIC * periods + 1], axis=0)
    return float((rest / first).max()) if 2.0 * first.min() > least_current else None


class ThreePhaseWaveform(Waveform):
    """Adds the low harmonics, the negative-sequence current, and the common-mode voltage with the switching in it."""

    def __init__(self, sample_time: float, f_grid: float, least_current: float) -> None:
        super().__init__(sample_time, f_grid, 3, least_current)

    def metrics(self) -> Sequence[Metric]:
        if not self.windows:
            return super().metrics()
        common = self.windows[0].voltage.mean(axis=1)
        rms, peak = float(np.sqrt(np.mean(common**2))), float(np.abs(common).max())
        stress = f"{quantity(rms, 'V')} / {quantity(peak, 'V')}"
        harmonics = self._early_and_late(
            "current_harmonics", f"Current THD to harmonic {HIGHEST_HARMONIC}", harmonic_distortion
        )
        return [
            Metric(
                "common_mode_rms",
                rms,
                "Common-mode voltage with switching, early: RMS / peak",
                stress,
                needs_switching=True,
            ),
            Metric("common_mode_peak", peak, needs_switching=True),
            *super().metrics(),
            # Slow carriers put their sidebands among these harmonics.
            *(replace(each, needs_switching=True) for each in harmonics),
            *self._early_and_late("negative_sequence", "Negative-sequence current", negative_sequence),
        ]

    def _early_and_late(self, key: str, label: str, measure: Callable[[Window, float], float | None]) -> list[Metric]:
        early, late = (measure(self.windows[k], self.least_current) for k in (0, -1))
        text = " / ".join("no current" if value is None else f"{100 * value:.2f} %" for value in (early, late))
        return [Metric(key, early, f"{label}, early / at the end", text), Metric(f"{key}_end", late)]


class ZeroSequence(Analysis):
    """The size and the steepness of the injected voltage, and its shape early in the run."""

    signals = ("controller.v_zero", "controller.m")

    def __init__(self, sample_time: float, period: float) -> None:
        self.sample_time = sample_time
        self.samples = round(period / sample_time)
        self.window = SlidingMean(period / sample_time, 1)
        self.squares = 0.0
        self.speed_up = 1.0
        self.last = 0.0
        self.peak = 0.0
        self.mean_square = 0.0
        self.last_mean_square = 0.0
        self.slew = 0.0
        self.shape: tuple[Floats, Floats, Floats] | None = None

    def observe(self, chunk: Chunk) -> None:
        v_zero = chunk["controller.v_zero"][:, 0].copy()
        totals = np.cumsum(v_zero**2) + self.squares
        means = self.window.update(totals[np.newaxis])[0]
        self.mean_square = max(self.mean_square, float(means.max()))
        self.last_mean_square = max(float(means[-1]), 0.0)
        self.peak = max(self.peak, float(np.abs(v_zero).max()))
        self.slew = max(self.slew, float(np.abs(np.diff(v_zero, prepend=self.last)).max()) / self.sample_time)
        self.squares, self.last, self.speed_up = float(totals[-1]), float(v_zero[-1]), chunk.speed_up
        if chunk.has_details and self.shape is None:
            m = chunk["controller.m"][: self.samples]
            self.shape = 1e3 * chunk.wave_time[: self.samples], v_zero[: self.samples], by_phase(m) / (m.shape[1] // 3)

    def metrics(self) -> Sequence[Metric]:
        rms, rms_end = self.mean_square**0.5, self.last_mean_square**0.5
        exposure = self.squares * self.sample_time * self.speed_up
        sizes = f"{quantity(rms, 'V')} / {quantity(round(rms_end, 2), 'V')}"
        return [
            Metric("v_zero_peak", self.peak, "Zero-sequence voltage: peak", quantity(self.peak, "V")),
            Metric("v_zero_rms", rms, "Zero-sequence voltage: RMS in the worst / last period", sizes),
            Metric("v_zero_rms_end", rms_end),
            Metric("v_zero_slew", self.slew, "Zero-sequence voltage: steepest change", quantity(self.slew, "V/s")),
            Metric("v_zero_exposure", exposure),
        ]

    def panels(self) -> Sequence[Panel]:
        if self.shape is None:
            return ()
        time, v_zero, m = self.shape
        return [
            Panel("Zero-sequence voltage, one period", "V", time, [v_zero], x_label="time (ms)"),
            Panel("Mean modulation index, one period", "", time, m, PHASE_NAMES, x_label="time (ms)"),
        ]
