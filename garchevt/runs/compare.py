"""Run a study, for the function and the command alike."""

import contextlib
import itertools
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from garchevt.checks import as_count
from garchevt.data.hints import UNUSED_PROXY, Hints
from garchevt.data.returns.python_input import as_columns
from garchevt.data.returns.reading import Failure
from garchevt.data.sources.corrections import Corrections
from garchevt.data.sources.given import ManySeries, OneSeries
from garchevt.engine import progress as display
from garchevt.engine.cluster import on_cluster, on_this_machine
from garchevt.engine.settings import (
    DEFAULT_LEVELS,
    DEFAULT_SEED,
    DEFAULT_WINDOW,
    Settings,
    checked_settings,
)
from garchevt.engine.subject import Subject
from garchevt.engine.walk_forward import WalkForward
from garchevt.engine.workers import as_jobs, remote_workers, run_remotely
from garchevt.errors import DataError, GarchEvtError, SettingError
from garchevt.findings import warn
from garchevt.model import Model
from garchevt.runs.backtest import Backtest
from garchevt.runs.book import Book, request_of
from garchevt.runs.entrants import Entrants
from garchevt.runs.request import Request
from garchevt.runs.rolling import RollingBacktest
from garchevt.runs.study import (
    DEFAULT_MODELS,
    Scoring,
    Study,
    Tables,
    all_forecasts,
    assess,
    gather,
)
from garchevt.runs.study_folder import StudyFolder

_SERIES_A_WORKER = 10  # that are read at once, which bounds memory


@dataclass(frozen=True)
class StudyDesign:
    """What is done to each series.

    Attributes
    ----------
    test_days
        How many of its last days are tested, by series; those for the rest are under no name.
    keep_forecasts
        Whether the study holds every forecast. A folder has them as files instead.
    """

    entrants: Entrants
    settings: Settings
    walk: WalkForward
    scoring: Scoring
    test_days: Mapping[str, int] = field(default_factory=dict)
    keep_forecasts: bool = True

    def planned(self, subject: Subject) -> RollingBacktest:
        """Plan a subject's backtest, on its test days."""
        test_days = self.test_days.get(subject.name, self.test_days.get(""))
        walk = replace(self.walk, test_days=test_days)
        if not self.settings.models:  # the finished backtests have chosen their own periods
            walk = replace(walk, days_apart=1)
        return RollingBacktest(subject, self.settings, walk)

    def folder(self, path: Path | None) -> StudyFolder | None:
        """Open a folder to keep the work in."""
        if path is None:
            return None
        return StudyFolder(path, self.settings, self.walk, self.entrants, self.scoring)

    def tables(self, planned: RollingBacktest, n_jobs: int, show: bool) -> Tables:
        """Backtest and assess one subject."""
        tracks = self.entrants.on_common_days(planned, planned.run(n_jobs, show))
        tables = assess(tracks, self.scoring, n_jobs)
        return tables | {"forecasts": all_forecasts(tracks)} if self.keep_forecasts else tables


def _on_a_worker(
    design: StudyDesign, folder: StudyFolder | None, planned: RollingBacktest
) -> tuple[Tables | str | None, StudyFolder | None]:
    """Run a whole subject and its tests, unless there is a folder that this worker cannot see."""
    if folder and not folder.is_shared:
        return None, None
    with on_this_machine():
        return _attempt(design, folder, planned, 1, False), folder


def _on_workers(
    design: StudyDesign, folder: StudyFolder | None, plans: list[RollingBacktest], show: bool
) -> Iterator[Tables | str]:
    with folder.for_workers() if folder else contextlib.nullcontext() as sent:
        results = run_remotely(partial(_on_a_worker, design, sent, x) for x in plans)
    for planned, (tables, returned) in zip(plans, results, strict=True):
        if folder and returned:
            folder.take_in(returned)
        yield _attempt(design, folder, planned, -1, show) if tables is None else tables


def _attempt(
    design: StudyDesign,
    folder: StudyFolder | None,
    planned: RollingBacktest,
    n_jobs: int,
    show: bool,
) -> Tables | str:
    """Give a subject's tables, or why it cannot be run."""
    try:
        return (folder.run if folder else design.tables)(planned, n_jobs, show)
    except GarchEvtError as error:
        return str(error)


def run_study(
    subjects: Iterable[Subject | Failure],
    design: StudyDesign,
    folder: StudyFolder | None,
    n_jobs: int,
    show: bool,
    on_failure: Callable[[str, str], None],
    on_warning: Callable[[str, str], None],
) -> Study | None:
    """Run each subject, and tell of any that fails here. If all have failed, there is no study."""
    parts, failures, seen = [], {}, {""}

    def fail(name: str, why: str) -> None:
        failures[name] = why
        on_failure(name, why)

    def plans() -> Iterator[RollingBacktest]:
        for subject in subjects:
            seen.add(subject.name)
            design.settings.require_given_by_series(len(seen) - 1)
            if isinstance(subject, Failure):
                failures[subject.name] = subject.message
                continue
            try:
                planned = design.planned(subject)
                for text in planned.warnings:
                    on_warning(subject.name, text)
            except GarchEvtError as error:
                fail(subject.name, str(error))
            else:
                yield planned

    workers, remaining = remote_workers(), plans()
    while group := list(itertools.islice(remaining, max(_SERIES_A_WORKER * workers, 1))):
        if 0 < workers <= len(group):
            results = _on_workers(design, folder, group, show)
        else:
            results = (_attempt(design, folder, planned, n_jobs, show) for planned in group)
        for planned, result in zip(group, results, strict=True):
            if isinstance(result, str):
                fail(planned.subject.name, result)
            else:
                parts.append(result)
    for name in sorted(design.test_days.keys() - seen):
        fail(name, "It has test days, but is not among the series.")
    if not parts:
        return None
    study = gather(parts, failures, design.scoring.baseline)
    horizon, finished = design.settings.horizon, [*design.entrants.finished.values()]
    step = finished[0].days.step if finished else design.walk.days_apart or horizon
    study = replace(study, _side=design.settings.side, _horizon=horizon, _step=step)
    if folder:
        folder.finish(study)
        study = replace(study, _files=folder.forecast_files(study.scores["series"].unique()))
    return study


