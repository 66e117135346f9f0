"""A walk-forward study: many series by many models, tested and ranked."""

from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from garchevt.engine.settings import Settings
from garchevt.errors import SettingError
from garchevt.model import DEFAULT_MODEL, Model, as_model
from garchevt.runs.export import labelled
from garchevt.runs.rolling import RollingForecasts
from garchevt.validation.battery import tests_table
from garchevt.validation.comparison import compare_scores, ranking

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
        if wanted == model or str(wanted) == model.name:
            return str(model)
    raise SettingError(f"The baseline {baseline} is not among the models: {', '.join(names)}.")


def assess(tracks: Sequence[RollingForecasts], baseline: str, seed: int, n_jobs: int = 1) -> Tables:
    """Test and compare one series' models, on the days when all have a VaR."""
    name, common = tracks[0].name, np.all([track.has_var for track in tracks], axis=0)

    def tested(track: RollingForecasts) -> list[pd.DataFrame]:
        records = track.records(common, seed)
        tables = (track.summary(records), tests_table(records))
        return [labelled(table, name, track.model) for table in tables]

    def compared() -> pd.DataFrame:
        records = {str(track.model): track.records(common, seed) for track in tracks}
        levels = (dict(zip(records, x, strict=True)) for x in zip(*records.values(), strict=True))
        return pd.concat([compare_scores(level, baseline) for level in levels])

    import joblib  # noqa: PLC0415  (a single forecast needs none of it)

    first = tested(tracks[0])  # alone, for it simulates what the others share
    with ThreadPoolExecutor(n_jobs if n_jobs > 0 else joblib.cpu_count()) as pool:
        comparing = pool.submit(compared)
        summaries, tests = zip(first, *pool.map(tested, tracks[1:]), strict=True)
    (scores := comparing.result()).insert(0, "series", name)
    return {"summary": pd.concat(summaries), "tests": pd.concat(tests), "scores": scores}


def all_forecasts(tracks: Sequence[RollingForecasts]) -> pd.DataFrame:
    """Give one series' forecasts under every model."""
    return pd.concat([labelled(x.forecast_table(), x.name, x.model) for x in tracks])


def gather(parts: Sequence[Tables], failures: Mapping[str, str], baseline: str) -> Study:
    """Join the series' tables, and rank the models over them all."""
    tables = {key: pd.concat([part[key] for part in parts], ignore_index=True) for key in parts[0]}
    return Study(
        ranking=ranking(tables["summary"], tables["tests"], tables["scores"]),
        failures=pd.DataFrame({"series": list(failures), "error": list(failures.values())}),
        baseline=baseline,
        **{"forecasts": pd.DataFrame(), **tables},
    )
