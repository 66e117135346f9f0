"""A book's windows: each day's positions, revalued over the days before it."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from garchevt.arrays import Floats, Ints
from garchevt.books.baskets import Basket, Panel, has_enough_proxies
from garchevt.books.filter import BookFilter, Layout
from garchevt.books.joint import JointModel
from garchevt.books.margins import margin_filters
from garchevt.books.valuation import Exposure
from garchevt.data.returns.inputs import Inputs
from garchevt.engine.inputs import ForecastInputs
from garchevt.engine.night_before import series_of
from garchevt.engine.settings import Settings
from garchevt.engine.subject import Subject, rulings_within
from garchevt.engine.windows import ReturnWindows
from garchevt.filters.pooled import Pooled
from garchevt.filters.schedule import Schedule
from garchevt.market.assets import Asset
from garchevt.market.staleness import IMMATERIAL
from garchevt.model import Model, filter_of, is_fitted
from garchevt.predictive import Columns
from garchevt.status import Status

_RETURNS_IN_A_JOB = 1_000_000  # of P&L and margins, beyond those of its first window
_VALUATION_SIZE = 20  # the memory of a position on one day, in returns


class Refit(NamedTuple):
    """One fit: exposures on some days, which have the same amounts, and their window."""

    exposures: list[Exposure]
    first: int
    stop: int

    def earliest(self, lookback: int) -> int:
        """Give the first day for a model that looks further back, while the book has prices."""
        if self.stop - lookback >= self.first:
            return self.first
        return min(self.first, max(self.stop - lookback, self.exposures[0].history_complete))

    def data_status(self, exposure: Exposure) -> Status:
        """Say whether a day's book is in doubt, or in part stale, misvalued, ignored or young."""
        if exposure.share(exposure.stale) > IMMATERIAL:
            return Status.STALE_PRICE
        misvalued = [asset.has_suspect_rate(self.first, exposure.day) for asset in exposure.assets]
        if any(misvalued) and exposure.share(np.array(misvalued)) > IMMATERIAL:
            return Status.SUSPECT_PRICE
        if exposure.is_doubted:
            return Status.DOUBTFUL_BOOK
        if exposure.ignored_share > IMMATERIAL:
            return Status.INCOMPLETE_BOOK
        if exposure.share(exposure.first_returns > self.first) > IMMATERIAL:
            return Status.SHORT_HISTORY
        return Status.OK


def next_refit(exposure: Exposure, window: int) -> Refit:
    """Give the fit for one day's positions, on the window before it."""
    return Refit([exposure], exposure.day - window, exposure.day)


def has_proxy(exposure: Exposure) -> bool:
    """Tell whether a book's P&L has a volatility proxy."""
    net = exposure.net_amounts
    has_one = np.array([asset.history.proxy is not None for asset in net], bool)
    return has_enough_proxies(np.array(list(net.values())), has_one)


@dataclass(frozen=True, eq=False)
class PnlWindows(ReturnWindows):
    """Windows of P&L, with the assets behind them, and each day's size and greatest loss."""

    layout: Layout
    greatest_losses: Floats
    gross_amounts: Floats

    def whole(self, unit: str) -> Floats:
        """Give each day's gross amount."""
        return self.gross_amounts

    def _plain_filter(self, model: Model, engine: str) -> BookFilter:
        margins = margin_filters(model) if is_fitted(model) else None
        of_pnl = filter_of(model, engine)
        if isinstance(of_pnl, Pooled):
            of_pnl = Pooled(is_given_falls=True)
        return BookFilter(of_pnl, margins, self.layout)

    def bounded(self, forecasts: Columns) -> Columns:
        """Let a book that is short of nothing lose no more than it holds."""
        bounded = dict(forecasts)
        for name in forecasts.keys() & {
            "var",
            "var_lower",
            "var_upper",
            "es",
            "es_lower",
            "es_upper",
        }:
            bounded[name] = np.minimum(forecasts[name], self.greatest_losses[:, None])
        bounded |= {"var_amount": bounded["var"].copy(), "es_amount": bounded["es"].copy()}
        if (is_empty := self.greatest_losses == 0).any():
            for name, values in bounded.items():
                if name != "refitted":
                    values[is_empty] = 0.5 if name == "pit" else 0
            bounded["status"][is_empty] = self.data_status[is_empty]
        return bounded


