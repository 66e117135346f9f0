"""The search for the least FZ0, by differential evolution.

FZ0 has a kink wherever a loss equals its VaR, and under GAS a jump, since a breach moves every
later VaR. So the search only compares scores. It keeps a population of points within the bounds.
In each generation every member tries the point

    member + step (leader - member + one other - another),

where the leader is the best of a few members, and moves there if that scores lower. The moves take
the shape and size of the population, which shrinks onto the minimum. All that is random has a fixed
seed, so every window is searched with the same numbers.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from garchevt.arrays import Floats, Ints
from garchevt.compiled.jit import jitted
from garchevt.compiled.workspace import Workspace, field
from garchevt.filters.semiparametric.candidates import (
    CANDIDATES,
    MOST_COORDINATES,
    Candidates,
    Window,
)

# Each member starts at the best of a few points scattered over the bounds.
_SCATTERS = 3
# On real windows of 1,000 days, this is what a millisecond allows.
_GENERATIONS = 30
# More contenders for leader, or shorter steps, settle sooner but more often on a local minimum.
_CONTENDERS = 8
_STEPS = (0.5, 1.0)
_SEED = 0


class Population(Workspace):
    """The members of a search, their bounds, and its random numbers.

    Attributes
    ----------
    steps, others
        For each generation and member: its step; and two members, then the contenders for leader.
    """

    size: int = field(int)
    lower: Floats = field(float, MOST_COORDINATES)
    upper: Floats = field(float, MOST_COORDINATES)
    points: Floats = field(float, CANDIDATES, MOST_COORDINATES)
    scores: Floats = field(float, CANDIDATES)
    scattered: Floats = field(float, _SCATTERS, CANDIDATES, MOST_COORDINATES)
    steps: Floats = field(float, _GENERATIONS, CANDIDATES)
    others: Ints = field(int, _GENERATIONS, CANDIDATES, 2 + _CONTENDERS)

    def __init__(self, bounds: Sequence[tuple[float, float]]) -> None:
        super().__init__()
        self.size = len(bounds)
        self.lower[: self.size], self.upper[: self.size] = zip(*bounds, strict=True)
        random = np.random.RandomState(_SEED)  # unlike a Generator's, its stream never changes
        shares = random.random_sample(self.scattered.shape)
        self.scattered[:] = self.lower + shares * (self.upper - self.lower)
        self.steps[:] = _STEPS[0] + random.random_sample(self.steps.shape) * (_STEPS[1] - _STEPS[0])
        self.others[:] = CANDIDATES * random.random_sample(self.others.shape)


@jitted
def _copy(point: Floats, out: Floats) -> None:
    for i in range(MOST_COORDINATES):
        out[i] = point[i]


@jitted
def _keep_better(population: Population, candidates: Candidates) -> None:
    """Move each member to its candidate, if that scores lower. NaN never does."""
    for member in range(CANDIDATES):
        if candidates.scores[member] < population.scores[member]:
            population.scores[member] = candidates.scores[member]
            _copy(candidates.points[member], population.points[member])


@jitted
def _propose(population: Population, generation: int, candidates: Candidates) -> None:
    """Give each member its next candidate."""
    points, scores = population.points, population.scores
    for member in range(CANDIDATES):
        others, step = population.others[generation, member], population.steps[generation, member]
        leader = others[2]
        for at in range(3, 2 + _CONTENDERS):
            if scores[others[at]] < scores[leader]:
                leader = others[at]
        for i in range(population.size):
            own = points[member, i]
            moved = own + step * (
                points[leader, i] - own + points[others[0], i] - points[others[1], i]
            )
            candidates.points[member, i] = min(max(moved, population.lower[i]), population.upper[i])


@jitted
def evolve(
    run: Callable[[Candidates, Window, int], None],
    population: Population,
    candidates: Candidates,
    window: Window,
    days: int,
    known: int,
) -> None:
    """Minimise the score that a recursion's `run` gives on the window's first `days`.

    It leaves the best point as the first candidate, with its score and multiple on those days, and
    its states after each of the `known` losses, which may go on past them.
    """
    for member in range(CANDIDATES):
        population.scores[member] = math.inf
        _copy(population.scattered[0, member], population.points[member])
    for turn in range(_SCATTERS + _GENERATIONS):
        if turn < _SCATTERS:
            for member in range(CANDIDATES):
                _copy(population.scattered[turn, member], candidates.points[member])
        else:
            _propose(population, turn - _SCATTERS, candidates)
        run(candidates, window, days)
        _keep_better(population, candidates)

    best = 0
    for member in range(CANDIDATES):
        if population.scores[member] < population.scores[best]:
            best = member
    for member in range(CANDIDATES):
        _copy(population.points[best], candidates.points[member])
    if known > days:
        run(candidates, window, known)
    run(candidates, window, days)
