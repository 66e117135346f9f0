"""Newton's method from one start to its peak, and the record of the peaks found."""

import math
from collections.abc import Callable
from typing import TypeAlias

from garchevt.compiled.jit import Floats, jitted, pasted
from garchevt.filters.newton import Shape, move, newton_step
from garchevt.filters.window import INVERSE_NU, MOST_PEAKS, SIZE, WEIGHTS, Window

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
        if distance < 0.02 and abs(expected_loss - window.peak_losses[peak]) < 0.02:
            return True
    return False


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
        near_a_peak = damping == 0 and gain < 0.5 and loss > window.best_loss
        if near_a_peak and _heads_for_known_peak(window, loss - gain):
            return

        length, trial_loss = 1.0, math.inf
        for _ in range(1 if gain < NEGLIGIBLE_GAIN else MOST_BACKTRACKS):
            move(theta, window.step, length, shape, trial)
            trial_loss = evaluate(trial, window)
            if loss - trial_loss > 0.1 * length * gain:
                break
            length *= 0.4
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
