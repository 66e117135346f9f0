"""A jump in VaR is told with its cause."""

import numpy as np
import pytest

import garchevt as ge


def jump(night):
    (message,) = night.attention.query("kind == 'jump'")["message"]
    return message


def test_a_large_move(night, prices):
    assert "after a move of -4.1" in jump(night(prices[:"2018-02-05"]))


def test_two_maxima_changing_places(store):
    night = ge.nightly([], store, sample="wti", backfill=2, today="2003-04-08")
    assert "after a leap in the estimates (beta from" in jump(night)


def test_a_wide_range_on_a_flat_day(night, bars):
    ranges = np.exp(ge.read_proxy("sp500")[bars.index] / 2)  # real ones tell more than closes do
    bars = bars.assign(High=bars["Close"] * ranges, Low=bars["Close"] / ranges)
    day = 1000 + int(bars["Close"].pct_change().abs()[1000:1030].argmin())
    bars.loc[bars.index[day], ["High", "Low"]] *= [1.018, 0.982]
    assert "the volatility proxy" in jump(night(bars[: day + 1], model="gjrx-t-evt", backfill=2))


@pytest.mark.filterwarnings("ignore::garchevt.GarchEvtWarning")
def test_an_extreme_day_leaving_the_window(night, prices):
    crashed = prices * np.where(np.arange(700) >= 100, 0.93, 1)
    found = night(crashed[:501], model="pot", levels=0.9995, backfill=2)
    assert "after a change in the tail" in jump(found)
