"""Every kind of subject, with every family of model, at each horizon, in each job."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import garchevt as ge
from garchevt.model import RIVALS, takes_proxy

SUBJECTS = ["series", "portfolio", "book"]
MODELS = ["gjr-t-evt", "garch-t", "gjr-t-fhs", "gjrx-t-evt", "blend", *RIVALS]
MANUAL = (Path(__file__).parents[2] / "docs/api.md").read_text()
WEIGHTS = {"SPX": 0.7, "NDX": 0.4}
BOOK = pd.DataFrame(
    {"series": ["SPX", "NDX", "OIL"], "amount": [2e6, -1e6, 3e5], "fx": ["", "EURUSD", ""]}
)


@pytest.fixture(scope="module")
def folder(market, tmp_path_factory):
    """A file for each series. The indices have highs and lows."""
    folder, random = tmp_path_factory.mktemp("prices"), np.random.default_rng(0)
    for name, close in market.items():
        bars = close.to_frame("Close")
        if name in WEIGHTS:
            spread = np.log(close).diff().abs().ewm(span=10).mean().bfill()
            above, below = np.exp(spread.to_numpy() * random.uniform(0.1, 0.7, (2, len(close))))
            ends = pd.concat([close, close.shift()], axis=1)
            bars = bars.assign(High=ends.max(axis=1) * above, Low=ends.min(axis=1) / below)
        bars.to_csv(folder / f"{name}.csv")
    return folder


def arguments(kind, folder, model, tmp_path):
    """Give what the functions of returns take, and what nightly takes."""
    if kind == "book":
        book = ge.Book(BOOK, folder)
        return (book, {}), (book, {})
    if kind == "portfolio":
        pd.Series(WEIGHTS).to_csv(tmp_path / "mix.csv", header=False)
        returns = ge.portfolio(ge.read_panel(folder), WEIGHTS)
        return (returns, {}), (folder, {"weights": tmp_path / "mix.csv"})
    file = folder / "SPX.csv"
    proxy = {"proxy": ge.read_proxy(file)} if takes_proxy(ge.Model(model)) else {}
    return (ge.read_returns(file), proxy), (file, {})


def refusal(kind, model, horizon):
    """Give the error's words and the manual's, where there is no answer."""
    if model == "gev" and horizon > 1:
        return "only extremes", "| `gev` beyond one day |"
    if model == "gjrx-t-evt" and kind == "portfolio":
        return "needs a volatility proxy", "| A proxy filter without a proxy, as on a portfolio |"
    return None


@pytest.mark.parametrize("horizon", [1, 10])
@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("kind", SUBJECTS)
def test_each_job_gives_the_same_forecast(kind, model, horizon, folder, market, tmp_path):
    (subject, more), (files, of_files) = arguments(kind, folder, model, tmp_path)
    settings = {"levels": 0.975, "window": 669, "horizon": horizon}
    settings |= {"paths": 1000} if horizon > 1 else {}
    as_of, store = market.index[-11], tmp_path / "risk.db"
    if refused := refusal(kind, model, horizon):
        for job in (ge.forecast, ge.backtest, ge.compare):
            with pytest.raises(ge.GarchEvtError, match=refused[0]):
                job(subject, model, **settings, **more)
        assert refused[1] in MANUAL
        return
    forecast = ge.forecast(subject, model, as_of=as_of, **settings, **more)
    ge.nightly(files, store, model, today=market.index[-1], backfill=10, **settings, **of_files)
    tables = [
        ge.backtest(subject, model, start=as_of, **settings, **more).forecasts,
        ge.compare(subject, [model], start=as_of, **settings, **more).forecasts,
        ge.history(store),
    ]
    rows = pd.concat(table[table["as_of"] == as_of] for table in tables)
    assert (len(rows), forecast["var"][0] > 0) == (3, True)
    for name in ("var", "es", "status"):
        assert set(rows[name]) == {forecast[name][0]}
    assert rows["realized"].nunique(dropna=False) == 1


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("kind", SUBJECTS)
def test_each_can_be_diagnosed(kind, model, folder, tmp_path, monkeypatch):
    (subject, more), _ = arguments(kind, folder, model, tmp_path)
    if refused := refusal(kind, model, 1):
        with pytest.raises(ge.DataError, match=refused[0]):
            ge.diagnose(subject, model, **more)
        return
    monkeypatch.setattr(ge.diagnostics, "fit_tests", lambda *_, **__: pd.DataFrame())  # it is slow
    diagnosis = ge.diagnose(subject, model, 0.99, **more)
    assert diagnosis.standardized == (model not in ("hs", "pot", "gev"))
    if kind == "series" and model in ("gjr-t-evt", "gjrx-t-evt", "blend"):
        assert diagnosis.tail.shape == ge.fit(subject, model, **more).tail.shape
    if diagnosis.standardized:
        assert diagnosis.tail.threshold == pytest.approx(1.1, abs=0.3)


@pytest.mark.parametrize(
    ("call", "error", "row"),
    [
        (lambda x: ge.fit(x), "fit for each position", "| `fit` of a book |"),
        (
            lambda x: ge.forecast(x, position=1),
            "size and side",
            "| A side or a position for a book |",
        ),
        (lambda x: ge.forecast(x, horizon=2, interval=0.9), "for one day", "| An interval"),
        (lambda x: ge.forecast(x, "hs", interval=0.9), "GPD tail", "| An interval"),
        (lambda x: ge.forecast(x, "blend", engine="arch"), "arch cannot", "| The arch engine"),
    ],
)
def test_the_other_refusals_are_in_the_manual(folder, call, error, row):
    with pytest.raises(ge.SettingError, match=error):
        call(ge.Book(BOOK, folder))
    assert row in MANUAL
