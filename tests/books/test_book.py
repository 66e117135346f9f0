"""A book in money, against closed forms and slow twins."""

import io

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import garchevt as ge
from garchevt.books import correlation

BOOK = pd.DataFrame(
    {"series": ["SPX", "NDX", "OIL"], "amount": [2e6, -1e6, 3e5], "group": ["eq", "eq", "oil"]}
)


def risk(frame, positions=BOOK, table=None, **more):
    settings = {"levels": 0.99, "window": 500} | more
    return ge.forecast(frame, positions=positions, table=table, **settings)


def normal_market(covariance, days, seed):
    simple = np.random.default_rng(seed).multivariate_normal(0 * covariance[0], covariance, days)
    return pd.DataFrame(np.log1p(simple), pd.bdate_range("2000-01-03", periods=days))


def test_a_normal_book_has_its_closed_forms():
    sizes, amounts = np.array([0.01, 0.02, 0.015]), np.array([3e6, -1e6, 1e6])
    covariance = np.array([[1, 0.7, 0.2], [0.7, 1, 0.3], [0.2, 0.3, 1]]) * np.outer(sizes, sizes)
    sigma, z = np.sqrt(amounts @ covariance @ amounts), stats.norm.ppf(0.99)
    tables = pd.concat(
        risk(
            normal_market(covariance, 2000, x),
            dict(enumerate(amounts)),
            "contributions",
            window=2000,
        )
        for x in range(25)
    )
    found, shares = (
        tables.groupby("series").mean(numeric_only=True),
        amounts * (covariance @ amounts) / sigma,
    )
    np.testing.assert_allclose(found["var_contribution"], z * shares, atol=0.03 * z * sigma)
    assert found["var_contribution"].sum() == pytest.approx(z * sigma, rel=0.02)
    assert found["es_contribution"].sum() == pytest.approx(
        sigma * stats.norm.pdf(z) / 0.01, rel=0.02
    )
    np.testing.assert_allclose(found["var_alone"], z * sizes * np.abs(amounts), 0.03)
    without = [np.sqrt(x @ covariance @ x) for x in amounts * (1 - np.eye(3))]
    np.testing.assert_allclose(found["var_if_closed"], z * (without - sigma), atol=0.03 * z * sigma)


@pytest.mark.parametrize("most_by_recursion", [0, 99])
@pytest.mark.parametrize("fitted", [45, 60])
def test_the_correlations_are_engles(monkeypatch, most_by_recursion, fitted):
    monkeypatch.setattr(correlation, "_MOST_BY_RECURSION", most_by_recursion)
    random = np.random.default_rng(0)
    z, risks = random.standard_normal((60, 4)) @ random.random((4, 4)), random.normal(size=(61, 4))
    q = mean = z[:fitted].T @ z[:fitted] / fitted
    expected = []
    for own, news in zip(risks, [*z, z[0]], strict=True):
        covariance = q / np.sqrt(np.outer(q.diagonal(), q.diagonal())) * np.outer(own, own)
        expected.append(np.sqrt(covariance.sum()))
        q = 0.01 * mean + 0.01 * np.outer(news, news) + 0.98 * q
    np.testing.assert_allclose(correlation.book_volatility(z, risks, fitted), expected, 1e-10)
    moves, weights = correlation.scenarios(z, risks[-1], fitted)
    np.testing.assert_allclose(moves.T * weights @ moves, covariance, 1e-10)


def test_contributions_add_up_scale_and_ignore_a_dollar(market):
    total, parts = risk(market).iloc[0], risk(market, table="contributions")
    groups = risk(market, table="groups")
    for name in ("var", "es"):
        for table in (parts, groups):
            assert table[f"{name}_contribution"].sum() == pytest.approx(
                total[f"{name}_amount"], 1e-12
            )
    assert groups["var_alone"][0] == risk(market, BOOK[:2])["var"][0]
    assert parts.set_index("series")["var_alone"]["OIL"] == pytest.approx(
        groups["var_alone"][1], 1e-4
    )
    tripled = risk(market, BOOK[::-1].assign(amount=3 * BOOK["amount"]), "contributions")
    np.testing.assert_allclose(tripled["var_contribution"], 3 * parts["var_contribution"], 1e-6)
    odd = market.assign(NEW=market["OIL"][-30:-10])
    with pytest.warns(ge.GarchEvtWarning, match="of NEW"):
        row = risk(odd, pd.concat([BOOK, pd.DataFrame({"series": ["NEW"], "amount": 1})])).iloc[0]
    assert (row["var"], row["status"]) == (pytest.approx(total["var"], 1e-5), "ok")


def test_twins_and_more_positions_than_days(market):
    halves = risk(market.assign(TWIN=market["SPX"]), {"SPX": 5e5, "TWIN": 5e5}, "contributions")
    whole = ge.forecast(1e6 * market["SPX"].pct_change().dropna(), levels=0.99, window=500)["var"][
        0
    ]
    np.testing.assert_allclose(halves["var_contribution"], whole / 2, 1e-5)
    covariance = 1e-4 * (0.3 + 0.7 * np.eye(260))
    row = risk(normal_market(covariance, 250, 0), dict.fromkeys(range(260), 1.0), window=250).iloc[
        0
    ]
    assert (row["sigma"], row["status"]) == (pytest.approx(covariance.sum() ** 0.5, 0.15), "ok")


