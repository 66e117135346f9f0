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
from garchevt.tails.roots import find_root
from garchevt.tails.sample import Sample

GRID_STEP = 0.7
_HIGHEST = 80.0  # of log(1 + t); two factors this size leave a product in range
_NEAR_ZERO = 0.02  # within this of t = 0, a power series avoids cancellation


@jitted
def _near_zero(t: float, sample: Sample) -> tuple[float, float]:
    """Sum the series S = mean(y - t y^2 / 2 + t^2 y^3 / 3 - ...) and its derivative."""
    scale = slope = 0.0
    for at in range(sample.excess_count):
        y, value, derivative = sample.excesses[at], 0.0, 0.0
        for order in range(11, 0, -1):
            derivative = value - t * y * derivative
            value = 1 / order - t * y * value
        scale, slope = scale + value * y, slope - derivative * y * y
    return scale / sample.excess_count, slope / sample.excess_count


@jitted
def _profile(t: float, sample: Sample) -> tuple[float, float]:
    """Give S(t) and f'(t) = S'/S + A, where A = mean(y / (1 + t y)) = (t S)'.

    The sum of logs is the log of a product, and A follows from that product's derivative.
    """
    if abs(t) < _NEAR_ZERO:
        s, s_slope = _near_zero(t, sample)
        return s, s_slope / s + s + t * s_slope
    count, log_sum, shares, product, slope = sample.excess_count, 0.0, 0.0, 1.0, 0.0
    for at in range(0, count, 2):
        x, y = sample.excesses[at], sample.excesses[at + 1]
        first, second = 1 + t * x, 1 + t * y
        slope = slope * (first * second) + product * (x * second + y * first)
        product *= first * second
        if not 1e-200 < product < 1e200 or at + 2 >= count:
            log_sum, shares = log_sum + math.log(product), shares + slope / product
            product, slope = 1.0, 0.0
    s, a = log_sum / (t * count), shares / count
    return s, (a - s) / (t * s) + a


@jitted
def _steps_without_root(t: float, s: float, slope: float) -> int:
    """Count the steps of the grid after t over which f' is sure to keep its sign.

    It has that of 1 - u v, where u = mean(1 / (1 + t y)) falls and v = 1 + t S rises. Neither log u
    nor v changes faster than log(1 + t).
    """
    v, uv = 1 + t * s, 1 - slope * t * t * s
    room = math.log(uv) if uv > 1 else v / uv - v if t > 0 and uv > 0 else 0.0
    return int(min(room, _HIGHEST) / GRID_STEP)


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
    y[count] = 0.0  # padding adds nothing

    # A stationary point has 1 + t >= (1 + shape) / count, and t below Grimshaw's (1993) bound.
    highest = min(2 * total / count * (largest / smallest) ** 2, math.exp(_HIGHEST) / 4)
    one_plus_t = 0.01 / count
    shape, scale, lowest, low, at_low = -1.0, 1.0, 0.0, -1.0, 0.0
    while True:
        s, slope = _profile(one_plus_t - 1, sample)
        if at_low < 0 <= slope:
            t = find_root(_profile, low, one_plus_t - 1, at_low, slope, sample)
            at_root = _profile(t, sample)[0]
            loss = math.log(at_root) + t * at_root + 1
            if loss < lowest:
                shape, scale, lowest = t * at_root, at_root, loss
        low, at_low = one_plus_t - 1, slope
        if not low < highest:
            break
        one_plus_t *= math.exp(GRID_STEP * max(_steps_without_root(low, s, slope), 1))
        one_plus_t = min(one_plus_t, 2 * (1 + highest))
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
