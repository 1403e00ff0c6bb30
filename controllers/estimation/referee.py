"""Decides whether a battery's filter can be believed, and keeps a plain count for when it cannot.

A filter with a wrong model still finds states that explain the voltage, and looks certain. So it is judged from
outside, by three measures of misfit that each reach 1 where the model is doubted:

- Strain: residuals and states that no cell with this model would have.
- Shape: a curve that is too high or too low drags the filter to where its bends do not match the voltage's. The
  residual at the count's SoC is then the steadier one.
- Distance: after a warning strain, the filter has left a count that was known to be good.

Units are those of filter.py. Travel is the change of SoC, summed without its sign.
"""

from socfmu.controllers.estimation.filter import GAIN, OFFSET, SOC, UNCOUNTED_C_RATE, Filter
from socfmu.controllers.numerics import clip
from socfmu.fmu_src.block import Block, State

STRAIN_HOURS = 2.0 / 60.0
SETTLING_TRAVEL, SHAPE_TRAVEL = 0.1, 0.5
"""The shapes are compared after the first, as a mean over the second."""
LARGEST_RIPPLE, LEAST_RIPPLE = 0.01, 2e-4
WORSE_SHAPE, BETTER_SHAPE, LEAST_BIAS = 1.3, 0.7, 0.01
APART = 0.04
"""A filter that is nearer to the count than this has dragged nothing."""
DEVIATIONS_APART = 2.0
KNOWN = 0.1
"""A count with a larger deviation is a mere guess."""

SOUND, WARNING, REJECTED = 0.7, 0.75, 1.25
"""Levels of misfit. From 1 to the last, the outputs go over from the filter to the count."""
QUICK_TRAVEL, PROOF_TRAVEL, RETRIAL_TRAVEL = 0.3, 0.7, 2.0
"""The count adopts the filter's values after this much travel with a sound model: where the filter's shape is plainly
the better one, as a rule, and once it was doubted."""
RETRIAL_DEVIATION = 0.2
WARNING_TRAVEL = 0.3
FLAT, STRICTER = 0.1, 1.5
"""Below that slope a filter gets a second try, in which strain counts this many times."""


class Referee(Block):
    soc: float = State("1", "Counted from the start, or from the last time that the filter proved itself")
    gain: float = State("1")
    offset: float = State("1/h")
    soc_deviation: float = State("1")
    gain_deviation: float = State("1")
    offset_deviation: float = State("1/h")

    distrust: float = State("1", "The count's weight in the outputs")
    strain: float = State("1", "Filtered")
    bias: list[float] = State("1", "Mean residual at the filter's SoC, and at the count's", length=2)
    ripple: list[float] = State("1", "Mean size of the residuals about those", length=2)
    travel: float = State("1", "Since the filter's start, as far as it matters")
    forgiven: bool = State(description="Whether the filter has had its second try")
    warned: float = State("1", "Travel for which the last warning still holds")
    proved: float = State("1", "Travel with a sound model")

    def restart(self, filter: Filter, soc_deviation: float) -> None:
        """Start the filter anew from the count."""
        filter.restart(self.soc, self.gain, self.offset)
        filter.doubt(SOC, soc_deviation * soc_deviation)
        filter.doubt(GAIN, self.gain_deviation * self.gain_deviation)
        filter.doubt(OFFSET, self.offset_deviation * self.offset_deviation)
        self.strain = self.travel = self.proved = self.ripple[0] = self.ripple[1] = 0.0

    def count(self, current: float, hours: float, uncounted_hours: float) -> None:
        change = self.gain * (current - self.offset) * hours
        self.soc = clip(self.soc + change, 0.0, 1.0)
        growth = self.offset_deviation * hours + UNCOUNTED_C_RATE * uncounted_hours
        # A wrong capacity's error goes back with the charge, so it stays below that of one whole capacity.
        growth += abs(change) * max(self.gain_deviation - self.soc_deviation, 0.0)
        self.soc_deviation = min(self.soc_deviation + growth, 0.3)

    def weigh(self, strain: float, hours: float) -> None:
        self.strain += (strain - self.strain) * hours / (hours + STRAIN_HOURS)

    def compare(self, travel: float, by_filter: float, by_count: float) -> None:
        """Take in the residuals at the two states of charge."""
        self.travel = min(self.travel + travel, SETTLING_TRAVEL + SHAPE_TRAVEL)
        if self.travel <= SETTLING_TRAVEL:
            self.bias[0], self.bias[1] = by_filter, by_count
            return
        for k in range(2):
            about_mean = (by_filter if k == 0 else by_count) - self.bias[k]
            self.bias[k] += about_mean * travel / (travel + self.travel - SETTLING_TRAVEL)
            self.ripple[k] += (min(abs(about_mean), LARGEST_RIPPLE) - self.ripple[k]) * travel / (travel + SHAPE_TRAVEL)

    def decide(self, filter: Filter, travel: float) -> None:
        is_guess = self.soc_deviation > KNOWN
        misfit = self.strain * (STRICTER if self.forgiven and is_guess else 1.0)
        apart = abs(self.soc - filter.x[SOC])
        shape = (self.ripple[0] + LEAST_RIPPLE) / (self.ripple[1] + LEAST_RIPPLE)
        if self.travel >= SETTLING_TRAVEL + SHAPE_TRAVEL and apart > APART and abs(self.bias[1]) > LEAST_BIAS:
            misfit = max(misfit, shape / WORSE_SHAPE)
        self.warned = WARNING_TRAVEL if self.strain > WARNING else max(self.warned - travel, 0.0)
        if self.warned > 0.0 and self.distrust < 1.0 and not is_guess:
            misfit = max(misfit, apart / max(APART, DEVIATIONS_APART * (self.soc_deviation + filter.deviation(SOC))))
        if self.strain > 1.0 and is_guess and filter.h[SOC] < FLAT and not self.forgiven:
            # A wrong guess on a flat curve can strain a filter whose model is right.
            self.forgiven = True
            self.restart(filter, RETRIAL_DEVIATION)
            return
        self.distrust = clip((misfit - 1.0) / (REJECTED - 1.0), self.distrust, 1.0)
        self.proved = self.proved + travel if misfit < SOUND else 0.0
        needed = QUICK_TRAVEL if shape < BETTER_SHAPE else PROOF_TRAVEL
        if misfit >= REJECTED:
            self.restart(filter, RETRIAL_DEVIATION)
        elif self.proved > (RETRIAL_TRAVEL if self.distrust > 0.0 else needed):
            self.soc, self.gain, self.offset = filter.x[SOC], filter.x[GAIN], filter.x[OFFSET]
            self.soc_deviation, self.gain_deviation = filter.deviation(SOC), filter.deviation(GAIN)
            self.offset_deviation = filter.deviation(OFFSET)
            self.bias[1], self.ripple[1] = self.bias[0], self.ripple[0]
            self.distrust = self.proved = 0.0

    def blended(self, by_filter: float, by_count: float) -> float:
        return by_filter + self.distrust * (by_count - by_filter)
