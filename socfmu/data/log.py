"""Logs of time, current and voltage, from a cycler or a BMS."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from socfmu.common.arrays import Floats
from socfmu.data import headings, times
from socfmu.data.header import Found
from socfmu.data.numbers import measured
from socfmu.data.options import LogFile
from socfmu.data.signs import directions, signed_by_marks
from socfmu.data.steps import ordered_times, span
from socfmu.data.table import Source, Table

WANTED = (headings.CURRENT, headings.CHARGE_CURRENT, headings.DISCHARGE_CURRENT, headings.VOLTAGE, headings.DIRECTION)


@dataclass(frozen=True)
class Log:
    time: Floats
    """In seconds from 0, never falling. Rows may share an instant."""
    current: Floats
    """In amperes, with the file's sign. If the file gives it none but marks the rows, positive charges."""
    voltage: Floats
    statement: str
    sources: Sequence[Source] = ()


def current_and_voltage(found: Found) -> list[str]:
    """The columns for both, or none."""
    pair = [key for key in ("charge_current", "discharge_current") if key in found]
    current = ["current"] if "current" in found and not any(found[key][0].rank < 0 for key in pair) else pair
    return [*current, "voltage"] if current and "voltage" in found else []


def check_same_battery(table: Table, key: str) -> None:
    """A pack's current does not go with a cell's voltage, nor with that of the grid."""
    pair = [table.columns[key], table.columns["voltage"]]
    owners = [re.findall(rf"\b(?:{headings.OTHERS}|cell|ac)\b", each.quantity.split(each.heading)[0]) for each in pair]
    plain_cell = owners == [[], ["cell"]] and pair[0].quantity.split(pair[0].heading)[0] in ("", "current", "i")
    if owners[0] != owners[1] and not plain_cell and all(each.rank != headings.NAMED for each in pair):
        problem = f"{pair[0].label} and {pair[1].label} may not belong together."
        table.refuse(None, problem, table.header.setting("voltage", pair[1].place))


def _columns(found: Found) -> list[str]:
    time, electrical = times.time_columns(found), current_and_voltage(found)
    return [*time, *electrical, *(["direction"] if "direction" in found else [])] if time and electrical else []


def read_log(options: LogFile) -> Log:
    needs = "columns such as 'Time (s)', 'Current (A)' and 'Voltage (V)'"
    table = Table(options, "", (*WANTED, *times.WANTED), _columns, needs, options.ignore)
    time, order = ordered_times(table)
    keys = [key for key in table.columns if key.endswith("current")]
    check_same_battery(table, keys[0])
    voltage, marks = measured(table, "voltage"), directions(table)
    if len(keys) == 2:
        current = np.abs(measured(table, keys[0], blank=0.0)) - np.abs(measured(table, keys[1], blank=0.0))
    else:
        current = measured(table, keys[0])
        signed = signed_by_marks(table, current, marks)
        current = current if signed is None else signed
    ranges = f"{current.min():.6g} A to {current.max():.6g} A and {voltage.min():.6g} V to {voltage.max():.6g} V"
    statement = table.statement(f"{span(time, len(time))}, from {ranges}")
    return Log(time, current[order], voltage[order], statement, table.sources)
