"""The normal and unit-variance t likelihoods, given residuals e and variances h.

Everything here is in terms of nll, the negative log-likelihood. Per day it is

    normal: (log 2 pi + log h + e^2 / h) / 2
    t:      -c(nu) + log(h) / 2 + (nu + 1) / 2 * log(1 + e^2 / (h (nu - 2)))
"""

import math
from typing import Any

from garchevt.compiled.jit import Floats, inlined, jitted
from garchevt.compiled.lanes import (
    Lanes,
    exponent,
    fma,
    full_like,
    if_less,
    lane_values,
    load,
    load_like,
    lower_half,
    mantissa,
    stack,
    store,
    totals,
    triangle_columns,
    triangle_rows,
    upper_half,
)
from garchevt.filters.newton import Newton
from garchevt.filters.tuned.state import (
    AR,
    CONST,
    INVERSE_NU,
    SIZE,
    Work,
)
from garchevt.filters.tuned.window import SEGMENTS, Window

LOG_2 = math.log(2.0)
LOG_2_PI = math.log(2.0 * math.pi)
LOWEST_VARIANCE = 1e-16  # sixteen of these multiply without underflow


@jitted
def t_constant(nu: float) -> tuple[float, float, float]:
    """Give c(nu) = log G((nu+1)/2) - log G(nu/2) - log(pi (nu-2))/2, and two derivatives.

    The difference of log-gammas has its own asymptotic series, which avoids cancellation
    at large nu. A recurrence carries small arguments up to where the series is exact.
    """
    x, ratio, slope, curvature = nu / 2, 1.0, 0.0, 0.0
    while x < 16.0:
        low, high = 1 / x, 1 / (x + 0.5)
        ratio *= x * high
        slope += low - high
        curvature += high * high - low * low
        x += 1.0
    value = 0.5 * math.log(x * ratio * ratio / (math.pi * (nu - 2)))
    slope += 0.5 / x
    curvature -= 0.5 / (x * x)
    order, power = 1.0, 1 / x
    for coefficient in (-1 / 8, 1 / 192, -1 / 640, 17 / 14336, -31 / 18432):
        value += coefficient * power
        slope -= coefficient * order * power / x
        curvature += coefficient * order * (order + 1) * power / (x * x)
        order, power = order + 2, power / (x * x)
    return value, slope / 2 - 0.5 / (nu - 2), curvature / 4 + 0.5 / (nu - 2) ** 2


@inlined
def residual(theta: Floats, window: Window, step: int) -> Lanes:
    """Give e = r - const - ar r[-1] at one step of each segment, and zero in the padding."""
    e = fma(-theta[AR], load(window.lagged, step), load(window.returns, step) - theta[CONST])
    return e * load(window.present, step)


@inlined
def _log_total(product: Lanes, powers: Lanes) -> float:
    """Give the log of the product over lanes of product * 2^powers."""
    a, b, c, d = lane_values(product)
    total: float = math.log(a * b * c * d) + LOG_2 * totals(powers)[0]
    return total


@jitted
def nll(theta: Floats, work: Work) -> float:
    """Sum the nll over the stored residuals and variances; infinite if a variance is not > 0.

    A sum of logs is the log of a product, whose exponent is set aside now and then.
    """
    e_row, h_row = work.path.residual, work.path.variance
    for step in range(work.window.days - (SEGMENTS - 1) * work.window.steps, work.window.steps):
        h_row[step, SEGMENTS - 1] = 1.0  # padding then adds nothing
    nu: float = 1 / theta[INVERSE_NU]
    inverse_spread = 1 / (nu - 2)

    h_product = wide_product = stack(1.0)
    h_powers = wide_powers = squares = stack(0.0)
    lowest = stack(math.inf)
    for block in range(0, work.window.steps, 16):
        for step in range(block, min(block + 16, work.window.steps)):
            e, h = load(e_row, step), load(h_row, step)
            lowest = if_less(lowest, h, lowest, h)
            h_product *= h
            if work.student:
                wide_product *= fma(e * e, inverse_spread, h)
            else:
                squares += e * e / h
        h_powers, h_product = h_powers + exponent(h_product), mantissa(h_product)
        wide_powers, wide_product = wide_powers + exponent(wide_product), mantissa(wide_product)

    work.path.lowest_variance = min(lane_values(lowest))
    if not work.path.lowest_variance > LOWEST_VARIANCE:
        return math.inf
    log_h = _log_total(h_product, h_powers)
    if not work.student:
        return 0.5 * (work.window.days * LOG_2_PI + log_h + float(totals(squares)[0]))
    log_kernel = _log_total(wide_product, wide_powers) - log_h
    work.path.log_kernel = log_kernel
    return 0.5 * (log_h + (nu + 1) * log_kernel) - work.window.days * t_constant(nu)[0]


@jitted
def clear_derivatives(newton: Newton) -> None:
    """Zero the gradient and Hessian."""
    zeros = stack(0.0, 0.0)
    store(newton.gradient, 0, zeros)
    for i in range(SIZE):
        store(newton.hessian, i, zeros)


@inlined
def couple(hessian: Floats, parameter: int, sums: Any) -> None:
    """Add `sums` to a parameter's row of the Hessian, and to its column."""
    for other in range(len(sums)):
        hessian[parameter, other] += sums[other]
        hessian[other, parameter] += sums[other]


