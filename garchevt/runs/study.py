"""A walk-forward study: many series by many models, tested and ranked."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from garchevt.checks import as_count
from garchevt.data.returns.python_input import as_columns, as_reading, warn_of
from garchevt.data.sources.corrections import Corrections, read_corrections
from garchevt.engine import progress as display
from garchevt.engine.cluster import on_cluster
from garchevt.engine.schedule import Walk
from garchevt.engine.settings import DEFAULT_LEVELS, DEFAULT_WINDOW, Settings, checked_settings
from garchevt.engine.workers import as_jobs
from garchevt.errors import DataError, GarchEvtError, GarchEvtWarning, SettingError
from garchevt.model import DEFAULT_MODEL, Model, as_model
from garchevt.runs.export import labelled
from garchevt.runs.track import Track, walk_forward
from garchevt.validation.battery import tests_table
from garchevt.validation.comparison import compare_scores, ranking
from garchevt.validation.record import DEFAULT_SEED

DEFAULT_MODELS = tuple(
    f"{name}-{dist}{tail}"
    for name in ("garch", "gjr", "cgarch")
    for dist in ("normal", "t")
    for tail in ("", "-evt")
)
TABLES = ("ranking", "summary", "tests", "scores")
Tables = dict[str, pd.DataFrame]


@dataclass(frozen=True, eq=False)
class Study:
    """A study's tidy tables. In each series, all models are tested on the same days.

    Attributes
    ----------
    ranking
        A row per model, best first: its mean rank by FZ0, how many of its cases are in the model
        confidence set and pass, and the share of VaR and ES tests it passes, with their ratings.
    summary, tests, forecasts
        As for a `Backtest`, with ``series`` and ``model`` in front.
    scores
        A row per series, model and level: its scores and rank, the Diebold-Mariano test against
        the baseline (negative is better), and its p-value for the model confidence set.
    failures
        The series that could not be run, and why.
    """

    ranking: pd.DataFrame
    summary: pd.DataFrame = field(repr=False)
    tests: pd.DataFrame = field(repr=False)
    scores: pd.DataFrame = field(repr=False)
    forecasts: pd.DataFrame = field(repr=False)
    failures: pd.DataFrame = field(repr=False)
    baseline: str

    def _repr_html_(self) -> str:
        return self.ranking.to_html(index=False)


def choose_baseline(settings: Settings, baseline: str | Model | None) -> str:
    """Give the baseline named, or else the default model if it is there, or else the first."""
    names = [str(model) for model in settings.models]
    if not names:
        raise SettingError("There are no models to compare. Name one or more.")
    if baseline is None:
        return DEFAULT_MODEL if DEFAULT_MODEL in names else names[0]
    wanted = as_model(baseline)
    for model in settings.models:
        if wanted in (model, Model(model.name)):
            return str(model)
    raise SettingError(f"The baseline {baseline} is not among the models: {', '.join(names)}.")


def assess(name: str, tracks: Sequence[Track], baseline: str, seed: int) -> Tables:
    """Test and compare one series' models, on the days when all have a VaR."""
    common = np.all([track.has_var for track in tracks], axis=0)
    summaries, tests, records = [], [], {}
    for track in tracks:
        tested = track.records(common, seed)
        summaries.append(labelled(track.summary(tested), name, track.model))
        tests.append(labelled(tests_table(tested), name, track.model))
        records[str(track.model)] = track.records(common, seed)  # fresh, without their simulations
    by_level = (dict(zip(records, row, strict=True)) for row in zip(*records.values(), strict=True))
    scores = pd.concat([compare_scores(level, baseline) for level in by_level])
    scores.insert(0, "series", name)
    return {"summary": pd.concat(summaries), "tests": pd.concat(tests), "scores": scores}


def all_forecasts(name: str, tracks: Sequence[Track]) -> pd.DataFrame:
    """Give one series' forecasts under every model."""
    return pd.concat([labelled(track.forecast_table(), name, track.model) for track in tracks])


def gather(parts: Sequence[Tables], failures: Mapping[str, str], baseline: str) -> Study:
    """Join the series' tables, and rank the models over them all."""
    tables = {key: pd.concat([part[key] for part in parts], ignore_index=True) for key in parts[0]}
    return Study(
        ranking=ranking(tables["summary"], tables["tests"], tables["scores"]),
        failures=pd.DataFrame({"series": list(failures), "error": list(failures.values())}),
        baseline=baseline,
        **{"forecasts": pd.DataFrame(), **tables},
    )


def compare(
    frame: pd.DataFrame | Mapping[Any, ArrayLike] | ArrayLike,
    models: Iterable[str | Model] = DEFAULT_MODELS,
    levels: ArrayLike = DEFAULT_LEVELS,
    window: int = DEFAULT_WINDOW,
    refit_every: int | None = 1,
    n_jobs: int = -1,
    *,
    expanding: bool = False,
    start: Any = None,
    end: Any = None,
    side: str = "long",
    baseline: str | Model | None = None,
    seed: int = DEFAULT_SEED,
    scheduler: str | None = None,
    progress: bool | None = None,
    corrections: Corrections = None,
) -> Study:
    """Backtest, test and rank each model on each series. A filter is fitted once for all tails.

    Parameters
    ----------
    frame
        A column of returns for each series, NaN where it has none; or a dict, or one series.
        A series that cannot be run gives a warning, and the rest go on.
    models
        By default twelve: garch, gjr and cgarch, normal and t, with and without evt.
    baseline
        The model that the others are tested against; by default gjr-t-evt, or else the first.
    seed
        For the simulated p-values. The other parameters are as for `backtest`.
    """
    models = [models] if isinstance(models, str | Model) else models
    settings = checked_settings(models, levels, window, side)
    walk, n_jobs = Walk(refit_every, expanding, start, end), as_jobs(n_jobs)
    against, seed = choose_baseline(settings, baseline), as_count(seed, "seed", 0)
    parts, failures, rulings = [], {}, read_corrections(corrections)
    with on_cluster(scheduler):
        for name, returns in ((str(k), x) for k, x in as_columns(frame).items()):
            try:
                series = warn_of(as_reading(returns, rulings, name=name))
                tracks = walk_forward(series, settings, walk, n_jobs, display.wanted(progress))
            except GarchEvtError as error:
                failures[name] = str(error)
                continue
            parts.append(assess(name, tracks, against, seed))
            parts[-1]["forecasts"] = all_forecasts(name, tracks)
    reasons = [f"{name}: {why}" for name, why in failures.items()]
    if not parts:
        raise DataError(f"No series could be run. {reasons[0]}")
    for reason in reasons:
        warnings.warn(f"Left out {reason}", GarchEvtWarning, stacklevel=2)
    return gather(parts, failures, against)
