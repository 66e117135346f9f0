"""A book of positions, as users hold it."""

import copy
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from garchevt.books.assembly import BookSettings
from garchevt.books.risk import BookRisk, Questions, table_by_horizon, warnings_by_horizon
from garchevt.books.subject import BookSubject
from garchevt.checks import as_choice, as_count
from garchevt.data.hints import UNUSED_PROXY, Hints
from garchevt.data.returns.python_input import as_columns
from garchevt.data.sources.collection import data_files
from garchevt.data.sources.corrections import Corrections, read_corrections
from garchevt.data.sources.file import series_name
from garchevt.data.sources.given import ManySeries, OneSeries
from garchevt.data.sources.positions import PositionsSource
from garchevt.data.sources.scenarios import read_scenarios
from garchevt.engine.settings import (
    DEFAULT_LEVELS,
    DEFAULT_SEED,
    DEFAULT_WINDOW,
    SHORTEST_WINDOW,
    Settings,
    checked_settings,
    settings_by_horizon,
)
from garchevt.errors import SettingError
from garchevt.findings import warn
from garchevt.market.exchanges import as_exchanges
from garchevt.model import DEFAULT_MODEL, Model
from garchevt.runs.request import Request

_PARTS = {"position": "contributions", "group": "groups"}
_ANY_SETTINGS = checked_settings([DEFAULT_MODEL], DEFAULT_LEVELS, DEFAULT_WINDOW)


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
        A broker's file, or a file or frame of ``series, amount`` and any of ``date, group, kind,
        quantity, multiplier, currency, fx, duration, dv01``; or a mapping from series to amount.
    prices
        A column of prices or log returns for each series, as for `portfolio`. Or else files or
        folders of prices, whose highs and lows then serve the models that take a proxy.
    instruments
        What each held name is: a file or frame of ``name`` and any of ``series, kind, currency,
        multiplier, duration, dv01, unit_dv01, exposure, stand_in, group, exchange, fx``; or a
        mapping from name to series.
    currency
        The book's. Each rate is then found among the prices by its name, such as EURUSD.
    nav
        An amount, or ``"total"`` for the sum of the market values. Or else one for each date: a
        file or frame of ``date, nav``, a dated series or a mapping. A day that it lacks has the
        status ``no_nav``. Forecasts gain ``var_of_nav`` and ``es_of_nav``.
    name
        By default that of the positions' file, or ``"book"``.
    limit
        On VaR: an amount, or a share of NAV such as ``"20%"``. Forecasts gain ``limit_used``.
    benchmark, relative_limit
        A series, or weights as a file or a mapping. Forecasts gain ``relative_var``, their VaR over
        that of the NAV held in it; and with a limit on that, such as 2, ``relative_limit_used``.
    warn_at
        The use of either limit, such as ``"80%"``, from which `nightly` asks for attention.
    unit, calendar, corrections
        As for `portfolio`.
    proxy
        A frame with a volatility proxy for each series that has one. With files it is the name of
        a column, or ``"none"``.
    exchange
        A code such as ``"XETR"``, or codes by series, where the dates do not tell it rightly.
    closures
        As for `forecast`.
    layout
        How the positions are to be read: a TOML file or a mapping, with any of ``sheet, section,
        rows, unit, currency, skip, columns, where``.
    """

    def __init__(
        self,
        positions: PositionsSource,
        prices: Any,
        instruments: Any = None,
        currency: str | None = None,
        nav: Any = None,
        name: str | None = None,
        *,
        limit: float | str | None = None,
        benchmark: Any = None,
        relative_limit: float | None = None,
        unit: str | None = None,
        calendar: Any = None,
        corrections: Corrections = None,
        proxy: Any = None,
        exchange: str | Iterable[str] | Mapping[str, str] | None = None,
        closures: Any = None,
        layout: Any = None,
        warn_at: float | str | None = None,
    ) -> None:
        self._settings = BookSettings(
            positions=copy.copy(positions),
            instruments=copy.copy(instruments),
            currency=currency,
            nav=copy.copy(nav),
            name=None if name is None else str(name),
            calendar=None if calendar is None else str(calendar),
            limit=limit,
            benchmark=benchmark,
            relative_limit=relative_limit,
            layout=copy.deepcopy(layout),
            warn_at=warn_at,
        )
        side_files = self._settings.files + _paths([corrections, closures])
        self._files = data_files(_paths(prices), exclude=side_files)
        if self._files and unit is not None:
            raise SettingError("A file shows its own unit. Leave out unit.")
        self._columns = {} if self._files else as_columns(prices)
        self._unit, self._proxy, self._rulings = unit, proxy, read_corrections(corrections)
        self._exchanges, self._closures = as_exchanges(exchange), copy.copy(closures)
        self._trades: tuple[PositionsSource, ...] = ()

    @property
    def name(self) -> str:
        """What it is called in tables, pages and the record."""
        files = _paths(self._settings.positions)
        return self._settings.name or (series_name(files[0]) if files else "book")

    def __repr__(self) -> str:
        """Give its name."""
        return f"Book({self.name!r})"

    def _request(self, with_proxy: bool, as_of: Any = None) -> Request:
        """Ask for its prices up to a date."""
        hints, given = Hints(as_of=as_of, with_proxy=with_proxy), None
        if self._files:
            hints = hints.for_proxy(with_proxy, self._proxy if with_proxy else None, None)
        else:
            given = ManySeries(self._columns, self._unit, self._proxy, may_be_prices=True)
        return Request(
            self._files,
            hints=hints,
            given=given,
            rulings=self._rulings,
            book=self._settings,
            trades=self._trades,
            exchanges=self._exchanges,
            closures=self._closures,
        )

    def _table(
        self,
        name: str,
        horizons: Sequence[Settings],
        as_of: Any,
        stress: Any = None,
        scenarios: Any = None,
        hedge_with: Sequence[str] = (),
    ) -> pd.DataFrame:
        horizons[0].note_unused_window(stacklevel=4)
        book = self._request(horizons[0].takes_proxy, as_of).subject()
        assert isinstance(book, BookSubject)
        questions = Questions(
            None, stress, None if scenarios is None else read_scenarios(scenarios), hedge_with
        )
        return book_table(book, name, horizons, questions, stacklevel=5)

    def after(self, trades: PositionsSource) -> "Book":
        """Give the book with some trades added. They are written as positions are."""
        traded = copy.copy(self)
        traded._trades = (*self._trades, copy.copy(trades))
        return traded

    def positions(self, *, as_of: Any = None) -> pd.DataFrame:
        """List it as it was read and valued. ``attrs["source"]`` says which columns were used."""
        return self._table("positions", [_ANY_SETTINGS], as_of)

    def scenarios(
        self, scenarios: Any, window: int = DEFAULT_WINDOW, *, as_of: Any = None
    ) -> pd.DataFrame:
        """Give its P&L in each scenario, alone and with the moves of related series.

        Parameters
        ----------
        scenarios
            A file or frame of ``scenario, series, shock`` or of ``scenario, start, end``. Or a
            mapping, such as ``{"crash": {"equities": "-20%", "us10y": "+100bp"}}``. A shock may
            name a group.
        window
            The days over which the series that are not shocked are regressed on those that are.
        """
        settings = replace(_ANY_SETTINGS, window=as_count(window, "window", SHORTEST_WINDOW))
        return self._table("scenarios", [settings], as_of, scenarios=scenarios)

    def forecast(
        self,
        model: str | Model = DEFAULT_MODEL,
        levels: ArrayLike = DEFAULT_LEVELS,
        window: int = DEFAULT_WINDOW,
        *,
        horizon: int | Iterable[int] = 1,
        paths: int | None = None,
        seed: int = DEFAULT_SEED,
        scaling: str | None = None,
        as_of: Any = None,
    ) -> pd.DataFrame:
        """Forecast VaR and ES in money, as `garchevt.forecast` describes."""
        horizons = settings_by_horizon(
            horizon, [model], levels, window, paths=paths, seed=seed, scaling=scaling
        )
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
        scaling: str | None = None,
        as_of: Any = None,
    ) -> pd.DataFrame:
        """Share the forecast out by ``"position"`` or by ``"group"``, in a row per part and level.

        For VaR and ES it gives the part's ``contribution``, its risk ``alone``, the difference as
        ``diversification``, and the change ``if_closed``.
        """
        horizons = settings_by_horizon(
            horizon, [model], levels, window, paths=paths, seed=seed, scaling=scaling
        )
        return self._table(_PARTS[as_choice(by, "by", _PARTS)], horizons, as_of)

    def hedges(
        self,
        model: str | Model = DEFAULT_MODEL,
        levels: ArrayLike = DEFAULT_LEVELS,
        window: int = DEFAULT_WINDOW,
        *,
        series: str | Iterable[str] = (),
        horizon: int | Iterable[int] = 1,
        paths: int | None = None,
        seed: int = DEFAULT_SEED,
        scaling: str | None = None,
        as_of: Any = None,
    ) -> pd.DataFrame:
        """Find the trade that lowers VaR most in each position, or in each of some `series`.

        A row gives the ``trade``, as an amount in the book's currency, and ``var_after``. With a
        limit, ``trade_to_limit`` is the smallest that meets it. The VaR is the one that a limit is
        held against: at the level nearest to 99%, and the longest horizon.
        """
        horizons = settings_by_horizon(
            horizon, [model], levels, window, paths=paths, seed=seed, scaling=scaling
        )
        names = [series] if isinstance(series, str) else [*map(str, series)]
        return self._table("hedges", horizons, as_of, hedge_with=names)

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


def book_table(
    book: BookSubject,
    name: str | None,
    horizons: Sequence[Settings],
    questions: Questions,
    stacklevel: int,
) -> pd.DataFrame:
    """Give one of a book's tables, and warn the user's code of what is amiss."""
    name = questions.table(name)
    risks = [BookRisk(book, book.settings_for(x), questions) for x in horizons]
    unused = questions.unused(name, horizons[0])
    warn([*risks[0].book.reading_warnings, *warnings_by_horizon(risks, name), *unused], stacklevel)
    table = table_by_horizon(risks, name)
    if name == "positions":
        table.attrs["source"] = " ".join(risks[0].book.position_notes)
    return table


def refuse_beside_book(**settings: Any) -> None:
    """Refuse the settings that a `Book` has of its own."""
    for name, setting in settings.items():
        if setting is not None:
            raise SettingError(f"Give {name} to Book, and leave it out here.")


def request_of(
    series: OneSeries,
    with_proxy: bool,
    corrections: Corrections,
    *,
    positions: PositionsSource = None,
    calendar: Any = None,
    as_of: Any = None,
    events: Any = None,
    lead: Any = None,
    closures: Any = None,
    regressors: Any = None,
) -> Request:
    """Take a function's arguments. Its returns may be a `Book`, or the prices for `positions`."""
    data, unit, proxy = series.returns, series.unit, series.proxy
    if isinstance(data, Book):
        refuse_beside_book(
            calendar=calendar, unit=unit, corrections=corrections, proxy=proxy, positions=positions
        )
    elif positions is not None:
        if proxy is not None and not with_proxy:
            raise SettingError(UNUSED_PROXY)
        data = Book(
            positions, data, unit=unit, calendar=calendar, corrections=corrections, proxy=proxy
        )
    if isinstance(data, Book):
        request = data._request(with_proxy, as_of)
    else:
        refuse_without_book(calendar=calendar)
        hints = Hints(as_of=as_of, with_proxy=with_proxy)
        request = Request(hints=hints, given=series, corrections=corrections)
    return request.knowing(events, lead, closures, regressors)


def refuse_without_book(**settings: Any) -> None:
    """Refuse the settings that are for a book alone."""
    for name, setting in settings.items():
        is_default_table = name == "table" and setting == "forecast"
        if setting is not None and not is_default_table:
            raise SettingError(f"{name} is for a book. Give its positions, or leave that out.")
