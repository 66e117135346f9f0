"""Single windows of different series in one job, which fills the lanes and shares the overhead."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from garchevt.data.returns.inputs import Inputs
from garchevt.engine.inputs import ForecastInputs
from garchevt.engine.job import Forecasts, Job
from garchevt.engine.regressor_values import RegressorValues
from garchevt.engine.windows import ReturnWindows
from garchevt.engine.workers import run_jobs
from garchevt.filters.schedule import Schedule

_MOST_WINDOWS = 256


def _sharing_key(job: Job) -> object:
    """Give a key that jobs which can be joined have in common; None for one that runs alone."""
    prices, known, settings = job.inputs.prices, job.inputs.regressors, job.settings
    is_quick = not settings.paths and settings.engine != "arch" and job.outcomes is None
    is_quick = is_quick and not job.inputs.given and not settings.days_scored
    if is_quick and isinstance(prices, ReturnWindows) and len(job.inputs) == 1:
        return (settings, prices.inputs.proxy is None, known and known.form)
    return None


def _end_to_end(jobs: Sequence[Job]) -> Job:
    """Make one job of many that forecast a day each."""
    each = [job.inputs.prices.as_returns() for job in jobs]
    sizes = np.array([len(windows.inputs.returns) for windows in each])
    offsets = np.cumsum(sizes) - sizes
    joined = ReturnWindows(
        Inputs.joined([windows.inputs for windows in each]),
        Schedule(*np.hstack([windows.schedule for windows in each])).shifted(offsets),
        np.concatenate([windows.earliest for windows in each]) + offsets,
        np.concatenate([windows.days for windows in each]) + offsets,
        np.concatenate([windows.data_status for windows in each]),
    )
    dates = np.concatenate([job.inputs.dates for job in jobs])
    known = [job.inputs.regressors for job in jobs if job.inputs.regressors]
    regressors = RegressorValues.joined(known) if known else None
    return Job(ForecastInputs(joined, dates, regressors=regressors), jobs[0].settings)


def _one_by_one(results: Iterable[Forecasts], count: int) -> Iterator[list[Forecasts]]:
    for row in range(count):
        rows = slice(row, row + 1)
        yield [
            Forecasts(*[{name: x[rows] for name, x in part.items()} for part in result])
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
    days = sum(len(job.inputs) for job in jobs)
    by_number: dict[int, list[Forecasts]] = {}
    done = run_jobs(joined, days, n_jobs, engine, show)
    for group, results in zip(groups.values(), done, strict=True):
        parts = _one_by_one(results, len(group)) if len(group) > 1 else [results]
        by_number |= dict(zip(group, parts, strict=True))
    return [by_number[number] for number in range(len(jobs))]
