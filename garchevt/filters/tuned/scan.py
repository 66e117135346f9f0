"""The profile likelihood over beta, which shows where the maxima are.

With beta, the mean and nu held, h is linear in omega and the ARCH weights, so a few steps of
Fisher scoring maximise over those. Eight betas run side by side in float32 lanes; single
precision is enough, because the scan only chooses where the exact searches start.

The scan is gjr's: h' = omega + rise 2 e^2 [e >= 0] + fall 2 e^2 [e < 0] + beta h. For garch
there is one weight, alpha, and rise = fall = alpha / 2.
"""

import math

import numpy as np

from garchevt.compiled.jit import Floats, inlined, jitted
from garchevt.compiled.lanes import (
    exponent,
    fma,
    if_less,
    lane_values,
    load,
    load_like,
    mantissa,
    stack,
    store,
    triangle_columns,
    triangle_rows,
)
from garchevt.filters.newton import move, newton_step
from garchevt.filters.tuned import density
from garchevt.filters.tuned.maximise import add_start, copy
from garchevt.filters.tuned.state import (
    BANK,
    BETA,
    FALL,
    GRID,
    INVERSE_NU,
    OMEGA,
    RISE,
    SCAN_BLOCK,
    SIZE,
    Work,
)
from garchevt.filters.tuned.window import SEGMENTS

BETAS = (
    0.0, 0.2, 0.4, 0.55, 0.68, 0.77, 0.84, 0.89,
    0.925, 0.95, 0.967, 0.979, 0.988, 0.994, 0.998, 0.9995,
)  # fmt: skip
MOST_PASSES = 8
SETTLED_GAIN = 0.25
MARGIN = 4.0  # of log-likelihood: what lies further below the best is left rough, and not searched
_TINY = 1e-12  # keeps the recursions clear of subnormal numbers

# Rows of Scan.bank: the parameters, then what a pass carries from block to block. A sum of
# logs takes two rows: a product, and the powers of two set aside from it.
_OMEGA, _BETA, _RISE, _FALL, _H, _LOG_H, _LOG_WIDE, _SURPRISE = 0, 1, 2, 3, 4, 5, 7, 9
_TANGENT, _SCORE, _INFORMATION = 10, 13, 16


@jitted
def _fill_news(theta: Floats, work: Work) -> None:
    """Write each day's e^2, and twice that under its sign, in time order."""
    news, steps = work.scan.news[0], work.window.steps
    for step in range(steps):
        e = density.residual(theta, work.window, step)
        square = fma(e, e, _TINY)
        squares = lane_values(square)
        rises = lane_values(if_less(e, 0.0, _TINY, square + square))
        falls = lane_values(if_less(e, 0.0, square + square, _TINY))
        for segment in range(SEGMENTS):
            at = 3 * (segment * steps + step)
            news[at], news[at + 1], news[at + 2] = squares[segment], rises[segment], falls[segment]


@jitted
def _filter_block(first: int, stop: int, nu: float, work: Work) -> None:
    """Run h over some days, and note each day's 1/h and surprise, -2 dnll/dlog h."""
    bank, news, block, student = (
        work.scan.bank,
        work.scan.news[0],
        work.scan.bank_block,
        work.student,
    )
    h, surprises = load(bank, _H), load(bank, _SURPRISE)
    product, wide_product = load(bank, _LOG_H), load(bank, _LOG_WIDE)
    inverse_spread, pull = np.float32(1 / (nu - 2)), np.float32((nu + 1) / (nu - 2))
    for day in range(first, stop):
        square = stack(news[3 * day])
        product *= h
        if student:
            wide = fma(square, inverse_spread, h)
            wide_product *= wide
            store(block, day - first, stack(1.0 / h, square * pull / wide - 1.0))
        else:
            surprise = fma(square, 1.0 / h, -1.0)
            surprises += surprise
            store(block, day - first, stack(1.0 / h, surprise))
        added = fma(load(bank, _RISE), news[3 * day + 1], load(bank, _OMEGA))
        h = fma(load(bank, _BETA), h, fma(load(bank, _FALL), news[3 * day + 2], added))
        if day & 3 == 3:
            store(bank, _LOG_H + 1, load(bank, _LOG_H + 1) + exponent(product))
            store(bank, _LOG_WIDE + 1, load(bank, _LOG_WIDE + 1) + exponent(wide_product))
            product, wide_product = mantissa(product), mantissa(wide_product)
    store(bank, _H, stack(h, product))
    store(bank, _LOG_WIDE, wide_product)
    store(bank, _SURPRISE, surprises)


