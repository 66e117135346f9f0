"""The blend: its arithmetic against a slow twin, its promises, thin markets and its tail."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import garchevt as ge
from garchevt.filters.blend import filter as blend
from garchevt.tails.estimate import Residuals
from garchevt.tails.evt import peaks_over_threshold
from tests import twins

NUMBERS = ["var", "es", "mu", "sigma"]


@pytest.fixture(scope="module")
def ranges():
    return ge.read_proxy("sp500")


def member_sigmas(name, p, returns, proxy):
    """Run a member by the formulas in docs/blend.md."""
    q = {key.removeprefix(f"{name}_"): x for key, x in p.items()}
    power, size = 1 + name.startswith("ngarch"), (2 / np.pi) ** 0.5
    e = returns[1:] - p["const"] - p["ar"] * returns[:-1]
    state = m = twins.backcast(returns, power=power) / (size if power == 1 else 1)
    u = e**2 if power == 2 else np.abs(e) / size
    if proxy is not None:
        u = (proxy[1:] / np.sqrt(np.mean(proxy[1:] ** 2))) ** power
        m = np.average(u[:75], weights=0.94 ** np.arange(75))
    sigmas = [state ** (1 / power)]
    for shock, own in zip(e, u, strict=True):
        shifted = shock - q["gamma"] * sigmas[-1]
        news = {
            "ngarch": q["alpha"] * shifted**2,
            "avgarch": q["alpha"] * np.hypot(shifted, sigmas[-1] / 2),
            "tgarch": q["alpha"] * own + q["gamma"] * max(-shock, 0),
        }[name.removesuffix("x")]
        state = q["omega"] + q["beta"] * state + q["kappa"] * m + news + q.get("delta", 0) * own
        m = 0.985 * m + 0.015 * own
        sigmas.append(state ** (1 / power))
    return np.array(sigmas)


@pytest.mark.parametrize("members", [("ngarchx", "avgarchx"), ("ngarch", "tgarch")])
def test_the_forecast_is_the_twins(sp500, ranges, members):
    moves = sp500[sp500 != 0][:1500]
    returns, with_proxy = moves.to_numpy(), members[0].endswith("x")
    proxy = ranges[moves.index].to_numpy() if with_proxy else None
    fit = ge.fit(returns, "blend", proxy=proxy)
    p, row = fit.params, fit.forecast(levels=0.99).iloc[0]
    sigma = np.mean([member_sigmas(name, p, returns, proxy) for name in members], axis=0)
    np.testing.assert_allclose([*fit.sigma, row["sigma"]], sigma, 1e-9)
    assert (row["members"], row["proxy"]) == (2, with_proxy)

    losses = np.sort((p["const"] + p["ar"] * returns[:-1] - returns[1:]) / sigma[:-1])
    k, error = 1499 // 8, 10.4 / 1499
    u = losses[-k - 1]
    shape, _, scale = stats.genpareto.fit(losses[-k:] - u, floc=0)
    scale *= 1 - 3.5 / k
    widened = (shape + 5 / k + error, scale + error * (u - scale / 2))
    mu = p["const"] + p["ar"] * returns[-1]
    expected = sigma[-1] * np.array(twins.gpd_measures(losses, u, *widened, 0.99)) - mu
    np.testing.assert_allclose([row["var"], row["es"]], expected, 2e-4)


def test_a_forecast_depends_on_its_own_2500_days_alone(sp500, ranges):
    run = ge.backtest(sp500[:3040], "blend", start=sp500.index[3000], proxy=ranges, n_jobs=2)
    alone = ge.forecast(sp500[520:3020], "blend", proxy=ranges)
    same_day = run.forecasts[run.forecasts["as_of"] == sp500.index[3019]]
    assert (same_day[NUMBERS].to_numpy() == alone[NUMBERS].to_numpy()).all()
    assert not alone.equals(ge.forecast(sp500[521:3020], "blend", proxy=ranges))
    scaled = ge.forecast(100 * sp500[:3020], "blend", proxy=ranges / 7)
    np.testing.assert_allclose(scaled[NUMBERS], 100 * alone[NUMBERS], 1e-5)
    study = ge.compare(sp500[:3040], ["blend", "hs"], test_days=40, proxy=ranges).forecasts
    assert list(study.query("model == 'blend'")["var"]) == list(run.forecasts["var"])


@pytest.mark.filterwarnings("ignore::garchevt.GarchEvtWarning")
@pytest.mark.parametrize("model", ["blend", "tgarchx-t-evt"])
def test_later_highs_lows_and_closes_move_no_earlier_forecast(bars, tmp_path, model):
    def forecasts():
        bars.to_csv(path := tmp_path / "fund.csv")
        run = ge.backtest(ge.read_returns(path), model, 0.99, 1200, proxy=ge.read_proxy(path))
        return run.forecasts.set_index("as_of")[NUMBERS]

    bars.iloc[[1100, 1218], 1] = 0
    before, day = forecasts(), bars.index[1220]
    bars.loc[day:, "High"] *= 1.02
    bars.loc[day:, "Close"] *= 1.01
    bars.loc[bars.index[1221::3], "Low"] = np.nan
    moved = (forecasts() != before).any(axis=1)
    assert list(moved) == list(moved.index >= day)


def test_a_member_that_fails_is_left_out_and_the_row_says_so(sp500, cli, monkeypatch):
    returns, fit_members, failing = sp500[sp500 != 0][-2500:], blend.fit_members, [1]
    p = ge.fit(returns, "blend").params

    def spoilt(*given):
        members = fit_members(*given)
        for at in failing:
            members[at].status[:] = 3
            members[at].recursion.sigma[:] = np.nan
        return members

    monkeypatch.setattr(blend, "fit_members", spoilt)
    row = ge.forecast(returns, "blend").iloc[0]
    assert (row["status"], row["members"]) == ("ok", 1)
    assert row["sigma"] == pytest.approx(member_sigmas("ngarch", p, returns.to_numpy(), None)[-1])
    assert "left out" in cli("forecast", "--sample", "sp500", "--model", "blend")[1]
    failing.append(0)
    row = ge.forecast(returns, "blend").iloc[0]
    assert (row["status"], row["members"]) == ("not_converged", 0)
    assert row["var"] == ge.forecast(returns, "hs", window=2500)["var"][0]


@pytest.mark.filterwarnings("ignore::garchevt.GarchEvtWarning")
def test_a_market_that_often_stands_still():
    moves = twins.simulate("gjr", twins.true_parameters("gjr", "t"), 6000, seed=1)
    chance = np.where(np.arange(6000) // 300 % 2, 0.3, 0.8)
    moved = np.random.default_rng(2).random(6000) < chance
    returns = np.where(moved, moves[np.cumsum(moved)], 0)
    table = ge.backtest(returns, "blend", 0.975, refit_every=50).forecasts
    assert np.mean(table["status"] == "ok") > 0.99
    for _, own in table["breach"].groupby(chance[1000:]):
        assert stats.binomtest(own.sum(), len(own), 0.025).pvalue > 0.01
    paths = ge.fit(returns, "blend").simulate(1, 5000)
    assert pd.Series(paths[:, 0]).value_counts().max() / 5000 == pytest.approx(
        1 - moved[-2500:].mean(), abs=0.03
    )
    assert ge.forecast(np.append(returns, np.zeros(20)), "blend")["status"][0] == "stale_price"
    assert ge.forecast(np.append(returns[:40], np.zeros(990)), "blend")["status"][0] == "collapsed"
    assert ge.forecast(np.zeros(1000), "blend")["status"][0] == "no_variance"


@pytest.mark.parametrize("name", ["kse100", "sax", "kenya_airways"])
@pytest.mark.filterwarnings("ignore::garchevt.GarchEvtWarning")
def test_real_thin_markets(reference, name):
    returns = ge.read_returns(reference / f"series/{name}.csv")
    table = ge.backtest(returns, "blend", 0.975, refit_every=50).forecasts
    live = table["as_of"].map((returns != 0).rolling(15).sum() > 0)
    assert np.mean(table["status"][live] == "ok") >= 0.97
    assert "ok" not in set(table["status"][~live])


@pytest.mark.parametrize("with_proxy", [True, False])
def test_paths_agree_with_the_closed_form_and_with_the_next_days_recursion(
    sp500, ranges, with_proxy
):
    returns = sp500[sp500 != 0][:1500]
    proxy = ranges[returns.index].to_numpy() if with_proxy else None
    exact, drawn = (
        ge.forecast(returns, "blend", 0.99, paths=x, proxy=proxy) for x in (None, 200_000)
    )
    for name in ("var", "es"):
        assert abs(drawn[name][0] - exact[name][0]) < 3 * drawn[f"{name}_error"][0]
    fit = ge.fit(returns, "blend", proxy=proxy)
    first, second = fit.simulate(2, 50_000).T
    low, high = (second[own].std() for own in (first < np.quantile(first, 0.05), first > 0))
    assert low > 1.15 * high
    assert second.std() == pytest.approx(first.std(), rel=0.06)


@pytest.mark.parametrize("shape", [0.0, 0.15])
def test_the_predictive_tail_is_breached_as_often_as_it_says(shape):
    """Over samples from a known GPD, estimates plugged in are breached too often."""
    truth, counts = stats.genpareto(shape), np.full(20_000, 500)
    samples = Residuals(truth.rvs((20_000, 500), np.random.default_rng(0)), counts, 1.0, counts)

    def breaches(errors):
        found = peaks_over_threshold(samples, np.array([0.995]), counts // 8, None, errors)
        return truth.sf(found.quantile).mean() / 0.005

    assert breaches(None) > 1.15
    assert breaches(np.zeros(20_000)) == pytest.approx(1, abs=0.04)


def test_the_sample_uses_its_own_range_and_the_report_opens(cli, tmp_path):
    options = ("--model", "blend", "--refit-every", 200, "--position", 100)
    outputs = ("--output", tmp_path / "all.csv", "--report", tmp_path / "page.html")
    for more, said in (((), "true range"), (("--proxy", "none"), "")):
        code, out, err = cli("backtest", "--sample", "sp500", *options, *more, *outputs)
        table = pd.read_csv(tmp_path / "all.csv")
        assert (code, len(table), set(table["proxy"])) == (0, 4 * 4030, {bool(said)})
        assert said in err
        assert "up to 2,500" in out
    assert "only the closes" in cli("forecast", "--sample", "wti", "--model", "blend")[2]
    with pytest.raises(ge.SettingError, match="nothing to set"):
        ge.Model("blend", fraction=0.2)


def test_a_run_says_that_the_blend_ignores_the_window(sp500, cli):
    for job in (ge.forecast, ge.backtest):
        with pytest.warns(UserWarning, match="blend ignores the window"):
            job(sp500[:505], "blend", window=500)
    _, out, err = cli("forecast", "--sample", "sp500", "--model", "blend", "--window", 500)
    assert "blend ignores the window" in err
    assert "whatever the window" in " ".join(out.split())
