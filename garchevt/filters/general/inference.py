"""Standard errors of a filter's parameters."""

from typing import NamedTuple

import numpy as np

from garchevt.arrays import Floats
from garchevt.filters.general.filtering import run_recursion
from garchevt.filters.general.lanes import run_each
from garchevt.filters.general.likelihood import derivatives_loop
from garchevt.filters.general.windows import CENTRE, SCALE, Windows
from garchevt.filters.newton import HIGHEST_PERSISTENCE
from garchevt.filters.parts import Parameters
from garchevt.filters.specification import Specification

_NUDGE = 1e-7


class Inference(NamedTuple):
    """Standard errors in the returns' units, and whether a constraint binds."""

    classic: Floats
    robust: Floats
    on_bound: bool


def derivatives(
    specification: Specification, window: Windows, theta: Floats
) -> tuple[float, Floats, Floats]:
    """Give one window's negative log-likelihood, as scaled, with its gradient and Hessian."""
    loop, size = derivatives_loop(specification, 64), len(theta)
    (results,) = run_each(loop, window, theta[None], window.spans[:, 1] + 1)[0]
    hessian = np.zeros((size, size))
    hessian[np.tril_indices(size)] = results[2 + size :]
    return results[1], results[2 : 2 + size], hessian + np.tril(hessian, -1).T


def daily_scores(specification: Specification, window: Windows, theta: Floats) -> Floats:
    """Give (day, coordinate): each day's gradient, by central differences."""
    nudged = theta + _NUDGE * np.vstack([np.eye(len(theta)), -np.eye(len(theta))])
    copies, days = window.some(np.zeros(len(nudged), np.int64)), int(np.diff(window.spans)[0, 0])
    parameters = specification.parameters(list(nudged.T))
    found = run_recursion(specification, copies, parameters, copies.spans[:, 1] + 1)
    z, sigma = found.residuals[:, :days], found.sigma[:, :days]
    p = Parameters(**{name: values[:, None] for name, values in parameters.items()})
    up, down = np.split(specification.distribution.negative_log_density(p, z * sigma, sigma**2), 2)
    return np.asarray((up - down).T / (2 * _NUDGE))


def _active_constraints(specification: Specification, theta: Floats) -> Floats:
    """Give the normal vector of each constraint that holds with equality."""
    lower, upper, weights = np.array(specification.bounds, float).T
    bounds = np.eye(len(theta))[(theta == lower) | (theta == upper)]
    return np.vstack([bounds, *[weights] * int(weights @ theta > HIGHEST_PERSISTENCE - 1e-12)])


def _inverse_along(directions: Floats, hessian: Floats) -> Floats | None:
    """Invert the Hessian within the span of the rows of `directions`, if it is convex there."""
    reduced = directions @ hessian @ directions.T
    if not reduced.size or not np.isfinite(reduced).all():
        return None
    eigenvalues = np.linalg.eigvalsh(reduced)
    if not eigenvalues[0] > 1e-14 * eigenvalues[-1]:
        return None
    inverse: Floats = directions.T @ np.linalg.solve(reduced, directions)
    return inverse


@np.errstate(all="ignore")
def infer(specification: Specification, window: Windows, theta: Floats) -> Inference:
    """Give standard errors from the inverse Hessian, and from the sandwich around it.

    On a bound the Hessian may not be convex. The errors then hold the active constraints fixed,
    and are NaN for a parameter that this pins, or for all if the model is not identified.
    """
    hessian, active = (
        derivatives(specification, window, theta)[2],
        _active_constraints(specification, theta),
    )
    classic = _inverse_along(np.eye(len(theta)), hessian)
    if classic is None and len(active):
        classic = _inverse_along(np.linalg.svd(active)[2][len(active) :], hessian)
    if classic is None:
        classic = np.full(hessian.shape, np.nan)
    scores = daily_scores(specification, window, theta)
    robust = classic @ (scores.T @ scores) @ classic

    # The Jacobian from theta to the parameters, exactly, by a complex step.
    nudged = specification.parameters(list(theta[:, None] + 1e-30j * np.eye(len(theta))))
    moved = specification.transformed(nudged, *window.facts[0, [CENTRE, SCALE]])
    jacobian = np.array(list(moved.values())).imag * 1e30
    sizes = np.abs(jacobian).max(axis=1)
    jacobian /= sizes[:, None]

    def errors(covariance: Floats) -> Floats:
        variances = np.einsum("ij,jk,ik->i", jacobian, covariance, jacobian)
        return np.asarray(sizes * np.sqrt(np.where(variances > 1e-18, variances, np.nan)))

    return Inference(errors(classic), errors(robust), bool(len(active)))
