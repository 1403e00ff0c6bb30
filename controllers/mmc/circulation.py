"""The circulating currents that move given powers between the arms, within the arms' current and voltage limits."""

from socfmu.controllers.complex_parts import squared
from socfmu.controllers.grid.three_phase import SQRT_3
from socfmu.controllers.mmc.ac_side import AcSide
from socfmu.controllers.mmc.currents import Currents
from socfmu.fmu_src.block import Block, State

COSINES = (1.0, -0.5, -0.5)
SINES = (0.0, -0.5 * SQRT_3, 0.5 * SQRT_3)
LEADS = tuple(map(complex, COSINES, SINES))
"""The factor by which each phase leads phase a."""


class Circulation(Block):
    """A transfer is the power that each of the six arms is to take on top of what the terminals give it.

    Its currents sum to zero over the phases at every instant, so neither the grid nor the DC link sees them.
    """

    i_arm_max: float = State("A")
    blend: float = State("1", "One sample, in grid periods")
    v_link: float = State("V", default=1.0)
    i_common: float = State("A", "A third of the DC link's current")
    v_room: list[float] = State("V", "How much each arm's voltage may swing beyond what the terminals need", length=6)

    dc: list[float] = State("A", "DC current of each leg for the transfer, without `i_common`", length=3)
    ac: list[complex] = State("A", "AC current of each leg for the transfer, as a vector in phase a's frame", length=3)

    transfer: list[float] = State("W", "The wanted transfer, smoothed", length=6)
    transfer_periods: float = State("1", "The time constant of that", default=1.0)
    q_common: float = State("var", "The same for the reactive power of `design`")
    scale: float = State("1", "The part of it that the limits allow")
    blocked: bool = State(description="The terminal currents leave no room")
    current: list[float] = State("A", "The reference of each leg", length=3)
    drive: list[float] = State("V", "The voltage that it needs across an arm's impedance (equation 4)", length=3)

    @property
    def alpha(self) -> list[float]:
        return [current.real for current in self.ac]

    @property
    def beta(self) -> list[float]:
        return [current.imag for current in self.ac]

    def setup(self, sample_time: float, f_grid: float, i_arm_max: float) -> None:
        self.i_arm_max = i_arm_max
        self.blend = sample_time * f_grid

    def design(self, transfer: list[float], q_common: float, ac: AcSide) -> None:
        """Set `dc` and `ac`.

        With D_k the lower arm's power less the upper's, and E cos(x_k) the voltage of phase k, the AC current is
        (D_k cos(x_k) + (D_(k+2) - D_(k+1)) / sqrt(3) sin(x_k)) / E. The second term moves no power, and cancels the
        zero sequence of the first (figure 5). Adding one `q_common` to it in all phases changes neither.
        """
        per_watt = 1.0 / squared(ac.e) if ac.usable else 0.0
        mean = sum(transfer) / 3.0
        difference = [transfer[2 * k + 1] - transfer[2 * k] for k in range(3)]
        for k in range(3):
            self.dc[k] = (transfer[2 * k] + transfer[2 * k + 1] - mean) / self.v_link  # equation 15
            reactive = (difference[(k + 2) % 3] - difference[(k + 1) % 3]) / SQRT_3 + q_common
            self.ac[k] = ac.e * (per_watt * (difference[k] - 1j * reactive))

    def stop(self) -> None:
        self.transfer[:] = [0.0] * 6
        self.q_common = 0.0

    def loading(self, scale: float, ac: AcSide, currents: Currents) -> float:
        """The largest fraction of a limit that any arm uses with this part of the design. It is convex in `scale`."""
        terminal, voltage = complex(currents.alpha, currents.beta), abs(ac.v)
        peak = usage = 0.0
        for k in range(3):
            i_ac, i_dc = scale * self.ac[k], abs(self.i_common + scale * self.dc[k])
            u_ac, u_dc = ac.z * i_ac, abs(ac.z.real * scale * self.dc[k])
            for side, sign in enumerate((-1.0, 1.0)):
                peak = max(peak, i_dc + abs(i_ac + 0.5 * sign * terminal))
                usage = max(usage, (u_dc + abs(sign * ac.v - u_ac) - voltage) / self.v_room[2 * k + side])
        return max(peak / self.i_arm_max, usage)

    def update(self, wanted: list[float], q_common: float, ac: AcSide, currents: Currents) -> None:
        """One tick: set `current` and `drive`."""
        for arm in range(6):
            self.transfer[arm] += self.blend / self.transfer_periods * (wanted[arm] - self.transfer[arm])
        self.q_common += self.blend * (q_common - self.q_common)
        self.design(self.transfer, self.q_common, ac)
        self._limit(ac, currents)
        for k in range(3):
            i_dc = self.i_common + self.scale * self.dc[k]
            i_ac = self.ac[k] * (self.scale * LEADS[k])
            self.current[k] = i_dc + i_ac.real
            self.drive[k] = (ac.z * (i_dc + i_ac * ac.delay)).real

    def _limit(self, ac: AcSide, currents: Currents) -> None:
        """Let `scale` rise with a time constant of one period, and cut it at once where a limit demands."""
        self.scale += self.blend * (1.0 - self.scale)
        loading = self.loading(self.scale, ac, currents)
        self.blocked = False
        if loading > 1.0:
            terminals = self.loading(0.0, ac, currents)
            self.blocked = terminals > 1.0 - 1e-6
            # A convex function stays below its chord, so this is always within the limits.
            self.scale *= 0.0 if self.blocked else (1.0 - terminals) / (loading - terminals)
