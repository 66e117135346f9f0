"""One window's columns, and the pilot volatility s that some of them are made from.

The pilot is a GJR filter with fixed weights. It sees each return over the part of k that comes of
closures, events and regressors, so it depends on their coefficients. With m that move, and L the
window's mean square of the returns over the regressors' part alone,

    h' = 0.03 L + (0.02 + 0.12 [m < 0]) m^2 + 0.89 h,    s = sqrt(h)

A day without a move leaves h as it is. The lead has a filter of the same form.
"""

import math
from typing import NamedTuple

import numpy as np

from garchevt.arrays import Floats, Ints
from garchevt.compiled.jit import inlined, jitted
from garchevt.filters.known.columns import LEAD_MOVE
from garchevt.filters.known.terms import Source, Terms

_ALPHA, _GAMMA, _BETA = 0.02, 0.12, 0.89
_REVERSION = 1 - _ALPHA - _GAMMA / 2 - _BETA
_RECENT = 0.5 ** (1 / 20)  # a half-life of 20 days
_LARGEST_RESIDUAL = 5.0
_OUTLIERS = 4  # so many of a regressor's values on each side are cut back to the next
_FEWEST_VALUES = 20  # of a regressor in a window, for it to have a mean and a spread
_ROUNDING = 1e-13  # a range this small beside the values is a constant's


class Window(NamedTuple):
    """The days that one refit sees, of which the first `fitted` are its window.

    One more day is forecast. It has no return, and `last` holds what is known of it.
    """

    returns: Floats
    known: Floats
    last: Floats
    fitted: int


class Design(NamedTuple):
    """Room for a window's columns.

    Attributes
    ----------
    columns
        Of (term, day), and then the slopes of the regressors in the variance.
    marked, counts
        For a sparse term, the days on which it may not be 0, and how many they are.
    log_seen, of_events
        By day: a part of log k^2 that the pilot is taking out, and the events' part.
    moves, variance, usual, sigma
        By day: the pilot's m, its h, the recent level of h, and s.
    extremes
        Scratch space.
    """

    columns: Floats
    marked: Ints
    counts: Ints
    log_seen: Floats
    of_events: Floats
    moves: Floats
    variance: Floats
    usual: Floats
    sigma: Floats
    extremes: Floats


def empty_design(terms: Terms, days: int) -> Design:
    """Make room for some terms over some days."""
    columns, count = np.empty((terms.slopes.max() + 1, days)), len(terms.sources)
    marked, counts = np.empty((count, days), np.int64), np.zeros(count, np.int64)
    log_seen, of_events, moves, variance, usual, sigma = np.empty((6, days))
    daily = (log_seen, of_events, moves, variance, usual, sigma)
    return Design(columns, marked, counts, *daily, np.empty(_OUTLIERS + 1))


@jitted
def place_of(source: Source, terms: Terms) -> int:
    """Give the first term of a source; -1 if there is none."""
    for term in range(len(terms.sources)):
        if terms.sources[term] == source:
            return term
    return -1


@jitted
def fill(values: Floats, value: float) -> None:
    """Set them all. A kernel cannot assign to a slice, which may allocate."""
    for day in range(len(values)):
        values[day] = value


@jitted
def add_term(
    total: Floats, weight: float, values: Floats, term: int, terms: Terms, design: Design
) -> None:
    """Add a multiple of a term's `values` to `total`, on as many days as that has."""
    if terms.is_sparse[term]:
        for day in design.marked[term, : design.counts[term]]:
            if day < len(total):
                total[day] += weight * values[day]
    else:
        for day in range(len(total)):
            total[day] += weight * values[day]


@inlined
def _cut(residual: float) -> float:
    return min(max(residual, -_LARGEST_RESIDUAL), _LARGEST_RESIDUAL)


@inlined
def _news(move: float) -> float:
    return (_ALPHA + _GAMMA if move < 0 else _ALPHA) * move * move


@inlined
def _next_variance(variance: float, move: float, level: float) -> float:
    return _REVERSION * level + _news(move) + _BETA * variance


@inlined
def above(variance: float, usual: float) -> float:
    """Give about the log of their ratio, but bounded."""
    return 2 * (variance - usual) / (variance + usual)


