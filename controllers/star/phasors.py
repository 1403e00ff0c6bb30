"""The fundamentals of the three phase voltages and currents."""

import math

from socfmu.controllers.complex_parts import parts_of, squared
from socfmu.controllers.filters import DELAY
from socfmu.controllers.grid.pll import Pll, Quadrature
from socfmu.controllers.grid.three_phase import clarke, positive_sequence
from socfmu.controllers.numerics import clip
from socfmu.fmu_src.block import Block, Part, State

LEAST_VOLTAGE = 1e-3
LEAST_CURRENT = 1e-9
GROWTH_PERIODS = 0.05


class Phasors(Block):
    """Turning phasors, as they will stand when this tick's output acts. A signal is its phasor's real part."""

    pll: Pll = Part()
    voltages: list[Quadrature] = Part(length=3)
    currents: list[Quadrature] = Part(length=3)
    delay: complex = State("1", "The factor by which the grid turns before an output acts")
    growth_blend: float = State("1")

    growth: float = State("1", "The currents over their filtered values, which lag when the power changes", default=1.0)
    current: float = State("A", "I1, the amplitude of the currents", default=LEAST_CURRENT)
    alpha: complex = State("1", "The phasors of the alpha and beta currents, over I1")
    beta: complex = State("1")
    power: list[float] = State("W", "What each phase takes without injection", length=3)

    delay_cosine, delay_sine = parts_of("delay")
    alpha_real, alpha_imaginary = parts_of("alpha")
    beta_real, beta_imaginary = parts_of("beta")

    def setup(self, sample_time: float, f_grid: float) -> None:
        self.pll.setup(sample_time, f_grid)
        self.delay = self.pll.ahead(DELAY)
        self.growth_blend = sample_time / (sample_time + GROWTH_PERIODS / f_grid)

    def update(self, v_ref: list[float], i_phase: list[float]) -> None:
        """The voltages are references and so already ahead. The currents are measured, and are moved on to match."""
        coming = [0j] * 3
        missed = 0.0
        size = LEAST_CURRENT
        for k, (v, i) in enumerate(zip(self.voltages, self.currents, strict=True)):
            v.predict(self.pll)
            v.correct(v_ref[k], self.pll)
            i.predict(self.pll)
            i.correct(i_phase[k], self.pll)
            missed += (i_phase[k] - i.phasor.real) * i.phasor.real
            size += 0.5 * squared(i.phasor)
            coming[k] = current = self.growth * i.phasor * self.delay
            self.power[k] = 0.5 * (v.phasor * current.conjugate()).real
        self.growth += self.growth_blend * (clip(1.0 + missed / size, 0.5, 2.0) - self.growth)
        self.pll.update(*positive_sequence(self.voltages), LEAST_VOLTAGE)

        alpha, beta = clarke(*coming)
        self.current = max(math.sqrt(0.5 * (squared(alpha) + squared(beta))), LEAST_CURRENT)
        self.alpha, self.beta = alpha / self.current, beta / self.current

    def total_power(self) -> float:
        return self.power[0] + self.power[1] + self.power[2]

    def fundamental(self, k: int) -> float:
        """The current of phase k without its ripple, at the instant of measurement."""
        return self.growth * self.currents[k].phasor.real

    def amplitude(self, k: int) -> float:
        """Of the voltage of phase k."""
        return abs(self.voltages[k].phasor)

    def sinusoid(self, u_alpha: float, u_beta: float) -> tuple[float, float]:
        """Wu and Ren, equation 9: the phasor of the zero-sequence voltage that moves the power vector u I1 / 2.

        A power vector is the Clarke transform of the three phase powers, and the length of u is the amplitude U0.
        """
        v_zero = u_alpha * self.alpha + u_beta * self.beta
        return v_zero.real, v_zero.imag

    def vector_for(self, power: list[float]) -> tuple[float, float]:
        """The u with which the phases take these powers, as far as their differences go."""
        alpha, beta = clarke(power[0] - self.power[0], power[1] - self.power[1], power[2] - self.power[2])
        return 2.0 * alpha / self.current, 2.0 * beta / self.current


def length(x: float, y: float) -> float:
    return math.sqrt(x * x + y * y)


def within(x: float, y: float, longest: float) -> tuple[float, float]:
    """The vector, shortened if it is too long."""
    size = length(x, y)
    scale = longest / size if size > longest else 1.0
    return x * scale, y * scale