@pytest.mark.parametrize(("fx", "power"), [("EURUSD", 1), ("1/EURUSD", -1)])
def test_a_position_in_another_currency(market, fx, power):
    rate = market["EURUSD"] ** power
    found = risk(market, pd.DataFrame({"series": ["SPX"], "amount": 1e6, "fx": fx}))
    expected = risk(market.assign(HOME=market["SPX"] * rate), {"HOME": 1e6 * rate.iloc[-1]})
    np.testing.assert_allclose(found[["var", "es"]], expected[["var", "es"]], 1e-6)


def test_a_series_that_is_unknown_stale_or_short_is_named(market):
    with pytest.raises(ge.DataError, match=r"named GOLD.*Nor can these be used: .?TIN"):
        risk(market, {"SPX": 1, "GOLD": 1, "TIN": 1})
    for own, status in (
        (market["OIL"][:-9], "stale_price"),
        (market["OIL"][-300:], "short_history"),
    ):
        with pytest.warns(ge.GarchEvtWarning, match="of OIL"):
            assert risk(market.assign(OIL=own))["status"][0] == status
    split = market.assign(OIL=market["OIL"] / np.where(np.arange(700) > 696, 3, 1))
    with pytest.warns(ge.GarchEvtWarning, match="OIL"):
        assert risk(split)["status"][0] == "suspect_price"


def test_what_if_is_the_forecast_of_the_book_after_its_trades(market):
    row = risk(market, trades={"ndx": 1e6, "EURUSD": 5e5}).iloc[0]
    after = risk(market, {"SPX": 2e6, "OIL": 3e5, "EURUSD": 5e5})["var"][0]
    assert (row["var_before"], row["var_after"]) == (risk(market)["var"][0], pytest.approx(after))
    assert row["var_change"] == row["var_after"] - row["var_before"]


def test_stress_is_history_with_todays_positions(market):
    losses = -(market.pct_change()[BOOK["series"]] @ BOOK["amount"].to_numpy()).dropna()

    def shortfall(own):
        largest = np.sort(own)[::-1]
        return (largest[:6].sum() + 0.25 * largest[6]) / 6.25

    row, rolling = (
        risk(market, table="stress", levels=0.975).iloc[0],
        losses.rolling(250).apply(shortfall),
    )
    assert (
        row["es_amount"]
        == pytest.approx(rolling.max())
        == shortfall(losses[row["start"] : row["end"]])
    )
    row = risk(market, stress=("2017-01-01", "2017-12-31")).iloc[0]
    assert row["var_amount"] == pytest.approx(losses["2017"].nlargest(3).iloc[-1])
    assert list(risk(market, table="worst-days")["date"]) == list(losses.nlargest(10).index)


def test_a_backtest_is_each_days_forecast_and_what_its_positions_made(market):
    days = market.index[-30:]
    dated = pd.concat(
        [
            BOOK.assign(date=days[0]),
            BOOK[:2].assign(date=days[10]),
            BOOK[:1].assign(date=days[25], amount=0),
        ]
    )
    tables = [
        ge.backtest(market, levels=0.99, window=500, positions=dated, n_jobs=x).forecasts
        for x in (1, 2)
    ]
    pd.testing.assert_frame_equal(*tables, check_exact=True)
    table, moves = tables[0].set_index("as_of"), market.pct_change().shift(-1)
    assert list(table.index) == list(days[:-1])
    for day, held in ((days[9], BOOK), (days[10], BOOK[:2])):
        assert table["var_amount"][day] == risk(market, held, as_of=day)["var"][0]
        made = moves.loc[day, held["series"]] @ held["amount"].to_numpy()
        assert table["realized_amount"][day] == pytest.approx(made)
    assert table.loc[days[26], ["var", "breach", "status"]].tolist() == [0, False, "ok"]


def test_as_of_repeats_a_past_days_forecast(sp500):
    pd.testing.assert_frame_equal(
        ge.forecast(sp500, as_of="2008-10-12"), ge.forecast(sp500[:"2008-10-10"])
    )


@pytest.mark.parametrize(
    "table", ["forecast", "contributions", "groups", "stress", "worst-days", "what-if"]
)
def test_the_command_gives_the_functions_tables(market, cli, tmp_path, table):
    market.to_csv(tmp_path / "prices.csv")
    BOOK.to_csv(tmp_path / "desk.csv", index=False)
    BOOK[:1].to_csv(tmp_path / "trades.csv", index=False)
    files = ("--positions", tmp_path / "desk.csv", "--trades", tmp_path / "trades.csv")
    command = ("forecast", tmp_path, *files, "--table", table, "--window", 500, "--level", 0.99)
    found = pd.read_csv(io.StringIO(cli(*command, "--format", "csv")[1]))
    expected = risk(market, table=table, trades=BOOK[:1]).select_dtypes(float)
    np.testing.assert_allclose(found[expected.columns], expected, 1e-6)
    code, out, _ = cli(*command)
    assert (code, "desk, a book of 3 positions" in out) == (0, True)