@jitted
def _mean_square(values: Floats) -> float:
    """Give that of the values that are not 0."""
    total, count = 0.0, 0
    for day in range(len(values)):
        total += values[day] * values[day]
        count += values[day] != 0
    return total / count if count else 1.0


@jitted
def _copy_known(window: Window, column: int, values: Floats) -> None:
    known = window.known
    for day in range(len(known)):
        values[day] = known[day, column]
    values[len(known)] = window.last[column]


@jitted
def _mark(values: Floats, marked: Ints) -> int:
    """List the days whose value is not 0, and count them."""
    count = 0
    for day in range(len(values)):
        marked[count] = day
        count += values[day] != 0
    return count


@jitted
def _bound(values: Floats, sign: float, extremes: Floats) -> float:
    """Give the highest value but for the outliers; with a `sign` of -1, the lowest."""
    fill(extremes, -math.inf)  # the highest so far, in rising order
    for day in range(len(values)):
        value = sign * values[day]
        if value > extremes[0]:
            place = 0
            while place < _OUTLIERS and value > extremes[place + 1]:
                extremes[place] = extremes[place + 1]
                place += 1
            extremes[place] = value
    return float(sign * extremes[0])


@jitted
def _standardize(values: Floats, fitted: int, extremes: Floats) -> None:
    """Bound a regressor, and give it a mean of 0 and a variance of 1, all by its window alone.

    An unknown value becomes 0, as do all those of a regressor that does not vary.
    """
    low, high = _bound(values[:fitted], -1.0, extremes), _bound(values[:fitted], 1.0, extremes)
    count, total, squares = 0, 0.0, 0.0
    for day in range(len(values)):
        if not math.isnan(values[day]):
            values[day] = (min(max(values[day], low), high) - low) / (high - low)
            if day < fitted:
                count += 1
                total += values[day]
                squares += values[day] * values[day]
    if count < _FEWEST_VALUES or not high - low > _ROUNDING * max(abs(low), abs(high)):
        fill(values, 0.0)
        return
    mean = total / count
    spread = math.sqrt(squares / count - mean * mean)
    for day in range(len(values)):
        values[day] = 0.0 if math.isnan(values[day]) else (values[day] - mean) / spread


@jitted
def _filter_lead(window: Window, moves: Floats, excess: Floats) -> None:
    """Fill in the lead's standardized moves, and how far its variance is above its recent level."""
    _copy_known(window, LEAD_MOVE, moves)
    level = _mean_square(moves[: window.fitted])
    variance = usual = level
    for day in range(len(moves)):
        move = moves[day]
        moves[day] = _cut(move / math.sqrt(variance))
        if move != 0:
            variance = _next_variance(variance, move, level)
        excess[day] = above(variance, usual)
        usual = _RECENT * usual + (1 - _RECENT) * variance


@jitted
def fill_given_columns(window: Window, terms: Terms, design: Design) -> None:
    """Fill in the columns that do not depend on the pilot."""
    days = len(window.returns) + 1
    for term in range(len(terms.sources)):
        source, values = terms.sources[term], design.columns[term, :days]
        if source == Source.MEAN_LEVEL or source == Source.VARIANCE_LEVEL:
            fill(values, 1.0)
        elif source == Source.LEAD_MEAN:
            excess = design.columns[place_of(Source.LEAD_VARIANCE, terms)]
            _filter_lead(window, values, excess)
        elif source == Source.REGRESSOR_MEAN or source == Source.REGRESSOR_VARIANCE:
            _copy_known(window, terms.columns[term], values)
            _standardize(values, window.fitted, design.extremes)
        elif source == Source.HOLIDAY or source == Source.EVENT:
            _copy_known(window, terms.columns[term], values)
            design.counts[term] = _mark(values, design.marked[term])


@jitted
def add_source(total: Floats, source: Source, c: Floats, terms: Terms, design: Design) -> None:
    """Add all the terms of one source to `total`."""
    for term in range(len(c)):
        if terms.sources[term] == source:
            add_term(total, c[term], design.columns[term], term, terms, design)


@jitted
def _take_out(returns: Floats, log_factors: Floats, moves: Floats) -> None:
    for day in range(len(moves)):
        log_factor = log_factors[day]
        moves[day] = returns[day] * math.exp(-log_factor / 2) if log_factor else returns[day]


