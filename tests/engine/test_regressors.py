"""A user's regressors: recovered from a simulation, dated by the night, and never looking ahead."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import garchevt as ge
from garchevt.data.hints import Hints
from garchevt.data.returns.python_input import as_reading
from garchevt.data.sources.given import OneSeries
from garchevt.data.sources.regressors import read_regressors
from garchevt.engine.forecast import forecast_tables
from garchevt.engine.inputs import hashes_of
from garchevt.engine.regressors import Regressors
from garchevt.engine.series import SeriesSubject
from garchevt.engine.settings import checked_settings
from garchevt.engine.walk_forward import WalkForward
from garchevt.filters.known import estimation
from garchevt.runs.book import request_of
from garchevt.runs.rolling import RollingBacktest
from garchevt.validation.record import Record
from garchevt.validation.scores import fz0

MEAN, VARIANCE, LATE = 0.2, 0.5, "late_regressor"
DAYS = pd.bdate_range("2003", periods=4000)


def noise(seed, persistence=0.0, columns=1):
    shocks = np.random.default_rng(seed).standard_normal((len(DAYS), columns))
    values = lfilter([(1 - persistence**2) ** 0.5], [1, -persistence], shocks, axis=0)
    return pd.DataFrame(values, DAYS).add_prefix("x")


def simulate(x, mean=MEAN, variance=VARIANCE, seed=100):
    """Each day's return follows the row of the night before."""
    z = np.random.default_rng(seed).standard_t(8, len(DAYS)) / (8 / 6) ** 0.5
    h = 1e-4 * np.ones(len(z))
    for day in range(1, len(z)):
        h[day] = 2e-6 + (0.9 + (0.03 + 0.1 * (z[day - 1] < 0)) * z[day - 1] ** 2) * h[day - 1]
    known = x.shift(fill_value=0)
    return (h**0.5 * (mean * known + np.exp(variance * known / 2) * z)).rename("own")


X = noise(0)
RETURNS = simulate(X["x0"])


def subject_of(returns, source, **hints):
    given = () if source is None else read_regressors(source, Hints(**hints))[0]
    return SeriesSubject(as_reading(returns), Regressors(given=given))


def forecast(subject, model="gjr-t-evt", window=1000, **method):
    (table,) = forecast_tables(subject, [checked_settings([model], 0.975, window, **method)])
    return table.iloc[0]


def backtest(subject, walk, model="gjr-t-evt", **method):
    settings = checked_settings([model], 0.975, 1000, **method)
    return RollingBacktest(subject, settings, walk).run(1, False)[0]


def score(subject):
    table = backtest(subject, WalkForward(100)).forecast_table()
    losses, var, es = (table[["realized", "var", "es"]] * [-1, 1, 1]).to_numpy().T
    return fz0(Record(0.975, losses, var, es)).mean()


@pytest.mark.parametrize("persistence", [0.0, 0.95])
def test_effects_are_recovered_beside_noise(persistence):
    frame = noise(1, persistence, 3)
    subject = subject_of(simulate(frame["x0"]), frame)
    settings = checked_settings(["gjr-t-evt"], 0.975, len(DAYS) - 1)
    fits = RollingBacktest(subject, settings, WalkForward()).run(1, False)[0].fit_table().iloc[0]
    assert fits["x0_mean"] == pytest.approx(MEAN, abs=0.05)
    assert fits["x0_variance"] == pytest.approx(VARIANCE, abs=0.1)
    assert fits[["x1_mean", "x1_variance", "x2_mean", "x2_variance"]].abs().max() < 0.05


@pytest.mark.parametrize("persistence", [0.0, 0.99])
def test_five_columns_of_noise_cost_little(persistence):
    costs = []
    for seed in range(6):
        returns = simulate(X["x0"], 0, 0, 100 + seed)
        with_noise = subject_of(returns, noise(seed, persistence, 5))
        costs.append(score(with_noise) - score(subject_of(returns, None)))
    assert np.mean(costs) < 0.005


def test_a_real_effect_is_a_gain_and_is_put_into_words():
    assert score(subject_of(RETURNS, X)) < score(subject_of(RETURNS, None)) - 0.03
    subject = subject_of(RETURNS, X.mask(X.index.to_series() == DAYS[-1], 2.0, axis=0))
    row = forecast(subject)
    assert row["regressor_factor"] == pytest.approx(np.exp(VARIANCE), rel=0.15)
    assert row["regressor_shift"] > 0
    words = subject.night_before.causes({"regressor_factor": 1.5, "sigma": 0.01}, 1)
    assert words == ["the last value of x0: 1.50 times the volatility"]


