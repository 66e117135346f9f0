"""The members' fits. Each goes from one start, so that its estimate seldom changes maximum."""

from typing import NamedTuple

import numpy as np

from garchevt.arrays import Floats, Ints
from garchevt.filters.blend.members import MEAN
from garchevt.filters.filtered import judge
from garchevt.filters.general.filtering import Recursion, run_recursion
from garchevt.filters.general.maximise import maximise
from garchevt.filters.general.stages import EXACT, ROUGH, Stage, holding
from garchevt.filters.general.windows import SLOPE, Windows
from garchevt.filters.parts import Named
from garchevt.filters.specification import Specification


class Member(NamedTuple):
    """A member's parameters for the scaled returns, its recursion and its status, by window."""

    specification: Specification
    parameters: Named
    recursion: Recursion
    status: Ints


def _fit(
    specification: Specification, windows: Windows, mean: Floats, ends: Ints, *, fit_mean: bool
) -> Member:
    held = holding(specification, distribution=False)
    start = np.tile(specification.volatility.starts[0], (len(mean), 1))
    starts = np.hstack([mean, start])[:, None]
    if fit_mean:
        stages = [Stage(last_gain=1.0, held=held, order=1), ROUGH, EXACT]
    else:  # no scoring, which leads the absolute-value member to a lower maximum at times
        stages = [ROUGH._replace(held=held), EXACT._replace(held=held)]
    for stage in stages:
        found = maximise(specification, windows, starts, stage)
        starts = found.theta
    parameters = specification.parameters(list(found.theta[:, 0].T))
    recursion = run_recursion(specification, windows, parameters, ends)
    status = judge(parameters, True, found.converged[:, 0], recursion.lowest_variance)
    return Member(specification, parameters, recursion, status)


def fit_members(specifications: list[Specification], windows: Windows, ends: Ints) -> list[Member]:
    """Fit the mean with the first member, and hold it for the rest. If that fails, it is flat."""
    guess = np.column_stack([np.zeros(len(ends)), windows.facts[:, SLOPE]])
    first = _fit(specifications[0], windows, guess, ends, fit_mean=True)
    mean = np.column_stack([first.parameters[name] for name in MEAN.parameters])
    mean[first.status != 0] = 0.0
    return [first, *(_fit(own, windows, mean, ends, fit_mean=False) for own in specifications[1:])]
