"""Single windows of different series in one job, which fills the lanes and shares the overhead."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from garchevt.data.returns.inputs import Inputs
from garchevt.engine.job import Forecasts, Job
from garchevt.engine.windows import ReturnWindows
from garchevt.engine.workers import run_jobs
from garchevt.filters.schedule import Schedule

_MOST_WINDOWS = 256


def _sharing_key(job: Job) -> object:
    """Give a key that jobs which can be joined have in common; None for one that runs alone."""
    windows, settings = job.windows, job.settings
    is_quick = not settings.paths and settings.engine != "arch" and job.outcomes is None
    if is_quick and isinstance(windows, ReturnWindows) and len(windows.days) == 1:
        coming = windows.coming
        return settings, windows.inputs.proxy is None, coming and (coming.has_lead, coming.kinds)
    return None


def _end_to_end(jobs: Sequence[Job]) -> Job:
    """Make one job of many that forecast a day each."""
    each = [job.windows.as_returns() for job in jobs]
    sizes = np.array([len(windows.inputs.returns) for windows in each])
    offsets = np.cumsum(sizes) - sizes
    joined = ReturnWindows(
        Inputs.joined([windows.inputs for windows in each]),
        Schedule(*np.hstack([windows.schedule for windows in each])).shifted(offsets),
        np.concatenate([windows.earliest for windows in each]) + offsets,
        np.concatenate([windows.days for windows in each]) + offsets,
        np.concatenate([windows.data_status for windows in each]),
    )
    if comings := [windows.coming for windows in each if windows.coming]:
        known = np.concatenate([coming.known for coming in comings])
        joined = replace(joined, coming=replace(comings[0], days=joined.days, known=known))
    return Job(joined, jobs[0].settings)


def _one_by_one(results: Iterable[Forecasts], count: int) -> Iterator[list[Forecasts]]:
    for row in range(count):
        yield [
            Forecasts(*({name: x[row : row + 1] for name, x in part.items()} for part in result))
            for result in results
        ]


def run_together(
    jobs: Sequence[Job], n_jobs: int, engine: str, show: bool
) -> list[list[Forecasts]]:
    """Give what `run_jobs` gives, to the bit."""
    groups: dict[object, list[int]] = {}
    for number, job in enumerate(jobs):
        key = _sharing_key(job)
        groups.setdefault((key, number // _MOST_WINDOWS) if key else number, []).append(number)
    members = [[jobs[number] for number in group] for group in groups.values()]
    joined = [_end_to_end(group) if len(group) > 1 else group[0] for group in members]
    days = sum(len(job.windows.days) for job in jobs)
    by_number: dict[int, list[Forecasts]] = {}
    done = run_jobs(joined, days, n_jobs, engine, show)
    for group, results in zip(groups.values(), done, strict=True):
        parts = _one_by_one(results, len(group)) if len(group) > 1 else [results]
        by_number |= dict(zip(group, parts, strict=True))
    return [by_number[number] for number in range(len(jobs))]
