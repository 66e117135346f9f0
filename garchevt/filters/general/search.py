"""The search for the global maximum: explore, refine the best few, and look wider when in doubt."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from garchevt.arrays import Floats
from garchevt.filters.general.likelihood import has_kinks
from garchevt.filters.general.maxima import Maxima
from garchevt.filters.general.maximise import maximise
from garchevt.filters.general.profile import search_by_profile
from garchevt.filters.general.stages import EXACT, Stage, holding
from garchevt.filters.general.windows import CALMEST, OUTLIER, SLOPE, Windows
from garchevt.filters.parts import Exploration, Nested, Parameters, Starts
from garchevt.filters.specification import Specification

_MARGIN = 0.5  # of log-likelihood: a maximum explored to within this of the best is refined too
_HELD_MARGIN = 2.0
_PATIENCE = 4.0
_CLEARLY_BEATEN = 0.5  # a filter that gains less than this on the one it contains tries that too
_LARGE_OUTLIER = 10.0  # in standard deviations
_HEAVY_INVERSE_NU = 0.33
_DEAD_CALM = 0.015  # of the window's variance
_SMOOTH_FROM = 750  # days
# Changes to (const, ar). With an outlier, the maximum can be at a wild mean, one that puts a large
# residual on the day before it.
_WILD_MEANS = ((-0.3, -1.0), (-0.3, 1.0), (0.3, -1.0), (0.3, 1.0), (0.3, -0.3), (-0.3, 0.3))


def _as_array(specification: Specification, own: Starts, around: Floats) -> Floats:
    """Give the first start the mean and distribution of `around`, and the rest the best's."""
    starts = np.full((len(around), len(own), around.shape[1]), np.nan)
    starts[:, 0] = around
    for at, start in enumerate(own):
        for i, value in enumerate(start, specification.volatility_part.start):
            starts[:, at, i] = value
    return starts


def _filled(starts: Floats) -> Floats:
    """Give every start the first one's mean and distribution."""
    return np.where(np.isnan(starts), starts[:, :1], starts)


def _own_starts(specification: Specification, windows: Windows) -> Floats:
    part = specification.volatility_part
    around = np.zeros((len(windows.spans), len(specification.bounds)))
    around[:, part.stop :] = specification.distribution.start
    around[:, 1 : part.start] = windows.facts[:, [SLOPE]]
    return _as_array(specification, specification.volatility.starts, around)


def _refine(specification: Specification, windows: Windows, starts: Floats, stage: Stage) -> Maxima:
    """Search with every coordinate, and end in full precision."""
    starts = maximise(specification, windows, starts, stage).near_best(
        _MARGIN if has_kinks(specification) else _MARGIN / 5
    )
    return maximise(specification, windows, starts, EXACT).best()


def _explore(
    specification: Specification, windows: Windows, starts: Floats, patience: float
) -> Maxima:
    """Search from each start with the mean held, and refine those that end near the best."""
    scoring = specification.volatility.exploration is Exploration.SCORING
    stage = Stage(held=holding(specification, distribution=scoring), patience=patience)
    if not stage.held:
        return _refine(specification, windows, starts, stage)
    if scoring:
        stage = stage._replace(order=1, damping=0.3, alike=0.005)
    near = maximise(specification, windows, starts, stage).near_best(_HELD_MARGIN / (1 + scoring))
    return _refine(specification, windows, near, Stage(alike=stage.alike))


def _wider_starts(specification: Specification, starts: Floats) -> Floats:
    """Repeat every start from the first one's mean and distribution, and from wild means."""
    starts, volatility = _filled(starts), specification.volatility
    terms = len(specification.mean.parameters)
    # A heavy tail discounts outliers, and a nested filter has found any wild mean already.
    if specification.distribution.coordinates or volatility.nested or not terms:
        return starts
    base = starts
    if volatility.exploration is Exploration.PROFILE and not has_kinks(specification):
        # Only a short memory gains by a wild mean.
        base = starts[:, [beta < 0.6 for _, beta, *_ in volatility.starts]]
    wild = np.tile(base, (1, len(_WILD_MEANS), 1))
    wild[..., :terms] += np.repeat(_WILD_MEANS, base.shape[1], axis=0)[:, :terms]
    return np.hstack([starts, wild])


