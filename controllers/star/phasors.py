"""The fundamentals of the three phase voltages and currents."""

import math

from socfmu.controllers.filters import DELAY
from socfmu.controllers.grid.pll import Pll, Quadrature, rotated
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
    delay_cosine: float = State("1")
    delay_sine: float = State("1")
    growth_blend: float = State("1")

    growth: float = State("1", "The currents over their filtered values, which lag when the power changes", default=1.0)
    current: float = State("A", "I1, the amplitude of the currents", default=LEAST_CURRENT)
    alpha_real: float = State("1", "The phasors of the alpha and beta currents, over I1")
    alpha_imaginary: float = State("1")
    beta_real: float = State("1")
    beta_imaginary: float = State("1")
    power: list[float] = State("W", "What each phase takes without injection", length=3)

    def setup(self, sample_time: float, f_grid: float) -> None:
        self.pll.setup(sample_time, f_grid)
        self.delay_cosine = math.cos(DELAY * self.pll.nominal * sample_time)
        self.delay_sine = math.sin(DELAY * self.pll.nominal * sample_time)
        self.growth_blend = sample_time / (sample_time + GROWTH_PERIODS / f_grid)

    def update(self, v_ref: list[float], i_phase: list[float]) -> None:
        """The voltages are references and so already ahead. The currents are measured, and are moved on to match."""
        real = [0.0] * 3
        imaginary = [0.0] * 3
        missed = 0.0
        size = LEAST_CURRENT
        for k in range(3):
            v = self.voltages[k]
            i = self.currents[k]
            v.predict(self.pll)
            v.correct(v_ref[k], self.pll)
            i.predict(self.pll)
            i.correct(i_phase[k], self.pll)
            missed += (i_phase[k] - i.alpha) * i.alpha
            size += 0.5 * (i.alpha * i.alpha + i.beta * i.beta)
            real[k], imaginary[k] = rotated(
                self.growth * i.alpha, self.growth * i.beta, self.delay_cosine, self.delay_sine
            )
            self.power[k] = 0.5 * (v.alpha * real[k] + v.beta * imaginary[k])
        self.growth += self.growth_blend * (clip(1.0 + missed / size, 0.5, 2.0) - self.growth)
        v_alpha, v_beta = positive_sequence(self.voltages)
        self.pll.update(v_alpha, v_beta, LEAST_VOLTAGE)

        a_re, b_re = clarke(real[0], real[1], real[2])
        a_im, b_im = clarke(imaginary[0], imaginary[1], imaginary[2])
        self.current = max(math.sqrt(0.5 * (a_re * a_re + a_im * a_im + b_re * b_re + b_im * b_im)), LEAST_CURRENT)
        self.alpha_real = a_re / self.current
        self.alpha_imaginary = a_im / self.current
        self.beta_real = b_re / self.current
        self.beta_imaginary = b_im / self.current

    def total_power(self) -> float:
        return self.power[0] + self.power[1] + self.power[2]

    def fundamental(self, k: int) -> float:
        """The current of phase k without its ripple, at the instant of measurement."""
        return self.growth * self.currents[k].alpha

    def amplitude(self, k: int) -> float:
        """Of the voltage of phase k."""
        return length(self.voltages[k].alpha, self.voltages[k].beta)

    def sinusoid(self, u_alpha: float, u_beta: float) -> tuple[float, float]:
        """Wu and Ren, equation 9: the phasor of the zero-sequence voltage that moves the power vector u I1 / 2.

        A power vector is the Clarke transform of the three phase powers, and the length of u is the amplitude U0.
        """
        real = u_alpha * self.alpha_real + u_beta * self.beta_real
        return real, u_alpha * self.alpha_imaginary + u_beta * self.beta_imaginary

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
