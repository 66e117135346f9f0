"""Bayer and Dimitriadis' strict ES regression test, which uses no forecast but ES.

The loss's quantile is taken to be b0 + b1 ES, and its shortfall g0 + g1 ES. True forecasts have
g = (0, 1). The FZ0 score weights the quantile's equation by 1 / shortfall, and the shortfall's by
1 / shortfall^2. With those weights taken at g = (0, 1), the joint regression falls into two steps,
in y = L / ES and p = 1 - level:

1. The quantile regression of y on a constant and 1 / ES gives q.
2. Least squares of q + max(y - q, 0) / p - 1 on the same gives g1 - 1 and g0.

The statistic is Wald's. Its covariance is the authors' for a loss whose tail scales with ES: the
response of step 2 has the variance E[x^2] / p - E[x]^2, for x the excess of y over q on a breach.

The chi-squared p-value is too small, so one is simulated. Step 1 has no first-order effect on step
2, which lets the simulated runs take the quantile as known.
"""

import math

import numpy as np

from garchevt.arrays import Floats
from garchevt.validation.excesses import null_sums
from garchevt.validation.record import NotComputed, Outcome, Record, against_each_side

FEWEST_EXPECTED = 10  # breaches: five for each coefficient of the quantile
_CONSTANT = 1e-9  # the relative spread below which only rounding varies
_HALVINGS = 44  # of the bracket on the slope, to 1e-13 of its width


def quantile_line(y: Floats, x: Floats, level: float) -> Floats:
    """Give the fitted values of the quantile regression of y on a constant and a centred x.

    At the best intercept, the tick loss is convex in the slope. It falls as long as x sums to more
    than zero over the share 1 - level of the days that have the largest residuals.
    """
    beyond = round(len(y) * (1 - level), 9)
    edge = max(len(y) - math.floor(beyond) - 1, 0)

    def is_too_low(slope: float) -> bool:
        order = np.argpartition(y - slope * x, edge)
        return bool(x[order[edge + 1 :]].sum() + beyond % 1 * x[order[edge]] > 0)

    slope = 0.0
    if x.any():
        step = float(np.ptp(y)) or 1.0
        for _ in range(_HALVINGS):
            if is_too_low(-step) and not is_too_low(step):
                break
            step *= 2
        for _ in range(_HALVINGS):
            step /= 2
            slope += step if is_too_low(slope) else -step
    return np.asarray(np.partition(y - slope * x, edge)[edge] + slope * x)


def _signed_wald(total: Floats, tilt: Floats, variance: Floats) -> Floats:
    """Take the response's sum, its sum against a standardised regressor, and their variance."""
    return np.asarray(np.copysign(total**2 + tilt**2, total) / variance)


def bayer_dimitriadis(record: Record) -> Outcome:
    """Test that the shortfall of the losses, regressed on ES, has intercept 0 and slope 1."""
    es, days, p = record.need_es(positive=True), record.days, 1 - record.level
    if round(days * p, 9) < FEWEST_EXPECTED:
        raise NotComputed(f"it needs {math.ceil(round(FEWEST_EXPECTED / p, 6)):,} days")
    y, x = record.losses / es, es.min() / es
    varies = bool(x.std() > _CONSTANT)
    x = (x - x.mean()) / x.std() if varies else np.zeros(days)

    quantile = quantile_line(y, x, record.level)
    excess = np.maximum(y - quantile, 0)
    if not _CONSTANT * (1 + np.abs(y).max()) < excess.max() < math.inf:
        raise NotComputed("the largest losses do not vary")
    response = quantile + excess / p - 1
    signed = float(_signed_wald(response.sum(), response @ x, days * np.var(excess / p)))

    def null() -> Floats:
        ones = np.ones(days)
        sums = null_sums(record, ones)
        count, total = sums(ones, 0), sums(ones, 1)
        count = np.where(count > 0, count, np.nan)
        variance = sums(ones, 2) / (count * p) - (total / count) ** 2
        return _signed_wald(total / p - days, sums(x, 1) / p, days * variance)

    return against_each_side(record, signed, null, 2 if varies else 1)
