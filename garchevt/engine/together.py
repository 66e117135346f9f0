"""Single windows of different series in one job, which fills the lanes and shares the overhead."""

import functools
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from garchevt.data.returns.inputs import Inputs
from garchevt.engine.job import Forecasts, Targets, forecast_chunk
from garchevt.engine.settings import Settings
from garchevt.engine.workers import Job, run_jobs
from garchevt.filters.schedule import stacked
from garchevt.model import most_days_used

_MOST_WINDOWS = 256


def _can_share(job: Job) -> bool:
    """Tell whether a job forecasts one day from its window, which is all that it is given."""
    if job.func is not forecast_chunk:
        return False
    _, schedule, settings, targets = job.args
    alone = any(most_days_used(x, settings.window) != settings.window for x in settings.models)
    if alone or settings.paths or settings.engine == "arch" or targets.outcomes is not None:
        return False
    return bool(targets.days.tolist() == schedule.stops.tolist() == [settings.window])


def _end_to_end(inputs: Sequence[Inputs], settings: Settings) -> Job:
    """Make one job of many windows."""
    schedule = stacked(len(inputs), settings.window)
    returns, trust, proxies = zip(*inputs, strict=True)
    proxy = None if proxies[0] is None else np.concatenate(proxies)
    joined = Inputs(np.concatenate(returns), np.concatenate(trust), proxy)
    return functools.partial(forecast_chunk, joined, schedule, settings, Targets(schedule.stops))


def _each(results: Iterable[Forecasts], count: int) -> Iterator[list[Forecasts]]:
    for at in range(count):
        yield [
            Forecasts(*({name: x[at : at + 1] for name, x in part.items()} for part in own))
            for own in results
        ]


def run_together(
    jobs: Sequence[Job], n_jobs: int, engine: str, show: bool
) -> list[list[Forecasts]]:
    """Give what `run_jobs` gives, to the bit."""
    groups: dict[object, list[int]] = {}
    for at, job in enumerate(jobs):
        key = (
            (job.args[2], job.args[0].proxy is None, at // _MOST_WINDOWS) if _can_share(job) else at
        )
        groups.setdefault(key, []).append(at)
    shared = [
        _end_to_end([jobs[at].args[0] for at in own], jobs[own[0]].args[2])
        if len(own) > 1
        else jobs[own[0]]
        for own in groups.values()
    ]
    found: dict[int, list[Forecasts]] = {}
    for own, results in zip(groups.values(), run_jobs(shared, n_jobs, engine, show), strict=True):
        found |= dict(
            zip(own, _each(results, len(own)) if len(own) > 1 else [results], strict=True)
        )
    return [found[at] for at in range(len(jobs))]
