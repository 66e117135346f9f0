"""A book as a subject: positions, and the market that prices them."""

import contextlib
import itertools
import math
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from garchevt.arrays import Floats, Ints
from garchevt.books.benchmark import Benchmark
from garchevt.books.kinds import value_position
from garchevt.books.listing import (
    backtest_warnings,
    describe_benchmark,
    describe_valuation,
    forecast_warnings,
    stale_warning,
)
from garchevt.books.mandate import TOTAL, UNKNOWN, Mandate, limits_of
from garchevt.books.resolving import Resolver
from garchevt.books.trade_checks import require_own_name, require_value_of_bond
from garchevt.books.valuation import (
    Exposure,
    UnpricedError,
    exposure_of,
    require_prices,
    unpriced,
    value,
)
from garchevt.books.windows import Refit, book_inputs, has_proxy
from garchevt.data.days import date_index, date_of, spacing
from garchevt.data.holdings import (
    BOND,
    CASH,
    Held,
    Holdings,
    Position,
    Positions,
    as_json,
    completed_trades,
    netted,
)
from garchevt.data.returns.reading import Reading
from garchevt.engine.inputs import ForecastInputs
from garchevt.engine.regressors import Regressors, Shares
from garchevt.engine.schedule import for_days
from garchevt.engine.settings import SHORTEST_WINDOW, Settings
from garchevt.engine.subject import Subject
from garchevt.errors import DataError, SettingError
from garchevt.filters.schedule import Schedule
from garchevt.findings import NOTE, Finding
from garchevt.market.assets import Asset
from garchevt.market.calendar import later_prices
from garchevt.market.market import Market
from garchevt.model import is_finished, needs_proxy
from garchevt.words import money

BOOK, PAYMENT = "book", "Cash for the trades"
_MOST_DESCRIBED = 12
_SAME_PRICE = 0.25  # further from the price dealt at, a series only stands for the holding
_CONTRIBUTORS = 3
_MOST_VALUATIONS_KEPT = 300_000  # positions times days: some 90 MB


def _readings(assets: Iterable[Asset]) -> list[Reading]:
    return list(dict.fromkeys(reading for asset in assets for reading in asset.readings))


def _has_cash_leg(before: Exposure, after: Exposure) -> bool:
    """Tell whether trades move cash in the book's currency, other than to exchange it."""
    at_home = in_all = 0.0
    for sign, exposure in ((-1, before), (1, after)):
        cash = [row for row in exposure.rows if row.position.kind == CASH]
        at_home += sign * sum(row.value for row in cash if row.asset is None)
        in_all += sign * sum(row.value for row in cash)
    return bool(at_home) and abs(in_all) > abs(at_home) / 2


