"""Spread a schedule's windows over cores."""

import itertools
import math
import numbers
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

import numpy as np

from garchevt.arrays import Floats, Ints
from garchevt.engine import progress
from garchevt.engine.cluster import for_worker
from garchevt.engine.job import Forecasts, Job, join
from garchevt.engine.schedule import split
from garchevt.engine.settings import Settings
from garchevt.engine.subject import Subject
from garchevt.errors import SettingError
from garchevt.filters.schedule import Schedule
from garchevt.tails.options import AUTO

Result = TypeVar("Result")

# Returns in a chunk, summed over its windows. arch is far slower, and Ctrl-C should not be.
CHUNK_SIZES = {"numba": 1_000_000, "arch": 10_000}


def as_jobs(n_jobs: Any) -> int:
    """Check a number of workers, counted as joblib does."""
    if not isinstance(n_jobs, numbers.Integral) or n_jobs == 0:
        raise SettingError(f"n_jobs is {n_jobs!r}. Give a number of cores, or -1 for all of them.")
    return int(n_jobs)


def remote_workers() -> int:
    """Count the cores of the cluster that is in use; 0 if none is."""
    import joblib  # noqa: PLC0415  (a single forecast needs none of it)

    remote = "Dask" in type(joblib.parallel.get_active_backend()[0]).__name__
    return max(int(joblib.effective_n_jobs(-1)), 1) if remote else 0


def run_remotely(jobs: Iterable[Callable[[], Result]]) -> list[Result]:
    """Give the results of whole jobs from the cluster's workers, in order."""
    import joblib  # noqa: PLC0415

    return list(joblib.Parallel(-1, batch_size=1)(joblib.delayed(for_worker(x))() for x in jobs))


def cut_into_jobs(
    subject: Subject,
    schedule: Schedule,
    days: Ints,
    settings: Settings,
    outcomes: Floats | None = None,
    workers: int = 1,
) -> Iterator[Job]:
    """Give a run's jobs as they are wanted. No cut changes a bit of its results."""
    filters = len({model.filter for model in settings.members})
    size = CHUNK_SIZES[settings.engine] // math.ceil(filters / 4)
    slow = settings.paths or any(model.threshold == AUTO for model in settings.members)
    done = 0
    for chunk in split(schedule, workers, size // 100 if slow else size):
        its_days = days[done : np.searchsorted(days, chunk.ends[-1])]
        for inputs in subject.inputs(chunk, its_days, settings):
            first, done = done, done + len(inputs)
            yield Job(inputs, settings, None if outcomes is None else outcomes[first:done])


def _results(
    jobs: Iterator[Job], n_jobs: int, engine: str, show: bool
) -> Iterator[list[Forecasts]]:
    import joblib  # noqa: PLC0415

    backend, remote = joblib.parallel.get_active_backend()[0], remote_workers() > 0
    if not remote:
        # The first runs here, so that compiling is done where Ctrl-C can stop it.
        for job in itertools.islice(jobs, 1):
            with progress.compile_notice(show):
                first = job.run()
            yield first
    following = list(itertools.islice(jobs, 2))
    if remote:
        n_jobs = -1
    elif len(following) < 2:
        n_jobs = 1
    # The kernels release the GIL, and arch does not. A job's data travels inside it, not as
    # arguments, which Dask would hold on one worker and lose with it.
    parallel = joblib.Parallel(
        n_jobs,
        prefer="processes" if engine == "arch" else "threads",
        return_as="generator" if getattr(backend, "supports_return_generator", True) else "list",
        batch_size="auto" if remote else 1,
    )
    tasks = (for_worker(job.run) if remote else job.run for job in itertools.chain(following, jobs))
    yield from parallel(joblib.delayed(task)() for task in tasks)


def run_jobs(
    jobs: Iterable[Job], days: int, n_jobs: int, engine: str, show: bool
) -> Iterator[list[Forecasts]]:
    """Give each job's results, in order. Together they forecast that many `days`."""
    results = _results(iter(jobs), n_jobs, engine, show)
    if not show:
        return results
    return progress.tracked(results, lambda result: len(result[0].days["status"]), days, "Windows")


def roll(
    subject: Subject,
    schedule: Schedule,
    days: Ints,
    settings: Settings,
    outcomes: Floats,
    n_jobs: int,
    show: bool,
) -> list[Forecasts]:
    """Give each model's forecasts of some days."""
    import joblib  # noqa: PLC0415

    workers = joblib.effective_n_jobs(n_jobs)
    jobs = cut_into_jobs(subject, schedule, days, settings, outcomes, workers)
    results = run_jobs(jobs, len(days), n_jobs, settings.engine, show)
    return [join(parts) for parts in zip(*results, strict=True)]
