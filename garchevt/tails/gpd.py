"""The generalized Pareto distribution's maximum likelihood, over shapes of -1 and above.

With the excesses y divided by their largest, and t = shape / scale > -1, the best scale is
S(t) = mean(log(1 + t y)) / t, and the loss per excess is

    f(t) = log S + t S + 1.

Every stationary point of f has a shape above -1. So the maximum is one of f's local minima,
which a grid in log(1 + t) brackets, or else the uniform distribution: shape -1, scale 1, f = 0.
"""

import math
from typing import Any

import numpy as np

from garchevt.compiled.jit import jitted
from garchevt.compiled.lanes import exponent, fma, lane_values, load, mantissa, stack, totals
from garchevt.tails.roots import find_root
from garchevt.tails.sample import Sample

GRID_STEP = 0.7
_HIGHEST = 80.0  # of log(1 + t); eight factors this size multiply without overflow
_NEAR_ZERO = 0.02  # within this of t = 0, a power series avoids cancellation
_LOG_2 = math.log(2.0)


@jitted
def _near_zero(t: float, sample: Sample) -> tuple[float, float, float]:
    """Sum the series S = mean(y - t y^2 / 2 + t^2 y^3 / 3 - ...) and its derivative."""
    scale = slope = stack(0.0)
    for at in range(0, sample.excess_count, 4):
        y = load(sample.excesses, at)
        value = derivative = stack(0.0)
        for order in range(11, 0, -1):
            derivative = fma(derivative, y * -t, value)
            value = fma(value, y * -t, 1 / order)
        scale, slope = fma(value, y, scale), fma(derivative, y * y, slope)
    s, s_slope = totals(stack(scale, slope * -1.0) / sample.excess_count)
    return s, s_slope, s + t * s_slope


@jitted
def _profile(t: float, sample: Sample) -> tuple[float, float]:
    """Give S(t) and f'(t) = S'/S + A, where A = mean(y / (1 + t y)) = (t S)'."""
    if abs(t) < _NEAR_ZERO:
        s, s_slope, a = _near_zero(t, sample)
        return s, s_slope / s + a
    product, powers, shares = stack(1.0), stack(0.0), stack(0.0)
    for at in range(0, sample.excess_count, 4):
        y = load(sample.excesses, at)
        factor = fma(y, t, 1.0)
        shares += y / factor
        product *= factor
        if at & 28 == 28:
            powers, product = powers + exponent(product), mantissa(product)
    p, q, r, u = lane_values(mantissa(product))
    log_sum = math.log(p * q * r * u) + _LOG_2 * totals(powers + exponent(product))[0]
    s, a = log_sum / (t * sample.excess_count), totals(shares)[0] / sample.excess_count
    return s, (a - s) / (t * s) + a


@jitted
def fit_excesses(sample: Sample) -> tuple[float, float, float]:
    """Fit `sample.excesses`, which get rescaled; give the shape, scale and log-likelihood."""
    y, count = sample.excesses, sample.excess_count
    largest, smallest, total = 0.0, math.inf, 0.0
    for i in range(count):
        largest, smallest = max(largest, y[i]), min(smallest, y[i])
    for i in range(count):
        y[i] /= largest
        total += y[i]
    for i in range(count, count + 3):
        y[i] = 0.0  # padding adds nothing

    # A stationary point has 1 + t >= (1 + shape) / count, and t below Grimshaw's (1993) bound.
    highest = min(2 * total / count * (largest / smallest) ** 2, math.exp(_HIGHEST) / 4)
    one_plus_t, growth = 0.01 / count, math.exp(GRID_STEP)
    slope = _profile(one_plus_t - 1, sample)[1]
    shape, scale, lowest = -1.0, 1.0, 0.0
    while one_plus_t - 1 < highest:
        low, at_low = one_plus_t - 1, slope
        one_plus_t *= growth
        slope = _profile(one_plus_t - 1, sample)[1]
        if at_low < 0 <= slope:
            t = find_root(_profile, low, one_plus_t - 1, at_low, slope, sample)
            s = _profile(t, sample)[0]
            loss = math.log(s) + t * s + 1
            if loss < lowest:
                shape, scale, lowest = t * s, s, loss
    return shape, scale * largest, -count * (lowest + math.log(largest))


@jitted
def beyond(shape: float, scale: float, share: float) -> tuple[float, float]:
    """Give the excess that a `share` of excesses exceed, and their mean distance beyond it."""
    depth = -math.log(share)
    excess = scale * (math.expm1(shape * depth) / shape if shape != 0 else depth)
    return excess, scale * math.exp(shape * depth) / (1 - shape) if shape < 1 else math.inf


def excess_at(shape: Any, depth: Any) -> Any:
    """Give the excess, in scales, that a share exp(-depth) of excesses exceed. For arrays."""
    shape = np.where(shape == 0, 1e-100, shape)
    return np.expm1(shape * depth) / shape


def depth_of(shape: Any, excess: Any) -> Any:
    """Invert `excess_at`; infinite outside the distribution's range."""
    shape = np.where(shape == 0, 1e-100, shape)
    with np.errstate(divide="ignore"):
        return np.log1p(np.maximum(shape * excess, -1.0)) / shape
