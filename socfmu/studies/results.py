"""What a run leaves behind, and reading it again."""

import csv
import json
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from socfmu.common.arrays import Floats
from socfmu.fmu_src.errors import SocfmuError
from socfmu.metrics.analysis import Metric
from socfmu.metrics.panels import Panel

FORMAT = 1
"""Of summary.json and of the CSV files beside it."""


@dataclass(frozen=True)
class Result:
    folder: Path
    summary: dict[str, Any]
    """As in summary.json."""
    trace: dict[str, Floats]
    """The columns of trace.csv by name, arrays as one column for each item. `run` thins out more than 2,000 rows."""
    metrics: Sequence[Metric] = field(default=(), repr=False)
    panels: Sequence[Panel] = field(default=(), repr=False)

    @property
    def report(self) -> Path:
        return self.folder / "report.html"

    @property
    def complete(self) -> bool:
        """False if the run was interrupted."""
        return bool(self.summary["complete"])


@dataclass(frozen=True)
class Comparison:
    folder: Path
    results: dict[str, Result]
    complete: bool

    @property
    def report(self) -> Path:
        return self.folder / "report.html"


def as_json(summary: dict[str, Any]) -> str:
    """Strict JSON, which has no NaN or infinity."""
    return json.dumps(json.loads(json.dumps(summary), parse_constant=lambda _: None), indent=2) + "\n"


def load_result(folder: str | Path) -> Result:
    """Read the summary and the whole trace that a run wrote into this folder."""
    folder = Path(folder)
    try:
        summary = json.loads((folder / "summary.json").read_bytes())
        if summary["format"] != FORMAT:
            problem = f"has format {summary['format']}, and this socfmu reads format {FORMAT}"
            raise SocfmuError(f"The result in {folder} {problem}. Upgrade socfmu.")
        with (folder / "trace.csv").open(encoding="utf-8-sig", newline="") as file:
            names = [re.split(r"[\[ ]", label)[0] for label in next(csv.reader(file))]
            rows = np.loadtxt(file, delimiter=",", ndmin=2)
        trace: dict[str, Floats] = {name: rows[:, np.array(names) == name] for name in dict.fromkeys(names)}
        return Result(folder, summary, trace | {"time": trace["time"][:, 0]})
    except OSError as error:
        raise SocfmuError(f"Cannot read {error.filename}: {error.strerror}. Give the folder of one run.") from None
    except (ValueError, LookupError, TypeError, StopIteration) as error:
        raise SocfmuError(f"The result in {folder} is not as a run wrote it ({error}). Run it again.") from None
