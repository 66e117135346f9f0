"""The profile likelihood over beta, which shows where the maxima are.

It suits a recursion in omega, beta and weights, in that order, that is linear in all but beta.
With beta, the mean and the distribution held there is then one maximum, and a step or two of Fisher
scoring reaches it from that of the next beta.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from garchevt.arrays import Floats, Ints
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
_Mask = NDArray[np.bool_]


class _Curve(NamedTuple):
    """Profiles as (window, point), in order of beta. Points that were skipped come last.

    Attributes
    ----------
    place
        Where each point is among the starts.
    depth, away
        Its log-likelihood below the best, and how many points it lies from the known maximum.
    """

    place: Ints
    beta: Floats
    depth: Floats
    away: Ints


def trace_profile(specification: Specification, windows: Windows, known: Maxima) -> Maxima:
    """Give a known maximum, and then the profile at its mean and distribution, outwards from it."""
    along = specification.volatility_part.start + 1
    starts = np.full((len(known.theta), len(BETAS), known.theta.shape[1]), np.nan)
    up_then_down = np.argsort(np.where(known.theta[:, [along]] < BETAS, BETAS, 3 - BETAS))
    starts[..., along] = BETAS[up_then_down]
    held = holding(specification, distribution=True) | {along}
    stage = Stage(last_gain=0.5, held=held, order=1, along=along)
    return maximise(specification, windows, starts, stage, known)


def _other_maxima(curve: _Curve) -> _Mask:
    """Mark the local maxima near the best, but for the known one and its flanks."""
    depth = curve.depth
    higher = depth < depth[curve.away == 0][:, None] - 0.05
    found = (depth < _RIVAL_MARGIN) & ((curve.away > 1) | higher)
    found[:, 1:] &= depth[:, 1:] <= depth[:, :-1]
    found[:, :-1] &= depth[:, :-1] <= depth[:, 1:]
    return np.asarray(found)


def _last_of(marked: _Mask) -> _Mask:
    places = np.arange(marked.shape[1])
    return np.asarray(marked & (places == places[-1] - marked[:, ::-1].argmax(axis=1)[:, None]))


def _plateau_ends(curve: _Curve) -> _Mask:
    """Mark the ends of a flat top, which can hide a maximum between points or beyond the last."""
    flat = curve.depth < _FLAT_DEPTH
    ends = _last_of(flat) | _last_of(flat[:, ::-1])[:, ::-1]
    return np.asarray(ends & (curve.away > np.where(curve.beta == BETAS[-1], 0, 1)))


def _corner(curve: _Curve, theta: Floats) -> _Mask:
    """Mark the highest beta near the best that has omega, or all the weights, at zero.

    Nothing then offsets a change in beta, so a maximum can be narrower than the grid.
    """
    found = (curve.depth < PROFILE_MARGIN) & (curve.beta > _DRIFTING_BETA)
    own = theta[found.nonzero()[0], curve.place[found]]
    found[found] = (own[:, 0] <= POSITIVE.lower) | ~own[:, 2:].any(axis=1)
    return _last_of(found) & (curve.away > 0)


@np.errstate(invalid="ignore")
def _rivals(specification: Specification, profile: Maxima) -> Floats:
    """Give the points of a profile that may lead to another maximum, as starts, the best first."""
    theta = profile.theta[..., specification.volatility_part]
    values = profile.negative_loglikelihood
    rows, betas = np.arange(len(values))[:, None], np.where(values < math.inf, theta[..., 1], 2)
    place = np.argsort(betas, axis=1, kind="stable")
    away = np.abs(np.arange(place.shape[1]) - place.argmin(axis=1, keepdims=True))
    depth = values[rows, place] - values.min(axis=1, keepdims=True)
    curve = _Curve(place, betas[rows, place], depth, away)
    chosen = _other_maxima(curve) | _plateau_ends(curve) | _corner(curve, theta)
    ranks = np.argsort(np.where(chosen, depth, math.inf), axis=1, kind="stable")
    ranks = ranks[:, : chosen.sum(axis=1).max()]
    return np.where(chosen[rows, ranks, None], profile.theta[rows, place[rows, ranks]], math.inf)


def search_by_profile(specification: Specification, windows: Windows, start: Floats) -> Maxima:
    """Go from each window's start to a maximum, then to any others that its profile shows."""
    scoring = Stage(last_gain=1.0, held=holding(specification, distribution=False), order=1)
    near = maximise(specification, windows, start[:, None], scoring)
    first = maximise(specification, windows, near.theta, ROUGH).best()
    starts = _rivals(specification, trace_profile(specification, windows, first))
    found = maximise(specification, windows, starts, Stage(patience=4.0, alike=0.005), first)
    return maximise(specification, windows, found.near_best(0.1), EXACT).best()
