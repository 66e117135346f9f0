"""Run a study, for the function and the command alike."""

import contextlib
import itertools
import os
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from garchevt.checks import as_count
from garchevt.data.hints import UNUSED_PROXY
from garchevt.data.returns.python_input import as_columns, as_pandas, as_reading, warn_of
from garchevt.data.returns.python_proxy import with_given_proxy
from garchevt.data.returns.reading import Failure, Reading
from garchevt.data.sources.corrections import Corrections, read_corrections
from garchevt.engine import progress as display
from garchevt.engine.cluster import on_cluster, on_this_machine
from garchevt.engine.schedule import WalkForward, days_to_forecast, require_returns
from garchevt.engine.settings import DEFAULT_LEVELS, DEFAULT_WINDOW, Settings, checked_settings
from garchevt.engine.workers import as_jobs, remote_workers, run_remotely
from garchevt.errors import DataError, GarchEvtError, GarchEvtWarning, SettingError
from garchevt.model import Model
from garchevt.runs.rolling import walk_forward
from garchevt.runs.study import (
    DEFAULT_MODELS,
    Study,
    Tables,
    all_forecasts,
    assess,
    choose_baseline,
    gather,
)
from garchevt.runs.study_folder import StudyFolder
from garchevt.validation.record import DEFAULT_SEED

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

    settings: Settings
    walk: WalkForward
    baseline: str
    seed: int
    test_days: Mapping[str, int] = field(default_factory=dict)
    keep_forecasts: bool = True

    def tested_part(self, reading: Reading) -> Reading:
        """Cut a series to its test days and the window before them."""
        window = self.settings.window
        if not (days := self.test_days.get(reading.name, self.test_days.get(""))):
            return reading
        stop = days_to_forecast(reading.returns.index, window, None, self.walk.end).stop
        require_returns(stop, window, spare=days)
        return reading.part(stop - days - window, stop)

    def folder(self, path: Path | None) -> StudyFolder | None:
        """Open a folder to keep the work in."""
        return (
            StudyFolder(path, self.settings, self.walk, self.baseline, self.seed) if path else None
        )

    def tables(self, reading: Reading, n_jobs: int, show: bool) -> Tables:
        """Backtest and assess one series."""
        tracks = walk_forward(reading, self.settings, self.walk, n_jobs, show)
        found = assess(reading.name, tracks, self.baseline, self.seed, n_jobs)
        return found | (
            {"forecasts": all_forecasts(reading.name, tracks)} if self.keep_forecasts else {}
        )


def _on_a_worker(
    design: StudyDesign, folder: StudyFolder | None, whole: Reading
) -> tuple[Tables | str | None, StudyFolder | None]:
    """Run a whole series and its tests, unless there is a folder that this worker cannot see."""
    if folder and not folder.is_shared:
        return None, None
    with on_this_machine():
        return _attempt(design, folder, whole, 1, False), folder


def _on_workers(
    design: StudyDesign, folder: StudyFolder | None, readings: list[Reading], show: bool
) -> Iterator[Tables | str]:
    with folder.for_workers() if folder else contextlib.nullcontext() as sent:
        results = run_remotely(partial(_on_a_worker, design, sent, x) for x in readings)
    for reading, (found, returned) in zip(readings, results, strict=True):
        if folder and returned:
            folder.take_in(returned)
        yield _attempt(design, folder, reading, -1, show) if found is None else found


def _attempt(
    design: StudyDesign, folder: StudyFolder | None, whole: Reading, n_jobs: int, show: bool
) -> Tables | str:
    """Give a series' tables, or why it cannot be run."""
    try:
        return (folder.run if folder else design.tables)(design.tested_part(whole), n_jobs, show)
    except GarchEvtError as error:
        return str(error)


def run_study(
    results: Iterable[Reading | Failure],
    design: StudyDesign,
    folder: StudyFolder | None,
    n_jobs: int,
    show: bool,
    on_failure: Callable[[str, str], None],
) -> Study | None:
    """Run each series, and tell of any that fails here. If all have failed, there is no study."""
    parts, failures, seen = [], {}, {""}
    workers, results = remote_workers(), iter(results)
    while group := list(itertools.islice(results, max(_SERIES_A_WORKER * workers, 1))):
        readings = [x for x in group if isinstance(x, Reading)]
        if 0 < workers <= len(readings):
            done = _on_workers(design, folder, readings, show)
        else:
            done = (_attempt(design, folder, x, n_jobs, show) for x in readings)
        for result in group:
            seen.add(result.name)
            if isinstance(result, Failure):
                failures[result.name] = result.message
            elif isinstance(found := next(done), str):
                failures[result.name] = found
                on_failure(result.name, found)
            else:
                parts.append(found)
    for name in sorted(design.test_days.keys() - seen):
        failures[name] = "It has test days, but is not among the series."
        on_failure(name, failures[name])
    if not parts:
        return None
    study = gather(parts, failures, design.baseline)
    if folder:
        folder.finish(study)
    return study


def _readings(
    frame: Any, proxy: Any, corrections: Corrections, on_failure: Callable[[str, str], None]
) -> Iterator[Reading | Failure]:
    rulings, columns = read_corrections(corrections), as_columns(frame)
    proxies = dict.fromkeys(columns, proxy)
    if isinstance(proxy := as_pandas(proxy), pd.DataFrame | Mapping):
        proxies = dict(proxy.items())
        if not proxies.keys() & columns.keys():
            raise DataError("No proxy has the name of a series. Name each after its series.")
    for name, returns in columns.items():
        try:
            reading = as_reading(returns, rulings, name=str(name))
            reading = with_given_proxy(reading, proxies.get(name), wanted=True)
        except GarchEvtError as error:
            on_failure(str(name), str(error))
            yield Failure(str(name), str(error))
        else:
            yield warn_of(reading, stacklevel=5)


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
    engine: str = "numba",
    test_days: int | Mapping[Any, int] | None = None,
    folder: str | os.PathLike[str] | None = None,
    proxy: pd.DataFrame | Mapping[Any, ArrayLike] | ArrayLike | None = None,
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
    test_days
        Test only this many of the last days: of every series, or by name.
    folder
        Keep the work and the tables there, and resume from it. The forecasts are then files there.
    proxy
        A volatility proxy for each series that has one, under its name; or one for all.
    seed
        For the simulated p-values. The other parameters are as for `backtest`.
    """
    models = [models] if isinstance(models, str | Model) else models
    settings = checked_settings(models, levels, window, side, engine)
    if proxy is not None and not settings.takes_proxy:
        raise SettingError(UNUSED_PROXY)
    by_series = test_days if isinstance(test_days, Mapping) else {"": test_days}
    design = StudyDesign(
        settings,
        WalkForward(refit_every, expanding, start, end),
        choose_baseline(settings, baseline),
        as_count(seed, "seed", 0),
        {
            str(k): as_count(days, "test_days", 1)
            for k, days in by_series.items()
            if days is not None
        },
    )
    reasons: list[str] = []

    def fail(name: str, why: str) -> None:
        reasons.append(f"{name}: {why}")

    with on_cluster(scheduler):
        results, kept = (
            _readings(frame, proxy, corrections, fail),
            design.folder(Path(folder) if folder else None),
        )
        study = run_study(results, design, kept, as_jobs(n_jobs), display.wanted(progress), fail)
    if study is None:
        raise DataError(f"No series could be run. {reasons[0]}")
    for reason in reasons:
        warnings.warn(f"Left out {reason}", GarchEvtWarning, stacklevel=2)
    return study
