"""A loop in which a second thread may step one member."""

from contextlib import closing

import numpy as np
import pytest

from socfmu import FmuInstance
from socfmu.simulation.loop import Loop, Member, Wire
from socfmu.simulation.second_core import SecondCore

CHUNK = 20_000


class Pick:
    """An index that is out of range from this tick on."""

    size = 1

    def __init__(self, tick):
        self.time = (tick - 0.5) * 1e-4

    def at(self, times):
        return 5.0 * (times > self.time)[:, np.newaxis]


@pytest.mark.parametrize("failing", ["first", "second"])
def test_every_tick_is_run_once_and_in_step_up_to_a_failure(native_probe, failing):
    """Each sees the other's count of the tick before."""
    last, seen = 4 * CHUNK + 12_345, []
    with FmuInstance(native_probe) as first, FmuInstance(native_probe) as second:
        members = [
            Member("first", first, {"u": Wire("second.count")}),
            Member("second", second, {"u": Wire("first.count")}, shared=True),
        ]
        members[failing == "second"].wires["pick"] = Wire("input.pick")
        loop = Loop(members, {"input.pick": Pick(last)}, 1e-4)
        with closing(SecondCore(loop, [lambda rows: seen.append(rows["first.seen"] + rows["second.seen"])])) as core:
            while loop.failed is None:
                core.hand(core.advance(CHUNK, False))
        assert (loop.failed.name, loop.ticks) == (failing, last)
        assert "out of range" in loop.failed.fmu.message
    assert np.array_equal(np.vstack(seen)[:, 0], 2.0 * np.arange(last))


def test_tables_of_growing_size_stay_in_the_reserved_memory_and_outlast_one_more_chunk(native_probe):
    with FmuInstance(native_probe) as fmu:
        loop = Loop([Member("probe", fmu)], {}, 1e-4)
        loop.reserve(101 * loop.width_with(True))
        chunks = []
        for ticks in (3, 10, 50, 100):
            chunks.append(loop.advance(ticks, ticks > 10))
            counts = np.concatenate([chunk["probe.count"][:, 0] for chunk in chunks[-2:]])
            assert np.array_equal(counts, np.arange(loop.ticks - len(counts), loop.ticks) + 1)
    assert [np.shares_memory(chunks[k].table, chunks[k + 2].table) for k in (0, 1)] == [True, True]
