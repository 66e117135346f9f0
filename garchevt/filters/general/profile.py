"""The profile likelihood over beta, which shows where the maxima are.

It suits a recursion in omega, beta and weights, in that order, that is linear in all but beta.
With beta, the mean and the distribution held there is then one maximum, and a step or two of Fisher
scoring reaches it from that of the next beta.
"""

import math

import numpy as np
from numpy.typing import NDArray

from garchevt.compiled.jit import Floats
from garchevt.filters.general.maxima import Maxima
from garchevt.filters.general.maximise import maximise
from garchevt.filters.general.stages import EXACT, ROUGH, Stage, holding
from garchevt.filters.general.steps import PROFILE_MARGIN
from garchevt.filters.general.windows import Windows
from garchevt.filters.parts import POSITIVE
from garchevt.filters.specification import Specification

BETAS = np.array([
    0.0, 0.2, 0.4, 0.55, 0.68, 0.77, 0.84, 0.89,
    0.925, 0.95, 0.967, 0.979, 0.988, 0.994, 0.998, 0.9995,
])  # fmt: skip
_RIVAL_MARGIN = 3.0  # of log-likelihood: a maximum of the profile this near the best is searched
_FLAT_DEPTH = 0.6
_DRIFTING_BETA = 0.99


def trace_profile(specification: Specification, windows: Windows, known: Maxima) -> Maxima:
    """Give a known maximum, and then the profile at its mean and distribution, outwards from it."""
    along = specification.volatility_part.start + 1
    starts = np.full((len(known.theta), len(BETAS), known.theta.shape[1]), np.nan)
    starts[..., along] = BETAS[
        np.argsort(np.where(known.theta[:, [along]] < BETAS, BETAS, 3 - BETAS))
    ]
    held = holding(specification, distribution=True) | {along}
    stage = Stage(last_gain=0.5, held=held, order=1, along=along)
    return maximise(specification, windows, starts, stage, known)


def _cornered(theta: Floats) -> NDArray[np.bool_]:
    """Tell where beta is high, with omega or all the weights at zero.

    Nothing then offsets a change in beta, so a maximum can be narrower than the grid.
    """
    on_bound = (theta[:, 0] <= POSITIVE.lower) | ~theta[:, 2:].any(axis=1)
    return np.asarray(on_bound & (theta[:, 1] > _DRIFTING_BETA))


@np.errstate(invalid="ignore")
def _rivals(specification: Specification, profile: Maxima) -> Floats:
    """Give the points of a profile that may lead to another maximum, as starts, the best first."""
    theta, values = (
        profile.theta[..., specification.volatility_part],
        profile.negative_loglikelihood,
    )
    rows = np.arange(len(values))[:, None]
    order = np.argsort(np.where(values < math.inf, theta[..., 1], 2), axis=1, kind="stable")
    away = np.abs(np.arange(order.shape[1]) - order.argmin(axis=1, keepdims=True))
    value = values[rows, order]
    depth = value - value.min(axis=1, keepdims=True)
    chosen = (depth < _RIVAL_MARGIN) & ((away > 1) | (value < values[:, :1] - 0.05))
    chosen[:, 1:] &= value[:, 1:] <= value[:, :-1]
    chosen[:, :-1] &= value[:, :-1] <= value[:, 1:]

    # A plateau can hide a maximum between two points of the grid, or beyond the last.
    flat = depth < _FLAT_DEPTH
    for at in (flat.argmax(axis=1), len(flat.T) - 1 - flat[:, ::-1].argmax(axis=1)):
        ends = (rows[:, 0], at)
        chosen[ends] |= away[ends] > (theta[ends[0], order[ends], 1] != BETAS[-1])

    row, at = np.nonzero(depth < PROFILE_MARGIN)
    row, at = np.array([row, at])[:, _cornered(theta[row, order[row, at]])]
    highest = np.diff(row, append=-1) != 0
    chosen[row[highest], at[highest]] |= away[row[highest], at[highest]] > 0

    ranks = np.argsort(np.where(chosen, value, math.inf), axis=1, kind="stable")
    ranks = ranks[:, : chosen.sum(axis=1).max()]
    return np.where(chosen[rows, ranks, None], profile.theta[rows, order[rows, ranks]], math.inf)


def search_by_profile(specification: Specification, windows: Windows, start: Floats) -> Maxima:
    """Go from each window's start to a maximum, then to any others that its profile shows."""
    scoring = Stage(last_gain=1.0, held=holding(specification, distribution=False), order=1)
    near = maximise(specification, windows, start[:, None], scoring)
    first = maximise(specification, windows, near.theta, ROUGH).best()
    starts = _rivals(specification, trace_profile(specification, windows, first))
    found = maximise(
        specification, windows, starts, ROUGH._replace(patience=4.0, alike=0.005), first
    )
    return maximise(specification, windows, found.near_best(0.1), EXACT).best()
