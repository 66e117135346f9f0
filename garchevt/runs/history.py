"""What a store holds, from Python."""

import json
import os
import sqlite3
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from garchevt.books.mandate import LIMITS_USED, RATIOS, Mandate
from garchevt.books.risk import BookRisk
from garchevt.books.subject import BOOK, BookSubject
from garchevt.checks import as_date
from garchevt.data.days import date_of, day_of, label
from garchevt.data.grid.unpack import choices
from garchevt.data.holdings import Positions
from garchevt.engine.money import money_lost
from garchevt.engine.settings import LOSS_SIGNS, Settings, checked_settings, main_level
from garchevt.engine.subject import OWN
from garchevt.errors import GarchEvtError, SettingError
from garchevt.market.market import Market
from garchevt.model import Model
from garchevt.record.positions import published_positions
from garchevt.record.series import KeptSeries, kept_inputs, standing_rulings
from garchevt.record.store import open_store
from garchevt.record.tables import (
    forecasts_table,
    positions_table,
    revisions_table,
    scenarios_table,
    series_names,
)
from garchevt.runs.nightly.reconcile import kept_reading

File = str | os.PathLike[str]
_NUMBERS = "var es mu sigma realized var_error es_error var_amount es_amount position"


def _described(settings: str) -> dict[str, Any]:
    stored = json.loads(settings)
    shown = {name: stored[name] for name in ("side", "window", "horizon", "position")}
    return {"model": stored.get("label") or str(Model(stored["model"], **stored["tail"])), **shown}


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


def _with_fund_columns(table: pd.DataFrame) -> pd.DataFrame:
    """Put last the columns that only some books have, and leave out those that none has."""
    mandates = {text: Mandate.from_text(text) for text in table["mandate"].fillna("").unique()}
    currency = table.pop("mandate").fillna("").map(lambda text: mandates[text].currency or None)
    columns = {name: table.pop(name).astype(float) for name in RATIOS}
    columns |= {"currency": currency, "contributors": table.pop("contributors")}
    return table.assign(**{name: x for name, x in columns.items() if x.notna().any()})


def _limit_applies(table: pd.DataFrame) -> "pd.Series[bool]":
    """Mark the rows of each night's longest horizon, at their line's level nearest 99%.

    A line that was backfilled later does not change what an earlier night was held against.
    """
    night = [table["series"], table["as_of"]]
    was_run = table.groupby(["line", "as_of"])["origin"].transform("first") != "backfilled"
    longest = table["horizon"].where(was_run).groupby(night).transform("max")
    longest = longest.fillna(table["horizon"].groupby(night).transform("max"))
    level = table.groupby("line")["level"].transform(lambda levels: main_level(levels.unique()))
    has_limit = table[table.columns.intersection(list(LIMITS_USED))].notna().any(axis=1)
    has_limit |= table["status"] == "no_nav"
    return has_limit & (table["horizon"] == longest) & (table["level"] == level)


def _bounds(start: Any, end: Any) -> tuple[str, str]:
    return as_date(start, "start") if start else "", as_date(end, "end") if end else "9999"


def history(
    store: File,
    series: str | Iterable[str] | None = None,
    *,
    start: Any = None,
    end: Any = None,
    current: bool = False,
) -> pd.DataFrame:
    """Give what a store holds, in a row per forecast, revision and level.

    `start` and `end` bound ``as_of``. With `current`, only the newest revisions are given. If a
    book has a limit, ``limit_applies`` marks the rows that it was held against.
    """
    with open_store(Path(store), create=False) as opened:
        names = series_names(opened)
        wanted = [series] if isinstance(series, str) else list(series or names)
        if unknown := sorted(set(wanted) - set(names)):
            raise SettingError(f"{store} has no series {unknown[0]}. It has: {choices(names)}.")
        table = forecasts_table(opened, wanted, *_bounds(start, end), current)
    described = {text: _described(text) for text in table["settings"].unique()}
    for place, name in enumerate(("model", "side", "window", "horizon", "position"), 1):
        table.insert(place, name, [described[text][name] for text in table["settings"]])
    for name in ("settings", "corrections", "positions_of"):
        table[name] = table.pop(name)
    table = table.astype(dict.fromkeys(_NUMBERS.split(), float))
    table["realized_amount"] = _realized_amounts(table)
    table["provisional"] = table.pop("provisional").astype(bool)
    for name in ("carried", "code"):
        table[name] = table.pop(name)
    table = _with_fund_columns(table)
    if any(name in table for name in LIMITS_USED):
        table["limit_applies"] = _limit_applies(table)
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


