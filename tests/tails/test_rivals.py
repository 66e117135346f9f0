"""The rival models against NumPy, pandas, SciPy and published values."""

import numpy as np
import pytest
from scipy import integrate, stats

import garchevt as ge
from garchevt.data.returns.python_input import as_reading
from garchevt.engine.series import SeriesSubject
from garchevt.engine.settings import checked_settings
from garchevt.engine.walk_forward import WalkForward
from garchevt.model import RIVALS
from garchevt.runs.rolling import RollingBacktest
from garchevt.tails.cornish_fisher import expand, is_monotone

sides = pytest.mark.parametrize(("side", "sign"), [("long", -1), ("short", 1)])


def measures(returns, model, side="long"):
    row = ge.forecast(returns, model, 0.99, side=side).iloc[0]
    assert row["status"] == "ok"
    return [row["var"], row["es"]]


def from_quantile(quantile):
    return [quantile(0.99), integrate.quad(quantile, 0.99, 1)[0] / 0.01]


@sides
def test_historical_normal_pot_and_ewma(sp500, side, sign):
    returns = sp500[:1000]
    losses = sign * returns.to_numpy()
    ordered, tail = np.sort(losses), ge.fit_gpd(losses)
    sigma = np.sqrt((returns**2).ewm(alpha=0.06, adjust=False).mean().iloc[-1])
    assert measures(returns, "hs", side)[0] == ordered[-11]
    for model, expected in {
        "hs": [ordered[-11], ordered[-10:].mean()],
        "pot": [tail.var(0.99), tail.es(0.99)],
        "normal": from_quantile(stats.norm(losses.mean(), losses.std(ddof=1)).ppf),
        "ewma": from_quantile(stats.norm(0, sigma).ppf),
    }.items():
        assert measures(returns, model, side) == pytest.approx(expected), model


@sides
def test_filtered_historical_simulation(sp500, side, sign):
    returns = sp500[:1000]
    z = np.sort(sign * ge.fit(returns, "agarch-t").std_resid)[::-1]
    row = ge.forecast(returns, "agarch-t-fhs", 0.99, side=side).iloc[0]
    expected = np.array([z[9], (z[:9].sum() + 0.99 * z[9]) / 9.99])
    assert [row["var"], row["es"]] == pytest.approx(sign * row["mu"] + row["sigma"] * expected)


@pytest.mark.parametrize("first", range(0, 4000, 500))
def test_gev_against_scipy(sp500, first):
    returns = 100 * sp500[first : first + 1000]
    maxima = -returns.to_numpy()[13:].reshape(47, 21).min(axis=1)
    fitted = stats.genextreme(*stats.genextreme.fit(maxima, -0.1, loc=1.5, scale=0.7))
    expected = from_quantile(lambda q: fitted.ppf(q**21))
    assert measures(returns, "gev") == pytest.approx(expected, rel=1e-3)


def test_cornish_fisher_matches_koponen():
    z = stats.norm.ppf([0.05, 0.01])
    first = -(0.000754 + 0.0117 * expand(z, 0.1234, 11.6502))
    second = -(0.000413 + 0.0107 * expand(z, 1.4413, 69.568))
    # His standard deviations have three digits, which is 0.5% at most.
    assert list(first) == pytest.approx([0.0153, 0.0572], rel=5e-3)
    assert list(second) == pytest.approx([-0.0026, 0.1788], rel=5e-3, abs=5e-5)
    assert not is_monotone(1.4413, 69.568)


@sides
def test_cornish_fisher_and_its_flag(sp500, side, sign):
    losses = sign * sp500[:1000]
    s, k = stats.skew(losses), stats.kurtosis(losses)
    expected = from_quantile(
        lambda q: losses.mean() + losses.std() * expand(stats.norm.ppf(q), s, k)
    )
    assert measures(sp500[:1000], "cornish-fisher", side) == pytest.approx(expected)
    assert set(ge.forecast(sp500[:"2008"], "cornish-fisher")["status"]) == {"not_monotone"}
    s, k = np.random.default_rng(0).uniform([-3, -1], [3, 15], (300, 2)).T
    rises = (np.diff(expand(np.linspace(-6, 6, 2000)[:, None], s, k), axis=0) > 0).all(axis=0)
    assert (is_monotone(s, k) == rises).all()


@sides
@pytest.mark.parametrize("model", [*RIVALS, "gjr-t-evt", "gjr-t", "gjr-skewt", "garch-normal-fhs"])
def test_each_days_distribution_agrees_with_its_var_es_and_transform(sp500, model, side, sign):
    settings = checked_settings([model], (0.8004, 0.9904), 500, side)
    (track,) = RollingBacktest(
        SeriesSubject(as_reading(sp500[:800])), settings, WalkForward(refit_every=7)
    ).run(1, show=False)
    days = np.arange(300)
    for record in track.records():
        p = 1 - record.level
        np.testing.assert_allclose(record.quantile(days, np.full(300, p)), record.var, 1e-9)
        beyond = record.quantile(np.full(50_000, 150), p * (np.arange(50_000) + 0.5) / 50_000)
        assert beyond.mean() == pytest.approx(record.es[150], rel=1e-3)
        assert ((record.pit > record.level) == record.breach).all()


def test_a_level_beyond_the_largest_loss_is_not_sound(sp500):
    found = [ge.forecast(sp500, "hs", level)["status"][0] for level in (0.999, 0.9999)]
    assert found == ["ok", "few_exceedances"]
