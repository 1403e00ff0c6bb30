"""Steps wired FMUs from compiled code, a chunk of ticks at a time."""

import ctypes
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from socfmu.common.arrays import Floats
from socfmu.simulation import stepper
from socfmu.simulation.instance import FmuInstance, Port

_TYPES = ("Real", "Integer", "Boolean")
LINE = 16
"""Columns in a pair of cache lines. Two cores that write to the same pair hold each other up."""
ZERO = "loop.zero"
DETAILS = "loop.details"
"""A signal that is 1 while the loop reads the outputs whose names end in _scope."""
LATENCY = "loop.latency"
"""In a run paced to the wall clock, the seconds from each tick's instant until it was done."""


class Source(Protocol):
    """A signal that is known beforehand."""

    size: int

    def at(self, times: Floats) -> Floats:
        """One row for each time, or one row for all. Each time is asked for once, in order."""


@dataclass(frozen=True)
class Wire:
    """An input takes `scale * signal + added`. Signals are named "member.output", or by their source."""

    signal: str
    scale: float = 1.0
    added: str = ZERO


@dataclass
class Member:
    """An FMU in the loop. If it is `immediate`, the members after it see its outputs without a sample of delay."""

    name: str
    fmu: FmuInstance
    wires: dict[str, Wire] = field(default_factory=dict)
    immediate: bool = False
    real_values: dict[str, Any] = field(default_factory=dict)
    """Of the parameters that a speed-up has changed."""
    shared: bool = False
    """A second thread may step it. It reads no measured signal, and no member of its loop is `immediate`."""


@dataclass(frozen=True)
class Chunk:
    """Every signal at the end of some consecutive ticks, one row for each. Its arrays outlast one more chunk."""

    time: Floats
    table: Floats
    columns: Mapping[str, slice]
    has_details: bool
    speed_up: float = 1.0
    """How many times as fast as the circuit the batteries ran. `time` is real time, as they see it."""
    circuit_time: Floats | None = None
    _derived: dict[object, Floats] = field(default_factory=dict, init=False, repr=False, compare=False)

    @property
    def wave_time(self) -> Floats:
        """The time over which voltages and currents have the grid's frequency."""
        return self.time if self.circuit_time is None else self.circuit_time

    def rows(self, indices: Sequence[int]) -> "Chunk":
        """Some of its ticks, copied."""
        picked = list(indices)
        return replace(self, time=self.time[picked], table=self.table[picked], circuit_time=self.wave_time[picked])

    def derived(self, function: Callable[["Chunk"], Floats]) -> Floats:
        """What the function makes of it, worked out once for all who ask. None of them may change the result."""
        if function not in self._derived:
            self._derived[function] = function(self)
        return self._derived[function]

    def __getitem__(self, signal: str) -> Floats:
        return self.table[:, self.columns[signal]]

    def __contains__(self, signal: str) -> bool:
        return signal in self.columns and self.columns[signal].stop <= self.table.shape[1]


def _kind(port: Port) -> str:
    return "details" if port.kind == "Real" and port.name.endswith("_scope") else f"{port.kind.lower()}s"


