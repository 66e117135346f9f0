"""The search for the global maximum: explore from every start, then refine the best few."""

import math
from dataclasses import replace

import numpy as np

from garchevt.compiled.jit import Floats, Ints
from garchevt.filters.general.maximise import Maxima, maximise
from garchevt.filters.general.windows import OUTLIER, SLOPE, Windows
from garchevt.filters.parts import Parameters, Starts
from garchevt.filters.specification import Specification

_MARGIN = 0.5  # of log-likelihood: a maximum explored to within this of the best is refined too
_HELD_MARGIN = 2.0
PATIENCE = 4.0
_CLEARLY_BEATEN = 0.5  # a filter that gains less than this on the one it contains tries that too
_LARGE_OUTLIER = 10.0
# Changes to (const, ar). With an outlier, the maximum can be at a wild mean, one that puts a large
# residual on the day before it.
_WILD_MEANS = (
    (0.0, 0.0),
    (-0.3, -1.0),
    (-0.3, 1.0),
    (0.3, -1.0),
    (0.3, 1.0),
    (0.3, -0.3),
    (-0.3, 0.3),
)


def _as_array(specification: Specification, own: Starts, around: Floats) -> Floats:
    """Give the first start the mean and distribution of `around`, and the rest the best's."""
    starts = np.full((len(around), len(own), around.shape[1]), np.nan)
    starts[:, 0] = around
    for at, start in enumerate(own):
        for i, value in enumerate(start, specification.volatility_part.start):
            starts[:, at, i] = value
    return starts


def _near_best(found: Maxima, margin: float) -> Floats:
    """Give the maxima worth refining as starts, the best first."""
    order = np.argsort(found.negative_loglikelihood, axis=1, kind="stable")
    values = np.take_along_axis(found.negative_loglikelihood, order, axis=1)
    starts = np.take_along_axis(found.theta, order[..., None], axis=1)
    starts[:, 1:, 0][~(values[:, 1:] < values[:, :1] + margin)] = math.inf
    return starts


def _best(found: Maxima) -> Maxima:
    rows, best = np.arange(len(found.theta)), found.negative_loglikelihood.argmin(axis=1)
    return Maxima(
        found.theta[rows, best],
        found.negative_loglikelihood[rows, best],
        found.converged[rows, best],
    )


def _explore_and_refine(
    specification: Specification, windows: Windows, starts: Floats, held: int, patience: float
) -> Maxima:
    """Explore with the first `held` coordinates fixed, then with all, and end in full precision."""
    if held:
        explored = maximise(
            specification, windows, starts, exact=False, held=held, patience=patience
        )
        starts, patience = _near_best(explored, _HELD_MARGIN), math.inf
    starts = _near_best(
        maximise(specification, windows, starts, exact=False, patience=patience), _MARGIN
    )
    return _best(maximise(specification, windows, starts, exact=True))


def _wider_starts(specification: Specification, starts: Floats) -> Floats:
    """Repeat every start from the first one's mean and distribution, and from wild means."""
    whole, terms = (
        np.where(np.isnan(starts), starts[:, :1], starts),
        len(specification.mean.parameters),
    )
    # A heavy tail discounts outliers, and a nested filter has found any wild mean already.
    tame = specification.distribution.coordinates or specification.volatility.nested or not terms
    changes = _WILD_MEANS[: 1 if tame else None]
    wider = np.tile(whole, (1, len(changes), 1))
    wider[..., :terms] += np.repeat(changes, whole.shape[1], axis=0)[:, :terms]
    return wider


def _improve(best: Maxima, rows: Ints, found: Maxima) -> None:
    better = found.negative_loglikelihood < best.negative_loglikelihood[rows] - 1e-9
    for kept, own in zip(best, found, strict=True):
        kept[rows[better]] = own[better]


def search(
    specification: Specification,
    windows: Windows,
    simpler: Maxima | None = None,
    patience: float = PATIENCE,
) -> Maxima:
    """Give each window's global maximum. `simpler` is that of the filter which this contains."""
    nested, part = specification.volatility.nested, specification.volatility_part
    own = list(specification.volatility.starts)
    around = np.zeros((len(windows.spans), len(specification.bounds)))
    around[:, part.stop :] = specification.distribution.start
    around[:, 1 : part.start] = windows.facts[:, [SLOPE]]
    if nested and simpler:
        inner = replace(specification, volatility=nested.volatility)
        p = Parameters(**inner.parameters(list(simpler.theta.T)))
        patience *= 4  # near the simpler filter the likelihood has ridges, where Newton is slow
        own = [*(nested.starts or nested.embed)(p), *own]
        around[:, : part.start] = simpler.theta[:, : part.start]
        around[:, part.stop :] = simpler.theta[:, inner.volatility_part.stop :]
    starts = _as_array(specification, own, around)
    best = _explore_and_refine(specification, windows, starts, part.start, patience)

    doubtful = (windows.facts[:, OUTLIER] > _LARGE_OUTLIER) | ~best.converged
    if len(rows := np.flatnonzero(doubtful)):
        wider = _wider_starts(specification, starts[rows])
        _improve(
            best,
            rows,
            _explore_and_refine(specification, windows.some(rows), wider, 0, 2 * patience),
        )
    if nested and simpler:
        near = best.negative_loglikelihood > simpler.negative_loglikelihood - _CLEARLY_BEATEN
        if len(rows := np.flatnonzero(near | doubtful)):
            same = _as_array(specification, nested.embed(p), around)[rows]
            same = np.where(np.isnan(same), same[:, :1], same)
            _improve(
                best, rows, _best(maximise(specification, windows.some(rows), same, exact=True))
            )
    return best
