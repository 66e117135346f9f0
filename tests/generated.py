"""Synthetic series, portfolios and books, with every feature switched on at random by a seed."""

import functools
import os
from dataclasses import dataclass, field
from pathlib import Path

import exchange_calendars
import numpy as np
import pandas as pd

import garchevt as ge
from garchevt.books.assembly import BookSettings
from garchevt.data.hints import Hints
from garchevt.runs.request import Request

# Kinds, troubles, models and horizons take turns, so that a few seeds meet them all. The lengths
# share no factor, so more seeds meet every combination.
KINDS = ("book", "series", "book", "portfolio")
TROUBLES = (None, "implausible", "late price", "suspect print", "late lead")
MODELS = ("gjr-t-evt", "gjrx-t-evt", "blend", "hs", "gjr-t-evt", "normal", "ewma")
HORIZONS = ({}, {"horizon": 3, "paths": 2000, "seed": 7}, {"horizon": 4, "scaling": "sqrt"})
FITTED = ("blend", "gjr-t-evt", "gjrx-t-evt")
LEVELS = (0.95, 0.99)
WINDOW = 250
PAST, FUTURE = 300, 6  # New York's sessions up to the day of the forecast, and after it
EXCHANGES = {"ACME": "XNYS", "BOLT": "XNYS", "INDEX": "XNYS", "RHEIN": "XETR"}


def seeds(usual):
    """Give the usual number of seeds, or more if GARCHEVT_PROPERTY_SEEDS asks for more."""
    return range(max(usual, int(os.environ.get("GARCHEVT_PROPERTY_SEEDS", 0))))


@dataclass
class Case:
    """Files, and what to ask of them. The dictionaries hold keywords of `ge.nightly`."""

    kind: str
    trouble: str | None
    prices: Path  # a series' file, or else a folder
    day: str  # on which the forecast is made; the files go on beyond it
    model: ge.Model | None = None
    window: int = WINDOW
    method: dict = field(default_factory=dict)  # horizon, paths, seed, scaling, side, position
    book: dict = field(default_factory=dict)  # positions, instruments, currency, NAV and limits
    weights: Path | None = None
    calendar: str | None = None
    corrections: Path | None = None
    events: Path | None = None
    lead: Path | None = None
    regressors: Path | None = None

    @property
    def next_day(self):
        return str(np.datetime64(self.day) + 1)

    @property
    def takes_proxy(self):
        return self.model.name in ("blend", "gjrx-t-evt")

    def request(self):
        """Ask for its files up to its day, as the commands do."""
        return Request(
            paths=[self.prices],
            hints=Hints(with_proxy=self.takes_proxy, as_of=self.day),
            corrections=self.corrections,
            weights=self.weights,
            calendar=self.calendar,
            book=BookSettings(calendar=self.calendar, **self.book) if self.book else None,
            events=self.events,
            lead=self.lead,
            regressors=self.regressors,
        )


@functools.cache
def sessions(code):
    return exchange_calendars.get_calendar(code, start="2021-01-01", end="2024-12-31").sessions


def chance(random, probability=0.5):
    return random.random() < probability


def one_of(random, *choices):
    return choices[random.integers(len(choices))]


def write(path, rows):
    path.parent.mkdir(parents=True, exist_ok=True)
    pd.DataFrame(rows).to_csv(path, index=False)
    return path


def bars(random, market, code, volatility=0.012, has_range=False):
    """Prices on an exchange's sessions, with GARCH returns that partly follow the market's."""
    days = sessions(code)[sessions(code).slice_indexer(market.index[0], market.index[-1])]
    shocks = 0.6 * market[days].to_numpy() + 0.65 * random.standard_t(6, len(days))
    sigma = np.ones(len(days))
    for t in range(1, len(days)):
        sigma[t] = np.sqrt(0.05 + (0.85 + 0.1 * shocks[t - 1] ** 2) * sigma[t - 1] ** 2)
    close = pd.Series(80 * np.exp(np.cumsum(volatility * sigma * shocks)), days)
    if not has_range:
        return pd.DataFrame({"Close": close})
    above, below = np.exp(volatility * sigma * random.uniform(0.1, 0.8, (2, len(days))))
    start = close.shift().bfill()
    high, low = np.maximum(start, close) * above, np.minimum(start, close) / below
    return pd.DataFrame({"High": high, "Low": low, "Close": close})


