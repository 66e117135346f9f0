"""Slow, obvious versions of the kernels, written from the formulas in docs/models.md."""

import numpy as np
import pandas as pd
from arch.univariate import SkewStudent
from scipy import stats

TRUTH = {
    "garch": {"omega": 0.03, "alpha": 0.09, "beta": 0.88},
    "gjr": {"omega": 0.03, "alpha": 0.03, "gamma": 0.12, "beta": 0.88},
    "agarch": {"omega": 0.02, "alpha": 0.08, "gamma": -0.5, "beta": 0.88},
    "cgarch": {"omega": 0.01, "alpha": 0.12, "beta": 0.6, "rho": 0.99, "phi": 0.04},
    "tgarch": {"omega": 0.03, "alpha": 0.04, "gamma": 0.1, "beta": 0.9},
    "ngarch": {"omega": 0.03, "alpha": 0.07, "gamma": 0.7, "beta": 0.86},
    "egarch": {"omega": 0.01, "alpha": 0.16, "gamma": -0.08, "beta": 0.96},
}
SHAPES = {"normal": {}, "t": {"nu": 6.0}, "skewt": {"nu": 6.0, "skew": -0.2}}
MEANS = {"ar": {"const": 0.04, "ar": 0.08}, "constant": {"const": 0.04}, "zero": {}}


def true_parameters(name, dist, mean="ar"):
    return {**MEANS[mean], **TRUTH[name], **SHAPES[dist]}


def backcast(returns, p=("const", "ar"), power=2):
    residuals = returns - returns.mean() * ("const" in p)
    if "ar" in p:
        slope, intercept = np.polyfit(returns[:-1], returns[1:], 1)
        residuals = returns[1:] - intercept - slope * returns[:-1]
    sizes = np.abs(residuals[:75]) ** power
    return np.average(sizes, weights=0.94 ** np.arange(len(sizes)))


def first_variance(name, p, b):
    if name == "tgarch":
        return (p["omega"] + (p["alpha"] + p["gamma"] / 2 + p["beta"]) * b) ** 2
    if name == "ngarch":
        return p["omega"] + (p["alpha"] * (1 + p["gamma"] ** 2) + p["beta"]) * b
    if name == "egarch":
        return np.exp(p["omega"] + p["beta"] * np.log(b))
    if name == "cgarch":
        return p["omega"] + p["rho"] * b
    if name == "agarch":
        return p["omega"] + p["alpha"] * (b + p["gamma"] ** 2) + p["beta"] * b
    return p["omega"] + (p["alpha"] + p.get("gamma", 0) / 2 + p["beta"]) * b


def next_variance(name, p, e, h, m):
    if name == "tgarch":
        news = (p["alpha"] + p["gamma"] * (e < 0)) * abs(e)
        return (p["omega"] + news + p["beta"] * h**0.5) ** 2, m
    if name == "ngarch":
        return p["omega"] + p["alpha"] * (e - p["gamma"] * h**0.5) ** 2 + p["beta"] * h, m
    if name == "egarch":
        news = p["alpha"] * (abs(e) / h**0.5 - (2 / np.pi) ** 0.5) + p["gamma"] * e / h**0.5
        return np.exp(p["omega"] + news + p["beta"] * np.log(h)), m
    if name == "cgarch":
        next_m = p["omega"] + p["rho"] * m + p["phi"] * (e * e - h)
        return next_m + p["alpha"] * (e * e - m) + p["beta"] * (h - m), next_m
    if name == "agarch":
        return p["omega"] + p["alpha"] * (e + p["gamma"]) ** 2 + p["beta"] * h, m
    return p["omega"] + (p["alpha"] + p.get("gamma", 0) * (e < 0)) * e * e + p["beta"] * h, m


def run_filter(name, p, returns, b=None):
    """Give the residuals, and their variances followed by tomorrow's."""
    returns, p = np.asarray(returns), dict(p)
    residuals = returns[1:] - p["ar"] * returns[:-1] if "ar" in p else returns
    residuals = residuals - p.get("const", 0)
    b = backcast(returns, p, 1 if name == "tgarch" else 2) if b is None else b
    h = m = first_variance(name, p, b)
    variances = [h]
    for e in residuals.tolist():
        h, m = next_variance(name, p, e, h, m)
        variances.append(h)
    return residuals, np.array(variances)


def daily_loglikelihood(name, p, returns):
    residuals, variances = run_filter(name, p, returns)
    sigma = np.sqrt(variances[:-1])
    if "skew" in p:
        return SkewStudent().loglikelihood([p["nu"], p["skew"]], residuals, sigma**2, True)
    if "nu" in p:
        return stats.t.logpdf(residuals, p["nu"], scale=sigma * np.sqrt(1 - 2 / p["nu"]))
    return stats.norm.logpdf(residuals, scale=sigma)


def loglikelihood(name, p, returns):
    return daily_loglikelihood(name, p, returns).sum()


def simulate(name, p, days, seed):
    random = np.random.default_rng(seed)
    if "skew" in p:
        shocks = SkewStudent().ppf(random.random(days + 500), [p["nu"], p["skew"]])
    elif "nu" in p:
        shocks = random.standard_t(p["nu"], days + 500) * np.sqrt(1 - 2 / p["nu"])
    else:
        shocks = random.standard_normal(days + 500)
    returns, h, m = [0.0], 1.0, 1.0
    for z in shocks.tolist():
        e = h**0.5 * z
        returns.append(p.get("const", 0) + p.get("ar", 0) * returns[-1] + e)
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
