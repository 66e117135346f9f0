"""Spread a schedule's windows over cores."""

import itertools
import numbers
from typing import Any

import joblib

from garchevt.compiled.jit import Floats
from garchevt.engine import progress
from garchevt.engine.chunk import Forecasts, forecast_chunk, join
from garchevt.engine.schedule import split
from garchevt.engine.settings import Settings
from garchevt.errors import SettingError
from garchevt.filters.filtered import Schedule

# Returns in a chunk, summed over its windows. arch is far slower, and Ctrl-C should not be.
CHUNK_SIZES = {"numba": 300_000, "arch": 10_000}


def as_jobs(n_jobs: Any) -> int:
    """Check a number of workers, counted as joblib does."""
    if not isinstance(n_jobs, numbers.Integral) or n_jobs == 0:
        raise SettingError(f"n_jobs is {n_jobs!r}. Give a number of cores, or -1 for all of them.")
    return int(n_jobs)


def _own_part(returns: Floats, chunk: Schedule, settings: Settings) -> tuple[Any, ...]:
    """Give a chunk's arguments: views of only the returns it may see, and of its outcomes."""
    origin, end = chunk.firsts[0], chunk.ends[-1]
    within = Schedule(*(column - origin for column in chunk))
    return returns[origin : end - 1], within, settings, returns[chunk.stops[0] : end]


def roll(
    returns: Floats, schedule: Schedule, settings: Settings, n_jobs: int, show: bool
) -> list[Forecasts]:
    """Give each model's forecasts. Neither the chunks nor the workers change a bit of them."""
    # One window runs here first, so that all compiling is done where Ctrl-C can stop it.
    size = CHUNK_SIZES[settings.engine] // len({model.filter for model in settings.models})
    head, *chunks = split(schedule, joblib.effective_n_jobs(n_jobs), size)
    with progress.compile_notice(show):
        first = forecast_chunk(*_own_part(returns, head, settings))

    # The kernels release the GIL, and arch does not.
    parallel = joblib.Parallel(
        n_jobs if len(chunks) > 1 else 1,
        prefer="processes" if settings.engine == "arch" else "threads",
        return_as="generator",
        batch_size=1,
    )
    results = parallel(
        joblib.delayed(forecast_chunk)(*_own_part(returns, chunk, settings)) for chunk in chunks
    )
    if show:
        results = progress.tracked(results, [len(chunk.stops) for chunk in chunks], "Windows")
    return [join(parts) for parts in zip(*itertools.chain([first], results), strict=True)]
