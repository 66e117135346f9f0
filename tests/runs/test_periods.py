"""Sub-periods of a backtest, and periods that overlap."""

import numpy as np
import pandas as pd
import pytest

import garchevt as ge


@pytest.mark.parametrize(
    "settings",
    [
        {"model": "gjr-t-evt", "refit_every": 7, "position": 1e6},
        {"model": "hs", "side": "short"},
        {"model": "ewma", "horizon": 5, "paths": 2000},
    ],
)
def test_a_sub_period_is_the_backtest_of_those_days(settings, sp500):
    whole = ge.backtest(sp500[:"2009"], levels=[0.95, 0.99], **settings)
    part = whole.between("2007-03-07", "2008")
    run = ge.backtest(sp500, levels=[0.95, 0.99], start="2007-03-07", end="2008", **settings)
    for table in ("forecasts", "fits"):
        pd.testing.assert_frame_equal(getattr(part, table), getattr(run, table), check_exact=True)
    pd.testing.assert_frame_equal(part.tests(), run.tests(), check_exact=True)
    pd.testing.assert_frame_equal(part.breaches_by_day(), run.breaches_by_day())


def test_an_empty_sub_period_is_refused(sp500):
    run = ge.backtest(np.asarray(sp500[:1100]), "hs")
    assert len(run.between(1010, 1019).fits) == 10
    with pytest.raises(ge.SettingError, match="from position 1000 to position 1099"):
        run.between(end=900)


def test_overlapping_periods_hold_those_of_every_starting_day(sp500):
    asked = {"model": "ewma", "levels": 0.95, "horizon": 4, "paths": 1000, "window": 200}
    run = ge.backtest(sp500[:800], step=1, **asked)
    for first in range(4):
        apart = ge.backtest(sp500[first:800], **asked).forecasts
        own = run.forecasts[first::4].reset_index(drop=True)
        pd.testing.assert_frame_equal(own, apart, check_exact=True)
    assert run.forecasts["realized"].tolist() == pytest.approx(
        sp500[200:800].rolling(4).sum()[3:].tolist()
    )
    breach = run.forecasts["breach"]
    assert breach[breach.shift(fill_value=False)].mean() > 0.3  # so they do cluster
    assert run.summary()["independence_p"][0] > 0.01
    with pytest.raises(ge.SettingError, match="would skip days"):
        ge.backtest(sp500, step=2)


def test_daily_scores_add_up_to_the_tests(sp500):
    run = ge.backtest(sp500[:1400], "hs", [0.95, 0.99], side="short")
    daily, totals = run.daily_scores(), run.tests().set_index(["level", "test"])["statistic"]
    own = daily[daily["level"] == 0.99]
    assert own["date"].tolist() == sp500.index[1000:1400].tolist()
    assert own["fz0"].mean() == pytest.approx(totals[0.99, "fz0"])
    assert own["tick"].sum() == pytest.approx(totals[0.99, "tick"])
