"""Runs jobs on this computer's cores or on a Dask cluster, and yields each outcome as it comes."""

import warnings
from collections.abc import Generator, Iterator, Mapping, Sequence
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from typing import Any

import joblib

from socfmu.fmu_src.errors import SocfmuError
from socfmu.sweeps.job import Job, Outcome, run_job, run_job_with_files

Outcomes = Generator[tuple[int, Outcome], None, None]
CRASHED = {"error": "The process that ran this case died: an FMU crashed, or memory ran out."}
CONNECT_SECONDS = 10


def _in_processes(jobs: Sequence[Job], workers: int) -> Outcomes:
    """Never in this process, which a user's FMU could bring down. One thread each keeps the rounding alike."""
    with joblib.parallel_config("loky", inner_max_num_threads=1), warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="joblib")
        parallel = joblib.Parallel(max(workers, 2), batch_size=1, max_nbytes=None, return_as="generator_unordered")
        yield from parallel(joblib.delayed(run_job)(job) for job in jobs)


def _alone(job: Job, workers: int) -> tuple[int, Outcome]:
    try:
        (outcome,) = _in_processes([job], workers)
    except BrokenProcessPool:
        return job.number, CRASHED
    return outcome


def on_cores(jobs: Sequence[Job], workers: int | None) -> Outcomes:
    workers = min(workers or joblib.cpu_count(), len(jobs))
    pending = {job.number: job for job in jobs}
    while pending:
        try:
            for number, outcome in _in_processes(list(pending.values()), workers) if workers > 1 else ():
                del pending[number]
                yield number, outcome
        except BrokenProcessPool:
            pass
        # A crash takes down all cases under way. Those are the earliest, and running them singly finds the culprit.
        for number in list(pending)[: workers if workers > 1 else None]:
            yield _alone(pending.pop(number), workers)


@contextmanager
def dask_client(scheduler: str) -> Iterator[Any]:
    try:
        import distributed
    except ImportError:
        raise SocfmuError('--scheduler needs Dask. Install it with: pip install "socfmu[dask]"') from None
    try:
        client = distributed.Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        mend = "Give the address that `dask scheduler` prints, as in tcp://HOST:8786."
        raise SocfmuError(f"Cannot reach a Dask scheduler at {scheduler}: {error}. {mend}") from None
    with client:
        yield client


def on_cluster(jobs: Sequence[Job], files: Mapping[str, bytes], client: Any) -> Outcomes:
    """The files travel with the jobs, so the workers need no shared folder."""
    import distributed

    if not jobs:
        return
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        # A task, not scattered data, so that the scheduler can make it again when a worker dies.
        bundle = client.submit(dict, _Contents(files), pure=False)
    futures = client.map(run_job_with_files, list(jobs), files=bundle, pure=False)
    numbers = {future.key: job.number for future, job in zip(futures, jobs, strict=True)}
    for future in distributed.as_completed(futures, loop=client.loop):
        try:
            yield future.result()
        except distributed.KilledWorker:
            yield numbers[future.key], CRASHED
        except Exception as error:  # Dask passes on whatever a worker or the connection raised
            mend = "Each worker needs this version of socfmu. Run the sweep again to resume it."
            raise SocfmuError(f"The Dask cluster failed: {error!r}. {mend}") from None


class _Contents(dict[str, bytes]):
    """Dask searches a plain dict for tasks, and leaves this alone."""
