"""Series, arrays and frames get the checks that a file gets."""

import pickle
import warnings

import joblib
import numpy as np
import pandas as pd
import polars as pl
import pytest

import garchevt as ge


@pytest.fixture(scope="module")
def returns(sp500):
    return pd.Series(sp500[-1100:].to_numpy(), sp500.index[-1100:], name="spx")


def money(returns):
    return ge.forecast(returns, "normal", 0.99, position=1e6)["var_amount"][0]


@pytest.mark.parametrize("calm", [1, 0.05])
@pytest.mark.parametrize("whole", [1, 100])
def test_a_label_is_not_trusted_past_arithmetic(returns, write, whole, calm):
    kind = "log-percent" if whole == 100 else "log-returns"
    path = write((whole * calm * returns).to_csv())
    expected = money(calm * returns)
    for read in (ge.read_returns(path, kind=kind), ge.read_panel(path, kind=kind)["data"]):
        for same in (read, read[-1000:], read / whole, read * 1.000000001):
            assert money(same) == pytest.approx(expected)
        assert money(pickle.loads(pickle.dumps(read))) == pytest.approx(expected)
        for factor in (10 / whole, 100):
            with pytest.raises(ge.SettingError, match=r"no longer bear out.*unit="):
                money(read * factor)


def test_a_label_that_was_stored_must_fit_the_numbers(returns, write, tmp_path):
    ge.read_returns(write((100 * returns).to_csv())).to_frame().to_parquet(tmp_path / "r.parquet")
    stored = pd.read_parquet(tmp_path / "r.parquet")["data"]
    assert money(stored) == pytest.approx(money(returns))
    with pytest.raises(ge.SettingError, match="no longer bear out"):
        money(stored / 100)


@pytest.mark.parametrize("job", [ge.forecast, ge.backtest, ge.fit, ge.compare, ge.diagnose])
def test_a_running_total_is_refused(returns, job):
    with pytest.raises(ge.DataError, match=r"running total.*diff"):
        job(returns.cumsum() - 0.15)


def test_a_running_total_in_a_file_is_refused_too(returns, write):
    path = write((1e6 * returns.cumsum() - 1.5e5).rename("P&L").to_csv())
    for kind in ("pnl", None):
        with pytest.raises(ge.DataError, match=r"running total.*--kind changes"):
            ge.read_returns(path, kind=kind)


@pytest.mark.parametrize(
    ("spoil", "said"),
    [
        (lambda r: r.mask(r.index == r.index[-30], -0.7), "split"),
        (lambda r: r.asfreq("D", fill_value=0), "weekends are padded"),
        (lambda r: r.drop(r.index[-80:-50]), "long gap"),
        (lambda r: r.rolling(5).mean().dropna(), "moving average"),
    ],
)
def test_a_series_gets_a_files_warnings(returns, spoil, said):
    with pytest.warns(ge.GarchEvtWarning, match=said):
        ge.forecast(spoil(returns), "hs")


INDEXES = {
    "zone": lambda x: x.tz_localize("Asia/Tokyo"),
    "periods": lambda x: x.to_period("D"),
    "arrow": lambda x: x.astype("timestamp[us][pyarrow]"),
    "arrow zone": lambda x: x.tz_localize("UTC").astype("timestamp[us, tz=UTC][pyarrow]"),
    "arrow dates": lambda x: pd.Index(x.date, dtype="date32[pyarrow]"),
    "offsets": lambda x: x.tz_localize("America/New_York").astype(str),
    "closing time": lambda x: x + pd.Timedelta(16, "h"),
}


@pytest.mark.parametrize("kind", INDEXES)
def test_every_kind_of_date(returns, kind):
    own = returns.set_axis(INDEXES[kind](returns.index))
    plain, run = (ge.backtest(x, "ewma", 0.99, 500, start="2017-03-01") for x in (returns, own))
    assert list(run.forecasts["var"]) == list(plain.forecasts["var"])
    assert "2018-12-31" in ge.fit(own).summary()
    ge.plot(run).figure.canvas.draw()

    var = plain.forecasts.set_index("date")["var"]
    expected = ge.evaluate(returns, var, draws=100)
    for other in (var, var.tz_localize("Europe/London")):
        pd.testing.assert_frame_equal(ge.evaluate(own, other, draws=100), expected)
    book = ge.portfolio(
        {"a": own, "b": returns.tz_localize("America/New_York")}, {"a": 0.5, "b": 0.5}
    )
    np.testing.assert_allclose(book, returns, atol=1e-15)
    assert list(book.index) == list(returns.index)


def test_the_same_instants_in_another_zone(returns):
    tokyo = returns.tz_localize("Asia/Tokyo")
    var = 2.3 * tokyo.rolling(50).std().shift()
    expected = ge.evaluate(tokyo, var, draws=100)
    pd.testing.assert_frame_equal(ge.evaluate(tokyo, var.tz_convert("UTC"), draws=100), expected)


def test_polars_and_arrays(returns):
    frame = pd.DataFrame({"a": returns, "b": returns[::-1].to_numpy()})
    expected, other = ge.portfolio(frame, {"a": 0.7, "b": 0.3}), pl.from_pandas(frame.reset_index())
    pd.testing.assert_series_equal(ge.portfolio(other, {"a": 0.7, "b": 0.3}), expected)
    for weights in ([0.7, 0.3], np.array([0.7, 0.3]), {0: 0.7, 1: 0.3}):
        assert list(ge.portfolio(frame.to_numpy(), weights)) == list(expected)
    pd.testing.assert_frame_equal(
        ge.forecast(other["date", "a"]), ge.forecast(returns), check_dtype=False
    )
    assert set(ge.compare(other.lazy(), "hs", 0.95).summary["series"]) == {"a", "b"}


def test_joblibs_multiprocessing_backend(returns):
    with joblib.parallel_config(backend="multiprocessing"), warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # of forking, in later Pythons
        found = ge.backtest(returns, "hs", window=300, n_jobs=2).forecasts
    pd.testing.assert_frame_equal(found, ge.backtest(returns, "hs", window=300).forecasts)


@pytest.mark.parametrize(("rule", "word"), [("W-FRI", "week"), ("ME", "month")])
def test_longer_periods_are_called_what_they_are(sp500, cli, write, rule, word):
    path = write(np.exp(sp500.cumsum()).resample(rule).last().to_csv())
    assert f"over the next {word}\n" in cli("forecast", path, "--model", "hs")[1]
    out = cli("backtest", path, "--model", "hs", "--window", 100)[1]
    assert f" {word}s, " in out
    assert "green" not in out
