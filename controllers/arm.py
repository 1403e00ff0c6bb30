"""One arm's modules as a controller knows them, with bad measurements filtered out."""

from socfmu.controllers import status
from socfmu.controllers.numerics import LARGEST_MEASUREMENT, clip, in_range, is_sound
from socfmu.fmu_src.block import Block, Size, State

SECONDS_PER_HOUR = 3600.0
DEAD_VOLTAGE = 1e-3
SOC_MARGIN = 0.05
"""Estimators stray a little beyond 0 and 1. Anything further out is a fault, such as a value in percent."""


def is_soc(reading: float) -> bool:
    return -SOC_MARGIN <= reading <= 1.0 + SOC_MARGIN


def marked(index: float) -> float:
    """Nearly the same index, but one that no strategy would set."""
    return (1.0 - 1e-6) * index + 1e-20


class Arm(Block):
    """A series string of modules: what is measured of them, and the modulation that a strategy gives them."""

    n: int = Size(4, "Modules")

    charge: list[float] = State("A.s", "Capacity", length="n")
    soc: list[float] = State("1", "State of charge to balance by", default=0.5, length="n")
    soc_hidden: list[float] = State("1", "The best estimate less that; 0 for an exact reading", length="n")
    soc_margin: list[float] = State("1", "What the doubt in that estimate keeps from a limit", length="n")
    soc_scatter: float = State("1", "The most by which two readings of one SoC differ")
    soc_reach: float = State("1", "The most by which `highest_soc` or `lowest_soc` has differed from `soc`")
    soc_doubt: float = State("1", "The least standard deviation of a SoC, by the step of its readings")
    voltage: list[float] = State("V", "DC voltage, 0 for a module out of service", length="n")
    v_battery: list[float] = State("V", "Battery voltage behind a DC-DC stage, 0 without one", length="n")
    stage_efficiency: list[float] = State("1", "Of that stage; 0 if the arm can have none", length="n")
    current: float = State("A", "Last good one")
    total_voltage: float = State("V")
    soc_known: bool = State(description="Every module in service has a good state of charge")
    soc_all_lost: bool = State(description="Each is only counted on, which does for the limits but not to balance by")
    service_changed: bool = State(description="A module left or joined at this tick")
    m_min: float = State("1", "Lowest modulation index: -1 for full bridges, 0 for half bridges", default=-1.0)
    m_max: float = State("1", "Highest modulation index", default=1.0)
    m: list[float] = State("1", "Modulation index", length="n")
    m_shown: list[float] = State("1", "What the output held before the strategy ran", length="n")

    def setup(self, capacity: list[float], first: int) -> None:
        """`first` is the place of this arm's first module in the converter's flat arrays."""
        for k in range(self.n):
            self.charge[k] = SECONDS_PER_HOUR * capacity[first + k]

    def read(self, soc: list[float], v_dc: list[float], bypass: list[float], first: int) -> int:
        """Take this tick's measurements, and return the status flags that they raise."""
        flags = unusual = 0
        self.service_changed = False
        start = in_range(first, self.n, len(soc))
        for k in range(self.n):
            level, voltage, out, before = soc[start + k], v_dc[start + k], bypass[start + k], self.voltage[k]
            serves = out == 0.0 and DEAD_VOLTAGE <= voltage <= LARGEST_MEASUREMENT
            unusual |= not (serves and before > 0.0 and is_soc(level))
        if unusual:
            for k in range(self.n):
                flags |= self._read_unusual(k, soc[start + k], v_dc[start + k], bypass[start + k])
        else:
            for k in range(self.n):
                self.soc[k], self.voltage[k] = soc[start + k], v_dc[start + k]
        self.total_voltage = sum(self.voltage)
        self.soc_known = flags & status.BAD_SOC == 0 and not self.soc_all_lost
        return flags

    def _read_unusual(self, k: int, soc: float, voltage: float, bypass: float) -> int:
        flags = 0 if is_sound(bypass) else status.BAD_INPUT
        if not bypass < 0.5:
            voltage = 0.0
        elif not is_sound(voltage):
            voltage = self.voltage[k]
            flags |= status.BAD_VOLTAGE
        elif voltage < DEAD_VOLTAGE:
            voltage = 0.0
            flags |= status.BAD_VOLTAGE
        if is_soc(soc):
            self.soc[k] = soc
        elif voltage > 0.0:
            flags |= status.BAD_SOC
        if (voltage > 0.0) != (self.voltage[k] > 0.0):
            self.service_changed = True
        self.voltage[k] = voltage
        return flags

    def energy(self, k: int) -> float:
        """Joules in the battery for each unit of SoC, at its present voltage; 0 out of service."""
        battery, module = self.v_battery[k], self.voltage[k]
        return self.charge[k] * (battery if battery >= DEAD_VOLTAGE and module > 0.0 else module)

    def conversion(self, k: int, direction: float) -> float:
        """The battery's mean current for each ampere into the module, which has the sign of `direction`."""
        efficiency = self.stage_efficiency[k]
        if efficiency == 0.0:
            return 1.0
        ratio = self.voltage[k] / self.v_battery[k] if self.v_battery[k] >= DEAD_VOLTAGE else 1.0
        return ratio * efficiency if direction >= 0.0 else ratio / efficiency

    def highest_soc(self, k: int) -> float:
        """The SoC to hold against `soc_max`."""
        return self.soc[k] + self.soc_hidden[k] + self.soc_margin[k]

    def lowest_soc(self, k: int) -> float:
        """The SoC to hold against `soc_min`."""
        return self.soc[k] + self.soc_hidden[k] - self.soc_margin[k]

    def mean_soc(self) -> float:
        """The SoC at which the modules in service would meet if they exchanged energy without loss."""
        _, soc = self.energy_and_soc()
        return soc

    def energy_and_soc(self) -> tuple[float, float]:
        """The sum of `energy`, and `mean_soc`. Differences are summed, since single precision keeps those."""
        size = 0.0
        above = 0.0
        for k in range(self.n):
            energy = self.energy(k)
            size += energy
            above += energy * (self.soc[k] - self.soc[0])
        return size, self.soc[0] + above / size if size > 0.0 else 0.5

    def reachable(self, v_ref: float) -> float:
        """The voltage nearest `v_ref` that the modules in service can make."""
        return clip(v_ref, self.m_min * self.total_voltage, self.m_max * self.total_voltage)

    def share_equally(self, v_ref: float) -> None:
        """Modulate without balancing."""
        index = clip(v_ref / self.total_voltage, self.m_min, self.m_max) if self.total_voltage > 0.0 else 0.0
        for k in range(self.n):
            self.m[k] = index if self.voltage[k] > 0.0 else 0.0

    def modulate(self, voltages: list[float]) -> None:
        """Set the indices that make these module voltages."""
        m_min, m_max = self.m_min, self.m_max
        for k in range(self.n):
            index = clip(voltages[k] / max(self.voltage[k], DEAD_VOLTAGE), m_min, m_max)
            self.m[k] = index if self.voltage[k] > 0.0 else 0.0

    def mark(self, m: list[float], first: int) -> None:
        """Before a strategy runs: fill the output `m` so that `show` notices any index set there, even an old one."""
        start = in_range(first, self.n, len(m))
        for k in range(self.n):
            m[start + k] = self.m_shown[k] = marked(self.m[k])

    def show(self, m: list[float], first: int) -> bool:
        """Copy the indices to the output `m`. One that a strategy has set there stands; returns whether any was."""
        was_set = 0
        start = in_range(first, self.n, len(m))
        for k in range(self.n):
            outer, inner = m[start + k], self.m[k]
            is_set = outer != self.m_shown[k]
            was_set |= is_set
            m[start + k] = self.m_shown[k] = self.m[k] = outer if is_set else inner
        return was_set != 0
