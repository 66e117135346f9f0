"""Tests of whether breaches could have been foreseen."""

import numpy as np

from garchevt.arrays import Floats
from garchevt.validation.breaches import Breaches
from garchevt.validation.record import (
    NotComputed,
    Outcome,
    Record,
    against_null,
    chi_squared_p,
    ranked,
)

LAGS = 4
FEWEST_FOR_DURATIONS = 3
_SHAPES = (1e-3, 10.0)


def _weibull_ratio(runs: Breaches) -> Floats:
    """Give the likelihood ratio of Weibull to exponential waits, the first and last censored.

    For n whole waits, the profile likelihood of the shape b is concave:
    n log b - n log sum(wait^b) + b sum(log whole wait).
    """
    waits = np.diff(np.minimum(runs.at, runs.days - 1), prepend=-1)
    used = waits > 0
    used[:, 0] = runs.at[:, 0] > 0
    logs, whole = np.log(np.maximum(waits, 1)), np.maximum(runs.count - 1, 1)
    mean_log = (logs * runs.real)[:, 1:].sum(axis=1) / whole

    def profile(b: Floats) -> Floats:
        total = (np.exp(b[:, None] * logs) * used).sum(axis=1)
        return np.asarray(whole * (np.log(b / total) + b * mean_log))

    shape = np.ones(len(logs))
    for _ in range(30):
        weights = np.exp(shape[:, None] * logs) * used
        first, second = (np.average(x, axis=1, weights=weights + 1e-300) for x in (logs, logs**2))
        step = (1 / shape - first + mean_log) / (shape**-2 + second - first**2)
        before, shape = shape, np.clip(np.maximum(shape + step, shape / 2), *_SHAPES)
        if np.abs(shape - before).max() < 1e-7:
            break
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = 2 * (profile(shape) - profile(np.ones(len(logs))))
    return np.where(runs.count >= FEWEST_FOR_DURATIONS, ratio, np.nan)


def duration(record: Record) -> Outcome:
    """Run Christoffersen and Pelletier's test that the wait for a breach has no memory."""
    record.need_breaches(FEWEST_FOR_DURATIONS)
    return against_null(record, _weibull_ratio, 1)


def _lagged_products(runs: Breaches) -> Floats:
    """Sum the products of the day's breach, its lags and 1, leaving a last row for VaR."""
    sums = np.zeros((len(runs.at), LAGS + 3, LAGS + 3))
    follows = [runs.earlier(runs.real, lag) > 0 for lag in range(LAGS + 1)]
    sums[:, -2, -2] = runs.days - LAGS
    for i in range(LAGS + 1):
        inside = (runs.at + i >= LAGS) & (runs.at + i < runs.days)
        sums[:, i, -2] = sums[:, -2, i] = inside.sum(axis=1)
        for j in range(i, LAGS + 1):
            sums[:, i, j] = sums[:, j, i] = (inside & follows[j - i]).sum(axis=1)
    return sums


def _explained(runs: Breaches, var: Floats) -> tuple[Floats, Floats]:
    """Regress breach - p on the rest; give the scaled explained squares, and X'X.

    `var` is centred, zero on the first `LAGS` days, and padded with zeros.
    """
    sums, p = runs.once(_lagged_products).copy(), 1 - runs.level
    sums[:, -1, -1] = np.sum(var * var)
    for i in range(LAGS + 1):
        sums[:, i, -1] = sums[:, -1, i] = var[i:][runs.at].sum(axis=1)
    gram, cross = sums[:, 1:, 1:], sums[:, 0, 1:] - p * sums[:, -2, 1:]
    # A trace of ridge stands in for dropping columns that are all zero.
    solved = np.linalg.solve(gram + 1e-10 * np.eye(LAGS + 2), cross[..., None])[..., 0]
    return (solved * cross).sum(axis=1) / (p * (1 - p)), gram


def dynamic_quantile(record: Record) -> Outcome:
    """Run Engle and Manganelli's test, on a constant, four lagged breaches and the day's VaR."""
    if record.days < 5 * LAGS:
        raise NotComputed(f"it needs {5 * LAGS} days")
    record.need_breaches(1)
    var = record.var[LAGS:] / (np.abs(record.var).max() or 1.0)
    var = (var - var.mean()) / var.std() if var.std() > 1e-12 else 0 * var
    var = np.pad(var, (LAGS, LAGS + 1))
    (value,), (gram,) = _explained(record.observed, var)
    analytic = chi_squared_p(value, int(np.linalg.matrix_rank(gram)))

    def null() -> Floats:
        return np.where(record.null.count > 0, _explained(record.null, var)[0], np.nan)

    return ranked(record, value, null, analytic)
