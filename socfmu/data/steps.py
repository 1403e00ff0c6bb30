"""Checks the times of a file once they are read, and words what they are like."""

import numpy as np

from socfmu.common.arrays import Floats
from socfmu.data.dates import is_far_out
from socfmu.data.numbers import first
from socfmu.data.table import Table
from socfmu.data.times import seconds


def ordered_times(table: Table) -> tuple[Floats, slice]:
    """The times from 0, never falling, and what puts the rows into that order."""
    time, order = seconds(table), slice(None)
    steps = np.diff(time)
    if (steps <= 0.0).all() and steps.any():
        table.notes.append("the newest row comes first")
        order = slice(None, None, -1)
    elif (row := first(steps < 0.0)) is not None:
        mend = "Sort the rows, use the total time and not each step's, or give timestamps in UTC."
        table.refuse(row + 1, f"The time goes back by {-steps[row]:.6g} s. {mend}")
    if "time" not in table.columns and (row := first(steps == 0.0)) is not None:
        problem = "This row has the date of the one before it, and no column gives the time of day."
        table.refuse(row + 1, f"{problem} Name that column with columns.time.")
    if len(steps) and not steps.any():
        table.refuse(1, "All rows have the same time. Save the times with their seconds.")
    dated = "date" in table.columns or table.columns["time"].read_as == "as timestamps"
    if dated and not getattr(table.options, "gaps", None) and (row := is_far_out(time)) is not None:
        problem = f"The time jumps by {abs(steps[row - 1]) / 86400.0:.4g} days, far more than elsewhere."
        table.refuse(row, f"{problem} Mend the date, unless the gap is real.", 'gaps = "keep"')
    _note_a_gap(table, np.abs(steps))
    if time[order][0] != 0.0:
        table.notes.append("the time counts from the earliest row")
    return time[order] - time[order][0], order


def _note_a_gap(table: Table, steps: Floats) -> None:
    if np.count_nonzero(steps) < 2:
        return
    usual = np.quantile(steps[steps > 0.0], 0.5, method="lower")
    regular = np.mean(np.isclose(steps, usual, rtol=0.01)) > 0.6
    if steps.max() > (1.5 if regular else 20.0) * usual:
        line, ratio = table.lines[int(steps.argmax()) + 1], steps.max() / usual
        table.notes.append(f"the gap of {steps.max():.6g} s before line {line} is {ratio:.3g} times the usual step")


def span(time: Floats, rows: int) -> str:
    steps = np.diff(time)
    steps = steps[steps > 0.0]
    if not len(steps):
        return f"{rows} row"
    shortest, longest = f"{steps.min():.5g}", f"{steps.max():.5g}"
    return f"{rows} rows over {time[-1]:.6g} s in steps of {shortest}{f' to {longest}' * (longest != shortest)} s"
