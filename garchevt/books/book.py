"""A book of positions, as users hold it."""

import copy
import os
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from garchevt.books.risk import BookRisk, choose_table, table_by_horizon, unused_settings
from garchevt.books.subject import BookSubject, book_subject
from garchevt.checks import as_choice
from garchevt.data.hints import UNUSED_PROXY, Hints
from garchevt.data.returns.python_input import as_columns, as_constituent, up_to
from garchevt.data.returns.python_proxy import proxies_by_name, with_given_proxy
from garchevt.data.returns.reading import Failure, Reading
from garchevt.data.series.corrections import Ruling
from garchevt.data.sources.collection import data_files, read_collection
from garchevt.data.sources.corrections import Corrections, read_corrections
from garchevt.data.sources.positions import PositionsSource, read_positions, read_trades
from garchevt.engine.settings import (
    DEFAULT_LEVELS,
    DEFAULT_SEED,
    DEFAULT_WINDOW,
    Settings,
    settings_by_horizon,
)
from garchevt.errors import DataError, GarchEvtWarning, SettingError
from garchevt.market.exchanges import as_exchanges, with_exchanges
from garchevt.model import DEFAULT_MODEL, Model

_PARTS = {"position": "contributions", "group": "groups"}


def _paths(source: Any) -> list[Path]:
    """Give the files or folders that something names, if that is what it is."""
    items = source if isinstance(source, list | tuple) else [source]
    return [Path(item) for item in items if isinstance(item, str | os.PathLike)]


