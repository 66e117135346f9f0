"""Runs of breaches: the one observed, or many simulated from a true model.

Only the breaches are held, so that a statistic on thousands of runs costs little.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from garchevt.arrays import Floats, Ints
from garchevt.validation.overlap import overlapping_breaches

Result = TypeVar("Result")


@dataclass(frozen=True, eq=False)
class Breaches:
    """A row per run.

    Attributes
    ----------
    at
        The days of its breaches, in order, padded with `days`.
    depth
        How far into the tail each fell, from 0 at VaR to 1 at the far end; 0 in the padding.
    """

    days: int
    level: float
    at: Ints
    depth: Floats
    _known: dict[Any, Any] = field(default_factory=dict)

    @functools.cached_property
    def real(self) -> NDArray[np.bool_]:
        """Which entries are not padding."""
        return self.at < self.days

    @functools.cached_property
    def count(self) -> Ints:
        """The number of breaches in each run."""
        return np.asarray(self.real.sum(axis=1))

    def earlier(self, values: NDArray[Any], lag: int) -> Floats:
        """Give each breach the value of the one `lag` days before it, or 0 if there is none."""
        found = values * (1.0 if lag == 0 else 0.0)
        for back in range(1, lag + 1):
            found[:, back:] += values[:, :-back] * (self.at[:, back:] - self.at[:, :-back] == lag)
        return np.asarray(found * self.real)

    def once(self, statistic: Callable[["Breaches"], Result]) -> Result:
        """Compute a statistic of these runs only once, however many models are tested."""
        if statistic not in self._known:
            self._known[statistic] = statistic(self)
        return cast(Result, self._known[statistic])


def observed(breach: NDArray[np.bool_], level: float, pit: Floats | None = None) -> Breaches:
    """Describe one run. `pit` is each day's probability transform."""
    at = np.flatnonzero(breach)
    depth = np.zeros(len(at)) if pit is None else np.clip((pit[at] - level) / (1 - level), 0, 1)
    return Breaches(len(breach), level, np.append(at, len(breach))[None], np.append(depth, 0)[None])


@functools.lru_cache(4)
def simulated(days: int, level: float, draws: int, seed: int, overlap: int = 1) -> Breaches:
    """Draw runs in which each day is a breach with probability 1 - level.

    The days are independent, unless periods overlap. Then they stand in `pooled_order`.
    """
    if overlap > 1:
        return Breaches(days, level, *overlapping_breaches(days, level, draws, seed, overlap))
    random, expected = np.random.default_rng(seed), days * (1 - level)
    room = int(expected + 7 * expected**0.5 + 10)
    at = np.minimum(random.geometric(1 - level, (draws, room)).cumsum(axis=1) - 1, days)
    at = np.ascontiguousarray(at[:, : (at < days).sum(axis=1).max() + 1])
    return Breaches(days, level, at, random.random(at.shape) * (at < days))