@dataclass(frozen=True, eq=False)
class BookWindows:
    """Baskets over one panel, which holds only the days that they need.

    Attributes
    ----------
    days, basket_numbers, data_status
        For each forecast: its day in the panel, its basket, and what is amiss in its prices.
    """

    panel: Panel
    baskets: list[Basket]
    days: Ints
    basket_numbers: Ints
    data_status: Ints
    compounds: bool

    def as_returns(self) -> PnlWindows:
        """Work out each basket's P&L, and lay them end to end."""
        panel, baskets = self.panel, self.baskets
        if self.compounds:
            logs = np.log1p(panel.returns, panel.returns.copy(), where=panel.compounds[:, None])
            panel = replace(panel, returns=logs)
        earliest, *spans = np.array([[x.earliest, x.first, x.stop, x.end] for x in baskets]).T
        sizes = spans[-1] - 1 - earliest
        starts = np.cumsum(sizes) - sizes
        days = self.days + (starts - earliest)[self.basket_numbers]
        return PnlWindows(
            Inputs.joined([basket.pnl(panel) for basket in baskets]),
            Schedule(*spans).shifted(starts - earliest),
            starts,
            days,
            self.data_status,
            Layout(JointModel(panel), baskets, starts, starts - earliest, self.compounds),
            np.array([basket.greatest_loss for basket in baskets])[self.basket_numbers],
            np.array([np.abs(basket.amounts).sum() for basket in baskets])[self.basket_numbers],
        )


def _packed(refits: Sequence[Refit], settings: Settings, book: Subject) -> ForecastInputs:
    earliest = [refit.earliest(settings.lookback) for refit in refits]
    origin, last_day = min(earliest), max(refit.exposures[-1].day for refit in refits)
    rows: dict[Asset, int] = {}
    baskets = []
    for refit, its_earliest in zip(refits, earliest, strict=True):
        net = refit.exposures[0].net_amounts
        its_rows = np.array([rows.setdefault(asset, len(rows)) for asset in net], np.int64)
        days = (its_earliest, refit.first, refit.stop, refit.exposures[-1].day + 1)
        amounts = np.array([*net.values()])
        is_bounded = all(x == 0 or (x > 0 and asset.history.is_owned) for asset, x in net.items())
        earliest_day, first, stop, end = (day - origin for day in days)
        greatest_loss = float(amounts.sum()) if is_bounded else np.inf
        baskets.append(Basket(its_rows, amounts, earliest_day, first, stop, end, greatest_loss))
    histories = [asset.history.part(origin, last_day) for asset in rows]
    windows = BookWindows(
        Panel.of(histories, last_day - origin, settings.takes_proxy),
        baskets,
        np.array([exposure.day - origin for refit in refits for exposure in refit.exposures]),
        np.repeat(np.arange(len(refits)), [len(refit.exposures) for refit in refits]),
        np.array([refit.data_status(x) for refit in refits for x in refit.exposures], np.int64),
        compounds=settings.horizon > 1 and bool(settings.paths),
    )
    runs = (
        (refit.exposures[0].shares, first, np.array([x.day for x in refit.exposures]))
        for refit, first in zip(refits, earliest, strict=True)
    )
    dates, readings = book.days[origin:last_day], series_of({x.readings: 1.0 for x in rows})
    regressors = book.night_before.values(runs, settings)
    return ForecastInputs(windows, dates, rulings_within(readings, dates), regressors)


def book_inputs(
    refits: Iterable[Refit], settings: Settings, book: Subject, to_hash: bool = False
) -> Iterator[ForecastInputs]:
    """Pack refits into parts of a job's size. In each, every P&L has a proxy, or none has."""
    part: list[Refit] = []
    margins: set[tuple[Asset, int]] = set()
    size = 0
    for refit in refits:
        # Where no margin is to be fitted, more days can share one panel.
        assets = refit.exposures[0].net_amounts
        its_margins = set() if to_hash else {(asset, refit.stop) for asset in assets}
        days = refit.exposures[-1].day - min(refit.first, refit.stop - settings.lookback)
        size += (
            _VALUATION_SIZE * len(assets) if to_hash else days * (1 + len(its_margins - margins))
        )
        if part and (size > _RETURNS_IN_A_JOB or _differ_in_proxy(part[0], refit, settings)):
            yield _packed(part, settings, book)
            part, margins = [], set()
        if not part:
            size = 0
        part.append(refit)
        margins |= its_margins
    if part:
        yield _packed(part, settings, book)


def _differ_in_proxy(one: Refit, other: Refit, settings: Settings) -> bool:
    return settings.takes_proxy and has_proxy(one.exposures[0]) != has_proxy(other.exposures[0])
