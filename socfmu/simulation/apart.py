"""Runs a loop's FMUs in a child process, so that one which crashes or hangs costs only the rest of the run.

The FMUs and a twin of the loop live there. The ticks fill a table in a file that both processes map, and a count in
another file tells how far they came.
"""

import logging
import tempfile
from collections import deque
from collections.abc import Callable, Generator, Iterable, Mapping, Sequence
from itertools import islice
from pathlib import Path
from typing import Any, Self

import numpy as np

from socfmu.common.arrays import Floats
from socfmu.simulation import pacer, stepper
from socfmu.simulation.child_process import ChildDied, ChildProcess
from socfmu.simulation.instance import FmuError, FmuInstance
from socfmu.simulation.loop import Chunk, Loop, Member, Source
from socfmu.simulation.options import FmuOptions

_held: dict[int | str, Any] = {}
"""In the child: the FMUs by their keys, the loop, and what paces it."""


class Apart:
    """The child process, and the folder that it shares. An FMU may be silent for `timeout` seconds."""

    def __init__(self, timeout: float) -> None:
        self.timeout = timeout
        stepper.library()  # Compiled here, where it can say so.
        self._scratch = tempfile.TemporaryDirectory(prefix="socfmu-", ignore_cleanup_errors=True)
        self.folder = Path(self._scratch.name)
        (self.folder / "table").touch()
        (self.folder / "count").write_bytes(bytes(8))
        self.child = ChildProcess(self.folder, self.steps_begun)

    def steps_begun(self) -> int:
        """By all FMUs together."""
        return int(np.memmap(self.folder / "count", np.int64, "r")[0])

    def call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        return self.child.call(function, *arguments, timeout=self.timeout)

    def cause(self) -> str:
        slow = f"If it is only slow, raise timeout = {self.timeout:g} under [fmu.plant] or [fmu.controller]."
        mend = slow if "no answer" in self.child.death else "`socfmu check` may find the cause."
        return f"it {self.child.death}. {mend}"

    def __enter__(self) -> Self:
        try:
            self.child.call(_warm_up)
        except ChildDied as death:
            self.__exit__()
            raise FmuError(f"The Python process for the FMUs could not start: it {death}.") from None
        return self

    def __exit__(self, *exception: object) -> None:
        self.child.end()
        self._scratch.cleanup()


class ApartFmu(FmuInstance):
    """Stands for an FMU that is loaded in the child."""

    def __init__(
        self, apart: Apart, path: Path, parameters: Mapping[str, Any] | None = None, options: FmuOptions | None = None
    ) -> None:
        self._apart = apart
        super().__init__(path, parameters, options)

    def __reduce__(self) -> tuple[Any, ...]:
        return _look_up, (id(self),)

    def _start(self, parameters: Mapping[str, Any], options: FmuOptions) -> None:
        self.fixed, self.parameter_values = self._ask("cannot start", _load, id(self), self.path, parameters, options)
        self.may_terminate = True

    def _ask(self, what: str, function: Callable[..., Any], *arguments: Any) -> Any:
        try:
            return self._apart.call(function, *arguments)
        except ChildDied:
            raise self.failure(what) from None

    @property
    def message(self) -> str:
        try:
            return str(self._apart.call(getattr, self, "message"))
        except ChildDied:
            return self._apart.cause()

    def set(self, values: Mapping[str, Any]) -> None:
        self._ask("cannot be set", FmuInstance.set, self, values)

    def get(self, name: str) -> Any:
        return self._ask("cannot be read", FmuInstance.get, self, name)

    def step(self, length: float, **inputs: Any) -> dict[str, Any]:
        self.set(inputs)
        outputs: dict[str, Any] = self._ask(f"failed at {self.time:.6g} s", FmuInstance.step, self, length)
        self.time += length
        return outputs

    def close(self) -> None:
        if not self._apart.child.death:
            try:
                self._ask("did not shut down", _close, self, self.may_terminate)
            except FmuError as error:
                logging.getLogger("socfmu").warning("Note: %s", error)


