"""When a string may change the order of its cells for nothing: as its voltage passes zero, and no cell is inserted."""

from socfmu.fmu_src.block import Block, State

ONE_WAY = 0.8
"""Power counts as flowing one way if its mean is at least this part of its mean size: a power factor of about 0.8."""
MOST_REVERSALS = 8
"""A sinusoidal current reverses the power twice in a half period. Many more are noise."""


class HalfPeriods(Block):
    """Finds the zero crossings, and the direction of the power between them."""

    stride: float = State("1", "One sample, in grid periods")
    age: float = State("1", "Of this half period, in grid periods")
    positive: bool = State(description="The voltage in it")
    inward: bool = State(description="The power at the last tick")
    power: float = State("W", "Sums over this half period")
    size: float = State("W")
    reversals: int = State()

    began: bool = State(description="A half period did at this tick, or a whole one has passed without")
    steady: bool = State(description="One direction will do for it, as the last one showed")
    charging: bool = State(description="That direction, or else the present one")

    def update(self, voltage: float, current: float) -> None:
        self.age += self.stride
        self.began = self.age >= (0.25 if (voltage >= 0.0) != self.positive else 1.0)
        if self.began:
            self.steady = abs(self.power) > ONE_WAY * self.size or self.reversals > MOST_REVERSALS
            self.charging = self.power >= 0.0
            self.positive = voltage >= 0.0
            self.age = self.power = self.size = 0.0
            self.reversals = 0
        power = voltage * current
        self.power += power
        self.size += abs(power)
        self.reversals += self.inward != (power >= 0.0)
        self.inward = power >= 0.0
        if not self.steady:
            self.charging = self.inward
