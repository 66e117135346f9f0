"""A walk-forward study: many series by many models, tested and ranked."""

from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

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


class Scoring(NamedTuple):
    """How a study's models are set against one another. `compare` describes each."""

    baseline: str
    seed: int
    block: int | None = None


def assess(tracks: Mapping[str, RollingForecasts], scoring: Scoring, n_jobs: int = 1) -> Tables:
    """Test and compare one series' models, by their names, on the days when all have a VaR."""
    (first_name, first), *others = tracks.items()
    common = np.all([track.has_var for track in tracks.values()], axis=0)

    def tested(name: str) -> list[pd.DataFrame]:
        records = tracks[name].records(common, scoring.seed)
        tables = (tracks[name].summary(records), tests_table(records))
        return [labelled(table, first.name, name) for table in tables]

    def compared() -> pd.DataFrame:
        records = {name: track.records(common, scoring.seed) for name, track in tracks.items()}
        levels = (dict(zip(records, x, strict=True)) for x in zip(*records.values(), strict=True))
        return pd.concat([compare_scores(x, scoring.baseline, scoring.block) for x in levels])

    import joblib  # noqa: PLC0415  (a single forecast needs none of it)

    of_first = tested(first_name)  # alone, for it simulates what the others share
    with ThreadPoolExecutor(n_jobs if n_jobs > 0 else joblib.cpu_count()) as pool:
        comparing = pool.submit(compared)
        summaries, tests = zip(of_first, *pool.map(tested, dict(others)), strict=True)
    (scores := comparing.result()).insert(0, "series", first.name)
    return {"summary": pd.concat(summaries), "tests": pd.concat(tests), "scores": scores}


def all_forecasts(tracks: Mapping[str, RollingForecasts]) -> pd.DataFrame:
    """Give one series' forecasts under every model."""
    return pd.concat([labelled(x.forecast_table(), x.name, name) for name, x in tracks.items()])


def gather(parts: Sequence[Tables], failures: Mapping[str, str], baseline: str) -> Study:
    """Join the series' tables, and rank the models over them all."""
    tables = {key: pd.concat([part[key] for part in parts], ignore_index=True) for key in parts[0]}
    return Study(
        ranking=ranking(tables["summary"], tables["tests"], tables["scores"]),
        failures=pd.DataFrame({"series": list(failures), "error": list(failures.values())}),
        baseline=baseline,
        **{"forecasts": pd.DataFrame(), **tables},
    )
