"""One constrained Newton step down the negative log-likelihood.

Every filter's constraints are bounds plus one simplex: its weights are non-negative and
their sum, the persistence, is at most 1. Counting the unused persistence as one more weight
and leaving out the largest, which is far from its bound, leaves nothing but bounds.
"""

import math
from collections.abc import Sequence

from garchevt.arrays import Floats, Ints
from garchevt.compiled.jit import inlined, jitted
from garchevt.compiled.workspace import Workspace, field
from garchevt.filters.parts import Bounds

MOST_COORDINATES = 12  # of a filter, whose search keeps them all in a few cache lines
MOST_COEFFICIENTS = 300  # of a regression
EVERY_COORDINATE = -1  # as bits
_SIGN_BIT = 63
HIGHEST_PERSISTENCE = 1 - 1e-13  # so that rounding never carries a reported sum past 1
ON_BOUND = 1e-14


class Newton(Workspace):
    """The constraints, the derivatives at a point, and the step from it."""

    size: int = field(int)
    first_weight: int = field(int)
    stop_weight: int = field(int)
    lower: Floats = field(float, MOST_COORDINATES)
    upper: Floats = field(float, MOST_COORDINATES)
    gradient: Floats = field(float, MOST_COORDINATES)
    hessian: Floats = field(float, MOST_COORDINATES, MOST_COORDINATES)
    step: Floats = field(float, MOST_COORDINATES)
    # Scratch space.
    room: Floats = field(float, 2, MOST_COORDINATES)
    free: Ints = field(int, MOST_COORDINATES)
    factor: Floats = field(float, MOST_COORDINATES, MOST_COORDINATES)
    direction: Floats = field(float, MOST_COORDINATES)

    def constrain(self, bounds: Sequence[Bounds]) -> None:
        """Set the constraints."""
        weights = [at for at, bound in enumerate(bounds) if bound.is_weight]
        self.size, self.first_weight = len(bounds), min(weights, default=0)
        self.stop_weight = self.first_weight + len(weights)
        self.lower[: self.size], self.upper[: self.size], _ = zip(*bounds, strict=True)


class WideNewton(Newton):
    """The same, with room for a regression. Each function below is compiled apart for it."""

    size: int = field(int)
    first_weight: int = field(int)
    stop_weight: int = field(int)
    lower: Floats = field(float, MOST_COEFFICIENTS)
    upper: Floats = field(float, MOST_COEFFICIENTS)
    gradient: Floats = field(float, MOST_COEFFICIENTS)
    hessian: Floats = field(float, MOST_COEFFICIENTS, MOST_COEFFICIENTS)
    step: Floats = field(float, MOST_COEFFICIENTS)
    room: Floats = field(float, 2, MOST_COEFFICIENTS)
    free: Ints = field(int, MOST_COEFFICIENTS)
    factor: Floats = field(float, MOST_COEFFICIENTS, MOST_COEFFICIENTS)
    direction: Floats = field(float, MOST_COEFFICIENTS)


@inlined
def _may_move(moving: int, i: int) -> bool:
    return moving >> min(i, _SIGN_BIT) & 1 == 1


@inlined
def _swap_in_slack(pivot: int, newton: Newton) -> None:
    """Change coordinates, so that entry `pivot` stands for the unused persistence."""
    gradient, hessian = newton.gradient, newton.hessian
    for i in range(newton.first_weight, newton.stop_weight):
        if i != pivot:
            gradient[i] -= gradient[pivot]
            for j in range(newton.size):
                hessian[i, j] -= hessian[pivot, j]
            for j in range(newton.size):
                hessian[j, i] -= hessian[j, pivot]
    gradient[pivot] *= -1.0
    for j in range(newton.size):
        hessian[pivot, j] *= -1.0
        hessian[j, pivot] *= -1.0


@jitted
def _solve(newton: Newton, count: int, damping: float) -> bool:
    """Solve for the damped Newton direction in the free entries; False unless convex.

    By L D L', with L below the diagonal of `factor`, L D above it, and 1/D on it.
    """
    hessian, factor, free, x = newton.hessian, newton.factor, newton.free, newton.direction
    for i in range(count):
        diagonal = hessian[free[i], free[i]]
        size = abs(diagonal) + 1.0
        pivot, right = diagonal + damping * size, -newton.gradient[free[i]]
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
def newton_step(theta: Floats, moving: int, newton: Newton, damping: float) -> tuple[float, float]:
    """Fill `newton.step` with a feasible step down the quadratic model.

    Bit i of `moving` is set if theta[i] may change, and its sign stands for all bits beyond the
    word. Follows the Newton direction to the first bound, holds that entry there, and solves
    again. Overwrites the gradient and Hessian.

    Returns
    -------
    gain, damping
        The gain in log-likelihood that the model predicts, and the damping that made it convex.
    """
    gradient, step = newton.gradient, newton.step
    room, free, direction = newton.room, newton.free, newton.direction
    first, stop = newton.first_weight, newton.stop_weight

    slack, pivot = HIGHEST_PERSISTENCE, -1
    for i in range(first, stop):
        slack -= theta[i]
        pivot = i if _may_move(moving, i) and (pivot < 0 or theta[i] > theta[pivot]) else pivot
    swapped = pivot >= 0 and theta[pivot] > slack
    left_out = theta[pivot] if swapped else slack
    if swapped:
        _swap_in_slack(pivot, newton)

    count = 0
    for i in range(newton.size):
        value = slack if swapped and i == pivot else theta[i]
        step[i], room[0, i], room[1, i] = 0.0, newton.lower[i] - value, newton.upper[i] - value
        if _may_move(moving, i) and abs(room[0 if gradient[i] > 0 else 1, i]) > ON_BOUND:
            free[count] = i
            count += 1

    gain, convex = 0.0, True
    while count > 0:
        if not _solve(newton, count, damping):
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
            weights_change += change if first <= i < stop else 0.0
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
        for i in range(first, stop):
            change += step[i]
        step[pivot] = -change
    return gain, damping


@jitted
def move(theta: Floats, step: Floats, length: float, newton: Newton, out: Floats) -> None:
    """Write theta + length * step to `out`, exactly on any bound that it reaches."""
    persistence = 0.0
    for i in range(newton.size):
        value, lowest = theta[i] + length * step[i], newton.lower[i]
        out[i] = lowest if value < lowest + ON_BOUND else min(value, newton.upper[i])
        persistence += out[i] if newton.first_weight <= i < newton.stop_weight else 0.0
    if persistence > HIGHEST_PERSISTENCE:
        for i in range(newton.first_weight, newton.stop_weight):
            out[i] *= HIGHEST_PERSISTENCE / persistence