@jitted
def _score_block(first: int, stop: int, work: Work) -> None:
    """Add the same days to the score and information in omega, rise and fall."""
    bank, news, block = work.scan.bank, work.scan.news[0], work.scan.bank_block
    like = stack(news[0], news[0], news[0])
    tangent, score = load_like(bank, _TANGENT, like), load_like(bank, _SCORE, like)
    information = load_like(bank, _INFORMATION, triangle_rows(like))
    for day in range(first, stop):
        relative = tangent * load(block[day - first], 0)
        score = fma(load(block[day - first], 1), relative, score)
        information = fma(triangle_rows(relative), triangle_columns(relative), information)
        tangent = fma(load(bank, _BETA), tangent, stack(1.0, news[3 * day + 1], news[3 * day + 2]))
    store(bank, _TANGENT, stack(tangent, score, information))


@jitted
def _run_bank(odd: int, signed: bool, nu: float, work: Work) -> None:
    """Make one pass over the window for the even, or the odd, points of the grid."""
    bank, backcast = work.scan.bank, work.window.backcast
    for lane in range(BANK):
        theta = work.scan.profile_theta[2 * lane + odd]
        rise, fall = (theta[RISE], theta[FALL]) if signed else (theta[RISE] / 2, theta[RISE] / 2)
        first = theta[OMEGA] + (theta[BETA] + rise + fall) * backcast
        start = (theta[OMEGA], theta[BETA], rise, fall, first, 1.0, 0.0, 1.0, 0.0, 0.0, 1.0)
        for row in range(_INFORMATION + 6):
            bank[row, lane] = start[row] if row <= _TANGENT else backcast if row < _SCORE else 0.0
    for first_day in range(0, work.window.days, SCAN_BLOCK):
        stop = min(first_day + SCAN_BLOCK, work.window.days)
        _filter_block(first_day, stop, nu, work)
        _score_block(first_day, stop, work)


@inlined
def _lane_nll(lane: int, nu: float, work: Work) -> float:
    """Give a lane's nll, less the constant."""
    bank = work.scan.bank
    log_h = math.log(np.float64(bank[_LOG_H, lane])) + density.LOG_2 * bank[_LOG_H + 1, lane]
    if not work.student:
        return float(0.5 * (log_h + bank[_SURPRISE, lane]))
    wide = math.log(np.float64(bank[_LOG_WIDE, lane])) + density.LOG_2 * bank[_LOG_WIDE + 1, lane]
    return float(0.5 * (log_h + (nu + 1) * (wide - log_h)))


