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
