"""The forecast for the days after a subject's last."""

from collections.abc import Sequence

import pandas as pd

from garchevt.engine import progress
from garchevt.engine.job import Job
from garchevt.engine.schedule import require_returns
from garchevt.engine.settings import BOOTSTRAP, Settings
from garchevt.engine.subject import Subject
from garchevt.engine.tables import forecast_table
from garchevt.findings import warn
from garchevt.own_models.custom import bound_warnings


def _one_horizon(subject: Subject, settings: Settings) -> list[pd.DataFrame]:
    settings, count = subject.settings_for(settings), len(subject.index)
    require_returns(count, settings.window, spare=0)
    if settings.interval_method == BOOTSTRAP:
        subject.require_simulable(settings, "A bootstrap")
    results, tomorrow = Job(subject.next_inputs(settings), settings).run(), range(count, count + 1)
    for model, result in zip(settings.models, results, strict=True):
        warn(bound_warnings(model, result.fits), stacklevel=6)
    return [forecast_table(result, subject.index, tomorrow, settings) for result in results]


def forecast_tables(
    subject: Subject, horizons: Sequence[Settings], show: bool = False
) -> list[pd.DataFrame]:
    """Give each model's forecast, under settings that differ only in their horizon."""
    with progress.compile_notice(show):
        by_horizon = [_one_horizon(subject, settings) for settings in horizons]
    return [join_horizons(tables) for tables in zip(*by_horizon, strict=True)]


def join_horizons(tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Put one model's tables under one another. One for a single day gains the others' columns."""
    if len(tables) == 1:
        return tables[0]
    columns = max((table.columns for table in tables), key=len)
    exact = {"var_error": 0.0, "es_error": 0.0, "horizon": 1}  # one day is not simulated
    filled = [table if "horizon" in table else table.assign(**exact) for table in tables]
    return pd.concat(filled, ignore_index=True)[columns]
