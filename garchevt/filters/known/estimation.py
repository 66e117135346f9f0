"""The effects of what is known, estimated in one window.

    r = s b'u + k s z,    log k^2 = c'x + 0.15 (b'u)^2

`terms.py` lists the columns u and x with their priors, and `design.py` works them out, with the
pilot volatility s. z is a t with 10 degrees of freedom. With e = r / s - b'u and q = e^2 / k^2, a
day adds this to the negative log posterior:

    log k + (nu + 1) / 2 log(1 + q / (nu - 2))

Each pass runs the pilot at the coefficients reached, holds it and the 0.15 (b'u)^2 there, and takes
a Newton step with a line search. The mean and the variance are all but independent, so the Hessian
has a block for each. The fit has converged when a fresh pass finds nothing left to gain.
"""

import math
from typing import NamedTuple

import numpy as np

from garchevt.arrays import Bools, Floats, Ints
from garchevt.compiled.jit import inlined, jitted, kernel
from garchevt.filters.known.design import (
    Design,
    Window,
    above,
    add_source,
    add_term,
    empty_design,
    fill,
    fill_given_columns,
    place_of,
    run_pilot,
)
from garchevt.filters.known.terms import Source, Term, Terms, as_arrays
from garchevt.filters.newton import EVERY_COORDINATE, WideNewton, move, newton_step
from garchevt.filters.parts import Bounds
from garchevt.filters.schedule import Schedule

NU = 10.0
SHIFT_ERROR = 0.15  # the squared share of a shift that may be wrong, so that none can cancel a VaR
MOST_PASSES = 200
_LAST_GAIN = 1e-5  # a step with this to gain is of 0.005 standard errors, and is taken unchecked
_ENOUGH = 0.1  # of the gain that was predicted, for a step to be taken
_SHORTEST_STEP = 1e-8
_LARGE_PRODUCT = 1e100  # whose logarithm is taken, before it can overflow


class Effects(NamedTuple):
    """What is estimated over a schedule.

    Attributes
    ----------
    coefficients, converged
        By window.
    shifts, factors
        By day seen, window after window: s b'u and k.
    of_regressors
        Of (2, day seen): the regressors' parts of b'u and of c'x. Empty unless they are asked for.
    columns, sigma, calm
        By day forecast: each term's value, s, and how far s^2 is below its level.
    """

    coefficients: Floats
    converged: Bools
    shifts: Floats
    factors: Floats
    of_regressors: Floats
    columns: Floats
    sigma: Floats
    calm: Floats


class _Work(NamedTuple):
    """Room for the search. An array of (2, day) has a row for the mean, and one for log k^2.

    Attributes
    ----------
    predicted, changes
        Of (2, day): the regression without its levels, and what the step in hand would add to it.
    scores, curvatures
        Of (2, day): the first and second derivatives of each day's part of the posterior.
    errors, precisions
        By day: e and 1 / k^2 at the point last tried. The latter is 0 on a day that is left out.
    """

    predicted: Floats
    changes: Floats
    scores: Floats
    curvatures: Floats
    errors: Floats
    precisions: Floats
    weighted: Floats
    trial: Floats


_MEAN, _VARIANCE = 0, 1


@inlined
def _equation(term: int, terms: Terms) -> int:
    return _MEAN if terms.is_in_mean[term] else _VARIANCE


@jitted
def _predict(days: int, c: Floats, terms: Terms, design: Design, work: _Work) -> None:
    """Fill in b'u and log k^2 without the two levels."""
    shifts, log_factors = work.predicted[_MEAN, :days], work.predicted[_VARIANCE, :days]
    fill(shifts, 0.0)
    fill(log_factors, 0.0)
    for term in range(len(c)):
        source = terms.sources[term]
        if source != Source.MEAN_LEVEL and source != Source.VARIANCE_LEVEL:
            total = shifts if terms.is_in_mean[term] else log_factors
            add_term(total, c[term], design.columns[term], term, terms, design)
    for day in range(days):
        log_factors[day] += SHIFT_ERROR * shifts[day] * shifts[day]