def test_unit_origin_sign_and_idle_columns_do_not_matter():
    var = forecast(subject_of(RETURNS, X))["var"]
    for same in (1e6 - 300 * X, 1e-200 * X, X.assign(flat=0.1)):
        assert forecast(subject_of(RETURNS, same))["var"] == pytest.approx(var, rel=1e-6)
    spoilt = X.copy()
    spoilt.iloc[[-300, -40]] = [[1e12], [-9999]]
    for alike in (spoilt, X.assign(twice=2 * X["x0"]), X.assign(rare=np.arange(4000) % 400 == 0)):
        row = forecast(subject_of(RETURNS, alike))
        assert (row["status"], row["var"]) == ("ok", pytest.approx(var, rel=0.03))


def test_a_marker_of_tomorrows_report_is_not_refused_and_counts():
    marker = pd.Series(np.arange(len(DAYS)) % 40 == 39, DAYS, name="report")
    row = forecast(subject_of(simulate(1.0 * marker, 0, 2 * np.log(3)), marker), window=2500)
    assert row["regressor_factor"] == pytest.approx(3, rel=0.25)


@pytest.mark.parametrize("persistence", [0.0, 0.97])
def test_over_several_days_an_effect_lasts_as_the_regressor_does(persistence):
    frame = noise(2, persistence)
    frame.iloc[-1] = 2.0
    subject = subject_of(simulate(frame["x0"], 0), frame)
    one, ten = (forecast(subject, window=3000, horizon=x, paths=2000) for x in (1, 10))
    kept, c = persistence ** np.arange(10), np.log(one["regressor_factor"])
    expected = np.exp(2 * c * kept + c**2 * (1 - kept**2) / 2).mean() ** 0.5
    assert ten["regressor_factor"] == pytest.approx(expected, rel=0.05)


@pytest.mark.filterwarnings("ignore::garchevt.GarchEvtWarning")
@pytest.mark.parametrize(
    ("name", "is_book", "horizon"),
    [("gjr-t-evt", False, 1), ("blend", False, 3), ("gjr-t-evt", True, 3), ("blend", True, 1)],
)
def test_a_forecast_is_the_backtests_row_whatever_comes_later(name, is_book, horizon):
    lead, other = 0.01 * noise(3, 0, 2).to_numpy().T
    lead, other = pd.Series(lead, DAYS), pd.Series(other, DAYS)
    frame = X.assign(monthly=noise(4)["x0"].iloc[::21])
    model = ge.Model(name, holidays=True)
    method = {"horizon": horizon, "paths": 2000 if horizon > 1 else None}

    def subject(end, frame):
        held = RETURNS[:end]
        if is_book:
            held = ge.Book({"own": 2e6, "other": -5e5}, {"own": held, "other": other[:end]})
        plain = request_of(OneSeries(held), False, None, events=DAYS[::50], lead=lead).subject()
        plain.regressors = replace(plain.regressors, given=read_regressors(frame)[0])
        vars(plain).pop("night_before", None)
        return plain

    walk = WalkForward(start=DAYS[-3 * horizon])
    rows = backtest(subject(DAYS[-1], frame), walk, model, **method).forecast_table()
    columns = ["var", "es", "status", "regressor_factor", "regressor_shift", "lead_shift"]
    for _, row in rows.iterrows():
        changed = frame.mask(frame.index.to_series() > row["as_of"], 7.0, axis=0)
        again = forecast(subject(row["as_of"], changed), model, **method)
        assert [*again[columns]] == [*row[columns]]
    assert (rows["regressor_factor"] != 1).all()


def test_between_refits_each_night_has_its_own_value_and_no_later_one():
    walk, changed = WalkForward(20, start=DAYS[-40]), X.copy()
    changed.iloc[-10:] *= -1
    one, other = (backtest(subject_of(RETURNS, x), walk).forecast_table() for x in (X, changed))
    assert ((one["var"] == other["var"]) == (one["as_of"] < DAYS[-10])).all()


def test_a_window_that_does_not_converge_says_so(monkeypatch):
    monkeypatch.setattr(estimation, "MOST_PASSES", 1)
    row = forecast(subject_of(RETURNS, X))
    assert (row["status"], row["regressor_factor"]) == ("not_converged", 1)
    assert row["var"] == pytest.approx(-RETURNS[-1000:].quantile(0.025), rel=0.02)