class Book:
    """Positions in money, and the prices that value them.

    `forecast`, `backtest`, `compare`, `diagnose` and `nightly` all take one in place of returns.

    Parameters
    ----------
    positions
        A file or frame of ``series, amount``, and optionally ``date, group, fx``; or a mapping.
    prices
        A column of prices or log returns for each series, as for `portfolio`. Or else files or
        folders of prices, whose highs and lows then serve the models that take a proxy.
    name
        By default that of the positions' file, or ``"book"``.
    unit, calendar, corrections
        As for `portfolio`.
    proxy
        A frame with a volatility proxy for each series that has one. With files it is the name of
        a column, or ``"none"``.
    exchange
        A code such as ``"XETR"``, or codes by series, where the dates do not tell it rightly.
    """

    def __init__(
        self,
        positions: PositionsSource,
        prices: Any,
        *,
        name: str | None = None,
        unit: str | None = None,
        calendar: Any = None,
        corrections: Corrections = None,
        proxy: Any = None,
        exchange: str | Iterable[str] | Mapping[str, str] | None = None,
    ) -> None:
        self._positions = read_positions(positions)
        if name is not None:
            self._positions = replace(self._positions, name=str(name))
        self._files = data_files(_paths(prices), exclude=_paths([positions, corrections]))
        if self._files and unit is not None:
            raise SettingError("A file shows its own unit. Leave out unit.")
        self._columns = {} if self._files else as_columns(prices)
        self._unit, self._proxy, self._rulings = unit, proxy, read_corrections(corrections)
        self._exchanges = as_exchanges(exchange)
        self._calendar = None if calendar is None else str(calendar)

    @property
    def name(self) -> str:
        """What it is called in tables, pages and the record."""
        return self._positions.name

    def __repr__(self) -> str:
        """Give its name and size."""
        *_, latest = self._positions.by_day.values()
        return f"Book({self.name!r}, {len(latest):,} positions)"

    def _read(
        self, as_of: Any, with_proxy: bool, rulings: Sequence[Ruling]
    ) -> Iterator[Reading | Failure]:
        if self._files:
            hints = Hints(as_of=as_of).for_proxy(
                with_proxy, self._proxy if with_proxy else None, None
            )
            yield from read_collection(self._files, (), hints, rulings, rename=False)
            return
        proxies = proxies_by_name(self._proxy if with_proxy else None, self._columns)
        for name, column in self._columns.items():
            try:
                known = up_to(column, as_of)
                reading = as_constituent(str(name), known, self._unit, rulings)
                reading = replace(reading, has_later_rows=len(known) < len(column))
                yield with_given_proxy(reading, proxies.get(name), wanted=True)
            except DataError as error:
                yield Failure(str(name), str(error))

    def _subject(
        self, with_proxy: bool, as_of: Any = None, standing: Iterable[Ruling] = ()
    ) -> BookSubject:
        """Read the prices up to a date. The book's own corrections override `standing` ones."""
        results = self._read(as_of, with_proxy, [*standing, *self._rulings])
        results = with_exchanges(results, self._exchanges, combined=True)
        return book_subject(results, self._positions, self._calendar, as_of)

    def _table(
        self,
        name: str | None,
        horizons: Sequence[Settings],
        as_of: Any,
        stress: Any = None,
        trades: PositionsSource = None,
    ) -> pd.DataFrame:
        """Give one of its tables, and warn the caller's caller of what is amiss."""
        proposed = None if trades is None else read_trades(trades)
        name = choose_table(name, proposed, stress)
        subject = self._subject(horizons[0].takes_proxy, as_of)
        risks = [BookRisk(subject, subject.settings_for(x), proposed, stress) for x in horizons]
        unused = unused_settings(name, horizons[0], stress)
        for text in (*risks[0].book.reading_warnings, *risks[0].warnings(name), *unused):
            warnings.warn(text, GarchEvtWarning, stacklevel=3)
        return table_by_horizon(risks, name)

    def after(self, trades: PositionsSource) -> "Book":
        """Give the book with some trades added. They are written as positions are."""
        traded = copy.copy(self)
        traded._positions = self._positions.after(read_trades(trades))
        return traded

    def forecast(
        self,
        model: str | Model = DEFAULT_MODEL,
        levels: ArrayLike = DEFAULT_LEVELS,
        window: int = DEFAULT_WINDOW,
        *,
        horizon: int | Iterable[int] = 1,
        paths: int | None = None,
        seed: int = DEFAULT_SEED,
        as_of: Any = None,
    ) -> pd.DataFrame:
        """Forecast VaR and ES in money, as `garchevt.forecast` describes."""
        horizons = settings_by_horizon(horizon, [model], levels, window, paths=paths, seed=seed)
        return self._table("forecast", horizons, as_of)

    def contributions(
        self,
        model: str | Model = DEFAULT_MODEL,
        levels: ArrayLike = DEFAULT_LEVELS,
        window: int = DEFAULT_WINDOW,
        *,
        by: str = "position",
        horizon: int | Iterable[int] = 1,
        paths: int | None = None,
        seed: int = DEFAULT_SEED,
        as_of: Any = None,
    ) -> pd.DataFrame:
        """Share the forecast out by ``"position"`` or by ``"group"``, in a row per part and level.

        For VaR and ES it gives the part's ``contribution``, its risk ``alone``, the difference as
        ``diversification``, and the change ``if_closed``.
        """
        horizons = settings_by_horizon(horizon, [model], levels, window, paths=paths, seed=seed)
        return self._table(_PARTS[as_choice(by, "by", _PARTS)], horizons, as_of)

    def stress(
        self,
        period: Any = None,
        levels: ArrayLike = DEFAULT_LEVELS,
        *,
        horizon: int | Iterable[int] = 1,
        as_of: Any = None,
    ) -> pd.DataFrame:
        """Give the historical VaR and ES between two dates; by default, in the worst 250 days."""
        horizons = settings_by_horizon(horizon, [DEFAULT_MODEL], levels, DEFAULT_WINDOW)
        return self._table("stress", horizons, as_of, period)

    def worst_days(
        self, period: Any = None, *, horizon: int | Iterable[int] = 1, as_of: Any = None
    ) -> pd.DataFrame:
        """List its ten largest losses between two dates; by default, in all the history."""
        horizons = settings_by_horizon(horizon, [DEFAULT_MODEL], DEFAULT_LEVELS, DEFAULT_WINDOW)
        return self._table("worst-days", horizons, as_of, period)


def as_book(
    data: Any, positions: PositionsSource, with_proxy: bool, **settings: Any
) -> Book | None:
    """Give the book that a function's arguments describe, if any. `settings` are `Book`'s."""
    named = [name for name, setting in settings.items() if setting is not None]
    if isinstance(data, Book):
        if named or positions is not None:
            raise SettingError(f"Give {[*named, 'positions'][0]} to Book, and leave it out here.")
        return data
    if positions is None:
        refuse_without_book(calendar=settings.get("calendar"))
        return None
    if "proxy" in named and not with_proxy:
        raise SettingError(UNUSED_PROXY)
    return Book(positions, data, **settings)


def refuse_without_book(**settings: Any) -> None:
    """Refuse the settings that are for a book alone."""
    for name, setting in settings.items():
        is_default_table = name == "table" and setting == "forecast"
        if setting is not None and not is_default_table:
            raise SettingError(f"{name} is for a book. Give its positions, or leave that out.")