def _holding_may_mislead(
    specification: Specification, windows: Windows, found: Maxima
) -> NDArray[np.bool_]:
    """Tell where another maximum may lie at a very different mean, distribution or omega.

    An outlier sways a short window more, and a heavy tail discounts it. A dead calm can give a
    second maximum at the same beta, with omega near zero.
    """
    outlier = windows.facts[:, OUTLIER] * np.sqrt(
        np.maximum(1000 / np.diff(windows.spans)[:, 0], 1)
    )
    unsure = ~found.converged | (windows.facts[:, CALMEST] < _DEAD_CALM)
    if not specification.distribution.coordinates:
        return np.asarray(unsure | (outlier > _LARGE_OUTLIER))
    heavy = found.theta[:, specification.volatility_part.stop] > _HEAVY_INVERSE_NU
    return np.asarray(unsure | heavy | (outlier > 1.5 * _LARGE_OUTLIER))


def _simpler(specification: Specification, nested: Nested) -> Specification:
    return replace(specification, volatility=nested.volatility)


def _near_simpler(
    specification: Specification, nested: Nested, simpler: Maxima, *, exactly: bool
) -> Floats:
    """Give starts from the estimate of the filter that this contains, or that estimate itself."""
    inner, part = _simpler(specification, nested), specification.volatility_part
    p = Parameters(**inner.parameters(list(simpler.theta.T)))
    around = np.zeros((len(simpler.theta), len(specification.bounds)))
    around[:, : part.start] = simpler.theta[:, : part.start]
    around[:, part.stop :] = simpler.theta[:, inner.volatility_part.stop :]
    if exactly:
        return _filled(_as_array(specification, nested.embed(p), around))
    own = [*(nested.starts or nested.embed)(p), *specification.volatility.starts]
    return _as_array(specification, own, around)


def _from_simpler(
    specification: Specification, nested: Nested, windows: Windows, simpler: Maxima, best: Maxima
) -> Maxima:
    """Search from the simpler filter's estimate too, so as never to end below it."""
    starts = _near_simpler(specification, nested, simpler, exactly=True)
    return maximise(specification, windows, starts, EXACT, best).best()


def _from_starts(
    specification: Specification, windows: Windows, doubted: Maxima | None = None
) -> Maxima:
    """Explore from the filter's starts; or with maxima that are `doubted`, only look wider."""
    patience = _PATIENCE
    if nested := specification.volatility.nested:
        simpler = search(_simpler(specification, nested), windows)
        starts = _near_simpler(specification, nested, simpler, exactly=False)
        patience *= 4  # near the simpler filter the likelihood has ridges, where Newton is slow
    else:
        starts = _own_starts(specification, windows)
    best = doubted or _explore(specification, windows, starts, patience)

    doubtful = (windows.facts[:, OUTLIER] > _LARGE_OUTLIER) | ~best.converged | bool(doubted)
    if specification.volatility.exploration is Exploration.SCORING:
        doubtful |= _holding_may_mislead(specification, windows, best)
    if len(rows := np.flatnonzero(doubtful)):
        wider, stage = _wider_starts(specification, starts[rows]), Stage(patience=2 * patience)
        best.improve(rows, _refine(specification, windows.some(rows), wider, stage))
    if nested:
        near = best.negative_loglikelihood > simpler.negative_loglikelihood - _CLEARLY_BEATEN
        if len(rows := np.flatnonzero(near | doubtful)):
            given = (windows.some(rows), simpler.some(rows), best.some(rows))
            best.improve(rows, _from_simpler(specification, nested, *given))
    return best


def _settled_on_cusps(specification: Specification, windows: Windows, best: Maxima) -> Maxima:
    """Finish with the mean held. A power of abs(e) below 1 peaks where it has no slope."""
    rows = np.flatnonzero(~best.converged)
    if specification.volatility.has_kink and len(rows):
        stage = EXACT._replace(held=holding(specification, distribution=False))
        settled = maximise(specification, windows.some(rows), best.theta[rows, None], stage).best()
        for whole, part in zip(best, settled, strict=True):
            whole[rows] = part
    return best


def search(specification: Specification, windows: Windows) -> Maxima:
    """Give each window's global maximum."""
    if specification.volatility.exploration is not Exploration.PROFILE:
        return _settled_on_cusps(specification, windows, _from_starts(specification, windows))
    best = search_by_profile(specification, windows, _own_starts(specification, windows)[:, 0])
    doubtful = _holding_may_mislead(specification, windows, best)
    if len(rows := np.flatnonzero(doubtful)):
        best.improve(rows, _from_starts(specification, windows.some(rows), best.some(rows)))
    # A profile lies above the simpler filter's at every beta, but a short window's is rough.
    rows = np.flatnonzero(~doubtful & (np.diff(windows.spans)[:, 0] < _SMOOTH_FROM))
    if len(rows) and (nested := specification.volatility.nested):
        short = windows.some(rows)
        simpler = search(_simpler(specification, nested), short)
        best.improve(rows, _from_simpler(specification, nested, short, simpler, best.some(rows)))
    return best