def write_prices(path, prices):
    return write(path, prices.round(6).rename_axis("Date").reset_index())


def spoil_and_correct(random, prices, days):
    """Put a real jump, a bad print and a split in some prices, and give the rulings on them."""
    jump, misprint, split = random.choice(days[PAST - 200 : PAST - 30 : 5], 3, replace=False)
    rulings = []
    if chance(random, 0.7):
        prices.loc[jump:] *= 0.75
        rulings.append((jump, "accept"))
    if chance(random, 0.7):
        prices.loc[misprint] *= 10
        rulings.append((misprint, "drop"))
    if chance(random, 0.7) or not rulings:
        prices.loc[split:] /= 2
        rulings.append((split, "split 2"))
    return [{"series": "ACME", "date": day, "action": action} for day, action in rulings]


def event_rows(random, days, names):
    """Earnings of one series, meetings that bear on all, and perhaps one event tonight."""
    earnings = {"series": names[0], "kind": "earnings"}
    rows = [
        {"date": day, "time": one_of(random, "before", "after"), **earnings}
        for day in days[random.integers(5, 60) :: 63]
    ]
    rows += [{"date": day, "kind": "meeting"} for day in days[random.integers(5, 30) :: 31]]
    if chance(random):
        tonight = {"date": days[PAST - 1], "kind": "launch", "time": "after"}
        rows.append(tonight | {"series": one_of(random, *names)})
    return rows


def book_keywords(random, folder, days):
    """Write positions and instruments, and choose a currency, a NAV and limits."""
    held = [{"name": "Acme Corp", "amount": 6e6, "currency": "USD"}]
    instruments = [{"name": "Acme Corp", "series": "ACME"}]
    if chance(random, 0.7):
        held.append({"name": "BOLT", "quantity": one_of(random, 9000, -6000), "currency": "USD"})
    if chance(random):
        held.append({"name": "Index Mar", "quantity": -100, "currency": "USD"})
        instruments.append(
            {"name": "Index Mar", "series": "INDEX", "kind": "future", "multiplier": 50}
        )
    if chance(random):
        held.append({"name": "Treasury", "amount": 8e5, "currency": "USD"})
        instruments.append({"name": "Treasury", "series": "US10Y", "kind": "bond", "duration": 8.4})
    if chance(random):
        held.append({"name": "Euro account", "amount": 3e5, "currency": "EUR"})
        instruments.append({"name": "Euro account", "kind": "cash"})
    if chance(random):
        held.append({"name": "RHEIN", "amount": 5e5, "currency": "EUR"})
    positions = pd.DataFrame(held)
    if chance(random):  # a trade before the forecast, and one after it that must not count
        sizes = positions.columns.intersection(["amount", "quantity"])
        dates = {days[0]: 0.5, days[PAST - one_of(random, 1, 2, 20)]: 1, days[PAST + 1]: 2}
        positions = pd.concat(
            positions.assign(date=date, **{size: positions[size] * scale for size in sizes})
            for date, scale in dates.items()
        )
    book = {
        "positions": write(folder / "fund.csv", positions),
        "instruments": write(folder / "instruments.csv", instruments),
        "currency": one_of(random, "USD", "USD", "EUR"),
    }
    if chance(random, 0.8):
        book["nav"] = one_of(random, 9e6, "total")
    if chance(random, 0.7):
        book["limit"] = one_of(random, 2e5, "4%") if "nav" in book else 2e5
    if "nav" in book and chance(random, 0.8):
        book["benchmark"] = "INDEX"
        if chance(random):
            weights = {"series": ["INDEX", "BOLT"], "weight": [0.6, 0.3]}
            book["benchmark"] = write(folder / "benchmark.csv", weights)
        if chance(random, 0.7):
            book["relative_limit"] = 2.0
    return book


