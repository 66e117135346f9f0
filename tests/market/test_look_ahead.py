"""Whatever claims to be known the night before is checked."""

import itertools

import numpy as np
import pandas as pd
import pytest

import garchevt as ge
from garchevt.data.returns.python_input import as_reading
from garchevt.market.lead import require_known_by_night
from tests.market.test_exchanges import sessions


def pair(lead_days, own_days, lag, correlation):
    """A lead, and a series that follows it by some days."""
    random, every = np.random.default_rng(0), pd.date_range("2012-12", "2017-02")
    lead = pd.Series(0.01 * random.standard_normal(len(every)), every)
    noise = 0.01 * np.sqrt(1 - correlation**2) * random.standard_normal(len(own_days))
    followed = lead[lead.index.isin(lead_days)].reindex(own_days).shift(lag).fillna(0)
    return lead[lead_days].rename("lead"), correlation * followed + noise


@pytest.mark.parametrize(
    ("lead", "own", "lag", "correlation", "is_refused"),
    [
        ("XNYS", "XTKS", 1, 0.8, False),
        ("XETR", "XPAR", 0, 0.9, False),
        ("XNYS", "XTKS", 2, 0.5, True),
        ("XETR", "XPAR", 1, 0.4, True),
        ("XTKS", "XNYS", 1, 0.4, True),
        ("24/7", "XNZE", 1, 0.4, True),  # which closes after Auckland has opened
        ("24/5", "24/5", 1, 0.9, True),
    ],
)
def test_a_lead_that_knows_too_much_is_refused(lead, own, lag, correlation, is_refused):
    moves, returns = pair(sessions(lead), sessions(own), lag, correlation)
    for subject in (returns, ge.Book({"x": 1e6}, {"x": returns})):
        if is_refused:
            with pytest.raises(ge.DataError, match="could not have known"):
                ge.forecast(subject, window=500, lead=moves)
        else:
            assert ge.forecast(subject, window=500, lead=moves)["var"].gt(0).all()


@pytest.mark.filterwarnings("ignore::garchevt.GarchEvtWarning")
def test_no_real_index_is_refused_as_anothers_lead(reference):
    readings = [as_reading(ge.read_returns(x)) for x in (reference / "ohlc").glob("index_*")]
    assert len(readings) == 20
    for lead, reading in itertools.product(readings, readings):
        require_known_by_night(lead, reading)


@pytest.mark.parametrize("days", [1, 2])
def test_a_proxy_that_is_dated_early_is_refused(days, bars, tmp_path):
    bars.to_csv(tmp_path / "x.csv")
    returns, proxy = ge.read_returns(tmp_path / "x.csv"), ge.read_proxy(tmp_path / "x.csv")
    assert ge.forecast(returns, "gjrx-t-evt", proxy=proxy)["status"][0] == "ok"
    lately = pd.concat([proxy[:-260], proxy.shift(-days)[-260:]])
    for early in (proxy.shift(-days), lately):
        with pytest.raises(ge.DataError, match="dated too early"):
            ge.backtest(returns, "gjrx-t-evt", proxy=early)
    bars.assign(RV=proxy.shift(-days)).to_csv(tmp_path / "x.csv")
    with pytest.raises(ge.DataError, match="dated too early"):
        ge.read_proxy(tmp_path / "x.csv", "RV")
