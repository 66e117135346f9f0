"""The nightly job and its record, from Python."""

import json
import os
import sqlite3
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from garchevt.checks import as_date
from garchevt.data.grid.unpack import choices
from garchevt.data.hints import HintKeywords, Hints
from garchevt.data.sources.api import Names, as_names
from garchevt.data.sources.corrections import Corrections
from garchevt.data.sources.positions import PositionsSource
from garchevt.engine import progress as display
from garchevt.engine.cluster import on_cluster
from garchevt.engine.money import money_lost
from garchevt.engine.settings import (
    DEFAULT_LEVELS,
    DEFAULT_WINDOW,
    LOSS_SIGNS,
    Settings,
    checked_settings,
    each_side,
)
from garchevt.engine.workers import as_jobs
from garchevt.errors import SettingError
from garchevt.model import DEFAULT_MODEL, Model
from garchevt.record.store import open_store
from garchevt.runs.nightly.book_line import BOOK
from garchevt.runs.nightly.night import (
    DEFAULT_BACKFILL,
    DEFAULT_STALE_AFTER,
    Night,
    NightlySettings,
    run_night,
)
from garchevt.runs.request import Request
from garchevt.validation.record import DEFAULT_SEED

File = str | os.PathLike[str]
_HISTORY = """SELECT name AS series, lines.id AS line, unit, settings, as_of, level, var, es, mu,
    sigma, status, date, realized, var_error, es_error, var_amount, es_amount, revision, origin,
    made_at, version, fingerprint, parameters, basis,
    replace(f.corrections, char(10), '; ') AS corrections, dated AS positions_of
    FROM lines CROSS JOIN series ON series.id = series_id CROSS JOIN {} f ON line_id = lines.id
    JOIN measures ON measures.forecast_id = f.id LEFT JOIN outcomes ON outcomes.forecast_id = f.id
    LEFT JOIN held ON held.forecast_id = f.id
    WHERE name IN (SELECT value FROM json_each(?)) AND as_of BETWEEN ? AND ?
    ORDER BY lines.id, as_of, revision, level"""
_NUMBERS = "var es mu sigma realized var_error es_error var_amount es_amount position"


def nightly(
    files: File | Iterable[File],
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
    horizon: int = 1,
    paths: int | None = None,
    seed: int = DEFAULT_SEED,
    backfill: int = DEFAULT_BACKFILL,
    restate: bool = False,
    stale_after: int = DEFAULT_STALE_AFTER,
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
    **hints: Unpack[HintKeywords],
) -> Night:
    """Bring a store up to date with every series in some files or folders.

    Parameters
    ----------
    model, side
        One or several, each with a line of its own. `side` may be ``"both"``.
    sample
        Built-in series to record as well.
    weights, calendar
        A file of names and weights, to record that portfolio in place of its constituents, and
        the series whose dates are its days.
    corrections
        As for `read_returns`. The store keeps each ruling, and applies it on later nights too.
    positions
        A book, as for `forecast`, to record in place of its series. It goes by its file's name.
    proxy, proxy_kind
        For a model that takes one: a column and its kind, as for `read_proxy`, or ``"none"``. By
        default it is each file's true range.
    backfill
        The days of history that a new line starts with.
    restate
        Add a new revision of each forecast that the vendor's changes reach.
    stale_after
        The weekdays without data after which a series is stale.
    today
        Run as on this date, ignoring later rows. The rest are as for `backtest` and `read_returns`.
    """
    models = [model] if isinstance(model, str | Model) else list(model)
    book = {"horizon": horizon, "paths": paths, "seed": seed}
    sides = [
        checked_settings(models, levels, window, own, engine, position=size, **book)
        for own, size in each_side(side, position)
    ]
    routine = NightlySettings(
        backfill, restate, stale_after, today, every_series=not (column or series)
    )
    sources = [Path(x) for x in ([files] if isinstance(files, str | os.PathLike) else files)]
    told = Hints(as_names(column or None), as_names(series), kind, **hints)
    told = told.for_proxy(sides[0].takes_proxy, proxy, proxy_kind)
    book_file = Path(weights) if weights else None
    request = Request(
        sources, as_names(sample), told, corrections, book_file, calendar, [Path(store)], positions
    )
    with on_cluster(scheduler):
        show = display.wanted(progress)
        return run_night(request, Path(store), sides, routine, as_jobs(n_jobs), show)


