"""Nightly runs of models that take a volatility proxy."""

import numpy as np
import pytest

import garchevt as ge


def said(night, kind):
    return " ".join(night.attention.query("kind == @kind")["message"])


@pytest.mark.parametrize("model", ["blend", "gjrx-t-evt"])
def test_the_record_is_the_backtest(night, bars, folder, store, model):
    night(bars[:700], model=model, backfill=3)
    night(bars[:704], model=model)
    returns, proxy = (read(folder / "fund.csv") for read in (ge.read_returns, ge.read_proxy))
    run = ge.backtest(returns, model, window=400, start=bars.index[697], proxy=proxy)
    assert list(ge.history(store)["var"][:-4]) == list(run.forecasts["var"])
    content = store.read_bytes()
    assert night(bars[:704], model=model).added == 0
    assert store.read_bytes() == content


def test_a_changed_low_is_a_revision_of_the_lines_that_use_it(night, bars, store):
    models = {"model": ["blend", "gjr-t-evt"], "levels": 0.99, "backfill": 3}
    night(bars[:700], **models)
    assert not said(night((0.97 * bars[:701]).round(2), **models), "revised")
    bars = (0.97 * bars).round(2)
    bars.loc[bars.index[100], "Low"] *= 0.99  # before the window, and within the blend's history
    assert f"changed on {bars.index[100].date()}." in said(night(bars[:701], **models), "revised")
    night(bars[:701], restate=True, **models)
    restated = ge.history(store).query("revision > 0")
    assert list(restated["model"]) == ["blend"] * 5
    assert ge.history(store).query("model == 'blend'")["fingerprint"].is_unique


def test_a_file_of_fixed_length_catches_up_with_the_proxy_it_dropped(night, bars, store):
    night(bars[100:501], model="gjrx-t-evt", levels=0.99, backfill=0)
    assert not said(night(bars[103:504], model="gjrx-t-evt", levels=0.99), "revised")
    night(bars[100:504], "whole", model="gjrx-t-evt", levels=0.99, backfill=3)
    np.testing.assert_array_equal(*(ge.history(store, name)["var"] for name in ("fund", "whole")))


def test_each_proxy_has_its_own_line_and_a_lacking_one_fails_alone(night, bars, store):
    night(bars[:500], model="blend", backfill=0)
    night(bars[:500], model="blend", backfill=0, proxy="none")
    assert ge.history(store)["line"].nunique() == 2
    result = night(bars["Close"][:500], "bare", model="gjrx-t-evt", backfill=0)
    assert "needs a volatility proxy" in said(result, "failed")
    assert set(result.forecasts["series"]) == {"fund"}
