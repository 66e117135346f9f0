"""Whole backtests on series that are drawn from the fitted model, refits included.

They show how a test's statistic varies when the model is right but has to be estimated.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from garchevt.engine.schedule import for_days
from garchevt.engine.series import SeriesSubject
from garchevt.engine.settings import require_simulable
from garchevt.engine.subject import Subject
from garchevt.engine.workers import roll
from garchevt.errors import DataError
from garchevt.predictive import Predictive
from garchevt.runs.rolling import RollingForecasts
from garchevt.status import NAMES
from garchevt.validation.record import Record

DEFAULT_RUNS = 199


def null_backtests(
    subject: Subject, rolled: RollingForecasts, runs: int, seed: int, n_jobs: int
) -> Iterator[list[Record]]:
    """Give each one's records, on the same days as the real one's and under the same refits."""
    settings = replace(rolled.settings, models=(rolled.model,))
    require_simulable(rolled.model, settings, "refit=True")
    subject.require_simulable(settings, "refit=True")
    assert isinstance(subject, SeriesSubject)
    days, count = np.array(rolled.days), rolled.days[-1] + settings.horizon
    whole = subject.day_inputs(count, replace(settings, window=count)).windows()
    with np.errstate(all="ignore"):
        (truth,) = whole.predict([rolled.model], settings.sign, np.array(settings.levels), "numba")
    assert isinstance(truth, Predictive)
    if status := truth.fits["status"][0]:
        raise DataError(
            f"The fit to all the returns has the status {NAMES[status]}, so nothing can be drawn "
            "from it. Leave out refit, or use another model."
        )
    schedule, random = for_days(rolled.period.schedule, days), np.random.default_rng(seed)
    for _ in range(runs):
        with np.errstate(all="ignore"):
            drawn = subject.with_history(*truth.histories(1, count, random))
        outcomes = drawn.outcomes(days, settings.horizon)
        if np.isfinite(outcomes).all():
            (arrays,) = roll(drawn, schedule, days, settings, outcomes, n_jobs, show=False)
            yield replace(rolled, arrays=arrays, outcomes=outcomes).records(seed=seed)
