"""Money, portfolios and horizons."""

import io

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import garchevt as ge
from tests import twins

sides = pytest.mark.parametrize(("position", "sign"), [(1e6, -1), (-1e6, 1)])


@sides
@pytest.mark.parametrize("model", ["gjr-t-evt", "normal", "hs"])
def test_money_is_the_mean_of_exact_losses(sp500, model, position, sign):
    returns = 2 * sp500[:"2008-10-20"]
    row = ge.forecast(returns, model, 0.99, position=position).iloc[0]
    assert row["var_amount"] == pytest.approx(1e6 * sign * np.expm1(sign * row["var"]), 1e-14)
    if model == "hs":
        expected = np.mean(sign * np.expm1(sign * np.sort(sign * returns[-1000:])[-10:]))
    else:
        tail = ge.fit(returns[-1000:], side="short" if sign > 0 else "long").tail
        z = stats.norm.ppf if model == "normal" else tail.var
        lost = lambda q: sign * np.expm1(row["mu"] + sign * row["sigma"] * z(q))  # noqa: E731
        expected = integrate.quad(lost, 0.99, 1 - 1e-11, limit=200)[0] / 0.01
    assert row["es_amount"] == pytest.approx(1e6 * expected, rel=2e-6)


def test_money_needs_the_right_unit(sp500):
    expected = ge.forecast(sp500, position=5)["es_amount"]
    with pytest.raises(ge.SettingError, match="unit='percent'"):
        ge.forecast(100 * sp500, position=5)
    np.testing.assert_allclose(
        ge.forecast(100 * sp500, position=5, unit="percent")["es_amount"], expected
    )
    points = ge.forecast(2000 * sp500, position=5, unit="amount")
    np.testing.assert_allclose(points["es_amount"], 5 * points["es"])
    with pytest.raises(ge.SettingError, match="short"):
        ge.forecast(sp500, position=-5, side="long")


@pytest.mark.parametrize("side", ["long", "short"])
@pytest.mark.parametrize(
    "model",
    [
        "gjr-t-evt",
        "cgarch-t",
        "agarch-normal",
        "egarch-skewt",
        "pot",
        "normal",
        "ewma",
        "cornish-fisher",
    ],
)
def test_one_simulated_day_agrees_with_the_closed_form(sp500, model, side):
    exact = ge.forecast(sp500, model, side=side, position=1)
    simulated = ge.forecast(sp500, model, side=side, position=1, paths=200_000)
    for name in ("var", "es"):
        for suffix in ("", "_amount"):
            gap = abs(simulated[name + suffix] - exact[name + suffix])
            assert (gap < 4 * simulated[f"{name}_error"]).all()


def test_the_stated_error_is_the_spread_over_seeds(sp500):
    runs = pd.concat(
        ge.forecast(sp500, "garch-normal", 0.99, horizon=5, paths=10_000, seed=x)
        for x in range(150)
    )
    for name in ("var", "es"):
        assert runs[f"{name}_error"].mean() == pytest.approx(runs[name].std(), rel=0.2)


@pytest.mark.parametrize("name", ["garch", "gjr", "agarch", "cgarch"])
def test_the_ten_day_variance_is_the_analytic_one(name):
    returns = twins.simulate(name, twins.true_parameters(name, "normal"), 1000, seed=4)
    p = dict(ge.fit(returns, f"{name}-normal").params)
    h = m = twins.first_variance(name, p, twins.backcast(returns))
    for e in twins.run_filter(name, p, returns)[0]:
        h, m = twins.next_variance(name, p, e, h, m)
    variance, mean, total = 0.0, returns[-1], 0.0
    for day in range(10):
        variance += h * ((1 - p["ar"] ** (10 - day)) / (1 - p["ar"])) ** 2
        total += (mean := p["const"] + p["ar"] * mean)
        # The recursion is quadratic in e on each side, so two points give its expectation.
        h, m = np.mean([twins.next_variance(name, p, x * h**0.5, h, m) for x in (-1, 1)], axis=0)
    row = ge.forecast(returns, f"{name}-normal", 0.99, horizon=10, paths=400_000).iloc[0]
    assert row["sigma"] ** 2 == pytest.approx(variance, rel=0.01)
    assert row["mu"] == pytest.approx(total, abs=4 * (variance / 400_000) ** 0.5)


@pytest.mark.parametrize("book", [{"horizon": 10, "paths": 4000}, {}])
def test_a_backtests_periods_do_not_overlap_and_are_its_forecasts(sp500, book):
    returns, horizon = sp500[:1305], book.get("horizon", 1)
    run = ge.backtest(returns, levels=0.95, position=-7, **book)
    table = run.forecasts
    assert list(table["as_of"][1:]) == list(table["date"][:-1])
    np.testing.assert_allclose(
        table["realized"], returns.rolling(horizon).sum()[table["date"]], atol=1e-15
    )
    assert (table["breach"] == (-table["realized_amount"] > table["var_amount"])).all()
    alone = ge.forecast(returns[: 1000 + 7 * horizon], levels=0.95, position=-7, **book)
    assert list(alone.iloc[0]) == list(table.loc[7, alone.columns])
    late = ge.backtest(
        returns, levels=0.95, position=-7, start=returns.index[1203], **book
    ).forecasts
    assert list(late["es"]) == list(table["es"][-len(late) :])
    assert run.tests().set_index("test")["p_value"].notna()["acerbi_szekely_2"]


