"""A scenario's input as a block, since SSP 1.0 has no tables and no events."""

import math
from types import GenericAlias

from socfmu.fmu_src.block import Block, Output, Parameter, Size, State


class Signal(Block):
    """Straight lines between knots, for each value of an input. The knots of all values stand one after another."""

    width: int = Size(1, "Values")
    knots: int = Size(1, "Knots of all values together")

    y: list[float] = Output("1", "The input's value", length="width")

    sample_time: float = Parameter(1e-4, "s", "Time between ticks", minimum=1e-9)
    knot_time: list[float] = Parameter(0.0, "s", "Rising within the knots of each value", length="knots")
    knot_value: list[float] = Parameter(0.0, "1", "The value at that time", length="knots")
    last_knot: list[int] = Parameter(1, "1", "Where each value's knots end, from 1", minimum=1, length="width")

    ticks: int = State()
    passed: list[int] = State(description="The knot that each value has last passed", length="width")

    def start(self) -> None:
        for k in range(1, self.width):
            self.passed[k] = self.last_knot[k - 1]
        self.show(0.0)

    def tick(self) -> None:
        # The outputs appear one sample later, so they are worked out for then.
        self.ticks += 1
        self.show(self.ticks * self.sample_time)

    def show(self, time: float) -> None:
        for k in range(self.width):
            at = self.passed[k]
            while at + 1 < self.last_knot[k] and self.knot_time[at + 1] <= time:
                at += 1
            self.passed[k] = at
            value = self.knot_value[at]
            if at + 1 < self.last_knot[k] and time > self.knot_time[at]:
                slope = (self.knot_value[at + 1] - value) / (self.knot_time[at + 1] - self.knot_time[at])
                value += slope * (time - self.knot_time[at])
            self.put(k, value)

    def put(self, k: int, value: float) -> None:
        self.y[k] = value


class _WholeSignal(Signal):
    def put(self, k: int, value: float) -> None:
        self.y[k] = int(value + math.copysign(0.5, value))


def signal_in(unit: str, kind: type = float) -> type[Signal]:
    """Hosts compare the units and the types at the two ends of a connection."""
    members = {
        "y": Output(unit, Signal.fields["y"].description, length="width"),
        "knot_value": Parameter(0.0, unit, Signal.fields["knot_value"].description, length="knots"),
    }
    annotations = {"y": GenericAlias(list, kind), "knot_value": list[float]}
    namespace = {"__doc__": Signal.__doc__, "__annotations__": annotations, **members}
    return type("Signal", (Signal if kind is float else _WholeSignal,), namespace)
