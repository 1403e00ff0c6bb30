"""The circulating-current control of one phase leg (figure 4), and the voltages of its two arms (equation 1)."""

from socfmu.controllers.grid.pll import Pll
from socfmu.controllers.grid.resonant import ABSENT, ProportionalResonant
from socfmu.controllers.numerics import clip
from socfmu.fmu_src.block import Block, Part, State


class Leg(Block):
    """A PI loop for the DC part of the current, and a resonant loop for its AC part.

    The paper splits the current with a low-pass filter. Here both act on the one error and share their proportional
    gain: each integrator answers to its own frequency alone, and no filter lags.
    """

    regulator: ProportionalResonant = Part()
    k_i: float = State("V/A", "Integral gain for each sample")
    fade: float = State("1", "One sample, in grid periods")
    integral: float = State("V")
    out_of_control: bool = State(description="The arms cannot make the sum of voltages that the loops ask for")
    saturated: bool = State(description="That, or they cannot make the AC voltage")
    v_upper: float = State("V")
    v_lower: float = State("V")

    def setup(self, sample_time: float, f_grid: float, l_arm: float, r_arm: float, bandwidth: float) -> None:
        self.regulator.setup(sample_time, f_grid, l_arm, r_arm, bandwidth)
        self.fade = sample_time * f_grid
        self.k_i = (self.regulator.k_p + r_arm) * self.fade

    def restrain(self, i_upper: float, i_lower: float, i_arm_max: float, blocked: bool) -> None:
        """Call this before `control`. With blocked gates no current comes, and the integrators must not wind up."""
        small = ABSENT * i_arm_max
        absent = max(abs(i_upper), abs(i_lower)) < small
        wound_up = self.regulator.exceeds(small) or abs(self.integral) > small * self.regulator.k_p
        self.out_of_control = self.out_of_control or blocked or (absent and wound_up)

    def control(self, error: float, v_most: float, pll: Pll) -> float:
        """The voltage across each arm's inductor that removes the error. Out of control, both integrators fade."""
        most = v_most / self.regulator.k_p
        error = clip(error, -most, most)
        self.integral += -self.fade * self.integral if self.out_of_control else self.k_i * error
        return self.integral + self.regulator.update(error, pll, self.out_of_control)

    def split(self, v_sum: float, v_ac: float, upper_most: float, lower_most: float) -> None:
        """Set both arm voltages. Their sum comes before the AC voltage, since it alone holds off the DC link."""
        total = clip(v_sum, 0.0, upper_most + lower_most)
        upper = 0.5 * total - v_ac
        self.v_upper = clip(upper, max(total - lower_most, 0.0), min(total, upper_most))
        self.v_lower = total - self.v_upper
        self.out_of_control = total != v_sum
        self.saturated = self.out_of_control or self.v_upper != upper
