"""Profile-likelihood intervals for a GPD's shape, quantiles and shortfalls.

An interval is the range of a measure over the region where the log-likelihood is within
chi-squared / 2 of its maximum. With k excesses, t = shape / scale and S(t) the best scale at t, a
scale of S / x costs k (x - 1 - log x). So the region's edge follows from a grid in t alone.
"""

from typing import NamedTuple

import numpy as np

from garchevt.arrays import Floats
from garchevt.tails.gpd import excess_at

_GRID = 1500
_RATES = 41


class Region(NamedTuple):
    """Points on the edge of the region. `rate` is the probability of exceeding the threshold."""

    shape: Floats
    scale: Floats
    rate: Floats


def _profile(grid: Floats, y: Floats) -> tuple[Floats, Floats, Floats]:
    """Give t, S and the log-likelihood there, at each log(1 + t), for excesses up to 1."""
    t = np.where(grid == 0, 1e-100, np.expm1(grid))
    s = np.array([np.log1p(x * y).mean() / x for x in t])
    return t, s, -len(y) * (np.log(s) + t * s + 1)


def _scale_ratios(cost: Floats) -> Floats:
    """Give both roots of x - 1 - log x = cost, by Newton's method in log x."""
    log_x = np.array([[-1.0], [1.0]]) * np.sqrt(2 * cost + 1e-20)
    for _ in range(8):
        log_x -= (np.expm1(log_x) - log_x - cost) / np.expm1(log_x)
    return np.asarray(np.exp(log_x))


def likelihood_region(
    excesses: Floats, count: int, loglikelihood: float, confidence: float, fixed_rate: bool
) -> Region:
    """Trace the region of a fit to `count` losses. Unless the rate is fixed, it is binomial."""
    from scipy import special  # noqa: PLC0415  (slow to import)

    k, unit, allowance = len(excesses), excesses.max(), special.chdtri(1, 1 - confidence) / 2
    y, floor = excesses / unit, loglikelihood + k * np.log(unit) - allowance
    grid = np.linspace(-30, 80, 441)
    t, s, heights = _profile(grid, y)
    # Where the best shape is below -1, the best that is allowed is a uniform distribution.
    heights = np.where(t * s < -1, k * np.log(np.abs(t)), heights)
    inside = np.flatnonzero(heights >= min(floor, heights.max()))
    t, s, heights = _profile(np.linspace(grid[inside[0]] - 0.25, grid[inside[-1]] + 0.25, _GRID), y)

    share, rates = k / count, np.array([k / count])
    if not fixed_rate and k < count:
        reach = 1.3 * np.sqrt(2 * allowance / (k * (1 - share)))
        rates = special.expit(special.logit(share) + np.linspace(-reach, reach, _RATES))
    costs = count * (special.rel_entr(share, rates) + special.rel_entr(1 - share, 1 - rates))
    room = heights - floor - costs[:, None]
    rate_at, t_at = np.nonzero(room >= 0)
    t, scales = t[t_at], s[t_at] / _scale_ratios(room[rate_at, t_at] / k)
    allowed = t * scales[1] >= -1
    scales = np.minimum(scales, np.where(t < 0, -1 / t, np.inf))[:, allowed]
    return Region(
        (t[allowed] * scales).ravel(), unit * scales.ravel(), np.tile(rates[rate_at][allowed], 2)
    )


def measure_bounds(region: Region, threshold: float, level: float) -> tuple[float, ...]:
    """Give the lowest and highest quantile over a region, and then those of the shortfall."""
    excess = region.scale * excess_at(region.shape, np.log(region.rate / (1 - level)))
    with np.errstate(divide="ignore"):
        mean = np.where(region.shape < 1, (excess + region.scale) / (1 - region.shape), np.inf)
    return tuple(float(threshold + end(x)) for x in (excess, mean) for end in (np.min, np.max))
