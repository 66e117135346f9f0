"""Tests of ES, and of the distribution beyond VaR."""

import math

import numpy as np

from garchevt.arrays import Floats
from garchevt.validation.breaches import Breaches
from garchevt.validation.excesses import null_sums, residual_moments
from garchevt.validation.record import (
    NotComputed,
    Outcome,
    Record,
    against_null,
    chi_squared_p,
    normal_p,
    ranked,
)

BOOTSTRAP_DRAWS = 10_000
LAGS = 5
_BLOCK = 500  # of draws, which bounds memory
_FEWEST = 3
_NEWTON_STEPS = 60  # a loss that the model called impossible takes about twenty
_SHARPEST = 1e3  # of 1 / sd, which is unbounded only if all the days are equal breaches


def _studentised(x: Floats) -> Floats:
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray(x.mean(axis=-1) / x.std(axis=-1, ddof=1) * math.sqrt(x.shape[-1]))


def mcneil_frey(record: Record) -> Outcome:
    """Bootstrap the mean of (loss - ES) / sigma on breach days, against ES being too small.

    Without a sigma, ES itself is the scale. Overlapping periods cannot be resampled one by one, so
    for them the statistic is simulated.
    """
    es = record.need_es(positive=record.sigma is None)
    record.need_breaches(_FEWEST)
    scale, breach = es if record.sigma is None else record.sigma, record.breach
    excess = (record.losses - es)[breach] / scale[breach]
    if not 0 < np.ptp(excess) < math.inf:
        raise NotComputed("the losses beyond VaR do not vary")
    excess /= np.abs(excess).max()

    def bootstrapped() -> Floats:
        random, centred = np.random.default_rng(record.seed), excess - excess.mean()
        blocks = range(BOOTSTRAP_DRAWS // _BLOCK)
        return np.concatenate(
            [_studentised(random.choice(centred, (_BLOCK, len(centred)))) for _ in blocks]
        )

    def simulated() -> Floats:
        gap = (es - record.var) / scale
        count, total, squares = residual_moments(null_sums(record, gap), gap)
        count = np.where(count >= _FEWEST, count, np.nan)
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.asarray(total * np.sqrt((count - 1) / (count * squares - total**2)))

    if record.overlap > 1 and not (es > record.var).any():
        raise NotComputed("ES is never above VaR")
    null = bootstrapped if record.overlap == 1 else simulated
    return ranked(record, float(_studentised(excess)), null)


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

    value = statistic(record.observed, np.append(record.losses, 0)[record.observed.at])[0]
    return ranked(
        record, value, lambda: -statistic(record.null, record.null_losses), evidence=-value
    )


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
    return ranked(record, value, lambda: abs(_mean_depth(record.null)), normal_p(value), abs(value))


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


def _censored_ratio(runs: Breaches) -> Floats:
    """Give Berkowitz's likelihood ratio for many runs at once, by Newton's method.

    In a = mean / sd and b = 1 / sd, minus the log-likelihood is convex:
    sum((b z - a)^2) / 2 - breaches log b - quiet days log Phi(b cut - a).
    """
    from scipy import special  # noqa: PLC0415  (slow to import)

    enough, cut = runs.count >= _FEWEST, special.ndtri(runs.level)
    beyond = np.maximum((1 - runs.level) * (1 - runs.depth[enough]), 2.0**-53)
    z = -special.ndtri(beyond) * runs.real[enough]
    count, first, second = runs.count[enough], z.sum(axis=1), (z * z).sum(axis=1)
    quiet = runs.days - count

    def loss(a: Floats, b: Floats) -> Floats:
        squares = b * b * second - 2 * a * b * first + count * a * a
        return np.asarray(squares / 2 - count * np.log(b) - quiet * special.log_ndtr(b * cut - a))

    a, b = np.zeros(len(count)), np.ones(len(count))
    promised = loss(a, b)
    for _ in range(_NEWTON_STEPS):
        edge = b * cut - a
        mills = np.exp(-edge * edge / 2 - special.log_ndtr(edge)) / math.sqrt(2 * math.pi)
        slope, bend = quiet * mills, quiet * mills * (edge + mills)
        by_a, by_b = count * a - b * first + slope, b * second - a * first - count / b - slope * cut
        aa, ab, bb = count + bend, -first - bend * cut, second + count / b**2 + bend * cut**2
        step_a, step_b = np.array([ab * by_b - bb * by_a, ab * by_a - aa * by_b]) / (
            aa * bb - ab**2
        )
        share = (b < _SHARPEST) / np.maximum(-2 * step_b / b, 1)  # b falls by half at most
        a, b = a + share * step_a, b + share * step_b
        if np.all(share * (np.abs(step_a) + np.abs(step_b)) < 1e-7):
            break
    ratio = np.full(len(enough), np.nan)
    ratio[enough] = 2 * (promised - loss(a, b))
    return ratio


def berkowitz(record: Record) -> Outcome:
    """Test that the transforms, as normal scores censored at VaR, have mean 0 and variance 1."""
    from scipy import optimize, special  # noqa: PLC0415  (slow to import)

    pit = record.need_pit()
    record.need_breaches(_FEWEST)
    if record.evidence_only or record.overlap > 1:
        return against_null(record, _censored_ratio, 2)
    cut = special.ndtri(record.level)
    z = special.ndtri(np.clip(pit[record.breach], record.level, 1 - 2.0**-53))

    def loss(x: Floats) -> float:
        """In mean / sd and 1 / sd, where it is convex."""
        censored = (record.days - len(z)) * special.log_ndtr(x[1] * cut - x[0])
        return float(np.sum((x[1] * z - x[0]) ** 2) / 2 - len(z) * np.log(x[1]) - censored)

    start = np.array([0.0, 1.0])
    best = optimize.minimize(loss, start, bounds=[(-1e4, 1e4), (1e-3, 1e3)], tol=1e-12)
    value = 2 * (loss(start) - best.fun)
    return Outcome(value, chi_squared_p(value, 2), evidence=value)
