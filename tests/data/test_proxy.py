"""The volatility proxy, as it is read and repaired."""

import numpy as np
import pandas as pd
import pytest

import garchevt as ge


@pytest.fixture
def path(tmp_path):
    return tmp_path / "fund.csv"


def by_formula(bars):
    ends = pd.concat([bars[["High", "Low", "Close"]], bars["Close"].shift()], axis=1)
    return np.log(ends.max(axis=1) / ends.min(axis=1)).iloc[1:]


def test_the_default_is_the_true_range(bars, path):
    bars.iloc[300, bars.columns.get_loc("High")] = bars["Close"].iloc[300] * 0.9999
    bars[::-1].to_csv(path, sep=";", decimal=",")
    proxy = ge.read_proxy(path)
    np.testing.assert_allclose(proxy, by_formula(bars), rtol=1e-9)
    assert proxy.index.equals(ge.read_returns(path).index)


def test_a_sample_has_its_own(sp500):
    assert ge.read_proxy("sp500").index.equals(sp500.index)
    with pytest.raises(ge.DataError, match="no highs and lows"):
        ge.read_proxy("wti")


@pytest.mark.parametrize("raw_close", [True, False])
def test_unadjusted_highs_and_lows_beside_an_adjusted_close(bars, path, raw_close):
    split = bars.mul(np.where(np.arange(len(bars)) < 400, 2, 1), axis=0)
    table = split.assign(**{"Adj Close": 0.9 * bars["Close"]})
    (table if raw_close else table.drop(columns="Close")).to_csv(path)
    moves = np.log(bars["Close"]).diff().abs()
    least = np.maximum(np.log(bars["High"] / bars["Low"]), moves).iloc[1:]
    np.testing.assert_allclose(ge.read_proxy(path), by_formula(bars) if raw_close else least, 1e-9)


@pytest.mark.parametrize("layout", ["long", "wide", "two rows"])
def test_each_instrument_has_its_own_range(bars, path, layout):
    both = {"AAA": bars, "BBB": bars[::-1].set_axis(bars.index)}
    table = pd.concat(both, axis=int(layout != "long"), names=["Ticker"])
    if layout == "wide":
        table.columns = table.columns.map(".".join)
    (table.swaplevel(axis=1).sort_index(axis=1) if layout == "two rows" else table).to_csv(path)
    for name, own in both.items():
        np.testing.assert_allclose(ge.read_proxy(path, series=name), by_formula(own), rtol=1e-9)


def test_a_yearly_high_and_low_are_no_range(bars, path):
    year = bars["Close"].rolling(250, min_periods=1)
    table = pd.DataFrame({"Close": bars["Close"], "52 High": year.max(), "52 Low": year.min()})
    table.set_axis(["Close", "High", "Low"], axis=1).to_csv(path)
    with pytest.raises(ge.DataError, match="no highs and lows"):
        ge.read_proxy(path)


@pytest.mark.parametrize("low", [0, np.nan, -1, 0.01, 1e6, "High"])
@pytest.mark.parametrize("day", [1, 300])
def test_a_bad_low_is_replaced_from_earlier_days_and_counted(bars, path, low, day):
    truth, date = by_formula(bars), bars.index[day]
    bars.loc[date, "Low"] = bars.loc[date, low] if low == "High" else low
    found = []
    for stop in (day + 150, None):
        bars[:stop].to_csv(path)
        with pytest.warns(ge.GarchEvtWarning, match=f"on 1 of .* {date.date()}"):
            found.append(ge.read_proxy(path))
    assert found[0].equals(found[1][: day + 149])
    assert 1 / 3 < found[1][date] / truth[date] < 3
    np.testing.assert_allclose(found[1].drop(date), truth.drop(date), rtol=1e-9)


@pytest.mark.parametrize(
    ("heading", "power", "kind"),
    [
        ("RV", 2, None),
        ("RV", 1, None),
        ("Variance", 2, None),
        ("VIX", 1, None),
        ("VIX", 2, "variance"),
    ],
)
def test_a_variance_is_told_from_a_volatility(bars, path, heading, power, kind):
    volatility = 100 * by_formula(bars)
    pd.DataFrame({"Fund": bars["Close"], heading: volatility**power}).to_csv(path)
    np.testing.assert_allclose(ge.read_proxy(path, heading, kind), volatility)


def test_a_proxy_in_a_file_of_its_own(bars, path):
    (100 * by_formula(bars)).rename("Level").to_csv(path)
    with pytest.raises(ge.DataError, match="Say which with kind"):
        ge.read_proxy(path, "Level")
    np.testing.assert_allclose(
        ge.read_proxy(path, "Level", "variance") ** 2, 100 * by_formula(bars)
    )


def test_realized_variance_and_vix(reference):
    table = pd.read_csv(path := reference / "ohlc/sp500_realized.csv").dropna()
    for column, power in (("rv", 2), ("vix", 1)):
        with pytest.warns(ge.GarchEvtWarning) if power == 2 else np.errstate():
            proxy = ge.read_proxy(path, column)
        np.testing.assert_allclose(proxy[table["date"]] ** power, table[column])
