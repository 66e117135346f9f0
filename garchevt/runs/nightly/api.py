"""The nightly job, from Python."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, Unpack

from numpy.typing import ArrayLike

from garchevt.books.assembly import BookSettings
from garchevt.data.hints import HintKeywords, Hints
from garchevt.data.sources.api import Names, as_names
from garchevt.data.sources.corrections import Corrections
from garchevt.data.sources.positions import PositionsSource
from garchevt.data.sources.scenarios import read_scenarios
from garchevt.engine import progress as display
from garchevt.engine.cluster import on_cluster
from garchevt.engine.settings import (
    DEFAULT_LEVELS,
    DEFAULT_SEED,
    DEFAULT_WINDOW,
    each_side,
    settings_by_horizon,
)
from garchevt.engine.workers import as_jobs
from garchevt.errors import SettingError
from garchevt.market.exchanges import as_exchanges
from garchevt.model import DEFAULT_MODEL, Model
from garchevt.runs.book import Book, refuse_beside_book, refuse_without_book
from garchevt.runs.nightly.night import (
    DEFAULT_BACKFILL,
    NightlySettings,
    run_night,
)
from garchevt.runs.nightly.result import Night
from garchevt.runs.request import Request

File = str | os.PathLike[str]


def nightly(
    files: File | Iterable[File] | Book,
    store: File,
    model: str | Model | Iterable[str | Model] = DEFAULT_MODEL,
    levels: ArrayLike = DEFAULT_LEVELS,
    window: int = DEFAULT_WINDOW,
    *,
    column: Names = None,
    kind: str | None = None,
    weights: File | None = None,
    side: str | Iterable[str] | None = None,
    position: float | None = None,
    horizon: int | Iterable[int] = 1,
    paths: int | None = None,
    seed: int = DEFAULT_SEED,
    backfill: int = DEFAULT_BACKFILL,
    restate: bool = False,
    stale_after: int | None = None,
    today: Any = None,
    n_jobs: int = -1,
    scheduler: str | None = None,
    progress: bool | None = None,
    calendar: str | None = None,
    corrections: Corrections = None,
    series: Names = None,
    sample: Names = None,
    engine: str = "numba",
    proxy: str | None = None,
    proxy_kind: str | None = None,
    positions: PositionsSource = None,
    name: str | None = None,
    scaling: str | None = None,
    events: Any = None,
    lead: Any = None,
    exchange: str | Iterable[str] | Mapping[str, str] | None = None,
    instruments: Any = None,
    currency: str | None = None,
    nav: Any = None,
    limit: float | str | None = None,
    benchmark: Any = None,
    relative_limit: float | None = None,
    closures: Any = None,
    layout: Any = None,
    regressors: Any = None,
    warn_at: float | str | None = None,
    scenarios: Any = None,
    **hints: Unpack[HintKeywords],
) -> Night:
    """Bring a store up to date with every series in some files or folders, or with a `Book`.

    Parameters
    ----------
    model, side, horizon
        One or several, each with a line of its own. `side` may be ``"both"``.
    sample
        Built-in series to record as well.
    weights, calendar
        A file of names and weights, to record that portfolio in place of its constituents, and
        the series whose dates are its days.
    corrections
        As for `read_returns`. The store keeps each ruling, and applies it on later nights too.
    positions
        A book, as for `forecast`, to record in place of its series.
    instruments, layout, currency, nav, limit, benchmark, relative_limit, warn_at
        For the book of `positions`, as for `Book`.
    scenarios
        As for `Book.scenarios`. The store keeps each night's results, for the periodic report.
    name
        In the record, of the book, the portfolio or the only series. By default it is its file's.
    exchange
        A code such as ``"XETR"``, or codes by series, where the dates do not tell it rightly.
    proxy, proxy_kind
        For a model that takes one: a column and its kind, as for `read_proxy`, or ``"none"``. By
        default it is each file's true range.
    events, lead, closures, regressors
        As for `forecast`. With files, the lead may be a file, or the name of a series.
    backfill
        The days of history that a new line starts with.
    restate
        Add a new revision of each forecast that a changed price, a late one or corrected positions
        reach.
    stale_after
        The open days without a price that are allowed. By default none are; or three weekdays, if
        no exchange's calendar fits.
    today
        Run as on this date, ignoring later rows. The rest are as for `backtest` and `read_returns`.
    """
    models = [model] if isinstance(model, str | Model) else list(model)
    simulation = {"paths": paths, "seed": seed, "scaling": scaling}
    sides = [
        settings
        for its_side, size in each_side(side, position)
        for settings in settings_by_horizon(
            horizon, models, levels, window, its_side, engine, position=size, **simulation
        )
    ]
    sides[0].note_unused_window()
    with_proxy = sides[0].takes_proxy
    settings = NightlySettings(backfill, restate, stale_after, today)
    of_the_fund: dict[str, Any] = {
        "instruments": instruments,
        "layout": layout,
        "currency": currency,
        "nav": nav,
        "limit": limit,
        "benchmark": benchmark,
        "relative_limit": relative_limit,
        "warn_at": warn_at,
    }
    if isinstance(files, Book):
        book = files
        of_files: dict[str, object] = {
            "column": column,
            "kind": kind,
            "weights": weights,
            "series": series,
        }
        of_files |= {"sample": sample, "proxy_kind": proxy_kind, **hints}
        if unused := [key for key, value in of_files.items() if value is not None]:
            raise SettingError(f"{unused[0]} is for reading files, which Book does. Leave it out.")
        refuse_beside_book(
            calendar=calendar,
            corrections=corrections,
            proxy=proxy,
            name=name,
            exchange=exchange,
            **of_the_fund,
            positions=positions,
        )
        request = book._request(with_proxy, settings.today).knowing(
            events, lead, closures, regressors
        )
    else:
        if positions is None:
            refuse_without_book(**of_the_fund, scenarios=scenarios)
        sources = [Path(x) for x in ([files] if isinstance(files, str | os.PathLike) else files)]
        for_reader = Hints(
            as_names(column or None), as_names(series), kind, as_of=settings.today, **hints
        )
        request = Request(
            paths=sources,
            samples=as_names(sample),
            hints=for_reader.for_proxy(with_proxy, proxy, proxy_kind),
            corrections=corrections,
            weights=Path(weights) if weights else None,
            calendar=calendar,
            outputs=[Path(store)],
            book=None
            if positions is None
            else BookSettings(positions, name=name, calendar=calendar, **of_the_fund),
            name=name,
            exchanges=as_exchanges(exchange),
            events=events,
            lead=lead,
            closures=closures,
            regressors=regressors,
        )
    jobs, show = as_jobs(n_jobs), display.wanted(progress)
    if isinstance(scenarios, str | os.PathLike):
        request = replace(request, questions=[Path(scenarios)])
    asked = None if scenarios is None else read_scenarios(scenarios, request.hints)
    running = run_night(request, Path(store), sides, settings, jobs, show, scenarios=asked)
    with on_cluster(scheduler), running as night:
        return night