class ApartLoop(Loop):
    """A loop of `ApartFmu`s."""

    def __init__(
        self, apart: Apart, members: Sequence[Member], sources: Mapping[str, Source], sample_time: float
    ) -> None:
        self._apart = apart
        super().__init__(members, sources, sample_time)

    def _start(self) -> None:
        try:
            self._apart.child.call(_hold_sources, self.sources)
            self._row = self._apart.call(_wire, self.members, self.sample_time, self._apart.folder)
        except ChildDied:
            raise FmuError(f"An FMU gave no first outputs: {self._apart.cause()}") from None

    def _run(self, table: Floats, first: int, details: bool) -> tuple[int, int]:
        path = self._apart.folder / "table"
        shared = np.memmap(path, np.float64, "r+", shape=table.shape)
        shared[:] = table
        try:
            done, culprit = self._apart.call(_run, path, table.shape, first, details)
        except ChildDied:
            tick, culprit = self._last_step()
            done = max(tick - first, 0)
        table[: done + 1] = shared[: done + 1]
        return done, culprit

    def _last_step(self) -> tuple[int, int]:
        """Its tick and its member."""
        return divmod(max(self._apart.steps_begun() - 1, 0), len(self.members))

    def paced_chunks(self, stretches: Iterable[tuple[int, bool]]) -> Generator[Chunk, None, None]:
        """As `pacer.paced_chunks`. After a crash, the last tenth of a second is lost."""
        remaining = iter(stretches)
        try:
            self._apart.child.call(_prepare_pacing, list(islice(remaining, pacer.BATCHES)))
            while not self.failed and (answer := self._apart.call(_next_paced, list(islice(remaining, 1)))):
                chunk, self._row, self.ticks, culprit = answer
                self.failed = None if culprit is None else self.members[culprit]
                yield chunk
        except ChildDied:
            self.failed = self.members[self._last_step()[1]]
        finally:
            if not self._apart.child.death:
                self._apart.call(_stop_pacing)


# The rest runs in the child. What calls no FMU has no timeout, since it may have to import or compile first.


def _warm_up() -> None:
    stepper.library()


def _look_up(key: int) -> Any:
    return _held[key]


def _load(key: int, *arguments: Any) -> tuple[set[str], dict[str, Any]]:
    fmu = _held[key] = FmuInstance(*arguments)
    return fmu.fixed, fmu.parameter_values


def _close(fmu: FmuInstance, may_terminate: bool) -> None:
    fmu.may_terminate &= may_terminate
    fmu.close()


def _hold_sources(sources: Mapping[str, Source]) -> None:
    _held["sources"] = sources


def _wire(members: Sequence[Member], sample_time: float, folder: Path) -> Floats:
    loop = _held["loop"] = Loop(members, _held["sources"], sample_time)
    count = _held["count"] = np.memmap(folder / "count", np.int64, "r+")
    for unit in loop.units:
        unit.steps_begun = count.ctypes.data
    return loop.present().table


def _run(path: Path, shape: tuple[int, int], first: int, details: bool) -> Any:
    return _held["loop"]._run(np.memmap(path, np.float64, "r+", shape=shape), first, details)


def _prepare_pacing(stretches: list[tuple[int, bool]]) -> None:
    pacer._library()
    planned = _held["stretches"] = deque(stretches)
    _held["chunks"] = pacer.paced_chunks(_held["loop"], iter(lambda: planned.popleft() if planned else None, None))


def _next_paced(stretches: list[tuple[int, bool]]) -> tuple[Chunk, Floats, int, int | None] | None:
    _held["stretches"] += stretches
    loop, chunk = _held["loop"], next(_held["chunks"], None)
    return chunk and (chunk, loop.present().table, loop.ticks, loop.failed and loop.members.index(loop.failed))


def _stop_pacing() -> None:
    _held["chunks"].close()
