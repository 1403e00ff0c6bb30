"""Reduces the ticks to rows, which it streams to a CSV file and, thinned out, keeps for the plots."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal, TextIO

import numpy as np

from socfmu.common.arrays import Floats, column_sums
from socfmu.simulation.csv_lines import csv_lines
from socfmu.simulation.loop import Chunk

MAX_PLOTTED_ROWS = 2000
VALUES_AT_ONCE = 20_000
"""Turned into text, which takes many times their own memory."""
WIDE = 16
"""From this many columns and rows on, `reduce` on each stretch is faster than `reduceat`."""


def _joined(join: np.ufunc, values: Floats, starts: Sequence[int]) -> Floats:
    if values.shape[1] < WIDE or len(values) < WIDE * len(starts):
        return np.asarray(join.reduceat(values, starts))
    reduce = column_sums if join is np.add else join.reduce
    return np.array([reduce(values[start:end]) for start, end in pairwise([*starts, len(values)])])


def _spans(signals: Iterable[slice]) -> list[slice]:
    """Those that touch become one."""
    spans: list[slice] = []
    for signal in sorted(signals, key=lambda each: each.start):
        start = spans.pop().start if spans and spans[-1].stop >= signal.start else signal.start
        spans.append(slice(start, signal.stop))
    return spans


@dataclass(frozen=True)
class Column:
    """A recorded quantity: `source` is a signal or a function of the chunk, `how` what a row makes of its ticks."""

    name: str
    unit: str
    source: str | Callable[[Chunk], Floats]
    how: Literal["last", "mean", "rms", "peak", "flags"]
    linear_in: str = ""
    """The signal of which `source` is a linear function, if it is."""

    @property
    def summed(self) -> str:
        """The signal from whose sums a mean follows, if there is one."""
        return (self.source if isinstance(self.source, str) else self.linear_in) if self.how == "mean" else ""

    def values(self, chunk: Chunk) -> Floats:
        return chunk[self.source] if isinstance(self.source, str) else self.source(chunk)

    def is_in(self, chunk: Chunk) -> bool:
        """A user's FMU may lack the signals."""
        try:
            self.values(chunk)
        except KeyError:
            return False
        return True

    def reduced(self, values: Floats, starts: Sequence[int]) -> Floats:
        """One row for each stretch. The same call joins two rows of one stretch."""
        if self.how == "last":
            return values[[*(start - 1 for start in starts[1:]), -1]]
        if self.how == "flags":
            return np.bitwise_or.reduceat(values.astype(np.int64), starts).astype(np.float64)
        return _joined(np.maximum, np.abs(values), starts) if self.how == "peak" else _joined(np.add, values, starts)

    def finished(self, rows: Floats, ticks: int) -> Floats:
        return rows / ticks if self.how == "mean" else np.sqrt(rows / ticks) if self.how == "rms" else rows


class Recorder:
    """Each row covers `ticks_per_row` ticks and bears the time of its end. The first row is the start of the run."""

    def __init__(self, file: TextIO, columns: Sequence[Column], first: Chunk, ticks_per_row: int, ticks: int) -> None:
        self._file = file
        self._columns = [column for column in columns if column.is_in(first)]
        self._summed = _spans(first.columns[column.summed] for column in self._columns if column.summed)
        self._ticks_per_row = ticks_per_row
        self._keep_every = -(-ticks // (ticks_per_row * MAX_PLOTTED_ROWS))
        self._rows_written = 0
        self._kept: list[Floats] = []
        self._partial: list[Floats] = []
        self._partial_ticks = 0
        self._time = 0.0
        values = [column.values(first) for column in self._columns]
        self._widths = [value.shape[1] for value in values]
        labels = ["time (s)"]
        for column, width in zip(self._columns, self._widths, strict=True):
            unit = f" ({column.unit})" if column.unit else ""
            labels += [f"{column.name}[{k + 1}]{unit}" for k in range(width)] if width > 1 else [column.name + unit]
        file.write(",".join(labels) + "\n")
        self._write(np.column_stack([first.time, *values]))

    @property
    def is_thinned(self) -> bool:
        """Whether the file has rows that were not kept."""
        return self._keep_every > 1

    def observe(self, chunk: Chunk) -> None:
        count = len(chunk.time)
        ends = list(range(self._ticks_per_row - self._partial_ticks, count + 1, self._ticks_per_row))
        starts = [0, *(end for end in ends if end < count)]
        reduced = []
        last_ticks = chunk.rows([*(start - 1 for start in starts[1:]), count - 1])
        sums = self._sums(chunk, starts)
        for index, column in enumerate(self._columns):
            if column.how == "last":
                reduced.append(column.values(last_ticks))
                continue
            if column.summed:
                rows = column.values(sums).copy()
            else:
                values = column.values(chunk)
                rows = column.reduced(values * values if column.how == "rms" else values, starts)
            if self._partial_ticks:
                rows[0] = column.reduced(np.vstack([self._partial[index], rows[0]]), [0])[0]
            reduced.append(rows)
        self._partial = [rows[-1:] for rows in reduced]
        self._partial_ticks = (self._partial_ticks + count) % self._ticks_per_row
        self._time = float(chunk.time[-1])
        if ends:
            self._emit(chunk.time[np.array(ends) - 1], [rows[: len(ends)] for rows in reduced], self._ticks_per_row)

    def _sums(self, chunk: Chunk, starts: Sequence[int]) -> Chunk:
        """A row for each stretch. One pass over neighbouring signals is much faster than one over each."""
        table = np.zeros((len(starts), chunk.table.shape[1]))
        for span in self._summed:
            table[:, span] = _joined(np.add, chunk.table[:, span], starts)
        return Chunk(chunk.time[starts], table, chunk.columns, chunk.has_details)

    def finish(self) -> dict[str, Floats]:
        """Write a last, shorter row if there is one, and return the kept rows by column name."""
        if self._partial_ticks:
            self._emit(np.array([self._time]), self._partial, self._partial_ticks)
        pieces = np.split(np.vstack(self._kept), np.cumsum([1, *self._widths[:-1]]), axis=1)
        return {
            "time": pieces[0][:, 0],
            **{column.name: piece for column, piece in zip(self._columns, pieces[1:], strict=True)},
        }

    def _emit(self, times: Floats, reduced: list[Floats], ticks: int) -> None:
        finished = [column.finished(rows, ticks) for column, rows in zip(self._columns, reduced, strict=True)]
        self._write(np.column_stack([times, *finished]))

    def _write(self, rows: Floats) -> None:
        at_once = max(VALUES_AT_ONCE // rows.shape[1], 1)
        self._file.writelines(csv_lines(rows[first : first + at_once]) for first in range(0, len(rows), at_once))
        kept = rows[-self._rows_written % self._keep_every :: self._keep_every]
        if len(kept):
            self._kept.append(kept.copy())
        self._rows_written += len(rows)
        while self._rows_written > self._keep_every * (MAX_PLOTTED_ROWS + 2):  # the run is longer than expected
            self._kept, self._keep_every = [np.vstack(self._kept)[::2]], 2 * self._keep_every