@jitted
def _fill_level_slopes(fitted: int, terms: Terms, design: Design) -> None:
    """Put dL = -mean(x m^2) in the first day of each regressor's slopes."""
    moves = design.moves
    for term in range(len(terms.sources)):
        if terms.sources[term] == Source.REGRESSOR_VARIANCE:
            values, total, count = design.columns[term], 0.0, 0
            for day in range(fitted):
                total -= values[day] * moves[day] * moves[day]
                count += moves[day] != 0
            design.columns[terms.slopes[term], 0] = total / max(count, 1)


@jitted
def _fill_slopes(fitted: int, terms: Terms, design: Design) -> None:
    """Fill in x + d / h for each regressor x, where d is the derivative of h in its coefficient.

        d' = 0.03 dL - (0.02 + 0.12 [m < 0]) m^2 x + 0.89 d

    The pilot gives back most of what a slow regressor takes out of the returns. Without d, the
    estimate would be as sure of that regressor as of a fast one.
    """
    moves, variance = design.moves, design.variance
    for term in range(len(terms.sources)):
        if terms.sources[term] == Source.REGRESSOR_VARIANCE:
            values, slopes = design.columns[term], design.columns[terms.slopes[term]]
            derivative = of_level = slopes[0]
            for day in range(fitted):
                slopes[day] = values[day] + derivative / variance[day]
                if moves[day] != 0:
                    news = _news(moves[day]) * values[day]
                    derivative = _REVERSION * of_level - news + _BETA * derivative


@jitted
def _filter_own(level: float, days: int, c: Floats, terms: Terms, design: Design) -> None:
    """Run the pilot's recursion. An event counts for more, the further h is below L."""
    moves, of_events = design.moves, design.of_events
    variances, usuals = design.variance, design.usual
    in_calm = place_of(Source.EVENT_IN_CALM, terms)
    if in_calm >= 0:
        fill(design.columns[in_calm, : days + 1], 0.0)
        design.counts[in_calm] = _mark(of_events[:days], design.marked[in_calm])
    variance = usual = level
    for day in range(days):
        variances[day], usuals[day] = variance, usual
        if of_events[day] != 0:
            calm = min(of_events[day], 1.0) * above(level, variance)
            design.columns[in_calm, day] = calm
            moves[day] *= math.exp(-(of_events[day] + c[in_calm] * calm) / 2)
        if moves[day] != 0:
            variance = _next_variance(variance, moves[day], level)
            usual = _RECENT * usual + (1 - _RECENT) * variance
    variances[days], usuals[days] = variance, usual


@jitted
def run_pilot(window: Window, c: Floats, terms: Terms, design: Design) -> None:
    """Fill in s, and the columns that depend on it, at some coefficients. h begins at L."""
    days = len(window.returns)
    moves, log_seen, of_events = (
        design.moves[:days],
        design.log_seen[:days],
        design.of_events[:days],
    )
    fill(log_seen, 0.0)
    add_source(log_seen, Source.REGRESSOR_VARIANCE, c, terms, design)
    _take_out(window.returns, log_seen, moves)
    level = _mean_square(moves[: window.fitted])
    _fill_level_slopes(window.fitted, terms, design)

    fill(log_seen, 0.0)
    add_source(log_seen, Source.HOLIDAY, c, terms, design)
    _take_out(moves, log_seen, moves)
    fill(of_events, 0.0)
    add_source(of_events, Source.EVENT, c, terms, design)
    _filter_own(level, days, c, terms, design)
    _fill_slopes(window.fitted, terms, design)

    sigma, variance, usual = design.sigma, design.variance, design.usual
    for day in range(days + 1):
        sigma[day] = math.sqrt(variance[day])
    own_mean = place_of(Source.OWN_MEAN, terms)
    if own_mean >= 0:
        residuals = design.columns[own_mean]
        excess = design.columns[place_of(Source.OWN_VARIANCE, terms)]
        residuals[0] = 0.0
        for day in range(days):
            residuals[day + 1] = _cut(moves[day] / sigma[day])
        for day in range(days + 1):
            excess[day] = above(variance[day], usual[day])