def _aligned(size: int) -> Floats:
    memory = np.zeros(size + LINE)
    return memory[-memory.ctypes.data // memory.itemsize % LINE :][:size]


class Loop:
    """At each tick every member reads the signals as they stand, then steps: one sample of delay, as in a host.

    A source "errors.NAME" (see `SensorErrors`) makes the signal "measured.NAME" from "plant.NAME". It may have a
    `resolution` and a `lag` for each value.
    """

    def __init__(self, members: Sequence[Member], sources: Mapping[str, Source], sample_time: float) -> None:
        self.members = members
        self.sources = sources
        self.sample_time = sample_time
        self.ticks = 0
        self.failed: Member | None = None
        self.notes: list[str] = []
        """What was assumed in wiring it."""
        self.columns: dict[str, slice] = {}
        self._arrays: list[NDArray[Any]] = []
        self._spans: list[ctypes.Array[stepper.Span]] = []
        self._end = 0
        self.units = (stepper.Unit * len(members))()
        for name in (ZERO, DETAILS, LATENCY):
            self._add_columns(name, 1)
        for name, source in sources.items():
            self._add_columns(name, source.size)
        sensed = [name.removeprefix("errors.") for name in sources if name.startswith("errors.")]
        for name in sensed:
            self._add_columns(f"measured.{name}", sources[f"errors.{name}"].size // 3)
        for kind in stepper.OUTPUT_KINDS:
            # The details come last, so that the table is narrow while they are not read.
            self.width = self._end_line()
            for member, unit in zip(members, self.units, strict=True):
                setattr(unit, kind, self._outputs(member, kind))
        self._end_line()
        self.sensors = (stepper.Sensor * len(sensed))(*map(self._sensor, sensed))
        self._tables: list[tuple[Floats, Floats]] = [(np.zeros(0), np.zeros((0, 0)))] * 2
        self._row: Floats = np.zeros((1, self.width))
        self._start()

    def _start(self) -> None:
        """Bind the FMUs, and read the first row."""
        self._fill_sources(self._row, np.zeros(1))
        for member, unit in zip(self.members, self.units, strict=True):
            self._bind(member, unit)
            if not stepper.library().get_outputs(unit, self._row.ctypes.data, 0):
                raise member.fmu.failure("gave no first outputs")
        stepper.library().measure(self.sensors, len(self.sensors), None, self._row.ctypes.data)

    def present(self) -> Chunk:
        """The signals as they stand, as a chunk of one row."""
        return Chunk(np.array([self.ticks * self.sample_time]), self._row, self.columns, False)

    def reserve(self, values: int) -> None:
        """Make room for tables of up to this size, so that none has to move to fresh memory, which is slow at first."""
        self._tables = [(_aligned(values), np.zeros((0, 0))) for _ in self._tables]

    def advance(self, ticks: int, details: bool = False, meanwhile: Callable[[], None] = lambda: None) -> Chunk:
        """Run these ticks. If a member fails, the chunk is shorter and `failed` names the member.

        `meanwhile` is called just before the compiled code lets go of the interpreter, to start another thread's work.
        """
        width = self.width_with(details)
        # Two tables take turns, so that one can be analysed while the other is filled.
        memory, table = self._tables.pop(0)
        is_new = len(table) <= ticks or table.shape[1] != width or table[-1, self.columns[DETAILS].start] != details
        if is_new:
            memory = memory if len(memory) >= (ticks + 1) * width else _aligned((ticks + 1) * width)
            table = memory[: (ticks + 1) * width].reshape(-1, width)
        self._tables.append((memory, table))
        table = table[: ticks + 1]
        table[0, : self.width] = self._row
        time = self.prepare(table, self.ticks, details, is_new)
        meanwhile()
        return self.accept(table, time, *self._run(table, self.ticks, details), details)

    def _run(self, table: Floats, first: int, details: bool) -> tuple[int, int]:
        """Fill a prepared table. Returns the ticks done, and which member failed if they are too few."""
        culprit = ctypes.c_int64()
        done = stepper.library().run_ticks(
            self.units,
            len(self.units),
            table.ctypes.data,
            table.shape[1],
            details,
            first,
            len(table) - 1,
            self.sample_time,
            culprit,
            self.sensors,
            len(self.sensors),
        )
        return done, culprit.value

    def width_with(self, details: bool) -> int:
        return self._end if details else self.width

    def prepare(self, table: Floats, first: int, details: bool, is_new: bool = True) -> Floats:
        """Fill in what is known beforehand of the rows that follow tick `first`, and return their times.

        A table that has been prepared before still holds the constants.
        """
        time = np.arange(first + 1, first + len(table), dtype=np.float64) * self.sample_time
        unprepared = table if is_new else table[:1]
        unprepared[:, : self.columns[LATENCY].stop] = 0.0
        unprepared[:, self.columns[DETAILS]] = float(details)
        self._fill_sources(table[1:], time, is_new)
        return time

    def accept(self, table: Floats, time: Floats, done: int, culprit: int, details: bool) -> Chunk:
        """Move on by the ticks of a table that are done."""
        if done < len(time):
            self.failed = self.members[culprit]
        self.ticks += done
        self._row = table[done : done + 1, : self.width].copy()
        return Chunk(time[:done], table[1 : done + 1], self.columns, details)

    def _fill_sources(self, rows: Floats, time: Floats, with_constants: bool = True) -> None:
        for name, source in self.sources.items():
            if with_constants or not self._is_constant(name):
                rows[:, self.columns[name]] = source.at(time)

    def _add_columns(self, name: str, size: int) -> None:
        self.columns[name] = slice(self._end, self._end + size)
        self._end += size

    def _end_line(self) -> int:
        if any(member.shared for member in self.members):
            self._end += -self._end % LINE
        return self._end

    def _sensor(self, name: str) -> stepper.Sensor:
        truth, errors, measured = (self.columns[f"{owner}.{name}"] for owner in ("plant", "errors", "measured"))
        count, source = truth.stop - truth.start, self.sources[f"errors.{name}"]
        resolution, lag = (getattr(source, key, np.zeros(count)) for key in ("resolution", "lag"))
        depth = int(lag.max()) + 1 if lag.any() else 0
        return stepper.Sensor(
            *(count, truth.start, errors.start, measured.start),
            self._pointer(resolution, np.float64),
            self._pointer(lag, np.int64),
            self._pointer(np.zeros(depth * count), np.float64),
            depth,
        )

    def _pointer(self, values: ArrayLike, dtype: type) -> int:
        self._arrays.append(np.array(values, dtype=dtype))
        return int(self._arrays[-1].ctypes.data)

    def _outputs(self, member: Member, kind: str) -> stepper.Outputs:
        first = self._end_line()
        references: list[int] = []
        scales: list[float] = []
        for port in member.fmu.outputs.values():
            if _kind(port) == kind:
                self._add_columns(f"{member.name}.{port.name}", port.size)
                references += port.references
                scales += [port.scale] * port.size
        scale = self._pointer(scales, np.float64) if set(scales) - {1.0} else None
        return stepper.Outputs(len(references), self._pointer(references, np.uint32), first, scale)

    def _spread(self, signal: str, port: Port) -> list[int]:
        """The column for each value of an input. A scalar signal feeds a whole array."""
        columns = list(range(self.columns[signal].start, self.columns[signal].stop))
        assert len(columns) in (1, port.size), f"{signal} does not fit {port.name}"
        return columns * port.size if len(columns) == 1 else columns

    def _is_direct(self, port: Port, wire: Wire) -> bool:
        columns = self.columns[wire.signal]
        as_it_is = wire.scale * port.scale == 1.0 and wire.added == ZERO
        return port.kind == "Real" and as_it_is and columns.stop - columns.start == port.size

    def _is_constant(self, signal: str) -> bool:
        return bool(getattr(self.sources.get(signal), "is_constant", False))

    def _bind(self, member: Member, unit: stepper.Unit) -> None:
        slave = member.fmu.slave
        unit.component = slave.component
        for slot in stepper.FUNCTIONS:
            function = getattr(slave.dll, "fmi2" + slot.title().replace("_", ""))
            setattr(unit, slot, ctypes.cast(function, ctypes.c_void_p))
        ports = {**member.fmu.parameters, **member.fmu.inputs}
        wired = sorted(
            ((ports[name], wire) for name, wire in member.wires.items()), key=lambda pair: _TYPES.index(pair[0].kind)
        )
        direct = [(port, wire) for port, wire in wired if self._is_direct(port, wire)]
        wired = [pair for pair in wired if pair not in direct]
        spans = [
            stepper.Span(
                self._pointer(port.references, np.uint32),
                port.size,
                self.columns[wire.signal].start,
                self._is_constant(wire.signal),
            )
            for port, wire in direct
        ]
        self._spans.append((stepper.Span * len(spans))(*spans))
        unit.spans, unit.span_count = ctypes.addressof(self._spans[-1]), len(spans)
        count = sum(port.size for port, _ in wired)
        unit.inputs = stepper.Inputs(
            *(sum(port.size for port, _ in wired if port.kind == kind) for kind in _TYPES),
            self._pointer([reference for port, _ in wired for reference in port.references], np.uint32),
            self._pointer([column for port, wire in wired for column in self._spread(wire.signal, port)], np.int64),
            self._pointer([wire.scale * port.scale for port, wire in wired for _ in port.references], np.float64),
            self._pointer([column for port, wire in wired for column in self._spread(wire.added, port)], np.int64),
        )
        unit.immediate = member.immediate
        unit.real_buffer = self._pointer([0.0] * count, np.float64)
        unit.integer_buffer = self._pointer([0] * (count + unit.integers.count + unit.booleans.count), np.int32)
