"""Slow, obvious versions of the kernels, written from the formulas in docs/models.md."""

import numpy as np
import pandas as pd
from scipy import stats

TRUTH = {
    "garch": {"omega": 0.03, "alpha": 0.09, "beta": 0.88},
    "gjr": {"omega": 0.03, "alpha": 0.03, "gamma": 0.12, "beta": 0.88},
    "agarch": {"omega": 0.02, "alpha": 0.08, "gamma": -0.5, "beta": 0.88},
    "cgarch": {"omega": 0.01, "alpha": 0.12, "beta": 0.6, "rho": 0.99, "phi": 0.04},
}


def true_parameters(name, dist):
    return {"const": 0.04, "ar": 0.08, **TRUTH[name], **({"nu": 6.0} if dist == "t" else {})}


def backcast(returns):
    slope, intercept = np.polyfit(returns[:-1], returns[1:], 1)
    squares = ((returns[1:] - intercept - slope * returns[:-1]) ** 2)[:75]
    return np.average(squares, weights=0.94 ** np.arange(len(squares)))


def first_variance(name, p, b):
    if name == "cgarch":
        return p["omega"] + p["rho"] * b
    if name == "agarch":
        return p["omega"] + p["alpha"] * (b + p["gamma"] ** 2) + p["beta"] * b
    return p["omega"] + (p["alpha"] + p.get("gamma", 0) / 2 + p["beta"]) * b


def next_variance(name, p, e, h, m):
    if name == "cgarch":
        next_m = p["omega"] + p["rho"] * m + p["phi"] * (e * e - h)
        return next_m + p["alpha"] * (e * e - m) + p["beta"] * (h - m), next_m
    if name == "agarch":
        return p["omega"] + p["alpha"] * (e + p["gamma"]) ** 2 + p["beta"] * h, m
    return p["omega"] + (p["alpha"] + p.get("gamma", 0) * (e < 0)) * e * e + p["beta"] * h, m


def run_filter(name, p, returns, b=None):
    """Give the residuals, and their variances followed by tomorrow's."""
    returns, p = np.asarray(returns), dict(p)
    residuals = returns[1:] - p["const"] - p["ar"] * returns[:-1]
    h = m = first_variance(name, p, backcast(returns) if b is None else b)
    variances = [h]
    for e in residuals.tolist():
        h, m = next_variance(name, p, e, h, m)
        variances.append(h)
    return residuals, np.array(variances)


def daily_loglikelihood(name, p, returns):
    residuals, variances = run_filter(name, p, returns)
    sigma = np.sqrt(variances[:-1])
    if "nu" in p:
        return stats.t.logpdf(residuals, p["nu"], scale=sigma * np.sqrt(1 - 2 / p["nu"]))
    return stats.norm.logpdf(residuals, scale=sigma)


def loglikelihood(name, p, returns):
    return daily_loglikelihood(name, p, returns).sum()


def simulate(name, p, days, seed):
    random = np.random.default_rng(seed)
    if "nu" in p:
        shocks = random.standard_t(p["nu"], days + 500) * np.sqrt(1 - 2 / p["nu"])
    else:
        shocks = random.standard_normal(days + 500)
    returns, h, m = [0.0], 1.0, 1.0
    for z in shocks.tolist():
        e = h**0.5 * z
        returns.append(p["const"] + p["ar"] * returns[-1] + e)
        h, m = next_variance(name, p, e, h, m)
    return np.array(returns[-days:])


def gpd_measures(losses, threshold, shape, scale, level):
    """Give the quantile and shortfall of a GPD tail, for a level above its threshold."""
    ratio = len(losses) * (1 - level) / np.sum(losses > threshold)
    quantile = threshold + scale / shape * (ratio**-shape - 1)
    return quantile, (quantile + scale - shape * threshold) / (1 - shape)


def read_series(path):
    """Read one of the clean reference series as log returns, leaving out non-positive prices."""
    table = pd.read_csv(path)
    if "date" in table:
        table = table.set_index(pd.to_datetime(table.pop("date")))
    if "return" in table:
        return table["return"]
    prices = table.iloc[:, 0]
    return np.log(prices[prices > 0]).diff().iloc[1:]


def assert_ok_rows_are_sound(forecasts, least=0.5):
    """Check the rows that are ok, and that they are at least this share of all; give the share."""
    ok = forecasts[forecasts["status"] == "ok"]
    assert np.isfinite(ok[["var", "es", "mu", "sigma"]].to_numpy()).all()
    assert (ok["es"] >= ok["var"]).all()
    assert (ok["var"] >= 0).all()
    assert len(ok) >= least * len(forecasts)
    return len(ok) / len(forecasts)
