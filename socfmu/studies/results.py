"""What a run leaves behind, and reading it again."""

import csv
import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from socfmu.common.arrays import Floats
from socfmu.families.common_parts import soc_panel, spread_panel
from socfmu.fmu_src.errors import SocfmuError
from socfmu.metrics.analysis import Metric
from socfmu.metrics.panels import Panel
from socfmu.report.html import rendered
from socfmu.report.verdicts import verdict_of
from socfmu.studies import exporting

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
    waveforms: dict[str, Floats] = field(default_factory=dict, repr=False)
    """The columns of waveform.csv: `time`, `v_converter` and `i_grid`. Empty if the plant gives none."""
    is_thinned: bool = field(default=False, repr=False)

    @property
    def report(self) -> Path:
        return self.folder / "report.html"

    @property
    def complete(self) -> bool:
        """False if the run was interrupted."""
        return bool(self.summary["complete"])

    @property
    def problems(self) -> list[str]:
        """Empty for a sound run, and for a result of release 0.1.0, which looked for none."""
        return list(self.summary.get("problems", ()))

    def to_dataframe(self) -> Any:
        """Every row of the trace as a pandas DataFrame, with the time as its index and columns such as `soc[1]`."""
        return exporting.dataframe(self._whole_trace())

    def to_mat(self, path: str | Path) -> Path:
        """Write every row of the trace for MATLAB, with a variable for each column."""
        return exporting.write_mat(self._whole_trace(), self.waveforms, Path(path))

    def _whole_trace(self) -> dict[str, Floats]:
        if not self.is_thinned:
            return self.trace
        stored = load_result(self.folder)
        if stored.summary["wall_time"] != self.summary["wall_time"]:
            raise SocfmuError(f"A later run has replaced this result in {self.folder}. Give each run its own `out`.")
        return stored.trace

    def _repr_html_(self) -> str:
        return _shown({self.summary["controller"]: self}, self.folder, self.panels[:2] or [soc_panel(self.trace)])


@dataclass(frozen=True)
class Comparison:
    folder: Path
    results: dict[str, Result]
    complete: bool

    @property
    def report(self) -> Path:
        return self.folder / "report.html"

    def _repr_html_(self) -> str:
        traces = {name: result.trace for name, result in self.results.items()}
        threshold = next(iter(self.results.values())).summary["threshold"]
        return _shown(self.results, self.folder, [spread_panel(traces, threshold)])


def _shown(results: Mapping[str, Result], folder: Path, panels: Sequence[Panel]) -> str:
    """For a notebook."""
    verdict = verdict_of({name: result.summary for name, result in results.items()})
    heading = f"{next(iter(results.values())).summary['scenario']['name']} with {', '.join(results)}"
    return rendered("notebook.html", heading=heading, verdict=verdict, panels=panels, folder=folder)


def as_json(summary: dict[str, Any]) -> str:
    """Strict JSON, which has no NaN or infinity."""
    return json.dumps(json.loads(json.dumps(summary), parse_constant=lambda _: None), indent=2) + "\n"


def by_name(labels: Sequence[str], rows: Floats) -> dict[str, Floats]:
    """The columns of a table with headings such as `p_module[1] (W)`. Only `time` is a vector."""
    names = np.array([re.split(r"[\[ ]", label)[0] for label in labels])
    columns = {str(name): rows[:, names == name] for name in dict.fromkeys(names)}
    return columns | {"time": columns["time"][:, 0]}


def _read(path: Path) -> dict[str, Floats]:
    with path.open(encoding="utf-8-sig", newline="") as file:
        return by_name(next(csv.reader(file)), np.loadtxt(file, delimiter=",", ndmin=2))


def load_result(folder: str | Path) -> Result:
    """Read the summary and the whole trace that a run wrote into this folder."""
    folder = Path(folder)
    try:
        summary = json.loads((folder / "summary.json").read_bytes())
        if summary["format"] != FORMAT:
            problem = f"has format {summary['format']}, and this socfmu reads format {FORMAT}"
            raise SocfmuError(f"The result in {folder} {problem}. Upgrade socfmu.")
        waveforms = _read(folder / "waveform.csv") if (folder / "waveform.csv").exists() else {}
        return Result(folder, summary, _read(folder / "trace.csv"), waveforms=waveforms)
    except OSError as error:
        raise SocfmuError(f"Cannot read {error.filename}: {error.strerror}. Give the folder of one run.") from None
    except (ValueError, LookupError, TypeError, StopIteration) as error:
        raise SocfmuError(f"The result in {folder} is not as a run wrote it ({error}). Run it again.") from None