@pytest.mark.parametrize(
    ("rows", "status", "words"),
    [
        (slice(None), "ok", ""),
        (slice(-1), "ok", "that value is used"),
        (slice(-5), LATE, "no fresh value"),
        (slice(10, None, 21), "ok", ""),
        (slice(None, -40, 21), LATE, "no fresh value"),
    ],
)
def test_a_value_is_carried_by_its_own_spacing(rows, status, words):
    subject = subject_of(RETURNS, X.iloc[rows])
    assert forecast(subject)["status"] == status
    warnings = subject.night_before.warnings(checked_settings(["gjr-t-evt"], 0.975, 1000))
    about_it = " ".join(x for x in warnings if "regressor" in x)
    assert words in about_it if words else not about_it


def test_the_fingerprint_holds_the_values_and_names_that_are_used():
    def fingerprint(frame):
        subject = subject_of(RETURNS[:-1], frame)
        settings = subject.settings_for(checked_settings(["gjr-t-evt"], 0.975, 1000))
        return hashes_of([subject.next_inputs(settings)]).fingerprint

    def changed(day):
        return X.mask(X.index.to_series() == DAYS[day], 0.5, axis=0)

    assert fingerprint(changed(-1)) == fingerprint(changed(5)) == fingerprint(X)
    others = (X, changed(-2), changed(-500), X.add_prefix("a"))
    assert len({*map(fingerprint, others)}) == len(others)


@pytest.mark.parametrize("early", [RETURNS, RETURNS.abs(), RETURNS.cumsum(), RETURNS > 0])
def test_a_column_left_unshifted_is_refused(early):
    assert forecast(subject_of(RETURNS, early.rename("x")))["status"] == "ok"
    with pytest.raises(ge.DataError, match="too well to have been known"):
        forecast(subject_of(RETURNS, early.rename("x").astype(float).shift(-1)))


def test_vix_and_realized_variance_pass_unless_they_are_early(reference):
    table = pd.read_csv(reference / "ohlc/sp500_realized.csv", index_col=0, parse_dates=True)
    for market in ("nkx", "spx"):
        returns = ge.read_returns(reference / f"ohlc/index_{market}.csv.gz")[:"2018-03"]
        assert forecast(subject_of(returns, table))["status"] == "ok"
    for name in ("vix", "rv"):
        with pytest.raises(ge.DataError, match=f"regressor {name} foretells"):
            forecast(subject_of(returns, table[name].shift(-1)))


def test_every_way_of_writing_them_reads_the_same(tmp_path):
    frame = X[:300].round(4).assign(marker=np.arange(300) % 9 == 0, monthly=X["x0"][::21].round(4))
    frame.to_csv(tmp_path / "plain.csv")
    frame.rename_axis("date").reset_index().to_csv(tmp_path / "numbered.csv")
    frame.rename_axis("date").astype(float).to_parquet(tmp_path / "x.parquet")
    frame[::-1].to_csv(tmp_path / "de.csv", sep=";", decimal=",", date_format="%d.%m.%Y")
    stamped = frame.tz_localize("Asia/Tokyo").tz_convert("UTC")
    in_python = (frame, stamped, frame.reset_index(), {x: frame[x].dropna() for x in frame})
    for source in (*in_python, *tmp_path.iterdir()):
        regressors, warnings = read_regressors(source, Hints(as_of="2003-12"))
        assert ([x.name for x in regressors], warnings) == (["marker", "monthly", "x0"], [])
        for regressor in regressors:
            expected = frame[regressor.name][:"2003-12"].dropna()
            assert [*regressor.values] == [*expected]
            assert [*regressor.days.astype("datetime64[D]")] == [*expected.index]


@pytest.mark.parametrize(
    ("source", "words"),
    [
        (X.reset_index(drop=True), "no dates"),
        (X.set_axis(["lead"], axis=1), "lead_mean"),
        (pd.concat([X, X], axis=1), "Two regressors are named x0"),
        (noise(0, 0, 101), "at most 100"),
        (X.assign(x0=np.inf), "infinite"),
        (X.assign(empty=np.nan), "no numbers in the regressor empty"),
        (X.assign(note="high"), "not numbers"),
        (X.set_axis(pd.date_range("2020", periods=len(X), freq="h")), "several values"),
    ],
)
def test_what_cannot_be_used_is_refused(source, words):
    with pytest.raises(ge.DataError, match=words):
        subject_of(RETURNS, source)
