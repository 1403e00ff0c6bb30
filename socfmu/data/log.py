"""Logs of time, current and voltage, from a cycler or a BMS."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from socfmu.common.arrays import Floats
from socfmu.data import headings
from socfmu.data.numbers import first, measured
from socfmu.data.options import LogFile
from socfmu.data.table import Table
from socfmu.data.times import seconds


@dataclass(frozen=True)
class Log:
    time: Floats
    """In seconds from 0, never falling. Rows may share an instant."""
    current: Floats
    """In amperes, with the file's sign."""
    voltage: Floats
    statement: str


def _columns(found: Collection[str]) -> list[str]:
    time = [key for key in ("date", "time") if key in found]
    return [*time, "current", "voltage"] if time and "current" in found and "voltage" in found else []


def read_log(options: LogFile) -> Log:
    wanted = (headings.CURRENT, headings.VOLTAGE, headings.TIME, headings.DATE)
    table = Table(options, "log", wanted, _columns, "columns such as 'Time (s)', 'Current (A)' and 'Voltage (V)'")
    time = seconds(table)
    if (row := first(np.diff(time) < 0.0)) is not None:
        table.refuse(row + 1, "The time goes back. Sort the rows, or use the total time and not each step's.")
    current, voltage = measured(table, "current"), measured(table, "voltage")
    return Log(time - time[0], current, voltage, table.statement(f"{len(time)} rows over {np.ptp(time):.6g} s"))
