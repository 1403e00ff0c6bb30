"""What the commands share: options of the form key=value, progress bars and tables."""

import math
import sys
import time
import tomllib
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import timedelta
from typing import Any

from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskID, TaskProgressColumn, TextColumn, TimeRemainingColumn
from rich.table import Table
from rich.text import Text

from socfmu.fmu_src.errors import SocfmuError

INTERRUPTED = 130
"""The shells' exit code for Ctrl-C."""
PROBLEMS = 3
"""With --strict. Bad input gives 1, and a wrong option 2."""


def complain(message: str) -> None:
    with suppress(OSError):  # a closed pipe must not cost a run its results
        print(message, file=sys.stderr)


def settings(pairs: Iterable[str] | None, option: str = "--set", example: str = "capacity=2.5") -> dict[str, Any]:
    """`key=value` pairs: each value a number, a fraction, a list such as 1,2,3 or [1,2,3], or else text."""
    values = {}
    for pair in pairs or ():
        key, equals, text = (part.strip() for part in pair.partition("="))
        if not (key and equals and text):
            raise SocfmuError(f"{option} {pair} is not of the form key=value. Write it as in {option} {example}.")
        try:
            values[key] = _value(text)
        except ZeroDivisionError:
            raise SocfmuError(f"{option} {pair} divides by zero. Write a fraction as in {key}=1/6000.") from None
    return values


def _value(text: str) -> Any:
    if "," in text and text[0] not in "[{\"'" and not text.endswith(")"):
        return [_value(item.strip()) for item in text.split(",") if item.strip()]
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return _number(text)


def _number(text: str) -> Any:
    """A number or a fraction such as 1/6000, also within brackets; other text stays as it is."""
    if text.startswith("[") and text.endswith("]") and "/" in text and not set("[\"'") & set(text[1:]):
        return [_value(item.strip()) for item in text[1:-1].split(",") if item.strip()]
    numerator, slash, denominator = text.partition("/")
    try:
        return float(numerator) / float(denominator) if slash else float(text)
    except ValueError:
        return text


class _Lines:
    """Progress as text: each quarter, and the time left also between them."""

    def __init__(self) -> None:
        self.started = self.told = time.monotonic()
        self.quarter = -1
        self.wait = 3.0

    def after(self, fraction: float) -> str:
        now, is_new_quarter = time.monotonic(), int(4 * fraction) > self.quarter
        if not is_new_quarter and now < self.told + self.wait:
            return ""
        self.quarter, self.told, self.wait = int(4 * fraction), now, min(max(now - self.started, 3.0), 60.0)
        parts = [f"{fraction:.0%}"] if is_new_quarter else []
        if 0.0 < fraction < 1.0:
            parts.append(f"{timedelta(seconds=math.ceil((now - self.started) * (1.0 - fraction) / fraction))} left")
        return ", ".join(parts)


@contextmanager
def progress_bars() -> Iterator[Callable[[str, float], None]]:
    """One bar for each name. Where the output is no terminal, lines instead."""
    console = Console(stderr=True)
    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn(), TimeRemainingColumn()
    tasks: dict[str, TaskID] = {}
    lines: dict[str, _Lines] = {}
    with Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as bars:

        def update(name: str, fraction: float) -> None:
            if name not in tasks:
                tasks[name] = bars.add_task(name, total=1.0)
            bars.update(tasks[name], completed=fraction)
            if not console.is_terminal and (line := lines.setdefault(name, _Lines()).after(fraction)):
                complain(f"{name}: {line}")

        yield update


def print_table(headings: Sequence[str], rows: Iterable[Sequence[str | Text]]) -> None:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for heading in headings:
        table.add_column(Text(heading), overflow="fold")
    for row in rows:
        table.add_row(*(Text(cell) if isinstance(cell, str) else cell for cell in row))
    Console(width=None if sys.stdout.isatty() else 160).print(table)
