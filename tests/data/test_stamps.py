"""The same sessions, stamped in any time zone, fall on the same days."""

import exchange_calendars
import numpy as np
import pandas as pd
import pytest

import garchevt as ge
from garchevt.data.days import day_numbers
from garchevt.data.returns.python_input import as_reading

GULF = pd.bdate_range("2015", "2018-06", freq="C", weekmask="Sun Mon Tue Wed Thu")
OLD_GULF = pd.bdate_range("2008", "2011-06", freq="C", weekmask="Sat Sun Mon Tue Wed")
MARKETS = {
    "Frankfurt": ("XETR", "Europe/Berlin", "17:30"),
    "New York": ("XNYS", "America/New_York", "16:00"),
    "Tokyo": ("XTKS", "Asia/Tokyo", "15:00"),
    "Shanghai": ("XSHG", "Asia/Shanghai", "15:00"),
    "Sydney": ("XASX", "Australia/Sydney", "16:00"),
    "Auckland": ("XNZE", "Pacific/Auckland", "16:45"),
    "Johannesburg": ("XJSE", "Africa/Johannesburg", "17:00"),  # midnight in Tokyo
    "Riyadh": (GULF, "Asia/Riyadh", "15:00"),
    "Riyadh before 2013": (OLD_GULF, "Asia/Riyadh", "15:30"),
}
ZONES = ("UTC", "America/New_York", "Europe/London", "Asia/Tokyo", "America/Los_Angeles")


def sessions(market):
    days = MARKETS[market][0]
    if isinstance(days, str):
        return exchange_calendars.get_calendar(days, start="2015", end="2018-06").sessions
    return days


def stamped(market, is_close):
    _, zone, close = MARKETS[market]
    return (sessions(market) + pd.Timedelta(f"{close}:00") * int(is_close)).tz_localize(zone)


def moves(index, seed=0):
    return pd.Series(0.01 * np.random.default_rng(seed).standard_normal(len(index)), index)


def days_read(index, folder):
    (100 * np.exp(moves(index).cumsum())).rename("Close").rename_axis("Date").to_csv(
        folder / "x.csv"
    )
    return day_numbers(ge.read_returns(folder / "x.csv").index), as_reading(moves(index)).days[1:]


@pytest.mark.parametrize("market", MARKETS)
@pytest.mark.parametrize("is_close", [False, True])
def test_midnights_and_closes_keep_their_days_in_any_zone(market, is_close, tmp_path):
    for zone in (MARKETS[market][1], *ZONES):
        for days in days_read(stamped(market, is_close).tz_convert(zone), tmp_path):
            np.testing.assert_array_equal(days, day_numbers(sessions(market))[1:], zone)


@pytest.mark.parametrize("market", MARKETS)
@pytest.mark.parametrize("is_close", [False, True])
def test_and_in_utc_or_their_own_zone_with_none_named(market, is_close, tmp_path):
    index = stamped(market, is_close)
    for naive in (index.tz_convert(None), index.tz_localize(None)):
        for days in days_read(naive, tmp_path):
            np.testing.assert_array_equal(days, day_numbers(sessions(market))[1:])


def test_a_lead_a_book_and_a_date_go_by_the_trading_day():
    local = stamped("Frankfurt", False)
    own, other = moves(local), 0.8 * moves(local) + 0.6 * moves(local, 1)
    in_utc, settings = other.tz_convert("UTC"), {"window": 500, "as_of": "2018-03-07"}
    for make in (
        lambda x: ge.forecast(own, lead=x, **settings),
        lambda x: ge.forecast(x, **settings),
        lambda x: ge.Book({"a": 1e6, "b": 1e6}, {"a": own, "b": x}).forecast(**settings),
        lambda x: ge.forecast(ge.portfolio({"a": own, "b": x}, [0.5, 0.5]), **settings),
        lambda x: ge.forecast(own, "gjrx-t-evt", proxy=x.abs() + 0.001, **settings),
    ):
        pd.testing.assert_frame_equal(make(in_utc), make(other))