def generate(seed, folder):
    """Write a seed's files to a folder."""
    random = np.random.default_rng(seed)
    kind, trouble, model = (turns[seed % len(turns)] for turns in (KINDS, TROUBLES, MODELS))
    if kind == "portfolio" and model == "gjrx-t-evt":  # which has no highs and lows
        model = "blend"
    is_fitted = model in FITTED

    # The day is a session of both exchanges, so that a price is late only by design.
    new_york = sessions("XNYS")
    places = np.flatnonzero(new_york.isin(sessions("XETR")))
    last = random.choice(places[(places >= PAST) & (places < len(new_york) - FUTURE)])
    days = new_york[last + 1 - PAST : last + 1 + FUTURE]
    day, weekdays = days[PAST - 1], pd.bdate_range(days[0], days[-1])
    market = pd.Series(random.standard_normal(len(weekdays)), weekdays)

    prices = {}
    for name, code in EXCHANGES.items():
        is_needed = model == "gjrx-t-evt" and name != "RHEIN"
        volatility = 0.3 if trouble == "implausible" and name == "ACME" else 0.012
        prices[name] = bars(random, market, code, volatility, is_needed or chance(random, 0.6))
    prices["US10Y"] = bars(random, market, "XNYS") / 20
    prices["EURUSD"] = bars(random, market, "XNYS", 0.004) / 70
    lead = bars(random, market.shift(-1, fill_value=0.0), "XNYS")

    case = Case(kind, trouble, folder / "prices", f"{day:%Y-%m-%d}")
    case.model = ge.Model(model, holidays=is_fitted and chance(random))
    case.method = dict(HORIZONS[seed % len(HORIZONS)])
    if kind != "book":
        case.method |= one_of(random, {}, {"side": "short"}, {"position": 1e6}, {"position": -2e5})
    if trouble != "implausible" and chance(random, 0.7):
        rulings = spoil_and_correct(random, prices["ACME"], days)
        case.corrections = write(folder / "corrections.csv", rulings)
    if trouble == "suspect print":
        prices["ACME"].loc[days[PAST - 3]] *= 3
    elif trouble == "late price" and kind == "series":  # whose own lateness would move the day
        prices["ACME"].loc[days[PAST - 18] : day] = prices["ACME"].loc[days[PAST - 18], "Close"]
    elif trouble == "late price":
        prices["ACME"] = prices["ACME"].drop(days[PAST - 2 : PAST])
    elif trouble == "late lead":
        lead = lead.drop(day)

    if is_fitted and (trouble == "late lead" or chance(random)):
        case.lead = write_prices(folder / "LEAD.csv", lead)
    if is_fitted and chance(random, 0.7):
        names = ["Acme Corp", "ACME"] if kind == "book" else ["ACME"]
        case.events = write(folder / "events.csv", event_rows(random, days, names))

    if is_fitted and seed % 3 != 1:
        noise = np.random.default_rng([seed, 1]).standard_normal((2, len(weekdays)))
        columns = {"date": weekdays, "spread": noise[0].cumsum(), "survey": noise[1]}
        case.regressors = write(folder / "regressors.csv", columns)

    if kind == "series":
        prices = {"ACME": prices["ACME"]}
    elif kind == "portfolio":
        weights = {"series": ["ACME", "BOLT", "RHEIN"], "weight": [0.7, -0.2, 0.4]}
        case.weights = write(folder / "mix.csv", weights)
        prices = {name: prices[name] for name in EXCHANGES}
    else:
        case.book = book_keywords(random, folder, days)
    for name, its_prices in prices.items():
        write_prices(case.prices / f"{name}.csv", its_prices)
    if kind == "series":
        case.prices /= "ACME.csv"
    else:
        case.calendar = one_of(random, None, None, "INDEX")

    # A backtest's periods are counted from its first window, and one must begin after the day.
    if "horizon" in case.method:
        subject = case.request().subject()
        days_after_window = len(subject.index) - subject.first_forecast(WINDOW)
        case.window += days_after_window % case.method["horizon"]
    return case
