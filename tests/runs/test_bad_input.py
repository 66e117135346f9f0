"""Each mistake gets an error that names the cause and the cure; each hard window, a status."""

import numpy as np
import pandas as pd
import pytest

import garchevt as ge


def replaced(series, value):
    return series.mask(series.index == "2005-03-01", value)


@pytest.mark.parametrize("job", [ge.fit, ge.forecast, ge.backtest])
@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda r: r[:50], "50 returns.*at least.*longer history"),
        (lambda r: r[:0], "no returns"),
        (lambda r: replaced(r, np.nan), "NaN, first at 2005-03-01.*dropna"),
        (lambda r: replaced(r, -np.inf), "infinite, first at 2005-03-01.*price of zero"),
        (lambda r: np.ma.masked_less(r.to_numpy(), -0.09), "NaN, first at position"),
        (lambda r: 100 * np.exp(r.cumsum()), "look like prices.*log returns"),
        (lambda r: np.exp(r), "look like prices"),
        (lambda r: r[::-1], "not sorted.*sort_index"),
        (lambda r: pd.concat([r, r[-1:]]), "repeats 2018-12-31.*Keep one"),
        (lambda r: r.set_axis(r.index.strftime("%d/%m/%Y")), "text.*to_datetime"),
        (lambda r: pd.DataFrame({"a": r, "b": r}), "2 columns.*Pass one"),
        (lambda r: np.c_[r, r], "shape.*one series"),
        (lambda r: "prices.csv", "not numbers.*read_returns"),
    ],
)
def test_bad_returns(sp500, job, spoil, message):
    with pytest.raises(ge.DataError, match=message):
        job(spoil(sp500))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"levels": 99}, "as a fraction: 0.99"),
        ({"levels": [0.95, 0.01]}, "confidence.*use 0.99"),
        ({"levels": [np.nan]}, "such as 0.99"),
        ({"levels": []}, "one or more"),
        ({"model": "gjr-student-evt"}, "Unknown model.*Did you mean gjr-t-evt.*garch, gjr"),
        ({"window": 20}, "100 or more"),
        ({"window": 500.5}, "whole number"),
        ({"refit_every": 0}, "1 or more"),
        ({"n_jobs": 0}, "-1 for all"),
        ({"side": "both ways"}, "long, short"),
        ({"engine": "arch", "model": "cgarch-t"}, "arch cannot fit.*garch or gjr"),
        ({"model": ge.Model(exceedances=999)}, "999 losses.*10 to 998"),
        ({"start": "2030-01-01"}, "no day to forecast.*2002-12-27 to 2018-12-31"),
        ({"start": "02/03/2008"}, "such as 2008-01-31"),
        ({"end": 2008}, "such as 2008-01-31"),
    ],
)
def test_bad_settings(sp500, settings, message):
    with pytest.raises(ge.SettingError, match=message):
        ge.backtest(sp500, **settings)


@pytest.mark.parametrize("engine", ["numba", "arch"])
@pytest.mark.parametrize("value", [0.0, 0.01, -3.0])
def test_a_constant_window_has_no_forecast(engine, value):
    table = ge.forecast(np.full(1000, value), engine=engine)
    assert set(table["status"]) == {"no_variance"}
    assert table[["var", "es"]].isna().all(axis=None)


@pytest.mark.filterwarnings("ignore::garchevt.GarchEvtWarning")
def test_a_collapsed_fit_falls_back_to_history():
    random = np.random.default_rng(0)
    returns = random.normal(size=1000) * (random.random(1000) < 0.15)
    row = ge.forecast(returns, levels=0.99).iloc[0]
    assert row["status"] == "collapsed"
    losses = np.sort(-returns)
    assert (row["var"], row["es"]) == pytest.approx((losses[-11], losses[-10:].mean()))


@pytest.mark.filterwarnings("ignore::garchevt.GarchEvtWarning")
def test_tail_failures_have_their_own_status(sp500):
    row = ge.forecast(sp500, ge.Model(threshold=4.5), 0.99).iloc[0]
    assert row["status"] == "few_exceedances"
    losses = -ge.fit(sp500[-1000:]).std_resid
    quantile = np.quantile(losses, 0.99, method="inverted_cdf")
    assert row["var"] == pytest.approx(row["sigma"] * quantile - row["mu"])

    returns = np.random.default_rng(0).uniform(-1, 1, 1000)
    returns[50::100] = -1 - 2.5 ** np.arange(-5, 5)
    row = ge.forecast(returns, ge.Model("garch-normal-evt", exceedances=11), 0.995).iloc[0]
    assert (row["status"], row["es"]) == ("infinite_es", np.inf)
