"""One constrained Newton step.

Every filter's constraints are bounds plus one simplex: its weights are non-negative and
their sum, the persistence, is at most 1. Counting the unused persistence as one more weight
and leaving out the largest, which is far from its bound, leaves nothing but bounds.
"""

import math
from typing import NamedTuple

from garchevt.compiled.jit import Floats, inlined, jitted
from garchevt.filters.tuned.window import INVERSE_NU, OMEGA, SIZE, WEIGHTS, Window

LOWEST_OMEGA = 1e-8  # of the OLS residual variance, as in arch
LOWEST_NU, HIGHEST_NU = 2.05, 500.0
HIGHEST_PERSISTENCE = 1 - 1e-13  # so that rounding never carries a reported sum past 1
ON_BOUND = 1e-14


class Shape(NamedTuple):
    """How many of theta's entries a filter uses."""

    weights: int
    others: int


@inlined
def lower_bound(i: int, shape: Shape) -> float:
    """Give the least that theta[i] may be."""
    if WEIGHTS <= i < WEIGHTS + shape.weights:
        return 0.0
    return LOWEST_OMEGA if i == OMEGA else 1 / HIGHEST_NU if i == INVERSE_NU else -math.inf


@inlined
def upper_bound(i: int) -> float:
    """Give the most that theta[i] may be, persistence aside."""
    return 1 / LOWEST_NU if i == INVERSE_NU else math.inf


@inlined
def _swap_in_slack(gradient: Floats, hessian: Floats, pivot: int, stop: int) -> None:
    """Change coordinates, so that entry `pivot` stands for the unused persistence."""
    for i in range(WEIGHTS, stop):
        if i != pivot:
            gradient[i] -= gradient[pivot]
            for j in range(SIZE):
                hessian[i, j] -= hessian[pivot, j]
            for j in range(SIZE):
                hessian[j, i] -= hessian[j, pivot]
    gradient[pivot] *= -1.0
    for j in range(SIZE):
        hessian[pivot, j] *= -1.0
        hessian[j, pivot] *= -1.0


@jitted
def _solve(window: Window, count: int, damping: float) -> bool:
    """Solve for the damped Newton direction in the free entries; False unless convex.

    By L D L', with L below the diagonal of `factor`, L D above it, and 1/D on it.
    """
    hessian, factor, free, x = window.hessian, window.factor, window.free, window.direction
    for i in range(count):
        diagonal = hessian[free[i], free[i]]
        size = abs(diagonal) + 1.0
        pivot, right = diagonal + damping * size, -window.gradient[free[i]]
        for j in range(i):
            entry = hessian[free[i], free[j]]
            for k in range(j):
                entry -= factor[k, i] * factor[j, k]
            factor[j, i], factor[i, j] = entry, entry * factor[j, j]
            pivot -= entry * factor[i, j]
            right -= factor[i, j] * x[j]
        if not pivot > 1e-13 * size:
            return False
        factor[i, i], x[i] = 1 / pivot, right
    for i in range(count - 1, -1, -1):
        value = x[i] * factor[i, i]
        for j in range(i + 1, count):
            value -= factor[j, i] * x[j]
        x[i] = value
    return True


@jitted
def newton_step(
    theta: Floats, shape: Shape, moving: int, window: Window, damping: float
) -> tuple[float, float]:
    """Fill `window.step` with a feasible step down the loss's quadratic model.

    Bit i of `moving` is set if theta[i] may change. Follows the Newton direction to the first
    bound, holds that entry there, and solves again. Overwrites the gradient and Hessian.

    Returns
    -------
    gain, damping
        The fall in the loss that the model predicts, and the damping that made it convex.
    """
    gradient, hessian, step = window.gradient, window.hessian, window.step
    room, free, direction = window.room, window.free, window.direction
    stop = WEIGHTS + shape.weights

    slack, pivot = HIGHEST_PERSISTENCE, stop - 1
    for i in range(WEIGHTS, stop):
        slack -= theta[i]
        pivot = i if moving >> i & 1 and theta[i] > theta[pivot] else pivot
    left_out = max(slack, theta[pivot])
    swapped = theta[pivot] > slack
    if swapped:
        _swap_in_slack(gradient, hessian, pivot, stop)

    count = 0
    for i in range(SIZE):
        value = slack if swapped and i == pivot else theta[i]
        step[i], room[0, i], room[1, i] = 0.0, lower_bound(i, shape) - value, upper_bound(i) - value
        if moving >> i & 1 and abs(room[0 if gradient[i] > 0 else 1, i]) > ON_BOUND:
            free[count] = i
            count += 1

    gain, convex = 0.0, True
    while count > 0:
        if not _solve(window, count, damping):
            if not damping < 1e12:
                return math.nan, damping
            damping, convex = max(6 * damping, 1e-8), False
            continue
        if not convex:  # barely convex would give an enormous step
            damping, convex = 2 * damping, True
            continue
        length, blocked, weights_change, slope = 1.0, -1, 0.0, 0.0
        for at in range(count):
            i, change = free[at], direction[at]
            limit = room[0 if change < 0 else 1, i] - step[i]
            if abs(change) * length > abs(limit):
                length, blocked = abs(limit / change), at
            weights_change += change if WEIGHTS <= i < stop else 0.0
            slope += gradient[i] * change
        if weights_change * length > left_out:
            length, blocked = left_out / weights_change, -1
        left_out -= weights_change * length
        gain -= slope * length * (1 - length / 2)
        for at in range(count):
            step[free[at]] += length * direction[at]
            gradient[free[at]] *= 1 - length  # the model's gradient, along a Newton direction
        if blocked < 0:
            break
        count -= 1
        for at in range(blocked, count):
            free[at] = free[at + 1]

    if swapped:
        change = 0.0
        for i in range(WEIGHTS, stop):
            change += step[i]
        step[pivot] = -change
    return gain, damping


@jitted
def move(theta: Floats, step: Floats, length: float, shape: Shape, out: Floats) -> None:
    """Write theta + length * step to `out`, exactly on any bound that it reaches."""
    persistence = 0.0
    for i in range(SIZE):
        value, lowest = theta[i] + length * step[i], lower_bound(i, shape)
        out[i] = lowest if value < lowest + ON_BOUND else min(value, upper_bound(i))
        persistence += out[i] if WEIGHTS <= i < WEIGHTS + shape.weights else 0.0
    if persistence > HIGHEST_PERSISTENCE:
        for i in range(WEIGHTS, WEIGHTS + shape.weights):
            out[i] *= HIGHEST_PERSISTENCE / persistence
