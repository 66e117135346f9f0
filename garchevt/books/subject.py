"""A book as a subject: positions, and the market that prices them."""

import hashlib
import itertools
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from garchevt.arrays import Bools, Floats, Ints
from garchevt.books.valuation import Exposure, asset_of, require_prices, unpriced, value
from garchevt.books.windows import BookWindows, Refit, book_windows, has_proxy
from garchevt.data.days import date_index, date_of, day_numbers, fingerprint, last_day_of, spacing
from garchevt.data.holdings import Held, Holdings, Positions
from garchevt.data.returns.reading import Failure, Reading
from garchevt.engine.settings import SHORTEST_WINDOW, Settings
from garchevt.engine.subject import Subject
from garchevt.errors import DataError, SettingError
from garchevt.filters.schedule import Schedule
from garchevt.market.market import Asset, Market
from garchevt.model import needs_proxy
from garchevt.words import share_of, some_of

_MOST_DESCRIBED = 12
_MOST_NAMED = 20


def _readings(assets: Iterable[Asset]) -> list[Reading]:
    return list(dict.fromkeys(reading for asset in assets for reading in asset.readings))


def named_with_share(exposure: Exposure, chosen: Bools) -> str:
    """Name some positions, and say how much of the book they are."""
    names = some_of(exposure.names(chosen), _MOST_NAMED)
    return f"{names} ({share_of(exposure.share(chosen))} of the gross amount)"


