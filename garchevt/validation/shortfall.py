"""Tests of ES, and of the distribution beyond VaR."""

import math

import numpy as np

from garchevt.arrays import Floats
from garchevt.validation.breaches import Breaches
from garchevt.validation.record import (
    NotComputed,
    Outcome,
    Record,
    against_null,
    chi_squared_p,
    normal_p,
    simulated_p,
)

BOOTSTRAP_DRAWS = 10_000
LAGS = 5
_BLOCK = 500  # of draws, which bounds memory
_FEWEST = 3


def _studentised(x: Floats) -> Floats:
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray(x.mean(axis=-1) / x.std(axis=-1, ddof=1) * math.sqrt(x.shape[-1]))


def mcneil_frey(record: Record) -> Outcome:
    """Bootstrap the mean of (loss - ES) / sigma on breach days, against ES being too small.

    Without a sigma, ES itself is the scale.
    """
    es = record.need_es(positive=record.sigma is None)
    record.need_breaches(_FEWEST)
    scale, breach = es if record.sigma is None else record.sigma, record.breach
    excess = (record.losses - es)[breach] / scale[breach]
    if not 0 < np.ptp(excess) < math.inf:
        raise NotComputed("the losses beyond VaR do not vary")
    excess /= np.abs(excess).max()
    random, centred = np.random.default_rng(record.seed), excess - excess.mean()
    null = [
        _studentised(random.choice(centred, (_BLOCK, len(centred))))
        for _ in range(BOOTSTRAP_DRAWS // _BLOCK)
    ]
    value = float(_studentised(excess))
    return Outcome(value, simulated=simulated_p(value, np.concatenate(null)))


def _acerbi_szekely(record: Record, which: int) -> Outcome:
    """Give Z1, Z2 or the minimally biased Z, each of which is negative when ES is too small."""
    es, p = record.need_es(positive=True), 1 - record.level
    record.need_breaches(1)

    def statistic(runs: Breaches, losses: Floats) -> Floats:
        day = np.minimum(runs.at, record.days - 1)
        beyond = runs.real & (losses > record.var[day])
        if which == 2:
            excess = (beyond * (losses - record.var[day]) / es[day]).sum(axis=1)
            return np.asarray(1 - np.mean(record.var / es) - excess / (p * record.days))
        count = np.where(beyond.any(axis=1), beyond.sum(axis=1), np.nan)
        total = (beyond * losses / es[day]).sum(axis=1)
        return np.asarray(1 - total / (p * record.days if which else count))

    null = statistic(record.null, record.null_losses)
    value = statistic(record.observed, np.append(record.losses, 0)[record.observed.at])[0]
    return Outcome(value, simulated=simulated_p(-value, -null))


def acerbi_szekely_1(record: Record) -> Outcome:
    """Test the mean of loss / ES on breach days, taking their number as given."""
    return _acerbi_szekely(record, 0)


def acerbi_szekely_2(record: Record) -> Outcome:
    """Test the sum of loss / ES on breach days, and so their number and size together."""
    return _acerbi_szekely(record, 1)


def acerbi_szekely_ridge(record: Record) -> Outcome:
    """Test ES by the statistic that errors in VaR bias least."""
    return _acerbi_szekely(record, 2)


def _mean_depth(runs: Breaches) -> Floats:
    p = 1 - runs.level
    spread = math.sqrt(runs.days * p * (1 / 3 - p / 4))
    return np.asarray((runs.depth.sum(axis=1) - runs.days * p / 2) / spread)


def du_escanciano_mean(record: Record) -> Outcome:
    """Test that the cumulative violations, a breach's depth or else 0, average p / 2."""
    record.need_pit()
    record.need_breaches(1)
    value = float(_mean_depth(record.observed)[0])
    return Outcome(value, normal_p(value), simulated_p(abs(value), abs(_mean_depth(record.null))))


def _box_pierce(runs: Breaches) -> Floats:
    mean, depth = (1 - runs.level) / 2, runs.depth

    def covariance(lag: int) -> Floats:
        shared = 1.0 * (runs.at >= lag) + (runs.at < runs.days - lag)
        total = (depth * (runs.earlier(depth, lag) - mean * shared)).sum(axis=1)
        return np.asarray(total / (runs.days - lag) + mean * mean)

    squares = sum(covariance(lag) ** 2 for lag in range(1, LAGS + 1))
    return np.where(runs.count > 0, runs.days * squares / covariance(0) ** 2, np.nan)


def du_escanciano_independence(record: Record) -> Outcome:
    """Test that the cumulative violations have no autocorrelation, up to five days."""
    record.need_pit()
    record.need_breaches(1)
    if record.days <= 2 * LAGS:
        raise NotComputed(f"it needs more than {2 * LAGS} days")
    return against_null(record, _box_pierce, LAGS)


def berkowitz(record: Record) -> Outcome:
    """Test that the transforms, as normal scores censored at VaR, have mean 0 and variance 1."""
    from scipy import optimize, special  # noqa: PLC0415  (slow to import)

    pit = record.need_pit()
    record.need_breaches(_FEWEST)
    cut = special.ndtri(record.level)
    z = special.ndtri(np.clip(pit[record.breach], record.level, 1 - 2.0**-53))

    def loss(x: Floats) -> float:
        """In mean / sd and 1 / sd, where it is convex."""
        censored = (record.days - len(z)) * special.log_ndtr(x[1] * cut - x[0])
        return float(np.sum((x[1] * z - x[0]) ** 2) / 2 - len(z) * np.log(x[1]) - censored)

    start = np.array([0.0, 1.0])
    best = optimize.minimize(loss, start, bounds=[(-1e4, 1e4), (1e-3, 1e3)], tol=1e-12)
    value = 2 * (loss(start) - best.fun)
    return Outcome(value, chi_squared_p(value, 2))
