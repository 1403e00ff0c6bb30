"""Runs a sweep to its end, or on from where it was stopped."""

import json
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from socfmu.common.staging import check_free, is_ours
from socfmu.fmu_src.errors import SocfmuError
from socfmu.fmu_src.files import write_whole
from socfmu.scenario.format import Scenario
from socfmu.simulation import stepper
from socfmu.studies.results import FORMAT, as_json
from socfmu.studies.running import default_folder, load_with_plant
from socfmu.studies.simulating import Progress, state
from socfmu.sweeps import pools
from socfmu.sweeps.cases import Case, Plan
from socfmu.sweeps.job import Job, Outcome
from socfmu.sweeps.report import Statistics
from socfmu.sweeps.table import Row, as_csv, rows_of


@dataclass(frozen=True)
class Sweep:
    folder: Path
    rows: list[Row] = field(repr=False)
    """As in cases.csv, with None for an empty cell."""
    changes: list[dict[str, Any]] = field(repr=False)
    """For each row, what makes `run` repeat its case."""
    resumed: int
    """Cases that were finished before."""
    statistics: Statistics = field(repr=False)

    @property
    def report(self) -> Path:
        return self.folder / "report.html"

    @property
    def table(self) -> Path:
        return self.folder / "cases.csv"

    @property
    def failed(self) -> list[Row]:
        return [row for row in self.rows if row["state"] == "failed"]

    @property
    def complete(self) -> bool:
        """False if the sweep was interrupted."""
        return all(row["state"] != "not run" for row in self.rows)


def sweep(
    scenario: str | Path | Scenario,
    controllers: Sequence[str | Path] = (),
    *,
    grid: Mapping[str, Any] | None = None,
    draw: Mapping[str, str] | None = None,
    runs: int | None = None,
    seed: int | None = None,
    plant: str | Path | None = None,
    changes: Mapping[str, Any] | None = None,
    backend: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    out: str | Path | None = None,
    report: bool = True,
    progress: Progress | None = None,
) -> Sweep:
    """Run each controller at each point of `grid`, `runs` times with fresh values for the keys in `draw`.

    Both take a scenario's keys, as in {"inputs.p_ref": [50e3, 100e3]} and {"plant.capacity": "normal(5%)"}, and add to
    its [sweep] table. The cases run on `workers` processes (by default one for each core), or on the Dask cluster at
    `scheduler`. Cases that are finished in `out` are not run again. Ctrl-C ends the sweep with what it has.
    """
    if workers is not None and (workers < 1 or scheduler):
        problem = "does not apply to a Dask cluster" if scheduler else "must be at least 1"
        raise SocfmuError(f"--workers {problem}. Leave it out.")
    named = [controllers] if isinstance(controllers, str | Path) else list(controllers)
    stated = {"sweep.controllers": named, "sweep.grid": grid, "sweep.draw": draw, "sweep.runs": runs, "seed": seed}
    given = {key: value for key, value in stated.items() if value or value == 0}
    plan = Plan(load_with_plant(scenario, {**(changes or {}), **given}, plant), backend)
    state(plan.notes)
    folder = default_folder(plan.scenario) / "sweep" if out is None else Path(out)
    check_free([folder / "cases.csv", *[folder / "report.html"] * report], plan.inputs)
    with ExitStack() as stack:
        client = stack.enter_context(pools.dask_client(scheduler)) if scheduler else None
        plan.build(folder / "fmus")
        stepper.library()
        outcomes = {n: kept for n, case in enumerate(plan.cases) if (kept := _kept(folder, case))}
        resumed = len(outcomes)
        if resumed:
            state([f"{resumed} of {len(plan.cases)} cases are finished already in {folder}, and are kept."])
        outcomes |= {n: {"error": case.group.error} for n, case in enumerate(plan.cases) if case.group.error}
        jobs = [
            Job(n, plan.scenario, case.changes, case.group.controller, plan.controllers, backend, case.group.built)
            for n, case in enumerate(plan.cases)
            if n not in outcomes
        ]
        if client is None:
            arriving = pools.on_cores(jobs, workers)
        else:
            files = {file for group in plan.groups for file in group.files}
            arriving = pools.on_cluster(jobs, {str(file): file.read_bytes() for file in files}, client)
        with suppress(KeyboardInterrupt), closing(arriving):
            _collect(plan, folder, arriving, outcomes, progress or (lambda name, fraction: None))
    return _written(plan, folder, outcomes, resumed, report)


def _file(folder: Path, case: Case) -> Path:
    return folder / "cases" / f"{case.digest}.json"


def _kept(folder: Path, case: Case) -> Outcome | None:
    """A file that a power cut has damaged counts as missing."""
    with suppress(OSError, ValueError, LookupError, TypeError):
        record = json.loads(_file(folder, case).read_bytes())
        if record["format"] == FORMAT:
            return {key: record[key] for key in ("metrics", "labels", "notes")}
    return None


def _collect(plan: Plan, folder: Path, arriving: pools.Outcomes, outcomes: dict[int, Outcome], tell: Progress) -> None:
    """Save each finished case at once. A failed one is not saved, so that the next sweep tries it again."""
    name = f"{len(plan.cases)} cases"
    tell(name, len(outcomes) / len(plan.cases))
    for number, outcome in arriving:
        case = plan.cases[number]
        if "error" not in outcome:
            record = {"format": FORMAT, "controller": case.group.name, "changes": case.changes, **outcome}
            write_whole(_file(folder, case), as_json(record))
        outcomes[number] = outcome
        tell(name, len(outcomes) / len(plan.cases))


def _written(plan: Plan, folder: Path, outcomes: Mapping[int, Outcome], resumed: int, report: bool) -> Sweep:
    changes = [case.changes for case in plan.cases]
    result = Sweep(folder, rows_of(plan.cases, outcomes), changes, resumed, Statistics(plan, outcomes))
    write_whole(result.table, as_csv(result.rows))
    wiring = list(dict.fromkeys(note for _, outcome in sorted(outcomes.items()) for note in outcome.get("notes", ())))
    state(wiring)
    notes = [f"{len(result.failed)} of {len(plan.cases)} cases failed; they are listed at the end."] * bool(
        result.failed
    )
    if not result.complete:
        notes.append(f"The sweep was stopped after {len(outcomes)} cases. Run it again to resume it.")
    if report:
        write_whole(result.report, result.statistics.page(notes, plan.notes + wiring))
    elif is_ours(result.report):
        with suppress(OSError):
            result.report.unlink()
    return result
