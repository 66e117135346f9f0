"""Newton's method from one start to its peak, and the record of the peaks found."""

import math
from collections.abc import Callable
from typing import TypeAlias

from garchevt.compiled.jit import Floats, jitted, pasted
from garchevt.filters.newton import Shape, move, newton_step
from garchevt.filters.tuned.window import INVERSE_NU, MOST_PEAKS, SIZE, WEIGHTS, Window

Evaluate: TypeAlias = Callable[[Floats, Window], float]
Differentiate: TypeAlias = Callable[[Floats, Window], None]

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
def forget_peaks(window: Window) -> None:
    """Begin a search."""
    window.peak_count, window.best_loss = 0, math.inf


@jitted
def add_start(theta: Floats, window: Window) -> Floats:
    """Queue a copy of `theta` for `climb`, and give the copy so that it can be adjusted."""
    start: Floats = window.starts[window.start_count]
    window.start_count += 1
    copy(theta, start)
    return start


@jitted
def _heads_for_known_peak(window: Window, expected_loss: float) -> bool:
    """Tell whether the step in hand lands on a peak that has been climbed already."""
    for peak in range(window.peak_count):
        distance = 0.0
        for i in range(SIZE):
            distance += abs(window.theta[i] + window.step[i] - window.peaks[peak, i])
        if distance < 0.06 and abs(expected_loss - window.peak_losses[peak]) < 0.08:
            return True
    return False


@jitted
def _cannot_win(loss: float, gain: float, damping: float, window: Window) -> bool:
    """Tell whether a climb is ending on a known peak, or well below the best.

    Near a peak little more than the predicted gain is left. A damped step predicts less surely.
    """
    left = 8 * gain + 0.05 if damping == 0 else 60 * gain + 2
    if gain < 0.3 and loss - left > window.best_loss:
        return True
    return damping == 0 and gain < 1 and _heads_for_known_peak(window, loss - gain)


@pasted
def _stretch(
    evaluate: Evaluate, shape: Shape, loss: float, reached: float, gain: float, window: Window
) -> float:
    """Keep doubling a step that gained more than predicted, and give the loss at `window.trial`.

    Damped steps are timid, and an evaluation costs a fraction of the next Newton step.
    """
    length, overshot = 1.0, False
    while overshot or (length < 4 and loss - reached > 1.2 * length * gain):
        move(window.theta, window.step, length if overshot else 2 * length, shape, window.trial)
        further = evaluate(window.trial, window)
        if overshot:  # back at the best length, with its variances in place
            break
        overshot = not further < reached
        if not overshot:
            length, reached = 2 * length, further
    return reached


@jitted
def _record(window: Window, loss: float, converged: bool) -> None:
    if converged and window.peak_count < MOST_PEAKS:
        copy(window.theta, window.peaks[window.peak_count])
        window.peak_losses[window.peak_count] = loss
        window.peak_count += 1
    if loss < window.best_loss:
        copy(window.theta, window.best)
        window.best_loss, window.best_converged = loss, converged


@pasted
def _climb_one(
    evaluate: Evaluate, differentiate: Differentiate, shape: Shape, window: Window
) -> None:
    theta, trial = window.theta, window.trial
    moving = (1 << WEIGHTS + shape.weights + shape.others) - 1 | window.student << INVERSE_NU

    loss, converged = evaluate(theta, window), False
    for _ in range(MOST_ITERATIONS):
        if not loss < math.inf:
            break
        differentiate(theta, window)
        gain, damping = newton_step(theta, shape, moving, window, 0.0)
        if loss > window.best_loss and _cannot_win(loss, gain, damping, window):
            return

        length, trial_loss = 1.0, math.inf
        for _ in range(1 if gain < NEGLIGIBLE_GAIN else MOST_BACKTRACKS):
            move(theta, window.step, length, shape, trial)
            trial_loss = evaluate(trial, window)
            if loss - trial_loss > 0.1 * length * gain:
                break
            length *= 0.4
        if length == 1.0 and gain > LAST_GAIN and loss - trial_loss > 1.5 * gain:
            trial_loss = _stretch(evaluate, shape, loss, trial_loss, gain, window)
        # A last tiny step is right even when rounding hides its gain.
        improved = trial_loss < loss + (1e-10 if gain < NEGLIGIBLE_GAIN else 0.0)
        as_predicted = damping == 0 and abs(loss - trial_loss - gain) < 0.02 * gain
        if improved:
            copy(trial, theta)
            loss = trial_loss
        converged = gain < (LAST_GAIN if as_predicted or not improved else NEGLIGIBLE_GAIN)
        if converged or not improved:
            break
    _record(window, loss, converged)


@jitted
def climb(evaluate: Evaluate, differentiate: Differentiate, shape: Shape, window: Window) -> None:
    """Climb from every start in the queue, keeping the highest peak in `window.best`."""
    for at in range(window.start_count):
        move(window.starts[at], window.starts[at], 0.0, shape, window.theta)  # into bounds
        _climb_one(evaluate, differentiate, shape, window)
    window.start_count = 0
