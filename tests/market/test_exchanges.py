"""Telling a late price from a holiday."""

import datetime

import exchange_calendars
import numpy as np
import pandas as pd
import pytest

import garchevt as ge
from garchevt.data.days import date_of, day_of
from garchevt.data.returns.python_input import as_constituent
from garchevt.market import exchanges
from garchevt.market.exchanges import Price, exchange_of, named_exchange, price_at
from garchevt.market.sessions import calendars


def prices_on(days, seed=0):
    moves = 0.01 * np.random.default_rng(seed).standard_normal(len(days))
    return pd.Series(100 * np.exp(moves.cumsum()), days)


def sessions(code, start="2013", end="2017"):
    return exchange_calendars.get_calendar(code, start=start, end=end).sessions


def reading_on(days):
    return as_constituent("x", prices_on(days), None, ())


@pytest.mark.parametrize("code", ["XNYS", "XETR", "XTKS", "XLON", "XSHG", "24/5", "24/7"])
def test_an_exchange_is_known_by_its_dates_despite_a_few_holes(code):
    assert exchange_of(reading_on(sessions(code))).code == code
    assert exchange_of(reading_on(sessions(code).delete([-40, -400]))).code == code


def test_the_samples_and_the_real_indices(reference):
    assert exchange_of(as_constituent("x", ge.load_sample("sp500"), None, ())).code == "XNYS"
    for name, code in {"dax": "XETR", "nkx": "XTKS", "hsi": "XHKG", "bvp": "BVMF"}.items():
        returns = ge.read_returns(reference / f"ohlc/index_{name}.csv.gz")
        assert exchange_of(as_constituent(name, returns, None, ())).code == code


def test_no_calendar_fits_dates_that_are_no_exchanges():
    weekdays = pd.bdate_range("2013", "2017")
    some = weekdays[np.random.default_rng(0).random(len(weekdays)) > 0.05]
    for days in (some, weekdays[::5], weekdays[:40], pd.bdate_range("1960", "1965")):
        assert exchange_of(reading_on(days)) is None
        assert price_at(reading_on(days), day_of("2017-01-10")) is Price.MISSING


@pytest.mark.parametrize(
    ("last", "day", "price"),
    [
        ("2016-06-23", "2016-06-24", Price.LATE),
        ("2016-06-24", "2016-06-26", Price.KNOWN),
        ("2016-03-24", "2016-03-28", Price.KNOWN),  # Easter
        ("2016-03-23", "2016-03-28", Price.LATE),
    ],
)
def test_a_price_is_late_from_the_first_open_day(last, day, price):
    assert price_at(reading_on(sessions("XETR", end=last)), day_of(day)) is price


def test_a_day_that_a_vendor_skips_each_year_is_not_late():
    days = pd.bdate_range("2012", "2015-12-24")
    days = days[~days.strftime("%m-%d").isin(["12-25"])]
    assert price_at(reading_on(days), day_of("2015-12-25")) is Price.KNOWN
    assert price_at(reading_on(days), day_of("2015-12-28")) is Price.LATE


def test_a_calendar_says_nothing_beyond_its_years():
    exchange = named_exchange("xshg")
    assert date_of(exchange.next_session(day_of("2016-09-30"))) == "2016-10-10"
    assert exchange.sessions(exchange.calendar.last - 5, exchange.calendar.last + 1) is None
    with pytest.raises(ge.SettingError, match="no calendar for the exchange 'XXXX'"):
        named_exchange("XXXX")


def test_a_session_is_over_at_its_own_close():
    noon = datetime.datetime(2016, 6, 24, 12, tzinfo=datetime.UTC)
    closed = [
        named_exchange(x).calendar.has_closed(day_of("2016-06-24"), noon) for x in ("XTKS", "NYSE")
    ]
    assert closed == [True, False]


def test_a_book_is_stale_on_an_open_day_and_not_on_a_long_holiday():
    prices = {"US": prices_on(sessions("XNYS")), "CN": prices_on(sessions("XSHG"), 1)}
    prices["CN"] = prices["CN"].drop(pd.Timestamp("2016-06-24"))
    with pytest.warns(ge.GarchEvtWarning, match="prices of CN .* are stale"):
        run = ge.backtest(ge.Book({"US": 1, "CN": 1}, prices), "hs", 0.99, 500, start="2016")
    stale = run.forecasts.query("status != 'ok'")
    assert list(stale["as_of"]) == [pd.Timestamp("2016-06-24")]
    mix = ge.portfolio(prices, {"US": 0.5, "CN": 0.5})
    assert ge.forecast(mix, "hs", 0.99, 500, as_of="2016-06-24")["status"][0] == "stale_price"


def test_a_plain_forecast_loads_no_calendar():
    for cached in (exchanges._recognise, exchanges._table, exchanges.named_exchange, calendars):
        cached.cache_clear()
    returns = ge.load_sample("sp500")
    ge.forecast(returns)
    assert calendars.cache_info().misses == 0
    exchange_of(reading_on(returns.index))
    assert calendars.cache_info().misses > 0