def _as_table(found: sqlite3.Cursor) -> pd.DataFrame:
    return pd.DataFrame(found.fetchall(), columns=[column[0] for column in found.description])


def _described(settings: str) -> dict[str, Any]:
    given = json.loads(settings)
    own = {name: given[name] for name in ("side", "window", "horizon", "position")}
    return {"model": str(Model(given["model"], **given["tail"])), **own}


def _realized_amounts(table: pd.DataFrame) -> Any:
    """Give what each line's position made, as a backtest does."""
    amounts = np.full(len(table), np.nan)
    for rows in table.groupby("line").indices.values():
        side, size, unit = table.iloc[rows[0]][["side", "position", "unit"]]
        if pd.notna(size):
            settings = Settings((), (), 0, side, "", size=size, unit=unit)
            amounts[rows] = -money_lost(
                LOSS_SIGNS[side] * table["realized"].to_numpy()[rows], settings
            )
    return amounts


def history(
    store: File,
    series: str | Iterable[str] | None = None,
    *,
    start: Any = None,
    end: Any = None,
    current: bool = False,
) -> pd.DataFrame:
    """Give what a store holds, in a row per forecast, revision and level.

    `start` and `end` bound ``as_of``. With `current`, only the newest revisions are given.
    """
    bounds = (as_date(start, "start") if start else "", as_date(end, "end") if end else "9999")
    with open_store(Path(store), create=False) as opened:
        names = [name for (name,) in opened.execute("SELECT DISTINCT name FROM series")]
        wanted = [series] if isinstance(series, str) else list(series or names)
        if unknown := sorted(set(wanted) - set(names)):
            raise SettingError(f"{store} has no series {unknown[0]}. It has: {choices(names)}.")
        query = _HISTORY.format("current" if current else "forecasts")
        table = _as_table(opened.execute(query, (json.dumps(wanted), *bounds)))
    described = {text: _described(text) for text in table["settings"].unique()}
    for at, name in enumerate(("model", "side", "window", "horizon", "position"), 1):
        table.insert(at, name, [described[text][name] for text in table["settings"]])
    for name in ("settings", "corrections", "positions_of"):
        table[name] = table.pop(name)
    table = table.astype(dict.fromkeys(_NUMBERS.split(), float))
    table["realized_amount"] = _realized_amounts(table)
    table.loc[table.pop("basis") == BOOK, "position"] = np.nan
    breach = table["side"].map(LOSS_SIGNS) * table["realized"] > table["var"]
    known = table["realized"].notna() & table["var"].notna()
    table.insert(list(table).index("realized") + 1, "breach", breach.astype("boolean").where(known))
    return table.assign(
        **{
            x: pd.to_datetime(table[x], format="%Y-%m-%d")
            for x in ("as_of", "date", "positions_of")
        }
    )


def vendor_revisions(store: File) -> pd.DataFrame:
    """Give each change of history that was found."""
    query = """SELECT name AS series, date, old, new, found_at FROM revisions
        JOIN series ON series.id = series_id ORDER BY revisions.id"""
    with open_store(Path(store), create=False) as opened:
        return _as_table(opened.execute(query)).astype({"old": float, "new": float})


def stored_positions(store: File) -> pd.DataFrame:
    """Give the positions behind each of the books' current forecasts."""
    query = """SELECT DISTINCT name, as_of, dated, positions FROM series
        JOIN lines ON series_id = series.id JOIN current ON line_id = lines.id
        JOIN held ON forecast_id = current.id
        JOIN holdings ON holdings.id = holdings_id ORDER BY name, as_of"""
    with open_store(Path(store), create=False) as opened:
        rows = [(*day, *own) for *day, text in opened.execute(query) for own in json.loads(text)]
    return pd.DataFrame(
        rows, columns=["book", "date", "positions_of", "series", "amount", "group", "fx"]
    )