class BookSubject(Subject):
    """`Subject` describes each method. The last day's positions must all have prices."""

    unit, is_composite = "amount", True

    def __init__(self, market: Market, positions: Positions) -> None:
        self.market, self.positions = market, positions
        self._last_valued: Exposure | None = None  # a day is asked about several times over
        self.name, self.index, self.days = positions.name, date_index(market.days), market.days
        self.source = f"a book, on {len(market.readings):,} series"
        require_prices(self.held(len(self.days)).holdings, market)
        self._first_day_held = int(np.searchsorted(self.days, positions.first_day)) + 1
        first_held = self.held(self._first_day_held).holdings
        gone = unpriced(first_held, market)
        priced = tuple(position for position in first_held if position.series not in gone)
        self.start = value(priced, market, self._first_day_held).history_begins

    def held(self, day: int) -> Held:
        return self.positions.held_at(int(self.days[day - 1]))

    def exposure(self, day: int) -> Exposure:
        """Value what is held going into a day."""
        if self._last_valued is None or self._last_valued.day != day:
            self._last_valued = value(self.held(day).holdings, self.market, day)
        return self._last_valued

    @cached_property
    def latest(self) -> Exposure:
        """What is held after the last close."""
        return self.exposure(len(self.days))

    def after(self, trades: Holdings) -> "BookSubject":
        """Give the book with trades added."""
        return BookSubject(self.market, self.positions.after(trades))

    @cached_property
    def readings(self) -> list[Reading]:
        """The series behind what is held after the last close."""
        return _readings(self.latest.assets)

    @cached_property
    def returns(self) -> "pd.Series[float]":
        first, count = self.latest.history_complete, len(self.days)
        if count - first < SHORTEST_WINDOW:
            first = self.latest.history_begins
        return pd.Series(self.latest.pnl(first, count), self.index[first:], name=self.name)

    @property
    def notes(self) -> list[str]:
        told, rest = self.readings[:_MOST_DESCRIBED], self.readings[_MOST_DESCRIBED:]
        notes = [text for reading in told for text in reading.notes]
        if rest:
            notes.append(f"And {len(rest):,} more series were read.")
        return notes + [f"Warning: {x.name}: {text}" for x in rest for text in x.warnings]

    @property
    def reading_warnings(self) -> list[str]:
        return [f"{x.name}: {text}" for x in self.readings for text in x.warnings]

    @property
    def proxy_name(self) -> str:
        names = {reading.proxy.name for reading in self.market.readings if reading.proxy}
        return ", ".join(sorted(names))

    def settings_for(self, settings: Settings) -> Settings:
        if not settings.is_book and (settings.size or settings.side != "long"):
            raise SettingError(
                "A book's amounts give its size and side. Leave out position and side."
            )
        self._require_proxies(self.latest, settings)
        return replace(settings, size=1.0, unit="amount", step=spacing(self.index), is_book=True)

    def _require_proxies(self, exposure: Exposure, settings: Settings) -> None:
        for model in settings.models:
            if needs_proxy(model) and not has_proxy(exposure):
                raise DataError(
                    f"{model} needs a volatility proxy for half of the book's gross amount, and on "
                    f"{date_of(self.days[exposure.day - 1])} there is none. Use files with highs "
                    "and lows (in Python, proxy=). blend runs without them."
                )

    def priced_by(self, day: int) -> dict[Reading, float]:
        exposure, shares = self.exposure(day), dict[Reading, float]()
        gross = float(np.abs(exposure.amounts).sum())
        for asset, amount in zip(exposure.assets, exposure.amounts.tolist(), strict=True):
            for reading in asset.readings:
                shares[reading] = shares.get(reading, 0.0) + abs(amount) / gross
        return shares

    def history(self, day: int) -> Floats:
        return self.exposure(day).pnl(0, day)

    def outcomes(self, days: Ints, horizon: int) -> Floats:
        outcomes = []
        for day in days.tolist():
            self.exposure(day).require_prices_to(day + horizon)
            outcomes.append(self.exposure(day).pnl(day, day + horizon, horizon)[0])
        return np.array(outcomes)

    def _refits(self, schedule: Schedule, days: Ints, settings: Settings) -> Iterator[Refit]:
        """Fit again whenever the amounts change, on the window that the schedule has then."""
        exposures = zip(schedule.refit_of(days), map(self.exposure, days.tolist()), strict=True)
        for (refit, _), run in itertools.groupby(exposures, lambda x: (x[0], x[1].net_amounts)):
            alike = [exposure for _, exposure in run]
            self._require_proxies(alike[0], settings)
            yield Refit(alike, int(schedule.firsts[refit]), int(schedule.stops[refit]))

    def windows(self, schedule: Schedule, days: Ints, settings: Settings) -> Iterator[BookWindows]:
        return book_windows(self._refits(schedule, days, settings), settings)

    def fingerprint(self, day: int, settings: Settings) -> str:
        exposure = self.exposure(day)
        first = Refit([exposure], day - settings.window, day).earliest(settings.lookback)
        values = [exposure.pnl(first, day)]
        if settings.takes_proxy:
            proxies = (asset.history.proxy for asset in exposure.net_amounts)
            values += [proxy[first:day] for proxy in proxies if proxy is not None]
        return fingerprint(np.concatenate(values), self.days[first:day])

    def digest(self, with_proxy: bool) -> str:
        digest = hashlib.sha256(repr(self.positions.by_day).encode() + self.days.tobytes())
        for asset in self._assets_ever_held(range(self._first_day_held, len(self.days) + 1)):
            returns, proxy, doubted, accepted = asset.history
            arrays = [returns, doubted, accepted, asset.rate]
            arrays += [day_numbers(reading.returns.index) for reading in asset.readings]
            digest.update(repr([reading.exchange for reading in asset.readings]).encode())
            if with_proxy and proxy is not None:
                arrays.append(proxy)
            digest.update(b"".join(array.tobytes() for array in arrays))
        return digest.hexdigest()

    def readings_ever_held(self) -> list[Reading]:
        """Give the series behind the positions of any date, if they can be used."""
        return _readings(self._assets_ever_held(range(self._first_day_held, len(self.days) + 1)))

    def _assets_ever_held(self, days: range) -> list[Asset]:
        """Give those that have prices, of all that is held on some days."""
        by_date = {held.dated: held.holdings for held in map(self.held, days)}
        positions = {x._replace(amount=1.0): None for held in by_date.values() for x in held}
        gone = unpriced(positions, self.market)
        priced = tuple(position for position in positions if position.series not in gone)
        return list(dict.fromkeys(asset_of(x, self.market) for x in sorted(priced)))

    def first_forecast(self, window: int) -> int:
        return max(self._first_day_held, self.start + window)

    def stale_warning(self) -> str:
        """Name the positions whose last price is stale, if any is."""
        if not self.latest.stale.any():
            return ""
        names = named_with_share(self.latest, self.latest.stale)
        return f"The prices of {names} are stale, and were carried forward."

    def warnings(self, window: int, days: range | None = None) -> list[str]:
        if days is not None:
            return self._backtest_warnings(window, days)
        warnings = [self.stale_warning()] if self.stale_warning() else []
        if (is_short := self.latest.first_returns > len(self.days) - window).any():
            names = named_with_share(self.latest, is_short)
            warnings.append(f"The history of {names} is too short: it counts as flat until then.")
        if (latest := max(self.positions.by_day)) > self.days[-1]:
            used = date_of(self.held(len(self.days)).dated)
            warnings.append(
                f"The positions of {used} are used: those of {date_of(latest)} have no prices."
            )
        return warnings

    def _backtest_warnings(self, window: int, days: range) -> list[str]:
        closed = set(_readings(self._assets_ever_held(days))).difference(self.readings)
        warnings = sorted(f"{x.name}: {text}" for x in closed for text in x.warnings)
        stale, short = _Shortfall(), _Shortfall()
        for exposure in map(self.exposure, days):
            stale.add(exposure, exposure.stale)
            short.add(exposure, exposure.first_returns > exposure.day - window)
        if stale.days:
            warnings.append(f"The prices of {stale.describe(self.days)} are stale, and carried.")
        if short.days:
            warnings.append(
                f"The history of {short.describe(self.days)} is too short, and counts as flat "
                "before it begins."
            )
        return warnings


def book_subject(
    results: Iterable[Reading | Failure], positions: Positions, calendar: str | None, as_of: Any
) -> BookSubject:
    """Put positions with the series that were read up to a date. Later positions are left out."""
    if as_of is not None:
        positions = positions.up_to(last_day_of(as_of, "as_of"))
    return BookSubject(Market(results, calendar), positions)


class _Shortfall:
    """The positions that lack something on some of a backtest's days."""

    def __init__(self) -> None:
        self.days: list[int] = []
        self._names: dict[str, None] = {}
        self._largest_share = 0.0

    def add(self, exposure: Exposure, chosen: Bools) -> None:
        if chosen.any():
            self.days.append(exposure.day)
            self._names |= dict.fromkeys(exposure.names(chosen))
            self._largest_share = max(self._largest_share, exposure.share(chosen))

    def describe(self, calendar: Ints) -> str:
        first, last = (date_of(calendar[day]) for day in (self.days[0], self.days[-1]))
        return (
            f"{some_of(list(self._names), _MOST_NAMED)} (up to {share_of(self._largest_share)} of "
            f"the gross amount, in {len(self.days):,} of the forecasts from {first} to {last})"
        )
