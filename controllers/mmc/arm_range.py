"""The range of power that one arm can share out without any module passing its limit."""

from socfmu.controllers.arm import Arm
from socfmu.controllers.balancing.disparity import DisparityLimit
from socfmu.controllers.balancing.sorting import Sorter
from socfmu.fmu_src.block import Block, Part, Size, State

USABLE_HEADROOM = 0.7
"""The disparity limit is a period old, and shrinks with the current as the power is curtailed."""


class ArmRange(Block):
    """The modules with the tightest limits must take their share of the arm's power, less what the others can spare."""

    n: int = Size(4, "Modules")

    sorter: Sorter = Part(n="n")
    order: list[int] = State(length="n")

    def setup(self) -> None:
        for k in range(self.n):
            self.order[k] = k

    def reach(self, arm: Arm, limits: list[float], charging: bool, disparity: DisparityLimit) -> float:
        """The size of the largest arm power in one direction, given each module's limit in that direction."""
        most = 0.0
        for k in range(self.n):
            most += abs(limits[k])
            self.sorter.key[k] = abs(limits[k]) / arm.voltage[k] if arm.voltage[k] > 0.0 else 0.0
        self.sorter.sort(self.order, 0, self.n)
        allowed = 0.0
        share = 0.0
        for k in self.order:
            if arm.voltage[k] > 0.0:
                allowed += abs(limits[k])
                share += arm.voltage[k] / arm.total_voltage
                spared = USABLE_HEADROOM * disparity.headroom(1.0 - share if charging else share)
                most = min(most, (allowed + spared) / share)
        return most