def compare(
    frame: pd.DataFrame | Mapping[Any, ArrayLike] | ArrayLike | Book,
    models: Iterable[str | Model | Backtest]
    | Mapping[Any, str | Model | Backtest] = DEFAULT_MODELS,
    levels: ArrayLike = DEFAULT_LEVELS,
    window: int = DEFAULT_WINDOW,
    refit_every: int | None = 1,
    n_jobs: int = -1,
    *,
    expanding: bool = False,
    start: Any = None,
    end: Any = None,
    side: str = "long",
    baseline: str | Model | Backtest | None = None,
    seed: int = DEFAULT_SEED,
    scheduler: str | None = None,
    progress: bool | None = None,
    corrections: Corrections = None,
    engine: str = "numba",
    test_days: int | Mapping[Any, int] | None = None,
    folder: str | os.PathLike[str] | None = None,
    proxy: pd.DataFrame | Mapping[Any, ArrayLike] | ArrayLike | None = None,
    horizon: int = 1,
    paths: int | None = None,
    scaling: str | None = None,
    events: Any = None,
    lead: ArrayLike | None = None,
    closures: Any = None,
    regressors: Any = None,
    step: int | None = None,
    block: int | None = None,
) -> Study:
    """Backtest, test and rank each model on each series. A filter is fitted once for all tails.

    Parameters
    ----------
    frame
        A column of returns for each series, NaN where it has none; or a dict, one series or a
        `Book`. A series that cannot be run gives a warning, and the rest go on.
    models
        Any mix of names, models and finished backtests, which are ranked on their common days. The
        keys of a dict become their names. By default twelve: garch, gjr and cgarch, normal and t,
        with and without evt.
    levels
        By default the usual four, or those that all the given forecasts and backtests have.
    baseline
        The model that the others are tested against; by default gjr-t-evt, or else the first.
    test_days
        Test only this many of the last days: of every series, or by name.
    folder
        Keep the work and the tables there, and resume from it. The forecasts are then files there.
    proxy
        A volatility proxy for each series that has one, under its name; or one for all.
    block
        How far the scores depend on one another: the mean length of the bootstrap's blocks, for
        Diebold-Mariano and the confidence set alike. By default, the root of the number of days.
    seed
        For the simulated p-values, and any paths. The other parameters are as for `backtest`.
    """
    entrants = Entrants.of(models)
    settings = checked_settings(
        entrants.models,
        entrants.levels(levels),
        window,
        side,
        engine,
        horizon=horizon,
        paths=paths,
        seed=seed,
        scaling=scaling,
    )
    entrants.check(settings)
    if proxy is not None and not settings.takes_proxy:
        raise SettingError(UNUSED_PROXY)
    settings.note_unused_window()
    by_series = test_days if isinstance(test_days, Mapping) else {"": test_days}
    design = StudyDesign(
        entrants,
        settings,
        WalkForward(refit_every, expanding, start, end, days_apart=step),
        Scoring(entrants.baseline(baseline), as_count(seed, "seed", 0), block),
        {
            str(k): as_count(days, "test_days", 1)
            for k, days in by_series.items()
            if days is not None
        },
    )
    reasons: list[str] = []
    warnings: list[str] = []

    def fail(name: str, why: str) -> None:
        reasons.append(f"{name}: {why}")

    def note(name: str, text: str) -> None:
        warnings.append(f"{name}: {text}")

    if isinstance(frame, Book):
        request = request_of(OneSeries(frame, proxy=proxy), settings.takes_proxy, corrections)
    else:
        hints, given = Hints(with_proxy=True), ManySeries(as_columns(frame), proxy=proxy)
        request = Request(hints=hints, given=given, corrections=corrections)

    def subjects() -> Iterator[Subject | Failure]:
        for subject in request.knowing(events, lead, closures, regressors).subjects(rename=False):
            if isinstance(subject, Failure):
                fail(subject.name, subject.message)
            else:
                warnings.extend(subject.reading_warnings)
            yield subject

    with on_cluster(scheduler):
        kept, show = design.folder(Path(folder) if folder else None), display.wanted(progress)
        study = run_study(subjects(), design, kept, as_jobs(n_jobs), show, fail, note)
    if study is None:
        raise DataError(f"No series could be run. {reasons[0]}")
    warn([*warnings, *(f"Left out {reason}" for reason in reasons)])
    return study
