"""Newton's method from one start to its maximum, and the record of the maxima found."""

import math
from collections.abc import Callable
from typing import TypeAlias

from garchevt.compiled.jit import Floats, jitted, pasted
from garchevt.filters.newton import is_hopeless, move, newton_step
from garchevt.filters.tuned.state import (
    FALL,
    INVERSE_NU,
    MOST_MAXIMA,
    SIZE,
    Search,
    Work,
)

Evaluate: TypeAlias = Callable[[Floats, Work], float]
Differentiate: TypeAlias = Callable[[Floats, Work], None]

MOST_ITERATIONS = 200
MOST_BACKTRACKS = 20
# Predicted gains in log-likelihood. A Newton step squares the error, so after a step as small
# as the first, nothing is left to gain. A damped step does not, and must itself be negligible.
LAST_GAIN = 1e-5
NEGLIGIBLE_GAIN = 1e-8


@jitted
def copy(source: Floats, target: Floats) -> None:
    """Copy one theta."""
    for i in range(SIZE):
        target[i] = source[i]


@jitted
def forget_maxima(search: Search) -> None:
    """Begin a search."""
    search.maximum_count, search.best_nll = 0, math.inf


@jitted
def add_start(theta: Floats, search: Search) -> Floats:
    """Queue a copy of `theta` for `maximise`, and give the copy so that it can be adjusted."""
    start: Floats = search.starts[search.start_count]
    search.start_count += 1
    copy(theta, start)
    return start


@jitted
def _heads_for_known_maximum(work: Work, expected_nll: float) -> bool:
    """Tell whether the step in hand lands on a maximum that has been reached already."""
    for maximum in range(work.search.maximum_count):
        distance = 0.0
        for i in range(SIZE):
            distance += abs(
                work.search.theta[i] + work.newton.step[i] - work.search.maxima[maximum, i]
            )
        if distance < 0.06 and abs(expected_nll - work.search.maximum_nlls[maximum]) < 0.08:
            return True
    return False


@jitted
def _cannot_win(nll: float, gain: float, damping: float, work: Work) -> bool:
    """Tell whether a search is ending on a known maximum, or well below the best."""
    if is_hopeless(nll - work.search.best_nll, gain, damping):
        return True
    return damping == 0 and gain < 1 and _heads_for_known_maximum(work, nll - gain)


@pasted
def _stretch(evaluate: Evaluate, nll: float, reached: float, gain: float, work: Work) -> float:
    """Double a step while it gains more than predicted, and give the nll at `work.search.trial`.

    Damped steps are timid, and an evaluation costs a fraction of the next Newton step.
    """
    length, overshot = 1.0, False
    while overshot or (length < 4 and nll - reached > 1.2 * length * gain):
        move(
            work.search.theta,
            work.newton.step,
            length if overshot else 2 * length,
            work.newton,
            work.search.trial,
        )
        further = evaluate(work.search.trial, work)
        if overshot:  # back at the best length, with its variances in place
            break
        overshot = not further < reached
        if not overshot:
            length, reached = 2 * length, further
    return reached


@jitted
def _record(search: Search, nll: float, converged: bool) -> None:
    if converged and search.maximum_count < MOST_MAXIMA:
        copy(search.theta, search.maxima[search.maximum_count])
        search.maximum_nlls[search.maximum_count] = nll
        search.maximum_count += 1
    if nll < search.best_nll:
        copy(search.theta, search.best)
        search.best_nll, search.best_converged = nll, converged


@pasted
def _maximise_one(
    evaluate: Evaluate, differentiate: Differentiate, signed: bool, work: Work
) -> None:
    theta, trial = work.search.theta, work.search.trial
    moving = (1 << FALL) - 1 | signed << FALL | work.student << INVERSE_NU

    nll, converged = evaluate(theta, work), False
    for _ in range(MOST_ITERATIONS):
        if not nll < math.inf:
            break
        differentiate(theta, work)
        gain, damping = newton_step(theta, moving, work.newton, 0.0)
        if nll > work.search.best_nll and _cannot_win(nll, gain, damping, work):
            return

        length, trial_nll = 1.0, math.inf
        for _ in range(1 if gain < NEGLIGIBLE_GAIN else MOST_BACKTRACKS):
            move(theta, work.newton.step, length, work.newton, trial)
            trial_nll = evaluate(trial, work)
            if nll - trial_nll > 0.1 * length * gain:
                break
            length *= 0.4
        if length == 1.0 and gain > LAST_GAIN and nll - trial_nll > 1.5 * gain:
            trial_nll = _stretch(evaluate, nll, trial_nll, gain, work)
        # A last tiny step is right even when rounding hides its gain.
        improved = trial_nll < nll + (1e-10 if gain < NEGLIGIBLE_GAIN else 0.0)
        as_predicted = damping == 0 and abs(nll - trial_nll - gain) < 0.02 * gain
        if improved:
            copy(trial, theta)
            nll = trial_nll
        converged = gain < (LAST_GAIN if as_predicted or not improved else NEGLIGIBLE_GAIN)
        if converged or not improved:
            break
    _record(work.search, nll, converged)


@jitted
def maximise(evaluate: Evaluate, differentiate: Differentiate, signed: bool, work: Work) -> None:
    """Search from every start in the queue, keeping the global maximum in `work.search.best`.

    `signed` is whether there is a weight for each sign, as in gjr.
    """
    for at in range(work.search.start_count):
        move(
            work.search.starts[at], work.search.starts[at], 0.0, work.newton, work.search.theta
        )  # into bounds
        _maximise_one(evaluate, differentiate, signed, work)
    work.search.start_count = 0
