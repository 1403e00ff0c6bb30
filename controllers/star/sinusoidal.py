"""The two sinusoidal injections of Wu and Ren. Equation numbers are the paper's."""

import math

from socfmu.controllers.complex_parts import parts_of
from socfmu.controllers.grid.three_phase import space_vector
from socfmu.controllers.star.injection import LANDING_PERIODS, Injection
from socfmu.fmu_src.block import State

SQRT_3_2 = math.sqrt(1.5)
NEGLIGIBLE = 1e-12


class SinusoidalInjection(Injection):
    """A sinusoid that moves power along the SoC shortfalls (equation 7), no larger than the modulation allows."""

    def demand(self, s_alpha: float, s_beta: float) -> tuple[float, float]:
        """The vector u, of length U0, for a vector of shortfalls that has the length delta S_x of equation 11."""
        return 0.0, 0.0

    def wish(self) -> float:
        s = SQRT_3_2 * space_vector(self.shortfall)
        u = self.reachable(complex(*self.demand(s.real, s.imag)))
        v_zero, _ = self.phasors.sinusoid(u.real, u.imag)  # equation 17; the currents bring the sign with them
        return self.strength * v_zero

    def reachable(self, u: complex) -> complex:
        """u, shortened to U0max if it is longer."""
        u0, u0_max = abs(u), self.u0_max(u.real, u.imag)
        return u * (u0_max / u0) if u0 > u0_max else u

    def can_move(self, u_alpha: float, u_beta: float) -> bool:
        return abs(complex(u_alpha, u_beta)) <= self.u0_max(u_alpha, u_beta) + NEGLIGIBLE  # section 4.2, step 2

    def u0_max(self, u_alpha: float, u_beta: float) -> float:
        """Equation 14 for the direction of u, with each phase's own DC voltage and the converter's true voltages."""
        v_zero = complex(*self.phasors.sinusoid(u_alpha, u_beta))
        size = abs(v_zero)
        if size < NEGLIGIBLE:
            return 0.0
        most, per_size = math.inf, 1.0 / size
        direction = v_zero.conjugate() * per_size
        for v, v_steady in zip(self.phasors.voltages, self.v_steady, strict=True):
            u = v.phasor * direction  # U exp(j phi)
            n_v_dc = self.m_max * v_steady
            most = min(most, math.sqrt(max(n_v_dc * n_v_dc - u.imag * u.imag, 0.0)) - u.real)
        return max(most, 0.0) * abs(complex(u_alpha, u_beta)) * per_size

    def highest_gain(self) -> float:
        """The K0 that levels the smallest phase with a time constant of LANDING_PERIODS. A higher one would ring."""
        energy = min(self.energy)
        return 2.0 * energy / (SQRT_3_2 * self.phasors.current * LANDING_PERIODS * self.period)


class FixedGainInjection(SinusoidalInjection):
    """Section 3: the amplitude is in proportion to the imbalance."""

    k_zero: float = State("V", "K0, for each unit of SoC")

    def demand(self, s_alpha: float, s_beta: float) -> tuple[float, float]:
        k0 = min(self.k_zero, self.highest_gain())
        return k0 * s_alpha, k0 * s_beta  # equation 17


class AdaptiveInjection(SinusoidalInjection):
    """Section 4: the largest sinusoid while the imbalance is above a threshold, and a PI controller below it.

    The PI's proportional gain is the K0 that holds at the threshold, so the hand-over has no bump either way. The paper
    integrates the size of the imbalance, which can only grow; this integrates its vector.
    """

    threshold: float = State("1", "w")
    damping: float = State("1", "Sets k_i, which the paper does not give", default=1.0)
    integral: complex = State("V")

    integral_alpha, integral_beta = parts_of("integral")

    def demand(self, s_alpha: float, s_beta: float) -> tuple[float, float]:
        s = complex(s_alpha, s_beta)
        delta_s_x = abs(s)
        highest_gain = self.highest_gain()
        if self.strength == 0.0 or highest_gain == 0.0 or delta_s_x < NEGLIGIBLE:
            self.integral = 0j
            return 0.0, 0.0
        delta_s_max = self.largest_shortfall()
        u0_max = self.u0_max(s_alpha, s_beta)

        k0_largest = u0_max / delta_s_x  # equation 19, above the threshold
        k0 = min(k0_largest * min(delta_s_max / self.threshold, 1.0), highest_gain)
        crossover = k0 / highest_gain / (LANDING_PERIODS * self.period)
        if k0 < k0_largest:  # equation 19, below it
            k_i = crossover / (4.0 * self.damping * self.damping)
            self.integral = self.reachable(self.integral + k0 * k_i * s * self.sample_time)
        else:
            # Faded, not cleared, so that leaving the PI's range has no bump either.
            self.integral *= 1.0 - self.sample_time / (LANDING_PERIODS * self.period)
        u = k0 * s + self.integral
        return u.real, u.imag