class BookSubject(Subject):
    """`Subject` describes each method. The last day's positions must all have prices."""

    unit, is_composite, basis = "amount", True, BOOK
    positions: Positions

    def __init__(
        self,
        market: Market,
        positions: Positions,
        mandate: Mandate | None = None,
        resolver: Resolver | None = None,
        weights: Benchmark | None = None,
        regressors: Regressors = Subject.regressors,
    ) -> None:
        """Take positions that are resolved already. `weights` are its benchmark's."""
        self.market, self.positions, self.weights = market, positions, weights
        self.resolver, self.regressors = resolver, regressors
        self.mandate = (mandate or Mandate()).on(int(market.days[-1]))
        self._mandate_text = self.mandate.as_text()
        self._valued: dict[int, Exposure] = {}  # a day is asked about several times over
        self.name, self.index, self.days = positions.name, date_index(market.days), market.days
        self.source = f"a book, on {len(market.readings):,} series"
        self._require_last_prices()
        self._first_day_held = int(np.searchsorted(self.days, positions.first_day)) + 1
        self.start = self._priced_part(self._first_day_held).history_begins

    def _require_last_prices(self) -> None:
        held = self.held(len(self.days))
        try:
            require_prices(held.holdings, self.market)
        except UnpricedError as error:
            if (latest := max(self.positions.by_day)) > self.days[-1]:
                error.args = (
                    f"The positions of {date_of(latest)} are after the prices end, on "
                    f"{date_of(self.days[-1])}, so those of {date_of(held.dated)} were taken. Give "
                    f"later prices. {error}",
                )
            raise

    def holding(self, positions: Positions, mandate: Mandate | None = None) -> "BookSubject":
        """Give the book with the same benchmark, other positions, and perhaps another mandate."""
        mandate = mandate or self.mandate
        return BookSubject(
            self.market, positions, mandate, self.resolver, self.weights, self.regressors
        )

    def with_positions(self, positions: Positions) -> "BookSubject":
        book = self.holding(positions)
        book.weights = self.weights and self.weights._replace(fund=positions)
        return book

    @property
    def all_read(self) -> list[Reading]:
        return self.market.readings

    def sources(self, kept: Collection[str]) -> dict[str, Reading]:
        names = {*kept, *(reading.name for reading in self._readings_ever_held())}
        return {reading.name: reading for reading in self.all_read if reading.name in names}

    def with_sources(
        self,
        sources: Mapping[str, Reading],
        former: Iterable[Reading],
        earlier_days: Ints,
        regressors: Regressors,
    ) -> "BookSubject":
        gone = [regressors.accepting(x) for x in former if not self.market.is_renamed(x.name)]
        market = self.market.with_readings(
            map(regressors.accepting, sources.values()), gone, earlier_days
        )
        return BookSubject(
            market, self.positions, self.mandate, self.resolver, self.weights, regressors
        )

    def described_again(self, holdings: Holdings) -> Holdings:
        return self.resolver.described_again(holdings) if self.resolver else holdings

    def missing_series(self, day: int) -> list[str]:
        names = [position.series for position in unpriced(self.held(day).holdings, self.market)]
        return names + [asset.name for asset in self._priced_part(day).assets if asset.has_left]

    @cached_property
    def benchmark(self) -> "BookSubject | None":
        """The book that its VaR is set against, if any."""
        if self.weights is None or self.resolver is None:
            return None
        try:
            positions = self.weights.positions(self.resolver)
            return BookSubject(self.market, positions, regressors=self.regressors)
        except DataError as error:
            raise DataError(f"The benchmark: {error}") from None

    def held(self, day: int) -> Held:
        close = int(self.days[day - 1])
        held = self.positions.held_at(close)
        if not held.mandate and not self.mandate.nav_date:
            return Held(held.holdings, held.dated, self._mandate_text)
        # A record keeps each day's limits, and its NAV unless tonight's dates reach over that day.
        mandate = Mandate.from_text(held.mandate) if held.mandate else self.mandate
        if self.mandate.speaks_of(close):
            mandate = replace(mandate, navs=self.mandate.navs)
        if held.mandate and mandate.navs is None and not mandate.nav_date:
            return held
        return Held(held.holdings, held.dated, mandate.on(close).as_text())

    def _priced_part(self, day: int) -> Exposure:
        held = self.held(day)
        gone = unpriced(held.holdings, self.market)
        priced = tuple(position for position in held.holdings if position not in gone)
        rows = [value_position(x, self.market, day, held.dated) for x in sorted(priced)]
        return exposure_of(rows, day)

    def exposure(self, day: int) -> Exposure:
        """Value what is held going into a day."""
        exposure = self._valued.get(day)
        if exposure is None:
            exposure = value(self.held(day), self.market, day)
            if len(self._valued) * len(exposure.rows) > _MOST_VALUATIONS_KEPT:
                self._valued.clear()
            self._valued[day] = exposure
        return exposure

    @cached_property
    def latest(self) -> Exposure:
        """What is held after the last close."""
        return self.exposure(len(self.days))

    def _sized(self, trades: Holdings, dated: int) -> Holdings:
        """Resolve trades on their own. Shares count at the close, whatever price they deal at."""
        if self.resolver is None:
            return trades
        sized: list[Position] = []
        for trade in trades:
            as_written = self.resolver.holdings((trade,), dated)
            if trade.label.casefold() not in self.resolver.instruments.fields:
                require_own_name(trade, self.positions.by_day[dated])
            if any(x.kind == BOND for x in as_written):
                require_value_of_bond(trade)
            if trade.amount and trade.quantity and as_written and not as_written[0].kind:
                shares = trade._replace(amount=0.0, stated_in="", stated_fx="")
                by_quantity = self.resolver.holdings((shares,), dated)
                with contextlib.suppress(DataError):  # a series of returns has no close
                    dealt, at_close = (
                        value_position(x[0], self.market, len(self.days), dated).amount
                        for x in (as_written, by_quantity)
                    )
                    if abs(at_close - dealt) < _SAME_PRICE * abs(dealt):
                        as_written = by_quantity
            sized += as_written
        return tuple(sized)

    def after(self, trades: Holdings) -> "BookSubject":
        """Give the book with trades added, and paid for in cash unless they have a cash leg."""
        with_trades = {
            dated: netted([*held, *self._sized(completed_trades(held, trades), dated)])
            for dated, held in self.positions.by_day.items()
        }
        positions = replace(self.positions, by_day=with_trades)
        traded = self.holding(self.resolver.positions(positions) if self.resolver else positions)
        if self.mandate.nav != TOTAL or _has_cash_leg(self.latest, traded.latest):
            return traded
        by_day = {}
        for dated, holdings in traded.positions.by_day.items():
            is_latest = dated == self.held(len(self.days)).dated
            day = len(self.days) if is_latest else int(self.days.searchsorted(dated, "right"))
            cost = 0.0
            if 0 < day <= len(self.days) and dated <= self.days[-1]:
                cost = traded._priced_part(day).total_value - self._priced_part(day).total_value
            payment = Position(PAYMENT, -cost, kind=CASH, currency=self.mandate.currency)
            by_day[dated] = (
                netted([*holdings, payment]) if cost and math.isfinite(cost) else holdings
            )
        return self.holding(replace(traded.positions, by_day=by_day))

    @property
    def known_names(self) -> list[str]:
        """The names that a file of trades may use."""
        return [*self.market.names, *(self.resolver.instruments.fields if self.resolver else ())]

    @property
    def position_notes(self) -> list[str]:
        """What was read of the positions, and what they come to."""
        notes = [finding.text for finding in self.positions.findings if not finding.is_warning]
        self.mandate.require_nav(self.latest)
        notes.append(describe_valuation(self.name, self.latest, self.mandate))
        if self.benchmark:
            notes.append(describe_benchmark(self.benchmark.name, self.benchmark.latest))
        return notes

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
    def notes(self) -> list[Finding]:
        described, rest = self.readings[:_MOST_DESCRIBED], self.readings[_MOST_DESCRIBED:]
        notes = [Finding(NOTE, text) for text in self.position_notes]
        notes += [note for reading in described for note in reading.notes]
        if rest:
            notes.append(Finding(NOTE, f"And {len(rest):,} more series were read."))
        return notes + [finding for reading in rest for finding in reading.named_findings]

    @property
    def findings(self) -> list[Finding]:
        readings = dict.fromkeys(
            self.readings + (self.benchmark.readings if self.benchmark else [])
        )
        return [finding for reading in readings for finding in reading.named_findings]

    @property
    def proxy_name(self) -> str:
        names = {reading.proxy.name for reading in self.market.readings if reading.proxy}
        return ", ".join(sorted(names))

    @property
    def later_prices(self) -> tuple[str, ...]:
        amounts = self.latest.net_amounts.items()
        return later_prices(((x, asset.readings[0]) for asset, x in amounts), self.days)

    def settings_for(self, settings: Settings) -> Settings:
        if not settings.is_book and (settings.size or settings.side != "long"):
            raise SettingError(
                "A book's amounts give its size and side. Leave out position and side."
            )
        if settings.days_scored:
            raise SettingError(
                "A book's past forecasts were of other positions, so their scores cannot weight a "
                "combination. Use equal weights."
            )
        for model in settings.given_models:
            if not is_finished(model) or self.benchmark:
                raise SettingError(
                    f"{model} cannot be revalued for today's positions or for a benchmark. For a "
                    "book, give finished forecasts of VaR and ES, and no benchmark."
                )
        self._require_proxies(self.latest, settings)
        self.mandate.require_nav(self.latest)
        self.night_before.check(settings)
        return replace(settings, size=1.0, unit="amount", step=spacing(self.index), is_book=True)

    def _require_proxies(self, exposure: Exposure, settings: Settings) -> None:
        for model in settings.models:
            if needs_proxy(model) and not has_proxy(exposure):
                raise DataError(
                    f"{model} needs a volatility proxy for half of the book's gross amount, and on "
                    f"{date_of(self.days[exposure.day - 1])} there is none. Use files with highs "
                    "and lows (in Python, proxy=). blend runs without them."
                )

    def shares(self, day: int) -> Shares:
        return self.exposure(day).shares

    def series_used(self, day: int) -> list[Reading]:
        return [*self.priced_by(day), *(self.benchmark.priced_by(day) if self.benchmark else ())]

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

    def inputs(
        self, schedule: Schedule, days: Ints, settings: Settings, to_hash: bool = False
    ) -> Iterator[ForecastInputs]:
        if settings.given_models and days[-1] == len(self.days):
            raise SettingError(
                f"{settings.given_models[0]} does not depend on the positions, so on a book it can "
                "only be backtested and compared. Use another model."
            )
        done = 0
        for inputs in book_inputs(self._refits(schedule, days, settings), settings, self, to_hash):
            its_days = days[done : done + len(inputs)]
            done += len(inputs)
            yield self._with_mandates(inputs, for_days(schedule, its_days), its_days, settings)

    def _with_mandates(
        self, inputs: ForecastInputs, schedule: Schedule, days: Ints, settings: Settings
    ) -> ForecastInputs:
        held = [self.held(day) for day in days.tolist()]
        mandates = [Mandate.from_text(x.mandate) for x in held]
        limits, benchmark = None, list[ForecastInputs]()
        if any(mandate.nav or mandate.limit for mandate in mandates):
            limits = limits_of(mandates, [self.exposure(day) for day in days.tolist()])
        if self.benchmark and limits and limits.nav is not None:
            benchmark += self.benchmark.inputs(schedule, days, settings)
        return replace(
            inputs,
            positions=tuple(as_json(x.holdings) for x in held),
            mandates=tuple(x.mandate for x in held),
            limits=limits,
            benchmark=tuple(benchmark),
            given=self.given_part(settings, int(days[-1]) - len(inputs.dates), days),
        )

    def largest_losses(self, day: int, horizon: int) -> str:
        exposure = self.exposure(day)
        losses = -exposure.profits(day, day + horizon, horizon)[:, 0]
        worst = [place for place in np.argsort(-losses)[:_CONTRIBUTORS] if losses[place] > 0]
        return "; ".join(f"{exposure.holdings[x].label} {money(losses[x])}" for x in worst)

    def _readings_ever_held(self) -> list[Reading]:
        """Give the series behind the positions of any date, if they can be used."""
        assets = self._assets_ever_held(range(self._first_day_held, len(self.days) + 1))
        stand_ins = (factor.stand_in for asset in assets for factor in asset.factors)
        readings = [*_readings(assets), *filter(None, stand_ins)]
        return readings + (self.benchmark._readings_ever_held() if self.benchmark else [])

    def _assets_ever_held(self, days: range) -> list[Asset]:
        """Give those that have prices, of all that is held on some days."""
        by_date = {self.held(day).dated: day for day in days}
        exposures = map(self._priced_part, by_date.values())
        return list(dict.fromkeys(asset for exposure in exposures for asset in exposure.assets))

    def first_forecast(self, window: int) -> int:
        return max(self._first_day_held, self.start + window)

    def stale_warning(self) -> str:
        """Name the positions whose last price is stale, if any is."""
        return stale_warning(self.latest)

    def warnings(self, window: int, days: range | None = None) -> list[str]:
        doubts = [finding.text for finding in self.positions.findings if finding.is_warning]
        if days is not None:
            closed = set(_readings(self._assets_ever_held(days))).difference(self.readings)
            doubts += sorted(f"{x.name}: {text}" for x in closed for text in x.warnings)
            return doubts + backtest_warnings(map(self.exposure, days), window, self.days)
        doubts += forecast_warnings(self.latest, window)
        if Mandate.from_text(self.held(len(self.days)).mandate).nav == UNKNOWN:
            doubts.append(f"No NAV was given for {date_of(self.days[-1])}. Add that date's.")
        if self.benchmark:
            doubts += [f"In the benchmark: {text}" for text in self.benchmark.warnings(window)]
        if (latest := max(self.positions.by_day)) > self.days[-1]:
            used = date_of(self.held(len(self.days)).dated)
            doubts.append(
                f"The positions of {used} are used: those of {date_of(latest)} have no prices."
            )
        return doubts