@jitted
def _misfit(
    window: Window, c: Floats, length: float, terms: Terms, design: Design, work: _Work
) -> float:
    """Give the negative log-likelihood at some length along the step in hand.

    The first day, and those without a move, are left out.
    """
    returns, sigma, errors, precisions = window.returns, design.sigma, work.errors, work.precisions
    predicted, changes = work.predicted, work.changes
    mean = c[place_of(Source.MEAN_LEVEL, terms)]
    log_scale = c[place_of(Source.VARIANCE_LEVEL, terms)]
    log_factors, logs, product = 0.0, 0.0, 1.0
    last_log_factor, precision = 0.0, 1.0
    for day in range(window.fitted):
        if day == 0 or returns[day] == 0:
            errors[day] = precisions[day] = 0.0
            continue
        shift = mean + predicted[_MEAN, day] + length * changes[_MEAN, day]
        log_factor = log_scale + predicted[_VARIANCE, day] + length * changes[_VARIANCE, day]
        if log_factor != last_log_factor:  # as it seldom is, with only closures and events
            last_log_factor, precision = log_factor, math.exp(-log_factor)
        error = returns[day] / sigma[day] - shift
        errors[day], precisions[day] = error, precision
        log_factors += log_factor
        product *= 1 + error * error * precision * (1 / (NU - 2))
        if product > _LARGE_PRODUCT:
            logs += math.log(product)
            product = 1.0
    return (log_factors + (NU + 1) * (logs + math.log(product))) / 2


@jitted
def _penalty(c: Floats, terms: Terms) -> float:
    """Give the priors' negative log density."""
    total = 0.0
    for term in range(len(c)):
        distance = c[term] - terms.centres[term]
        root = math.sqrt(1 + (distance / terms.widths[term]) ** 2)
        total += (distance / terms.spreads[term]) ** 2 / (1 + root)
    return total


