"""The one table of a sweep: a row for each case."""

import csv
import io
from collections.abc import Mapping, Sequence
from typing import Any

from socfmu.sweeps.cases import Case
from socfmu.sweeps.job import Outcome

Row = dict[str, Any]


def _spread(values: Mapping[str, Any]) -> Row:
    """A column for each item of a list."""
    row: Row = {}
    for key, value in values.items():
        if isinstance(value, list | dict):
            items = enumerate(value, 1) if isinstance(value, list) else value.items()
            row |= _spread({f"{key}[{index}]": item for index, item in items})
        else:
            row[key] = value
    return row


def rows_of(cases: Sequence[Case], outcomes: Mapping[int, Outcome]) -> list[Row]:
    """All with the same keys: the case, its grid point, its figures, its draws, and its figures by module."""
    parts: list[tuple[Row, ...]] = []
    for number, case in enumerate(cases):
        outcome = outcomes.get(number, {})
        metrics = outcome.get("metrics", {})
        state = "failed" if "error" in outcome else "done" if outcome else "not run"
        scalars = {key: value for key, value in metrics.items() if not isinstance(value, list | dict)}
        parts.append(
            (
                {"case": number + 1, "controller": case.group.name} | _spread(case.group.point),
                {"run": case.run, "seed": case.seed, "state": state} | scalars,
                {f"drawn {key}" if key in case.group.point else key: value for key, value in case.drawn.items()},
                {key: value for key, value in metrics.items() if key not in scalars},
                {"error": outcome.get("error", "")},
            )
        )
    parts = [tuple(map(_spread, row)) for row in parts]
    keys = dict.fromkeys(key for section in zip(*parts, strict=True) for part in section for key in part)
    return [keys | {key: value for part in row for key, value in part.items()} for row in parts]


def _cell(value: Any) -> Any:
    """A spreadsheet would run text that starts like a formula."""
    return f"'{value}" if isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r")) else value


def as_csv(rows: Sequence[Row]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_cell, row) for row in (rows[0], *(r.values() for r in rows)))
    return text.getvalue()
