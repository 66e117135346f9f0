"""The effects of what is known, estimated in one window.

    r = s (b1 u + b2 z') + k s z,    log k^2 = c'x + 0.15 (b1 u + b2 z')^2

u and z' are the last standardized moves of the lead and of the series. x holds how far each one's
variance is above its recent level, and the closures and events. s is a pilot: a GJR filter with
fixed weights, which sees each return over its k. b and c have normal priors, and z is a t.
"""

import math
from typing import NamedTuple

from garchevt.arrays import Floats, Ints
from garchevt.compiled.jit import inlined, jitted, kernel
from garchevt.filters.known.columns import FIRST_EVENT, LEAD_MOVE

NU = 10.0
_CURVATURE = (NU - 2) / (NU + 1) / 2
LARGEST_RESIDUAL = 5.0
_ALPHA, _GAMMA, _BETA = 0.02, 0.12, 0.89
_RECENT = 0.5 ** (1 / 20)  # a half-life of 20 days
SHIFT_ERROR = 0.15  # the squared share of a shift that may be wrong, so that none can cancel a VaR
_STEPS, _LARGEST_STEP = 4, 1.0

# The coefficients: of the mean, and then of log k^2, whose last are those of the known columns.
MEAN_LEVEL, MEAN_LEAD, MEAN_OWN = 0, 1, 2
LEVEL, LEAD_VARIANCE, OWN_VARIANCE, CALM_EVENT = 3, 4, 5, 6
OFFSET = CALM_EVENT  # a known column's coefficient is this much further on
# What is worked out for each day, beside a regressor for each of the coefficients up to OFFSET.
SIGMA, CALM, IS_SCHEDULED, LEAD_BEFORE, LEAD_USUAL, LEAD_LEVEL = range(OFFSET + 1, OFFSET + 7)
DAILY_VALUES = LEAD_LEVEL + 1
_Sums = tuple[float, float, float, float, float, float, float, float, float]


class Priors(NamedTuple):
    """Each coefficient's mean, precision and least value. One with no precision is held at 0."""

    means: Floats
    precisions: Floats
    floors: Floats


class Work(NamedTuple):
    """Room for one window: (day, value), and the normal equations."""

    daily: Floats
    hessian: Floats
    gradient: Floats


class Effects(NamedTuple):
    """By window, the coefficients; by day seen, the shift and k; by day forecast, its values."""

    coefficients: Floats
    shifts: Floats
    factors: Floats
    ahead: Floats


@inlined
def _cut(residual: float) -> float:
    return min(max(residual, -LARGEST_RESIDUAL), LARGEST_RESIDUAL)


@inlined
def _next_variance(variance: float, move: float, level: float) -> float:
    weight = _ALPHA + _GAMMA if move < 0 else _ALPHA
    return (1 - _ALPHA - _GAMMA / 2 - _BETA) * level + weight * move * move + _BETA * variance


@inlined
def _above(variance: float, usual: float) -> float:
    """Give about the log of their ratio, but bounded."""
    return 2 * (variance - usual) / (variance + usual)


@inlined
def _scheduled(known: Floats, day: int, values: Floats, c: Floats) -> tuple[float, float]:
    """Give the closures' and events' part of log k^2, and the day's weight of events."""
    if not values[IS_SCHEDULED]:
        return 0.0, 0.0
    total = events = 0.0
    for column in range(LEAD_MOVE + 1, known.shape[1]):
        if known[day, column] != 0:
            total += c[OFFSET + column] * known[day, column]
            if column >= FIRST_EVENT:
                events += c[OFFSET + column] * known[day, column]
    weight = min(events, 1.0)
    return total + c[CALM_EVENT] * weight * values[CALM], weight


@jitted
def _mean_square(values: Floats, first: int, stop: int) -> float:
    total, count = 0.0, 0
    for day in range(first, stop):
        total, count = total + values[day] * values[day], count + (values[day] != 0)
    return total / count if count else 1.0


