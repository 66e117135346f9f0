"""Standard errors of a filter's parameters, and its volatility path."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from garchevt.compiled.jit import Floats, kernel
from garchevt.filters.newton import HIGHEST_PERSISTENCE, lower_bound, upper_bound
from garchevt.filters.tuned.definition import Filter
from garchevt.filters.tuned.density import t_constant
from garchevt.filters.tuned.window import AR, CONST, INVERSE_NU, SIZE, WEIGHTS, Window, prepare


class Inference(NamedTuple):
    """What `ge.fit` reports beyond the estimates, in the returns' units."""

    sigma: Floats
    classic: Floats
    robust: Floats
    on_bound: bool


@functools.cache
def _kernel_for(definition: Filter) -> Callable[[Floats, Window], float]:
    evaluate, differentiate = definition.evaluate, definition.differentiate

    def examine_window(returns: Floats, window: Window) -> float:
        prepare(returns, 0, len(returns), window)
        loss = evaluate(window.theta, window)
        differentiate(window.theta, window)
        return loss

    examine_window.__qualname__ = f"examine_{definition.name}"
    return kernel(examine_window, evaluate.__module__)


def examine(
    definition: Filter, student: bool, returns: Floats, theta: Floats
) -> tuple[float, Window]:
    """Give the loss at `theta`, and a window that holds its variances and derivatives."""
    window = Window(len(returns))
    window.student, window.theta[:] = student, theta
    return _kernel_for(definition)(returns, window), window


def in_time_order(rows: Floats, window: Window) -> Floats:
    """Undo the cut into segments."""
    return np.concatenate(np.moveaxis(rows[: window.steps], -1, 0))[: window.days]


def daily_scores(window: Window) -> Floats:
    """Give each day's derivative of the loss in theta: an array of (days, SIZE)."""
    e, h, x, loss_h, tangents = (
        in_time_order(rows, window)
        for rows in (
            window.residual,
            window.variance,
            window.lagged,
            window.loss_h,
            window.tangents,
        )
    )
    scores = np.zeros((window.days, SIZE))
    scores[:, :INVERSE_NU] = loss_h[:, None] * tangents
    loss_e = e / h
    if window.student:
        nu = 1 / window.theta[INVERSE_NU]
        loss_e = (nu + 1) * e / ((nu - 2) * h + e * e)
        loss_nu = 0.5 * (np.log1p(e * e / (h * (nu - 2))) - loss_e * e / (nu - 2))
        scores[:, INVERSE_NU] = -nu * nu * (loss_nu - t_constant(nu)[1])
    scores[:, CONST] -= loss_e
    scores[:, AR] -= loss_e * x
    return scores


def _active_constraints(definition: Filter, theta: Floats, used: list[int]) -> Floats:
    """Give the normal vector of each constraint that holds with equality."""
    weights = np.zeros(SIZE)
    weights[WEIGHTS : WEIGHTS + definition.shape.weights] = 1.0
    bounds = [i for i in used if theta[i] in (lower_bound(i, definition.shape), upper_bound(i))]
    persistent = [weights] if weights @ theta > HIGHEST_PERSISTENCE - 1e-12 else []
    return np.array([*np.eye(SIZE)[bounds], *persistent]).reshape(-1, SIZE)


def _inverse_along(directions: Floats, hessian: Floats) -> Floats | None:
    """Invert the Hessian within the span of the rows of `directions`, if it is convex there."""
    reduced = directions @ hessian @ directions.T
    eigenvalues = np.linalg.eigvalsh(reduced)
    if not eigenvalues[0] > 1e-14 * eigenvalues[-1]:
        return None
    inverse: Floats = directions.T @ np.linalg.solve(reduced, directions)
    return inverse


def infer(definition: Filter, student: bool, returns: Floats, theta: Floats) -> Inference:
    """Give standard errors from the inverse Hessian, and from the sandwich around it.

    On a bound the Hessian may not be convex. The errors then hold the active constraints fixed,
    and are NaN for a parameter that this pins, or for all if the model is not identified.
    """
    window = examine(definition, student, returns, theta)[1]
    used = [*range(WEIGHTS + sum(definition.shape)), *[INVERSE_NU] * student]
    active = _active_constraints(definition, theta, used)
    held = np.vstack([np.delete(np.eye(SIZE), used, axis=0), active])
    classic = _inverse_along(np.eye(SIZE)[used], window.hessian)
    if classic is None:
        classic = _inverse_along(np.linalg.svd(held)[2][len(held) :], window.hessian)
    if classic is None:
        classic = np.full((SIZE, SIZE), np.nan)
    scores = daily_scores(window)
    robust = classic @ (scores.T @ scores) @ classic

    # The Jacobian from theta to the parameters, exactly, by a complex step.
    nudged = theta[:, None] + 1e-30j * np.eye(SIZE)
    moved = definition.parameters(nudged, window.centre, window.scale, student)
    jacobian = np.array(list(moved.values())).imag * 1e30
    sizes = np.abs(jacobian).max(axis=1)
    jacobian /= sizes[:, None]

    def errors(covariance: Floats) -> Floats:
        variances = np.einsum("ij,jk,ik->i", jacobian, covariance, jacobian)
        return np.asarray(sizes * np.sqrt(np.where(variances > 1e-18, variances, np.nan)))

    sigma = window.scale * np.sqrt(in_time_order(window.variance, window))
    return Inference(sigma, errors(classic), errors(robust), bool(len(active)))
