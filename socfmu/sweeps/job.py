"""One case, as a worker gets it and runs it."""

import hashlib
import json
import tempfile
import threading
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from socfmu.fmu_src.errors import SocfmuError
from socfmu.fmu_src.files import cache_folder, write_whole
from socfmu.registry.user_code import is_file_name
from socfmu.scenario.format import Scenario
from socfmu.scenario.loading import file_of, load_scenario, with_files
from socfmu.studies.assembly import assembled, choose
from socfmu.studies.driver import drive
from socfmu.studies.observers import analyses_of, metrics_of
from socfmu.studies.prepared import Setup
from socfmu.studies.results import as_json
from socfmu.studies.simulating import failure_of

Outcome = dict[str, Any]
"""An `error`, or else the `metrics` by key, the `labels` of those that a run's table shows, and `notes`."""


@dataclass(frozen=True)
class Job:
    number: int
    scenario: Scenario
    changes: Mapping[str, Any]
    controller: str | None
    controllers: list[str | None]
    backend: str | None
    built: Mapping[str, Path]


def run_job(job: Job) -> tuple[int, Outcome]:
    try:
        return job.number, _simulated(job)
    except SocfmuError as error:
        return job.number, {"error": str(error)}
    except Exception as error:  # whatever one case does, the others go on
        return job.number, {"error": f"{type(error).__name__}: {error}"}


def _simulated(job: Job) -> Outcome:
    setup = Setup(load_scenario(job.scenario, job.changes), job.controllers)
    choice = choose(setup, job.controller, job.backend)
    with (
        tempfile.TemporaryDirectory(prefix="socfmu-") as scratch,
        assembled(setup, choice, Path(scratch), job.built) as loop,
    ):
        analyses = analyses_of(setup, loop)
        drive(setup, loop, [each.observe for each in analyses], lambda fraction: None, threading.Event())
        if failure := failure_of(loop):
            raise failure
    metrics = [metric for metric in metrics_of(setup, analyses) if metric.key]
    values = json.loads(as_json({metric.key: metric.value for metric in metrics}))
    return {"metrics": values, "labels": {each.key: each.label for each in metrics if each.label}, "notes": loop.notes}


def run_job_with_files(job: Job, files: Mapping[str, bytes]) -> tuple[int, Outcome]:
    """On a computer that cannot see the user's folders, with the content of each file by its path."""

    def local(name: str) -> str:
        file = file_of(name)
        content = files[str(file)]
        copy = cache_folder() / "sweep-files" / hashlib.sha256(content).hexdigest()[:24] / file.name
        return str(copy if copy.is_file() else write_whole(copy, content)) + name.removeprefix(str(file))

    def moved(controller: str | None) -> str | None:
        return local(controller) if controller and is_file_name(controller) else controller

    try:
        table = with_files(load_scenario(job.scenario, job.changes).model_dump(), local)
        job = replace(
            job,
            scenario=Scenario.model_validate(table),
            changes={},
            controller=moved(job.controller),
            controllers=[moved(controller) for controller in job.controllers],
            built={key: Path(local(str(path))) for key, path in job.built.items()},
        )
    except SocfmuError as error:
        return job.number, {"error": str(error)}
    return run_job(job)
