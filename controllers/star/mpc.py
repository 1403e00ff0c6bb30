"""Balances a whole three-phase converter: by zero-sequence voltage between the phases, and by MPC within each."""

from socfmu.controllers.chb.mpc import ChbMpc
from socfmu.controllers.filters import PeriodClock
from socfmu.controllers.numerics import LARGEST_MEASUREMENT
from socfmu.controllers.star.between_phases import StarOptimal
from socfmu.fmu_src.block import Parameter, Part, State

RESERVE = 0.02
"""The part of a phase's power range that the injection leaves unused, so that its modules can still differ."""
LIMITS_PER_PERIOD = 4


class StarMpc(StarOptimal):
    """Levels all modules within their power and SoC limits: star_optimal between the phases, chb_mpc within each.

    The zero-sequence voltage gives no phase more power than its modules can take. Within a phase, the method is that of
    G. Liang et al., "Model Predictive Control for Inter-Submodule State-of-Charge Balancing in Cascaded H-Bridge
    Converter-Based Battery Energy Storage Systems", 2023.
    """

    allocation_time: float = Parameter(0.05, "s", "Time between power distributions", minimum=1e-7, maximum=3600.0)

    phases: list[ChbMpc] = Part(length=3, cells="cells")  # type: ignore[assignment]
    limit_clock: PeriodClock = Part()
    next_phase: int = State(description="Whose limits are worked out next; one at a time keeps the ticks even")

    def start(self) -> None:
        for phase in self.phases:
            phase.allocation_time = self.allocation_time
        super().start()
        self.injection.soc_min = self.soc_min
        self.injection.soc_max = self.soc_max
        self.limit_clock.setup(self.sample_time, 1.0 / (3 * LIMITS_PER_PERIOD * self.f_grid))

    def modulate(self, v_ref: list[float], i_phase: list[float]) -> None:
        super().modulate(v_ref, i_phase)
        if self.limit_clock.update():
            k = self.next_phase
            self.next_phase = (k + 1) % 3
            lowest, highest = self.phases[k].power_range(self.injection.phasors.amplitude(k))
            self.injection.p_lowest[k] = (1.0 - RESERVE) * lowest
            self.injection.p_highest[k] = (1.0 - RESERVE) * highest

    def phase_power(self, k: int) -> float:
        return self.injection.phase_power(k)

    def power_range(self) -> tuple[float, float]:
        return -self._most_power(self.injection.p_lowest, -1.0), self._most_power(self.injection.p_highest, 1.0)

    def _most_power(self, limits: list[float], sign: float) -> float:
        """Injection can relieve one phase, or two, of only so much of its third, and that bounds the total."""
        allowed = [max(sign * limits[0], 0.0), max(sign * limits[1], 0.0), max(sign * limits[2], 0.0)]
        total = allowed[0] + allowed[1] + allowed[2]
        most = min(total, LARGEST_MEASUREMENT)
        amplitude = self.injection.phasors.pll.amplitude
        for k in range(3):
            least_added, most_added = self.injection.reach.in_phase_range(k)
            alone = amplitude + least_added
            others = 2.0 * amplitude - most_added
            if alone * most > 3.0 * amplitude * allowed[k]:
                most = 3.0 * amplitude * allowed[k] / alone
            if others * most > 3.0 * amplitude * (total - allowed[k]) and others > 0.0:
                most = 3.0 * amplitude * (total - allowed[k]) / others
        return most
