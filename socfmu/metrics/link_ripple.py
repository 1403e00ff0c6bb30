"""Whether balancing shows in the DC link's current."""

from collections.abc import Sequence

from socfmu.metrics.analysis import Analysis, Metric, quantity
from socfmu.metrics.waveform import fundamental
from socfmu.simulation.loop import Chunk


class LinkRipple(Analysis):
    """The amplitude at the grid frequency while the scope is on: early in the run, and at its end.

    It is also given as a fraction of the mean current, if that is above `least_current`.
    """

    signals = ("plant.i_link",)

    def __init__(self, f_grid: float, least_current: float) -> None:
        self.f_grid = f_grid
        self.least_current = least_current
        self.amplitudes: list[float] = []
        self.fractions: list[float] = []

    def observe(self, chunk: Chunk) -> None:
        if chunk.has_details:
            current = chunk["plant.i_link"]
            phasor, _ = fundamental(chunk.wave_time, current, self.f_grid + float(chunk["input.f_shift"][-1, 0]))
            self.amplitudes.append(float(abs(phasor[0])))
            if abs(current.mean()) > self.least_current:
                self.fractions.append(self.amplitudes[-1] / abs(float(current.mean())))

    def metrics(self) -> Sequence[Metric]:
        amplitude, fraction = max(self.amplitudes, default=None), max(self.fractions, default=None)
        text = "not measured" if amplitude is None else quantity(amplitude, "A")
        text += "" if fraction is None else f", {100 * fraction:.2g} % of its current"
        return [
            Metric("link_ripple_amplitude", amplitude, "Grid-frequency ripple in the DC link", text),
            Metric("link_ripple", fraction),
        ]
