"""Dividends and futures' rolls, in a column or ruled; and feeds that are no daily history."""

import numpy as np
import pandas as pd
import pytest

import garchevt as ge

pytestmark = pytest.mark.filterwarnings("ignore::garchevt.GarchEvtWarning")
DAY = 600


@pytest.fixture
def paid(market):
    """A holder's true log returns, the unadjusted closes, and a payout of 12%."""
    true = market["SPX"].rename("Close")
    closes, dividends = true.copy(), 0 * true
    closes.iloc[DAY:] *= 0.88
    dividends.iloc[DAY] = 0.12 * true.iloc[DAY]
    return np.log(true).diff().dropna(), closes, dividends


def read(folder, closes, **columns):
    pd.DataFrame({closes.name: closes, **columns}).to_csv(folder / "x.csv")
    return ge.read_returns(folder / "x.csv")


@pytest.mark.parametrize("heading", ["Dividends", "divCash", "Ex-Dividend", "dividend_amount"])
def test_a_column_of_dividends_is_used_only_if_the_close_lacks_them(
    heading, paid, market, tmp_path
):
    true, closes, dividends = paid
    for column in (dividends, dividends.replace(0, np.nan)):
        for prices in (closes, market["SPX"].rename("Close")):
            np.testing.assert_allclose(
                read(tmp_path, prices, **{heading: column}), true, atol=1e-12
            )
    assert read(tmp_path, closes, **{"Dividend yield": dividends}).min() < -0.1


def test_no_later_dividend_changes_an_earlier_return(paid, tmp_path):
    _, closes, dividends = paid
    dividends.iloc[100] = 0.005 * closes.iloc[100]
    early = read(tmp_path, closes[:DAY], Dividends=dividends[:DAY])
    np.testing.assert_allclose(
        read(tmp_path, closes, Dividends=dividends)[: DAY - 1], early, atol=1e-12
    )


def rulings(closes, action):
    return pd.DataFrame({"series": ["x"], "date": closes.index[DAY], "action": action})


def test_a_ruled_dividend_or_roll_gives_the_true_return_and_keeps_the_true_price(paid, tmp_path):
    true, closes, dividends = paid
    closes.to_csv(tmp_path / "x.csv")
    for action in (
        f"dividend {dividends.iloc[DAY]:.12f}",
        f"roll {-0.12 * closes.iloc[DAY - 1]:.12f}",
    ):
        ruled = rulings(closes, action)
        np.testing.assert_allclose(
            ge.read_returns(tmp_path / "x.csv", corrections=ruled), true, atol=1e-9
        )
        book = ge.Book(
            pd.DataFrame({"series": ["x"], "quantity": 10}), tmp_path / "x.csv", corrections=ruled
        )
        outcomes = ge.backtest(book, "ewma", 0.99, 500).forecasts.set_index("date")["realized"]
        np.testing.assert_allclose(outcomes, (10 * closes.shift() * np.expm1(true))[outcomes.index])
    bare = ge.read_returns(tmp_path / "x.csv", corrections=rulings(closes, "roll"))
    np.testing.assert_allclose(bare, true.where(true.index != closes.index[DAY], 0), atol=1e-12)
    for action in ("dividend", "dividend -1", "dividend 1,250", "roll soon"):
        with pytest.raises(ge.DataError, match="Give accept"):
            ge.read_returns(tmp_path / "x.csv", corrections=rulings(closes, action))


@pytest.mark.parametrize("is_ruled", [False, True])
def test_a_dividend_is_no_breach_and_no_revision_in_the_record(is_ruled, paid, tmp_path):
    true, closes, dividends = paid
    table = closes.to_frame() if is_ruled else closes.to_frame().assign(Dividends=dividends)
    table.to_csv(tmp_path / "x.csv")
    ruled = rulings(closes, f"dividend {dividends.iloc[DAY]:.12f}")
    for day in range(DAY - 1, DAY + 3):
        settings = {
            "today": closes.index[day],
            "corrections": ruled if is_ruled and day == DAY else None,
        }
        night = ge.nightly(
            tmp_path / "x.csv", tmp_path / "x.db", "ewma", 0.99, 500, backfill=5, **settings
        )
        assert night.attention.empty
        assert night.forecasts["var"][0] == pytest.approx(
            ge.forecast(true[:day], "ewma", 0.99, 500)["var"][0]
        )


def test_a_bars_closing_time_begins_no_other_series(market, tmp_path):
    closes = market["SPX"].rename("close")
    ends = (closes.index - pd.Timestamp("1970")) // pd.Timedelta("1ms") + 86_399_999
    volumes = np.random.default_rng(0).uniform(900, 1100, len(closes))
    returns = read(tmp_path, closes, close_time=ends.to_numpy(), tb_base_av=volumes)
    np.testing.assert_allclose(returns, np.log(closes).diff().dropna())


def test_a_ticker_may_be_pl(market, tmp_path):
    market.set_axis(["EDP PL", "PL", "AAPL UW", "X"], axis=1).to_csv(tmp_path / "x.csv")
    np.testing.assert_allclose(ge.read_panel(tmp_path / "x.csv"), np.log(market).diff().dropna())


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("".join(f"{1637971200000 + 60000 * x},{28 + x % 3}.5\n" for x in range(9)), "intraday"),
        ("".join(f"20120201 00000{x}660,1.306{x}\n" for x in range(3)), "intraday"),
        (
            "Expiration Date,Last\n" + "".join(f"2020-09-1{x // 2},1{x}\n" for x in range(9)),
            "expiries",
        ),
    ],
)
def test_what_is_no_daily_history_is_refused_as_such(text, reason, tmp_path):
    (tmp_path / "x.csv").write_text(text)
    with pytest.raises(ge.DataError, match=reason):
        ge.read_returns(tmp_path / "x.csv")
