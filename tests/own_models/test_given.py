"""Forecasts made elsewhere: the same scores as ours, and refusals of what cannot be right."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import garchevt as ge
from tests import twins

LEVELS = [0.975, 0.99]


@pytest.fixture(scope="module")
def run(sp500):
    return ge.backtest(sp500[:2000], "gjr-normal", LEVELS)


@pytest.fixture(scope="module")
def frame(run):
    return run.forecasts[["date", "level", "var", "es"]]


@pytest.fixture(scope="module")
def sigma(sp500):
    return (sp500**2).ewm(alpha=0.06, min_periods=20).mean().shift().dropna() ** 0.5


def scores(run):
    return run.tests().query("group == 'score'").set_index(["level", "test"])["statistic"]


def test_a_backtest_passed_back_gets_the_same_scores(run, frame, sp500):
    days = run.forecasts.query("level == 0.99").set_index("date")
    for given in (
        ge.Given(run.forecasts),
        ge.Given(frame.sample(frac=1, random_state=0)),
        ge.Given(frame.set_index("date")),
        ge.Given(sigma=days["sigma"], mu=days["mu"], tail="normal"),
    ):
        again = ge.backtest(sp500, given, LEVELS)
        pd.testing.assert_series_equal(scores(again), scores(run), check_exact=True)
        pd.testing.assert_series_equal(again.summary()["breaches"], run.summary()["breaches"])


def test_negative_numbers_are_read_as_losses(run, frame, sp500):
    with pytest.warns(ge.GarchEvtWarning, match="read as losses"):
        again = ge.backtest(sp500, ge.Given(frame.assign(var=-frame["var"], es=-frame["es"])))
    pd.testing.assert_series_equal(scores(again), scores(run), check_exact=True)


def test_several_days_and_a_short_side(sp500):
    asked = {"levels": 0.95, "horizon": 5, "side": "short"}
    run = ge.backtest(sp500[:3000], "ewma", paths=2000, **asked)
    again = ge.backtest(sp500, ge.Given(run.forecasts), **asked)
    pd.testing.assert_series_equal(scores(again), scores(run))
    with pytest.raises(ge.DataError, match="its horizon is 5"):
        ge.backtest(sp500, ge.Given(run.forecasts))


def test_a_tail_on_a_volatility_matches_scipy(sigma, sp500):
    row = ge.forecast(sp500[:"2010-06-01"], ge.Given(sigma=sigma, mu=1e-4), 0.99).iloc[0]
    losses = np.sort(-((sp500 - 1e-4) / sigma)[:"2010-06-01"][-1000:])
    shape, _, scale = stats.genpareto.fit(losses[-100:] - losses[-101], floc=0)
    z = twins.gpd_measures(losses, losses[-101], shape, scale, 0.99)
    assert row[["var", "es"]].tolist() == pytest.approx(
        sigma["2010-06-02"] * np.array(z) - 1e-4, 1e-4
    )


@pytest.mark.parametrize("day", ["2010-06-01", "2010-06-04", "2010-07-02"])
def test_a_forecast_is_its_backtests_row_whatever_comes_later(day, sigma, sp500):
    rows = ge.backtest(sp500, ge.Given(sigma=sigma), 0.99, start="2010", end="2010").forecasts
    row = rows.set_index("as_of").loc[day]
    changed = sigma.mask(sigma.index > row["date"], 1.3 * sigma)
    assert ge.forecast(sp500[:day], ge.Given(sigma=changed), 0.99)["var"][0] == row["var"]


def test_a_day_without_a_forecast_is_not_given(frame, sigma, sp500):
    lacking = sigma.drop(pd.Timestamp("2010-06-02"))
    row = ge.forecast(sp500[:"2010-06-01"], ge.Given(sigma=lacking), 0.99).iloc[0]
    assert (row["status"], np.isnan(row["var"])) == ("not_given", True)
    holed = ge.backtest(sp500, ge.Given(frame.drop([10, 11])))
    assert holed.summary()[["days", "unsound_days"]].iloc[0].tolist() == [999, 1]
    late = ge.backtest(sp500, ge.Given(sigma=sigma["2010":]), 0.99)
    assert late.forecasts["date"][0] == sigma["2010":].index[250]


def test_a_status_that_came_with_it_is_kept(run, sp500):
    marked = run.forecasts.assign(status=["stale_price"] * 2 + ["ok"] * 1998)
    assert ge.backtest(sp500, ge.Given(marked)).forecasts["status"][1] == "stale_price"


def test_plain_arrays_go_by_position(sigma, sp500):
    dated = ge.forecast(sp500[sigma.index[:-1]], ge.Given(sigma=sigma))
    plain = ge.forecast(sp500[sigma.index[:-1]].to_numpy(), ge.Given(sigma=sigma.to_numpy()))
    assert plain["var"].tolist() == dated["var"].tolist()


def test_a_wrong_volatility_is_refused(sigma, sp500):
    ranges = ge.read_proxy("sp500")
    har = sum(ranges.rolling(days).mean() for days in (1, 5, 22)) / 4
    ge.backtest(sp500, ge.Given(sigma=har.shift()), start="2018")
    for given, message in [
        ({"sigma": sigma.shift(-1)}, "made after it"),
        ({"sigma": sigma.shift(-2)}, "made after it"),
        ({"sigma": har}, "made after it"),
        ({"sigma": sigma.mask(sigma.index > "2018", sigma.shift(-1))}, "made after it"),
        ({"sigma": sigma, "mu": sp500 / 10}, "made after it"),
        ({"sigma": sigma * 252**0.5}, "times the size"),
        ({"sigma": sigma * 10**0.5 * 1.3}, "times the size"),
        ({"sigma": sigma**2}, "times the size"),
        ({"sigma": sigma, "mu": 0.05}, "mean is larger"),
        ({"sigma": sigma.shift(1, freq="D")}, "have no return"),
        ({"sigma": sigma.to_numpy()}, "one for each day"),
        ({"sigma": -sigma}, "above zero"),
        ({"sigma": pd.DataFrame({"A": sigma, "B": sigma})}, "no forecasts for sp500"),
    ]:
        with pytest.raises(ge.DataError, match=message):
            ge.backtest(sp500, ge.Given(**given), start="2018")
    with pytest.raises(ge.SettingError, match="no paths"):
        ge.forecast(sp500, ge.Given(sigma=sigma), horizon=5)


def test_a_wrong_frame_is_refused(run, frame, sp500):
    for given, message in [
        (frame.assign(date=run.forecasts["as_of"]), "made after it"),
        (frame.assign(var=100 * frame["var"], es=100 * frame["es"]), "times the size"),
        (frame.assign(var=frame["es"], es=frame["var"]), "ES is below VaR"),
        (frame.assign(es=-frame["es"]), "ES is below VaR"),
        (frame.assign(level=1 - frame["level"]), "as a confidence"),
        (frame.assign(side="short"), "for a short position"),
        (frame.assign(model=["a", "b"] * 1000), "more than one model"),
        (frame.assign(realized=-run.forecasts["realized"]), "outcomes are not these returns"),
        (frame.drop(columns="es"), "have no es"),
        (pd.concat([frame, frame]), "repeats"),
    ]:
        with pytest.raises(ge.DataError, match=message):
            ge.backtest(sp500, ge.Given(given))
    with pytest.raises(ge.DataError, match=r"no forecasts at 0\.95"):
        ge.backtest(sp500, ge.Given(frame), 0.95)


def test_a_book_can_be_backtested_on_finished_forecasts_alone(market):
    book = ge.Book({"SPX": 1e6, "OIL": -2e5}, market)
    run = ge.backtest(book, "ewma", 0.95, 300)
    again = ge.backtest(book, ge.Given(run.forecasts))
    pd.testing.assert_series_equal(scores(again), scores(run))
    with pytest.raises(ge.SettingError, match="only be backtested"):
        book.forecast(ge.Given(run.forecasts))


def test_the_record_notices_a_changed_volatility(sigma, tmp_path):
    def night(today, sigma):
        given = ge.Given(sigma=sigma, name="HAR")
        return ge.nightly(
            [], tmp_path / "a.db", given, 0.99, sample="sp500", today=today, backfill=2
        )

    night("2017-06-01", sigma[:"2017-06-02"])
    assert night("2017-06-02", sigma[:"2017-06-05"]).attention.empty
    changed = sigma.mask(sigma.index == "2017-06-02", 1.1 * sigma)
    assert "revised" in set(night("2017-06-05", changed).attention["kind"])
    history = ge.history(tmp_path / "a.db")
    assert (history["line"].nunique(), set(history["model"])) == (1, {"HAR"})


def normal_frame(sigma, horizon=1):
    var = 1.96 * horizon**0.5 * sigma.dropna()
    return pd.DataFrame({"level": 0.975, "var": var, "es": 1.19 * var, "horizon": horizon})


@pytest.mark.parametrize("step", [1, 10])
def test_a_period_dated_by_its_start_is_refused(step, sigma, sp500):
    def run(shift):
        given = ge.Given(normal_frame(sigma.shift(shift), 10)[::step])
        return ge.backtest(sp500, given, horizon=10, step=1).forecasts.dropna(subset="var")

    row = run(9).iloc[-1]
    assert row["var"] == pytest.approx(1.96 * 10**0.5 * sigma.shift(-1)[row["as_of"]])
    for shift in (0, -1):
        with pytest.raises(ge.DataError, match="made after"):
            run(shift)


def test_a_volatility_that_knows_later_days_is_refused(sigma, sp500):
    for early in (
        sp500.rolling(21, center=True).std(),
        sp500.groupby(sp500.index.to_period("M")).transform("std"),
        sigma.shift(-5),
        -sp500.rolling(250).quantile(0.02).shift(-5) / 2,
    ):
        with pytest.raises(ge.DataError, match="made after"):
            ge.backtest(sp500, ge.Given(sigma=early), start="2018")


def test_a_volatility_that_knows_a_schedule_is_accepted(sigma, sp500):
    factor = pd.Series(np.where(sp500.index.day_of_week == 4, 1.8, 1.0), sp500.index)
    known = (sigma * factor).dropna()
    run = ge.backtest(sp500 * factor, ge.Given(sigma=known, tail="normal"), 0.99, start="2018")
    assert run.forecasts["sigma"].tolist() == pytest.approx(known["2018":].tolist())


def test_an_es_in_another_unit_is_refused(sigma, sp500):
    frame = normal_frame(sigma)
    for factor in (100, 252**0.5, np.where(frame.index == "2017-06-01", 100, 1)):
        wrong = frame.assign(es=factor * frame["es"])
        with pytest.raises(ge.DataError, match="ES is out of all scale"):
            ge.backtest(sp500, ge.Given(wrong))
        with pytest.raises(ge.DataError, match="ES is out of all scale"):
            ge.evaluate(sp500, wrong["var"], 0.975, wrong["es"])


@pytest.mark.parametrize("first", ["2000", "2017-06-02"])
def test_one_value_in_another_unit_is_refused(first, sigma, sp500):
    def var(factor):
        given = sigma.mask(sigma.index == "2017-06-02", factor * sigma)[first:"2017-06-02"]
        row = ge.forecast(sp500[:"2017-06-01"], ge.Given(sigma=given, tail="normal"), 0.975)
        return row["var"].item()

    assert var(5) == pytest.approx(5 * stats.norm.ppf(0.975) * sigma["2017-06-02"])
    for factor in (252**0.5, 0.01):
        with pytest.raises(ge.DataError, match=r"out of all scale|times the size"):
            var(factor)


def test_an_honest_forecast_from_ranges_is_not_taken_for_look_ahead(sp500):
    run = ge.backtest(sp500, "blend", 0.975, refit_every=50, proxy=ge.read_proxy("sp500"))
    again = ge.backtest(sp500, ge.Given(run.forecasts))
    pd.testing.assert_series_equal(scores(again), scores(run), check_exact=True)


@pytest.mark.parametrize("leaking", [slice("2007", "2008"), slice("2018-07", None)])
def test_a_stretch_that_knows_its_moves_is_refused(sp500, sigma, leaking):
    joined = sigma.copy()
    joined[leaking] = sigma.shift(-1).ffill()[leaking]
    with pytest.raises(ge.DataError, match="made after"):
        ge.backtest(sp500, ge.Given(sigma=joined, tail="normal"), 0.99)


def test_an_es_alone_that_knows_its_move_is_refused(sp500, sigma):
    frame = pd.DataFrame({"level": 0.99, "var": 2.33 * sigma, "es": 2.9 * sigma.shift(-1)})
    with pytest.raises(ge.DataError, match="made after"):
        ge.backtest(sp500, ge.Given(frame.dropna()))


def test_so_is_a_stretch_that_answers_only_to_falls(sp500, run):
    days = run.forecasts.query("level == 0.99").set_index("date")["sigma"]
    joined = days.where(np.arange(len(days)) < len(days) - 130, days.shift(-1)).dropna()
    with pytest.raises(ge.DataError, match="made after"):
        ge.backtest(sp500, ge.Given(sigma=joined, tail="normal"), 0.99)