def test_a_portfolio_spans_its_constituents_holidays(cli, sp500, tmp_path):
    prices = np.exp(pd.DataFrame({"a": sp500, "b": ge.load_sample("nasdaq")}).cumsum())[-1300:]
    prices.iloc[5::50, 0] = prices.iloc[:40, 1] = prices.iloc[7::60, 1] = np.nan
    prices.to_csv(tmp_path / "prices.csv")
    carried = prices.dropna(how="all").ffill().dropna()
    expected = np.log1p(carried.pct_change().dropna() @ [0.7, -0.2])
    found = ge.portfolio(ge.read_panel(tmp_path / "prices.csv"), {"a": 0.7, "b": -0.2})
    pd.testing.assert_series_equal(found, expected, check_names=False, check_index_type=False)

    weights = tmp_path / "book.csv"
    weights.write_text("name;weight\nA;70%\nb;-20,0%\n")
    options = ("--weights", weights, "--position", 100, "--side", "both", "--format", "csv")
    _, out, err = cli("forecast", tmp_path, *options)
    table = pd.read_csv(io.StringIO(out))
    margins = pd.concat(ge.forecast(found, position=x) for x in (100, -100))
    np.testing.assert_allclose(table["es_amount"], margins["es_amount"])
    assert list(table["side"][::4]) == ["long", "short"]
    assert "50.0% cash" in err
    for text, said in (
        ("a,70\nb,30", "0.6 or 60%"),
        ("SPX,70\nNDX,30", "0.6 or 60%"),
        ("a,0.5\nc,0.5", "named c"),
        ("a,n/a\nb,0.5", "weight of a"),
        ("a,0.5\nA,0.5", "two weights"),
    ):
        weights.write_text(text)
        code, _, err = cli("forecast", tmp_path, *options)
        assert code == 2
        assert said in err


@pytest.fixture(scope="module")
def markets():
    """Prices of two weekday markets with holidays, one that trades from Saturday to Wednesday."""
    random, days = np.random.default_rng(3), pd.date_range("2015-01-05", "2019-12-31")
    prices = pd.DataFrame(np.exp(random.normal(0, 0.01, (len(days), 3)).cumsum(axis=0)), days)
    prices.columns = ["a", "b", "gulf"]
    prices.loc[days.day_of_week > 4, ["a", "b"]] = np.nan
    prices.loc[days.day_of_week.isin([3, 4]), "gulf"] = np.nan
    holidays = (random.random(prices.shape) < 0.04) & (np.arange(len(days)) % (len(days) - 9) > 9)[
        :, None
    ]
    return prices.mask(holidays)


def test_the_calendar_does_not_depend_on_what_is_held(markets):
    weights = {"a": 0.4, "b": -0.6}
    without, with_a_trace = (ge.portfolio(markets, weights | {"gulf": x}) for x in (0, 1e-7))
    pd.testing.assert_series_equal(with_a_trace, without, atol=1e-7)
    traded = markets.dropna(how="all").index
    assert list(without.index) == list(traded[traded.day_of_week < 5][1:])


@pytest.mark.parametrize("calendar", [None, "gulf"])
def test_a_move_off_the_calendar_counts_on_its_next_day(markets, calendar):
    found = ge.portfolio(markets, [0.5, 0, 0.5], calendar=calendar)
    days = markets[calendar].dropna().index if calendar else found.index.insert(0, markets.index[0])
    expected = np.log1p(markets.ffill().loc[days].pct_change()[1:] @ [0.5, 0, 0.5])
    pd.testing.assert_series_equal(
        found, expected, check_names=False, check_index_type=False, check_freq=False
    )


def test_a_stale_or_short_constituent_is_named(markets):
    stale, short = (
        markets.assign(b=markets["b"][:"2019-06"]),
        markets.assign(b=markets["b"]["2019":]),
    )
    with pytest.warns(ge.GarchEvtWarning, match="b is stale.*2019-06-28.*ends there too"):
        assert ge.portfolio(stale, {"a": 0.5, "b": 0.5}).index[-1] == pd.Timestamp("2019-06-28")
    with pytest.warns(ge.GarchEvtWarning, match="b is stale.*carried"):
        assert ge.portfolio(stale, {"a": 0.5, "b": 1e-7}).index[-1] == markets.index[-1]
    with pytest.warns(ge.GarchEvtWarning, match="b begins only on 2019-01"):
        ge.portfolio(short, {"a": 0.5, "b": 0.5})
