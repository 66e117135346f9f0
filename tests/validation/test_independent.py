"""Each statistic against another package, or against its formula written out."""

import numpy as np
import pytest
import statsmodels.api as sm
import vartests
from scipy import stats

import garchevt as ge
from garchevt.validation import comparison
from garchevt.validation.comparison import confidence_set, rating

LEVEL, P = 0.975, 0.025


@pytest.fixture(scope="module", params=[None, 0, 1, -2, -1])
def case(request, sp500):
    """Normal forecasts with a zero mean; and a breach near an end, where counting can slip."""
    returns = sp500[-1500:].to_numpy(copy=True)
    if request.param is not None:
        returns[request.param] = -0.04
    sigma = sp500.ewm(alpha=0.02).std().shift().to_numpy()[-1500:]
    z, pit = stats.norm.ppf(LEVEL), stats.norm.cdf(-returns / sigma)
    var, es = z * sigma, stats.norm.pdf(z) / P * sigma
    table = ge.evaluate(returns, var, LEVEL, es, sigma=sigma, pit=pit).set_index("test")
    return -returns, var, es, sigma, pit, table


def test_against_vartests(case):
    losses, var, *_, table = case
    hits = (losses > var).astype(int)
    theirs = {
        "kupiec": vartests.kupiec_test(hits, LEVEL),
        "duration": vartests.duration_test(hits),
        "berkowitz": vartests.berkowitz_tail_test(-losses, var, LEVEL),
    }
    for name, result in theirs.items():
        assert table["statistic"][name] == pytest.approx(result["statistic"], rel=1e-4), name


def test_dynamic_quantile_against_statsmodels(case):
    losses, var, *_, table = case
    hit = (losses > var) - P
    design = np.column_stack([np.ones(1496), var[4:], *(hit[4 - i : -i] for i in range(1, 5))])
    expected = np.sum(sm.OLS(hit[4:], design).fit().fittedvalues ** 2) / (P * LEVEL)
    assert table["statistic"]["dynamic_quantile"] == pytest.approx(expected)
    assert table["analytic_p"]["dynamic_quantile"] == pytest.approx(stats.chi2.sf(expected, 6))


def test_against_the_formulas(case):
    losses, var, es, sigma, pit, table = case
    x, breach, room = losses - var, losses > var, es - losses
    h = np.maximum(pit - LEVEL, 0) / P - P / 2
    rho = [np.mean(h[lag:] * h[:-lag]) / np.mean(h * h) for lag in range(1, 6)]
    known = np.array([var[0], *(np.quantile(losses[:t], LEVEL) for t in range(1, 1500))])
    wait = breach.argmax() + 1
    expected = {
        "first_failure": 2 * (stats.geom.logpmf(wait, 1 / wait) - stats.geom.logpmf(wait, P)),
        "mcneil_frey": stats.ttest_1samp((-room / sigma)[breach], 0).statistic,
        "du_escanciano_mean": h.mean() * np.sqrt(1500 / (P * (1 / 3 - P / 4))),
        "du_escanciano_independence": 1500 * np.sum(np.square(rho)),
        "quadratic": np.sum(x[breach] ** 2),
        "absolute": np.sum(x[breach]),
        "tick": np.sum(np.where(breach, LEVEL * x, -P * x)),
        "quantile": np.sum(np.where(breach, x, var - known) ** 2),
        "fz0": np.mean(breach * x / (P * es) + var / es + np.log(es) - 1),
        "v_measure": (abs(room[breach].mean()) + abs(room[room <= np.quantile(room, P)].mean()))
        / 2,
    }
    assert dict(table["statistic"][list(expected)]) == pytest.approx(expected)


def test_acerbi_szekely_against_a_dense_simulation(sp500):
    run = ge.backtest(sp500[:1600], "garch-t", LEVEL)
    day, table = run.forecasts, run.tests(draws=10_000).set_index("test")
    var, es, mu, sigma = (day[name].to_numpy() for name in ("var", "es", "mu", "sigma"))
    nu = run.fits["nu"].to_numpy()
    z = np.random.default_rng(1).standard_t(nu, (10_000, len(nu))) * np.sqrt(1 - 2 / nu)
    losses = np.vstack([-day["realized"], sigma * z - mu])
    ratios = (losses > var) * losses / es
    for name, values in {
        "1": 1 - ratios.sum(axis=1) / (losses > var).sum(axis=1),
        "2": 1 - ratios.mean(axis=1) / P,
        "ridge": ((es - var - np.maximum(losses - var, 0) / P) / es).mean(axis=1),
    }.items():
        row = table.loc[f"acerbi_szekely_{name}"]
        assert row["statistic"] == pytest.approx(values[0])
        assert row["p_value"] == pytest.approx(np.mean(values <= values[0]), abs=0.02)


def test_the_confidence_set_drops_a_worse_model_and_keeps_a_copy_of_the_best():
    good, noise = np.random.default_rng(0).normal(size=(2, 500))
    found = confidence_set({"bad": good + noise + 0.5, "good": good, "copy": good.copy()}, 0)
    _, exact = comparison.equal_scores((good + noise + 0.5) - good)
    assert exact < 1e-6
    assert found == {"bad": exact, "good": 1.0, "copy": 1.0}


def test_ratings():
    assert [*map(rating, (0.71, 0.7, 0.5, 0.49))] == ["green", "white", "white", "red"]


def test_scores_that_differ_by_a_constant():
    base, other = np.random.default_rng(0).normal(-4, 1, (2, 500))
    assert np.isnan(comparison.diebold_mariano((base - 0.1) - base))
    found = comparison.confidence_set({"worse": base + 0.1, "base": base, "other": other}, 0)
    assert found["worse"] == 0 < found["base"]