@inlined
def _take_in_lead(values: Floats, move: float) -> float:
    """Fill in the regressors of the lead's last move, and give its variance after that."""
    before = values[LEAD_BEFORE]
    variance = _next_variance(before, move, values[LEAD_LEVEL]) if move else before
    values[MEAN_LEAD] = _cut(move / math.sqrt(before))
    values[LEAD_VARIANCE] = _above(variance, values[LEAD_USUAL])
    return variance


@jitted
def _run_pilot(returns: Floats, known: Floats, span: Ints, c: Floats, daily: Floats) -> None:
    """Fill in each day's pilot volatility and its regressors, up to the last day seen."""
    first, stop, end = span[0], span[1], span[2]
    level, lead_level = (
        _mean_square(returns, first, stop),
        _mean_square(known[:, LEAD_MOVE], first, stop),
    )
    variance = usual = level
    lead_variance = lead_usual = lead_level
    residual = 0.0
    for day in range(first, end):
        values = daily[day - first]
        values[SIGMA] = math.sqrt(variance)
        values[MEAN_LEVEL], values[LEVEL], values[MEAN_OWN] = 1.0, 1.0, residual
        values[OWN_VARIANCE], values[CALM] = _above(variance, usual), _above(level, variance)
        values[LEAD_BEFORE], values[LEAD_USUAL], values[LEAD_LEVEL] = (
            lead_variance,
            lead_usual,
            lead_level,
        )
        if day == end - 1:
            break
        lead_variance = _take_in_lead(values, known[day, LEAD_MOVE])
        lead_usual = _RECENT * lead_usual + (1 - _RECENT) * lead_variance
        values[IS_SCHEDULED] = 0.0
        for column in range(LEAD_MOVE + 1, known.shape[1]):
            values[IS_SCHEDULED] += known[day, column]
        scheduled, events = _scheduled(known, day, values, c)
        values[CALM_EVENT] = events * values[CALM]
        move = returns[day] * math.exp(-scheduled / 2) if scheduled else returns[day]
        residual = _cut(move / values[SIGMA])
        if move != 0:
            variance = _next_variance(variance, move, level)
            usual = _RECENT * usual + (1 - _RECENT) * variance


@inlined
def _shift_and_log_factor(
    known: Floats, day: int, values: Floats, c: Floats
) -> tuple[float, float]:
    """Give b'u and log k^2, without the two levels, which the filter has for itself."""
    shift = c[MEAN_LEAD] * values[MEAN_LEAD] + c[MEAN_OWN] * values[MEAN_OWN]
    log_factor = c[LEAD_VARIANCE] * values[LEAD_VARIANCE] + c[OWN_VARIANCE] * values[OWN_VARIANCE]
    log_factor += SHIFT_ERROR * shift * shift
    return shift, log_factor + _scheduled(known, day, values, c)[0]


@inlined
def _add_scheduled(
    known: Floats, day: int, values: Floats, score: float, curvature: float, work: Work
) -> None:
    """Add the rows of the normal equations for a day's closure and events."""
    for i in range(CALM_EVENT, len(work.gradient)):
        term = values[i] if i == CALM_EVENT else known[day, i - OFFSET]
        if term != 0:
            work.gradient[i] += score * term
            for j in range(LEVEL, i + 1):
                other = values[j] if j <= CALM_EVENT else known[day, j - OFFSET]
                work.hessian[i, j] += curvature * term * other


@inlined
def _add_regression(sums: _Sums, score: float, weight: float, x: float, y: float) -> _Sums:
    """Add a day to the gradient and the Hessian of a regression on 1, x and y."""
    return (
        sums[0] + score,
        sums[1] + score * x,
        sums[2] + score * y,
        sums[3] + weight,
        sums[4] + weight * x,
        sums[5] + weight * x * x,
        sums[6] + weight * y,
        sums[7] + weight * y * x,
        sums[8] + weight * y * y,
    )


@inlined
def _put_regression(sums: _Sums, first: int, work: Work) -> None:
    place = 3
    for i in range(3):
        work.gradient[first + i] = sums[i]
        for j in range(i + 1):
            work.hessian[first + i, first + j], place = sums[place], place + 1