@jitted
def _dot(first: Floats, second: Floats) -> float:
    """Sum their products in four parts, so that no addition waits for the last."""
    a = b = c = d = 0.0
    for block in range(len(first) // 4):
        day = 4 * block
        a += first[day] * second[day]
        b += first[day + 1] * second[day + 1]
        c += first[day + 2] * second[day + 2]
        d += first[day + 3] * second[day + 3]
    for day in range(len(first) // 4 * 4, len(first)):
        a += first[day] * second[day]
    return (a + b) + (c + d)


@jitted
def _sum_over(weights: Floats, term: int, terms: Terms, design: Design) -> float:
    """Give the sum of a term's slopes times some weights, on as many days as there are of those."""
    slopes = design.columns[terms.slopes[term]]
    if not terms.is_sparse[term]:
        return _dot(weights, slopes)
    total = 0.0
    for day in design.marked[term, : design.counts[term]]:
        if day < len(weights):
            total += weights[day] * slopes[day]
    return total


@jitted
def _differentiate_days(days: int, work: _Work) -> None:
    """Fill in each day's scores and curvatures, at the point last tried."""
    errors, precisions = work.errors, work.precisions
    scores, curvatures = work.scores[_MEAN], work.curvatures[_MEAN]
    for day in range(days):
        square = errors[day] * errors[day] * precisions[day]
        inverse = 1 / (NU - 2 + square)
        weight = (NU + 1) * inverse * precisions[day]
        scores[day] = -weight * errors[day]
        curvatures[day] = weight * (1 - 2 * square * inverse)
    scores, curvatures = work.scores[_VARIANCE], work.curvatures[_VARIANCE]
    for day in range(days):
        square = errors[day] * errors[day] * precisions[day]
        inverse = 1 / (NU - 2 + square)
        pull = (NU + 1) / 2 * inverse * square
        scores[day] = (0.5 if precisions[day] else 0.0) - pull
        curvatures[day] = (NU - 2) * inverse * pull


@jitted
def _sparse_entry(first: int, second: int, curvatures: Floats, design: Design) -> float:
    """Give the Hessian's entry for two sparse terms."""
    total = 0.0
    for day in design.marked[first, : design.counts[first]]:
        if day < len(curvatures):
            total += curvatures[day] * design.columns[first, day] * design.columns[second, day]
    return total


@jitted
def _differentiate(
    days: int, c: Floats, terms: Terms, design: Design, work: _Work, newton: WideNewton
) -> None:
    """Fill in the gradient and Hessian of the negative log posterior, at the point last tried."""
    _differentiate_days(days, work)
    weighted = work.weighted[:days]
    for i in range(len(c)):
        equation = _equation(i, terms)
        curvatures, slopes = work.curvatures[equation, :days], design.columns[terms.slopes[i]]
        if not terms.is_sparse[i]:
            for day in range(days):
                weighted[day] = curvatures[day] * slopes[day]
        for j in range(len(c)):
            if _equation(j, terms) != equation:
                newton.hessian[i, j] = 0.0
            elif not terms.is_sparse[i] and (j <= i or terms.is_sparse[j]):
                newton.hessian[i, j] = newton.hessian[j, i] = _sum_over(weighted, j, terms, design)
            elif terms.is_sparse[i] and terms.is_sparse[j] and j <= i:
                entry = _sparse_entry(i, j, curvatures, design)
                newton.hessian[i, j] = newton.hessian[j, i] = entry
        distance, precision = c[i] - terms.centres[i], 1 / terms.spreads[i] ** 2
        root = math.sqrt(1 + (distance / terms.widths[i]) ** 2)
        score = _sum_over(work.scores[equation, :days], i, terms, design)
        newton.gradient[i] = score + precision * distance / root
        newton.hessian[i, i] += precision / root**3


@jitted
def _search_line(
    window: Window,
    c: Floats,
    value: float,
    gain: float,
    terms: Terms,
    design: Design,
    work: _Work,
    newton: WideNewton,
) -> float:
    """Give the first of 1, 1/2, 1/4, ... of the step that gains enough on `value`; else 0."""
    for term in range(len(c)):
        changes = work.changes[_equation(term, terms), : window.fitted]
        slopes = design.columns[terms.slopes[term]]
        add_term(changes, newton.step[term], slopes, term, terms, design)
    length = 1.0
    while length > _SHORTEST_STEP:
        move(c, newton.step, length, newton, work.trial)
        reached = _misfit(window, c, length, terms, design, work) + _penalty(work.trial, terms)
        if value - reached > _ENOUGH * length * gain:
            return length
        length /= 2
    return 0.0


@jitted
def _fit(
    window: Window,
    c: Floats,
    most_passes: int,
    terms: Terms,
    design: Design,
    work: _Work,
    newton: WideNewton,
) -> bool:
    """Search from the priors' centres, and tell whether that converged. The pilot ends at `c`."""
    moves_pilot = place_of(Source.REGRESSOR_VARIANCE, terms) >= 0
    for term in range(len(c)):
        c[term] = terms.centres[term]
        moves_pilot |= terms.is_sparse[term]
    run_pilot(window, c, terms, design)
    longest, last_gain = 1.0, math.inf
    for _ in range(most_passes):
        _predict(window.fitted, c, terms, design, work)
        fill(work.changes[_MEAN], 0.0)
        fill(work.changes[_VARIANCE], 0.0)
        value = _misfit(window, c, 0.0, terms, design, work) + _penalty(c, terms)
        _differentiate(window.fitted, c, terms, design, work, newton)
        gain, damping = newton_step(c, EVERY_COORDINATE, newton, 0.0)
        converged = gain < _LAST_GAIN and damping == 0
        length = 1.0
        if not converged:
            # Where the pilot's answer to a step outweighs the step, whole steps go to and fro.
            longest = longest / 2 if gain >= last_gain else min(1.25 * longest, 1.0)
            length = longest * _search_line(window, c, value, gain, terms, design, work, newton)
        if length == 0:
            return False
        move(c, newton.step, length, newton, c)
        if moves_pilot:
            run_pilot(window, c, terms, design)
        if converged:
            return True
        last_gain = gain
    return False


@kernel
def _estimate(
    returns: Floats,
    known: Floats,
    spans: Ints,
    last_known: Floats,
    most_passes: int,
    terms: Terms,
    design: Design,
    work: _Work,
    newton: WideNewton,
    effects: Effects,
) -> None:
    """Fill in the effects, window after window. A span is a first day, a stop and an end."""
    seen = row = 0
    for refit in range(len(spans)):
        first, stop, last = spans[refit, 0], spans[refit, 1], spans[refit, 2] - 1
        window = Window(returns[first:last], known[first:last], last_known[refit], stop - first)
        c, days = effects.coefficients[refit], last - first
        fill_given_columns(window, terms, design)
        converged = _fit(window, c, most_passes, terms, design, work, newton)
        effects.converged[refit] = converged

        _predict(days, c, terms, design, work)
        shifts, factors = effects.shifts[seen : seen + days], effects.factors[seen : seen + days]
        for day in range(days if converged else 0):
            shifts[day] = work.predicted[_MEAN, day] * design.sigma[day]
            if work.predicted[_VARIANCE, day] != 0:
                factors[day] = math.exp(work.predicted[_VARIANCE, day] / 2)
        if effects.of_regressors.size:
            shifts = effects.of_regressors[_MEAN, seen : seen + days]
            log_factors = effects.of_regressors[_VARIANCE, seen : seen + days]
            add_source(shifts, Source.REGRESSOR_MEAN, c, terms, design)
            add_source(log_factors, Source.REGRESSOR_VARIANCE, c, terms, design)
        seen += days

        for day in range(window.fitted, days + 1):
            for term in range(len(c)):
                effects.columns[row, term] = design.columns[term, day]
            effects.sigma[row] = design.sigma[day]
            effects.calm[row] = above(design.variance[0], design.variance[day])
            row += 1


def estimate_effects(
    returns: Floats,
    known: Floats,
    schedule: Schedule,
    last_known: Floats,
    terms: list[Term],
    *,
    with_regressors_apart: bool,
) -> Effects:
    """Estimate them in each window. One that does not converge has no shift, and a factor of 1.

    `known` is of (day, column), and `last_known` holds the row of each refit's last day forecast.
    """
    sizes, count = schedule.ends - schedule.firsts, len(terms)
    longest, seen, rows = int(sizes.max()), int((sizes - 1).sum()), int(schedule.days_ahead.sum())
    effects = Effects(
        coefficients=np.empty((len(sizes), count)),
        converged=np.empty(len(sizes), bool),
        shifts=np.zeros(seen),
        factors=np.ones(seen),
        of_regressors=np.zeros((2, seen if with_regressors_apart else 0)),
        columns=np.empty((rows, count)),
        sigma=np.empty(rows),
        calm=np.empty(rows),
    )
    predicted, changes, scores, curvatures = np.empty((4, 2, longest))
    errors, precisions, weighted = np.empty((3, longest))
    work = _Work(
        predicted, changes, scores, curvatures, errors, precisions, weighted, np.empty(count)
    )
    arrays, newton = as_arrays(terms), WideNewton()
    newton.constrain([Bounds(term.prior.floor) for term in terms])
    _estimate(
        np.ascontiguousarray(returns),
        np.ascontiguousarray(known),
        np.column_stack(schedule),
        last_known,
        MOST_PASSES,
        arrays,
        empty_design(arrays, longest),
        work,
        newton,
        effects,
    )
    return effects
