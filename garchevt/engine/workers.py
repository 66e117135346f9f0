"""Spread a schedule's windows over cores."""

import functools
import math
import numbers
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, TypeAlias, TypeVar

import numpy as np

from garchevt.data.returns.inputs import Inputs
from garchevt.engine import progress
from garchevt.engine.cluster import for_worker
from garchevt.engine.job import Forecasts, Targets, forecast_chunk, join
from garchevt.engine.schedule import split
from garchevt.engine.settings import Settings
from garchevt.errors import SettingError
from garchevt.filters.schedule import Schedule
from garchevt.model import days_used
from garchevt.tails.options import AUTO

Result = TypeVar("Result")
Job: TypeAlias = "functools.partial[list[Forecasts]]"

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


def _own_part(inputs: Inputs, chunk: Schedule, settings: Settings, targets: Targets) -> Job:
    """Give a chunk's job, with views of only the days that it may see and of its targets."""
    origin, end = min(days_used(x, chunk).firsts[0] for x in settings.models), chunk.ends[-1]
    own = slice(*np.searchsorted(targets.days, [chunk.stops[0], end]))
    outcomes = None if targets.outcomes is None else targets.outcomes[own]
    within = Schedule(*(column - origin for column in chunk))
    local = Targets(targets.days[own] - origin, outcomes)
    return functools.partial(forecast_chunk, inputs.part(origin, end - 1), within, settings, local)


def chunk_jobs(
    inputs: Inputs, schedule: Schedule, settings: Settings, targets: Targets, workers: int
) -> list[Job]:
    """Cut a run into jobs. Neither the cuts nor the workers change a bit of its results."""
    filters = len({model.filter for model in settings.models})
    size = CHUNK_SIZES[settings.engine] // math.ceil(filters / 4)
    slow = settings.paths or any(model.threshold == AUTO for model in settings.models)
    chunks = split(schedule, workers, size // 100 if slow else size)
    return [_own_part(inputs, chunk, settings, targets) for chunk in chunks]


def run_jobs(
    jobs: Sequence[Job], n_jobs: int, engine: str, show: bool
) -> Iterator[list[Forecasts]]:
    """Give each job's results, in order."""
    import joblib  # noqa: PLC0415

    backend, remote = joblib.parallel.get_active_backend()[0], remote_workers() > 0
    if jobs and not remote:
        # The first runs here, so that compiling is done where Ctrl-C can stop it.
        with progress.compile_notice(show):
            first, jobs = jobs[0](), jobs[1:]
        yield first
    # The kernels release the GIL, and arch does not. A job's data travels inside it, not as
    # arguments, which Dask would hold on one worker and lose with it.
    parallel = joblib.Parallel(
        -1 if remote else n_jobs if len(jobs) > 1 else 1,
        prefer="processes" if engine == "arch" else "threads",
        return_as="generator" if getattr(backend, "supports_return_generator", True) else "list",
        batch_size="auto" if remote else 1,
    )
    results = parallel(joblib.delayed(for_worker(job) if remote else job)() for job in jobs)
    sizes = [len(job.args[1].stops) for job in jobs]
    yield from progress.tracked(results, sizes, "Windows") if show else results


def roll(
    inputs: Inputs,
    schedule: Schedule,
    settings: Settings,
    targets: Targets,
    n_jobs: int,
    show: bool,
) -> list[Forecasts]:
    """Give each model's forecasts."""
    import joblib  # noqa: PLC0415

    jobs = chunk_jobs(inputs, schedule, settings, targets, joblib.effective_n_jobs(n_jobs))
    return [
        join(parts) for parts in zip(*run_jobs(jobs, n_jobs, settings.engine, show), strict=True)
    ]
