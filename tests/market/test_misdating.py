"""A series whose dates are a day out is not added to others."""

import numpy as np
import pandas as pd
import pytest

import garchevt as ge
from garchevt.data.days import date_index, day_of
from garchevt.market.exchanges import named_exchange

pytestmark = pytest.mark.filterwarnings("ignore::garchevt.GarchEvtWarning")
DAY = pd.Timedelta(days=1)


def prices_on(code, seed=0):
    days = date_index(named_exchange(code).sessions(day_of("2021-01-10"), day_of("2023-04-19")))
    return pd.Series(
        100 * np.exp(np.random.default_rng(seed).normal(0, 0.01, len(days)).cumsum()), days
    )


def moved(prices, step):
    return prices.set_axis(prices.index + step)


def cut_in_utc(prices, zone):
    return prices.set_axis(prices.index.tz_localize(zone).tz_convert(None).normalize())


def book(prices, name="X", **settings):
    return ge.Book(
        {name: 1e6, "Y": 1e6}, {name: prices, "Y": prices_on("24/5", 1)}, **settings
    ).positions()


@pytest.mark.parametrize(
    ("code", "step", "way"),
    [
        ("XETR", -DAY, "early"),
        ("XETR", DAY, "late"),
        ("XETR", -pd.offsets.BDay(), "early"),
        ("XSAU", -DAY, "early"),
        ("XSAU", DAY, "late"),
        ("24/5", DAY, "late"),
    ],
)
def test_dates_that_fit_only_when_moved(code, step, way):
    with pytest.raises(ge.DataError, match=f"a day {way}"):
        book(moved(prices_on(code), step))


def test_dates_that_are_early_only_in_summer():
    with pytest.raises(ge.DataError, match="part of each year"):
        book(cut_in_utc(prices_on("XLON"), "Europe/London"))


@pytest.mark.parametrize(("name", "seed"), [("USDJPY", 0), ("X", 1)])
def test_a_series_without_holidays_is_told_by_its_name_or_its_moves(name, seed):
    with pytest.raises(ge.DataError, match="a day early"):
        book(moved(prices_on("24/5", seed), -DAY), name)


def test_a_named_exchange_must_fit_and_none_settles_it():
    early = moved(prices_on("XETR"), -DAY)
    with pytest.raises(ge.DataError, match="XETR only when moved"):
        book(early, instruments={"X": {"exchange": "XETR"}})
    assert len(book(early, instruments={"X": {"exchange": "none"}})) == 2


@pytest.mark.parametrize("code", ["XSAU", "XTAE", "24/7", "24/5", "XTKS"])
def test_true_weeks_are_accepted(code):
    assert len(book(prices_on(code))) == 2
