"""A circulating current that moves no power between the arms, and so only lets the modules within them differ more."""

from socfmu.controllers.arm import Arm
from socfmu.controllers.complex_parts import squared
from socfmu.controllers.filters import PeriodClock
from socfmu.controllers.mmc.ac_side import AcSide
from socfmu.controllers.mmc.circulation import LEADS
from socfmu.controllers.numerics import LARGEST_MEASUREMENT
from socfmu.fmu_src.block import Block, Part, State

SMOOTHING_PERIODS = 5.0
RESERVE = 0.02
"""This fraction of an arm's current limit and of its voltage is left to the current loops."""
NEGLIGIBLE = 1e-6
"""A smaller fraction of the current limit is no current."""
POWER_PER_VOLT_AMPERE = 0.3
"""A module's power can differ from its share by about this times its voltage and the peak of the arm's current."""
SURE = 3.0
"""Modules differ for certain if they do by more than this many times the doubt in each one's SoC."""
LEAST_APART = 0.001
"""And by this on top, unless the readings are finer, since one among many modules strays further now and then."""


def current_needed(arm: Arm, rate: float) -> float:
    """The peak current that closes the arm's differences of SoC at this rate, in 1/s. None is spent on a doubt."""
    mean_soc = arm.mean_soc()
    needed = 0.0
    surely_below = LARGEST_MEASUREMENT
    surely_above = -LARGEST_MEASUREMENT
    for k in range(arm.n):
        if arm.voltage[k] > 0.0:
            power = rate * arm.energy(k) * abs(mean_soc - arm.soc[k])
            needed = max(needed, power / (POWER_PER_VOLT_AMPERE * arm.voltage[k]))
            estimate, doubt = arm.soc[k] + arm.soc_hidden[k], max(arm.soc_margin[k], arm.soc_doubt)
            surely_below = min(surely_below, estimate + SURE * doubt)
            surely_above = max(surely_above, estimate - SURE * doubt)
    return needed if surely_above - surely_below > min(arm.soc_scatter, LEAST_APART) else 0.0


class Stirring(Block):
    """The current -amplitude sin(2 x_k) in the leg whose AC voltage is V cos(x_k).

    The three add up to zero, so neither terminal sees them. Their voltage across the inductors lifts both arms at the
    peaks of the AC voltage: away from zero, where an arm as a rule has the least to spare.

    At each tick call `begin`. If it returns True, `fit` each arm, and use `current` and `drive` times `amplitude`.
    """

    clock: PeriodClock = Part()
    wanted: float = State("A")
    amplitude: float = State("A")
    most: float = State("A", "The largest amplitude that fits the last period and the present one")
    most_so_far: float = State("A", "The present one alone")
    current: list[float] = State("1", "Of each leg, for an amplitude of 1 A", length=3)
    drive: list[float] = State("Ohm", "The voltage that this needs across an arm's impedance", length=3)

    def setup(self, sample_time: float, f_grid: float) -> None:
        self.clock.setup(sample_time, 1.0 / f_grid)

    def begin(self, ac: AcSide, i_arm_max: float) -> bool:
        square = squared(ac.v)
        if not (ac.usable and square > 0.0 and max(self.wanted, self.amplitude) > NEGLIGIBLE * i_arm_max):
            self.amplitude = self.most = self.most_so_far = 0.0
            return False
        if self.clock.update():
            self.most, self.most_so_far = self.most_so_far, LARGEST_MEASUREMENT
        self.amplitude += self.clock.stride / SMOOTHING_PERIODS * (min(self.wanted, self.most) - self.amplitude)
        impedance = ac.z + 1j * ac.z.imag
        for k in range(3):
            current = 1j / square * (ac.v * LEADS[k]) * (ac.v * LEADS[k])
            self.current[k] = current.real
            self.drive[k] = (impedance * current * ac.delay * ac.delay).real
        return True

    def fit(self, k: int, current: float, i_arm_max: float, voltage: float, v_most: float) -> None:
        """Cut the amplitude to what an arm of leg k has to spare, beside this current and this voltage."""
        self._within(self.current[k], (1.0 - RESERVE) * i_arm_max - (current if self.current[k] > 0.0 else -current))
        self._within(self.drive[k], (voltage if self.drive[k] > 0.0 else v_most - voltage) - RESERVE * v_most)

    def _within(self, per_ampere: float, spare: float) -> None:
        if abs(per_ampere) * self.most_so_far > max(spare, 0.0):
            self.most_so_far = max(spare, 0.0) / abs(per_ampere)
        if abs(per_ampere) * self.most > max(spare, 0.0):
            self.most = max(spare, 0.0) / abs(per_ampere)
            self.amplitude = min(self.amplitude, self.most)
