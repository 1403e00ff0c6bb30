"""The controllers that balance the phases against each other, and give all modules of a phase one index."""

from socfmu.controllers.star.any_waveform import AnyWaveformInjection
from socfmu.controllers.star.base import StarController
from socfmu.controllers.star.sinusoidal import AdaptiveInjection, FixedGainInjection
from socfmu.fmu_src.block import Parameter, Part


class StarZsv(StarController):
    """Balances the phases with a zero-sequence sinusoid in proportion to their imbalance.

    B. Wu and X. Ren, "An Adaptive Rapid Balancing Control for Clustered SoC of Cascaded Battery Energy Storage
    Converter", section 3. The amplitude is held within the bound of equation 14.
    """

    k_zero: float = Parameter(7200.0, "V", "K0: amplitude for each unit of SoC imbalance", minimum=0.0, maximum=1e12)

    injection: FixedGainInjection = Part()

    def start(self) -> None:
        super().start()
        self.injection.k_zero = self.k_zero


class StarAdaptive(StarController):
    """Balances the phases with the largest zero-sequence sinusoid, and hands over to a PI controller near balance.

    B. Wu and X. Ren, "An Adaptive Rapid Balancing Control for Clustered SoC of Cascaded Battery Energy Storage
    Converter", section 4.
    """

    soc_threshold: float = Parameter(
        2e-4, "1", "w: a phase's distance from the mean SoC below which the PI takes over", minimum=1e-9, maximum=1.0
    )
    damping: float = Parameter(1.0, "1", "Damping ratio, which sets the integral gain", minimum=0.5, maximum=1e6)

    injection: AdaptiveInjection = Part()

    def start(self) -> None:
        super().start()
        self.injection.threshold = self.soc_threshold
        self.injection.damping = self.damping


class StarOptimal(StarController):
    """Balances the phases with the zero-sequence waveform that moves the most power, and lands softly.

    It takes equation 13 of B. Wu and X. Ren, "An Adaptive Rapid Balancing Control for Clustered SoC of Cascaded Battery
    Energy Storage Converter", at each instant instead of for a sinusoid. The price is more common-mode voltage.
    """

    slew_max: float = Parameter(2e5, "V/s", "Steepest change of the zero-sequence voltage", minimum=1.0, maximum=1e15)
    landing_time: float = Parameter(
        0.1, "s", "Time constant of the approach to balance; at least 4 grid periods are used", minimum=0.0, maximum=1e6
    )
    soc_threshold: float = Parameter(
        2e-4, "1", "A phase's distance from the mean SoC below which the injection fades", minimum=1e-9, maximum=1.0
    )

    injection: AnyWaveformInjection = Part()

    def start(self) -> None:
        super().start()
        self.injection.slew_max = self.slew_max
        self.injection.landing_time = self.landing_time
        self.injection.threshold = self.soc_threshold