@jitted
def _step_lane(lane: int, theta: Floats, signed: bool, nu: float, work: Work) -> float:
    """Move `theta` by its lane's scoring step, and give the gain predicted."""
    bank, gradient, hessian = work.scan.bank, work.newton.gradient, work.newton.hessian
    density.clear_derivatives(work.newton)
    weight = 0.5 * nu / (nu + 3) if work.student else 0.5
    entries = (OMEGA, RISE, FALL if signed else RISE)
    shares = (1.0, 1.0, 1.0) if signed else (1.0, 0.5, 0.5)
    for row in range(3):
        gradient[entries[row]] -= 0.5 * shares[row] * bank[_SCORE + row, lane]
        for column in range(3):
            high, low = max(row, column), min(row, column)
            information = bank[_INFORMATION + high * (high + 1) // 2 + low, lane]
            hessian[entries[row], entries[column]] += (
                weight * shares[row] * shares[column] * information
            )
    gain = newton_step(theta, 1 << OMEGA | 1 << RISE | signed << FALL, work.newton, 1e-5)[0]
    move(theta, work.newton.step, 1.0, work.newton, theta)
    return gain


@inlined
def _first_guess(point: int, signed: bool, work: Work) -> None:
    """Start even points from a typical fit, and odd ones between their neighbours."""
    thetas, rest = work.scan.profile_theta, 1 - BETAS[point]
    theta, below, above = thetas[point], point - 1, min(point + 1, GRID - 2)
    copy(work.scan.around, theta)
    arch = (0.25 + 0.6 * BETAS[point] ** 3) * rest
    theta[OMEGA], theta[BETA] = rest - arch, BETAS[point]
    theta[RISE], theta[FALL] = (arch / 2, arch / 2) if signed else (arch, 0.0)
    if point % 2:
        for i in (OMEGA, RISE, FALL):
            share = thetas[below, i] / (1 - BETAS[below]) + thetas[above, i] / (1 - BETAS[above])
            theta[i] = 0.5 * share * rest


@jitted
def scan(signed: bool, work: Work) -> None:
    """Fill `profile` and `profile_theta`, at the mean and nu of `work.scan.around`."""
    profile, kept, kept_nll = work.scan.profile, work.scan.bank_kept, work.scan.bank_kept_nll
    nu = 1 / work.scan.around[INVERSE_NU]
    per_day = -density.t_constant(nu)[0] if work.student else 0.5 * (density.LOG_2_PI + 1)
    _fill_news(work.scan.around, work)

    lowest = math.inf
    for odd in range(2):
        for lane in range(BANK):
            _first_guess(2 * lane + odd, signed, work)
            profile[2 * lane + odd] = kept_nll[lane] = math.inf
            copy(work.scan.profile_theta[2 * lane + odd], kept[lane])
        for _ in range(MOST_PASSES):
            _run_bank(odd, signed, nu, work)
            settled = True
            for lane in range(BANK):
                point = 2 * lane + odd
                theta = work.scan.profile_theta[point]
                nll = _lane_nll(lane, nu, work) + work.window.days * per_day
                if nll < kept_nll[lane] + 0.05:
                    copy(theta, kept[lane])
                    kept_nll[lane], lowest = nll, min(lowest, nll)
                    gain = _step_lane(lane, theta, signed, nu, work)
                    profile[point] = nll - gain
                else:  # the last step overshot: go most of the way back
                    gain = kept_nll[lane] - profile[point]
                    profile[point] += gain / 2
                    for i in (OMEGA, RISE, FALL):
                        theta[i] += 0.7 * (kept[lane, i] - theta[i])
                if gain > SETTLED_GAIN and profile[point] - 2 * gain < lowest + MARGIN:
                    settled = False
            if settled:
                break


@jitted
def queue_maxima(work: Work) -> float:
    """Queue the summit of each maximum of the profile within the margin; give its lowest nll."""
    profile, thetas = work.scan.profile, work.scan.profile_theta
    lowest = math.inf
    for point in range(GRID):
        lowest = min(lowest, profile[point])
    for point in range(GRID):
        below, above = max(point - 1, 0), min(point + 1, GRID - 1)
        if profile[point] <= min(profile[below], profile[above], lowest + MARGIN):
            curvature = profile[below] + profile[above] - 2 * profile[point]
            inside = below < point < above and 0 < curvature < math.inf
            offset = 0.5 * (profile[below] - profile[above]) / curvature if inside else 0.0
            start, towards = add_start(thetas[point], work.search), above if offset > 0 else below
            for i in range(SIZE):
                start[i] += abs(offset) * (thetas[towards, i] - start[i])
    return lowest
