"""A jump in VaR is told with its cause."""

import numpy as np
import pandas as pd
import pytest

import garchevt as ge


def jump(night):
    (message,) = night.attention.query("kind == 'jump'")["message"]
    return message


def test_a_large_move(night, prices):
    assert "after a fall of 4.1" in jump(night(prices[:"2018-02-05"]))


def test_two_maxima_changing_places(store):
    night = ge.nightly([], store, sample="wti", backfill=2, today="2003-04-08")
    assert "after a leap in the estimates (beta from" in jump(night)


def test_a_rise_in_the_proxy_on_a_flat_day(night, prices):
    random = np.random.default_rng(0)
    level = pd.Series(random.standard_normal(699)).ewm(alpha=0.1).mean().to_numpy()
    volatility = np.exp(2 * np.append(level, level[-1] + 0.5)) / 100
    moves = np.append(np.roll(volatility, 1)[:-1] * random.standard_normal(699), 1e-4)
    table = pd.DataFrame({"close": np.exp(moves.cumsum()), "vol": volatility}, prices.index)
    assert "the volatility proxy" in jump(night(table, model="gjrx-t", proxy="vol", backfill=2))


@pytest.mark.filterwarnings("ignore::garchevt.GarchEvtWarning")
def test_an_extreme_day_leaving_the_window(night, prices):
    crashed = prices * np.where(np.arange(700) >= 100, 0.93, 1)
    found = night(crashed[:501], model="pot", levels=0.9995, backfill=2)
    assert "after a change in the tail" in jump(found)
