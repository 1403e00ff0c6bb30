"""What real switches do between two levels: they wait for a dead time, and they lose energy."""

from socfmu.fmu_src.block import Block, Size, State
from socfmu.plant_models.pwm import NEVER


class Commutation(Block):
    """Follows the commanded level of n modules, in units of each one's DC voltage.

    During the dead time a diode conducts, and it picks the level that opposes the current. So a step down comes late
    while the current is positive, and a step up while it is negative. Each step loses `v |i| t_switch / 2`.

    A switched plant calls `command` at each edge, and `catch_up` at `next_due`. One that knows only the mean level of
    each sample calls `command_mean` instead.
    """

    n: int = Size(4, "Modules")

    active: bool = State(description="False for ideal switches")
    sample_time: float = State("s")
    dead_time: float = State("s")
    t_switch: float = State("s")

    commanded: list[float] = State("1", length="n")
    lost: list[float] = State("A.s", "What the steps of this sample drew from the DC side", length="n")
    owed: list[float] = State("1", "The sum of the steps that are still in their dead time", length="n")
    # A module has at most five steps in one dead time: one as a sample starts, and a pulse on either side of that.
    due: list[float] = State("s", "A ring of the late steps, in order of time", length="5 * n")
    module: list[int] = State(length="5 * n")
    height: list[float] = State("1", length="5 * n")
    oldest: int = State()
    waiting: int = State()

    def setup(self, sample_time: float, dead_time: float, t_switch: float) -> None:
        self.active = dead_time > 0.0 or t_switch > 0.0
        self.sample_time = sample_time
        self.dead_time = dead_time
        self.t_switch = t_switch

    def command(self, k: int, level: float, time: float, current: float) -> float:
        """Command module k to this level, and return the one that it takes at once."""
        height = level - self.commanded[k]
        self.commanded[k] = level
        self.lost[k] += 0.5 * self.t_switch * abs(height * current)
        if height * current < 0.0 and self.dead_time > 0.0:
            place = (self.oldest + self.waiting) % len(self.due)
            self.due[place] = time + self.dead_time
            self.module[place] = k
            self.height[place] = height
            self.waiting += 1
            self.owed[k] += height
        return level - self.owed[k]

    def next_due(self) -> float:
        return self.due[self.oldest] if self.waiting > 0 else NEVER

    def catch_up(self) -> tuple[int, float]:
        """End the oldest dead time. Returns its module, and the level that this now takes."""
        k = self.module[self.oldest]
        self.owed[k] -= self.height[self.oldest]
        self.oldest = (self.oldest + 1) % len(self.due)
        self.waiting -= 1
        return k, self.commanded[k] - self.owed[k]

    def command_mean(self, k: int, level: float, pulses: float, current: float, direction: float) -> float:
        """Command module k to this mean level for a sample with so many pulses, and return the mean that it makes.

        `direction` is the sign of the current, or less where the current is too small to keep its sign.
        """
        height = level - self.commanded[k]
        self.commanded[k] = level
        self.lost[k] += 0.5 * self.t_switch * (2.0 * pulses + abs(height)) * abs(current)
        late_steps = pulses + (abs(height) if height * direction < 0.0 else 0.0)
        return level + direction * late_steps * self.dead_time / self.sample_time

    def take_lost(self, k: int) -> float:
        """Call this for each module at the end of a sample."""
        charge = self.lost[k]
        self.lost[k] = 0.0
        return charge

    def next_sample(self) -> None:
        for item in range(self.waiting):
            self.due[(self.oldest + item) % len(self.due)] -= self.sample_time

    def block(self) -> None:
        """All gates go off."""
        self.waiting = 0
        for k in range(self.n):
            self.commanded[k] = self.owed[k] = 0.0
