"""A walk-forward study: many series by many models, tested and ranked."""

from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from garchevt.engine.settings import LOSS_SIGNS
from garchevt.errors import SettingError
from garchevt.findings import warn
from garchevt.own_models.custom import bound_warnings
from garchevt.runs.export import labelled
from garchevt.runs.paper import periods_note, study_latex
from garchevt.runs.rolling import RollingForecasts
from garchevt.validation.battery import tests_table
from garchevt.validation.comparison import compare_scores, ranking
from garchevt.validation.murphy import COLUMNS as MURPHY_COLUMNS
from garchevt.validation.murphy import murphy_table
from garchevt.validation.record import Record
from garchevt.validation.scores import daily_scores
from garchevt.words import some_of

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
    _side: str = field(default="long", repr=False)
    _horizon: int = field(default=1, repr=False)
    _step: int = field(default=1, repr=False)
    _files: tuple[Path, ...] = field(default=(), repr=False)  # of the forecasts, in a folder

    def _repr_html_(self) -> str:
        return self.ranking.to_html(index=False)

    def _cases(self, level: float | None, series: Any) -> pd.DataFrame:
        """Give the scores at a level and of a series; for None, of all."""
        cases = self.scores
        for column, wanted in (
            ("level", level),
            ("series", None if series is None else str(series)),
        ):
            if wanted is not None and wanted not in set(cases[column]):
                have = some_of([*map(str, cases[column].unique())], 10)
                raise SettingError(f"The study has no {column} {wanted}. It has {have}.")
            cases = cases if wanted is None else cases[cases[column] == wanted]
        return cases

    def _records(self, level: float | None, series: Any) -> Iterator[tuple[pd.DataFrame, Record]]:
        """Give each case's forecasts and record, on the days when every model has a VaR."""
        cases = self._cases(level, series)
        names = list(self.scores["series"].unique())
        for name, own in cases.groupby("series", sort=False):
            if self._files:
                rows = _read_forecasts(
                    self._files[names.index(name)], self.scores["model"].unique()
                )
                rows = rows.assign(series=name)
            else:
                rows = self.forecasts[self.forecasts["series"] == name]
            rows = rows[np.isfinite(rows["var"]).groupby(rows["date"]).transform("all")]
            for model, its_level in zip(own["model"], own["level"], strict=True):
                days = rows[(rows["model"] == model) & (rows["level"] == its_level)]
                losses, var, es = np.array(days[["realized", "var", "es"]], float).T
                yield days, Record(its_level, LOSS_SIGNS[self._side] * losses, var, es)

    def daily_scores(self, level: float | None = None, series: Any = None) -> pd.DataFrame:
        """Give ``series, model, date, level, tick, fz0`` for each day that was ranked."""
        tables = []
        for days, record in self._records(level, series):
            scores = {name: daily_scores(record)[name] for name in ("tick", "fz0")}
            tables.append(days[["series", "model", "date", "level"]].assign(**scores))
        return pd.concat(tables, ignore_index=True)

    def murphy(self, level: float | None = None, series: Any = None) -> pd.DataFrame:
        """Give the curves of Murphy diagrams: ``series, model, level, measure, threshold, score``.

        A model whose curve lies below another's is the better by every consistent score.
        """
        by_case: dict[tuple[str, float], dict[str, Record]] = {}
        for days, record in self._records(level, series):
            if len(days):
                name, model = days.iloc[0][["series", "model"]]
                by_case.setdefault((name, record.level), {})[model] = record
        tables = [murphy_table(x).assign(series=name) for (name, _), x in by_case.items()]
        return pd.concat(tables, ignore_index=True)[["series", *MURPHY_COLUMNS]]

    def to_latex(self, level: float | None = None, series: Any = None) -> str:
        """Give each model's breaches, main tests and scores, as a table for booktabs."""
        periods = periods_note(self._horizon, self._step)
        return study_latex(self.summary, self._cases(level, series), self.baseline, periods)


def _read_forecasts(file: Path, models: Sequence[str]) -> pd.DataFrame:
    """Read a series' file. Its models are in the study's order, and their names may be escaped."""
    numbers = ("level", "var", "es", "realized")
    rows = pd.read_csv(file, dtype=dict.fromkeys(("model", *numbers), str), keep_default_na=False)
    rows = rows.assign(**{name: [float(x or "nan") for x in rows[name]] for name in numbers})
    dates = rows["date"] if rows["date"].dtype.kind == "i" else pd.to_datetime(rows["date"])
    return rows.assign(model=np.array(models)[pd.factorize(rows["model"])[0]], date=dates)


class Scoring(NamedTuple):
    """How a study's models are set against one another. `compare` describes each."""

    baseline: str
    seed: int
    block: int | None = None


def assess(tracks: Mapping[str, RollingForecasts], scoring: Scoring, n_jobs: int = 1) -> Tables:
    """Test and compare one series' models, by their names, on the days when all have a VaR."""
    (first_name, first), *others = tracks.items()
    for track in tracks.values():
        warn(f"{first.name}: {text}" for text in bound_warnings(track.model, track.arrays.fits))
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
        summary=tables["summary"],
        tests=tables["tests"],
        scores=tables["scores"],
        forecasts=tables.get("forecasts", pd.DataFrame()),
    )
