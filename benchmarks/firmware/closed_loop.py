"""An emulated controller in closed loop with the plant's FMU."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.firmware.chip import Chip
from socfmu.simulation.loop import Chunk, Loop
from socfmu.studies.assembly import assembled, choose
from socfmu.studies.prepared import Setup


class _Outputs:
    """What the chip has computed, as a source of the loop."""

    def __init__(self, chip: Chip, name: str) -> None:
        self.values, self.size = chip.ports[name], len(chip.ports[name])

    def at(self, times: object) -> object:
        return self.values


def closed_loop(setup: Setup, name: str, chip: Chip, ticks: int) -> Iterator[tuple[int, Chunk]]:
    """The instructions of each tick, and the signals after it. The wiring and the delay are those of a run."""
    with tempfile.TemporaryDirectory() as folder, assembled(setup, choose(setup, name), Path(folder)) as whole:
        controller, *others = whole.members
        outputs = {f"controller.{port}": _Outputs(chip, port) for port in controller.fmu.outputs}
        loop = Loop(others, {**whole.sources, **outputs}, setup.sample_time)
        signals = loop.present()
        for _ in range(ticks):
            for port, wire in controller.wires.items():
                chip.ports[port][:] = wire.scale * signals[wire.signal][0] + signals[wire.added][0]
            instructions = chip.call("tick")
            signals = loop.advance(1)
            assert loop.failed is None, loop.failed.fmu.message
            yield instructions, signals