@inlined
def add_mean_curvature(hessian: Floats, sums: Lanes) -> None:
    """Add the sums of w, w x and w x^2 to the Hessian's block for const and ar."""
    plain, once, twice = totals(sums)
    hessian[CONST, CONST] += plain
    hessian[CONST, AR] += once
    hessian[AR, CONST] += once
    hessian[AR, AR] += twice


@jitted
def differentiate_nll(theta: Floats, work: Work) -> None:
    """Start the gradient and Hessian with the terms that do not pass through h.

    Fills the `Derivatives` for those that do. `nll` must have run at `theta`.
    """
    gradient, hessian = work.newton.gradient, work.newton.hessian
    clear_derivatives(work.newton)
    nu = 1 / theta[INVERSE_NU]
    spread, power = nu - 2, (nu + 1) / 2
    ratio = power / spread
    nu_slope = -nu * nu  # of nu in 1/nu

    mean_slope = mean_nu = shares = stack(0.0, 0.0)
    mean_curvature = stack(0.0, 0.0, 0.0)
    for step in range(work.window.steps):
        e, h, x = (
            load(work.path.residual, step),
            load(work.path.variance, step),
            load(work.window.lagged, step),
        )
        present = load(work.window.present, step)
        inverse = present / h
        if work.student:
            inverse_wide = present / fma(spread, h, e * e)
            pull = e * inverse_wide
            share = e * pull
            rest = 1.0 - share
            by_e = (2 * power) * pull
            by_ee = (2 * power) * inverse_wide * (rest - share)
            by_h = inverse * fma(-power, share, 0.5)
            by_hh = inverse * inverse * fma(power, fma(share, rest, share), -0.5)
            by_he = by_e * inverse * rest
            nu_effect = fma(ratio * nu_slope, rest, -0.5 * nu_slope)
            store(work.derivatives.by_hnu, step, inverse * share * nu_effect)
            mean_nu = fma(pull * nu_effect, stack(1.0, x), mean_nu)
            shares = fma(share, stack(1.0, rest), shares)
        else:
            by_e, by_ee = e * inverse, inverse
            by_h = inverse * fma(-0.5 * e, by_e, 0.5)
            by_hh = inverse * inverse * fma(e, by_e, -0.5)
            by_he = by_e * inverse
        store(work.derivatives.by_h, step, by_h)
        store(work.derivatives.by_hh, step, by_hh)
        store(work.derivatives.by_he, step, by_he)  # negated, since e falls as the mean rises
        store(work.derivatives.by_hex, step, by_he * x)
        mean_slope = fma(by_e, stack(1.0, x), mean_slope)
        mean_curvature = fma(by_ee, stack(1.0, x, x * x), mean_curvature)

    gradient[CONST], gradient[AR] = totals(mean_slope * -1.0)
    add_mean_curvature(hessian, mean_curvature)
    if work.student:
        _, c_slope, c_curvature = t_constant(nu)
        share_sum, product_sum = totals(shares)
        slope = 0.5 * work.path.log_kernel - ratio * share_sum - work.window.days * c_slope
        curvature = (
            ratio * (share_sum + product_sum) - share_sum
        ) / spread - work.window.days * c_curvature
        gradient[INVERSE_NU] = slope * nu_slope
        hessian[INVERSE_NU, INVERSE_NU] = curvature * nu_slope**2 + slope * 2 * nu**3
        couple(hessian, INVERSE_NU, totals(mean_nu * 2.0))


@jitted
def _weighted_sum(weights: Floats, like: Lanes, work: Work) -> Any:
    """Sum a day's weight times its tangents, over the window."""
    total = full_like(like, 0.0)
    for step in range(work.window.steps):
        total = fma(load(weights, step), load_like(work.derivatives.tangents, step, like), total)
    return totals(total)


@jitted
def _outer_sum(half: Any, like: Lanes, work: Work) -> Any:
    """Sum by_hh times products of two tangents, for as many pairs as fit in registers."""
    total = full_like(half(triangle_rows(like)), 0.0)
    for step in range(work.window.steps):
        tangent = load_like(work.derivatives.tangents, step, like)
        weighted = tangent * load(work.derivatives.by_hh, step)
        total = fma(half(triangle_rows(weighted)), half(triangle_columns(tangent)), total)
    return totals(total)


@jitted
def chain_through_variance(like: Lanes, work: Work) -> None:
    """Add the terms made of the stored tangents dh/dtheta, of which `like` has the shape."""
    gradient, hessian = work.newton.gradient, work.newton.hessian
    slopes, at = _weighted_sum(work.derivatives.by_h, like, work), 0
    products = _outer_sum(upper_half, like, work) + _outer_sum(lower_half, like, work)
    for i in range(len(slopes)):
        gradient[i] += slopes[i]
        for j in range(i + 1):
            hessian[i, j] = hessian[j, i] = hessian[i, j] + products[at]
            at += 1
    couple(hessian, CONST, _weighted_sum(work.derivatives.by_he, like, work))
    couple(hessian, AR, _weighted_sum(work.derivatives.by_hex, like, work))
    if work.student:
        couple(hessian, INVERSE_NU, _weighted_sum(work.derivatives.by_hnu, like, work))