@jitted
def _normal_equations(returns: Floats, known: Floats, span: Ints, c: Floats, work: Work) -> None:
    """Fill in the gradient and the lower triangle. Those of the mean and of k stay apart."""
    for i in range(len(c)):
        work.gradient[i] = 0.0
        for j in range(len(c)):
            work.hessian[i, j] = 0.0
    of_mean = of_factor = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    for day in range(span[0] + 1, span[1]):
        if returns[day] == 0:
            continue
        values = work.daily[day - span[0]]
        shift, log_factor = _shift_and_log_factor(known, day, values, c)
        error = returns[day] / values[SIGMA] - shift - c[MEAN_LEVEL]
        precision = math.exp(-log_factor - c[LEVEL])
        square = error * error * precision
        weight = (NU + 1) / (NU - 2 + square)
        score, curvature = (weight * square - 1) / 2, weight * weight * square * _CURVATURE
        weight *= precision
        of_mean = _add_regression(
            of_mean, weight * error, weight, values[MEAN_LEAD], values[MEAN_OWN]
        )
        of_factor = _add_regression(
            of_factor, score, curvature, values[LEAD_VARIANCE], values[OWN_VARIANCE]
        )
        if values[IS_SCHEDULED]:
            _add_scheduled(known, day, values, score, curvature, work)
    _put_regression(of_mean, MEAN_LEVEL, work)
    _put_regression(of_factor, LEVEL, work)


@jitted
def _take_step(c: Floats, priors: Priors, work: Work) -> None:
    """Add the priors, solve by elimination on the lower triangle, and move within the bounds."""
    hessian, step, count = work.hessian, work.gradient, len(c)
    for i in range(count):
        hessian[i, i] += priors.precisions[i]
        step[i] -= priors.precisions[i] * (c[i] - priors.means[i])
        if priors.precisions[i] == 0 or (c[i] <= priors.floors[i] and step[i] < 0):
            for j in range(count):
                hessian[i, j] = hessian[j, i] = 0.0
            hessian[i, i], step[i] = 1.0, 0.0
    for i in range(count):
        for row in range(i + 1, count):
            multiple = hessian[row, i] / hessian[i, i]
            step[row] -= multiple * step[i]
            for column in range(i + 1, row + 1):
                hessian[row, column] -= multiple * hessian[column, i]
    for i in range(count - 1, -1, -1):
        for row in range(i + 1, count):
            step[i] -= hessian[row, i] * step[row]
        step[i] /= hessian[i, i]
        c[i] = max(c[i] + min(max(step[i], -_LARGEST_STEP), _LARGEST_STEP), priors.floors[i])


@jitted
def _estimate(
    returns: Floats, known: Floats, span: Ints, priors: Priors, c: Floats, work: Work
) -> None:
    for i in range(len(c)):
        c[i] = priors.means[i]
    for step in range(_STEPS):
        if step % 2 == 0:
            _run_pilot(returns, known, span, c, work.daily)
        _normal_equations(returns, known, span, c, work)
        _take_step(c, priors, work)


@kernel
def estimate_effects(
    returns: Floats,
    known: Floats,
    spans: Ints,
    lead_moves: Floats,
    priors: Priors,
    work: Work,
    effects: Effects,
) -> None:
    """Fill in the effects, window after window. A span is a first day, a stop and an end.

    `lead_moves` are those known on the eve of each day forecast.
    """
    seen = forecast = 0
    for window in range(len(spans)):
        span, c = spans[window], effects.coefficients[window]
        _estimate(returns, known, span, priors, c, work)
        for day in range(span[0], span[2]):
            values = work.daily[day - span[0]]
            if day < span[2] - 1:
                shift, log_factor = _shift_and_log_factor(known, day, values, c)
                effects.shifts[seen] = shift * values[SIGMA]
                effects.factors[seen], seen = math.exp(log_factor / 2), seen + 1
            if day >= span[1]:
                for i in range(DAILY_VALUES):
                    effects.ahead[forecast, i] = values[i]
                _take_in_lead(effects.ahead[forecast], lead_moves[forecast])
                forecast += 1