class Closing(NamedTuple):
    """A book at its last close in a period.

    Attributes
    ----------
    var, scenarios
        As that night published them, at its longest horizon.
    risk, obstacle
        The book, made again from the inputs that the store keeps; or else why it cannot be.
    """

    as_of: str
    var: float
    scenarios: pd.DataFrame
    risk: BookRisk | None
    obstacle: str = ""


class Period(NamedTuple):
    """What a periodic report needs: the whole `record` up to its end, and each book's close."""

    record: pd.DataFrame
    start: pd.Timestamp
    end: pd.Timestamp
    closings: dict[str, Closing]

    def has(self, dates: "pd.Series[pd.Timestamp]") -> "pd.Series[bool]":
        """Mark the dates that fall in it."""
        return dates.between(self.start, self.end)


def _up_to(series: KeptSeries, close: int) -> KeptSeries:
    beside = {name: values.some(values.days <= close) for name, values in series.beside.items()}
    return series._replace(values=series.values.some(series.values.days <= close), beside=beside)


def _kept_book(store: sqlite3.Connection, name: str, line: int, close: int) -> BookSubject:
    """Put together what a line held at a close, on the prices that the store last saw."""
    kept, rulings = kept_inputs(store, name, BOOK, date_of(close)), standing_rulings(store)
    held = published_positions(store, line, close)[close]
    readings = [
        replace(kept_reading(key, _up_to(series, close), rulings), rescalings=series.rescalings)
        for key, series in kept.series.items()
        if key != OWN and (series.values.days <= close).sum() > 2
    ]
    market, days = Market(readings, None), kept.series[OWN].values.days
    market.days = days[days <= close]
    positions = Positions(name, {min(held.dated, close): held.holdings})
    return BookSubject(market, positions, Mandate(Mandate.from_text(held.mandate).currency))


def _closing(store: sqlite3.Connection, rows: pd.DataFrame) -> Closing:
    """Take a book's last day among some rows, under its first line of the longest horizon."""
    rows = rows[rows["as_of"] == rows["as_of"].max()]
    rows = rows[rows["line"] == rows["line"][rows["horizon"].idxmax()]]
    row = rows[rows["level"] == main_level(rows["level"].unique())].iloc[-1]
    name, as_of, stored = row["series"], label(row["as_of"]), json.loads(row["settings"])
    closing = Closing(as_of, row["var"], scenarios_table(store, name, as_of), None)
    if stored.keys() & {"definition", "events", "lead", "regressors"}:
        obstacle = "The store does not keep all that this model needs. See that night's page."
        return closing._replace(obstacle=obstacle)
    horizon, paths = stored["horizon"], stored["paths"]
    try:
        settings = checked_settings(
            [Model(stored["model"], **stored["tail"])],
            stored["levels"],
            stored["window"],
            engine=stored["engine"],
            horizon=horizon,
            paths=paths,
            seed=stored["seed"],
            scaling="sqrt" if horizon > 1 and not paths else None,
        )
        book = _kept_book(store, name, int(row["line"]), day_of(as_of))
        risk = BookRisk(book, book.settings_for(settings))
        risk.forecast  # noqa: B018  (which checks that it can be made)
    except GarchEvtError as error:
        return closing._replace(obstacle=str(error))
    return closing._replace(risk=risk)


def stored_period(store: File, series: Iterable[str] | None, start: Any, end: Any) -> Period:
    """Read a period of the record."""
    record, (since, until) = history(store, series, end=end), _bounds(start, end)
    first = pd.Timestamp(since) if start else pd.Timestamp.min
    period = Period(record, first, pd.Timestamp(until) if end else pd.Timestamp.max, {})
    newest = record.drop_duplicates(["line", "as_of", "level"], keep="last")
    books = newest[newest["positions_of"].notna() & period.has(newest["as_of"])]
    with open_store(Path(store), create=False) as opened:
        closings = {str(name): _closing(opened, rows) for name, rows in books.groupby("series")}
    return period._replace(closings=closings)


def vendor_revisions(store: File, start: Any, end: Any) -> pd.DataFrame:
    """Give each change of history that was found."""
    with open_store(Path(store), create=False) as opened:
        return revisions_table(opened, *_bounds(start, end))


def stored_positions(store: File, start: Any, end: Any) -> pd.DataFrame:
    """Give the positions behind each of the books' current forecasts."""
    with open_store(Path(store), create=False) as opened:
        return positions_table(opened, *_bounds(start, end))
