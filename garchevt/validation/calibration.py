"""Nolde and Ziegel's (2017) tests that VaR and ES are right together.

With p = 1 - level, both parts of the identification function

    V = ([L > VaR] - p,  max(L - VaR, 0) / p - (ES - VaR))

have mean zero just when VaR and ES are true. For a test function h that is known in advance, the
statistic is (sum hV)' (sum hV hV')^-1 (sum hV). It nears its chi-squared law slowly, so the
p-value is simulated.
"""

import numpy as np

from garchevt.arrays import Floats
from garchevt.validation.excesses import Sums, null_sums, observed_sums, residual_moments
from garchevt.validation.record import NotComputed, Outcome, Record, against_each_side

_FEWEST = 3  # breaches; with fewer, the conditional statistic says nothing of their size
_COLLINEAR = 1e-10  # 1 - correlation^2, below which only rounding tells the two parts apart


def _mean_excess(record: Record) -> Floats:
    gap = record.need_es() - record.var
    if not gap.max() > 0:
        raise NotComputed("ES is never above VaR")
    return gap


def nolde_ziegel(record: Record) -> Outcome:
    """Run the simple test, in which h is the identity: V itself should average zero."""
    gap = _mean_excess(record)
    record.need_breaches(1)
    unit, p, ones = float(gap.max()), 1 - record.level, np.ones(record.days)
    gap = gap / unit

    def statistic(sums: Sums) -> Floats:
        count, excess = sums(ones, 0), sums(ones, 1)
        v1, v2 = count - record.days * p, excess / p - gap.sum()
        v11 = count * (1 - 2 * p) + record.days * p**2
        v12 = excess * (1 - p) / p - sums(gap, 0) + p * gap.sum()
        v22 = sums(ones, 2) / p**2 - 2 * sums(gap, 1) / p + np.sum(gap**2)
        determinant = v11 * v22 - v12**2
        defined = (count > 0) & (determinant > _COLLINEAR * v11 * v22)
        form = v22 * v1**2 - 2 * v12 * v1 * v2 + v11 * v2**2
        return np.asarray(np.copysign(form, v2) / np.where(defined, determinant, np.nan))

    signed = float(statistic(observed_sums(record, unit))[0])
    return against_each_side(record, signed, lambda: statistic(null_sums(record, gap)), 2)


def nolde_ziegel_conditional(record: Record) -> Outcome:
    """Run the general test, with h = ((ES - VaR) / p, -1) / sigma.

    Then hV is (ES - L) / (p sigma) on a breach, and zero on any other day.
    """
    gap = _mean_excess(record)
    if record.sigma is None or not (record.sigma > 0).all():
        raise NotComputed("it needs each day's volatility")
    record.need_breaches(_FEWEST)
    gap = gap / record.sigma

    def statistic(sums: Sums) -> Floats:
        count, total, squares = residual_moments(sums, gap)
        defined = (count >= _FEWEST) & (squares > 0)
        return np.asarray(total * np.abs(total) / np.where(defined, squares, np.nan))

    signed = float(statistic(observed_sums(record, record.sigma))[0])
    return against_each_side(record, signed, lambda: statistic(null_sums(record, gap)), 1)
