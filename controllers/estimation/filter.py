"""The extended Kalman filter of one battery.

Currents are per unit of the given capacity (C-rates), voltages per unit of nominal, and time is in hours. The model:

    d soc / dt = gain * (i - offset)
    v = ocv(soc + lag * i_slow) + (1 + resistance) * drop + curve_error

`drop` is that of the series resistance and the RC branch. The surface of the particles, which sets the voltage, runs
ahead of their mean by diffusion; `i_slow` is the current through a low-pass filter that stands for it. `curve_error` is
all that the model misses. It stays the same until the SoC moves on, so a long look at one SoC does not make it certain.

The constants were tuned on simulated and measured lithium cells; docs/estimator.md has the figures.
"""

import math

from socfmu.controllers.numerics import clip
from socfmu.fmu_src.block import Block, State

SOC, GAIN, OFFSET, RESISTANCE, LAG, CURVE_ERROR = range(6)
STATES = 6

TYPICAL_LAG = 0.07
# Standard deviations at the start.
RESISTANCE_SPREAD, LAG_SPREAD = 0.15, 0.02
# Standard deviations of the change while one capacity of charge passes, or for the offset in an hour.
SOC_DRIFT, GAIN_DRIFT, RESISTANCE_DRIFT, LAG_DRIFT, OFFSET_DRIFT = 0.005, 0.001, 0.2, 0.003, 3e-4
CURVE_ERROR_SPAN = 0.065
"""The change of SoC over which the curve's error becomes another."""
UNCOUNTED_C_RATE = 0.5
"""What may have flowed while the current was not measured."""
OUTLIER = 4.0
"""A surprise of more standard deviations than this corrects the less, the larger it is."""
GAIN_RANGE = 4.0


class Filter(Block):
    x: list[float] = State(description="The states", length=STATES)
    p: list[float] = State(description="Their covariance, row by row", length=STATES * STATES)
    h: list[float] = State(description="How the voltage changes with each state", length=STATES)

    def restart(self, soc: float, gain: float, offset: float) -> None:
        """`doubt` must follow for these three."""
        for k in range(STATES * STATES):
            self.p[k] = 0.0
        self.x[SOC], self.x[GAIN], self.x[OFFSET] = soc, gain, offset
        self.x[RESISTANCE], self.x[LAG], self.x[CURVE_ERROR] = 0.0, TYPICAL_LAG, 0.0
        self.doubt(RESISTANCE, RESISTANCE_SPREAD * RESISTANCE_SPREAD)
        self.doubt(LAG, LAG_SPREAD * LAG_SPREAD)

    def doubt(self, state: int, variance: float) -> None:
        self.p[state * (STATES + 1)] += variance

    def deviation(self, state: int) -> float:
        return math.sqrt(max(self.p[state * (STATES + 1)], 0.0))

    def count(self, current: float, hours: float, uncounted_hours: float) -> float:
        """The prediction, for a mean measured current. Returns the change of SoC."""
        by_gain, by_offset = (current - self.x[OFFSET]) * hours, -self.x[GAIN] * hours
        change = self.x[GAIN] * by_gain
        self.x[SOC] = clip(self.x[SOC] + change, 0.0, 1.0)
        # P = F P F', where F differs from the identity in the SoC's row alone.
        for k in range(STATES):
            self.p[k] += by_gain * self.p[GAIN * STATES + k] + by_offset * self.p[OFFSET * STATES + k]
        self.p[0] += by_gain * self.p[GAIN] + by_offset * self.p[OFFSET]
        for k in range(1, STATES):
            self.p[k * STATES] = self.p[k]
        travel, unseen = abs(change), UNCOUNTED_C_RATE * uncounted_hours
        self.doubt(SOC, SOC_DRIFT * SOC_DRIFT * travel)
        if unseen > 0.0:
            self.doubt(SOC, unseen * (unseen + 2.0 * self.deviation(SOC)))
        self.doubt(GAIN, GAIN_DRIFT * GAIN_DRIFT * travel)
        self.doubt(OFFSET, OFFSET_DRIFT * OFFSET_DRIFT * hours)
        self.doubt(RESISTANCE, RESISTANCE_DRIFT * RESISTANCE_DRIFT * travel)
        self.doubt(LAG, LAG_DRIFT * LAG_DRIFT * travel)
        return change

    def move_along_curve(self, travel: float, variance: float) -> None:
        """The curve's error fades with the travel, and a new one of this variance takes its place; at first, wholly."""
        kept = 1.0 / (1.0 + travel / CURVE_ERROR_SPAN) if self.p[STATES * STATES - 1] > 0.0 else 0.0
        self.x[CURVE_ERROR] *= kept
        for k in range(STATES):
            self.p[CURVE_ERROR * STATES + k] *= kept
            self.p[k * STATES + CURVE_ERROR] *= kept
        self.doubt(CURVE_ERROR, (1.0 - kept * kept) * variance)

    def correct(self, surprise: float, noise_variance: float) -> None:
        """The update, for the measured less the predicted voltage. `h` must be set."""
        ph = [0.0] * STATES
        variance = 0.0
        for row in range(STATES):
            for k in range(STATES):
                ph[row] += self.p[row * STATES + k] * self.h[k]
            variance += self.h[row] * ph[row]
        scale = 1.0 / max(math.sqrt(max(variance, 0.0) + noise_variance), abs(surprise) / OUTLIER)
        for k in range(STATES):
            ph[k] *= scale
            self.x[k] += ph[k] * surprise * scale
        for row in range(STATES):
            for k in range(STATES):
                self.p[row * STATES + k] -= ph[row] * ph[k]
        self.x[SOC] = clip(self.x[SOC], 0.0, 1.0)
        self.x[GAIN] = clip(self.x[GAIN], 1.0 / GAIN_RANGE, GAIN_RANGE)
        self.x[RESISTANCE] = max(self.x[RESISTANCE], -0.95)
        self.x[LAG] = clip(self.x[LAG], 0.0, 0.5)
